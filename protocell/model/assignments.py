"""The `set` tables of events, reactions, births and encounters, which all work in the same way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.expressions.draws import DRAWS, draws_in
from protocell.expressions.expression import Call, Expression, substitute
from protocell.model.medium import read_in_counts
from protocell.model.scope import (
    COUNT,
    FINITE,
    Place,
    Scope,
    Varies,
    check_range,
    count_name,
    member,
)
from protocell.model.tables import ModelTables


class Assignments(NamedTuple):
    """New values for some names of a cell's state, all computed from the state before.

    Attributes
    ----------
    label : str
        How messages name the rule that makes them.
    values : dict
        An expression for each name. It may make random draws.
    """

    label: str
    values: dict[str, Expression]


def read_assignments(
    sources: Mapping[str, float | str], label: str, place: Place, model: ModelTables, scope: Scope
) -> Assignments:
    """Read the `set` table at `place`, and refuse what its constants show to be wrong."""
    settable = scope.values
    values = {}
    for name, source in sources.items():
        where = (*place, name)
        if name in scope.medium_counts:
            raise ModelError(
                "a cell cannot set a species of the medium. Exchange it in a reaction's equation, "
                'or set it in an event with site = "medium".',
                where,
            )
        member(name, settable, "a species, buffered amount or parameter", where)
        if name in model.traits and place[0] in ("events", "reactions"):
            setter = "an event" if place[0] == "events" else "a reaction"
            raise ModelError(f"{setter} cannot set a trait. Use another parameter.", where)
        value = scope.read(source, where, may_draw=True)
        is_count, is_random = name in model.species, bool(draws_in(value))
        if is_random:
            check_draws(value, scope, where, is_count=is_count)
        # Saved runs may hold an event with a wrong constant, so that one gets a warning.
        elif scope.variation(value) == Varies.NEVER and place[0] != "events":
            check_range(scope.initial(value), COUNT if is_count else FINITE, where)
        values[name] = value if is_random or place[0] == "encounters" else scope.guard(value)
    return Assignments(label, values)


def read_vessel_assignments(
    sources: Mapping[str, float | str], place: Place, scope: Scope
) -> dict[str, Expression]:
    """Read the `set` table of a vessel's event, as new values for the medium's counts."""
    values = {}
    for name, source in sources.items():
        where = (*place, name)
        member(name, scope.medium_counts, "a species of the medium", where)
        value = values[count_name(name)] = read_in_counts(source, scope, where, may_draw=True)
        if draws_in(value):
            check_draws(value, scope, where, is_count=True)
        elif scope.variation(value) == Varies.NEVER:
            check_range(scope.initial(value), COUNT, where)
    return values


def check_draws(value: Expression, scope: Scope, place: Place, *, is_count: bool) -> None:
    """Refuse a draw whose constant arguments are not valid, or one that cannot give a count."""

    def is_constant(argument: Expression) -> bool:
        return scope.variation(argument) == Varies.NEVER and not draws_in(argument)

    for draw in draws_in(value):
        arguments = dict(zip("xy", draw.arguments, strict=False))
        for parameter, argument in zip(DRAWS[draw.name].parameters, draw.arguments, strict=True):
            test = substitute(parameter.is_valid, arguments)
            if is_constant(test) and not scope.initial(test):
                raise ModelError(
                    f"the {parameter.name} of {draw.name}(...) is {scope.initial(argument):.6g}. "
                    f"Give {parameter.allowed}.",
                    place,
                )
    last = value.program[-1]
    outer = last.operator if isinstance(last, Call) else ""
    if is_count and outer in DRAWS and not DRAWS[outer].is_whole:
        raise ModelError(
            f"{outer}(...) is not a whole number, so it is not a count. Use floor(...) and "
            "max(..., 0), or draw from poisson, binomial or geometric.",
            place,
        )
