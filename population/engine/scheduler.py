"""Applying divisions, deaths and removals in exact time order.

At one instant, cells act in order of id, each division followed at once by the removals that it
causes and by the test of the stop conditions. A transfer or washout comes after all of them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from population.engine.event_queue import Agenda, peek, push, take
from population.engine.ledger import Ledger, note_values
from population.engine.pool import Pool, discard_unborn
from population.regimes.culling import Culling
from protocell.compiler.jit import entry, inlined
from protocell.compiler.layout import (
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
    Floats,
    Ints,
    Records,
    U,
)
from protocell.kernel.elementary import log_normal
from protocell.kernel.variates import below, binomial, exponential

# Why `apply` returned. A `Culture` may find that REACHED is INERT.
REACHED, BLOCKED, APPLIED_ONE, STOPPED, INERT = range(5)

COURSE = np.dtype(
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
        ("taken", "i8"),  # from the agenda's sorted cells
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

    agenda: Agenda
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
def _admit(course: Any, pool: Pool, ledger: Ledger, mother: int, slot: int) -> None:
    row = U(course.rows)
    ledger.id[row], ledger.parent[row] = course.born, ledger.id[mother]
    ledger.founder[row] = ledger.founder[mother]
    ledger.generation[row] = ledger.generation[mother] + 1
    ledger.birth_time[row], ledger.status[row] = course.time, RUNNING
    ledger.keys[0, row], ledger.keys[1, row] = pool.cells[slot, KEY], pool.cells[slot, KEY + 1]
    note_values(ledger.born, row, pool.anchors[slot, INHERITED - CLOCK :], course.species)
    pool.record[slot], pool.living[U(course.living)] = row, slot
    pool.place[slot] = course.living + 1
    course.rows, course.born, course.living = course.rows + 1, course.born + 1, course.living + 1


@inlined
def _retire(
    course: Any, pool: Pool, ledger: Ledger, tally: Ints, batch: Batch, slot: int, status: int
) -> None:
    row, last = U(pool.record[slot]), U(pool.living[U(course.living - 1)])
    pool.living[U(pool.place[slot] - 1)], pool.place[last] = last, pool.place[slot]
    pool.place[slot], pool.cells[slot, STATUS] = 0, FREE
    course.living -= 1
    ledger.end_time[row], ledger.status[row] = course.time, status
    tally[status] += 1
    if status == REMOVED or batch.singly:
        batch.departures[course.departed, 0], batch.departures[course.departed, 1] = slot, row
        course.departed += 1
    if status == REMOVED:
        discard_unborn(pool, slot)
    else:
        ledger.reactions[row] = int(pool.cells[slot, REACTIONS])
        note_values(ledger.ended, row, pool.cells[slot, INHERITED:], course.species)


@entry
def apply(
    courses: Records,
    pool: Pool,
    ledger: Ledger,
    tally: Ints,
    culling: Culling,
    stream: Floats,
    batch: Batch,
) -> int:
    """Apply what is due by the horizon, up to the first cell whose life is not known that far."""
    course, heap = courses[0], batch.agenda.heap
    removed: Any = np.int64(REMOVED)
    course.departed = 0
    while True:
        if np.isnan(course.next_removal):
            course.next_removal = np.inf
            if culling.interval:
                course.next_removal = (course.transfers + 1) * culling.interval / culling.per
            elif culling.washout and course.living:  # memoryless, so drawn anew at every event
                wait = exponential(stream) / (culling.washout * course.living)
                course.next_removal = course.time + wait
        time, slot, in_heap = peek(course, batch.agenda)
        divided, dropped = False, -1
        gone = not pool.place[slot]  # removed since it was queued
        if time < np.inf and (gone or time <= course.next_removal):
            status, row = int(pool.cells[slot, STATUS]), U(pool.record[slot])
            divided = status == DIVIDING and pool.daughters[slot, 0] >= 0
            if not (gone or divided or status >= DEAD):
                course.blocker = slot
                return BLOCKED
            take(course, batch.agenda, in_heap, pool, ledger)
            if gone:
                continue
            course.time = time
            _retire(course, pool, ledger, tally, batch, slot, status)
            for side in range(2 * divided):
                daughter = U(pool.daughters[slot, side])
                _admit(course, pool, ledger, row, daughter)
                course.generation = max(course.generation, ledger.generation[row] + 1)
                if pool.cells[daughter, STATUS] == REMOVED:
                    dropped = pool.daughters[slot, side]
                elif pool.cells[daughter, DUE] <= batch.horizon:
                    push(heap, course.queued, pool.cells[daughter, DUE], course.rows - 1, daughter)
                    course.queued += 1
            kept = culling.kept if course.living == culling.full else course.living
        elif course.next_removal <= batch.horizon:
            kept = course.living - 1
            if culling.interval:
                course.transfers += 1
                kept = min(course.living, culling.bottleneck)
                if culling.survival < 1.0:
                    kept = int(binomial(stream, float(course.living), culling.survival))
            if kept < course.living:
                course.time = course.next_removal
        else:
            return REACHED

        if 0 < kept < course.living:
            course.log_dilution += log_normal(course.living / kept)
        while course.living > kept or dropped >= 0:
            chosen = dropped if dropped >= 0 else pool.living[below(stream, course.living)]
            dropped = -1
            _retire(course, pool, ledger, tally, batch, U(chosen), removed)
        course.next_removal = np.nan

        full = course.living >= batch.max_cells or course.generation >= batch.generations
        full |= course.born - batch.born_before >= _births_allowed(course.living)
        if course.living == 0 or (divided and full):
            return STOPPED
        if batch.singly:
            return APPLIED_ONE
