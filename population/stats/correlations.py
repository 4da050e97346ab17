"""How alike relatives are."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections, trees
from population.stats import survival
from population.stats.common import Result, checked, instant, known_at_birth, numbers, within
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

_WATCHED = 0.99  # the share of divisions that a cell must have had the time to reach
# Summaries and plots give no correlation from fewer pairs. Among ten independent pairs of unrelated
# values, chance alone gives one beyond ±0.63 one time in twenty.
MINIMUM_PAIRS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Relatives(Result):
    """One value in pairs of relatives. Pairs share ancestors, so they are not independent.

    Attributes
    ----------
    correlation : float
        Pearson's; for sisters and cousins with each pair taken both ways round. NaN for fewer
        than three pairs, or a value that does not vary.
    cells : numpy.ndarray
        Ids, with the shape (pairs, 2). A mother comes first.
    first, second : numpy.ndarray
        The values of each pair.
    """

    correlation: float
    cells: Ints
    first: Floats
    second: Floats

    def __len__(self) -> int:
        return len(self.cells)


def relatives(
    genealogy: Genealogy,
    column: str = "lifetime",
    relation: str = "mother-daughter",
    *,
    since: float = 0.0,
) -> Relatives:
    """The pairs of relatives, and their correlation in one column.

    A column that is fixed at birth uses every pair born from the time `since` on. One that depends
    on the whole life, such as "lifetime", uses pairs in which both divided. Near the snapshot only
    quick cells have done so, so it leaves out cells born too late for 99% of divisions to show.

    Parameters
    ----------
    genealogy : Genealogy
    column : str
    relation : {"mother-daughter", "sister", "cousin"}
    since : float
    """
    values = numbers(checked(genealogy), column)
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InputError(f"Unknown relation {quoted(relation)}. {suggest(relation, RELATIONS)}")
    selections.require(selections.holds_clones(genealogy), genealogy, "A correlation of relatives")
    usable, words = _usable(genealogy, column, instant(genealogy, "since", since))
    pairs = RELATIONS[relation](genealogy)
    pairs = pairs[usable[pairs[:, 0]] & usable[pairs[:, 1]]]
    first, second = values[pairs.T].astype(np.float64)
    x, y = first, second
    if relation != "mother-daughter":
        x, y = np.r_[first, second], np.r_[second, first]
    # A lifetime is a difference of times, so even a timer's varies by their rounding errors.
    noise = 4 * float(np.spacing(genealogy.time)) if column == "lifetime" else 0.0
    varies = len(pairs) > 2 and min(np.ptp(x), np.ptp(y)) > noise
    return Relatives(
        f"{len(pairs):,} {relation} pairs{within(genealogy)}, {words}",
        float(np.corrcoef(x, y)[0, 1]) if varies else math.nan,
        genealogy["id"][pairs],
        first,
        second,
    )


def _usable(genealogy: Genealogy, column: str, since: float) -> tuple[trees.Marks, str]:
    births = genealogy["birth_time"]
    if known_at_birth(column):
        return births >= since, f"both born from time {since:.6g} on"
    needed = survival.estimate(genealogy, since).quantile(_WATCHED)
    last = genealogy.time - needed if needed > 0 else genealogy.time
    usable = (births >= since) & (births <= last) & genealogy.has_fate("divided")
    return usable, f"both born from time {since:.6g} to {last:.6g} and seen to divide"


def _sisters(genealogy: Genealogy) -> Ints:
    return trees.sister_rows(genealogy["id"], genealogy.provenance.setup.founder_count)


def _cousins(genealogy: Genealogy) -> Ints:
    sisters = _sisters(genealogy)
    elder_daughter = np.full(len(genealogy), -1)
    elder_daughter[genealogy.mother_rows[sisters[:, 0]]] = sisters[:, 0]
    elders = elder_daughter[sisters]
    elders = elders[(elders >= 0).all(axis=1)]
    pairs: Ints = elders[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])  # sisters adjoin
    return pairs.reshape(-1, 2)


RELATIONS: Mapping[str, Callable[[Genealogy], Ints]] = {
    "mother-daughter": lambda genealogy: trees.edges(genealogy.mother_rows),
    "sister": _sisters,
    "cousin": _cousins,
}
