"""Applying divisions, deaths and removals in exact time order.

At one instant, cells act in order of id, each division followed at once by the removals that it
causes and by the test of the stop conditions. A transfer or washout comes after all of them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.engine.active_cells import ActiveCells, discard_unborn
from population.engine.event_queue import EventQueue, peek, push, take
from population.engine.history import History, store_values
from population.regimes.culling import Culling
from protocell.common.arrays import Floats, Ints, Records
from protocell.kernel import (
    CLOCK,
    DEAD,
    DIVIDING,
    DUE,
    FREE,
    INHERITED,
    KEY,
    REACTIONS,
    REMOVED,
    RUNNING,
    STATUS,
    U,
    binomial,
    entry,
    exponential,
    inlined,
    log_normal,
    random_index,
)

# Why `apply` returned: it reached the horizon; the next cell's life is not computed far enough; it
# applied one event, as `one_by_one` asks; a stop condition is met. `EngineState` turns REACHED into
# INERT if nothing can happen again.
REACHED, BLOCKED, APPLIED_ONE, STOPPED, INERT = range(5)
# The loop in interactions.py also returns when it needs room or has worked for long; when it is
# time for a renewal of the medium, or for a transfer that reads the cells; when much has happened
# without a division; and at an invalid value in the vessel or in a meeting.
PAUSED, RENEWAL, PASSAGE, IDLE, VESSEL_FAULT, FAULTY_MEETING = range(5, 11)
GO_ON = -1

COUNTERS = np.dtype(
    [
        ("time", "f8"),  # of the last event that changed anything
        ("next_removal", "f8"),  # the time of the next washout or transfer
        ("transfers", "i8"),
        ("log_dilution", "f8"),  # the sum of ln(before / after) over the regime's cuts
        ("living", "i8"),
        ("born", "i8"),  # the next id
        ("generation", "i8"),  # the highest so far
        ("rows", "i8"),  # the records in use in the history
        ("species", "i8"),
        ("taken", "i8"),  # how many of the queue's sorted cells have been handled
        ("queued", "i8"),  # entries in the heap
        ("blocked_slot", "i8"),  # the slot of the cell at which the last batch was BLOCKED, or -1
        ("ended", "i8"),  # entries in `endings`
        # The rest are used only where cells are acted on from outside.
        ("now", "f8"),  # the time of the last thing that the scheduler did
        ("next_meeting", "f8"),
        ("spares", "i8"),  # the free slots that it has left
        ("idle", "i8"),  # about how many of its steps have passed since the last division
        ("idle_limit", "i8"),
        *((part, "i8") for part in ("refreshes", "renewals", "changes", "meetings")),  # rows in use
    ]
)


class Batch(NamedTuple):
    """The queue of one batch, and the limits on applying it.

    Attributes
    ----------
    endings : array
        Receives the slot and record of each cell that is removed, whose state at that moment has
        yet to be replayed. With `one_by_one`, it receives every cell that ends.
    born_before : int
        The number of births that do not count towards `births_allowed`.
    one_by_one : bool
        Whether to return after each event, so that callbacks can run.
    """

    queue: EventQueue
    endings: Ints
    horizon: float
    max_cells: int
    generations: int
    born_before: int
    one_by_one: bool


def births_allowed(living: int) -> int:
    """Return how many births a run that waits for `max_cells` may have before it gives up.

    A population that grows by 0.4% a generation, or more, never has this many.
    """
    return max(1_000_000, 500 * living)


_births_allowed = inlined(births_allowed)


@inlined
def _add_daughter(
    counters: Any, active: ActiveCells, history: History, mother: int, slot: int
) -> None:
    row = U(counters.rows)
    history.id[row], history.parent[row] = counters.born, history.id[mother]
    history.founder[row] = history.founder[mother]
    history.generation[row] = history.generation[mother] + 1
    history.birth_time[row], history.status[row] = counters.time, RUNNING
    history.keys[0, row] = active.cells[slot, KEY]
    history.keys[1, row] = active.cells[slot, KEY + 1]
    inherited = active.restart_points[slot, INHERITED - CLOCK :]
    store_values(history.at_birth, row, inherited, counters.species)
    active.record[slot], active.living[U(counters.living)] = row, slot
    active.position[slot] = counters.living + 1
    counters.rows += 1
    counters.born += 1
    counters.living += 1


@inlined
def _leave(counters: Any, active: ActiveCells, slot: int) -> None:
    last = U(active.living[U(counters.living - 1)])
    active.living[U(active.position[slot] - 1)], active.position[last] = last, active.position[slot]
    active.position[slot], active.cells[slot, STATUS] = 0, FREE
    counters.living -= 1


@inlined
def end_life(
    counters: Any,
    active: ActiveCells,
    history: History,
    end_counts: Ints,
    batch: Batch,
    slot: int,
    status: int,
) -> None:
    row = U(active.record[slot])
    _leave(counters, active, slot)
    history.end_time[row], history.status[row] = counters.time, status
    end_counts[status] += 1
    if status == REMOVED or batch.one_by_one:
        batch.endings[counters.ended, 0], batch.endings[counters.ended, 1] = slot, row
        counters.ended += 1
    if status == REMOVED:
        discard_unborn(active, slot)
    else:
        history.reactions[row] = int(active.cells[slot, REACTIONS])
        store_values(history.at_end, row, active.cells[slot, INHERITED:], counters.species)


@inlined
def draw_next_removal(counters: Any, culling: Culling, stream: Floats) -> None:
    """Find the time of the next washout or transfer, if an event has made it unknown."""
    if np.isnan(counters.next_removal):
        counters.next_removal = np.inf
        if culling.interval:
            counters.next_removal = (counters.transfers + 1) * culling.interval / culling.per
        elif culling.washout and counters.living:  # memoryless, so drawn anew at every event
            wait = exponential(stream) / (culling.washout * counters.living)
            counters.next_removal = counters.time + wait


@inlined
def apply_next(
    counters: Any,
    active: ActiveCells,
    history: History,
    end_counts: Ints,
    culling: Culling,
    stream: Floats,
    batch: Batch,
) -> int:
    """Apply the next division, death or removal. Return GO_ON, or a reason to stop."""
    heap = batch.queue.heap
    removed: Any = np.int64(REMOVED)
    time, slot, in_heap = peek(counters, batch.queue)
    divided, dropped = False, -1
    was_removed = not active.position[slot]  # since it was queued
    if time < np.inf and (was_removed or time <= counters.next_removal):
        status, row = int(active.cells[slot, STATUS]), U(active.record[slot])
        divided = status == DIVIDING and active.daughters[slot, 0] >= 0
        if not (was_removed or divided or status >= DEAD):
            counters.blocked_slot = slot
            return BLOCKED
        take(counters, batch.queue, in_heap, active, history)
        if was_removed:
            return GO_ON
        counters.time = time
        end_life(counters, active, history, end_counts, batch, slot, status)
        for side in range(2 * divided):
            daughter = U(active.daughters[slot, side])
            _add_daughter(counters, active, history, row, daughter)
            counters.generation = max(counters.generation, history.generation[row] + 1)
            if active.cells[daughter, STATUS] == REMOVED:
                dropped = active.daughters[slot, side]
            elif active.cells[daughter, DUE] <= batch.horizon:
                due = active.cells[daughter, DUE]
                push(heap, counters.queued, due, counters.rows - 1, daughter)
                counters.queued += 1
        kept = culling.kept if counters.living == culling.full else counters.living
    elif counters.next_removal <= batch.horizon:
        kept = counters.living - 1
        if culling.interval:
            counters.transfers += 1
            kept = min(counters.living, culling.bottleneck)
            if culling.survival < 1.0:
                kept = int(binomial(stream, float(counters.living), culling.survival))
        if kept < counters.living:
            counters.time = counters.next_removal
    else:
        return REACHED

    if 0 < kept < counters.living:
        counters.log_dilution += log_normal(counters.living / kept)
    while counters.living > kept or dropped >= 0:
        pick = dropped if dropped >= 0 else active.living[random_index(stream, counters.living)]
        dropped = -1
        end_life(counters, active, history, end_counts, batch, U(pick), removed)
    counters.next_removal = np.nan

    must_stop = counters.living >= batch.max_cells or counters.generation >= batch.generations
    must_stop |= counters.born - batch.born_before >= _births_allowed(counters.living)
    if counters.living == 0 or (divided and must_stop):
        return STOPPED
    return APPLIED_ONE if batch.one_by_one else GO_ON


@entry
def apply(
    all_counters: Records,
    active: ActiveCells,
    history: History,
    end_counts: Ints,
    culling: Culling,
    stream: Floats,
    batch: Batch,
) -> int:
    """Apply the divisions, deaths and removals due by the horizon, and return why it stopped.

    It cannot go past a cell whose life has not been computed as far as its due time.
    """
    counters, result = all_counters[0], GO_ON
    counters.ended = 0
    while result == GO_ON:
        draw_next_removal(counters, culling, stream)
        result = apply_next(counters, active, history, end_counts, culling, stream, batch)
    return result


@entry
def remove_slots(all_counters: Records, active: ActiveCells, slots: Ints) -> None:
    """Free the slots of living cells whose records have been closed."""
    for slot in slots:
        _leave(all_counters[0], active, U(slot))
        discard_unborn(active, slot)
