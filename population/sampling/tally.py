"""Counts over the whole tree. They are sums of integers, or maxima, so their order is no matter."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.genealogy import Sampling, Setup, Totals, columns
from protocell.common.arrays import Floats, Ints
from protocell.kernel import BORN, CLOCK, DIVIDING, U, inlined

TIMES = 1001  # at which the living cells are counted
_TICKS = 1 << 16  # lifetimes are summed in whole ticks, of which the run has so many


class Tally(NamedTuple):
    """What became of some cells. Most arrays have an entry for the span up to each of the times.

    Attributes
    ----------
    by_status : array
        The number of cells that ended with each status, or are still RUNNING at the end.
    divisions, deaths : array
        How many cells divided in each span, and how many died or were diluted.
    ticks : array
        The sum of the lifetimes of those that divided.
    generation : array
        The highest generation born in each span.
    last_death : array
        Its one entry is the time of the last death or dilution.
    """

    by_status: Ints
    divisions: Ints
    deaths: Ints
    ticks: Ints
    generation: Ints
    last_death: Floats

    @classmethod
    def empty(cls, statuses: int) -> Tally:
        divisions, deaths, ticks, generation = np.zeros((4, TIMES), np.int64)
        return cls(np.zeros(statuses, np.int64), divisions, deaths, ticks, generation, np.zeros(1))

    @property
    def cells(self) -> int:
        return int(self.by_status.sum())

    def plus(self, other: Tally) -> Tally:
        return Tally(
            self.by_status + other.by_status,
            self.divisions + other.divisions,
            self.deaths + other.deaths,
            self.ticks + other.ticks,
            np.maximum(self.generation, other.generation),
            np.maximum(self.last_death, other.last_death),
        )

    def totals(self, setup: Setup) -> Totals:
        fates, causes = columns.fates_and_causes(setup, self.by_status)
        return Totals(self.cells, int(self.generation.max()), fates, causes, 0.0)

    def sampling(self, setup: Setup, until: float, size: int) -> Sampling:
        """The record of the growth, once every cell has been counted."""
        living = setup.founder_count + np.cumsum(self.divisions - self.deaths)
        middle = int(np.argmax(self.generation >= self.generation.max() // 2))
        ticks, divisions = (sum(a[middle + 1 :].tolist()) for a in (self.ticks, self.divisions))
        cycle = ticks / max(divisions, 1) * until / _TICKS
        return Sampling(size, tuple(living.tolist()), float(times_up_to(until)[middle]), cycle)


def times_up_to(until: float) -> Floats:
    return np.linspace(0.0, until, TIMES)


@inlined
def count_end(tally: Tally, times: Floats, row: Floats, status: Any, generation: int) -> None:
    """Count a cell that has divided or died."""
    until = times[TIMES - 1] or 1.0
    span = U(row[CLOCK] / until * (TIMES - 1))  # never too high, even after rounding
    while times[span] < row[CLOCK]:
        span += U(1)
    tally.by_status[status] += 1
    if status == DIVIDING:
        tally.divisions[span] += 1
        tally.ticks[span] += int((row[CLOCK] - row[BORN]) / until * _TICKS + 0.5)
        tally.generation[span] = max(tally.generation[span], generation + 1)
    else:
        tally.deaths[span] += 1
        tally.last_death[0] = max(tally.last_death[0], row[CLOCK])
