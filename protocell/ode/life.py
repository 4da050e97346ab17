"""Integrating one life, in smooth segments between its events and other discontinuities."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from protocell.common.arguments import real_number, whole_number
from protocell.common.arrays import Floats
from protocell.errors import InputError, SimulationError
from protocell.model.cycle import ALIVE, Outcome
from protocell.model.dynamics import Role
from protocell.model.model import Model
from protocell.model.scope import ARRIVAL, TIME, Varies, plain_name
from protocell.model.triggers import NEW_TIME, SETTLED
from protocell.ode.discontinuities import just_after, may_break, trends
from protocell.ode.networks import rate_equations
from protocell.ode.rate_equations import State, describe
from protocell.ode.rules import Rules
from protocell.ode.search import RESOLUTION, Search

STALLED = Outcome("stalled")
DEFAULT_STEPS = 100_000
_TOLERANCE = 1e-11  # of each step: relative, and in molecules
_HUGE = 1e100  # as a count or a time; far below overflow, and far above any real value


class RunawayError(SimulationError):
    """A count grows without bound."""


class Segment(NamedTuple):
    """A smooth piece of a life.

    Attributes
    ----------
    first, last : dict
        The states at its ends.
    step_times : list of float
        The solver's steps, as times from its start.
    interpolants : list of callable
        For each step, a function that gives the integrated variables at any time within it.
    """

    first: State
    last: State
    step_times: list[float]
    interpolants: list[Callable[[Floats], Floats]]


@dataclass(frozen=True)
class Life:
    """A life from birth to an ending, or to the time limit if `outcome` is ALIVE."""

    birth: State
    segments: list[Segment]
    end: State
    outcome: Outcome

    @property
    def length(self) -> float:
        """The lifetime. For a short, late life this is more precise than a difference of times."""
        return sum(segment.step_times[-1] for segment in self.segments)


class Integrator:
    """Integrates the lives of one model's cells. The caller must silence numpy's warnings.

    The cell has the vessel to itself, so the medium's counts are part of its state.
    """

    def __init__(self, model: Model, max_step: float | None, max_steps: int) -> None:
        dynamics = model.dynamics_as(Role.ALONE)
        if dynamics.cycle.division.rule == "hazard":
            raise InputError(
                "The division rule 'hazard' divides at random, so the ODE has no time at which to "
                "divide. Follow one cell with solve_ode(..., divide=False), or choose another rule."
            )
        self.dynamics, self.equations, self.rules = (
            dynamics,
            rate_equations(dynamics),
            Rules(dynamics),
        )
        searched = self.rules.searched(self.equations.changing)
        self._search = Search(dynamics, searched, self.equations.variables) if searched else None
        watched = [*self.equations.laws, *self.equations.factors, *self.rules.conditions]
        self._watched = may_break(dynamics, watched)
        self._scales = np.array(list(self.equations.scales.values()))
        self._max_step = (
            math.inf if max_step is None else real_number("max_step", max_step, 0, strict=True)
        )
        self._max_steps = whole_number("max_steps", max_steps, 1)
        self._steps = 0
        self._changes_with_time = bool(
            dynamics.is_time_dependent
            or dynamics.geometry.grows_by_itself
            or dynamics.searched_conditions
            or any(dynamics.scope.variation(f) == Varies.WITH_TIME for f in self.equations.factors)
        )

    def live(self, birth: State, until: float = math.inf) -> Life:
        """Integrate one life. At any instant, events go first, then death, then division."""
        state, birth, self._steps = birth, birth | {ARRIVAL: SETTLED}, 0
        segments: list[Segment] = []
        outcome: Outcome | None = None
        while True:
            state = self.rules.after_events(state)
            outcome = self.rules.outcome(state) or outcome
            if outcome or state[TIME] >= until:
                return Life(birth, segments, state, outcome or ALIVE)
            ahead = trends(self.dynamics, self.equations.changing, state, self._watched)
            end = min([until, *(trend.next_break for trend in ahead)])
            if (segment := self._without_solver(state, end)) is None:
                self.equations.check(state)
                segment, outcome = self._integrate_segment(state, end)
            segments.append(segment)
            state = segment.last | {ARRIVAL: NEW_TIME}

    def _without_solver(self, first: State, end: float) -> Segment | None:
        """A segment that is too short to solve, or that crosses a law's pole; otherwise None."""
        if end <= just_after(just_after(first[TIME])):
            return self._straight_segment(first, end, 0.0)
        end = min(first[TIME] * (1 + 1e-9) + 1e-30, end)
        change = self.equations.change_over_pole(first, end)
        return None if change is None else self._straight_segment(first, end, change)

    def _straight_segment(self, first: State, end: float, change: Floats | float) -> Segment:
        values, span = np.array([first[n] for n in self.equations.variables]), end - first[TIME]
        last = self.equations.named(values + change)
        interpolant = _straight_line(values, np.broadcast_to(change, values.shape), span)
        return Segment(first, first | last | {TIME: end}, [0.0, span], [interpolant])

    def _integrate_segment(self, first: State, end: float) -> tuple[Segment, Outcome | None]:
        """Integrate until `end`, until a condition changes, or until nothing more can happen."""
        equations, start, span = self.equations, first[TIME], min(end - first[TIME], _HUGE)
        # A law may jump at either end, so it is evaluated just inside the segment.
        earliest, latest = just_after(start), end * (1 - 1e-14)

        def state_at(offset: float, values: Floats) -> State:
            time = min(max(start + offset, earliest), latest)
            return {**first, **equations.named(values), TIME: time}

        def states_in_step(offsets: Floats) -> dict[str, Any]:
            times = np.minimum(np.maximum(start + offsets, earliest), latest)
            return {**first, **equations.named(interpolant(offsets)), TIME: times}

        def has_switched(offset: float, values: Floats) -> bool:
            return self.rules.evaluator.branches(state_at(offset, values)) != branches

        values = np.array([first[name] for name in equations.variables])
        branches = self.rules.evaluator.branches(first)
        solver = equations.solver(
            state_at,
            values,
            span,
            first_step=self._first_step(state_at(0.0, values), span),
            max_step=self._max_step,
            rtol=_TOLERANCE,
            atol=_TOLERANCE * self._scales,
        )
        step_times = [0.0]
        interpolants: list[Callable[[Floats], Floats]] = []
        while True:
            self._step(solver.step, state_at(solver.t, solver.y))
            offset, interpolant = solver.t, solver.dense_output()
            if not interpolants:
                # The first step is a straight line. LSODA draws it back from its end, so rounding
                # can miss its start, and undo the turn of a condition that ended the last segment.
                interpolant = _straight_line(values, solver.y - values, offset)
            search, done = self._search, step_times[-1]
            turn = search.first_turn(first, states_in_step, done, offset) if search else None
            if switched := turn is not None or has_switched(offset, solver.y):
                offset = _bisect(has_switched, interpolant, done, turn or offset)
            if search and (switched or offset == span):  # the next search skips its first instants
                search.refuse_ties(first, states_in_step, np.array([offset]))
            last = state_at(offset, interpolant(offset) if offset < solver.t else solver.y)
            step_times.append(offset)
            interpolants.append(interpolant)
            if switched:
                return Segment(first, last, step_times, interpolants), None
            equations.check(last, offset - done)
            if end == math.inf and (offset == span or self._is_stalled(last, len(step_times))):
                return Segment(first, last, step_times, interpolants), STALLED
            if offset == span:
                return Segment(first, last | {TIME: end}, step_times, interpolants), None

    def _first_step(self, state: State, span: float) -> float:
        """A step that barely changes the state. LSODA's own is huge if nothing changes yet."""
        sizes = np.maximum([abs(state[name]) for name in self.equations.variables], self._scales)
        pace = float(np.max(np.abs(self.equations.rates(state)) / sizes))
        step = min(1e-6 / pace if pace else 1e-12, span * 1e-6) or span
        if self.dynamics.searched_conditions:  # step past any flicker of one that has just turned
            step = min(max(step, state[TIME] * RESOLUTION), span)
        return step

    def _is_stalled(self, state: State, steps: int) -> bool:
        if steps % 16 or self._changes_with_time:
            return False
        return self.equations.is_steady(state, 100 * _TOLERANCE)

    def _step(self, step: Callable[[], str | None], state: State) -> None:
        self._steps += 1
        largest = max(self.equations.variables[:-1], key=state.__getitem__, default=None)
        if largest is not None and not state[largest] < _HUGE:
            raise RunawayError(
                f"In the ODE, {plain_name(largest)} grows without bound: it passes {_HUGE:g} at "
                f"time {state[TIME]:.6g}. Stop earlier, or limit its growth."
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


def _straight_line(start: Floats, change: Floats, span: float) -> Callable[[Any], Floats]:
    """An interpolant that goes from exactly `start` to `start + change` in the time `span`."""
    return lambda offsets: np.asarray((start + np.multiply.outer(offsets / span, change)).T)


def _bisect(
    holds: Callable[[float, Floats], bool],
    interpolant: Callable[[float], Floats],
    low: float,
    high: float,
) -> float:
    """Find the first time at which a condition holds. It is boolean, so only bisection works."""
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle, interpolant(middle)) else (middle, high)
    return high
