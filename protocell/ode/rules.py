"""What happens to a deterministic cell at an instant: birth, events, death and division."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Container, Iterable, Mapping

from protocell.errors import InputError, SimulationError
from protocell.expressions.expression import Expression, call, check_length, evaluate, term
from protocell.model.cycle import Ending, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import (
    ARRIVAL,
    BIRTH_SIZE,
    BIRTH_TIME,
    DAUGHTER,
    GENERATION,
    NOISE,
    TIME,
    VOLUME,
    plain_name,
)
from protocell.model.triggers import NEW_AGE, SETTLED, Trigger
from protocell.ode.discontinuities import trends
from protocell.ode.evaluator import Evaluator, counted_names
from protocell.ode.means import dependents, mean_value
from protocell.ode.rate_equations import State, describe

_MOST_ROUNDS = 1000
_MOST_PAST_ROUNDS = 100_000  # a repeating event takes a round for each time that has passed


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
        self._dynamics, self._counts = dynamics, set(counted_names(dynamics).values())
        self._endings = [_for_real_counts(ending, dynamics) for ending in dynamics.cycle.endings]
        self.conditions = [rule.condition for rule in self._endings]
        self.conditions += [trigger.condition for trigger in dynamics.triggers]
        self.evaluator = Evaluator(dynamics, self.conditions)
        self._levels = Evaluator(dynamics, (trigger.level for trigger in dynamics.triggers))
        self._values = [
            Evaluator(dynamics, (mean_value(t.label, *item) for item in t.assignments.items()))
            for t in dynamics.triggers
        ]
        written = (e for e in self._endings if e.label.startswith(("death.when", "division.when")))
        self._written = {ending.label: ending.condition for ending in written}
        self._events = {trigger.label: trigger.condition for trigger in dynamics.triggers}

    def searched(self, changing: Iterable[str]) -> dict[str, Expression]:
        """By label, the conditions that could turn and turn back within one step of the solver."""
        moving = dependents(self._dynamics, changing)
        found = {k: c for k, c in (self._written | self._events).items() if moving & set(c.names)}
        # A named rule's target may read the medium, and then it moves too.
        of_medium = dependents(self._dynamics, set(changing).intersection(self._dynamics.shared))
        found |= {e.label: e.condition for e in self._endings if of_medium & set(e.condition.names)}
        rules: list[Ending | Trigger] = [*self._endings, *self._dynamics.triggers]
        return found | {rule.label: rule.condition for rule in rules if rule.needs_search}

    def refuse_exact_tests(self, state: State, changing: Iterable[str]) -> None:
        """Raise InputError if a condition waits for a value that a real count may never have."""
        conditions = self._written | self._events
        found = trends(self._dynamics, changing, state, conditions.values())
        for label, trend in zip(conditions, found, strict=True):
            if trend.tests_equality:
                raise InputError(
                    f"The ODE cannot follow {label}: it compares a count with == or !=, "
                    "and counts are real numbers there. Use <, <=, > or >=."
                )
            if trend.tests_absence and label in self._written:
                raise InputError(
                    f"The ODE cannot follow {label}: it compares a count with 0, which a real "
                    "number can approach for ever. Compare it with 0.5, as in A < 0.5"
                    + ", or in the medium with 0.5 / its volume"
                    * bool(self._dynamics.medium.counts)
                    + "."
                )

    def after_birth(self, state: State, keep: Container[str] = (), *, founder: bool) -> State:
        """A newborn's state once the model has set its values, apart from the names in `keep`."""
        dynamics = self._dynamics
        if dynamics.geometry.container:
            state = state | {BIRTH_SIZE: state[dynamics.geometry.container]}
        elif dynamics.geometry.rate_can_change:
            state = state | {VOLUME: state[BIRTH_SIZE]}
        for label, values in [dynamics.random_counts] * founder + dynamics.birth:
            lookup = dynamics.lookup(state)
            means = {n: mean_value(label, n, value) for n, value in values.items() if n not in keep}
            changes = {name: float(evaluate(mean, lookup)) for name, mean in means.items()}
            state = state | self._checked(label, changes, state)
        return state

    def after_events(self, state: State) -> State:
        """The state once every event that is due has fired, with those that they set off."""
        held = dict(enumerate(trigger.held for trigger in self._dynamics.triggers))
        return self._after_firing(held, state, _MOST_ROUNDS) | {ARRIVAL: SETTLED}

    def after_past_vessel_events(self, state: State) -> State:
        """The state once the vessel's own events have caught up with its time."""
        held = {i: t.held for i, t in enumerate(self._dynamics.triggers) if t.in_vessel}
        return self._after_firing(held, state, _MOST_PAST_ROUNDS)

    def _after_firing(self, held: Mapping[int, str], state: State, most_rounds: int) -> State:
        """Fire some events until none is due. `held` has the index and `Trigger.held` of each."""
        for _ in range(most_rounds):
            levels = self._levels(state)
            rising = [i for i, name in held.items() if levels[i] > state[name]]
            if not rising:
                truths = self.evaluator(state)[len(self._endings) :]
                return state | {name: truths[i] for i, name in held.items()}
            changes = {n: value for i in rising for n, value in self._set_by(i, state).items()}
            state = state | {name: levels[i] for i, name in held.items()} | changes
        raise SimulationError(
            f"In the ODE, events set each other off without end {describe(self._dynamics, state)}. "
            "Change their conditions."
        )

    def _set_by(self, index: int, state: State) -> State:
        trigger = self._dynamics.triggers[index]
        changes = dict(zip(trigger.assignments, self._values[index](state), strict=True))
        return self._checked(trigger.label, changes, state)

    def _checked(self, label: str, changes: State, state: State) -> State:
        for name, value in changes.items():
            if not math.isfinite(value) or (value < -1e-6 and name in self._counts):
                raise SimulationError(
                    f"In the ODE, {label} sets {plain_name(name)} to {value:.6g} "
                    f"{describe(self._dynamics, state)}. Keep values finite, and counts 0 or more."
                )
        return changes

    def outcome(self, state: State) -> Outcome | None:
        """How the life ends in this state, if it does."""
        if self._dynamics.geometry.can_vanish:
            volume = float(self._dynamics.lookup(state)(VOLUME))
            # The solver finds the instant at which it passes 0 only to within rounding.
            if not -1e-6 * abs(self._dynamics.geometry.initial_size) - 1e-12 <= volume < math.inf:
                raise SimulationError(
                    f"In the ODE, the volume is {volume:.6g} {describe(self._dynamics, state)}. "
                    "Keep it finite, and 0 or more."
                )
        holding = zip(self._endings, self.evaluator(state), strict=False)
        return next((ending.outcome for ending, holds in holding if holds), None)

    def daughter(self, mother: State, *, first: bool) -> State:
        """The state of a newborn daughter who gets her mean share of the mother's contents."""
        inheritance, geometry = self._dynamics.inheritance, self._dynamics.geometry
        share = inheritance.share if first else 1 - inheritance.share
        by_volume = 1 / (1 + ((1 - share) / share) ** geometry.power)
        shares = {"container": share, "binomial": by_volume, "copied": 1.0}
        shares |= {"even": 0.5, "halves": 0.5}
        modes = inheritance.modes | dict.fromkeys(self._dynamics.pending, "binomial")
        state = mother | {name: mother[name] * shares[mode] for name, mode in modes.items()}
        if geometry.grows_by_itself:
            state[BIRTH_SIZE] = float(self._dynamics.volume(mother)) * share
        state |= {GENERATION: mother[GENERATION] + 1, DAUGHTER: float(not first)}
        state |= {BIRTH_TIME: mother[TIME], NOISE: 1.0, ARRIVAL: NEW_AGE}
        return self.after_birth(state, founder=False)


class _WrittenOut:
    """The algebra that builds an expression again."""

    def number(self, value: float) -> Expression:
        return term(value)

    def call(self, operator: str, *arguments: Expression) -> Expression:
        result = call(operator, *arguments)
        check_length(result.length)
        return result


def _for_real_counts(ending: Ending, dynamics: Dynamics) -> Ending:
    """A real count can fall for ever without reaching 0, so it is lost once it rounds to 0."""
    if ending.essential:
        return dataclasses.replace(ending, condition=call("<", ending.essential, 0.5))
    if ending.label == "volume" and dynamics.geometry.law == "formula":
        counts = counted_names(dynamics).values()
        rounded = {name: term(name) * call("<=", 0.5, name) for name in counts}
        is_lost = call("<=", dynamics.scope.on_demand(_WrittenOut(), rounded, term)(VOLUME), 0)
        return dataclasses.replace(ending, condition=call("or", ending.condition, is_lost))
    return ending
