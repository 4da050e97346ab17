"""An event with a delay, as plain events: one that starts its wait, and one that ends it.

Two parameters count the waits that have started and ended. Others hold the time at which each wait
is due, and any values from its trigger time. A trigger may turn true again during a wait, so there
are several places for these, which are used in turn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, term
from protocell.model.scope import TIME
from protocell.sbml.formulas import number
from protocell.sbml.symbols import Symbols

MOST_WAITING = 8


class Wait(NamedTuple):
    """The parts of the plain events.

    Attributes
    ----------
    start, end, cancel : dict
        The assignments that start a wait, end it, and drop it.
    is_due : Expression
        The trigger that ends it.
    values : dict
        The values that the event then assigns.
    """

    start: dict[str, Expression]
    end: dict[str, Expression]
    cancel: dict[str, Expression]
    is_due: Expression
    values: dict[str, Expression]


def read_wait(
    event: Any, label: str, values: dict[str, Expression], symbols: Symbols, *, may_overlap: bool
) -> Wait:
    """The wait of an event that assigns `values`. `may_overlap` says if several can be waiting."""
    delay = symbols.read(event.getDelay().getMath())
    moving = symbols.changing_names(delay)
    if moving and may_overlap:
        raise ModelError(
            f"its delay changes with {quoted(min(moving).lstrip('`'))}, so its waits could end out "
            'of order. Give it a fixed delay, or persistent="false".'
        )
    if not (moving or 0 <= symbols.value(delay) < math.inf):
        raise ModelError(f"its delay is {symbols.value(delay):g}. Give one that is 0 or more.")

    def variable(name: str) -> str:
        return symbols.new_variable(f"{event.getId() or 'event'}_{name}", label)

    started, ended = variable("started"), variable("ended")
    places = MOST_WAITING if may_overlap else 1
    start = {started: term(started) + 1}

    def keep(name: str, value: Expression) -> list[str]:
        """Have each wait keep a value from its start, and return the places that hold it."""
        names = [variable(f"{name}_{i + 1}" if may_overlap else name) for i in range(places)]
        for i, own in enumerate(names):
            start[own] = call("?", value, _is_turn(started, i), own) if may_overlap else value
        return names

    due = symbols.meaning(TIME) + delay
    dues = keep("due", due)
    if event.getUseValuesFromTriggerTime():
        values = {
            name: _in_turn(keep(name, value), ended) if symbols.changing_names(value) else value
            for name, value in values.items()
        }
    if may_overlap:
        # A value that is not a number stops the run, with a message that gives this name.
        waiting, latest = term(started) - ended, _in_turn([dues[-1], *dues[:-1]], started)
        is_lost = call(
            "or", call(">=", waiting, places), call("and", waiting, call("==", latest, due))
        )
        start[variable("has_too_many_waits")] = call("?", number(math.nan), is_lost, 0)
    is_due = call("and", call("<", ended, started), call(">=", TIME, _in_turn(dues, ended)))
    return Wait(start, {ended: term(ended) + 1}, {ended: term(started)}, is_due, values)


def _is_turn(counter: str, place: int) -> Expression:
    return call("==", call("mod", counter, MOST_WAITING), place)


def _in_turn(places: Sequence[str], counter: str) -> Expression:
    """The value in the place whose turn it is."""
    value = term(places[-1])
    for index in reversed(range(len(places) - 1)):
        value = call("?", places[index], _is_turn(counter, index), value)
    return value
