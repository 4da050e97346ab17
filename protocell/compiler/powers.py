"""Powers of the container's count, which the step looks up instead of computing them.

A logarithm and an exponential would take nearly half of a short step. The table is filled by the
very code that it stands for, so no result changes by a bit.
"""

from __future__ import annotations

from typing import NamedTuple

from protocell.compiler.assigning import indented
from protocell.compiler.cell_graph import CellGraph
from protocell.compiler.layout import LANES, MOST_POWERS
from protocell.expressions.graph import Node
from protocell.model.scope import SIZE

_LENGTH = 1 << 15  # of a table; while any lane has a larger count, all compute their powers


class Powers(NamedTuple):
    """Lines for the start of the function `step`, and lines that come before each step."""

    first: list[str]
    each: list[str]


def tabulate_powers(cell: CellGraph, due: Node, data: list[float]) -> Powers:
    """Let `due` read its powers from lanes, and add room for their tables to `data`.

    Calling the step with no lanes fills the tables.
    """
    if cell.table or cell.groups or not cell.volume_is_moderate:
        return Powers([], [])
    count, layout = cell.state[SIZE], cell.layout
    in_lane, fill, look_up, compute, first = count.text, [], [], [], []
    powers = [node for node in cell.graph.needed_for([due]) if _is_power_of(node, count)]
    for index, node in enumerate(powers[:MOST_POWERS]):
        field, start = layout.in_lane(layout.lane_width + index), len(data) + 1
        data += [node.arguments[0].arguments[0].value or 0.0, *[0.0] * _LENGTH]
        first.append(f"exponent{index} = data[{start - 1}]")
        power = f"exp_moderate(exponent{index} * log_normal({{}}))"
        fill.append(f"data[{start} + count] = {power.format('float(count)')}")
        look_up.append(f"{field} = data[{start} + (count & {_LENGTH - 1})]")
        compute.append(f"{field} = {power.format(in_lane)}")
        node.operator, node.arguments, node.text = "input", (), field
    if not powers:
        return Powers([], [])
    first += ["if width == 0:", f"    for count in range({_LENGTH}):", indented(fill, 2)]
    each_lane = f"    for lane in range(min(width, {LANES})):"
    return Powers(
        [*first, "highest = 0"],
        [
            f"if highest < {_LENGTH}:",
            each_lane,
            indented([f"count = int64({in_lane})", "highest |= count", *look_up], 2),
            f"if highest >= {_LENGTH}:",
            each_lane,
            indented(compute, 2),
        ],
    )


def _is_power_of(node: Node, count: Node) -> bool:
    if node.operator != "exp_moderate" or node.arguments[0].operator != "*":
        return False
    exponent, logarithm = node.arguments[0].arguments
    return exponent.value is not None and logarithm.arguments == (count,)
