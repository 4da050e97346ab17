"""What happens to a deterministic cell at an instant: events, death and division."""

from __future__ import annotations

import dataclasses
import math

from protocell.errors import InputError, SimulationError
from protocell.expressions.expression import call
from protocell.model.cycle import Ending, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, BIRTH_SIZE, BIRTH_TIME, NOISE, TIME
from protocell.model.triggers import NEW_AGE, SETTLED
from protocell.ode.discontinuities import trends
from protocell.ode.evaluator import Evaluator
from protocell.ode.rate_equations import State, describe

_MOST_ROUNDS = 1000


class Rules:
    """A model's endings and events, on real-valued counts.

    Attributes
    ----------
    conditions : list of Expression
        The conditions of the endings, followed by those of the events.
    evaluator : Evaluator
        Evaluates those conditions.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._endings = [_for_real_counts(ending) for ending in dynamics.cycle.endings]
        self.conditions = [rule.condition for rule in self._endings]
        self.conditions += [trigger.condition for trigger in dynamics.triggers]
        self.evaluator = Evaluator(dynamics, self.conditions)
        self._levels = Evaluator(dynamics, (trigger.level for trigger in dynamics.triggers))
        self._values = [Evaluator(dynamics, t.assignments.values()) for t in dynamics.triggers]

    def refuse_equalities(self, state: State) -> None:
        """Raise InputError if an event tests a count for equality, which the solver would miss."""
        triggers = self._dynamics.triggers
        found = trends(self._dynamics, state, (trigger.condition for trigger in triggers))
        for trigger, trend in zip(triggers, found, strict=True):
            if trend.tests_equality:
                raise InputError(
                    f"The ODE cannot follow {trigger.label}: it compares a count with == or !=, "
                    "and counts are real numbers there. Use <, <=, > or >=."
                )

    def after_events(self, state: State) -> State:
        """The state once every event that is due has fired, with those that they set off."""
        triggers = self._dynamics.triggers
        held = [trigger.held for trigger in triggers]
        for _ in range(_MOST_ROUNDS):
            levels = self._levels(state)
            rising = [i for i, name in enumerate(held) if levels[i] > state[name]]
            if not rising:
                truths = self.evaluator(state)[len(self._endings) :]
                return state | dict(zip(held, truths, strict=True)) | {ARRIVAL: SETTLED}
            changes = {name: value for i in rising for name, value in self._set_by(i, state)}
            state = state | dict(zip(held, levels, strict=True)) | changes
        raise SimulationError(
            f"In the ODE, events set each other off without end {describe(self._dynamics, state)}. "
            "Change their conditions."
        )

    def _set_by(self, index: int, state: State) -> list[tuple[str, float]]:
        trigger = self._dynamics.triggers[index]
        changes = list(zip(trigger.assignments, self._values[index](state), strict=True))
        for name, value in changes:
            if not math.isfinite(value) or (value < -1e-6 and name in self._dynamics.species):
                raise SimulationError(
                    f"In the ODE, {trigger.label} sets {name} to {value:.6g} "
                    f"{describe(self._dynamics, state)}. Keep values finite, and counts 0 or more."
                )
        return changes

    def outcome(self, state: State) -> Outcome | None:
        """How the life ends in this state, if it does."""
        holding = zip(self._endings, self.evaluator(state), strict=False)
        return next((ending.outcome for ending, holds in holding if holds), None)

    def daughter(self, mother: State, *, first: bool) -> State:
        """The state of a newborn daughter who gets her mean share of the mother's contents."""
        inheritance, geometry = self._dynamics.inheritance, self._dynamics.geometry
        share = inheritance.share if first else 1 - inheritance.share
        by_volume = 1 / (1 + ((1 - share) / share) ** geometry.power)
        shares = {"container": share, "binomial": by_volume, "even": 0.5, "copied": 1.0}
        state = mother | {n: mother[n] * shares[mode] for n, mode in inheritance.modes.items()}
        if geometry.container:
            state[BIRTH_SIZE] = state[geometry.container]
        elif geometry.grows_by_itself:
            state[BIRTH_SIZE] = float(self._dynamics.volume(mother)) * share
        return state | {BIRTH_TIME: mother[TIME], NOISE: 1.0, ARRIVAL: NEW_AGE}


def _for_real_counts(ending: Ending) -> Ending:
    """A real count can fall for ever without reaching 0, so it is lost once it rounds to 0."""
    if ending.essential:
        return dataclasses.replace(ending, condition=call("<", ending.essential, 0.5))
    return ending
