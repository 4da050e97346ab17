"""How far ahead to compute. This affects speed and memory, never results."""

from __future__ import annotations

import math
import sys

from protocell.common.arguments import whole_number
from protocell.kernel import Kernel, Work

# Looking further ahead loads each cell into a lane less often. But work on a cell that is then
# removed is wasted, as is work past the stop, and daughters computed ahead take memory.
_STEPS_PER_CELL, _STEPS_PER_VISIT = 256, 32
_DIVISIONS_PER_CELL = 0.35
_MOST_DIVISIONS = 1 << 19
_MOST_EXTRA_SLOTS = 1 << 16
# The batch in which a run reaches its number of cells is replayed up to the stop, so is kept small.
_LAST_SHARE, _MOST_LAST = 0.1, 150_000
# Enough work that the Python code around a batch takes a negligible share of the time.
_FEWEST_STEPS = 1_000_000
_FEWEST_DIVISIONS = 4
_LINE_DIVISIONS = 1024  # a line does not branch, so nothing computed for it is wasted
_LINE_DOUBLES = 1 << 20


def spare_slots(target: Work) -> int:
    """Return the slots that a batch's daughters need, with a margin in case it overshoots."""
    return 2 * target.divisions + min(target.divisions, _MOST_EXTRA_SLOTS) + 1


class BatchSizer:
    """Widens or narrows the window of time that a batch covers, to meet a target size."""

    def __init__(
        self, one_line: bool, batch_size: int | None, kernel: Kernel | None = None
    ) -> None:
        if batch_size is not None:
            batch_size = whole_number("batch_size", batch_size, 1, 2**24)
        self._one_line, self._batch_size = one_line, batch_size
        self._steps_per_cell, self._line_divisions = _STEPS_PER_CELL, _LINE_DIVISIONS
        if kernel:  # a wide cell takes long to load, and much room
            self._steps_per_cell = max(_STEPS_PER_CELL, _STEPS_PER_VISIT * kernel.visit)
            self._line_divisions = min(_LINE_DIVISIONS, kernel.rows_in(_LINE_DOUBLES))
        self._window = 2.0**-20
        self._horizon = 0.0
        self._last_was_new_work = True  # false if it only finished a batch that was blocked
        self._last: tuple[Work, int, float] | None = None

    @property
    def last_steps(self) -> int | None:
        return self._last[0].steps if self._last else None

    def target(self, living: int, max_cells: int) -> Work:
        """Return how many steps and divisions the next batch should have."""
        missing = max_cells - living
        final_batch = min(_LAST_SHARE * living, _MOST_LAST)
        allowed = missing + living / 200 if missing < final_batch else missing - final_batch / 2
        divisions = max(int(min(_DIVISIONS_PER_CELL * living, allowed)), _FEWEST_DIVISIONS)
        if self._one_line:
            divisions = max(living, self._line_divisions)
        steps = max(self._steps_per_cell * living, _FEWEST_STEPS)
        return Work(steps, self._batch_size or min(divisions, _MOST_DIVISIONS))

    def horizon(self, time: float, target: Work, living: int, limit: float) -> float:
        """Return the time at which a batch meets the target, if cells act as in the last one."""
        if self._last:
            work, living_then, covered = self._last
            load = max(work.steps / target.steps, work.divisions / target.divisions)
            load *= living / living_then
            if load > 1:
                self._window = min(covered, self._window) / min(load, 8)
            elif self._last_was_new_work and covered >= self._window / 2:
                # Otherwise the batch was small only because it was mostly done, or met `limit`.
                self._window *= 1 / max(load, 1 / 2) if load else 8
        self._window = min(max(self._window, math.ulp(time)), sys.float_info.max)
        self._last_was_new_work = time >= self._horizon
        self._horizon = min(time + self._window, limit, sys.float_info.max)
        return self._horizon

    def learn(self, work: Work, living: int, covered: float) -> None:
        """Record the work that a batch took, for `living` cells over the time `covered`."""
        self._last = work, living, covered
