"""The range of values that a law can take, over all counts and times."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from protocell.expressions.expression import BOOLEAN, PRIMITIVES


class Range(NamedTuple):
    """The least and the greatest value, either of which may be infinite."""

    low: float
    high: float

    @property
    def has_one_sign(self) -> bool:
        return self.low >= 0 or self.high <= 0


ANY, NOT_NEGATIVE = Range(-math.inf, math.inf), Range(0.0, math.inf)
_RISING = ("+", "exp", "floor", "tanh", "min", "max")  # in every argument


class Ranges:
    """The algebra of ranges. It takes 0 times infinity as 0, since no count is infinite."""

    def number(self, value: float) -> Range:
        # An undefined value stops a run whatever its sign is taken to be.
        return Range(0.0, 0.0) if math.isnan(value) else Range(value, value)

    def call(self, operator: str, *arguments: Range) -> Range:
        with np.errstate(all="ignore"):
            if all(low == high for low, high in arguments):
                return self.number(float(PRIMITIVES[operator](*(a.low for a in arguments))))
            low, high = map(float, _ends(operator, *arguments))
        return Range(low, high) if low <= high else ANY


def _ends(operator: str, x: Range, y: Range = ANY, z: Range = ANY) -> tuple[float, float]:
    function = PRIMITIVES[operator]
    if operator in _RISING:
        pairs = zip(x, y, strict=True) if operator in ("+", "min", "max") else zip(x)
        low, high = (function(*ends) for ends in pairs)
        return low, high
    match operator:
        case "neg":
            return -x.high, -x.low
        case "-":
            return x.low - y.high, x.high - y.low
        case "/" if y.has_one_sign:
            infinity = math.inf if y.low >= 0 else -math.inf
            return _ends("*", x, Range(*(1 / end if end else infinity for end in y[::-1])))
        case "/":
            return _ends("*", x, ANY)
        case "*":
            corners = [a * b if a and b else 0.0 for a in x for b in y]
            return min(corners), max(corners)
        case "^" if x.low >= 0:
            corners = [function(a, b) for a in x for b in y]
            return min(corners), max(corners)
        case "^":  # a negative number has no fractional power, so only an odd one keeps its sign
            return NOT_NEGATIVE if y.low == y.high and y.low % 2 != 1 else ANY
        case "log" | "sqrt":
            return function(max(x.low, 0.0)), function(max(x.high, 0.0))
        case "abs":
            return NOT_NEGATIVE
        case "if" if x.low == x.high:
            return y if x.low else z
        case "if":
            return min(y.low, z.low), max(y.high, z.high)
        case "<" | "<=" if function(x.high, y.low) or not function(x.low, y.high):
            return (function(x.high, y.low),) * 2
        case "and" if (0, 0) in (x, y):
            return 0.0, 0.0
    return (0.0, 1.0) if operator in BOOLEAN else (-1.0, 1.0)  # the latter for sin and cos
