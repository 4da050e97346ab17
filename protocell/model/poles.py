"""Finding the laws that may be infinite at some instant, as ``0.5 / sqrt(age)`` is at birth.

Only models with such a law pay for the code that steps over that instant.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from protocell.expressions.expression import Expression
from protocell.model.scope import AGE, TIME, VOLUME, Scope

# The kernel crosses such an instant (a pole) in one step of POLE_SLIVER times the clock's shortest
# step, which is 6e-14 of the time. The law's integral must grow at least as fast as the time since
# the pole to the power POLE_POWER. Only one reaction can fire in that step, so the integral over
# it must be below POLE_HAZARD.
POLE_SLIVER, POLE_POWER, POLE_HAZARD = 64, 0.05, 0.05

_ANY, _NOT_NEGATIVE, _POSITIVE = range(3)


class _Behaviour(NamedTuple):
    sign: int
    reads_clock: bool = False
    has_pole: bool = False


def may_have_pole(laws: Iterable[Expression], scope: Scope, species: Iterable[str]) -> bool:
    """Whether a law divides by, or takes the log of, a function of time that may reach 0."""
    algebra = _Signs()
    state = {name: _Behaviour(_ANY) for name in scope.varies if name not in scope.formulas}
    state |= dict.fromkeys(species, _Behaviour(_NOT_NEGATIVE))
    state |= dict.fromkeys((TIME, AGE), _Behaviour(_NOT_NEGATIVE, reads_clock=True))
    state[VOLUME] = _Behaviour(_POSITIVE)
    lookup = scope.lookup(algebra, state)
    return any(law.fold(algebra, lookup).has_pole for law in laws)


class _Signs:
    """The algebra that tracks the sign of each value, and whether it depends on time."""

    def number(self, value: float) -> _Behaviour:
        return _Behaviour(_POSITIVE if value > 0 else _NOT_NEGATIVE if value == 0 else _ANY)

    def call(self, operator: str, *arguments: _Behaviour) -> _Behaviour:
        x, y = arguments[0], arguments[-1]
        divisor = {"/": y, "log": x, "^": x if y.sign == _ANY else None}.get(operator)
        vanishes = divisor is not None and divisor.reads_clock and divisor.sign != _POSITIVE
        return _Behaviour(
            _sign(operator, [argument.sign for argument in arguments]),
            any(argument.reads_clock for argument in arguments),
            vanishes or any(argument.has_pole for argument in arguments),
        )


def _sign(operator: str, signs: list[int]) -> int:
    match operator:
        case "exp":
            return _POSITIVE
        case "+" if _ANY not in signs:
            return max(signs)
        case "max":
            return max(signs)
        case "*" | "/" | "min" | "if":
            return min(signs[-2:])
        case "^":
            return signs[0]
        case "sqrt" | "abs":
            return max(signs[0], _NOT_NEGATIVE)
    return _ANY
