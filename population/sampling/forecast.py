"""Estimating the size of a tree before it is walked, and the work that is left during the walk."""

from __future__ import annotations

import math
import time

import numpy as np

from population.genealogy import Setup
from population.sampling.cells import GENERATION, Cells, founders, name_of
from population.sampling.lines import daughters_of
from population.sampling.pieces import check_for_faults
from protocell import InputError
from protocell.common.arrays import Floats
from protocell.kernel import BORN, DIVIDING, STATUS, Kernel

MOST_CELLS = 1e16  # no count can overflow below this
_FOLLOWED, _FOLLOWED_IN_ONE_LANE = 256, 16
_SECONDS = 3.0  # after which the generations that remain are extrapolated
_MOST_EXTRAPOLATED = 100_000


class Forecast:
    """The number of cells in each generation, estimated by following a few of each.

    Each cell that is followed stands for those that were passed over, as in Knuth's estimate of the
    size of a search tree. So deaths, selection and timed events are allowed for. It affects only
    what the user is told.

    Attributes
    ----------
    counts : array
        The estimate for each generation.
    """

    def __init__(self, setup: Setup, kernel: Kernel, until: float) -> None:
        self.counts = _generation_sizes(setup, kernel, until)
        self._clone_sizes = np.cumsum(self.counts[::-1])[::-1] / self.counts

    def cells_from(self, stack: Cells) -> float:
        """The expected number of these cells and their descendants."""
        return float(self._clone_sizes.take(stack.addresses[:, GENERATION], mode="clip").sum())

    @property
    def cells_per_founder(self) -> float:
        return float(self._clone_sizes[0])


def _generation_sizes(setup: Setup, kernel: Kernel, until: float) -> Floats:
    most = _FOLLOWED if kernel.layout.stride > 1 else _FOLLOWED_IN_ONE_LANE
    generator, counts, deadline = np.random.default_rng(0), [float(setup.founder_count)], math.inf

    def some_of(count: int) -> np.typing.NDArray[np.int64]:
        return np.sort(generator.choice(count, min(count, most), replace=False))

    cells, total = founders(setup, kernel, some_of(setup.founder_count)), counts[0]
    while True:
        kernel.advance(cells.rows, until)
        check_for_faults(kernel, cells)
        mothers = cells.take(cells.rows[:, STATUS] == DIVIDING)
        if not mothers.size:
            return np.array(counts)
        counts.append(counts[-1] * 2 * mothers.size / cells.size)
        cells = daughters_of(kernel, mothers).take(some_of(2 * mothers.size))
        total, reached = total + counts[-1], float(cells.rows[:, BORN].mean())
        if total > MOST_CELLS:
            kernel.check_division_ends(cells.rows[0], name_of(cells.addresses[0]))
            raise InputError(
                f"until is {until:g}, but the tree has about {MOST_CELLS:.0e} cells by time "
                f"{reached:.3g}. That would take years on a cluster, and centuries on one "
                "processor. Give an earlier until."
            )
        if time.monotonic() > deadline and reached:
            return _extrapolated(np.array(counts), until / reached)
        deadline = min(deadline, time.monotonic() + _SECONDS)  # compiling does not count


def _extrapolated(counts: Floats, stretch: float) -> Floats:
    """Go on at the mean growth so far, until there are `stretch` times as many generations."""
    seen = len(counts) - 1
    more = seen * (stretch - 1)
    listed = round(min(more, _MOST_EXTRAPOLATED))
    logs = math.log(counts[-1] / counts[0]) / seen * np.arange(1, listed + 1)
    later = counts[-1] * np.exp(logs.clip(-200, 200))
    later[-1:] *= 1 + min(max(more - listed, 0), 1e100)  # the last stands for all after it too
    return np.r_[counts, later]
