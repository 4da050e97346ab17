"""The rules that the rate equations cannot follow."""

from __future__ import annotations

from protocell.errors import InputError
from protocell.expressions.draws import draws_in
from protocell.model.dynamics import Dynamics
from protocell.model.scope import DAUGHTER, GENERATION


def refuse_unsupported(dynamics: Dynamics) -> None:
    """Raise InputError, naming the rule, if the ODE would be another model."""
    values = [value for trigger in dynamics.triggers for value in trigger.assignments.values()]
    rules = {
        "division.when": dynamics.cycle.kind == "condition",
        "death.when": any(e.label.startswith("death.when") for e in dynamics.cycle.endings),
        "volume.formula": dynamics.geometry.law == "formula",
        "a volume.rate that changes": dynamics.geometry.rate_can_change,
        "birth.set": dynamics.birth,
        "a random initial count": dynamics.random_counts.values,
        "a reaction's set": any(channel.assignments for channel in dynamics.channels),
        "a reaction's delay": dynamics.pending,
        "a draw in an event": any(map(draws_in, values)),
        "an event's every": any(t.held in t.level.names for t in dynamics.triggers),
        "the partition mode 'halves'": "halves" in dynamics.inheritance.modes.values(),
        "generation": GENERATION in dynamics.inherited,
        "daughter": DAUGHTER in dynamics.inherited,
        "a condition that computes with time, age or volume": dynamics.searched_conditions,
    }
    for rule in filter(rules.get, rules):
        raise InputError(f"The ODE cannot follow {rule}. Simulate the model with a Population.")
