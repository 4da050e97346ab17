"""The passes over all the cells that a renewal of the medium makes."""

from __future__ import annotations

import numpy as np

from population.engine.active_cells import ActiveCells, is_current, restart
from protocell.common.arrays import Floats, Slots
from protocell.kernel import (
    CLOCK,
    FREE,
    RATES,
    STATUS,
    Stepper,
    call_step,
    entry,
    interrupt,
    prefetch_row,
    set_restart_point,
    show_refresh,
)

_AHEAD = 8  # how far down the list of cells rows are prefetched


@entry
def rewind(active: ActiveCells, time: float, restarted: Slots) -> int:
    """Undo what was computed past this time in the first len(restarted) slots.

    Lists the cells that were set back to their restart points, and returns how many there are.
    """
    count = 0
    for slot in range(len(restarted)):
        active.daughters[slot, 0] = -1
        if not active.position[slot]:
            active.cells[slot, STATUS] = FREE
        elif not is_current(active.cells[slot], time):
            restart(active, slot, active.cells[slot])
            restarted[count], count = slot, count + 1
    return count


@entry
def sum_given(active: ActiveCells, top: int, first: int, given: Floats) -> None:
    """Add up what the living cells have given to the medium. Whole numbers sum in any order."""
    for slot in range(top):
        for index in range(len(given) * (active.position[slot] > 0)):
            given[index] += active.cells[slot, first + index]


@entry
def sum_rates(
    stepper: Stepper,
    cells: Floats,
    living: Slots,
    counts: Floats,
    time: float,
    padded: Floats,
    rates: Floats,
) -> None:
    """Fill `rates` for `Vessel.plan`. The order of `living` decides how the sums are rounded."""
    width, shared = cells.shape[1], stepper.shared
    for position in range(len(living)):
        prefetch_row(cells, living[min(position + _AHEAD, len(living) - 1)])
        for field in range(width):
            padded[field] = cells[living[position], field]
        for index in range(shared):
            padded[stepper.seen + index] = counts[index]
        padded[CLOCK] = time
        call_step(stepper.outside, padded, stepper.outside_data, RATES, 0, 0)
        for index in range(2 * shared + 1):
            # The step will report a law that is not valid. Here it counts as 0.
            rate = padded[width + index]
            padded[width + index] = rate if 0.0 < rate < np.inf else 0.0
            rates[index] += padded[width + index]
        for index in range(shared):
            busiest = max(padded[width + index], padded[width + shared + index])
            rates[2 * shared + 1 + index] = max(rates[2 * shared + 1 + index], busiest)


@entry
def renew_cells(stepper: Stepper, active: ActiveCells, top: int, refreshes: Floats) -> None:
    """Interrupt the living cells, and show them the last of `refreshes`."""
    for slot in range(top):
        if active.position[slot]:
            row = active.cells[slot]
            interrupt(stepper, row, refreshes[-1, 0])
            show_refresh(stepper, refreshes, len(refreshes) - 1, row)
            for index in range(stepper.shared):
                row[stepper.given + index] = 0.0
            set_restart_point(active.cells, active.restart_points, slot)
