"""One meeting of two cells: picking them, deciding it, and recording what it changed."""

from __future__ import annotations

from typing import Any

import numpy as np

from population.engine.active_cells import ActiveCells
from population.engine.history import History
from population.engine.outside import Outside, copy_row, look_at, put_back
from protocell.common.arrays import Floats, Records
from protocell.kernel import (
    CLOCK,
    INHERITED,
    KEY,
    MEET,
    as_float,
    call_step,
    divide,
    draw,
    helper,
    inlined,
    interrupt,
    is_shared_out,
    random_index,
    show_refresh,
    uniform,
)
from protocell.model.dynamics import Dynamics

ENCOUNTER = np.dtype([("rate", "f8"), ("outcome", "i8")])  # `rate` includes all earlier ones
SET, MIX, FUSE = range(3)
NO_EFFECT, FAULTY = -1, -2
_COIN = 4  # after two rows and a stream, as `generate_outside` has it


def encounter_table(dynamics: Dynamics) -> Records:
    rules = dynamics.encounters
    table = np.zeros(len(rules), ENCOUNTER)
    table["rate"] = np.cumsum([rule.rate for rule in rules])
    table["outcome"] = [{None: SET, "mix": MIX, "fuse": FUSE}[rule.outcome] for rule in rules]
    return table


def working_memory(width: int) -> Floats:
    """Rows for the two cells; their stream and coin; the two as they were; and three for a mix."""
    return np.zeros((8, width))


@helper
def _mix(pair: Floats, rules: Records, volume: int) -> None:
    """Pool the two rows into a mother, divide her, and give them what her daughters got."""
    first, second, stream = pair[0], pair[1], pair[2]
    mother, left, right = pair[5], pair[6], pair[7]
    copy_row(first, mother)
    for field in range(INHERITED, len(first)):
        mother[field] += second[field] if is_shared_out(rules, field) else 0.0
    if volume:
        mother[rules[volume].source] = first[volume] + second[volume]
    mother[KEY], mother[KEY + 1] = as_float(draw(stream)), as_float(draw(stream))
    divide(mother, left, right, rules)
    for field in range(INHERITED, len(first)):
        if is_shared_out(rules, field) or field == volume:
            first[field], second[field] = left[field], right[field]


@inlined
def _record_changes(
    counters: Any, changes: Records, cell: int, encounter: int, before: Floats, after: Floats
) -> bool:
    """Add the fields that differ to the script, and return whether any does."""
    count = counters.changes
    for field in range(INHERITED, len(after) - 2):  # FAULT and FAULT_VALUE end the row
        if after[field] != before[field]:
            change = changes[counters.changes]
            change.time, change.cell, change.refresh = counters.time, cell, counters.refreshes - 1
            change.value, change.name = after[field], field - INHERITED
            change.encounter, change.is_last = encounter, 0
            counters.changes += 1
    if counters.changes > count:
        changes[counters.changes - 1].is_last = 1
    return bool(counters.changes > count)


@helper
def meet(
    counters: Any, active: ActiveCells, history: History, outside: Outside, stream: Floats
) -> tuple[int, Any, Any]:
    """Let two random cells meet at `counters.time`, and return the outcome and their slots.

    If it is FAULTY, the stream is as it was, and the working memory starts with the first cell.
    """
    stepper, pair, time = outside.cell, outside.pair, counters.time
    own, is_bracketed = pair[2], outside.ledger.period[0].is_bracketed
    copy_row(stream, own)
    one, another = random_index(own, counters.living), random_index(own, counters.living - 1)
    slots = np.int64(active.living[one]), np.int64(active.living[another + (another >= one)])
    point, kind = uniform(own) * outside.encounters[-1].rate, 0
    while kind + 1 < len(outside.encounters) and point >= outside.encounters[kind].rate:
        kind += 1
    own[_COIN] = uniform(own)
    for side in range(2):
        row = pair[side]
        look_at(stepper, active, slots[side], time, is_bracketed, row)
        # Its next meeting need then replay it from here only.
        copy_row(row[CLOCK:], active.restart_points[slots[side]])
        if is_bracketed:
            show_refresh(stepper, outside.refreshes, counters.refreshes - 1, row)
        interrupt(stepper, row, time)
        copy_row(row, pair[3 + side])

    first, second, outcome = pair[0], pair[1], outside.encounters[kind].outcome
    call_step(stepper.outside, pair, stepper.outside_data, MEET + kind, 0, 0)
    if first[-2]:
        return FAULTY, slots[0], slots[1]
    first[-1] = 0.0
    if own[_COIN] and outcome == MIX:
        _mix(pair, stepper.step.rules, outside.volume)
    copy_row(own[:_COIN], stream)
    if not own[_COIN]:
        return NO_EFFECT, slots[0], slots[1]
    for field in range(INHERITED, len(first) * (outcome == FUSE)):
        is_count = field < INHERITED + counters.species or is_shared_out(stepper.step.rules, field)
        first[field] += second[field] if is_count or field == outside.volume else 0.0

    ids = history.id[active.record[slots[0]]], history.id[active.record[slots[1]]]
    meeting = outside.meetings[counters.meetings]
    meeting.time, meeting.cell, meeting.other, meeting.encounter = time, ids[0], ids[1], kind
    counters.meetings += 1
    for side in range(2):
        before, after = pair[3 + side], pair[side]
        is_changed = _record_changes(counters, outside.changes, ids[side], kind, before, after)
        if is_changed or (side and outcome == FUSE):
            put_back(active, slots[side], after)
    return outcome, slots[0], slots[1]
