"""The rate equations of a model: the sum of its reactions' mean fluxes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.common.collector import collector_paused
from protocell.errors import SimulationError
from protocell.expressions.expression import term
from protocell.model.dynamics import Dynamics
from protocell.model.poles import POLE_POWER
from protocell.model.scope import SYSTEM_SIZE, TIME, VOLUME
from protocell.ode.evaluator import Evaluator, counted_names
from protocell.ode.means import increments
from protocell.ode.shortages import Shortages

State = dict[str, float]
StateAt = Callable[[float, Floats], State]  # from a solver's time and vector

HAZARD = "`hazard"  # the death hazard, integrated along the line
TRACE_AMOUNT = 1e-6  # molecules; below this, a law that ignores a missing reactant fades to 0
_FINEST_SIZE = 1e3
# A sparse product is quicker far below these sizes, but rounds differently. Released versions solve
# models up to them, whose results must stay the same.
_DENSE_SPECIES, _DENSE_REACTIONS = 2_000, 10_000


def describe(dynamics: Dynamics, state: Mapping[str, float]) -> str:
    """Describe a state in an error message."""
    counts = [f"{name} = {state[count]:.6g}" for name, count in counted_names(dynamics).items()]
    return f"at time {state[TIME]:.6g}, with {', '.join(counts[:10])}{', ...' * (len(counts) > 10)}"


def is_sparse(dynamics: Dynamics) -> bool:
    """Whether a model is so large that its equations need sparse matrices."""
    reactions = dynamics.channels[-1].number if dynamics.channels else 0
    return len(dynamics.species) > _DENSE_SPECIES or reactions > _DENSE_REACTIONS


def _grain(dynamics: Dynamics) -> float:
    """The number of molecules against which the error of a count is measured.

    It is 1, unless a system size makes every count large. Then so fine a grain would only cost
    steps, since the same equations are solved as at a small size.
    """
    values = dynamics.scope.values
    if (size := values.get(SYSTEM_SIZE, 0)) <= _FINEST_SIZE:
        return 1.0
    present = [values[name] for name in dynamics.species if values[name] > 0]
    return max(min([size, *present]) / _FINEST_SIZE, 1.0)


def _matrix(entries: list[tuple[int, int, int]], shape: tuple[int, int], dynamics: Dynamics) -> Any:
    """The matrix with these rows, columns and values; a sparse one for a very large model."""
    rows, columns, values = np.array(entries, np.int64).reshape(-1, 3).T
    if is_sparse(dynamics):
        from scipy.sparse import csr_array

        return csr_array((values.astype(np.float64), (rows, columns)), shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix


class RateEquations:
    """The rate of change of each name in `variables`.

    The model must not divide by a hazard, since every hazard is taken to be that of death.

    Attributes
    ----------
    variables : tuple of str
        The counts of the cell and of the medium, the delayed products on their way, the parameters
        to which reactions add, the volume if its rate of growth can change, and then HAZARD.
    changing : set of str
        Those of them that the model's laws change.
    scales : dict
        For each variable, the size against which its error is measured, such as one molecule.
    laws : list of Expression
        The flux of each reaction and hazard.
    factors : list of Expression
        What each `set` of a reaction adds, and then the growth of an integrated volume.
    clamped : dict
        For each law that has been negative, and so counted as 0, how many reactions that came to.
    """

    @collector_paused()
    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        channels, hazards, geometry = dynamics.channels, dynamics.cycle.hazards, dynamics.geometry
        added = [
            (i, *item) for i, c in enumerate(channels) for item in increments(dynamics, c).items()
        ]
        self._setters = [column for column, _, _ in added]
        self._targets = [name for _, name, _ in added]
        self.factors = [amount for _, _, amount in added]
        self._counted = counted_names(dynamics)
        counts = (*self._counted.values(), *dynamics.pending)
        grain = _grain(dynamics)
        self.scales = dict.fromkeys(counts, grain) | {
            name: 1.0 for name in self._targets if name not in counts
        }
        if geometry.rate is not None and geometry.rate_can_change:
            is_linear = geometry.law == "linear"
            self._targets.append(VOLUME)
            self.factors.append(geometry.rate if is_linear else geometry.rate * term(VOLUME))
            # An exponential volume never reaches 0, so only its relative error counts.
            self.scales[VOLUME] = geometry.initial_size if is_linear else 1e-200
        self.scales[HAZARD] = 1.0
        self.variables = tuple(self.scales)
        self.changing = {*self._targets, *(name for c in channels for name in c.changes)}
        signed = dynamics.scope.values.keys() - counts
        self._floors = np.array([-math.inf if name in signed else 0.0 for name in self.variables])
        self._factors = Evaluator(dynamics, self.factors)
        self.clamped: dict[int, float] = {}
        self.laws = [*(c.mean_field for c in channels), *(h.propensity for h in hazards)]
        self._laws = Evaluator(dynamics, self.laws)

        self._rows = rows = {name: row for row, name in enumerate(self.variables)}
        entries = [(rows[HAZARD], column, 1) for column in range(len(channels), len(self.laws))]
        entries += [(rows[name], c, 1) for c, name in enumerate(self._targets, len(self.laws))]
        needed_by: dict[str, list[int]] = {}
        for column, channel in enumerate(channels):
            entries += [(rows[name], column, change) for name, change in channel.changes.items()]
            for name in map(self._counted.get, channel.reactants, channel.reactants):
                if channel.mass_action is None and name in rows:
                    needed_by.setdefault(name, []).append(column)
        trace = TRACE_AMOUNT * grain
        self._shortages = Shortages(dynamics, needed_by, self.laws, self._laws, trace)
        shape = len(self.variables), len(self.laws) + len(self.factors)
        self._changes = _matrix(entries, shape, dynamics)

    @cached_property
    def _propensities(self) -> Evaluator:
        return Evaluator(self._dynamics, (draw.propensity for draw in self._dynamics.processes))

    def named(self, values: Floats) -> dict[str, Any]:
        """The solver's vector, or columns of them, by name, with no count below 0."""
        kept = np.maximum(values.T, self._floors).T
        return dict(zip(self.variables, kept.tolist() if kept.ndim == 1 else kept, strict=True))

    def rates(self, state: State) -> Floats:
        """The derivative of each variable with respect to time."""
        rates: Floats = self._changes @ self._fluxes(state)
        return rates

    def solver(self, state_at: StateAt, values: Floats, span: float, **options: Any) -> Any:
        """A solver that starts from `values` at the time 0, with LSODA's options and methods."""
        from scipy.integrate import LSODA

        is_scaled = SYSTEM_SIZE in self._dynamics.scope.values

        def rates(offset: float, values: Floats) -> Floats:
            if is_scaled and (values < self._floors).any():
                return self._rates_below_zero(lambda moved: state_at(offset, moved), values)
            return self.rates(state_at(offset, values))

        return LSODA(rates, 0.0, values, span, **options)

    def _rates_below_zero(self, state_of: Callable[[Floats], State], values: Floats) -> Floats:
        """The rates, where each flux that is linear in a count near 0 goes on in a straight line.

        The rounding of large counts puts absent species just below 0. If the fluxes were flat
        there, a stiff solver would stall on the kink.
        """
        kept = np.maximum(values, self._floors)
        at, near, far = (
            np.array(self._fluxes(state_of(kept + n * (kept - values)))) for n in range(3)
        )
        is_linear = np.abs(far - 2 * near + at) <= 0.01 * np.abs(near - at)
        return np.asarray(self._changes @ np.where(is_linear, 2 * at - near, at))

    def _fluxes(self, state: State) -> list[float]:
        # A solver tries states that the cell never reaches, so only `check` raises errors.
        fluxes = [flux if 0 < flux < math.inf else 0.0 for flux in self._laws(state)]
        self._shortages.fade(fluxes, state)
        return self._with_factors(fluxes, state, 1.0)

    def _with_factors(self, fluxes: list[float], state: State, span: float) -> list[float]:
        """The reactions' fluxes over a span of time, followed by those that `factors` give."""
        if not self.factors:
            return fluxes
        weights = [*(fluxes[column] for column in self._setters), span]
        flows = (w * factor for w, factor in zip(weights, self._factors(state), strict=False))
        return [*fluxes, *(flow if math.isfinite(flow) else 0.0 for flow in flows)]

    def change_over_pole(self, state: State, end: float) -> Floats | None:
        """The change up to a time just ahead, if a law is infinite now but has a finite integral.

        Each flux is fitted by a power of time at two points, and that power is integrated.
        """
        if all(map(math.isfinite, self._laws(state))):
            return None
        span = end - state[TIME]
        near, far = (np.array(self._laws(state | {TIME: time})) for time in (end, end + span))
        power = np.where(near > 0, 1 + np.log2(far / near), 1)
        is_mild = (near >= 0) & (near < math.inf) & (power > POLE_POWER)
        fluxes = self._with_factors((near * span / power).tolist(), state | {TIME: end}, span)
        return self._changes @ np.array(fluxes) if is_mild.all() else None

    def check(self, state: State, span: float = 0.0) -> None:
        """Raise SimulationError if a law is not valid in a state that the cell has reached.

        `span` is the time since the last check, over which `clamped` grows.
        """
        at_whole: list[float] = []
        for index, flux in self._doubtful_laws(state):
            # A (A - 1) is negative only between whole counts, which is no fault of the model's.
            if not 0 <= flux < math.inf:
                if not at_whole:
                    whole = {name: float(round(state[name])) for name in self._counted.values()}
                    at_whole = self._propensities(state | whole)
                if flux == math.inf or not at_whole[index] >= 0:
                    raise SimulationError(
                        f"In the ODE, the rate of {self._dynamics.processes[index].label} is "
                        f"{flux:.6g} {describe(self._dynamics, state)}. Make it finite and 0 or "
                        "more, for example with max(..., 0)."
                    )
                self.clamped[index] = self.clamped.get(index, 0.0) - flux * span
        if self.factors:
            self._check_factors(state)

    def _doubtful_laws(self, state: State) -> Iterable[tuple[int, float]]:
        """The position and the flux of at least each law that is negative or not finite."""
        return enumerate(self._laws(state))

    def _check_factors(self, state: State) -> None:
        fluxes, rates = self._fluxes(state), self.rates(state)
        for index, factor in enumerate(self._factors(state)):
            name = self._targets[index]
            if name == VOLUME:
                fault = "" if math.isfinite(factor) else f"the volume grows at the rate {factor}"
            elif fluxes[self._setters[index]]:
                label = self._dynamics.channels[self._setters[index]].label
                is_spent = name in self._dynamics.inheritance.modes and state[name] == 0
                overdraws = is_spent and rates[self._rows[name]] < -TRACE_AMOUNT
                is_valid = math.isfinite(factor) and not (overdraws and factor < 0)
                fault = "" if is_valid else f"{label} adds {factor:.6g} to {name}"
            else:
                continue
            if fault:
                raise SimulationError(
                    f"In the ODE, {fault} {describe(self._dynamics, state)}. Keep values finite, "
                    "and counts 0 or more."
                )

    def is_steady(self, state: State, negligible: float) -> bool:
        """Whether gains balance losses for every species, once those dying out are gone."""
        rates = zip(self.variables, self.rates(state), strict=True)
        gone = {name: 0.0 for name, rate in rates if abs(state[name]) <= negligible and rate <= 0}
        flows = self._changes[:-1] * np.asarray(self._fluxes(state | gone))
        return bool(np.all(np.abs(flows.sum(axis=1)) <= 1e-12 * abs(flows).sum(axis=1)))
