"""The living cells through time: their number, the sizes of their clones, and their means."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, Sampling, selections, trees
from population.stats.arguments import birth_column, checked, checked_time, checked_times
from population.stats.disturbances import fused, remarks
from population.stats.facts import traits_set_from_outside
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

    Each root and each division adds one cell. Each exit (a death, dilution, removal or fusion)
    takes one away.
    """

    def __init__(self, genealogy: Genealogy) -> None:
        self._genealogy, births = genealogy, genealogy["birth_time"]
        is_root = genealogy["generation"] == genealogy["generation"][0]
        self.arrivals, self.divisions = births[is_root], births[~is_root][::2].copy()
        self.exits = np.sort(genealogy["end_time"][~genealogy.has_fate("alive", "divided")])

    def size(self, times: Floats) -> Ints:
        gained = np.searchsorted(self.divisions, times, "right")
        lost = np.searchsorted(self.exits, times, "right")
        return np.searchsorted(self.arrivals, times, "right") + gained - lost

    def log_size(self, times: Floats) -> Floats:
        size = self.size(times)
        return np.log(np.where(size > 0, size, np.nan))

    def log_dilution(self, times: Floats) -> Floats:
        """The sum of ln(before / after) over the removals and additions up to each time.

        Before and after are numbers of living cells. It is not counted if either is 0.
        """
        genealogy = self._genealogy
        cut = genealogy.provenance.setup.regime.cut
        is_removed, by_cuts = genealogy.has_fate("removed"), np.zeros(len(times))
        if cut:  # every cut has the same ratio, and several may share an instant with divisions
            before, after = cut
            by_user = genealogy.removed_by_user()
            ends, is_removed = np.sort(genealogy["end_time"][is_removed & ~by_user]), by_user
            each = math.log(before / after) / (before - after)
            by_cuts += each * np.searchsorted(ends, times, "right")
        removals = np.sort(genealogy["end_time"][is_removed])
        instants, change, left = self._jumps(removals)
        is_counted = (left > 0) & (left > change)
        steps = np.log1p(-change / np.where(is_counted, left, np.inf))
        sums = np.concatenate(([0.0], np.cumsum(steps)))
        return by_cuts + sums[np.searchsorted(instants, times, "right")]

    def restarts(self) -> Floats:
        """The times at which founders were added after the population had died out."""
        if self.arrivals[-1] == self.arrivals[0]:
            return np.empty(0)
        removals = np.sort(self._genealogy["end_time"][self._genealogy.has_fate("removed")])
        instants, change, left = self._jumps(removals)
        restarts: Floats = instants[left == change]
        return restarts

    def _jumps(self, removals: Floats) -> tuple[Floats, Ints, Ints]:
        """When these removals or any additions came, their net change, and the cells after it."""
        additions = self.arrivals[self.arrivals > self.arrivals[0]]
        instants = np.unique(np.r_[removals, additions])
        taken, put = (np.searchsorted(each, instants, "right") for each in (removals, additions))
        return instants, np.diff(put - taken, prepend=0), self.size(instants)


def recorded_sizes(genealogy: Genealogy, sampling: Sampling) -> tuple[Floats, Ints]:
    """The times at which the whole of a sampled tree was counted, and its living cells at each."""
    times = np.linspace(0.0, genealogy.provenance.stop["until"], len(sampling.living))
    before = times < genealogy.time  # which is earlier than the last if the tree died out
    counts = np.array(sampling.living)
    return np.r_[times[before], genealogy.time], np.r_[counts[before], counts[-1]]


def _recorded_curve(genealogy: Genealogy, sampling: Sampling, times: ArrayLike | None) -> Curve:
    known, counts = recorded_sizes(genealogy, sampling)
    if times is not None:
        times, rounding = checked_times(genealogy, times), 4 * np.spacing(genealogy.time)
        places = np.searchsorted(known, times - rounding)
        for time in times[known[places] > times + rounding][:1]:
            raise selections.BiasError(
                f"The population size at time {time:g} would be biased, because a sampled tree is "
                f"counted only at multiples of {known[1]:g}. Give such times, or leave out times."
            )
        known, counts = known[places], counts[places]
    return Curve(f"all {genealogy.provenance.totals.born:,} cells of the tree", known, counts)


def population_size(genealogy: Genealogy, times: ArrayLike | None = None) -> Curve:
    """Count the living cells through time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run, a subtree or a sampled tree. Any other selection raises `BiasError` if it lacks
        cells.
    times : array of float, optional
        The times at which to count, in increasing order. By default, the start, each time that a
        cell came or went, and the snapshot. The whole of a sampled tree was counted at each
        thousandth of its ``until``: those times are its default, and others raise `BiasError`.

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
    if sampling := selections.counted_whole_tree(checked(genealogy)):
        return _recorded_curve(genealogy, sampling, times)
    selections.require(selections.holds_clones(genealogy), genealogy, "Population size")
    count = Headcount(genealogy)
    if times is None:
        times = np.unique(np.r_[count.arrivals, count.divisions, count.exits, genealogy.time])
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
        Each cell that is alive at this time starts a clone, and so does each founder that was
        added later. By default each founder does.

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
            heads &= (genealogy["generation"] == 0) & (genealogy["birth_time"] > start)
            heads[genealogy.rows(genealogy.alive_at(since))] = True
        clones, labels = genealogy["id"][heads], trees.clone_codes(genealogy.mother_rows, heads)
    else:
        at_end = since is None and bool(np.all(times == genealogy.time))
        selections.require(at_end and selections.holds_living(genealogy), genealogy, "Clone sizes")
        clones = genealogy.provenance.setup.founder_ids
        labels = np.searchsorted(clones, genealogy["founder"])
    if len(clones) * len(times) > _MOST_VALUES:
        raise InputError(
            f"{len(clones):,} clones at {len(times):,} times are too many. Give fewer times."
        )
    size = group_sizes(genealogy, labels, len(clones), times)[:-1]
    sample = f"the cells alive at each time{in_selection(genealogy)}{remarks(genealogy, [fused])}"
    return Clones(sample, times, clones, size)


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
        cell, or is a sampled tree. Otherwise `BiasError` is raised.
    column : str
        A numeric column or an expression that is fixed at birth, such as a trait or
        "X_birth / birth_volume". Cells in which it has no finite value are left out. If `change` or
        an encounter sets a trait k, "k_trait" raises `BiasError`; "k_birth" is its value at birth.
    times : array of float, optional
        The times, in increasing order. By default, 201 evenly spaced times.

    Returns
    -------
    Moments
        The mean and the standard deviation at each time.
    """
    values = birth_column(checked(genealogy), column)
    for name in traits_set_from_outside(genealogy):
        if re.search(rf"(?<!\w){re.escape(name)}_trait(?!\w)", column):
            raise selections.BiasError(
                f"A population mean would be biased, because {name}_trait holds the value at "
                f"birth, and change or an encounter sets {name} during lives. Use "
                f"genealogy.counts_at(time), or write {name}_birth for the values at birth."
            )
    times = _times_or_default(genealogy, times, 0.0)
    at_end = bool(np.all(times == genealogy.time)) and selections.holds_fair_share_of_living(
        genealogy
    )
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
