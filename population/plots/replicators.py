"""Which species are replicators, and which of them each cell was born with."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from population.genealogy import Genealogy
from population.genealogy.trees import Marks
from protocell import InputError, Model
from protocell.common.arrays import Ints
from protocell.common.caching import once_for_each
from protocell.common.messages import quoted, suggest
from protocell.expressions.draws import with_means
from protocell.expressions.expression import evaluate
from protocell.model.dynamics import Dynamics

NO_REPLICATOR = "no replicator"
_SCARCE_AND_PLENTIFUL = (2, 1000)
_MOST_NAMED = 6  # replicators, in the label of a set


def find_replicators(model: Model) -> list[str]:
    """The species that catalyse their own production, directly or through a cycle."""
    return list(_replicators(model.dynamics))


@once_for_each
def _replicators(dynamics: Dynamics) -> list[str]:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    species = [name for name in dynamics.species if name != dynamics.geometry.container]
    numbers = {name: number for number, name in enumerate(species)}
    links = {
        (numbers[catalyst], numbers[made])
        for reactants, changes in _net_changes(dynamics)
        for catalyst in reactants
        if catalyst in numbers and changes.get(catalyst, 0) >= 0
        for made, change in changes.items()
        if change > 0 and made in numbers
    }
    if not links:
        return []
    catalysts, products = np.array(list(links), np.int32).T
    graph = coo_matrix((np.ones(len(links)), (catalysts, products)), (len(species),) * 2)
    # A link lies on a cycle if each of its ends can be reached from the other.
    groups = connected_components(graph, connection="strong")[1]
    on_cycles = np.unique(catalysts[groups[catalysts] == groups[products]])
    return [species[number] for number in on_cycles]


def _net_changes(dynamics: Dynamics) -> Iterator[tuple[Mapping[str, int], Mapping[str, float]]]:
    """Yield the reactants of each reaction, and its net changes once any delay has passed.

    What a `set` adds may depend on the state, so such a reaction is yielded twice: with its mean
    changes where every species is scarce, and where every one is plentiful.
    """
    sets = {c.number: c.assignments.values for c in dynamics.channels if c.assignments}
    founder, species = dynamics.first_state() if sets else {}, set(dynamics.species)
    for channel in dynamics.channels:
        if channel.stage:
            continue
        used, made = channel.reactants, channel.products
        if not (channel.reaction.delay or channel.number in sets):
            yield used, channel.changes
            continue
        changes = {name: made.get(name, 0) - used.get(name, 0) for name in used | made}
        if channel.number not in sets:
            yield used, changes
            continue
        values = sets[channel.number]
        read = {*dynamics.scope.inputs(values.values()), dynamics.geometry.container or ""}
        for count in _SCARCE_AND_PLENTIFUL:
            involved = {*read, *changes, *values} & species
            before = {name: float(max(count, used.get(name, 0))) for name in involved}
            after = {name: before[name] + changes.get(name, 0) for name in before}
            lookup = dynamics.lookup({n: founder[n] for n in read if n in founder} | after)
            after |= {name: evaluate(with_means(value), lookup) for name, value in values.items()}
            yield used, {name: after[name] - before[name] for name in before}


def checked_names(names: Sequence[str] | str, known: Sequence[str], noun: str) -> list[str]:
    """Return one name or several as a list. Raises InputError if one is not among the `known`."""
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise InputError(f"The list of species is empty. {suggest('', known)}")
    choices = set(known)
    for name in listed:
        if not isinstance(name, str) or name not in choices:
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
    for name in names:  # split each set so far, and drop those that do not occur
        codes = 2 * codes + (genealogy[f"{name}_birth"][rows] > 0)
        occurs = np.bincount(codes, minlength=1) > 0
        codes = (np.cumsum(occurs) - 1)[codes]
    examples = np.zeros(codes.max(initial=-1) + 1, np.int64)
    examples[codes] = rows
    held = np.array([genealogy[f"{name}_birth"][examples] > 0 for name in names]).T
    # The smallest sets come first, but the empty one last; then those with the earlier names.
    sizes, absent = held.sum(axis=1).tolist(), np.packbits(~held, axis=1)
    order = sorted(range(len(held)), key=lambda c: (not sizes[c], sizes[c], absent[c].tobytes()))
    words = [_in_words(held[code], names) for code in order]
    numbers = [_color_number(held[code]) for code in order]
    return np.argsort(order)[codes], words, numbers


def _in_words(held: Marks, names: Sequence[str]) -> str:
    found = np.flatnonzero(held).tolist()
    if len(found) <= _MOST_NAMED:
        only = " only" * (len(found) == 1 < len(names))
        return " + ".join(names[index] for index in found) + only or NO_REPLICATOR
    missing = [names[index] for index in np.flatnonzero(~held)[: _MOST_NAMED + 1]]
    if len(missing) > _MOST_NAMED:
        return f"{names[found[0]]} + {names[found[1]]} + {len(found) - 2:,} more"
    return f"all but {', '.join(missing)}" if missing else f"all {len(names):,} replicators"


def _color_number(held: Marks) -> int | None:
    """A set's number among all possible sets: single replicators, the full set, then the rest."""
    if held.sum() <= 1:
        return int(held.argmax()) if held.any() else None
    if held.all():
        return len(held)
    bits = int.from_bytes(np.packbits(held, bitorder="little").tobytes(), "little")
    return len(held) + bits - bits.bit_length()  # each lower power of two is a single replicator
