"""The priority queue of one batch: cells in order of time, and then of birth.

Cells that are alive when a batch begins are sorted in one go. That list tells which memory will be
wanted next, and a heap need hold only the newborns.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.engine.ledger import Ledger
from population.engine.pool import Pool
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
_AHEAD = 6


class EventQueue(NamedTuple):
    """The sorted cells, as three arrays, and room for the heap."""

    times: Floats
    records: Ints
    slots: Slots
    heap: Records


def make_queue(pool: Pool, top: int, horizon: float, newborns: int) -> EventQueue:
    """The living cells below slot `top` that are due, with room for at most `newborns` more."""
    slots = np.empty(top, np.int32)
    slots = slots[: _list_due(pool, horizon, slots)]
    times, records = pool.cells[slots, DUE], pool.record.take(slots)
    order = np.argsort(times)
    times = times[order]
    if (tied := np.flatnonzero(times[1:] == times[:-1])).size:
        tied = np.union1d(tied, tied + 1)
        order[tied] = order[tied][np.lexsort((records[order[tied]], times[tied]))]
    return EventQueue(times, records[order], slots[order], np.empty(newborns + 2, _ENTRY))


@entry
def _list_due(pool: Pool, horizon: float, due: Slots) -> int:
    count = 0
    for slot in range(len(due)):
        due[count] = slot
        count += (pool.place[slot] > 0) & (pool.cells[slot, DUE] <= horizon)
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
def take(counters: Any, queue: EventQueue, in_heap: bool, pool: Pool, ledger: Ledger) -> None:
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
    prefetch_row(pool.cells, slot)
    prefetch(pool.daughters, 2 * slot)
    prefetch(pool.place, slot)
    prefetch(pool.record, slot)
    prefetch(ledger.id, row)
    prefetch(ledger.founder, row)
    prefetch(ledger.generation, row)
    prefetch(ledger.end_time, row)
    prefetch(ledger.status, row)
    prefetch(ledger.reactions, row)
    for line in range(len(ledger.ended)):
        prefetch(ledger.ended, line * len(ledger.id) + row)
    slot = U(queue.slots[U(index + _AHEAD)])  # whose place and daughters have arrived by now
    prefetch(pool.living, pool.place[slot])
    for side in range(2):
        daughter = pool.daughters[slot, side]
        prefetch(pool.cells, daughter * pool.cells.shape[1] + KEY)
        prefetch(pool.cells, daughter * pool.cells.shape[1] + DUE)
        prefetch(pool.restart_points, daughter * pool.restart_points.shape[1] + INHERITED - CLOCK)
        prefetch(pool.restart_points, (daughter + 1) * pool.restart_points.shape[1] - 1)
        prefetch(pool.place, daughter)
        prefetch(pool.record, daughter)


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
