"""Conditions, and how to find the instant at which one turns between two reactions.

A comparison of a clock with a value turns at a time that is known in advance, its deadline. The
clocks are `time`, `age`, and a volume that grows at a constant rate. Any other use of time needs a
search, which the kernel makes with interval bounds; see `compiler/search.py`.

At its deadline such a comparison has two readings. In the exact one, ``age <= 0`` holds at birth
and ``age > 0`` does not. In the reading just afterwards, it is the other way round.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from protocell.common import limits
from protocell.errors import ModelError
from protocell.expressions.expression import BOOLEAN, COMPARISONS, Expression, call, term
from protocell.model.geometry import Geometry
from protocell.model.scope import AGE, BIRTH_TIME, TIME, VOLUME, Place, Scope, Varies


class Condition(NamedTuple):
    """A condition in each of its readings, as 1 or 0.

    Attributes
    ----------
    exact, after : Expression
        The two readings that the module describes.
    settled : Expression
        Like `after`, except that ``==`` holds until the next time that a double can represent.
    deadlines : list of Expression
        The times at which its comparisons with clocks turn.
    birth_boundaries : list of Expression
        For each comparison of age or volume whose readings differ, whether it is at its deadline.
    needs_search : bool
        Whether it can also turn at other times between reactions.
    """

    exact: Expression
    after: Expression
    settled: Expression
    deadlines: list[Expression]
    birth_boundaries: list[Expression]
    needs_search: bool


def read_condition(
    written: Expression, scope: Scope, geometry: Geometry, place: Place
) -> Condition:
    """Work out the readings of a condition, and when it can turn."""
    readers = [_Reader(scope, geometry, place, name) for name in ("exact", "after", "settled")]
    terms = [scope.guard(written).fold(reader, reader.name) for reader in readers]
    exact, after, settled = (call("not", call("not", read.expression)) for read in terms)
    if settled not in (exact, after):  # so that "age == 0 and time > 0" never holds in a founder
        settled = call("if", call("==", exact, after), exact, settled)
    needs_search = terms[0].change > _Change.AT_DEADLINES
    return Condition(
        exact, after, settled, readers[0].deadlines, readers[0].birth_boundaries, needs_search
    )


class _Change(IntEnum):
    """How a value changes between reactions."""

    AT_DEADLINES = 0  # or not at all
    IN_JUMPS = 1
    SMOOTHLY = 2


class _Changes:
    """The algebra that tells how a value changes between reactions."""

    def number(self, value: float) -> _Change:
        return _Change.AT_DEADLINES

    def call(self, operator: str, *arguments: _Change) -> _Change:
        if operator == "if":
            return max(min(arguments[0], _Change.IN_JUMPS), *arguments[1:])
        jumps = operator in BOOLEAN or operator == "floor"
        return min(max(arguments), _Change.IN_JUMPS) if jumps else max(arguments)


class _Term(NamedTuple):
    expression: Expression
    change: _Change = _Change.AT_DEADLINES


class _Reader:
    """The algebra that rebuilds a condition under one reading of its comparisons with clocks."""

    def __init__(self, scope: Scope, geometry: Geometry, place: Place, reading: str) -> None:
        self._scope, self._geometry, self._place, self._reading = scope, geometry, place, reading
        self._clocks = [term(TIME), term(AGE)]
        if geometry.rate is not None and scope.variation(geometry.rate) == Varies.NEVER:
            self._clocks.append(term(VOLUME))
        self.deadlines: list[Expression] = []
        self.birth_boundaries: list[Expression] = []

    def name(self, name: str) -> _Term:
        is_timed = self._scope.varies[name] == Varies.WITH_TIME
        return _Term(term(name), self._change_of(name) if is_timed else _Change.AT_DEADLINES)

    @cached_property
    def _change_of(self) -> Callable[[str], _Change]:
        return self._scope.on_demand(
            _Changes(), {TIME: _Change.SMOOTHLY}, lambda name: _Change.AT_DEADLINES
        )

    def number(self, value: float) -> _Term:
        return _Term(term(value))

    def call(self, operator: str, *arguments: _Term) -> _Term:
        # Composites repeat their arguments, so nesting them doubles the length.
        if max(argument.expression.length for argument in arguments) > limits.TERMS:
            raise ModelError("the condition is too long. Name its parts in [derived].", self._place)
        changes = [argument.change for argument in arguments]
        if operator in COMPARISONS and not min(changes):
            clock_first = changes[0] > changes[1]
            clock, value = (a.expression for a in (arguments if clock_first else arguments[::-1]))
            # A volume passes through a value with a rounding error, so it never equals one.
            if clock in self._clocks and (operator, clock) != ("==", term(VOLUME)):
                return _Term(self._compare(operator, clock, value, clock_first=clock_first))
        if operator == "==" and _Change.SMOOTHLY in changes:
            raise ModelError(
                "it tests a value that changes smoothly with == or !=, and rounding could hide the "
                "one instant at which the two are equal. Use >= or <=, or repeat an event with "
                "every.",
                self._place,
            )
        expression = call(operator, *(argument.expression for argument in arguments))
        return _Term(expression, _Changes().call(operator, *changes))

    def _compare(
        self, operator: str, clock: Expression, value: Expression, *, clock_first: bool
    ) -> Expression:
        """The comparison as one of times, since (birth + age) - birth may round below age."""
        deadline = value
        if clock == term(AGE):
            deadline = term(BIRTH_TIME) + value
        elif clock == term(VOLUME):
            deadline = self._geometry.time_at(call("max", value, 0))
        self.deadlines.append(deadline)

        sides = (term(TIME), deadline) if clock_first else (deadline, term(TIME))
        exact = call(operator, *sides)
        after = term(0) if operator == "==" else call("<" if clock_first else "<=", *sides)
        if clock != term(TIME) and after != exact:
            self.birth_boundaries.append(call("==", *sides))
        if operator == "==":
            self.deadlines.append(deadline * (1 + 2.0**-52) + 1e-300)  # where it turns false again
            return after if self._reading == "after" else exact
        return exact if self._reading == "exact" else after
