"""How far ahead to compute. This affects speed and memory, never results."""

from __future__ import annotations

import math
import sys

from protocell.kernel import Work

# Looking further ahead loads each cell into a lane less often. But work on a cell that is then
# removed is wasted, as is work past the stop, and daughters computed ahead take memory.
_STEPS_PER_CELL = 256
_DIVISIONS_PER_CELL = 0.35
_MOST_DIVISIONS = 1 << 19
_MOST_EXTRA_SLOTS = 1 << 16
# The batch in which a run reaches its number of cells is replayed up to the stop, so is kept small.
_LAST_SHARE, _MOST_LAST = 0.1, 150_000
# Enough work to hide the Python around a batch.
_FEWEST_STEPS = 1_000_000
_FEWEST_DIVISIONS = 4
_LINE_DIVISIONS = 1024  # a line does not branch, so nothing computed for it is wasted


def spare_slots(aim: Work) -> int:
    """Room for a batch's daughters, and for overshooting. A large batch seldom misses by much."""
    return 2 * aim.divisions + min(aim.divisions, _MOST_EXTRA_SLOTS) + 1


class BatchSizer:
    """Widens or narrows the window of time until batches have the size aimed at."""

    def __init__(self, one_line: bool, batch_size: int | None) -> None:
        self._one_line, self._batch_size = one_line, batch_size
        self._window = 2.0**-20
        self._horizon = 0.0
        self._fresh = True  # false if the last batch took over from one that was held up
        self._last: tuple[Work, int, float] | None = None

    @property
    def last_steps(self) -> int | None:
        return self._last[0].steps if self._last else None

    def aim(self, living: int, max_cells: int) -> Work:
        """The work that a batch should be."""
        left = max_cells - living
        last = min(_LAST_SHARE * living, _MOST_LAST)
        approach = left + living / 200 if left < last else left - last / 2
        divisions = max(int(min(_DIVISIONS_PER_CELL * living, approach)), _FEWEST_DIVISIONS)
        if self._one_line:
            divisions = max(living, _LINE_DIVISIONS)
        steps = max(_STEPS_PER_CELL * living, _FEWEST_STEPS)
        return Work(steps, self._batch_size or min(divisions, _MOST_DIVISIONS))

    def horizon(self, time: float, aim: Work, living: int, limit: float) -> float:
        """The end of a window that would meet the aim, if cells go on as in the last batch."""
        if self._last:
            effort, was_living, covered = self._last
            load = max(effort.steps / aim.steps, effort.divisions / aim.divisions)
            load *= living / was_living
            if load > 1:
                self._window = min(covered, self._window) / min(load, 8)
            elif self._fresh and covered >= self._window / 2:
                # Any other batch was light only as its work was done, or it met the `limit`.
                self._window *= 1 / max(load, 1 / 2) if load else 8
        self._window = min(max(self._window, math.ulp(time)), sys.float_info.max)
        self._fresh = time >= self._horizon
        self._horizon = min(time + self._window, limit, sys.float_info.max)
        return self._horizon

    def learn(self, effort: Work, living: int, covered: float) -> None:
        """Note what a batch took, for how many cells and how much time."""
        self._last = effort, living, covered
