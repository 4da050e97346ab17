"""Estimating the size of a tree before it is walked, and the work that is left during the walk."""

from __future__ import annotations

import math
import time
from collections.abc import Collection

import numpy as np

from population.genealogy import Setup
from population.sampling.cells import BITS, GENERATION, Cells, founders
from population.sampling.lines import daughters_of
from population.sampling.pieces import check_division_ends, check_for_faults
from protocell import InputError
from protocell.common.arrays import Floats, Ints
from protocell.kernel import BORN, DIVIDING, STATUS, Kernel

MOST_CELLS = 1e16  # no count can overflow below this
_FOLLOWED, _FOLLOWED_IN_ONE_LANE = 256, 16
_SECONDS = 3.0  # after which the generations that remain are extrapolated
_MOST_EXTRAPOLATED = 100_000


class Forecast:
    """The number of cells in each generation, estimated by following a few of each.

    Each cell that is followed stands for those that were passed over, as in Knuth's estimate of the
    size of a search tree. So deaths, selection and timed events are allowed for. It affects no
    result, but a tree that could never be finished is refused.

    Attributes
    ----------
    counts : array
        The estimate for each generation that was followed. If lives are slow to compute, later
        generations are only extrapolated, which is too unsure a ground on which to refuse a run.
    """

    def __init__(self, setup: Setup, kernel: Kernel, until: float) -> None:
        self._kernel, self._until, self._generator = kernel, until, np.random.default_rng(0)
        some = founders(setup, kernel, self._some_of(setup.founder_count))
        self.counts, stretch = self._generation_sizes(some, setup.founder_count)
        self._clone_sizes = _clone_sizes(self.counts, stretch)

    def cells_from(self, stacks: Collection[Cells], founder_count: int) -> float:
        """The expected size of the clones of the cells on some stacks, and of so many founders."""
        for stack in stacks:
            # The few cells that were followed may have missed a rare clone that goes on growing.
            generations, known = stack.addresses[:, GENERATION], len(self._clone_sizes)
            if generations.max() >= known:
                first = int(generations[generations >= known].min())
                cells = stack.take(generations == first)
                some = cells.take(self._some_of(cells.size))
                later = _clone_sizes(*self._generation_sizes(some, cells.size))
                self._clone_sizes = np.r_[self._clone_sizes, np.ones(first - known), later]
                break
        each = (self._clone_sizes.take(s.addresses[:, GENERATION], mode="clip") for s in stacks)
        return float(founder_count * self._clone_sizes[0] + sum(sizes.sum() for sizes in each))

    def _some_of(self, count: int) -> Ints:
        most = _FOLLOWED if self._kernel.layout.stride > 1 else _FOLLOWED_IN_ONE_LANE
        return np.sort(self._generator.choice(count, min(count, most), replace=False))

    def _generation_sizes(self, cells: Cells, count: int) -> tuple[Floats, float]:
        """Follow some cells of one generation, which stand for `count`.

        It also returns the time from their birth to the end, over the part that was followed.
        """
        kernel, until, start = self._kernel, self._until, cells.rows[:, BORN].mean()
        counts, total, deadline = [float(count)], float(count), math.inf
        while True:
            kernel.advance(cells.rows, until)
            check_for_faults(kernel, cells)
            mothers = cells.take(cells.rows[:, STATUS] == DIVIDING)
            if not mothers.size:
                return np.array(counts), 1.0
            daughters = daughters_of(kernel, mothers)
            counts.append(counts[-1] * daughters.size / cells.size)
            cells = daughters.take(self._some_of(daughters.size))
            total, reached = total + counts[-1], float(cells.rows[:, BORN].mean())
            if total > MOST_CELLS or not len(counts) % BITS:
                check_division_ends(kernel, daughters)
            if total > MOST_CELLS:
                raise InputError(
                    f"until is {until:g}, but the tree has about {MOST_CELLS:.0e} cells by time "
                    f"{reached:.3g}. That would take days or years even on a large cluster. Give "
                    "an earlier until."
                )
            if time.monotonic() > deadline and reached > start:
                return np.array(counts), (until - start) / (reached - start)
            deadline = min(deadline, time.monotonic() + _SECONDS)  # compiling does not count


def _clone_sizes(counts: Floats, stretch: float) -> Floats:
    """For each generation, the mean number of a cell and its descendants."""
    counts = _extrapolated(counts, stretch) if stretch > 1 else counts
    sizes: Floats = np.cumsum(counts[::-1])[::-1] / counts
    return sizes


def _extrapolated(counts: Floats, stretch: float) -> Floats:
    """Go on at the mean growth so far, until there are `stretch` times as many generations."""
    seen = len(counts) - 1
    more = seen * (stretch - 1)
    listed = round(min(more, _MOST_EXTRAPOLATED))
    logs = math.log(counts[-1] / counts[0]) / seen * np.arange(1, listed + 1)
    later = counts[-1] * np.exp(logs.clip(-200, 200))
    later[-1:] *= 1 + min(max(more - listed, 0), 1e100)  # the last stands for all after it too
    return np.concatenate((counts, later))
