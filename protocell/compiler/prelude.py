"""Values that are found for all lanes before each step: the exponential draw, and powers.

A processor overlaps the turns of several short loops better than those of one long one. Powers of
the container's count are looked up, as computing them would take nearly half of a short step. Their
tables are filled by the very code that they stand for, so no result changes by a bit.
"""

from __future__ import annotations

from typing import NamedTuple

from protocell.compiler.assigning import indented
from protocell.compiler.cell_graph import CellGraph
from protocell.compiler.layout import LANES, PRELUDE_FIELDS, STREAM
from protocell.expressions.graph import Node
from protocell.model.scope import SIZE

_LENGTH = 1 << 15  # of a table; while any lane has a larger count, all compute their powers
EACH_LANE = f"for lane in range(min(width, {LANES})):"


class Prelude(NamedTuple):
    """Lines for the start of the function `step`, and lines that come before each step."""

    first: list[str]
    each: list[str]


def split_off_prelude(cell: CellGraph, draw: Node, due: Node, data: list[float]) -> Prelude:
    """Let the graph read `draw`, and the powers that `due` needs, from lanes.

    It adds room for the tables to `data`. Calling the step with no lanes fills them.
    """
    if cell.table or cell.groups:
        return Prelude([], [])
    field, *others = (cell.locate(cell.layout.lane_width + at) for at in range(PRELUDE_FIELDS))
    words = ", ".join(f"as_bits({cell.locate(STREAM + word)})" for word in range(4))
    drawing = [EACH_LANE, f"    {field} = -log_normal(to_uniform(sfc64({words})[0]))"]
    _read_from(draw, field)
    nodes = cell.graph.needed_for([due]) if cell.volume_is_moderate else []
    powers = [node for node in nodes if _is_power_of(node, cell.state[SIZE])]
    if not powers:
        return Prelude([], drawing)
    first, each = _looked_up(cell.state[SIZE].text, list(zip(powers, others, strict=False)), data)
    return Prelude(first, each + drawing)


def _looked_up(count: str, powers: list[tuple[Node, str]], data: list[float]) -> Prelude:
    first, fill, look_up, compute = [], [], [], []
    for index, (node, field) in enumerate(powers):
        first.append(f"exponent{index} = data[{len(data)}]")
        power, start = f"exp_moderate(exponent{index} * log_normal({{}}))", len(data) + 1
        data += [node.arguments[0].arguments[0].value or 0.0, *[0.0] * _LENGTH]
        fill.append(f"data[{start} + count] = {power.format('float(count)')}")
        look_up.append(f"{field} = data[{start} + (count & {_LENGTH - 1})]")
        compute.append(f"{field} = {power.format(count)}")
        _read_from(node, field)
    first += ["if width == 0:", f"    for count in range({_LENGTH}):", indented(fill, 2)]
    return Prelude(
        [*first, "highest = 0"],
        [
            f"if highest < {_LENGTH}:",
            f"    {EACH_LANE}",
            indented([f"count = int64({count})", "highest |= count", *look_up], 2),
            f"if highest >= {_LENGTH}:",
            f"    {EACH_LANE}",
            indented(compute, 2),
        ],
    )


def _read_from(node: Node, field: str) -> None:
    node.operator, node.arguments, node.text = "input", (), field


def _is_power_of(node: Node, count: Node) -> bool:
    if node.operator != "exp_moderate" or node.arguments[0].operator != "*":
        return False
    exponent, logarithm = node.arguments[0].arguments
    return exponent.value is not None and logarithm.arguments == (count,)
