"""Random draws in expressions, such as ``poisson(3)``.

A draw is an operator that ordinary algebras do not know. The compiler samples it; all other code
first replaces it by its mean, with `with_means`.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from protocell.common import limits
from protocell.expressions.expression import Call, Expression, call, check_length, substitute, term


class Parameter(NamedTuple):
    """One argument of a draw: its name, a test of the arguments x and y, and that test in words."""

    name: str
    is_valid: Expression
    allowed: str


class Distribution(NamedTuple):
    """A draw's arguments, its mean in terms of them as x and y, and whether it is always whole."""

    parameters: tuple[Parameter, ...]
    mean: Expression
    is_whole: bool = False


_x, _y = term("x"), term("y")


def _within(name: str, value: Expression, low: float, high: float, allowed: str) -> Parameter:
    return Parameter(name, call("and", call("<=", low, value), call("<=", value, high)), allowed)


def _finite(name: str, value: Expression) -> Parameter:
    return Parameter(name, call("<", call("abs", value), math.inf), "a finite number")


def _not_negative(name: str, value: Expression) -> Parameter:
    return _within(name, value, 0, 1e300, "a finite number that is 0 or more")


_MEAN_COUNT = _within("mean", _x, 0, limits.COUNT, f"a number from 0 to {limits.COUNT:.0e}")
_TRIALS = Parameter(
    "n",
    call("and", _MEAN_COUNT.is_valid, call("==", call("floor", _x), _x)),
    f"a whole number from 0 to {limits.COUNT:.0e}",
)
_UPPER_END = Parameter(
    "b", call("and", call("<=", _x, _y), call("<", _y, math.inf)), "a finite number, a or more"
)
_SHAPE = _within("shape", _x, 1e-300, 1e300, "a finite number above 0")

# Each has a sampler of the same name in kernel/distributions.py.
DRAWS = {
    "poisson": Distribution((_MEAN_COUNT,), _x, is_whole=True),
    "binomial": Distribution(
        (_TRIALS, _within("p", _y, 0, 1, "a number from 0 to 1")), _x * _y, is_whole=True
    ),
    "geometric": Distribution((_MEAN_COUNT,), _x, is_whole=True),
    "uniform": Distribution((_finite("a", _x), _UPPER_END), (_x + _y) / 2),
    "normal": Distribution((_finite("mean", _x), _not_negative("sd", _y)), _x),
    "lognormal": Distribution(
        (_finite("mu", _x), _not_negative("sigma", _y)), call("exp", _x + _y * _y / 2)
    ),
    "exponential": Distribution((_not_negative("mean", _x),), _x),
    "gamma": Distribution((_SHAPE, _not_negative("scale", _y)), _x * _y),
}
_CALLS = frozenset(Call(name, len(draw.parameters)) for name, draw in DRAWS.items())


class Draw(NamedTuple):
    """One draw in an expression."""

    name: str
    arguments: list[Expression]


def draws_in(expression: Expression) -> list[Draw]:
    """Each draw that an expression makes, the inner ones first."""
    if _CALLS.isdisjoint(expression.program):
        return []
    program, draws = expression.program, []
    starts: list[int] = []  # where each value on the stack begins in the program
    for position, item in enumerate(program):
        if not isinstance(item, Call):
            starts.append(position)
            continue
        edges = [*starts[-item.arity :], position]
        starts[-item.arity :] = edges[:1]
        if item.operator in DRAWS:
            arguments = [Expression(program[start:end]) for start, end in pairwise(edges)]
            draws.append(Draw(item.operator, arguments))
    return draws


def with_means(expression: Expression) -> Expression:
    """The expression with each draw replaced by its mean."""
    return expression.fold(_Means(), term) if draws_in(expression) else expression


class _Means:
    def number(self, value: float) -> Expression:
        return term(value)

    def call(self, operator: str, *arguments: Expression) -> Expression:
        if operator not in DRAWS:
            result = call(operator, *arguments)
            check_length(result.length)  # composites can double it
            return result
        return substitute(DRAWS[operator].mean, dict(zip("xy", arguments, strict=False)))
