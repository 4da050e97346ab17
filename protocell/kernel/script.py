"""What was done to cells from outside, and replaying lives under it.

A life is a pure function of its birth state, its random stream and the script.

A *refresh* gives the cells new values of what they share. A *renewal* is a refresh that interrupts
every cell, and opens a *period*. In a predicted period there is no other refresh. In a bracketed
one there are many, and a cell looks up the latest whenever it takes a step.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints, Records
from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import CLOCK, DUE, INHERITED, PAUSED, RUNNING, STATUS
from protocell.kernel.interruptions import (
    NO_LIMIT,
    Stepper,
    advance_one,
    has_reached,
    interrupt,
    set_bounds,
)
from protocell.kernel.kernel import Kernel
from protocell.kernel.lanes import trace_lane

# The columns of a refresh: its time, the id of the cell whose step caused it (infinite if none
# did), the true value of each shared count, and then the value of each that cells see.
REFRESH_TIME, MAKER, TRUE_COUNTS = range(3)
BY_USER = -1
CHANGE = np.dtype(
    [
        ("time", "<f8"),
        ("cell", "<i8"),
        ("refresh", "<i8"),  # the last refresh before it
        ("value", "<f8"),
        ("name", "<i4"),  # its position in `Dynamics.inherited`
        ("encounter", "<i2"),  # the position of the encounter that made it, or BY_USER
        ("is_last", "<i2"),  # of the values that the cell got at once
    ]
)
MEETING = np.dtype([("time", "<f8"), ("cell", "<i8"), ("other", "<i8"), ("encounter", "<i8")])
_LIFE = np.dtype(
    [
        ("cell", "i8"),
        ("last_refresh", "i8"),
        ("next_change", "i8"),
        ("horizon", "f8"),
        ("stop", "f8"),  # how far lanes should advance it before it is followed further; or NaN
    ]
)
_FEWEST_FOR_LANES = 8


class _Arrays(NamedTuple):
    refreshes: Floats
    renewals: Floats
    changes: Records  # in order of cell


@dataclass(frozen=True, eq=False)
class Script:
    """All that was done to the cells of a run. Each array is in the order of time.

    Attributes
    ----------
    refreshes : array
        A row for each refresh of the medium.
    renewals : array
        A row for each renewal: its row in `refreshes`, the low end of each bracket, and the high
        end of each. If it opens a predicted period, the low ends are NaN, and the high ends are the
        allowances that limit leaps (NaN if the scheme does not leap).
    changes : array of CHANGE
        Each value that a user or an encounter gave to a cell.
    meetings : array of MEETING
        The meetings that had their effect. Replay does not need these.
    """

    refreshes: Floats = field(default_factory=lambda: np.empty((0, TRUE_COUNTS)))
    renewals: Floats = field(default_factory=lambda: np.empty((0, 1)))
    changes: Records = field(default_factory=lambda: np.empty(0, CHANGE))
    meetings: Records = field(default_factory=lambda: np.empty(0, MEETING))

    @property
    def affects_lives(self) -> bool:
        return bool(len(self.refreshes) or len(self.changes))

    def of_cells(self, ids: Ints) -> Script:
        """The script without the changes and meetings in which none of these cells had a part."""
        changes, meetings = self.changes, self.meetings
        has_part = np.isin(meetings["cell"], ids) | np.isin(meetings["other"], ids)
        return replace(
            self, changes=changes[np.isin(changes["cell"], ids)], meetings=meetings[has_part]
        )

    @cached_property
    def _by_cell(self) -> tuple[Records, Ints]:
        changes = self.changes[np.argsort(self.changes["cell"], kind="stable")]
        return changes, changes["cell"].copy()

    def _start(self, cells: Any, last_refreshes: Any, horizons: Any) -> tuple[_Arrays, Records]:
        changes, owners = self._by_cell
        lives = np.zeros(len(cells), _LIFE)
        lives["cell"], lives["last_refresh"] = cells, last_refreshes
        lives["next_change"] = np.searchsorted(owners, cells)
        lives["horizon"] = np.minimum(horizons, sys.float_info.max)
        return _Arrays(self.refreshes, self.renewals, changes), lives

    def replay(
        self, kernel: Kernel, rows: Floats, horizons: Any, cells: Ints, last_refreshes: Any
    ) -> None:
        """Advance rows in place, from their births to the horizons.

        `cells` has their ids, and `last_refreshes` the value of REFRESH at the end of each life.
        """
        if not self.affects_lives:
            kernel.advance(rows, horizons)
            return
        arrays, lives = self._start(cells, last_refreshes, horizons)
        stepper, waiting = kernel.stepper(), np.arange(len(rows), dtype=np.int32)
        while len(waiting):
            _follow_rows(stepper, arrays, rows, lives, waiting)
            waiting = waiting[~np.isnan(lives["stop"][waiting])]
            if len(waiting):
                kernel.advance(rows, lives["stop"], waiting)

    def trace(
        self, kernel: Kernel, row: Floats, horizon: float, cell: int, last: int, draws: int | None
    ) -> Floats:
        """As `Kernel.trace`, for a cell at its birth. Each change from outside gives a row too."""
        if not self.affects_lives:
            return kernel.trace(row, horizon, draws=draws)
        arrays, lives = self._start([cell], last, horizon)
        stepper, chunks = kernel.stepper(draws), []
        while not np.isnan(lives["stop"][0]):
            history = kernel.empty_history()
            filled = _follow_and_trace(stepper, arrays, row, lives, history, kernel.watched)
            chunks.append(history[:filled].copy())
        return np.concatenate(chunks)


@inlined
def show_refresh(stepper: Stepper, refreshes: Floats, refresh: int, row: Floats) -> None:
    """Let a cell see the values of a refresh."""
    for index in range(stepper.shared):
        row[stepper.seen + index] = refreshes[refresh, TRUE_COUNTS + stepper.shared + index]
    row[stepper.refresh] = refresh


@helper
def _rows_up_to(table: Floats, value: float, low: int, high: int) -> int:
    """The last row from `low` to `high` whose first column is at most `value`; `low` if none is."""
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if table[middle, 0] <= value else (low, middle - 1)
    return low


@helper
def _look_up(
    stepper: Stepper, refreshes: Floats, row: Floats, last: int, time: float, cell: float
) -> None:
    """Show a cell the last refresh before its turn. At one instant, cells go in order of id."""
    first = int(row[stepper.refresh])
    refresh = _rows_up_to(refreshes, time, first, last)
    while refresh > first and refreshes[refresh, 0] == time and refreshes[refresh, MAKER] >= cell:
        refresh -= 1
    show_refresh(stepper, refreshes, refresh, row)


@helper
def _follow(
    stepper: Stepper,
    script: _Arrays,
    row: Floats,
    life: Any,
    has_lanes: Any,
    history: Floats,
    watched: Any,
) -> int:
    """Take a cell on towards its horizon, and return the rows of `history` that were filled.

    `life.stop` becomes NaN once it is there. It returns before then if `history` is full or, with
    `has_lanes`, wherever lanes could do the next stretch.
    """
    refreshes, renewals, changes = script
    period: Any = np.int64(0)  # a plain 0 would make numba compile a helper twice
    filled = 0
    while True:
        renewal, time, is_bracketed = NO_LIMIT, np.inf, False
        if stepper.shared:
            period = _rows_up_to(renewals, row[stepper.refresh], period, len(renewals) - 1)
            is_bracketed = not np.isnan(renewals[period, 1])
            if period + 1 < len(renewals) and renewals[period + 1, 0] <= life.last_refresh:
                renewal = np.int64(renewals[period + 1, 0])
                time = refreshes[renewal, REFRESH_TIME]
        is_changed = life.next_change < len(changes) and changes[life.next_change].cell == life.cell
        is_changed = is_changed and changes[life.next_change].refresh < renewal
        time = changes[life.next_change].time if is_changed else time
        life.stop, last = min(time, life.horizon), min(renewal - 1, life.last_refresh)

        if has_lanes and not (is_bracketed or has_reached(row, life.stop)):
            return filled
        if stepper.shared:
            set_bounds(stepper, len(row), renewals[period, 1:])
        step = stepper.bracketed if is_bracketed else stepper.step
        while not has_reached(row, life.stop):
            horizon = life.stop
            if is_bracketed:
                horizon = row[DUE] if row[STATUS] == PAUSED else row[CLOCK]
                _look_up(stepper, refreshes, row, last, horizon, float(life.cell))
            if not len(history):
                advance_one(step, row, horizon, stepper.lanes, NO_LIMIT)
                continue
            filled += trace_lane(step, row, horizon, stepper.lanes, history[filled:], watched)
            if filled == len(history) or row[STATUS] == RUNNING:
                return filled

        if time > life.horizon:
            if is_bracketed:
                last = _rows_up_to(refreshes, life.stop, int(row[stepper.refresh]), last)
                show_refresh(stepper, refreshes, last, row)
            life.stop = np.nan
            return filled
        interrupt(stepper, row, time)
        if not is_changed:
            show_refresh(stepper, refreshes, renewal, row)
            for index in range(stepper.shared):
                row[stepper.given + index] = 0.0
            continue
        while is_changed:
            change = changes[life.next_change]
            row[INHERITED + change.name], is_changed = change.value, not change.is_last
            life.next_change += 1
        if len(history):
            for index in range(len(row)):
                history[filled, index] = row[index]
            filled += 1
            if filled == len(history):
                return filled


@entry
def _follow_rows(
    stepper: Stepper, script: _Arrays, rows: Floats, lives: Records, which: Any
) -> None:
    # All lanes have the same bounds, but each cell's leaps need those of its own period.
    has_lanes = len(which) >= _FEWEST_FOR_LANES and not (stepper.in_leap and stepper.shared)
    no_history = rows[:0]
    for index in which:
        _follow(stepper, script, rows[index], lives[index], has_lanes, no_history, np.int64(0))


@entry
def _follow_and_trace(
    stepper: Stepper, script: _Arrays, row: Floats, lives: Records, history: Floats, watched: int
) -> int:
    return _follow(stepper, script, row, lives[0], np.bool_(False), history, watched)
