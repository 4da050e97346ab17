"""Correlations between relatives: mothers and daughters, sisters, and cousins."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import Genealogy, selections, trees
from population.stats.arguments import checked, checked_time, numeric_column
from population.stats.disturbances import (
    FAIR_LIVES,
    met,
    refuse_unless_forced,
    remarks,
    unsteady,
    up_to,
)
from population.stats.facts import born_since, known_at_birth
from population.stats.result import Result, in_selection
from population.stats.survival import estimate_lifetimes
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

_DIVISION_QUANTILE = 0.99  # cells must have had time to reach this quantile of the lifetime
_ROUNDING = 1e-11  # floats that differ by a smaller share of their size count as equal
# Summaries and plots give no correlation from fewer pairs. Among ten independent pairs of unrelated
# values, chance alone gives one beyond ±0.63 one time in twenty.
MINIMUM_PAIRS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Relatives(Result):
    """The values of one column in pairs of relatives. Its length is the number of pairs.

    Pairs share ancestors, so they are not independent observations.

    Attributes
    ----------
    correlation : float
        Pearson's correlation. Each pair of sisters or cousins counts in both orders. NaN if there
        are fewer than three pairs, or if the value does not vary.
    cells : numpy.ndarray
        The ids of the pairs, with the shape (pairs, 2). A mother comes before her daughter.
    first, second : numpy.ndarray
        The value in the first cell of each pair, and in the second.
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
    force: bool = False,
) -> Relatives:
    """Find the pairs of relatives, and their correlation in one column.

    For a column that is fixed at birth, every pair born from the time `since` on is used. For a
    column that depends on the whole life, such as "lifetime", both cells must have divided. Near
    the snapshot only short-lived cells have done so, which would bias the result. So cells are left
    out if they were born too late to reach the 99th percentile of the age at division.

    A medium that is not steady makes cells of one time look alike, so it raises `BiasError`. For a
    column that depends on the whole life, so does all else that `lifetimes` refuses. Encounters are
    named in ``sample``: the correlation then measures more than inheritance.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    column : str
        A numeric column, "lifetime", or an expression as in `Genealogy.evaluate`. Pairs in which it
        has no finite value are left out.
    relation : {"mother-daughter", "sister", "cousin"}
        How the two cells of a pair are related.
    since : float
        Use only the cells born at this time or later. Founders added after it are left out.
    force : bool
        Give the pairs in spite of those things, as when you removed cells at random.

    Returns
    -------
    Relatives
        The pairs, their values and the correlation.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> sisters = stats.relatives(genealogy, "X_birth", "sister")
    >>> print(len(sisters), round(sisters.correlation, 2))
    199 0.73
    """
    values = numeric_column(checked(genealogy), column)
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InputError(f"Unknown relation {quoted(relation)}. {suggest(relation, RELATIONS)}")
    selections.require(selections.holds_clones(genealogy), genealogy, "A correlation of relatives")
    span = up_to(genealogy, checked_time(genealogy, "since", since))
    kinds = [unsteady] if known_at_birth(genealogy, column) else FAIR_LIVES
    refuse_unless_forced(genealogy, "A correlation of relatives", kinds, span, force)
    usable, words = _usable_cells(genealogy, column, span.start)
    if not np.isfinite(values[usable]).all():
        usable, words = usable & np.isfinite(values), f"{words}, and with a finite value"
    words += remarks(genealogy, [*FAIR_LIVES, met], span)
    pairs = RELATIONS[relation](genealogy)
    pairs = pairs[usable[pairs[:, 0]] & usable[pairs[:, 1]]]
    first, second = values[pairs.T].astype(np.float64)
    # A lifetime is a difference of times, so even a timer's varies by their rounding errors. So
    # does what is computed from it, such as a sizer's volume at division.
    rounding = 4 * float(np.spacing(genealogy.time)) if column in ("lifetime", "age") else 0.0
    return Relatives(
        f"{len(pairs):,} {relation} pairs{in_selection(genealogy)}, {words}",
        correlation(values, pairs, relation, rounding),
        genealogy["id"][pairs],
        first,
        second,
    )


def correlation(values: NDArray[Any], pairs: Ints, relation: str, rounding: float = 0.0) -> float:
    """`Relatives.correlation` for pairs of rows. Differences up to `rounding` do not count."""
    x, y = values[pairs.T].astype(np.float64)
    if relation != "mother-daughter":
        x, y = np.concatenate((x, y)), np.concatenate((y, x))
    if values.dtype.kind == "f":
        rounding = max(rounding, _ROUNDING * float(np.abs(x).max(initial=0)))
    varies = len(pairs) > 2 and min(np.ptp(x), np.ptp(y)) > rounding
    return float(np.corrcoef(x, y)[0, 1]) if varies else math.nan


def _usable_cells(genealogy: Genealogy, column: str, since: float) -> tuple[trees.Marks, str]:
    """A mask of the cells that may be in a pair, and a description of them."""
    births, born = genealogy["birth_time"], born_since(genealogy, since)
    if known_at_birth(genealogy, column):
        return born, f"both born from time {since:.6g} on"
    needed = estimate_lifetimes(genealogy, since).quantile(_DIVISION_QUANTILE)
    last = genealogy.time - needed if needed > 0 else genealogy.time
    usable = born & (births <= last) & genealogy.has_fate("divided")
    return usable, f"both born from time {since:.6g} to {last:.6g} and seen to divide"


def _sisters(genealogy: Genealogy) -> Ints:
    return genealogy.rows(genealogy.sisters())


def _cousins(genealogy: Genealogy) -> Ints:
    sisters = _sisters(genealogy)
    elder_daughter = np.full(len(genealogy), -1)
    elder_daughter[genealogy.mother_rows[sisters[:, 0]]] = sisters[:, 0]
    elders = elder_daughter[sisters]
    elders = elders[(elders >= 0).all(axis=1)]
    # A younger sister is in the row after her elder sister.
    pairs: Ints = elders[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    return pairs.reshape(-1, 2)


RELATIONS: Mapping[str, Callable[[Genealogy], Ints]] = {
    "mother-daughter": lambda genealogy: trees.edges(genealogy.mother_rows),
    "sister": _sisters,
    "cousin": _cousins,
}
