"""Keeping a quotient or a logarithm finite when its parts overflow.

``exp(x) / (1 + exp(x))`` is near 1 for a large x, but past x = 709 both its parts are infinite as
doubles. Such a law gets a second form, in logarithms, which is used only then. So its value is
unchanged, bit for bit, wherever it had one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from protocell.expressions.expression import Call, Expression, call, term

_MAY_OVERFLOW = {
    *(Call(operator, 1) for operator in ("exp", "sinh", "cosh")),
    *(Call("^", 2), Call("pow", 2), Call("hill", 3)),
}
_HIGH_POWER = 20  # the largest count, 1e15, overflows when raised to a higher power
_MAX_TERMS = 20_000  # composites repeat their arguments, so nesting them doubles the length


class _Form(NamedTuple):
    """An expression and, if it may overflow, its logarithm in a form that does not."""

    value: Expression
    log: Expression | None = None
    is_rewritten: bool = False


class _TooLongError(Exception):
    """The rewritten expression would be too long, so the original is kept."""


class OverflowGuard:
    """The algebra that rewrites one model's expressions so that they survive overflow.

    `may_exceed(x, limit)` says whether the expression x can ever be above the limit.
    """

    def __init__(self, may_exceed: Callable[[Expression, float], bool]) -> None:
        self._may_exceed = may_exceed
        self._logs: dict[str, Expression] = {}

    def guard(self, expression: Expression, name: str | None = None) -> Expression:
        """Rewrite an expression if it needs it. Give its `name` if other expressions read it."""
        program = expression.program
        if _MAY_OVERFLOW.isdisjoint(program) and self._logs.keys().isdisjoint(program):
            return expression
        try:
            form = expression.fold(self, lambda used: _Form(term(used), self._logs.get(used)))
        except _TooLongError:
            return expression
        if name and form.log:
            self._logs[name] = form.log
        return form.value if form.is_rewritten else expression

    def number(self, value: float) -> _Form:
        return _Form(term(value))

    def call(self, operator: str, *arguments: _Form) -> _Form:
        x, y = arguments[0], arguments[-1]
        value = call(operator, *(argument.value for argument in arguments))
        log = self._log(operator, x, y)
        if value.length + (log.length if log else 0) > _MAX_TERMS:
            raise _TooLongError
        if operator == "/" and log and x.log and y.log:
            return _Form(call("`quotient", x.value, y.value, log), log, True)
        if operator == "log" and x.log:
            return _Form(call("`log", x.value, x.log), None, True)
        return _Form(value, log, any(argument.is_rewritten for argument in arguments))

    def _log(self, operator: str, x: _Form, y: _Form) -> Expression | None:
        """The logarithm of an operation's result, or None if that result cannot overflow."""
        if operator == "exp":
            return x.value if self._may_exceed(x.value, 700) else None
        if not (x.log or y.log or operator == "^"):
            return None
        log_x, log_y = (form.log or call("log", form.value) for form in (x, y))
        if operator == "^":
            return y.value * log_x if x.log or self._may_exceed(y.value, _HIGH_POWER) else None
        match operator:
            case "*" if x.log or y.log:
                return log_x + log_y
            case "/" if x.log:
                return log_x - log_y
            case "+" if x.log or y.log:
                return call("`log_sum", log_x, log_y)
            case "-" if x.log:
                return call("`log_difference", log_x, log_y)
            case "sqrt" if x.log:
                return log_x / 2
        return None
