"""Encounters, as expressions of the states of two cells."""

from __future__ import annotations

from typing import NamedTuple

from protocell.expressions.expression import Expression
from protocell.expressions.parser import OTHER
from protocell.model.assignments import Assignments, read_assignments
from protocell.model.scope import CHANCE, NOT_NEGATIVE, Scope, Varies, check_range
from protocell.model.tables import ModelTables


class EncounterRule(NamedTuple):
    """An `Encounter` that has been read. Names of the other cell start with OTHER."""

    rate: float
    chance: Expression
    assignments: Assignments
    outcome: str | None


def read_encounters(model: ModelTables, scope: Scope) -> list[EncounterRule]:
    """The model's encounters."""
    rules = []
    for index, encounter in enumerate(model.encounters):
        place, label = ("encounters", index), f"encounter #{index + 1}"
        rate = scope.number(encounter.rate, (*place, "rate"), NOT_NEGATIVE)
        chance = scope.read(encounter.chance, (*place, "chance"))
        if scope.variation(chance) == Varies.NEVER:
            check_range(scope.initial(chance), CHANCE, (*place, "chance"))
        own, theirs = (
            read_assignments(getattr(encounter, key), label, (*place, key), model, scope).values
            for key in ("set", "set_other")
        )
        values = own | {OTHER + name: value for name, value in theirs.items()}
        rules.append(EncounterRule(rate, chance, Assignments(label, values), encounter.outcome))
    return rules
