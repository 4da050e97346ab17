"""Which species are replicators, and which of them each cell was born with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from population.genealogy import Genealogy
from population.stats.arguments import checked_species
from population.stats.facts import non_container_species
from protocell import InputError, Model
from protocell.common.arrays import Ints
from protocell.common.messages import suggest

NO_REPLICATOR = "no replicator"


def find_replicators(model: Model) -> list[str]:
    """The species that catalyse their own production, directly or through a cycle."""
    makes: dict[str, set[str]] = {name: set() for name in non_container_species(model)}
    for channel in model.dynamics.channels:
        made = {name for name, change in channel.changes.items() if change > 0 and name in makes}
        for name in channel.reactants:
            if name in makes and channel.changes.get(name, 0) >= 0:
                makes[name] |= made

    def makes_itself(name: str) -> bool:
        reached, frontier = set(), makes[name]
        while frontier and name not in frontier:
            reached |= frontier
            frontier = set().union(*(makes[other] for other in frontier)) - reached
        return name in frontier

    return list(filter(makes_itself, makes))


def checked_species_list(model: Model, names: Sequence[str] | str) -> list[str]:
    """Return one name or several as a list. Raises InputError if one is not a species."""
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise InputError(f"The list of species is empty. {suggest('', model.species)}")
    return list(dict.fromkeys(str(checked_species(model, name)) for name in listed))


def chosen_replicators(model: Model, names: Sequence[str] | None) -> list[str]:
    """The species that the option `replicators` names, or else the model's own replicators."""
    found = find_replicators(model) if names is None else checked_species_list(model, names)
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
