"""Finding the long sums in a condition, which the search bounds whole and not term by term."""

from __future__ import annotations

from typing import NamedTuple

from protocell.expressions.expression import Call, Expression, term
from protocell.model.scope import Scope, Varies

_SMOOTH = ("+", "-", "*", "neg")
_LONG = 1000  # terms


class _Part(NamedTuple):
    """A part of an expression: where its program starts, and whether it may be a total."""

    start: int
    is_smooth: bool


class Totals:
    """Replaces each long sum of products of counts by a new name.

    Attributes
    ----------
    found : dict
        The expression for which each new name stands.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.found: dict[str, Expression] = {}

    def shortened(self, expression: Expression) -> Expression:
        """The expression, with names in place of its long sums."""
        program, scope = expression.program, self._scope
        if len(program) < _LONG:
            return expression
        items: list[float | str | Call] = []
        stack: list[_Part] = []
        for item in program:
            if not isinstance(item, Call):
                is_jumpy = isinstance(item, str) and (
                    item in scope.definitions or scope.varies[item] == Varies.WITH_TIME
                )
                stack.append(_Part(len(items), not is_jumpy))
            else:
                parts, stack[-item.arity :] = stack[-item.arity :], []
                is_smooth = item.operator in _SMOOTH and all(part.is_smooth for part in parts)
                if not is_smooth:
                    self._name_long_parts(items, parts)
                stack.append(_Part(parts[0].start, is_smooth))
            items.append(item)
        self._name_long_parts(items, stack)
        return Expression(tuple(items))

    def _name_long_parts(self, items: list[float | str | Call], parts: list[_Part]) -> None:
        """`parts` are the last in `items`."""
        end = len(items)
        for start, is_smooth in reversed(parts):
            if is_smooth and end - start >= _LONG:
                name = f"`total{len(self.found)}"
                self.found[name] = Expression(tuple(items[start:end]))
                items[start:end] = term(name).program
            end = start
