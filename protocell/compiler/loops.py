"""The loops around the body of a step, which take it over the lanes again and again."""

from __future__ import annotations

from protocell.compiler.assigning import indented
from protocell.compiler.cell_graph import CellGraph, Tables
from protocell.compiler.layout import (
    DRAWS,
    DUE,
    PAUSED,
    RUNNING,
    STATUS,
    TO_ASSIGN,
    TURNS,
    WINDOW,
)
from protocell.compiler.prelude import EACH_LANE, Prelude
from protocell.compiler.rendering import Code

_MOST_SHORT_LINES = 64


def in_loops(
    cell: CellGraph, tables: Tables, body: Code, assign: str, prelude: Prelude, has_memory: bool
) -> str:
    """The source of the function `step`, after that of the function `assign` if there is one.

    `has_memory` says that each step reads the status that the one before it wrote.
    """
    imports, given, results = "", "lanes, lane", "status, due"
    if cell.table:
        module = "leaping" if cell.table.leaps else "rejection"
        imports = f"from protocell.kernel.{module} import *\n\n\n"
        given, results = "lanes, data", "status, due, taken, start, point, s0, s1, s3"
    elif cell.groups:
        given, results = "lanes, lane, scratch", "status, due, taken, group, share"
    take_one = f"take_one({given}, budget, zero{''.join(f', k{at}' for at in body.constants)})"
    one = [f"{results} = {take_one}", f"{cell.locate(STATUS)}, {cell.locate(DUE)} = status, due"]

    if cell.table:
        loops = _single_lane(cell, one, bool(assign))
    elif cell.groups:
        loops = _lane_by_lane(cell, tables, one, bool(assign))
    elif has_memory or (len(body.lines) > _MOST_SHORT_LINES and not cell.dynamics.shared):
        loops = ["for _ in range(steps):", _in([*prelude.each, *_all_lanes(cell, one, assign)])]
    else:
        # Only the last step's status is read, and leaving it out of the others saves a tenth of a
        # short step. A long one would gain less, and take much longer to compile. But with a
        # medium, finding the status costs as much as all the rest.
        last, others = (prelude.each + _all_lanes(cell, x, assign) for x in (one, [take_one]))
        loops = ["for _ in range(steps - 1):", _in(others), *last]
    return (
        f"{imports}{assign}@straight_line\ndef {take_one}:\n"
        f"{_in([*body.lines, f'return {results}'])}\n\n\n"
        "def step(lanes, data, width, steps, budget):\n"
        f"{_in(['zero = uint64(budget >> 63)', *body.loads, *prelude.first, *loops])}\n"
    )


def _in(lines: list[str]) -> str:
    return indented(lines, 1)


def _all_lanes(cell: CellGraph, body: list[str], assign: str) -> list[str]:
    """One step in every lane, in a loop that LLVM vectorises; then their assignments."""
    loop = [EACH_LANE, _in(body)]
    if not assign:
        return loop
    # `waiting` has a bit for each lane with assignments to make, so that no other lane is visited.
    return [
        "waiting = uint64(0)",
        *loop,
        f"    waiting |= uint64({cell.locate(TO_ASSIGN)} != 0.0) << uint64(lane)",
        "while waiting:",
        "    below = waiting - uint64(1)",
        "    assign(lanes, count_ones(below & ~waiting), data)",
        "    waiting &= below",
    ]


def _lane_by_lane(cell: CellGraph, tables: Tables, body: list[str], assigns: bool) -> list[str]:
    """Each cell takes all its steps in a row, while its trees of sums are in the cache."""
    step = [
        *body,
        *[f"if {cell.locate(TO_ASSIGN)} != 0.0:", "    assign(lanes, lane, data)"] * assigns,
        "if group >= 0.0:",
        "    fire(lanes, lane, scratch, data, int64(group), share)",
        "elif taken:",
        "    refresh(lanes, lane, scratch, data)",
        "else:",
        "    break",
    ]
    return [
        "for lane in range(width):",
        f"    scratch = {cell.layout.lane_size} + {tables.scratch} * lane",
        "    refresh(lanes, lane, scratch, data)",
        "    for _ in range(steps):",
        indented(step, 2),
    ]


def _single_lane(cell: CellGraph, body: list[str], assigns: bool) -> list[str]:
    """One cell, whose laws are in a table, takes steps until it has finished."""
    field, key = cell.locate, "as_bits(s0), as_bits(s1)"
    prepare = f"prepare(lanes, data, {'IN_BRACKETS' if cell.brackets else 'AS_SEEN'})"
    # A candidate that is turned down does not count towards max_events.
    rejected = [f"{field(DRAWS)} = s3"]
    if cell.table and cell.table.leaps:
        rejected = ["if not has_leapt:", _in(rejected)]
        body = [
            *body,
            f"if status == {PAUSED}:",
            f"    pause(lanes, data, {key})",
            f"has_leapt = taken != 0.0 and leap(lanes, data, start, due, {key})",
        ]
    if WINDOW in cell.fields:
        rejected.append(f"{field(cell.fields[WINDOW])} *= 0.5")
    assigning = ["assign(lanes, 0, data)", f"{field(TO_ASSIGN)} = 0.0", prepare]
    step = [
        *body,
        "turns += 1",
        "if point < inf and not fire(lanes, data, point):",
        _in(rejected),
        *[f"if {field(TO_ASSIGN)} != 0.0:", _in(assigning)] * assigns,
        f"if {field(STATUS)} != {RUNNING}:",
        "    break",
    ]
    return [prepare, "turns = 0", "while turns < steps:", _in(step), f"{field(TURNS)} = turns"]
