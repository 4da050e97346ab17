"""Kernel rows for the living cells, and for daughters computed ahead of their birth."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints, Slots
from protocell.kernel import (
    CLOCK,
    DIVIDING,
    DUE,
    FREE,
    OVER_BUDGET,
    PAUSED,
    RUNNING,
    STATUS,
    entry,
    inlined,
)


class Pool(NamedTuple):
    """Arrays indexed by slot, but for `living`.

    Attributes
    ----------
    cells : array
        Each cell as far as it has been computed, which may be past the population's time.
    restart_points : array
        Its changing state at a moment that is not past that time, from which to replay it.
    daughters : array
        Their slots, once its division is computed; otherwise -1.
    record : array
        Its row in the ledger, once it is born.
    place : array
        1 + its index in `living` while it lives; otherwise 0.
    living : array
        The slots of the living cells, in the order from which random picks are made.
    """

    cells: Floats
    restart_points: Floats
    daughters: Slots
    record: Ints
    place: Slots
    living: Slots


def empty_pool(width: int) -> Pool:
    pairs, slots = np.zeros((0, 2), np.int32), np.zeros(0, np.int32)
    return Pool(
        np.zeros((0, width)),
        np.zeros((0, width - CLOCK)),
        pairs,
        np.zeros(0, np.int64),
        slots,
        slots,
    )


def rewound(pool: Pool, slots: Slots | Ints, times: Floats | float) -> tuple[Floats, Slots]:
    """Copies of cells, and which of them are wound back to their restart_points.

    The rest are waiting between two steps at the given times, and so need no replay.
    """
    rows = pool.cells.take(slots, axis=0)
    waiting = (rows[:, STATUS] == PAUSED) & (rows[:, CLOCK] <= times) & (times < rows[:, DUE])
    wound = np.flatnonzero(~waiting)
    rows[wound, CLOCK:], rows[wound, STATUS] = (
        pool.restart_points.take(slots[wound], axis=0),
        RUNNING,
    )
    return rows, wound.astype(np.int32)


@entry
def survey(pool: Pool, horizon: float, work: Slots, spare: Slots) -> tuple[int, int, int]:
    """List the cells that need computing before the horizon, and free slots for their daughters.

    It looks at the first len(work) slots. Returns the lengths of the two lists, and the slot
    after the last that is in use or spare.
    """
    working = found = top = 0
    for slot in range(len(work)):
        status = pool.cells[slot, STATUS]
        if status != FREE:
            top = slot + 1
            work[working] = slot
            unknown = status <= OVER_BUDGET or (status == DIVIDING and pool.daughters[slot, 0] < 0)
            working += unknown & (pool.cells[slot, DUE] <= horizon)
        elif found < len(spare):
            spare[found] = slot
            found, top = found + 1, slot + 1
    return working, found, top


@inlined
def discard_unborn(pool: Pool, mother: int) -> None:
    """Free the descendants that were computed for a cell that will now never divide."""
    pool.record[mother] = -1  # while they are freed, `record` links the cells still to visit
    slot: Any = np.int64(mother)
    while slot >= 0:
        following = pool.record[slot]
        if pool.daughters[slot, 0] >= 0:
            for side in range(2):
                daughter = pool.daughters[slot, side]
                pool.cells[daughter, STATUS] = FREE
                pool.record[daughter], following = following, daughter
        slot = following
