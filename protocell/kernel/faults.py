"""Explaining why the kernel could not go on with a cell."""

from __future__ import annotations

import math

from protocell.common import limits
from protocell.common.arrays import Floats
from protocell.compiler.layout import CLOCK, STATUS, UNBOUNDED, Layout
from protocell.errors import SimulationError
from protocell.expressions.expression import evaluate
from protocell.model.dynamics import Dynamics
from protocell.model.scope import Varies


def explain_fault(dynamics: Dynamics, layout: Layout, row: Floats, who: str) -> SimulationError:
    """Return an error that names the law or event at fault, and gives the cell's state."""
    state = layout.state(row)
    names = [*dynamics.species, *dynamics.traits, *dynamics.switched]
    shown = ", ".join(f"{name} = {state[name]:.15g}" for name in names[:30])
    problem = _problem(dynamics, state, unbounded=row[STATUS] == UNBOUNDED)
    return SimulationError(f"In {who} at time {row[CLOCK]:.9g}, with {shown}: {problem}")


def _problem(dynamics: Dynamics, state: dict[str, Floats], *, unbounded: bool) -> str:
    lookup = dynamics.lookup(state)
    for trigger in dynamics.triggers:
        if evaluate(trigger.level, lookup) > state[trigger.held]:
            for name, expression in trigger.assignments.items():
                value = float(evaluate(expression, lookup))
                if not math.isfinite(value):
                    return f"{trigger.label} sets {name} to {value}. Make its value finite."
                whole = 0 <= round(value) <= limits.COUNT and abs(value - round(value)) < 1e-6
                if name in dynamics.species and not whole:
                    return (
                        f"{trigger.label} sets {name} to {value:.15g}, which is not a count. "
                        "Keep it whole with floor(...), and at 0 or more with max(..., 0)."
                    )

    values = {draw.label: float(evaluate(draw.propensity, lookup)) for draw in dynamics.draws}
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
            draw.label
            for draw in dynamics.draws
            if dynamics.scope.variation(draw.propensity) == Varies.WITH_TIME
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
