"""Events: when each fires, and what it sets.

A cell takes the exact reading of a condition (see conditions.py) when its clock arrives at a
deadline, and moves on to the reading just afterwards before anything else happens.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from protocell.expressions.expression import Expression, call, term
from protocell.model.assignments import read_assignments, read_vessel_assignments
from protocell.model.conditions import Condition, read_condition
from protocell.model.geometry import Geometry
from protocell.model.medium import check_has_medium, check_vessel_reads, read_in_counts
from protocell.model.scope import ARRIVAL, NOT_NEGATIVE, POSITIVE, TIME, Scope, Varies
from protocell.model.tables import ModelTables

# Values of the state name ARRIVAL: which clocks have only just reached their present values.
SETTLED, NEW_AGE, NEW_TIME = 0.0, 1.0, 2.0


@dataclass(frozen=True)
class Trigger:
    """An event. It fires when `level` rises above its last value, which the cell keeps in `held`.

    Attributes
    ----------
    label : str
        How messages name it.
    level : Expression
        1 if the condition holds, 2 if it does not but will just after this instant, and otherwise
        0. So a condition that is false for just one instant fires again. For a repeating event, it
        is the number of times that have come.
    condition : Expression
        What `held` becomes once no event is left to fire at this instant.
    deadlines : list of Expression
        The times at which a comparison with a clock turns.
    needs_search : bool
        Whether the condition can also turn at other times between reactions.
    assignments : dict
        The new value of each name that the event sets.
    held : str
        The name in a cell's state that records whether the condition held when last tested.
    held_at_start : bool
        Its value in a founder. If it is True, a condition that holds from the start does not fire.
    is_timed : bool
        Whether it was given by `at`, and so fires at the same times in every cell.
    in_vessel : bool
        Whether it is the vessel's own.
    """

    label: str
    level: Expression
    condition: Expression
    deadlines: list[Expression]
    needs_search: bool
    assignments: dict[str, Expression]
    held: str
    held_at_start: bool
    is_timed: bool = False
    in_vessel: bool = False

    @property
    def has_two_readings(self) -> bool:
        """Whether it has a comparison such as ``age <= 0`` or ``time > 1``."""
        return ARRIVAL in self.level.names


def read_triggers(model: ModelTables, scope: Scope, geometry: Geometry) -> list[Trigger]:
    """The model's events."""
    triggers = []
    for index, event in enumerate(model.events):
        place, label, held = ("events", index), f"event #{index + 1}", f"`held{index}"
        scope.varies[held], held_at_start = Varies.BY_EVENT, not event.at_start
        if in_vessel := event.site == "medium":
            check_has_medium(model, place)
        if event.at is None and in_vessel:
            written = read_in_counts(event.when or 0, scope, (*place, "when"), may_draw=False)
        elif event.at is None:
            written = scope.read(event.when or 0, (*place, "when"))
        elif event.every is None:
            at = scope.setting(event.at, (*place, "at"), NOT_NEGATIVE)
            check_vessel_reads([at] * in_vessel, scope, (*place, "at"))
            written = call("<=", scope.define(f"`at{index}", at), TIME)
        else:
            first = scope.number(event.at, (*place, "at"), NOT_NEGATIVE)
            every = scope.number(event.every, (*place, "every"), POSITIVE)
            written = call("<=", _next_time(first, every, held, scope), TIME)
            held_at_start = held_at_start and first == 0
        read = read_condition(written, scope, geometry, (*place, "when"))
        level, settled = _level(read), read.settled
        if event.every is not None:
            level = settled = level + held
        if in_vessel:
            values = read_vessel_assignments(event.set, (*place, "set"), scope)
        else:
            values = read_assignments(event.set, label, (*place, "set"), model, scope).values
        triggers.append(
            Trigger(
                label,
                level,
                settled,
                read.deadlines,
                read.needs_search,
                values,
                held,
                held_at_start,
                event.at is not None,
                in_vessel,
            )
        )
    return triggers


def _level(read: Condition) -> Expression:
    if read.settled == read.exact:
        return read.exact
    # A daughter's mother has seen this time already, so birth matters only at a boundary of age.
    is_new = reduce(
        lambda so_far, boundary: call("or", so_far, call("and", ARRIVAL, boundary)),
        read.birth_boundaries,
        call("==", ARRIVAL, NEW_TIME),
    )
    return call("if", is_new, call("if", read.exact, 1, read.settled * 2), read.settled)


def _next_time(first: float, every: float, fired: str, scope: Scope) -> Expression:
    """The time of a repeating event that has fired as often as the name `fired` says.

    As decimal fractions, 0.1 and two more intervals of 0.1 make the 0.3 that a run is stopped at.
    """
    fractions = [Fraction(repr(time)) for time in (first, every)]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    numbers = (
        [*(float(f * scale) for f in fractions), scale] if scale <= 10**9 else [first, every, 1]
    )
    start, step, per = (scope.define(f"{fired}_{i}", term(x)) for i, x in enumerate(numbers))
    return (start + step * fired) / per
