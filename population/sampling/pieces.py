"""A piece of the walk, as a small value that can be sent to any worker."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from population.engine.workers import check_version
from population.sampling import walker
from population.sampling.cells import (
    GENERATION,
    KEY_END,
    Cells,
    bar,
    blank,
    joined,
    lowest,
    name_of,
    with_room,
)
from population.sampling.tally import Tally, times_up_to
from protocell import __version__
from protocell.kernel import (
    INVALID,
    NO_DAUGHTER_SLOTS,
    OVER_BUDGET,
    STATUS,
    UNBOUNDED,
    Kernel,
    remembering_types,
)

# The cells in a wave. The lanes run dry at the end of each, but the stack holds a wave for each
# generation. A kernel with a single lane gains nothing from a large one.
WAVE, _SINGLE_WAVE = 256, 4
_MOST_NEW_WAVES = 64  # a piece that goes deeper ends early, as its tree may be far too large
_FOUND_AT_ONCE, _MOST_STEPS = 1 << 14, 1 << 24  # in one call of the compiled walk
_SECONDS_PER_CALL = 0.02  # a piece sees that it is cancelled, or out of time, only between calls

_walk = remembering_types(walker.walk)


class Walked(NamedTuple):
    """The result of a piece.

    Attributes
    ----------
    tally : Tally
        The cells that it finished with.
    sample : Cells
        Those of them that may belong to the sample.
    stack : Cells
        The cells that it leaves to do, with all their descendants.
    seconds : float
        How long that took.
    """

    tally: Tally
    sample: Cells
    stack: Cells
    seconds: float


@dataclass(frozen=True)
class Piece:
    """Calling it walks the descendants of a stack of cells, for about so many seconds.

    `kernel` is pickled, so that a worker need not build it again for each piece. `bar` is the
    highest key_0 that can still enter the sample.
    """

    kernel: bytes
    stack: Cells
    until: float
    size: int
    bar: int
    seconds: float
    version: str = __version__

    def __call__(self, cancelled: Callable[[], bool]) -> Walked:
        check_version(self.version, "run")
        kernel, times = _unpickled(self.kernel), times_up_to(self.until)
        size = WAVE if kernel.layout.stride > 1 else _SINGLE_WAVE
        queue = kernel.queue(np.arange(size, dtype=np.int32), self.until)
        tally, sample = empty_tally(kernel), blank(0, KEY_END)
        stack, height = self.stack, self.stack.size
        quota, seconds, has_room = 0, 0.0, False  # the first call only loads the compiled code
        highest = height + _MOST_NEW_WAVES * size
        while 0 < height < highest and seconds < self.seconds and not cancelled():
            if not has_room:
                stack = with_room(stack.take(slice(height)), height // 2 + 16 * size)
                wave = blank(size, kernel.layout.width, stack.addresses.shape[1])
                found = blank(_FOUND_AT_ONCE + size, KEY_END, stack.addresses.shape[1])
            started, limit = time.perf_counter(), min(self.bar, bar(sample, self.size))
            work = queue, wave, stack, height, found, limit, tally, times, quota
            reason, height, kept = _walk(kernel.step, NO_DAUGHTER_SLOTS, *work)
            if kept:
                sample = lowest(joined([sample, found.take(slice(kept))]), self.size)
            if reason != walker.GO_ON:
                check_for_faults(kernel, stack.take(slice(height)))
                check_division_ends(kernel, stack.take(slice(height)))
            took = time.perf_counter() - started if quota else 0.0
            seconds += took
            quota = quota // 2 + 1 if took > _SECONDS_PER_CALL else min(2 * quota + 1, _MOST_STEPS)
            has_room = reason == walker.GO_ON and height + size <= stack.size
        return Walked(tally, sample, stack.take(slice(height)), seconds)


def empty_tally(kernel: Kernel) -> Tally:
    return Tally.empty(max(kernel.layout.outcomes) + 1)


def check_for_faults(kernel: Kernel, cells: Cells) -> None:
    """Raise SimulationError if any of these cells has a fault."""
    is_faulty = np.isin(cells.rows[:, STATUS], (OVER_BUDGET, INVALID, UNBOUNDED))
    for index in np.flatnonzero(is_faulty)[:1]:
        raise kernel.fault(cells.rows[index], name_of(cells.addresses[index]))


def check_division_ends(kernel: Kernel, cells: Cells) -> None:
    """Raise SimulationError if the last pair of the deepest newborns would divide for ever."""
    generations = cells.addresses[:, GENERATION]
    for index in np.flatnonzero(generations == generations.max())[-2:]:
        kernel.check_division_ends(cells.rows[index], name_of(cells.addresses[index]))


@lru_cache(maxsize=2)
def _unpickled(kernel: bytes) -> Kernel:
    result: Kernel = pickle.loads(kernel)
    return result
