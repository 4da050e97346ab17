"""What a `set` table does on average, where that has a meaning in the rate equations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import IntEnum

from protocell.errors import InputError
from protocell.expressions.draws import DRAWS, with_means
from protocell.expressions.expression import Expression, substitute, term
from protocell.model.chemistry import Channel
from protocell.model.dynamics import Dynamics
from protocell.model.scope import SIZE, plain_name


def mean_value(label: str, name: str, value: Expression) -> Expression:
    """The mean of an assigned value. Raises InputError unless it is linear in each of its draws."""
    if value.fold(_Linearity(), lambda _: _Draws.NONE) == _Draws.NONLINEAR:
        raise InputError(
            f"The ODE cannot follow how {label} sets {plain_name(name)}: the value is not linear "
            "in its random draw, so the draw's mean does not give the value's mean. Write the mean "
            "itself there, or simulate the model."
        )
    return with_means(value)


def increments(dynamics: Dynamics, channel: Channel) -> dict[str, Expression]:
    """The mean amount that a reaction's `set` adds to each name, each time that it fires."""
    found = {}
    for name, value in channel.assignments.values.items() if channel.assignments else ():
        mean = mean_value(channel.label, name, value)
        changed = {name, *channel.changes}
        changed |= {SIZE} if dynamics.geometry.container in changed else set()
        moves = {used: changed & dynamics.scope.inputs([term(used)]) for used in mean.names}
        slopes = {used: math.nan if moves[used] else 0.0 for used in moves} | {name: 1.0}
        if mean.fold(_Slope(), slopes.__getitem__) != 1:
            raise InputError(
                f"The ODE cannot follow how {channel.label} sets {name}: only an increment, such "
                f"as {name} + 3, is a flux, and its size must not depend on what the reaction "
                "changes. Write it as one, or simulate the model."
            )
        found[name] = substitute(mean, {name: term(0)})
    return found


def dependents(dynamics: Dynamics, names: Iterable[str], but: Iterable[str] = ()) -> set[str]:
    """These names, and all that are computed from them, other than by way of those in `but`."""
    found, skipped = set(names), set(but)
    if dynamics.geometry.container in found:
        found.add(SIZE)
    for name, expression in dynamics.scope.definitions.items():
        if name not in skipped and found.intersection(expression.names):
            found.add(name)
    return found


class _Draws(IntEnum):
    """How a value depends on random draws."""

    NONE = 0
    LINEAR = 1
    NONLINEAR = 2


class _Linearity:
    """The algebra that tells how a value depends on its draws."""

    def number(self, value: float) -> _Draws:
        return _Draws.NONE

    def call(self, operator: str, *arguments: _Draws) -> _Draws:
        if operator in DRAWS:
            named = dict(zip("xy", arguments, strict=False))
            return max(_Draws.LINEAR, DRAWS[operator].mean.fold(self, named.__getitem__))
        # Draws are independent, so the mean of a product is the product of the means.
        must_be_fixed = {"/": arguments[1:], "if": arguments[:1]}.get(operator, arguments)
        if operator not in ("+", "-", "neg", "*") and any(must_be_fixed):
            return _Draws.NONLINEAR
        return max(arguments)


class _Slope:
    """The algebra that counts how often a sum holds one name. Any other use of it gives NaN."""

    def number(self, value: float) -> float:
        return 0.0

    def call(self, operator: str, *arguments: float) -> float:
        x, y = arguments[0], arguments[-1]
        if operator in ("+", "-", "neg"):
            return {"+": x + y, "-": x - y, "neg": -x}[operator]
        if operator == "if" and x == 0 and arguments[1] == y:
            return y
        return math.nan if any(arguments) else 0.0
