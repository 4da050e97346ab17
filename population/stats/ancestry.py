"""The shape of the tree that leads to the living cells, or to a sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections, trees
from population.stats.arguments import checked
from population.stats.disturbances import fused, pooled, remarks
from population.stats.result import Result, in_selection
from population.stats.sizes import Curve
from protocell import InputError
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Coalescence(Result):
    """The coalescences of a set of cells: the divisions at which their lines meet.

    They are listed with the most recent first. An age is a time counted back from the snapshot.

    Attributes
    ----------
    mean_pair_age : float
        The mean age at which the lines of two cells meet, over the pairs whose lines do. NaN if
        there is no such pair.
    common_ancestor_age : float
        The age at which all the lines have met. NaN if they never do, or if there are fewer than
        two cells.
    unrelated_pairs : int
        The number of pairs that descend from different founders. If there are any, `mean_pair_age`
        is an underestimate.
    cell : numpy.ndarray
        For each coalescence, the id of the common ancestor.
    age : numpy.ndarray
        For each coalescence, the age at which that ancestor divided.
    pairs : numpy.ndarray
        For each coalescence, the number of pairs of cells whose lines meet there.
    """

    mean_pair_age: float
    common_ancestor_age: float
    unrelated_pairs: int
    cell: Ints
    age: Floats
    pairs: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Balance(Result):
    """Indices of tree balance. Each array has an entry for each founder that has tips.

    Attributes
    ----------
    root : numpy.ndarray
        The id of the most recent common ancestor of the tree's tips.
    tips : numpy.ndarray
        The number of tips.
    sackin : numpy.ndarray
        Sackin's index: the sum, over the tips, of the number of branchings above each.
    colless : numpy.ndarray
        Colless's index: the sum, over the branchings, of the difference between the numbers of tips
        on the two sides.
    """

    root: Ints
    tips: Ints
    sackin: Ints
    colless: Ints


def lineages_through_time(genealogy: Genealogy, cells: ArrayLike | None = None) -> Curve:
    """Count, through time, the lines that lead to the living cells or to the given ones.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    cells : array of int, optional
        The ids of the cells to trace back from, none of which may descend from another. By default,
        all the living cells.

    Returns
    -------
    Curve
        The number of lines at each time at which it changes. The curve begins at time 0 or, within
        a subtree, at the birth of the subtree's first cell. The line of a founder that was added
        begins at its birth.
    """
    is_tip, sample = _tip_mask(checked(genealogy), cells)
    rows, mothers = trees.reduce(genealogy.mother_rows, is_tip)
    ends = genealogy["end_time"][rows]
    ended = is_tip[rows] & ~genealogy.has_fate("alive")[rows]
    splits, stops = np.sort(ends[~is_tip[rows]]), np.sort(ends[ended])
    starts = np.sort(selections.root_times(genealogy)[rows[mothers < 0]])
    origin = selections.origin(genealogy).time
    time = np.unique(np.r_[origin, starts, splits, stops, genealogy.time])
    change = np.searchsorted(splits, time, "right") - np.searchsorted(stops, time, "right")
    return Curve(
        f"the ancestors of {sample}", time, np.searchsorted(starts, time, "right") + change
    )


def coalescence_times(genealogy: Genealogy, cells: ArrayLike | None = None) -> Coalescence:
    """Find when the lines of the living cells, or of the given ones, meet in common ancestors.

    The result is exact: it covers every pair of cells, and not a sample of the pairs.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    cells : array of int, optional
        The ids of the cells to trace back from, none of which may descend from another. By default,
        all the living cells.

    Returns
    -------
    Coalescence
        The age of each coalescence, and the mean over the pairs.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> coalescence = stats.coalescence_times(genealogy)
    >>> print(len(coalescence.age), round(coalescence.common_ancestor_age, 4))
    199 0.0175
    """
    is_tip, sample = _tip_mask(checked(genealogy), cells)
    rows, mothers, below, side = _reduced_tree(genealogy, is_tip)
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
    """Measure how balanced the reduced tree of the living cells, or of the given ones, is.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    cells : array of int, optional
        The ids of the cells to trace back from, none of which may descend from another. By default,
        all the living cells.

    Returns
    -------
    Balance
        Sackin's and Colless's indices for each founder's tree.
    """
    is_tip, sample = _tip_mask(checked(genealogy), cells)
    rows, mothers, below, side = _reduced_tree(genealogy, is_tip)
    roots, fork = mothers < 0, below > 1
    sackin = trees.clone_sums(mothers, fork * below)
    colless = trees.clone_sums(mothers, fork * np.abs(below - 2 * side))
    root = genealogy["id"][rows[roots]]
    return Balance(sample, root, below[roots], sackin[roots], colless[roots])


def _reduced_tree(genealogy: Genealogy, is_tip: trees.Marks) -> tuple[Ints, Ints, Ints, Ints]:
    """The reduced tree of the tips, as four arrays with an entry for each of its cells.

    They hold the cell's row, the index of its mother, the number of tips below it, and the number
    of those that are on its larger side.
    """
    rows, mothers = trees.reduce(genealogy.mother_rows, is_tip)
    below = trees.clone_sums(mothers, is_tip[rows])
    side = np.zeros(len(rows), np.int64)
    np.maximum.at(side, mothers[mothers >= 0], below[mothers >= 0])
    return rows, mothers, below, side


def _tip_mask(genealogy: Genealogy, cells: ArrayLike | None) -> tuple[trees.Marks, str]:
    """A mask of the given cells, or else of the living ones, and a description of that sample."""
    notes = remarks(genealogy, [fused, pooled])
    if cells is None:
        living = genealogy.has_fate("alive")
        return living, f"the {int(living.sum()):,} living cells{in_selection(genealogy)}{notes}"
    is_tip = trees.marks(len(genealogy), genealogy.rows(cells))
    if np.any(is_tip & (trees.clone_sums(genealogy.mother_rows, is_tip) > 1)):
        raise InputError(
            "One of these cells descends from another. Give cells on different branches, such "
            "as those alive at one time."
        )
    return is_tip, f"the {int(is_tip.sum()):,} given cells{notes}"
