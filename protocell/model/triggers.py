"""Events, as conditions that can change only at a reaction or at a time known in advance.

A comparison of a clock (`time` or `age`) with a value has two readings at the instant when the two
are equal. In the exact reading, ``age <= 0`` holds at birth and ``age > 0`` does not. In the
reading just afterwards, it is the other way round. A cell takes the exact reading when its clock
arrives at that instant, and moves on to the second before anything else happens.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Literal

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, term
from protocell.model.scope import (
    AGE,
    ARRIVAL,
    BIRTH_TIME,
    NOT_NEGATIVE,
    TIME,
    Place,
    Scope,
    Varies,
    member,
)
from protocell.model.tables import ModelTables

# Values of the state name ARRIVAL: which clocks have only just reached their present values.
SETTLED, NEW_AGE, NEW_TIME = 0.0, 1.0, 2.0

_CLOCKS = (term(TIME), term(AGE))
_MAX_TERMS = 100_000  # composites repeat their arguments, so nesting them doubles the length


@dataclass(frozen=True)
class Trigger:
    """An event. It fires when `level` rises above its last value, which the cell keeps in `held`.

    Attributes
    ----------
    label : str
        How messages name it.
    level : Expression
        1 if the condition holds, 2 if it does not but will just after this instant, and otherwise
        0. So a condition that is false for just one instant fires again.
    condition : Expression
        1 or 0: what `held` becomes once no event is left to fire at this instant.
    deadlines : list of Expression
        The times at which the condition can change without a reaction.
    assignments : dict
        The new value of each name that the event sets.
    held : str
        The name in a cell's state that records whether the condition held when last tested.
    held_at_start : bool
        Its value in a founder. If it is True, a condition that holds from the start does not fire.
    """

    label: str
    level: Expression
    condition: Expression
    deadlines: list[Expression]
    assignments: dict[str, Expression]
    held: str
    held_at_start: bool

    @property
    def has_two_readings(self) -> bool:
        """Whether it has a comparison such as ``age <= 0`` or ``time > 1``."""
        return ARRIVAL in self.level.names


def read_triggers(model: ModelTables, scope: Scope) -> list[Trigger]:
    """The model's events."""
    settable = {**model.species, **model.buffered, **model.parameters}
    triggers = []
    for index, event in enumerate(model.events):
        place: Place = ("events", index, "when")
        if event.at is not None:
            at = scope.setting(event.at, ("events", index, "at"), NOT_NEGATIVE)
            written = call("<=", scope.define(f"`at{index}", at), TIME)
        else:
            written = scope.guard(scope.read(event.when or 0, place))
        level, condition, deadlines = _readings(written, scope, place)

        assignments = {}
        for name, source in event.set.items():
            place = ("events", index, "set", name)
            member(name, settable, "a species, buffered amount or parameter", place)
            if name in model.traits:
                raise ModelError("an event cannot set a trait. Use another parameter.", place)
            assignments[name] = scope.guard(scope.read(source, place))
        label, held = f"event #{index + 1}", f"`held{index}"
        triggers.append(
            Trigger(label, level, condition, deadlines, assignments, held, not event.at_start)
        )
    return triggers


def _readings(
    written: Expression, scope: Scope, place: Place
) -> tuple[Expression, Expression, list[Expression]]:
    """A trigger's level, condition and deadlines."""
    clocks = _ClockReader(scope, place, "exact")
    exact = clocks.read(written)
    settled = _ClockReader(scope, place, "settled").read(written)
    if settled == exact:
        return exact, exact, clocks.deadlines
    after = _ClockReader(scope, place, "after").read(written)
    if after != settled:  # so that "age == 0 and time > 0" does not hold in a founder
        settled = call("if", call("==", exact, after), exact, settled)

    # A daughter's mother has seen this time already, so birth matters only at a boundary of age.
    is_new = reduce(
        lambda so_far, boundary: call("or", so_far, call("and", ARRIVAL, boundary)),
        clocks.age_boundaries,
        call("==", ARRIVAL, NEW_TIME),
    )
    return call("if", is_new, call("if", exact, 1, settled * 2), settled), settled, clocks.deadlines


class _ClockReader:
    """An algebra that rebuilds a condition under one reading of its comparisons with clocks.

    "exact" and "after" are the readings that the module describes. "settled" is like "after",
    except that ``==`` goes on holding until the next time that a double can represent.

    Attributes
    ----------
    deadlines : list of Expression
        The times at which a comparison can change.
    age_boundaries : list of Expression
        For each comparison of age whose readings differ, whether the cell is at that very age.
    """

    def __init__(
        self, scope: Scope, place: Place, reading: Literal["exact", "settled", "after"]
    ) -> None:
        self._scope, self._place, self._reading = scope, place, reading
        self.deadlines: list[Expression] = []
        self.age_boundaries: list[Expression] = []

    def read(self, condition: Expression) -> Expression:
        """The condition as 1 or 0."""
        return call("not", call("not", self._checked(condition.fold(self, term))))

    def number(self, value: float) -> Expression:
        return term(value)

    def call(self, operator: str, *arguments: Expression) -> Expression:
        if operator not in ("<", "<=", "==") or not any(a in _CLOCKS for a in arguments):
            return call(operator, *map(self._checked, arguments))
        clock_first = arguments[0] in _CLOCKS
        clock, moment = arguments if clock_first else arguments[::-1]
        moment = self._checked(moment)
        if clock == term(AGE):  # compare times, since (birth + age) - birth may round below age
            moment = term(BIRTH_TIME) + moment
        self.deadlines.append(moment)

        sides = (term(TIME), moment) if clock_first else (moment, term(TIME))
        exact = call(operator, *sides)
        after = term(0) if operator == "==" else call("<" if clock_first else "<=", *sides)
        if clock == term(AGE) and after != exact:
            self.age_boundaries.append(call("==", *sides))
        if operator == "==":
            self.deadlines.append(moment * (1 + 2.0**-52) + 1e-300)  # where it turns false again
            return after if self._reading == "after" else exact
        return exact if self._reading == "exact" else after

    def _checked(self, expression: Expression) -> Expression:
        """Refuse a time-dependent name. Each is seen alone, before it joins a larger term."""
        if len(expression.program) > _MAX_TERMS:
            raise ModelError("the condition is too long. Name its parts in [derived].", self._place)
        if len(expression.program) == 1 and self._scope.variation(expression) == Varies.WITH_TIME:
            raise ModelError(
                f"{expression.names[0].lstrip('`')!r} changes between reactions, so the instant "
                "at which this turns true is unknown. Compare time or age itself with a value, "
                "as in 'time >= 2 * delay'.",
                self._place,
            )
        return expression
