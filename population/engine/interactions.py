"""The scheduler's loop for cells that share a medium, meet, or are changed in mid-batch.

It applies divisions, deaths and removals as `scheduler.py` does, and adds what cells do to each
other. It also computes a cell itself, wherever the future that was computed ahead no longer holds.

At one instant the cells act first. Then come a removal, a meeting, a renewal, and the vessel.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from population.engine import scheduler
from population.engine.active_cells import ActiveCells
from population.engine.event_queue import peek, take
from population.engine.history import History
from population.engine.ledger import AFTER_CELLS, is_over_allowance, note, note_direct, respond
from population.engine.meetings import FAULTY, FUSE, NO_EFFECT, meet
from population.engine.outside import Outside, queue_again
from population.engine.scheduler import Batch, apply_next, draw_next_removal, end_life
from population.regimes.culling import Culling
from protocell.common.arrays import Floats, Ints, Records
from protocell.kernel import (
    DEAD,
    DIVIDING,
    DUE,
    INHERITED,
    NO_LIMIT,
    PAUSED,
    STATUS,
    UNBOUNDED,
    DaughterSlots,
    U,
    advance_one,
    assign_daughters,
    divide,
    entry,
    exponential,
    inlined,
    record_birth,
    set_restart_point,
    show_refresh,
)

_STEPS_PER_CALL, _STEPS_PER_CELL = 1 << 20, 64  # then Python may handle Ctrl-C, and lanes catch up
_STEPS_PER_MEETING = 16


@inlined
def _has_room(counters: Any, batch: Batch, outside: Outside, width: int) -> Any:
    """Whether every array has room for one more event."""
    has_room = (counters.spares >= 2) & (counters.queued + 2 < len(batch.queue.heap))
    if len(outside.encounters):
        has_room &= counters.changes + 2 * (width - INHERITED) <= len(outside.changes)
        has_room &= counters.meetings < len(outside.meetings)
    return has_room & ((not outside.cell.shared) | (counters.refreshes < len(outside.refreshes)))


@inlined
def _count_step(period: Any, time: float) -> None:
    """Count each instant once, since a resumed run has already taken all the steps of its last."""
    if time > period.last_step:
        period.last_step, period.steps, period.room = time, period.steps + 1, period.room - 1


@inlined
def _step_in_brackets(counters: Any, outside: Outside, row: Floats, time: float, cell: int) -> None:
    """Take the steps of a cell that are due now, in the medium as it is now."""
    stepper, ledger = outside.cell, outside.ledger
    if row[STATUS] == PAUSED:
        _count_step(ledger.period[0], time)
    show_refresh(stepper, outside.refreshes, counters.refreshes - 1, row)
    advance_one(stepper.bracketed, row, time, stepper.lanes, NO_LIMIT)
    has_exchanged = False
    for index in range(stepper.shared):
        if row[stepper.given + index]:
            note(ledger.accounts[index], row[stepper.given + index])
            row[stepper.given + index], has_exchanged = 0.0, True
    ledger.period[0].exchanges += has_exchanged
    if has_exchanged or ledger.period[0].room <= 0:
        respond(ledger, counters, outside.refreshes, time, float(cell))


@inlined
def _divide(
    counters: Any, active: ActiveCells, outside: Outside, one_line: bool, slot: Any
) -> bool:
    """Compute a cell's daughters, and return whether their assignments at birth were valid."""
    step, spare = outside.cell.step, outside.spare[counters.spares - 2 :]
    mother, first, second = active.cells[slot], active.cells[spare[0]], active.cells[spare[1]]
    coin = divide(mother, first, second, step.rules)
    if step.birth_address and not assign_daughters(step, mother, first, second):
        return False
    slots = DaughterSlots(active.daughters, active.restart_points, 0.0, one_line)
    for side in range(2):
        record_birth(active.cells, slots, slot, side, spare[side], coin == side)
    counters.spares -= 2
    return True


@inlined
def _settle_with(outside: Outside, row: Floats, is_dead: Any) -> None:
    """Take into the accounts what a cell exchanged before its end, and what it releases."""
    ledger, given, period = outside.ledger, outside.cell.given, outside.ledger.period[0]
    if not period.is_bracketed and is_over_allowance(ledger, given, row):
        period.room = 0
    for index in range(len(ledger.accounts)):
        ledger.accounts[index].count += row[given + index]
    for index in range(len(ledger.release) * is_dead):
        note_direct(ledger.accounts[ledger.release[index, 1]], row[ledger.release[index, 0]])


@inlined
def _note_cells(counters: Any, outside: Outside, before: int, turnover: int) -> None:
    """Note that there were `before` cells, until `turnover` of them were born or ended."""
    ledger = outside.ledger
    if counters.living != before:
        counters.next_meeting = np.nan
        if ledger.cells_account >= 0:
            note_direct(ledger.accounts[ledger.cells_account], float(counters.living - before))
    if not ledger.period[0].is_bracketed:
        ledger.period[0].room -= turnover


@entry
def apply(
    all_counters: Records,
    active: ActiveCells,
    history: History,
    end_counts: Ints,
    culling: Culling,
    stream: Floats,
    batch: Batch,
    outside: Outside,
) -> int:
    """Apply all that is due by the horizon, and return why it stopped."""
    counters, ledger, stepper = all_counters[0], outside.ledger, outside.cell
    period, heap = ledger.period[0], batch.queue.heap
    meeting_rate = outside.encounters[-1].rate if len(outside.encounters) else 0.0
    counters.ended, steps_left = 0, max(_STEPS_PER_CALL, _STEPS_PER_CELL * counters.living)
    while True:
        draw_next_removal(counters, culling, stream)
        if np.isnan(counters.next_meeting):
            counters.next_meeting = np.inf
            if meeting_rate and counters.living > 1:
                wait = exponential(stream) / (meeting_rate * counters.living)
                counters.next_meeting = counters.time + wait
        due, slot, in_heap = peek(counters, batch.queue)
        row = active.cells[slot]
        if due < np.inf and not (active.position[slot] and row[DUE] == due):
            take(counters, batch.queue, in_heap, active, history)
            continue
        vessel_acts = period.is_bracketed and ledger.vessel_acts
        if vessel_acts and ledger.vessel_row[STATUS] > PAUSED:
            return scheduler.VESSEL_FAULT
        time = min(due, counters.next_removal, counters.next_meeting, period.renewal)
        time = min(time, ledger.vessel_row[DUE]) if vessel_acts else time
        if time > batch.horizon:
            return scheduler.REACHED
        is_renewal = period.renewal == time < min(due, counters.next_removal, counters.next_meeting)
        if counters.idle >= counters.idle_limit and not (is_renewal and time == counters.now):
            return scheduler.IDLE
        if is_renewal:  # no pause may come between an exchange and the renewal that answers it
            counters.now = time
            return scheduler.RENEWAL
        if steps_left <= 0 or not _has_room(counters, batch, outside, len(row)):
            return scheduler.PAUSED
        counters.now, living, ended = time, counters.living, counters.ended
        maker, result = AFTER_CELLS, scheduler.GO_ON

        if time == due and row[STATUS] < DIVIDING:
            needs_narrow = row[STATUS] == UNBOUNDED and period.is_bracketed and not period.is_narrow
            if row[STATUS] > PAUSED and not needs_narrow:
                counters.blocked_slot = slot
                return scheduler.BLOCKED
            take(counters, batch.queue, in_heap, active, history)
            if needs_narrow:
                period.must_narrow, period.renewal = 1, time
                continue
            if period.is_bracketed:
                _step_in_brackets(counters, outside, row, time, history.id[active.record[slot]])
            elif row[STATUS] == PAUSED and is_over_allowance(ledger, stepper.given, row):
                period.renewal = time
                continue
            else:  # go no further than its next meeting is likely to be
                set_restart_point(active.cells, active.restart_points, slot)
                horizon = min(batch.horizon, time + 0.5 / meeting_rate)
                steps_left -= advance_one(stepper.step, row, horizon, stepper.lanes, steps_left)
            queue_again(counters, active, heap, batch.horizon, slot)
            continue

        if time == due or time == counters.next_removal:
            is_division, transfers = time == due and row[STATUS] == DIVIDING, counters.transfers
            if time == due:
                maker = float(history.id[active.record[slot]])
                if period.is_bracketed:
                    show_refresh(stepper, outside.refreshes, counters.refreshes - 1, row)
                lacks_daughters = is_division and active.daughters[slot, 0] < 0
                if lacks_daughters and not _divide(
                    counters, active, outside, culling.one_line, slot
                ):
                    continue
                _settle_with(outside, row, row[STATUS] >= DEAD)
            elif outside.has_passage:
                return scheduler.PASSAGE
            result = apply_next(counters, active, history, end_counts, culling, stream, batch)
            counters.idle *= not is_division
            for index in range(ended, counters.ended * period.is_bracketed):
                removed = active.cells[batch.endings[index, 0]]
                show_refresh(stepper, outside.refreshes, counters.refreshes - 1, removed)
            is_cut = is_division and living + 1 == culling.full and outside.dilutes_at_cut
            if stepper.shared and (is_cut or counters.transfers > transfers):
                period.dilutions, period.renewal = period.dilutions + 1, time
            _note_cells(counters, outside, living, 2 * is_division + abs(living - counters.living))
        elif time == counters.next_meeting:
            counters.time = time
            outcome, first, second = meet(counters, active, history, outside, stream)
            if outcome == FAULTY:
                counters.blocked_slot = first
                return scheduler.FAULTY_MEETING
            counters.next_meeting, counters.idle = np.nan, counters.idle + 1
            steps_left -= _STEPS_PER_MEETING
            if outcome == NO_EFFECT:
                continue
            queue_again(counters, active, heap, batch.horizon, first)
            if outcome != FUSE:
                queue_again(counters, active, heap, batch.horizon, second)
                continue
            _settle_with(outside, active.cells[second], False)
            end_life(counters, active, history, end_counts, batch, U(second), outside.fused)
            counters.ended, counters.next_removal = ended, np.nan  # no callback hears of it
            _note_cells(counters, outside, living, 1)
        else:
            _count_step(period, time)
            period.exchanges += 1
        if stepper.shared:
            respond(ledger, counters, outside.refreshes, time, maker)
        if result != scheduler.GO_ON:
            return result
