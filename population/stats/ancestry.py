"""The shape of the tree that leads to the living cells, or to a sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections, trees
from population.stats.common import Result, checked, tips
from population.stats.sizes import Curve
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Coalescence(Result):
    """Where lines meet, most recent first. Ages count back from the snapshot.

    Attributes
    ----------
    mean_pair_age : float
        The mean age at which two of the cells meet, over the pairs that do. NaN if none does.
    common_ancestor_age : float
        The age at which all have met; NaN if they never do, or are fewer than two.
    unrelated_pairs : int
        Pairs from different founders. Unless there are none, `mean_pair_age` is biased short.
    cell, age, pairs : numpy.ndarray
        For each meeting, the ancestor, the age of her division, and how many pairs meet there.
    """

    mean_pair_age: float
    common_ancestor_age: float
    unrelated_pairs: int
    cell: Ints
    age: Floats
    pairs: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Balance(Result):
    """The balance of each reduced tree. There is one for each founder that has tips.

    Attributes
    ----------
    root, tips : numpy.ndarray
        The id of each tree's common ancestor, and its number of tips.
    sackin : numpy.ndarray
        The sum, over the tips, of the branchings above them.
    colless : numpy.ndarray
        The sum, over the branchings, of the difference in tips between the two sides.
    """

    root: Ints
    tips: Ints
    sackin: Ints
    colless: Ints


def lineages_through_time(genealogy: Genealogy, cells: ArrayLike | None = None) -> Curve:
    """The number of lines that lead to the living cells, or to the given ones, at each change.

    The curve begins at time 0 or, within a subtree, at the birth of the subtree's first cell.
    """
    chosen, sample = tips(checked(genealogy), cells)
    rows, mothers = trees.reduce(genealogy.mother_rows, chosen)
    ends = genealogy["end_time"][rows]
    ended = chosen[rows] & ~genealogy.has_fate("alive")[rows]
    splits, stops = np.sort(ends[~chosen[rows]]), np.sort(ends[ended])
    time = np.unique(np.r_[selections.origin(genealogy).time, splits, stops, genealogy.time])
    change = np.searchsorted(splits, time, "right") - np.searchsorted(stops, time, "right")
    return Curve(f"the ancestors of {sample}", time, np.count_nonzero(mothers < 0) + change)


def coalescence_times(genealogy: Genealogy, cells: ArrayLike | None = None) -> Coalescence:
    """When the lines of the living cells, or of the given ones, meet. It is exact for all pairs."""
    chosen, sample = tips(checked(genealogy), cells)
    rows, mothers, below, side = _forks(genealogy, chosen)
    forks = np.flatnonzero(below > 1)
    forks = forks[np.argsort(genealogy["end_time"][rows[forks]], kind="stable")[::-1]]
    age = genealogy.time - genealogy["end_time"][rows[forks]]
    pairs = (side * (below - side))[forks]
    unrelated = math.comb(int(below[mothers < 0].sum()), 2) - int(pairs.sum())
    return Coalescence(
        sample,
        float(np.average(age, weights=pairs)) if len(forks) else math.nan,
        float(age[-1]) if len(forks) and not unrelated else math.nan,
        unrelated,
        genealogy["id"][rows[forks]],
        age,
        pairs,
    )


def balance(genealogy: Genealogy, cells: ArrayLike | None = None) -> Balance:
    """Sackin's and Colless's indices for the reduced tree of the living or the given cells."""
    chosen, sample = tips(checked(genealogy), cells)
    rows, mothers, below, side = _forks(genealogy, chosen)
    roots, fork = mothers < 0, below > 1
    sackin = trees.clone_sums(mothers, fork * below)
    colless = trees.clone_sums(mothers, fork * np.abs(below - 2 * side))
    root = genealogy["id"][rows[roots]]
    return Balance(sample, root, below[roots], sackin[roots], colless[roots])


def _forks(genealogy: Genealogy, chosen: trees.Marks) -> tuple[Ints, Ints, Ints, Ints]:
    """A reduced tree's rows and mothers; and the tips below each, and below one of its sides."""
    rows, mothers = trees.reduce(genealogy.mother_rows, chosen)
    below = trees.clone_sums(mothers, chosen[rows])
    side = np.zeros(len(rows), np.int64)
    np.maximum.at(side, mothers[mothers >= 0], below[mothers >= 0])
    return rows, mothers, below, side
