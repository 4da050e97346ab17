"""Advancing one cell at a time, and interrupting it.

A refresh of the medium, a change made by a user and an encounter all act on a cell in one way: the
cell is advanced to that time, `interrupt` is called, and some of its fields get new values.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import (
    CLOCK,
    DIVIDING,
    DRAWS,
    DUE,
    PAUSED,
    REMOVED,
    RUNNING,
    STATUS,
    STREAM,
    TURNS,
)
from protocell.compiler.outside import REBASE
from protocell.kernel.intrinsics import call_step
from protocell.kernel.lanes import Step, load_lane, store_lane
from protocell.kernel.streams import draw
from protocell.model.triggers import NEW_TIME

NO_LIMIT: Any = np.int64(2**62)
_LONGEST_BURST = 16


class Stepper(NamedTuple):
    """What compiled code needs to advance and interrupt one cell. Each thread needs its own.

    Attributes
    ----------
    step, bracketed : Step
        The ordinary step, and the one for a bracketed period of the medium.
    outside, outside_data : int, array
        The address of the code from `compiler/outside.py` (0 for none), and its constants.
    lanes : array
        A lane buffer, of which the first lane is used.
    shared : int
        The number of shared counts.
    seen, given, refresh, arrival : int
        The fields of the first shared count, of the first count given to the medium, of REFRESH
        and of ARRIVAL. Each is 0 if rows have no such field.
    in_leap : int
        The field that says whether a row has paused within a leap; 0 if the scheme does not leap.
    """

    step: Step
    bracketed: Step
    outside: int
    outside_data: Floats
    lanes: Floats
    shared: int
    seen: int
    given: int
    refresh: int
    arrival: int
    in_leap: int


@helper
def advance_one(step: Step, row: Floats, horizon: float, lanes: Floats, most: Any) -> int:
    """Take the steps that are due by the horizon, or about `most` of them. Return how many."""
    if row[STATUS] >= REMOVED:
        return 0
    done, burst, stride = 0, 2 if row[STATUS] == PAUSED else 1, step.stride
    load_lane(lanes, stride, 0, row, horizon)
    while lanes[STATUS * stride] == RUNNING and done < most:
        call_step(step.address, lanes, step.data, 1, most if stride == 1 else burst, step.budget)
        done += int(lanes[TURNS]) if stride == 1 else burst
        burst = min(burst + 1, _LONGEST_BURST)
    store_lane(lanes, stride, 0, row)
    return done


@inlined
def has_reached(row: Floats, time: float) -> Any:
    """Whether a cell has no step left to take by this time."""
    return (row[STATUS] > PAUSED) | ((row[STATUS] == PAUSED) & (row[DUE] > time))


@inlined
def set_bounds(stepper: Stepper, width: int, bounds: Floats) -> None:
    """Give the first lane its bounds; see `Layout.bound`."""
    for index in range(len(bounds)):
        stepper.lanes[(width + 1 + index) * stepper.step.stride] = bounds[index]


def set_lane_bounds(stepper: Stepper, width: int, bounds: Floats) -> None:
    """As `set_bounds`, from Python."""
    stepper.lanes[:: stepper.step.stride][width + 1 :][: len(bounds)] = bounds


@helper
def interrupt(stepper: Stepper, row: Floats, time: float) -> None:
    """Make ready to change a cell that has reached this time. One whose life has ended stays so.

    The cell has waited since its last step, which tells something of its pending draw. Using that
    draw again would make the next wait too long, so it is spent. It is not counted as a step.
    """
    if row[STATUS] >= DIVIDING:
        return
    row[STATUS], row[DUE] = RUNNING, time
    if stepper.outside:
        call_step(stepper.outside, row, stepper.outside_data, REBASE, 0, 0)
    has_waited = time > row[CLOCK]
    if stepper.in_leap and row[stepper.in_leap]:  # the shortened leap now stands
        has_waited, row[stepper.in_leap] = True, 0.0
    if has_waited:
        draws = row[DRAWS]
        draw(row[STREAM:])
        draw(row[STREAM:])
        row[DRAWS], row[CLOCK] = draws, time
        if stepper.arrival:
            row[stepper.arrival] = NEW_TIME


@entry
def interrupt_rows(stepper: Stepper, rows: Floats, time: float) -> None:
    for index in range(len(rows)):
        interrupt(stepper, rows[index], time)


@entry
def call_on_rows(address: int, data: Floats, job: int, rows: Floats) -> None:
    """Call generated code on each row. The rows must have room for what it writes after them."""
    for index in range(len(rows)):
        call_step(address, rows[index], data, job, 0, 0)
