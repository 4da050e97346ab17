"""Looking at one living cell, and changing it, in compiled code."""

from __future__ import annotations

from typing import Any, NamedTuple

from population.engine.active_cells import (
    ActiveCells,
    discard_unborn,
    is_current,
    restart,
)
from population.engine.event_queue import push
from population.engine.ledger import Ledger
from protocell.common.arrays import Floats, Records, Slots
from protocell.kernel import (
    DUE,
    FREE,
    NO_LIMIT,
    RUNNING,
    STATUS,
    Stepper,
    advance_one,
    entry,
    helper,
    inlined,
    set_restart_point,
)


class Outside(NamedTuple):
    """All that the scheduler needs, beyond the usual, to act on cells from outside.

    Attributes
    ----------
    cell : Stepper
        For the cells.
    refreshes, changes, meetings : array
        Those parts of the script, with room to grow.
    encounters : array of ENCOUNTER
        The model's encounters.
    fused : int
        The status of a cell that has fused into another.
    volume : int
        The field of a growing volume, or 0.
    pair : array
        Working memory for a meeting.
    spare : array
        Free slots for daughters. The counter `spares` says how many are left.
    dilutes_at_cut, has_passage : bool
        Whether the medium is diluted when the population is full; and whether transfers are left
        to `passages.py`.
    """

    cell: Stepper
    ledger: Ledger
    refreshes: Floats
    changes: Records
    meetings: Records
    encounters: Records
    fused: int
    volume: int
    pair: Floats
    spare: Slots
    dilutes_at_cut: bool
    has_passage: bool


@inlined
def copy_row(source: Floats, into: Floats) -> None:
    for field in range(len(source)):
        into[field] = source[field]


@helper
def look_at(
    stepper: Stepper, active: ActiveCells, slot: Any, time: float, is_bracketed: Any, into: Floats
) -> None:
    """Copy a cell as it is at the present time. `EngineState.rows_at` does this for many."""
    copy_row(active.cells[slot], into)
    if is_bracketed:  # it has not been computed ahead
        into[STATUS] = RUNNING if into[STATUS] == FREE else into[STATUS]
        advance_one(stepper.bracketed, into, time, stepper.lanes, NO_LIMIT)
    elif not is_current(into, time):
        restart(active, slot, into)
        advance_one(stepper.step, into, time, stepper.lanes, NO_LIMIT)


@helper
def put_back(active: ActiveCells, slot: Any, row: Floats) -> None:
    """Replace a living cell by a changed row, and forget the future that was computed for it."""
    record = active.record[slot]
    discard_unborn(active, slot)
    active.record[slot], active.daughters[slot, 0] = record, -1
    copy_row(row, active.cells[slot])
    set_restart_point(active.cells, active.restart_points, slot)


@inlined
def queue_again(
    counters: Any, active: ActiveCells, heap: Records, horizon: float, slot: Any
) -> None:
    """Queue a cell at its new time. The scheduler skips an entry whose time is no longer right."""
    if active.cells[slot, DUE] <= horizon:
        push(heap, counters.queued, active.cells[slot, DUE], active.record[slot], slot)
        counters.queued += 1


@entry
def put_rows_back(
    all_counters: Records,
    active: ActiveCells,
    slots: Any,
    rows: Floats,
    heap: Records,
    horizon: float,
) -> None:
    for index in range(len(slots)):
        put_back(active, slots[index], rows[index])
        queue_again(all_counters[0], active, heap, horizon, slots[index])
