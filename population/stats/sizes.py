"""How many cells there were, in all and in each clone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections, trees
from population.stats.common import (
    Result,
    checked,
    instant,
    instants,
    known_at_birth,
    numbers,
    within,
)
from protocell import InputError
from protocell.common.arrays import Floats, Ints

_DEFAULT_POINTS = 201
_MOST_VALUES = 2 * 10**8


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Result):
    """A count through time.

    Attributes
    ----------
    time, count : numpy.ndarray
        Each count is taken once the events of its instant are over. Draw them as steps.
    """

    time: Floats
    count: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Clones(Result):
    """The living cells of each clone through time.

    Attributes
    ----------
    time : numpy.ndarray
    clone : numpy.ndarray
        The id of the cell from which each descends.
    size : numpy.ndarray
        With the shape (clones, times).
    """

    time: Floats
    clone: Ints
    size: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Moments(Result):
    """A value among the living cells through time.

    Attributes
    ----------
    time, mean, sd : numpy.ndarray
        NaN where no cell is alive.
    """

    time: Floats
    mean: Floats
    sd: Floats


class Headcount:
    """The number of living cells at any time, in a genealogy that holds whole clones."""

    def __init__(self, genealogy: Genealogy) -> None:
        self._genealogy, births = genealogy, genealogy["birth_time"]
        self.roots = int(np.searchsorted(genealogy["generation"] > genealogy["generation"][0], 1))
        self.start, self.divisions = float(births[0]), births[self.roots :: 2].copy()
        self.losses = np.sort(genealogy["end_time"][~genealogy.has_fate("alive", "divided")])

    def size(self, times: Floats) -> Ints:
        gained = np.searchsorted(self.divisions, times, "right")
        lost = np.searchsorted(self.losses, times, "right")
        return self.roots * (times >= self.start) + gained - lost

    def log_size(self, times: Floats) -> Floats:
        size = self.size(times)
        return np.log(np.where(size > 0, size, np.nan))

    def log_dilution(self, times: Floats) -> Floats:
        """The sum of ln(before / after) over the regime's cuts so far that left any cell."""
        genealogy = self._genealogy
        cut = genealogy.provenance.setup.regime.cut
        removals = genealogy["end_time"][genealogy.has_fate("removed")]
        if cut:  # all cuts are alike, and several may share an instant with divisions
            before, after = cut
            each = math.log(before / after) / (before - after)
            return each * np.searchsorted(np.sort(removals), times, "right").astype(np.float64)
        cuts, removed = np.unique(removals, return_counts=True)
        left = self.size(cuts)
        sums = np.concatenate(([0.0], np.cumsum(np.log1p(removed / np.where(left, left, np.inf)))))
        return sums[np.searchsorted(cuts, times, "right")]


def population_size(genealogy: Genealogy, times: ArrayLike | None = None) -> Curve:
    """The number of living cells, from every cell of the run or of a subtree.

    By default it is given at the start, at each event and at the snapshot.
    """
    selections.require(selections.holds_clones(checked(genealogy)), genealogy, "Population size")
    count = Headcount(genealogy)
    if times is None:
        times = np.unique(np.r_[count.start, count.divisions, count.losses, genealogy.time])
    times = instants(genealogy, times)
    return Curve(f"all {len(genealogy):,} cells{within(genealogy)}", times, count.size(times))


def clone_sizes(
    genealogy: Genealogy, times: ArrayLike | None = None, *, since: float | None = None
) -> Clones:
    """The living descendants of each founder, or of each cell alive at the time `since`.

    By default there are 201 evenly spaced times. Sizes before the snapshot need every cell of the
    run or of a subtree; the founders' clones at the snapshot need only the living cells.
    """
    checked(genealogy)
    first = float(genealogy["birth_time"][0]) if len(genealogy) else 0.0
    start = first if since is None else instant(genealogy, "since", since)
    times = _grid(genealogy, times, start)
    if selections.holds_clones(genealogy):
        clones, labels = _clones(genealogy, since)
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
    return Clones(f"the cells alive at each time{within(genealogy)}", times, clones, size)


def group_sizes(genealogy: Genealogy, groups: Ints, count: int, times: Floats) -> Ints:
    """The living cells of each of `count` groups at each time, and lastly those in no group.

    `groups` gives each row's group, or -1.
    """
    width = len(times) + 1
    starts = groups.astype(np.int64) % (count + 1) * width
    enter, leave = (
        np.bincount(starts + index, minlength=(count + 1) * width)
        for index in _spans(genealogy, times)
    )
    return np.cumsum((enter - leave).reshape(count + 1, width), axis=1)[:, :-1]


def population_mean(genealogy: Genealogy, column: str, times: ArrayLike | None = None) -> Moments:
    """The mean and standard deviation, over the cells alive at each time, of a column.

    The column must be fixed at birth, as a trait is. By default there are 201 evenly spaced times.
    """
    values = numbers(checked(genealogy), column)
    if not known_at_birth(column):
        raise InputError(
            f"The column {column!r} is not known until a life ends. Choose one that is fixed at "
            "birth, or use genealogy.counts_at(time)."
        )
    times = _grid(genealogy, times, 0.0)
    at_end = bool(np.all(times == genealogy.time)) and selections.holds_living(genealogy)
    selections.require(selections.holds_clones(genealogy) or at_end, genealogy, "A population mean")
    enter, leave = _spans(genealogy, times)
    seen = enter < leave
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
    return Moments(f"the cells alive at each time{within(genealogy)}", times, mean, sd)


def _grid(genealogy: Genealogy, times: ArrayLike | None, start: float) -> Floats:
    if times is None:
        return np.linspace(start, genealogy.time, _DEFAULT_POINTS)
    return instants(genealogy, times, start)


def _spans(genealogy: Genealogy, times: Floats) -> tuple[Ints, Ints]:
    """For each row, the first of the times at which it is alive, and the first after those."""
    ends = np.where(genealogy.has_fate("alive"), np.inf, genealogy["end_time"])
    return np.searchsorted(times, genealogy["birth_time"]), np.searchsorted(times, ends)


def _clones(genealogy: Genealogy, since: float | None) -> tuple[Ints, Ints]:
    """The id that heads each clone, and for each row the index of its clone, or -1."""
    mothers = genealogy.mother_rows
    if since is None:
        heads = mothers < 0
    else:
        heads = trees.marks(len(genealogy), genealogy.rows(genealogy.alive_at(since)))
    return genealogy["id"][heads], trees.clone_codes(mothers, heads)
