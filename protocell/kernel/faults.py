"""Explaining why the kernel could not go on with a cell."""

from __future__ import annotations

import math

from protocell.common import limits
from protocell.common.arrays import Floats
from protocell.compiler.layout import FAULT, FAULT_VALUE, STATUS, UNBOUNDED, Layout
from protocell.errors import SimulationError
from protocell.expressions.expression import evaluate
from protocell.model.dynamics import Dynamics
from protocell.model.scope import TIME, VOLUME, Varies, plain_name

Faults = list[tuple[str, str]]  # the messages for the checks of assignments


def explain_fault(
    dynamics: Dynamics, layout: Layout, row: Floats, who: str, faults: Faults
) -> SimulationError:
    """Return an error that names the law or assignment at fault, and gives the cell's state."""
    state = layout.state(row)
    if number := int(state.get(FAULT, 0)):
        problem = f"{state[FAULT_VALUE]:.15g}".join(faults[number - 1])
    else:
        problem = _problem(dynamics, state, unbounded=row[STATUS] == UNBOUNDED)
    return _error(dynamics, state, who, problem)


def endless_division(dynamics: Dynamics, layout: Layout, row: Floats, who: str) -> SimulationError:
    """Return the error for a newborn whose line would divide without end at one instant."""
    remedy = "If its target is a trait, give that a min above 0."
    if dynamics.cycle.kind == "condition":
        remedy = "Let the condition read age, the volume or a count that daughters share."
    problem = (
        "it is born ready to divide, and so is a daughter in every generation after it, so the "
        f"line would divide for ever in one instant. {remedy}"
    )
    return _error(dynamics, layout.state(row), who, problem)


def _error(dynamics: Dynamics, state: dict[str, Floats], who: str, problem: str) -> SimulationError:
    names = [*dynamics.species, *dynamics.traits, *dynamics.switched, *dynamics.shared]
    shown = ", ".join(f"{plain_name(name)} = {state[name]:.15g}" for name in names[:30])
    return SimulationError(
        f"In {who} at time {state[TIME]:.9g}{f', with {shown}' * bool(shown)}: {problem}"
    )


def _problem(dynamics: Dynamics, state: dict[str, Floats], *, unbounded: bool) -> str:
    lookup = dynamics.lookup(state)
    if dynamics.geometry.can_vanish and not 0 <= (volume := float(lookup(VOLUME))) < math.inf:
        return (
            f"the volume is {volume:.6g}. Keep its formula or its rate such that it stays finite, "
            "and at 0 or more."
        )

    for name in (*dynamics.species, *dynamics.shared):
        if state[name] > limits.LARGEST_COUNT:
            return f"{plain_name(name)} is too large to count exactly. Stop earlier, or make less."

    values = {
        process.label: float(evaluate(process.propensity, lookup)) for process in dynamics.processes
    }
    for label, value in values.items():
        if value < 0:
            return (
                f"{label} has the propensity {value:.6g}. Keep its law at 0 or more, for instance "
                "with max(..., 0), and split a reversible law into two reactions."
            )
        if not (math.isfinite(value) or (unbounded and value == math.inf)):
            return (
                f"{label} has the propensity {value}. Make its law finite in this state; if the "
                "rates are huge, use a smaller unit of time."
            )
    if unbounded:
        time_dependent = (
            process.label
            for process in dynamics.processes
            if dynamics.scope.variation(process.propensity) == Varies.WITH_TIME
        )
        return (
            f"no finite bound holds just after this time for one of: {'; '.join(time_dependent)}. "
            "A law may be infinite at one instant only if its integral is finite, as that of "
            "1 / sqrt(age) is. Cap the law with min(..., a limit)."
        )
    return (
        f"the propensities overflow, or are not valid at the volume that the scheme expects next. "
        f"The largest is that of {max(values, key=values.__getitem__)}. Use a smaller unit of time."
    )
