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


class ActiveCells(NamedTuple):
    """The cells that are being simulated. Each array but `living` has an entry for each slot.

    Attributes
    ----------
    cells : array
        Each cell as far as it has been computed, which may be past the population's time.
    restart_points : array
        Its fields from CLOCK on, at or before the population's time. Replay starts from these.
    daughters : array
        The slots of its daughters, once its division is computed; otherwise -1.
    record : array
        The index of its record in the history, once it is born.
    position : array
        1 + its index in `living` while it lives; otherwise 0.
    living : array
        The slots of the living cells, in the order from which random picks are made.
    """

    cells: Floats
    restart_points: Floats
    daughters: Slots
    record: Ints
    position: Slots
    living: Slots


def no_active_cells(width: int) -> ActiveCells:
    cells, restart_points = np.zeros((0, width)), np.zeros((0, width - CLOCK))
    daughters, slots = np.zeros((0, 2), np.int32), np.zeros(0, np.int32)
    return ActiveCells(cells, restart_points, daughters, np.zeros(0, np.int64), slots, slots)


def copy_for_replay(
    active: ActiveCells, slots: Slots | Ints, times: Floats | float
) -> tuple[Floats, Slots]:
    """Return copies of cells, and the indices of those that were set back to a restart point.

    Those must be advanced to the given times. The rest are between two steps then, or have ended.
    """
    rows = active.cells.take(slots, axis=0)
    waits = (rows[:, STATUS] == PAUSED) & (times < rows[:, DUE])
    restarted = np.flatnonzero(
        ~((waits | (rows[:, STATUS] >= DIVIDING)) & (rows[:, CLOCK] <= times))
    )
    rows[restarted, CLOCK:] = active.restart_points.take(slots[restarted], axis=0)
    rows[restarted, STATUS] = RUNNING
    return rows, restarted.astype(np.int32)


@inlined
def is_current(row: Floats, time: float) -> Any:
    """Whether `copy_for_replay` would take a row as it is."""
    waits = (row[STATUS] == PAUSED) & (time < row[DUE])
    return (waits | (row[STATUS] >= DIVIDING)) & (row[CLOCK] <= time)


@inlined
def restart(active: ActiveCells, slot: Any, row: Floats) -> None:
    """Set a cell's row, or a copy of it, back to its restart point."""
    for field in range(CLOCK, len(row)):
        row[field] = active.restart_points[slot, field - CLOCK]
    row[STATUS] = RUNNING


@entry
def list_work(
    active: ActiveCells, horizon: float, work: Slots, spare: Slots
) -> tuple[int, int, int]:
    """List the cells that need computing before the horizon, and free slots for their daughters.

    It looks at the first len(work) slots. Returns the lengths of the two lists, and the slot
    after the last that is in use or spare.
    """
    listed = spares = top = 0
    for slot in range(len(work)):
        status = active.cells[slot, STATUS]
        if status != FREE:
            top = slot + 1
            work[listed] = slot
            pending = status <= OVER_BUDGET or (
                status == DIVIDING and active.daughters[slot, 0] < 0
            )
            listed += pending & (active.cells[slot, DUE] <= horizon)
        elif spares < len(spare):
            spare[spares] = slot
            spares, top = spares + 1, slot + 1
    return listed, spares, top


@inlined
def discard_unborn(active: ActiveCells, mother: int) -> None:
    """Free the descendants that were computed for a cell that will now never divide."""
    active.record[mother] = -1  # while they are freed, `record` links the cells still to visit
    slot: Any = np.int64(mother)
    while slot >= 0:
        following = active.record[slot]
        if active.daughters[slot, 0] >= 0:
            for side in range(2):
                daughter = active.daughters[slot, side]
                active.cells[daughter, STATUS] = FREE
                active.record[daughter], following = following, daughter
        slot = following
