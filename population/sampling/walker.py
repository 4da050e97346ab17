"""The compiled walk: depth first, a wave of cells at a time, with no event queue."""

from __future__ import annotations

import numpy as np

from population.sampling.cells import BITS, GENERATION, PATH, Cells
from population.sampling.tally import Tally, count_end
from protocell.common.arrays import Floats
from protocell.kernel import (
    DEAD,
    DIVIDING,
    KEY,
    PAUSED,
    RUNNING,
    STATUS,
    DaughterSlots,
    Queue,
    Step,
    U,
    advance_queue,
    as_bits,
    assign_daughters,
    divide,
    entry,
    inlined,
    stay_scalar,
)

# Why `walk` returned: the stack is empty, an array is full or the quota is met; a path is full; a
# cell on the stack has a fault.
GO_ON, TOO_DEEP, FAULTY = range(3)


@inlined
def _copy_address(source: Cells, index: int, target: Cells, place: int) -> None:
    stay_scalar()
    for column in range(target.addresses.shape[1]):
        target.addresses[U(place), U(column)] = source.addresses[U(index), U(column)]


@inlined
def _copy(source: Cells, index: int, target: Cells, place: int) -> None:
    stay_scalar()
    for field in range(target.rows.shape[1]):
        target.rows[U(place), U(field)] = source.rows[U(index), U(field)]
    _copy_address(source, index, target, place)


@inlined
def _divide(step: Step, mothers: Cells, index: int, daughters: Cells, place: int) -> bool:
    """Put a mother's daughters at `place` and after it. If that fails, she gets the fault."""
    mother = mothers.rows[U(index)]
    first, second = daughters.rows[U(place)], daughters.rows[U(place + 1)]
    divide(mother, first, second, step.rules)
    if step.birth_address and not assign_daughters(step, mother, first, second):
        return False
    generation = mothers.addresses[U(index), GENERATION]
    for side in range(2):
        _copy_address(mothers, index, daughters, place + side)
        daughters.addresses[U(place + side), GENERATION] = generation + 1
    daughters.addresses[U(place + 1), PATH + generation // BITS] |= 1 << (generation % BITS)
    return True


@entry
def divide_each(step: Step, mothers: Cells, daughters: Cells) -> None:
    for index in range(len(mothers.rows)):
        _divide(step, mothers, index, daughters, 2 * index)


@entry
def walk(
    step: Step,
    no_slots: DaughterSlots,
    queue: Queue,
    wave: Cells,
    stack: Cells,
    height: int,
    found: Cells,
    bar: int,
    tally: Tally,
    times: Floats,
    quota: int,
) -> tuple[int, int, int]:
    """Take waves of cells from the top of a stack, live their lives, and push their daughters.

    Cells that are alive at the last of the times go into `found`, unless their key_0 is above
    `bar`. It stops after about `quota` steps. It returns why, the stack's new height, and the
    number of cells found.
    """
    size, deepest = len(wave.rows), BITS * (stack.addresses.shape[1] - PATH)
    reason, kept, done = GO_ON, 0, 0
    while reason == GO_ON and done < quota and height:
        if height + size > len(stack.rows) or kept + size > len(found.rows):
            break
        count = min(height, size)
        height -= count
        for index in range(count):
            _copy(stack, height + index, wave, index)
            queue.rows[index] = index
        queue.cursor[0], queue.cursor[1] = 0, count
        # This queue has no spare rows, so no cell divides in it.
        ours = Queue(queue.rows[:count], queue[1], queue[2], queue[3], queue[4], queue[5])
        done += count + advance_queue(step, wave.rows, no_slots, ours, quota)

        for index in range(count):
            row, generation = wave.rows[index], wave.addresses[index, GENERATION]
            status = int(row[STATUS])
            if status == PAUSED:
                tally.by_status[RUNNING] += 1
                if np.int64(as_bits(row[KEY])) <= bar:
                    _copy(wave, index, found, kept)
                    kept += 1
            elif status >= DEAD:
                count_end(tally, times, row, status, generation)
            elif status == DIVIDING and _divide(step, wave, index, stack, height):
                count_end(tally, times, row, status, generation)
                height += 2
                if generation + 1 == deepest:
                    reason = max(reason, TOO_DEEP)
            else:
                _copy(wave, index, stack, height)
                height += 1
                if status != RUNNING:
                    reason = FAULTY
    return reason, height, kept
