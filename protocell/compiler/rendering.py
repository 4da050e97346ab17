"""Printing a graph of operations as straight-line source.

Only made-up identifiers and the reprs of floats are ever printed, never a user's text.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from protocell.expressions.draws import DRAWS
from protocell.expressions.graph import Graph, Node

_TEMPLATES = {
    **{operator: f"({{}} {operator} {{}})" for operator in ("+", "-", "*", "/", "<", "<=", "==")},
    **{name: f"{name}({{}})" for name in ("exp", "log", "sqrt", "abs", "floor")},
    **{name: f"{name}({{}})" for name in ("sin", "cos", "tanh", "log_normal", "exp_moderate")},
    **{name: f"draw_{name}(stream{', {}' * len(draw.parameters)})" for name, draw in DRAWS.items()},
    "^": "power({}, {})",
    "neg": "(-{})",
    "and": "({} & {})",
    "or": "({} | {})",
    "not": "({} ^ True)",
    "if": "select({}, {}, {})",
}
_LONGEST_INLINE = 48


class Code(NamedTuple):
    """Lines of source, and the positions in the step's data of the constants that they read."""

    lines: list[str]
    constants: range

    @property
    def loads(self) -> list[str]:
        """The lines that give each constant its name."""
        return [f"k{index} = data[{index}]" for index in self.constants]


def render(graph: Graph, outputs: Mapping[str, Node], data: list[float]) -> Code:
    """Return code that assigns the outputs, and add the constants that it reads to `data`."""
    outputs = {to: n if to.isidentifier() else graph.as_real(n) for to, n in outputs.items()}
    uses = Counter(outputs.values())
    for node in reversed(graph.nodes):
        if uses[node]:
            uses.update(node.arguments)

    lines: list[str] = []
    first_constant = len(data)
    texts: dict[Node, str] = {}
    for node in filter(uses.__getitem__, graph.nodes):
        if node.value is not None:
            texts[node] = f"k{len(data)}" if node.operator == "data" else repr(node.value)
            data += [node.value] * (node.operator == "data")
            continue
        text = (node.text or _TEMPLATES[node.operator]).format(*map(texts.get, node.arguments))
        shared = uses[node] > 1 and not text.isidentifier()
        if node.label or shared or len(text) > _LONGEST_INLINE:
            texts[node] = node.label or f"_{len(lines)}"
            lines.append(f"{texts[node]} = {_without_brackets(text)}")
        else:
            texts[node] = text
    lines += [
        f"{to} = {_without_brackets(texts[n])}" for to, n in outputs.items() if to != texts[n]
    ]
    return Code(lines, range(first_constant, len(data)))


def _without_brackets(text: str) -> str:
    return text[1:-1] if text.startswith("(") else text
