"""Which species are replicators, and which of them each cell was born with."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from population.genealogy import Genealogy
from population.stats.facts import non_container_species
from protocell import InputError, Model
from protocell.common.arrays import Ints
from protocell.common.messages import quoted, suggest
from protocell.expressions.draws import with_means
from protocell.expressions.expression import evaluate

NO_REPLICATOR = "no replicator"
_SCARCE_AND_PLENTIFUL = (2, 1000)


def find_replicators(model: Model) -> list[str]:
    """The species that catalyse their own production, directly or through a cycle."""
    makes: dict[str, set[str]] = {name: set() for name in non_container_species(model)}
    for reactants, changes in _net_changes(model):
        made = {name for name, change in changes.items() if change > 0 and name in makes}
        for name in reactants:
            if name in makes and changes.get(name, 0) >= 0:
                makes[name] |= made

    def makes_itself(name: str) -> bool:
        reached, frontier = set(), makes[name]
        while frontier and name not in frontier:
            reached |= frontier
            frontier = set().union(*(makes[other] for other in frontier)) - reached
        return name in frontier

    return list(filter(makes_itself, makes))


def _net_changes(model: Model) -> Iterator[tuple[Mapping[str, int], Mapping[str, float]]]:
    """Yield the reactants of each reaction, and its net changes once any delay has passed.

    What a `set` adds may depend on the state, so such a reaction is yielded twice: with its mean
    changes where every species is scarce, and where every one is plentiful.
    """
    dynamics = model.dynamics
    sets = {c.number: c.assignments.values for c in dynamics.channels if c.assignments}
    founder = dynamics.first_state() if sets else {}
    for channel in dynamics.channels:
        if channel.stage:
            continue
        used, made = channel.reactants, channel.products
        changes = {name: made.get(name, 0) - used.get(name, 0) for name in used | made}
        if channel.number not in sets:
            yield used, changes
            continue
        for count in _SCARCE_AND_PLENTIFUL:
            before = {name: float(max(count, used.get(name, 0))) for name in model.species}
            after = {name: before[name] + changes.get(name, 0) for name in before}
            lookup = dynamics.lookup(founder | after)
            after |= {n: evaluate(with_means(v), lookup) for n, v in sets[channel.number].items()}
            yield used, {name: after[name] - before[name] for name in before}


def checked_names(names: Sequence[str] | str, known: Sequence[str], noun: str) -> list[str]:
    """Return one name or several as a list. Raises InputError if one is not among the `known`."""
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise InputError(f"The list of species is empty. {suggest('', known)}")
    for name in listed:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"There is no {noun} {quoted(name)}. {suggest(name, known)}")
    return list(dict.fromkeys(map(str, listed)))


def chosen_replicators(model: Model, names: Sequence[str] | None) -> list[str]:
    """The species that the option `replicators` names, or else the model's own replicators."""
    if names is not None:
        return checked_names(names, list(model.species), "species")
    found = find_replicators(model)
    if not found:
        raise InputError(
            "No species of this model catalyses its own making, so it has no replicators. "
            "Name the species to use in the option 'replicators'."
        )
    return found


def replicator_types(
    genealogy: Genealogy, rows: Ints, names: Sequence[str]
) -> tuple[Ints, list[str], list[int | None]]:
    """For each row, a code for the set of replicators that it was born with.

    Also, for each code, the set in words and the number of its colour (None for the empty set).
    """
    codes = np.zeros(len(rows), np.int64)
    sets: list[tuple[str, ...]] = [()]
    for name in names:  # split each set so far, and drop those that do not occur
        codes = 2 * codes + (genealogy[f"{name}_birth"][rows] > 0)
        occurs = np.bincount(codes, minlength=2 * len(sets)) > 0
        codes = (np.cumsum(occurs) - 1)[codes]
        sets = [sets[code // 2] + (name,) * int(code % 2) for code in np.flatnonzero(occurs)]

    ordered = sorted(sets, key=lambda s: (not s, len(s), [names.index(name) for name in s]))
    place = {found: index for index, found in enumerate(ordered)}
    only = " only" * (len(names) > 1)
    words = [" + ".join(s) + only * (len(s) == 1) or NO_REPLICATOR for s in ordered]
    numbers = [_color_number(found, names) for found in ordered]
    return np.array([place[found] for found in sets], np.int64)[codes], words, numbers


def _color_number(held: Sequence[str], names: Sequence[str]) -> int | None:
    """A set's number among all possible sets: single replicators, the full set, then the rest."""
    if len(held) <= 1:
        return names.index(held[0]) if held else None
    if len(held) == len(names):
        return len(names)
    bits = sum(1 << names.index(name) for name in held)
    return len(names) + bits - bits.bit_length()  # each lower power of two is a single replicator
