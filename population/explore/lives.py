"""A cell's life, or its line, replayed for the page."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain, cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import Genealogy, counts_within, replay_each
from population.plots.style import MUTED, PALETTE
from population.report.packing import evenly_spaced, pack
from population.stats.facts import most_abundant
from protocell import InputError, Trajectory
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import counted

_MOST_SPECIES, _MOST_OTHERS = 8, 4  # curves
_MOST_TRIED = 50  # names, in search of those others
_MOST_POINTS, _MOST_LIVES = 200_000, 200
_MOST_TRACED = 10**7  # reactions times species, which replay must hold at once
_SAMPLES = 1000  # of a life that is longer than that
_MOST_SAMPLED_WORK = 2 * 10**8  # reactions


def replay_data(genealogy: Genealogy, cell: int, *, whole_line: bool) -> dict[str, Any]:
    """The curves of one life, or of as many lives at the end of its line as fit, as plain data."""
    rows = genealogy.rows([*genealogy.ancestors(cell), cell] if whole_line else [cell])
    model, notes = genealogy.model, []
    leaps = genealogy.provenance.setup.scheme == "leap"
    # The leaps of a life are not on record, but are seldom more than some thousands.
    points = np.minimum(genealogy["reactions"][rows], 5000 if leaps else np.inf) + 2
    most = min(_MOST_POINTS, _MOST_TRACED // (len(model.species) + 8))
    lives = int(np.clip(np.count_nonzero(np.cumsum(points[::-1]) <= most), 1, _MOST_LIVES))
    if lives < len(rows):
        notes.append(f"The line is long, so this is its last {lives:,} of {len(rows):,} lives.")
        rows = rows[-lives:]
    if whole_line and (np.diff(genealogy["generation"][rows]) != 1).any():
        notes.append("This selection leaves out some lives of the line.")
    species = list(model.species)
    if len(species) > _MOST_SPECIES:
        notes.append(f"These are the {_MOST_SPECIES} most abundant of {len(species):,} species.")
        species = most_abundant(genealogy, species, _MOST_SPECIES, rows)

    words = {"": 0}  # the code of each thing that can happen
    if points[-1] * (len(model.species) + 8) > _MOST_TRACED:
        times, values = _sampled(genealogy, rows, species)
        causes, is_complete = np.zeros(len(times), np.int64), False
    else:
        replayed = list(replay_each(genealogy, rows))
        times = np.concatenate([life.time for life in replayed])
        values = {name: np.concatenate([life[name] for life in replayed]) for name in species}
        values |= _others(replayed)
        causes = _causes(genealogy, rows, replayed, words)
        is_complete = len(times) <= _MOST_POINTS
    kept = evenly_spaced(len(times), _MOST_POINTS)
    if not is_complete:
        notes.append(f"They are too many to step through, so these are {len(kept):,} exact states.")
    elif leaps:
        notes.append("This run leaps, so one step may be many reactions.")
    colors = dict(zip(species, cycle(PALETTE)))
    reactions = counted(int(genealogy["reactions"][rows].sum()), "reaction")
    within = f" in {len(rows):,} lives" * (len(rows) > 1)
    return {
        "times": pack(times[kept]),
        "curves": [
            {
                "name": name,
                "color": colors.get(name, MUTED),
                "values": pack(numbers[kept]),
                "isCount": name in colors,
            }
            for name, numbers in values.items()
        ],
        "causes": pack(causes[kept] * is_complete),
        "words": list(words),
        "note": " ".join([f"{reactions}{within}.", *notes]),
    }


def _causes(
    genealogy: Genealogy, rows: Ints, lives: list[Trajectory], words: dict[str, int]
) -> Ints:
    """What happened at each point, as far as can be told. Its words are added to `words`."""
    species, equations, found = list(genealogy.model.species), _equations(genealogy), []
    for cell, life in zip(genealogy["id"][rows], lives, strict=True):
        causes = np.zeros(len(life), np.int64)
        causes[0] = words.setdefault(f"Cell {cell} is born", len(words))
        if equations:
            changes = np.diff(np.column_stack([life[name] for name in species]), axis=0)
            as_bytes = np.ascontiguousarray(changes).view(f"V{8 * len(species)}").ravel()
            kinds, kind = np.unique(as_bytes, return_inverse=True)
            texts = (" or ".join(equations.get(one.tobytes(), [])[:3]) for one in kinds)
            causes[1:] = np.array([words.setdefault(text, len(words)) for text in texts], int)[kind]
        found.append(causes)
    return np.concatenate(found)


def _equations(genealogy: Genealogy) -> dict[bytes, list[str]]:
    """The reactions by how they change a cell's counts; none if other things can change those."""
    model, setup = genealogy.model, genealogy.provenance.setup
    others = (model.events, model.encounters, setup.actions.changed, setup.scheme == "leap")
    if any(others) or any(reaction.set or reaction.delay for reaction in model.reactions):
        return {}
    if len(model.species) * len(model.reactions) > _MOST_TRACED:
        return {}
    equations = defaultdict(list)
    for channel in model.dynamics.channels:
        change = np.array([channel.changes.get(name, 0) for name in model.species], np.int64)
        if change.any():
            words = channel.reaction.equation + ", backward" * channel.backward
            equations[change.tobytes()].append(words)
    return {change: list(dict.fromkeys(words)) for change, words in equations.items()}


def _others(lives: list[Trajectory]) -> dict[str, NDArray[Any]]:
    """The first few that vary of the volume, the traits, the derived names and the medium."""
    first = lives[0]
    labels = {name: name for name in (*first.traits, *first.derived)}
    labels |= {name: f"{name} in the medium" for name in first.medium}
    every = chain(
        [("volume", np.concatenate([life.volume for life in lives]))],
        (
            (label, np.concatenate([life[name] for life in lives]))
            for name, label in islice(labels.items(), _MOST_TRIED)
        ),
    )
    varying = ((name, values) for name, values in every if (values != values[0]).any())
    return dict(islice(varying, _MOST_OTHERS))


def _sampled(genealogy: Genealogy, row: Ints, species: list[str]) -> tuple[Floats, dict[str, Any]]:
    """The exact counts at evenly spaced times of one life."""
    reactions = int(genealogy["reactions"][row[0]])
    # A life that was acted on is replayed from its birth for each time.
    from_birth = genealogy.provenance.script.affects_lives
    samples = min(_SAMPLES, _MOST_SAMPLED_WORK // reactions) if from_birth else _SAMPLES
    if samples < 10 or reactions > _MOST_SAMPLED_WORK:
        raise InputError(
            f"This life has {reactions:,} reactions, too many to replay here. Download the run, "
            "and use Genealogy.counts_at."
        )
    times = np.linspace(genealogy["birth_time"][row[0]], genealogy["end_time"][row[0]], samples)
    return times, counts_within(genealogy, row, times, np.array([samples]), species)
