"""The living cells through time: their number, the sizes of their clones, and their means."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections, trees
from population.stats.arguments import birth_column, checked, checked_time, checked_times
from population.stats.result import Result, in_selection
from protocell import InputError
from protocell.common.arrays import Floats, Ints

_DEFAULT_POINTS = 201
_MOST_VALUES = 2 * 10**8


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Result):
    """A count through time.

    Attributes
    ----------
    time : numpy.ndarray
        The times, in increasing order.
    count : numpy.ndarray
        The count at each time, after any events at that instant. Draw the curve as steps.
    """

    time: Floats
    count: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Clones(Result):
    """The number of living cells in each clone through time.

    Attributes
    ----------
    time : numpy.ndarray
        The times, in increasing order.
    clone : numpy.ndarray
        For each clone, the id of the cell from which it descends.
    size : numpy.ndarray
        The numbers of living cells, with the shape (clones, times).
    """

    time: Floats
    clone: Ints
    size: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Moments(Result):
    """The mean and standard deviation of a column among the living cells, through time.

    Attributes
    ----------
    time : numpy.ndarray
        The times, in increasing order.
    mean, sd : numpy.ndarray
        The mean and the standard deviation at each time. NaN where no cell is alive.
    """

    time: Floats
    mean: Floats
    sd: Floats


class Headcount:
    """Counts the living cells at any time, in a genealogy that holds whole clones.

    Each division adds one cell, and each exit (a death, dilution or removal) takes one away.
    """

    def __init__(self, genealogy: Genealogy) -> None:
        self._genealogy, births = genealogy, genealogy["birth_time"]
        self.roots = int(np.searchsorted(genealogy["generation"] > genealogy["generation"][0], 1))
        self.start, self.divisions = float(births[0]), births[self.roots :: 2].copy()
        self.exits = np.sort(genealogy["end_time"][~genealogy.has_fate("alive", "divided")])

    def size(self, times: Floats) -> Ints:
        gained = np.searchsorted(self.divisions, times, "right")
        lost = np.searchsorted(self.exits, times, "right")
        return self.roots * (times >= self.start) + gained - lost

    def log_size(self, times: Floats) -> Floats:
        size = self.size(times)
        return np.log(np.where(size > 0, size, np.nan))

    def log_dilution(self, times: Floats) -> Floats:
        """The sum of ln(before / after) over the regime's removals up to each time.

        Before and after are numbers of living cells. A removal that leaves none is not counted.
        """
        genealogy = self._genealogy
        cut = genealogy.provenance.setup.regime.cut
        removals = genealogy["end_time"][genealogy.has_fate("removed")]
        if cut:  # every removal has the same ratio, and several may share an instant with divisions
            before, after = cut
            each = math.log(before / after) / (before - after)
            return each * np.searchsorted(np.sort(removals), times, "right").astype(np.float64)
        cuts, removed = np.unique(removals, return_counts=True)
        left = self.size(cuts)
        sums = np.concatenate(([0.0], np.cumsum(np.log1p(removed / np.where(left, left, np.inf)))))
        return sums[np.searchsorted(cuts, times, "right")]


def population_size(genealogy: Genealogy, times: ArrayLike | None = None) -> Curve:
    """Count the living cells through time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    times : array of float, optional
        The times at which to count, in increasing order. By default, the start, each division,
        death or removal, and the snapshot.

    Returns
    -------
    Curve
        The number of living cells at each time.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> stats.population_size(genealogy, [0, 0.02, genealogy.time]).count.tolist()
    [1, 32, 200]
    """
    selections.require(selections.holds_clones(checked(genealogy)), genealogy, "Population size")
    count = Headcount(genealogy)
    if times is None:
        times = np.unique(np.r_[count.start, count.divisions, count.exits, genealogy.time])
    times = checked_times(genealogy, times)
    return Curve(f"all {len(genealogy):,} cells{in_selection(genealogy)}", times, count.size(times))


def clone_sizes(
    genealogy: Genealogy, times: ArrayLike | None = None, *, since: float | None = None
) -> Clones:
    """Count the living cells of each clone through time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. For the founders' clones at the snapshot alone, it is enough that
        it holds every living cell. Otherwise `BiasError` is raised.
    times : array of float, optional
        The times at which to count, in increasing order. By default, 201 evenly spaced times.
    since : float, optional
        Each cell that is alive at this time starts a clone. By default each founder does.

    Returns
    -------
    Clones
        The size of each clone at each time.
    """
    checked(genealogy)
    first = float(genealogy["birth_time"][0]) if len(genealogy) else 0.0
    start = first if since is None else checked_time(genealogy, "since", since)
    times = _times_or_default(genealogy, times, start)
    if selections.holds_clones(genealogy):
        heads = genealogy.mother_rows < 0
        if since is not None:
            heads = trees.marks(len(genealogy), genealogy.rows(genealogy.alive_at(since)))
        clones, labels = genealogy["id"][heads], trees.clone_codes(genealogy.mother_rows, heads)
    else:
        at_end = since is None and bool(np.all(times == genealogy.time))
        selections.require(at_end and selections.holds_living(genealogy), genealogy, "Clone sizes")
        clones = np.arange(genealogy.provenance.setup.founder_count)
        labels = genealogy["founder"].astype(np.int64)
    if len(clones) * len(times) > _MOST_VALUES:
        raise InputError(
            f"{len(clones):,} clones at {len(times):,} times are too many. Give fewer times."
        )
    size = group_sizes(genealogy, labels, len(clones), times)[:-1]
    return Clones(f"the cells alive at each time{in_selection(genealogy)}", times, clones, size)


def group_sizes(genealogy: Genealogy, groups: Ints, count: int, times: Floats) -> Ints:
    """Count the living cells of each of `count` groups at each time.

    `groups` gives each cell's group, or -1 for none. The result has a row for each group, and a
    last row for the cells in none.
    """
    width = len(times) + 1
    starts = groups.astype(np.int64) % (count + 1) * width
    enter, leave = (
        np.bincount(starts + index, minlength=(count + 1) * width)
        for index in _alive_spans(genealogy, times)
    )
    return np.cumsum((enter - leave).reshape(count + 1, width), axis=1)[:, :-1]


def population_mean(genealogy: Genealogy, column: str, times: ArrayLike | None = None) -> Moments:
    """Compute the mean and standard deviation of a column over the cells alive at each time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. For the snapshot alone, it is enough that it holds every living
        cell. Otherwise `BiasError` is raised.
    column : str
        A numeric column or an expression that is fixed at birth, such as a trait or
        "X_birth / birth_volume". Cells in which it has no finite value are left out.
    times : array of float, optional
        The times, in increasing order. By default, 201 evenly spaced times.

    Returns
    -------
    Moments
        The mean and the standard deviation at each time.
    """
    values = birth_column(checked(genealogy), column)
    times = _times_or_default(genealogy, times, 0.0)
    at_end = bool(np.all(times == genealogy.time)) and selections.holds_living(genealogy)
    selections.require(selections.holds_clones(genealogy) or at_end, genealogy, "A population mean")
    enter, leave = _alive_spans(genealogy, times)
    seen, sample = enter < leave, f"the cells alive at each time{in_selection(genealogy)}"
    if not np.isfinite(values[seen]).all():
        seen, sample = seen & np.isfinite(values), f"{sample}, less those with no finite value"
    enter, leave, values = enter[seen], leave[seen], values[seen]
    # Running sums would lose a trait that spans many orders of magnitude, so each time is summed
    # afresh. Rows are in order of birth, so those that enter at one time lie together.
    mean, sd = np.full((2, len(times)), np.nan)
    bounds = np.searchsorted(enter, np.arange(len(times) + 1))
    living = np.empty(0, np.int64)
    for index in range(len(times)):
        living = np.r_[living[leave[living] > index], bounds[index] : bounds[index + 1]]
        if len(living):
            mean[index], sd[index] = values[living].mean(), values[living].std()
    return Moments(sample, times, mean, sd)


def _times_or_default(genealogy: Genealogy, times: ArrayLike | None, start: float) -> Floats:
    if times is None:
        return np.linspace(start, genealogy.time, _DEFAULT_POINTS)
    return checked_times(genealogy, times, start)


def _alive_spans(genealogy: Genealogy, times: Floats) -> tuple[Ints, Ints]:
    """For each cell, the start and the stop of the slice of `times` in which it is alive."""
    ends = np.where(genealogy.has_fate("alive"), np.inf, genealogy["end_time"])
    return np.searchsorted(times, genealogy["birth_time"]), np.searchsorted(times, ends)
