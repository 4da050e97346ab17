"""Integrating one life, in smooth stretches between the instants at which something happens."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from protocell.common.arguments import real_number, whole_number
from protocell.common.arrays import Floats
from protocell.errors import InputError, SimulationError
from protocell.model.cycle import ALIVE, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, TIME
from protocell.model.triggers import NEW_TIME, SETTLED
from protocell.ode.breaks import just_after, trends
from protocell.ode.field import Field, State, describe
from protocell.ode.rules import Rules

STALLED = Outcome("stalled")
DEFAULT_STEPS = 100_000
_TOLERANCE = 1e-11  # of each step: relative, and in molecules
_VAST = 1e100  # as a count or a time; far from overflow, and from anything meant


class RunawayError(SimulationError):
    """A count grows without bound."""


class Stretch(NamedTuple):
    """A smooth piece of a life.

    Attributes
    ----------
    first, last : dict
        The states at its ends.
    knots : list of float
        The solver's steps, as times from its start.
    curves : list of callable
        The moving values between each knot and the next.
    """

    first: State
    last: State
    knots: list[float]
    curves: list[Callable[[Floats], Floats]]


@dataclass(frozen=True)
class Life:
    """A life from birth to an ending, or to the time limit if `outcome` is ALIVE."""

    birth: State
    stretches: list[Stretch]
    end: State
    outcome: Outcome

    @property
    def length(self) -> float:
        """More precise than a difference of times, when a life is short and comes late."""
        return sum(stretch.knots[-1] for stretch in self.stretches)


class Integrator:
    """Lives of one model's deterministic twin. The caller silences numpy's warnings."""

    def __init__(self, dynamics: Dynamics, max_step: float | None, max_steps: int) -> None:
        if dynamics.cycle.division.rule == "hazard":
            raise InputError(
                "The division rule 'hazard' divides at random, so the ODE has no time at which to "
                "divide. Follow one cell with solve_ode(..., divide=False), or choose another rule."
            )
        self.dynamics, self.field, self.rules = dynamics, Field(dynamics), Rules(dynamics)
        self._max_step = (
            math.inf if max_step is None else real_number("max_step", max_step, 0, strict=True)
        )
        self._max_steps = whole_number("max_steps", max_steps, 1)
        self._steps = 0

    def live(self, birth: State, until: float = math.inf) -> Life:
        """Follow a newborn. At one instant come events, then death, then division, as in a run."""
        state, birth, self._steps = birth, birth | {ARRIVAL: SETTLED}, 0
        stretches: list[Stretch] = []
        outcome: Outcome | None = None
        while True:
            state = self.rules.after_events(state)
            outcome = self.rules.outcome(state) or outcome
            if outcome or state[TIME] >= until:
                return Life(birth, stretches, state, outcome or ALIVE)
            ahead = trends(self.dynamics, state, [*self.field.laws, *self.rules.conditions])
            end = min([until, *(trend.turn for trend in ahead)])
            if (stretch := self._over_pole(state, end)) is None:
                self.field.check(state)
                stretch, outcome = self._stretch(state, end)
            stretches.append(stretch)
            state = stretch.last | {ARRIVAL: NEW_TIME}

    def _over_pole(self, first: State, end: float) -> Stretch | None:
        """A short stretch past an instant at which a law is infinite, if this is one."""
        end = min(first[TIME] * (1 + 1e-9) + 1e-30, end)
        change, span = self.field.change_over_pole(first, end), end - first[TIME]
        if change is None:
            return None
        values = np.array([first[name] for name in self.field.moving])
        last = dict(zip(self.field.moving, np.maximum(values + change, 0).tolist(), strict=True))

        def curve(offsets: Floats) -> Floats:
            return np.asarray(values[:, None] + np.outer(change, offsets / span))

        return Stretch(first, first | last | {TIME: end}, [0.0, span], [curve])

    def _stretch(self, first: State, end: float) -> tuple[Stretch, Outcome | None]:
        """Integrate until `end`, or until a condition turns, or nothing more can happen."""
        from scipy.integrate import LSODA

        field, start, span = self.field, first[TIME], min(end - first[TIME], _VAST)
        # A law may jump at either end, and must be read on the inner side.
        earliest, latest = just_after(start), end * (1 - 1e-14)

        def state_at(offset: float, values: Floats) -> State:
            counts = zip(field.moving, np.maximum(values, 0).tolist(), strict=True)
            return {**first, **dict(counts), TIME: min(max(start + offset, earliest), latest)}

        def has_turned(offset: float, values: Floats) -> bool:
            return self.rules.tape.marks(state_at(offset, values)) != marks

        values = np.array([first[name] for name in field.moving])
        marks = self.rules.tape.marks(first)
        solver = LSODA(
            lambda offset, values: field.rates(state_at(offset, values)),
            0.0,
            values,
            span,
            first_step=self._first_step(state_at(0.0, values), span),
            max_step=self._max_step,
            rtol=_TOLERANCE,
            atol=_TOLERANCE,
        )
        knots, curves = [0.0], []
        while True:
            self._step(solver.step, state_at(solver.t, solver.y))
            offset, curve = solver.t, solver.dense_output()
            if turned := has_turned(offset, solver.y):
                offset = _bisect(has_turned, curve, knots[-1], offset)
            last = state_at(offset, curve(offset) if offset < solver.t else solver.y)
            knots.append(offset)
            curves.append(curve)
            if turned:
                return Stretch(first, last, knots, curves), None
            field.check(last)
            if end == math.inf and (offset == span or self._is_stalled(last, len(knots))):
                return Stretch(first, last, knots, curves), STALLED
            if offset == span:
                return Stretch(first, last | {TIME: end}, knots, curves), None

    def _first_step(self, state: State, span: float) -> float:
        """A step that barely moves the state. Where nothing moves yet, LSODA's own is vast."""
        sizes = np.maximum([state[name] for name in self.field.moving], 1)
        pace = float(np.max(np.abs(self.field.rates(state)) / sizes))
        return min(1e-6 / pace if pace else 1e-12, span * 1e-6) or span

    def _is_stalled(self, state: State, steps: int) -> bool:
        if steps % 16 or self.dynamics.is_time_dependent or self.dynamics.geometry.grows_by_itself:
            return False
        return self.field.is_steady(state, 100 * _TOLERANCE)

    def _step(self, step: Callable[[], str | None], state: State) -> None:
        self._steps += 1
        largest = max(self.dynamics.species, key=state.__getitem__, default=None)
        if largest is not None and not state[largest] < _VAST:
            raise RunawayError(
                f"In the ODE, {largest} grows without bound: it passes {_VAST:g} at time "
                f"{state[TIME]:.6g}. Stop earlier, or limit its growth."
            )
        if self._steps > self._max_steps:
            raise SimulationError(
                f"The ODE took {self._max_steps:,} steps in one life, and stopped "
                f"{describe(self.dynamics, state)}. The cell may never divide, or a law or an "
                "event may switch back and forth. Give an earlier until, or raise max_steps."
            )
        with warnings.catch_warnings(action="ignore"):  # LSODA warns of what it also returns
            failure = step()
        if failure:
            raise SimulationError(
                f"The ODE solver failed {describe(self.dynamics, state)} ({failure}) Look for a "
                "law that jumps or grows without bound there."
            )


def _bisect(
    holds: Callable[[float, Floats], bool],
    curve: Callable[[float], Floats],
    low: float,
    high: float,
) -> float:
    """The first time at which a condition holds. It is only true or false, so has no secant."""
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle, curve(middle)) else (middle, high)
    return high
