"""Finding the times at which a law or a rule jumps, so that the solver cannot step over them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from protocell.expressions.expression import (
    BOOLEAN,
    COMPARISONS,
    LOGIC,
    PRIMITIVES,
    Call,
    Expression,
    term,
)
from protocell.model.dynamics import Dynamics
from protocell.model.scope import TIME, Varies
from protocell.ode.evaluator import counted_names

_SMOOTH = ("+", "-", "*", "/", "^", "neg")


class Trend(NamedTuple):
    """A value, and how it changes in the near future.

    Attributes
    ----------
    value : float
        The value now.
    offset, slope : float
        The value follows `offset` + `slope` * time. Both are NaN if it is not linear in time.
    next_break : float
        The next time at which some part of it jumps or bends.
    tests_equality : bool
        Whether it tests a continuously changing amount for equality.
    is_count : bool
        Whether it is a changing count, or a sum, multiple or product of counts.
    tests_absence : bool
        Whether it compares such a count with 0.
    """

    value: float
    offset: float
    slope: float = 0.0
    next_break: float = math.inf
    tests_equality: bool = False
    is_count: bool = False
    tests_absence: bool = False


def just_after(time: float) -> float:
    """A time far enough on that rounding cannot put it on the wrong side of a jump."""
    return time * (1 + 1e-14) + 1e-300


def may_break(dynamics: Dynamics, expressions: Iterable[Expression]) -> list[Expression]:
    """Fewer or shorter expressions that jump and bend at the same times as these."""
    varies = dynamics.scope.varies
    found: dict[Expression, None] = {}
    for expression in expressions:
        if timed := [name for name in expression.names if varies[name] == Varies.WITH_TIME]:
            calls = (item for item in expression.program if isinstance(item, Call))
            is_smooth = all(call.operator in _SMOOTH for call in calls)
            found |= dict.fromkeys(map(term, timed) if is_smooth else [expression])
    return list(found)


def trends(
    dynamics: Dynamics,
    changing: Iterable[str],
    state: Mapping[str, float],
    expressions: Iterable[Expression],
) -> list[Trend]:
    """The trend of each expression, from a state in which the names `changing` are integrated."""
    algebra = _Trends(state[TIME])
    known = {name: algebra.number(value) for name, value in state.items()}
    counts = set(counted_names(dynamics).values())
    for name in changing:
        known[name] = Trend(state[name], math.nan, math.nan, is_count=name in counts)
    known[TIME] = Trend(just_after(state[TIME]), 0.0, 1.0)
    lookup = dynamics.scope.lookup(algebra, known)
    return [expression.fold(algebra, lookup) for expression in expressions]


class _Trends:
    """The algebra that computes trends."""

    def __init__(self, now: float) -> None:
        self._now = now

    def number(self, value: float) -> Trend:
        return Trend(value, value)

    def call(self, operator: str, *arguments: Trend) -> Trend:
        value = float(PRIMITIVES[operator](*(argument.value for argument in arguments)))
        x, y = arguments[0], arguments[-1]
        next_break = _next_break(operator, value, x, y)
        breaks = [
            next_break if next_break > self._now else math.inf,
            *(a.next_break for a in arguments),
        ]
        tests_equality = operator == "==" and math.isnan(x.slope - y.slope)
        tests_equality = tests_equality or any(argument.tests_equality for argument in arguments)
        line = _line(operator, value, arguments)
        return Trend(value, *line, min(breaks), tests_equality, *_count_use(operator, arguments))


def _count_use(operator: str, arguments: tuple[Trend, ...]) -> tuple[bool, bool]:
    """`is_count` and `tests_absence` of a result."""
    x, y = arguments[0], arguments[-1]
    counts = [argument.is_count for argument in arguments]
    zeros = [argument.slope == 0 and argument.value == 0 for argument in arguments]
    is_count = {
        "+": any(counts) and all(map(max, counts, zeros)),
        "*": any(counts),
        "/": x.is_count,
        "min": any(counts),
        "max": all(counts),
    }.get(operator, False)
    tests_absence = (
        (operator == "<=" and x.is_count and zeros[-1])
        or (operator == "<" and zeros[0] and y.is_count)
        or (operator in LOGIC and any(counts))
    )
    return is_count, tests_absence or any(argument.tests_absence for argument in arguments)


def _next_break(operator: str, value: float, x: Trend, y: Trend) -> float:
    """When this one operation changes its branch; NaN if that is never, or is not known."""
    if operator in (*COMPARISONS, "min", "max") and x.slope != y.slope:
        return (y.offset - x.offset) / (x.slope - y.slope)
    if operator == "floor" and x.slope:
        return (value + (x.slope > 0) - x.offset) / x.slope
    if operator == "abs" and x.slope:
        return -x.offset / x.slope
    return math.nan


def _line(operator: str, value: float, arguments: tuple[Trend, ...]) -> tuple[float, float]:
    """The offset and slope of a result."""
    x, y = arguments[0], arguments[-1]
    if operator in (*BOOLEAN, "floor") or all(argument.slope == 0 for argument in arguments):
        return value, 0.0
    match operator:
        case "+":
            return x.offset + y.offset, x.slope + y.slope
        case "-":
            return x.offset - y.offset, x.slope - y.slope
        case "neg" | "abs":
            sign = 1 if operator == "abs" and x.value >= 0 else -1
            return sign * x.offset, sign * x.slope
        case "*" if x.slope == 0 or y.slope == 0:
            return x.offset * y.offset, x.offset * y.slope + x.slope * y.offset
        case "/" if y.slope == 0 and y.value:
            return x.offset / y.value, x.slope / y.value
        case "if":
            chosen = arguments[1] if x.value else y
            return chosen.offset, chosen.slope
        case "min" | "max" if not math.isnan(x.slope - y.slope):
            chosen = x if x.value == value else y
            return chosen.offset, chosen.slope
    return math.nan, math.nan
