"""Applying divisions, deaths and removals in exact time order.

At one instant, cells act in order of id, each division followed at once by the removals that it
causes and by the test of the stop conditions. A transfer or washout comes after all of them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.engine.event_queue import EventQueue, peek, push, take
from population.engine.ledger import Ledger, note_values
from population.engine.pool import Pool, discard_unborn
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

# Why `apply` returned. A `EngineState` may find that REACHED is INERT.
REACHED, BLOCKED, APPLIED_ONE, STOPPED, INERT = range(5)

COUNTERS = np.dtype(
    [
        ("time", "f8"),  # of the last event that changed anything
        ("next_removal", "f8"),  # the time of the next washout or transfer
        ("transfers", "i8"),
        ("log_dilution", "f8"),  # the sum of ln(before / after) over the regime's cuts
        ("living", "i8"),
        ("born", "i8"),  # the next id
        ("generation", "i8"),  # the highest so far
        ("rows", "i8"),  # in use in the ledger
        ("species", "i8"),
        ("taken", "i8"),  # from the queue's sorted cells
        ("queued", "i8"),  # entries in the heap
        ("blocker", "i8"),  # the slot of the cell that held the last batch up, or -1
        ("departed", "i8"),  # entries in `departures`
    ]
)


class Batch(NamedTuple):
    """The queue of one batch, and the limits on applying it.

    Attributes
    ----------
    departures : array
        Receives the slot and ledger row of each cell that is removed, whose state at that moment
        remains to be replayed; with `singly`, of each cell that ends in any way.
    born_before : int
        The cells that do not count towards `births_allowed`.
    singly : bool
        Return after each event.
    """

    queue: EventQueue
    departures: Ints
    horizon: float
    max_cells: int
    generations: int
    born_before: int
    singly: bool


def births_allowed(living: int) -> int:
    """The births after which a run that waits for a number of cells is taken not to be growing.

    A population that grows by 0.4% a generation, or more, never has this many.
    """
    return max(1_000_000, 500 * living)


_births_allowed = inlined(births_allowed)


@inlined
def _admit(counters: Any, pool: Pool, ledger: Ledger, mother: int, slot: int) -> None:
    row = U(counters.rows)
    ledger.id[row], ledger.parent[row] = counters.born, ledger.id[mother]
    ledger.founder[row] = ledger.founder[mother]
    ledger.generation[row] = ledger.generation[mother] + 1
    ledger.birth_time[row], ledger.status[row] = counters.time, RUNNING
    ledger.keys[0, row], ledger.keys[1, row] = pool.cells[slot, KEY], pool.cells[slot, KEY + 1]
    note_values(ledger.born, row, pool.restart_points[slot, INHERITED - CLOCK :], counters.species)
    pool.record[slot], pool.living[U(counters.living)] = row, slot
    pool.place[slot] = counters.living + 1
    counters.rows, counters.born, counters.living = (
        counters.rows + 1,
        counters.born + 1,
        counters.living + 1,
    )


@inlined
def _retire(
    counters: Any, pool: Pool, ledger: Ledger, tally: Ints, batch: Batch, slot: int, status: int
) -> None:
    row, last = U(pool.record[slot]), U(pool.living[U(counters.living - 1)])
    pool.living[U(pool.place[slot] - 1)], pool.place[last] = last, pool.place[slot]
    pool.place[slot], pool.cells[slot, STATUS] = 0, FREE
    counters.living -= 1
    ledger.end_time[row], ledger.status[row] = counters.time, status
    tally[status] += 1
    if status == REMOVED or batch.singly:
        batch.departures[counters.departed, 0], batch.departures[counters.departed, 1] = slot, row
        counters.departed += 1
    if status == REMOVED:
        discard_unborn(pool, slot)
    else:
        ledger.reactions[row] = int(pool.cells[slot, REACTIONS])
        note_values(ledger.ended, row, pool.cells[slot, INHERITED:], counters.species)


@entry
def apply(
    all_counters: Records,
    pool: Pool,
    ledger: Ledger,
    tally: Ints,
    culling: Culling,
    stream: Floats,
    batch: Batch,
) -> int:
    """Apply what is due by the horizon, up to the first cell whose life is not known that far."""
    counters, heap = all_counters[0], batch.queue.heap
    removed: Any = np.int64(REMOVED)
    counters.departed = 0
    while True:
        if np.isnan(counters.next_removal):
            counters.next_removal = np.inf
            if culling.interval:
                counters.next_removal = (counters.transfers + 1) * culling.interval / culling.per
            elif culling.washout and counters.living:  # memoryless, so drawn anew at every event
                wait = exponential(stream) / (culling.washout * counters.living)
                counters.next_removal = counters.time + wait
        time, slot, in_heap = peek(counters, batch.queue)
        divided, dropped = False, -1
        gone = not pool.place[slot]  # removed since it was queued
        if time < np.inf and (gone or time <= counters.next_removal):
            status, row = int(pool.cells[slot, STATUS]), U(pool.record[slot])
            divided = status == DIVIDING and pool.daughters[slot, 0] >= 0
            if not (gone or divided or status >= DEAD):
                counters.blocker = slot
                return BLOCKED
            take(counters, batch.queue, in_heap, pool, ledger)
            if gone:
                continue
            counters.time = time
            _retire(counters, pool, ledger, tally, batch, slot, status)
            for side in range(2 * divided):
                daughter = U(pool.daughters[slot, side])
                _admit(counters, pool, ledger, row, daughter)
                counters.generation = max(counters.generation, ledger.generation[row] + 1)
                if pool.cells[daughter, STATUS] == REMOVED:
                    dropped = pool.daughters[slot, side]
                elif pool.cells[daughter, DUE] <= batch.horizon:
                    push(
                        heap,
                        counters.queued,
                        pool.cells[daughter, DUE],
                        counters.rows - 1,
                        daughter,
                    )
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
            chosen = dropped if dropped >= 0 else pool.living[random_index(stream, counters.living)]
            dropped = -1
            _retire(counters, pool, ledger, tally, batch, U(chosen), removed)
        counters.next_removal = np.nan

        full = counters.living >= batch.max_cells or counters.generation >= batch.generations
        full |= counters.born - batch.born_before >= _births_allowed(counters.living)
        if counters.living == 0 or (divided and full):
            return STOPPED
        if batch.singly:
            return APPLIED_ONE
