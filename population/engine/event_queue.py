"""The priority queue of one batch: cells in order of their due time, and then of birth.

The cells that are alive when a batch begins are sorted all at once, so a heap is needed only for
those born during it. The sorted list also tells which memory to prefetch.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.engine.active_cells import ActiveCells
from population.engine.history import History
from protocell.common.arrays import Floats, Ints, Records, Slots
from protocell.kernel import (
    CLOCK,
    DUE,
    INHERITED,
    KEY,
    U,
    entry,
    helper,
    inlined,
    prefetch,
    prefetch_row,
)

_ENTRY = np.dtype([("time", "f8"), ("record", "i8"), ("slot", "u8")])
NO_HEAP = np.empty(0, _ENTRY)
_AHEAD = 6  # how far down the queue memory is prefetched


class EventQueue(NamedTuple):
    """The sorted cells, as three arrays, and room for the heap."""

    times: Floats
    records: Ints
    slots: Slots
    heap: Records


def make_queue(active: ActiveCells, top: int, horizon: float, later: int) -> EventQueue:
    """Queue the living cells in the first `top` slots that are due, with room for `later` ones."""
    slots = np.empty(top, np.int32)
    slots = slots[: _list_due(active, horizon, slots)]
    times, records = active.cells[slots, DUE], active.record.take(slots)
    order = np.argsort(times)
    times = times[order]
    if (tied := np.flatnonzero(times[1:] == times[:-1])).size:
        tied = np.union1d(tied, tied + 1)
        order[tied] = order[tied][np.lexsort((records[order[tied]], times[tied]))]
    return EventQueue(times, records[order], slots[order], np.empty(later + 2, _ENTRY))


@entry
def _list_due(active: ActiveCells, horizon: float, due: Slots) -> int:
    count = 0
    for slot in range(len(due)):
        due[count] = slot
        count += (active.position[slot] > 0) & (active.cells[slot, DUE] <= horizon)
    return count


@inlined
def peek(counters: Any, queue: EventQueue) -> tuple[float, int, bool]:
    """The first cell's time (infinite if there is none) and slot, and whether it is in the heap."""
    heap, index = queue.heap, U(counters.taken)
    if counters.taken < len(queue.times) and not (
        counters.queued and _precedes(heap[0], queue.times[index], queue.records[index])
    ):
        return queue.times[index], U(queue.slots[index]), False
    return (heap[0].time, heap[0].slot, True) if counters.queued else (np.inf, U(0), False)


@inlined
def take(
    counters: Any, queue: EventQueue, in_heap: bool, active: ActiveCells, history: History
) -> None:
    """Drop the first cell, and prefetch for later ones."""
    if in_heap:
        _pop(queue.heap, counters.queued)
        counters.queued -= 1
        return
    index = counters.taken
    counters.taken = index + 1
    if index + 2 * _AHEAD >= len(queue.times):
        return
    slot, row = queue.slots[U(index + 2 * _AHEAD)], queue.records[U(index + 2 * _AHEAD)]
    prefetch_row(active.cells, slot)
    prefetch(active.daughters, 2 * slot)
    prefetch(active.position, slot)
    prefetch(active.record, slot)
    prefetch(history.id, row)
    prefetch(history.founder, row)
    prefetch(history.generation, row)
    prefetch(history.end_time, row)
    prefetch(history.status, row)
    prefetch(history.reactions, row)
    for line in range(len(history.at_end)):
        prefetch(history.at_end, line * len(history.id) + row)
    slot = U(queue.slots[U(index + _AHEAD)])  # its position and daughters are cached by now
    prefetch(active.living, active.position[slot])
    for side in range(2):
        daughter = active.daughters[slot, side]
        prefetch(active.cells, daughter * active.cells.shape[1] + KEY)
        prefetch(active.cells, daughter * active.cells.shape[1] + DUE)
        prefetch(
            active.restart_points, daughter * active.restart_points.shape[1] + INHERITED - CLOCK
        )
        prefetch(active.restart_points, (daughter + 1) * active.restart_points.shape[1] - 1)
        prefetch(active.position, daughter)
        prefetch(active.record, daughter)


@inlined
def _precedes(queued: Any, time: float, record: int) -> Any:
    return (queued.time < time) | ((queued.time == time) & (queued.record < record))


@helper
def push(heap: Records, size: int, time: float, record: int, slot: int) -> None:
    """Add an entry to a heap that has `size` of them."""
    hole = size
    while hole > 0:
        above = heap[(hole - 1) >> 1]
        if _precedes(above, time, record):
            break
        heap[hole] = above
        hole = (hole - 1) >> 1
    heap[hole].time, heap[hole].record, heap[hole].slot = time, record, slot


@helper
def _pop(heap: Records, size: int) -> None:
    """Drop the first entry of a heap that has `size` of them."""
    # The hole sinks to a leaf, and the last entry rises from there, which is seldom far.
    last, hole, child = heap[size - 1], 0, 1
    while child < size - 1:
        child += _precedes(heap[child + 1], heap[child].time, heap[child].record)
        if child == size - 1:
            child -= 1
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    push(heap, hole, last.time, last.record, last.slot)
