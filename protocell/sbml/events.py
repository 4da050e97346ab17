"""Translating SBML's events.

In a `Model`, all the events that fire at one instant take their values from the state before it,
and the last in the list wins. SBML runs them one at a time, in any order unless they have
priorities. So they are listed in an order that SBML allows and that gives the same result. If there
is no such order, the file is refused.
"""

from __future__ import annotations

import graphlib
import math
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

from protocell.common.messages import listed, quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Call, Expression, call, term
from protocell.model.scope import COUNT, TIME
from protocell.sbml.components import assignment_trees
from protocell.sbml.delays import MOST_WAITING, read_wait
from protocell.sbml.document import about
from protocell.sbml.symbols import Symbols

_MOST = 1_000  # every pair of events is compared
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_LEAST_TIME = 1e-300  # stands for the first time after 0


@dataclass(eq=False)
class ImportedEvent:
    """One event, in terms of counts.

    Attributes
    ----------
    moment : float or None
        The one time at which it can fire, if its trigger simply compares time with a constant.
    reads : set
        What its trigger and assignments read.
    must_not_change : set
        What another event must not change between this one's triggering and its execution.
    is_at_an_instant : bool
        Whether its trigger tests time for equality.
    """

    label: str
    when: Expression
    at_start: bool
    assignments: dict[str, Expression]
    moment: float | None
    reads: set[str]
    has_priority: bool = False
    must_not_change: set[str] = field(default_factory=set)
    is_at_an_instant: bool = False


def read_events(model: Any, symbols: Symbols, warnings: list[str]) -> list[ImportedEvent]:
    """A model's events, in the order in which to list them. It adds to `warnings`."""
    if model.getNumEvents() > _MOST:
        raise ModelError(f"there are more than {_MOST:,} events. Reduce the model.")
    events = []
    for index, event in enumerate(model.getListOfEvents()):
        label = f"event {quoted(event.getId())}" if event.isSetId() else f"event #{index + 1}"
        with about(label):
            events += _read(event, label, symbols, warnings)
    if instants := [event.label for event in events if event.is_at_an_instant]:
        warnings.append(
            f"the trigger of {listed(instants)} tests time for equality. It fires at that instant, "
            "as SBML asks. Simulators that look only at their own steps may miss it, and so give "
            "other results. Write time >= ... to have all agree."
        )
    return _in_order(events)


def _read(event: Any, label: str, symbols: Symbols, warnings: list[str]) -> list[ImportedEvent]:
    """The one event for an event of the file or, if it has a delay, the two or three."""
    if (trigger := event.getTrigger()) is None:
        raise ModelError("it has no trigger. Give it one, or remove it.")
    when = _expand_rules_of_time(symbols.read(trigger.getMath()), symbols)
    trees = assignment_trees(event.getListOfEventAssignments())
    values = {name: symbols.read(tree) for name, tree in trees.items()}

    # Level 2 has neither attribute, and means what true means.
    level_3 = event.getLevel() > 2
    at_start = level_3 and not trigger.getInitialValue()
    can_cancel = level_3 and not trigger.getPersistent()
    moment = _moment(when, symbols)
    when = _after_its_instant(when)
    must_not_change = symbols.reads([when]) if can_cancel else set()

    events, ending = [], {}
    if event.isSetDelay() and symbols.read(event.getDelay().getMath()).program != (0.0,):
        may_overlap = moment is None and not can_cancel
        wait = read_wait(event, label, values, symbols, may_overlap=may_overlap)
        events.append(_event(label, when, at_start, wait.start, symbols, moment=moment))
        if can_cancel and moment is None:
            events.append(_event(label, call("not", when), False, wait.cancel, symbols))
        if may_overlap:
            warnings.append(
                f"{label} can be triggered again during its delay. A run stops with an error if "
                f"more than {MOST_WAITING} of its waits overlap, as they may where a noisy count "
                'crosses a threshold. With persistent="false" only the last one counts.'
            )
        when, at_start, moment, values, ending = wait.is_due, False, None, wait.values, wait.end

    assignments = {name: symbols.stored(name, value) for name, value in values.items()}
    _check_assignments(assignments, symbols)
    if not event.getUseValuesFromTriggerTime():
        must_not_change |= symbols.reads(assignments.values())
    main = _event(label, when, at_start, assignments | ending, symbols, moment=moment)
    main.has_priority, main.must_not_change = event.isSetPriority(), must_not_change
    return [*events, main]


def _event(
    label: str,
    when: Expression,
    at_start: bool,
    assignments: dict[str, Expression],
    symbols: Symbols,
    *,
    moment: float | None = None,
) -> ImportedEvent:
    reads = symbols.reads([when, *assignments.values()])
    is_at_an_instant = _tests_an_instant(when)
    # These spell out what happens at time 0. The engine needs neither, but they are part of the
    # model in saved runs and sweeps, which must match what the same file gives today.
    now, next_ = (bool(symbols.value(when, time)) for time in (0.0, math.ulp(0.0)))
    if now and not next_ and at_start:
        when = call("or", when, call("==", TIME, 0))
    at_start = at_start or (next_ and not now)
    return ImportedEvent(
        label, when, at_start, assignments, moment, reads, is_at_an_instant=is_at_an_instant
    )


def _tests_an_instant(when: Expression) -> bool:
    """Whether a trigger has a part such as ``time == 5``."""
    sides: list[tuple[bool, bool]] = []  # whether each reads time, and whether it has such a part
    for item in when.program:
        if isinstance(item, Call):
            timed, found = map(any, zip(*sides[-item.arity :], strict=True))
            timed = timed and item.operator not in (*_MIRRORED, "floor", "ceil")
            sides[-item.arity :] = [(timed, found or (timed and item.operator == "=="))]
        else:
            sides.append((item == TIME, False))
    return sides[0][1]


def _after_its_instant(when: Expression) -> Expression:
    """A trigger in which ``time > 1`` turns true at the first time above 1 that a double holds.

    A `Model` fires such an event at time 1 itself, so a sample at that time would show its effect.
    """
    is_negated = any(Call(name, n) in when.program for name, n in (("not", 1), ("!=", 2)))
    stack: list[Expression] = []
    for item in when.program:
        if not isinstance(item, Call):
            stack.append(term(item))
            continue
        operator, operands = item.operator, stack[-item.arity :]
        clocks = [operand == term(TIME) for operand in operands]
        if operator in _MIRRORED and sum(clocks) == 1:
            limit, as_time_first = (
                operands[clocks[0]],
                operator if clocks[0] else _MIRRORED[operator],
            )
            if as_time_first == ">" or (as_time_first == "<=" and is_negated):
                operator, operands = (
                    ">=" if as_time_first == ">" else "<",
                    [term(TIME), _next(limit)],
                )
        stack[-item.arity :] = [call(operator, *operands)]
    return stack[0]


def _next(time: Expression) -> Expression:
    if isinstance(only := time.program[-1], float):
        return term(max(math.nextafter(only, math.inf), _LEAST_TIME) if only >= 0 else only)
    return time * (1 + 2.0**-52) + _LEAST_TIME


def _expand_rules_of_time(when: Expression, symbols: Symbols) -> Expression:
    """Write out the rules that read time, so that plain comparisons of time are seen as such."""
    timed: dict[str, Expression] = {}
    for name in symbols.in_order(symbols.reads([when]) & symbols.rules.keys()):
        if any(used == TIME or used in timed for used in symbols.rules[name].names):
            timed[name] = symbols.formulas.substitute(symbols.rules[name], timed)
    return symbols.formulas.substitute(when, timed)


def _check_assignments(assignments: dict[str, Expression], symbols: Symbols) -> None:
    for name, value in assignments.items():
        if (species := symbols.species.get(name)) is None:
            continue
        if symbols.is_concentration(name) and species.getCompartment() in assignments:
            raise ModelError(
                f"it sets both the concentration of {quoted(name)} and the size of its "
                "compartment. Make the species an amount, with hasOnlySubstanceUnits."
            )
        scaled = symbols.system_size or not symbols.is_count(name)
        if not (scaled or symbols.changing_names(value) or COUNT.contains(symbols.value(value))):
            raise ModelError(
                f"it sets {quoted(name)} to {symbols.value(value):.15g} molecules, which is not a "
                "count. Make it whole, or give a system_size."
            )


def _moment(when: Expression, symbols: Symbols) -> float | None:
    """The time in a trigger of the form "time >= a number or a fixed parameter"."""
    match when.program:
        case (clock, float() | str() as limit, Call(">=" | ">" | "==")) | (
            float() | str() as limit,
            clock,
            Call("<=" | "<"),
        ) if clock == TIME and not symbols.changing_names(term(limit)):
            return max(symbols.value(term(limit)), 0)
    return None


def _in_order(events: list[ImportedEvent]) -> list[ImportedEvent]:
    earlier: dict[ImportedEvent, list[ImportedEvent]] = {event: [] for event in events}
    for one, other in permutations(events, 2):
        if None not in (one.moment, other.moment) and one.moment != other.moment:
            continue
        changed = one.assignments.keys()
        ranked = one.has_priority and other.has_priority
        if ranked and not (
            changed.isdisjoint(other.reads) and changed.isdisjoint(other.assignments)
        ):
            raise ModelError(
                f"{one.label} and {other.label} share a quantity and have priorities, which are "
                "not supported. Merge them or, if they never fire together, remove the priorities."
            )
        if not changed.isdisjoint(other.must_not_change):
            earlier[one].append(other)
    try:
        return list(graphlib.TopologicalSorter(earlier).static_order())
    except graphlib.CycleError as error:
        one, other = error.args[1][:2]
        raise ModelError(
            f"if {one.label} and {other.label} fire together, each may alter or cancel the other, "
            'which is not supported. If they never do, give them persistent="true" and '
            'useValuesFromTriggerTime="true".'
        ) from None
