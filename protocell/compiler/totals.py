"""Long sums of counts, such as `molecules`, which a large network keeps as running totals."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from protocell.expressions.expression import Algebra, Call, Expression
from protocell.model.dynamics import Dynamics

T = TypeVar("T")
_FEWEST_ADDED = 24
_PLUS = Call("+", 2)


class Totals:
    """Finds the sums, and evaluates expressions in which a name stands for each of them.

    Counts are whole numbers, so the order in which they are added changes no bit of a sum.

    Attributes
    ----------
    names : dict
        The name for each tuple of species that is added up.
    """

    def __init__(self, dynamics: Dynamics, expressions: Iterable[Expression]) -> None:
        """Look in the model's definitions and in the `expressions`."""
        self._scope, self._species = dynamics.scope, frozenset(dynamics.species)
        self.names: dict[tuple[str, ...], str] = {}
        for expression in (*self._scope.definitions.values(), *expressions):
            for _, _, added in self._sums(expression):
                self.names.setdefault(added, f"`total{len(self.names)}")
        self._definitions = {n: self.shortened(e) for n, e in self._scope.definitions.items()}

    def _sums(self, expression: Expression) -> list[tuple[int, int, tuple[str, ...]]]:
        """Where each long run of the form ``A B + C + ...`` starts and stops, and its species."""
        program, start = expression.program, 0
        found: list[tuple[int, int, tuple[str, ...]]] = []
        while start + 2 * _FEWEST_ADDED - 1 <= len(program):
            stop = start + 1
            if program[start] in self._species or program[start] == 0.0:
                while program[stop + 1 : stop + 2] == (_PLUS,) and program[stop] in self._species:
                    stop += 2
            if stop - start >= 2 * _FEWEST_ADDED - 1:
                added = (item for item in program[start:stop] if isinstance(item, str))
                found.append((start, stop, tuple(sorted(added))))
            start = stop
        return found

    def shortened(self, expression: Expression) -> Expression:
        """The expression with a name in place of each known sum."""
        for start, stop, added in reversed(self._sums(expression)):
            if name := self.names.get(added):
                program = expression.program
                expression = Expression((*program[:start], name, *program[stop:]))
        return expression

    def evaluator(
        self, algebra: Algebra[T], known: dict[str, T], given: Callable[[str], T]
    ) -> Callable[[Expression], T]:
        """Return a function that evaluates expressions. The arguments are `Scope.on_demand`'s."""
        lookup = self._scope.on_demand(algebra, known, given, self._definitions)
        return lambda expression: self.shortened(expression).fold(algebra, lookup)
