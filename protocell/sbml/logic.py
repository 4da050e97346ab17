"""Whether the pieces of a piecewise formula cover every case."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from protocell.expressions.expression import LOGIC, PRIMITIVES, Expression

_MOST_COMPARISONS = 12
_ROWS = np.arange(2**_MOST_COMPARISONS)


def exhaustive(conditions: Iterable[Expression]) -> bool:
    """True if one condition holds however their comparisons turn out, as in x < a or x >= a."""
    table = _TruthTable()
    columns = [table.column(condition.fold(table, table.node)) for condition in conditions]
    return len(table.free) <= _MOST_COMPARISONS and bool(np.any(columns, axis=0).all())


class _TruthTable:
    """An algebra that builds a truth table. Equal subexpressions get the same node number."""

    def __init__(self) -> None:
        self._nodes: dict[object, int] = {}
        self._columns: dict[int, NDArray[np.bool_]] = {}
        self.free: dict[int, int] = {}  # the bit of a row that gives each comparison's truth

    def node(self, key: object) -> int:
        return self._nodes.setdefault(key, len(self._nodes))

    def column(self, node: int) -> NDArray[np.bool_]:
        if node not in self._columns:
            bit = min(self.free.setdefault(node, len(self.free)), _MOST_COMPARISONS)
            self._columns[node] = (_ROWS >> bit & 1).astype(bool)
        return self._columns[node]

    def number(self, value: float) -> int:
        return self.node(value)

    def call(self, operator: str, *arguments: int) -> int:
        if operator == "<=":
            return self.call("not", self.call("<", *arguments[::-1]))
        node = self.node((operator, arguments))
        if operator in LOGIC:
            self._columns[node] = PRIMITIVES[operator](*map(self.column, arguments)) != 0
        return node
