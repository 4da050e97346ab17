"""Runs the generated step. Cells queue for SIMD lanes, and the next enters as each finishes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints, Records, Slots
from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DIVIDING,
    DUE,
    FREE,
    INHERITED,
    INVALID,
    LANES,
    PAUSED,
    REACTIONS,
    REMOVED,
    RUNNING,
    STATUS,
    TURNS,
    U,
)
from protocell.kernel.division import assign_at_birth, divide
from protocell.kernel.intrinsics import call_step, prefetch, prefetch_row, stay_scalar

# A burst is the steps taken between two checks for lanes that have finished. A tabulated step gets
# long ones, as it refreshes its sums at each burst, and spends no time on a finished lane.
_SHORTEST_BURST, _LONGEST_BURST, _TABLE_BURST = 4, 32, 64
_PREFETCH_DISTANCE = 8  # how far down the queue rows are fetched from memory
_VECTOR = 8  # the widest SIMD register, in doubles


class Step(NamedTuple):
    """A compiled step and its data.

    Attributes
    ----------
    address, birth_address : int
        Where its machine code lies, and that of the assignments at birth (0 if there are none).
    data : array
        The tables of a large network, then the model's constants.
    rules : array
        The table from `division_table`.
    budget : int
        The most random draws that a life may use.
    scratch : int
        The doubles of working memory that each lane of a tabulated step needs.
    stride : int
        How far apart a lane's fields lie. If it is 1, there is a single lane.
    """

    address: int
    birth_address: int
    data: Floats
    rules: Records
    budget: int
    scratch: int
    stride: int


class DaughterSlots(NamedTuple):
    """Where to record divisions that are computed ahead of the scheduler.

    Attributes
    ----------
    daughters : array
        For each row of cells, the rows of its two daughters, or -1.
    restart_points : array
        For each row, a state from which it can be replayed: its fields from CLOCK on. They are
        saved at birth, and whenever the cell enters a lane with its clock before `present`.
    present : float
        The time that the population has reached.
    one_line : bool
        Whether one daughter of each pair, by a fair coin, is marked REMOVED and not grown.
    """

    daughters: Slots
    restart_points: Floats
    present: float
    one_line: bool


class Queue(NamedTuple):
    """A share of the work, for one thread.

    Attributes
    ----------
    rows, cursor : array
        From cursor[0] to cursor[1], the rows to advance. Rows after those are free for daughters,
        which join the queue.
    horizons : array
        How far to advance each row of cells. The last one holds for all later rows.
    lanes, row_in_lane, ended_lanes : array
        Working memory: the lane buffer, the row in each lane, and the lanes that have finished.
    """

    rows: Slots
    cursor: Ints
    horizons: Floats
    lanes: Floats
    row_in_lane: Ints
    ended_lanes: Ints


# The fixed fields have a loop of their own, which the compiler unrolls.
@inlined
def load_lane(lanes: Floats, stride: int, lane: int, row: Floats, horizon: float) -> None:
    stay_scalar()
    lanes[U(BORN * stride + lane)] = row[BORN]
    lanes[U(STATUS * stride + lane)] = DIVIDING if row[STATUS] == DIVIDING else RUNNING
    for field in range(CLOCK, INHERITED):
        lanes[U(field * stride + lane)] = row[field]
    for field in range(INHERITED, len(row)):
        lanes[U(field * stride + lane)] = row[U(field)]
    lanes[U(len(row) * stride + lane)] = horizon


@inlined
def store_lane(lanes: Floats, stride: int, lane: int, row: Floats) -> None:
    stay_scalar()
    for field in range(STATUS, INHERITED):
        row[field] = lanes[U(field * stride + lane)]
    for field in range(INHERITED, len(row)):
        row[U(field)] = lanes[U(field * stride + lane)]
    row[DUE] = row[DUE] if row[STATUS] == PAUSED else row[CLOCK]


@inlined
def set_restart_point(cells: Floats, restart_points: Floats, row: int) -> None:
    stay_scalar()
    for field in range(CLOCK, INHERITED):
        restart_points[row, field - CLOCK] = cells[row, field]
    for field in range(INHERITED, cells.shape[1]):
        restart_points[row, U(field - CLOCK)] = cells[row, U(field)]


@inlined
def record_birth(
    cells: Floats, daughter_slots: DaughterSlots, mother: int, side: int, row: int, is_dropped: bool
) -> None:
    daughter_slots.daughters[mother, side], daughter_slots.daughters[row, 0] = row, -1
    set_restart_point(cells, daughter_slots.restart_points, row)
    if daughter_slots.one_line and is_dropped:
        cells[row, STATUS] = REMOVED


@helper
def assign_daughters(step: Step, mother: Floats, first: Floats, second: Floats) -> bool:
    """Make the assignments at birth. If one fails, the mother takes the fault and does not divide.

    A run file holds each cell's state after those assignments, so could not replay such a daughter.
    """
    for daughter in (first, second):
        assign_at_birth(daughter, step.birth_address, step.data, np.int64(0))
        if daughter[-2]:  # FAULT, and then FAULT_VALUE
            mother[STATUS], mother[-2], mother[-1] = INVALID, daughter[-2], daughter[-1]
            first[STATUS] = second[STATUS] = FREE
            return False
    return True


@inlined
def _prefetch_ahead(
    cells: Floats, daughter_slots: DaughterSlots, rows: Slots, position: int
) -> None:
    """Start fetching the row that lies some way after a place in the queue."""
    if position + _PREFETCH_DISTANCE < len(rows):
        row = rows[U(position + _PREFETCH_DISTANCE)]
        prefetch_row(cells, row)
        prefetch_row(daughter_slots.restart_points, row)
        prefetch(daughter_slots.daughters, 2 * row)


@entry
def advance_queue(
    step: Step, cells: Floats, daughter_slots: DaughterSlots, queue: Queue, quota: int
) -> int:
    """Advance queued cells until none is left or `quota` lane steps are done; return how many.

    Unfinished cells go back to the head of the queue.
    """
    rows, cursor, horizons, lanes, row_in_lane, ended_lanes = queue
    head, tail, stride = cursor[0], cursor[1], step.stride
    most_lanes = 1 if stride == 1 else LANES
    width: Any = np.int64(0)  # a plain 0 would make numba compile each helper twice
    done, burst = width, 2 * _SHORTEST_BURST
    while True:
        ended = 0
        for lane in range(width):  # with no branch, as no processor could predict one
            ended_lanes[U(ended)] = lane
            ended += (lanes[U(STATUS * stride + lane)] != RUNNING) | (done >= quota)
        for index in range(ended):
            lane = ended_lanes[index]
            row = U(row_in_lane[U(lane)])
            store_lane(lanes, stride, lane, cells[row])
            if cells[row, STATUS] == RUNNING:
                head -= 1
                rows[head] = row
            elif cells[row, STATUS] == DIVIDING and tail + 2 <= len(rows):
                first, second = cells[U(rows[tail])], cells[U(rows[tail + 1])]
                coin = divide(cells[row], first, second, step.rules)
                if step.birth_address and not assign_daughters(step, cells[row], first, second):
                    continue
                for side in range(2):
                    record_birth(cells, daughter_slots, row, side, U(rows[tail]), coin == side)
                    _prefetch_ahead(cells, daughter_slots, rows, tail)
                    tail += 1

        filled = 0
        while head < tail and done < quota and (filled < ended or width < most_lanes):
            row = U(rows[U(head)])
            head += 1
            _prefetch_ahead(cells, daughter_slots, rows, head)
            if cells[row, STATUS] < REMOVED or cells[row, STATUS] == DIVIDING:
                if cells[row, CLOCK] < daughter_slots.present:
                    set_restart_point(cells, daughter_slots.restart_points, row)
                lane = ended_lanes[U(filled)] if filled < ended else width
                load_lane(lanes, stride, lane, cells[row], horizons[min(row, U(len(horizons) - 1))])
                row_in_lane[U(lane)], width, filled = row, max(width, lane + 1), filled + 1
        for index in range(ended - 1, filled - 1, -1):  # keep the busy lanes together
            width -= 1
            row_in_lane[ended_lanes[index]] = row_in_lane[width]
            for field in range(cells.shape[1] + 1):
                lanes[field * stride + ended_lanes[index]] = lanes[field * stride + width]
        if width == 0:
            cursor[0], cursor[1] = head, tail
            return int(done)

        if stride == 1:  # such a step returns as soon as its cell has finished
            call_step(step.address, lanes, step.data, 1, quota - done, step.budget)
            done += int(lanes[TURNS])
            continue
        # A finished lane idles for half a burst on average, and a check costs about half a step.
        # The total is least when the share of lanes that finish in a burst is 1 / burst.
        burst += 1 if ended * burst < width else -1
        burst = _TABLE_BURST if step.scratch else min(max(burst, _SHORTEST_BURST), _LONGEST_BURST)
        # Pad to whole SIMD registers, which are quicker than a scalar remainder. The extra lanes
        # are never read. One or two cells are quicker without padding.
        padded = width if width <= 2 or step.scratch else -(-width // _VECTOR) * _VECTOR
        call_step(step.address, lanes, step.data, padded, burst, step.budget)
        done += padded * burst


@inlined
def trace_lane(
    step: Step, row: Floats, horizon: float, lanes: Floats, history: Floats, watched: int
) -> int:
    """Advance one cell a step at a time, and record its state after each reaction or event.

    Each row of `history` gets a copy of the cell's row. A step is left out if it fires no reaction
    and changes none of the first `watched` inherited fields. Returns the number of rows filled. The
    cell is still RUNNING if `history` is full, or if about a million steps have passed.
    """
    filled, stride = 0, step.stride
    load_lane(lanes, stride, 0, row, horizon)
    for _ in range(1 << 20):
        call_step(step.address, lanes, step.data, 1, 1, step.budget)
        changed = lanes[REACTIONS * stride] != row[REACTIONS]
        for field in range(INHERITED, INHERITED + watched):
            changed |= lanes[field * stride] != row[field]
        store_lane(lanes, stride, 0, row)
        if changed:
            store_lane(lanes, stride, 0, history[filled])
            filled += 1
        if row[STATUS] != RUNNING or filled == len(history):
            break
    return filled


@entry
def trace(
    step: Step, row: Floats, horizon: float, lanes: Floats, history: Floats, watched: int
) -> int:
    return trace_lane(step, row, horizon, lanes, history, watched)
