"""The rate equations of a model: the sum of its reactions' mean fluxes."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from protocell.common.arrays import Floats
from protocell.errors import SimulationError
from protocell.model.dynamics import Dynamics
from protocell.model.poles import POLE_POWER
from protocell.model.scope import TIME
from protocell.ode.evaluator import Evaluator

State = dict[str, float]

HAZARD = "`hazard"  # the death hazard, integrated along the line
TRACE_AMOUNT = 1e-6  # molecules; below this, a law that ignores a missing reactant fades to 0


def describe(dynamics: Dynamics, state: Mapping[str, float]) -> str:
    """Describe a state in an error message."""
    counts = ", ".join(f"{name} = {state[name]:.6g}" for name in dynamics.species[:10])
    return f"at time {state[TIME]:.6g}, with {counts}{', ...' * (len(dynamics.species) > 10)}"


class RateEquations:
    """The rate of change of each name in `variables`: the species, and then HAZARD.

    The model must not divide by a hazard, since every hazard is taken to be that of death.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        channels, hazards = dynamics.channels, dynamics.cycle.hazards
        self.variables = (*dynamics.species, HAZARD)
        self.laws = [*(c.mean_field for c in channels), *(h.propensity for h in hazards)]
        self._laws = Evaluator(dynamics, self.laws)
        self._propensities = Evaluator(dynamics, (draw.propensity for draw in dynamics.processes))

        rows = {name: row for row, name in enumerate(self.variables)}
        self._changes = np.zeros((len(self.variables), len(self.laws)))
        self._changes[-1, len(channels) :] = 1
        self._needed_by: dict[str, list[int]] = {}
        for column, channel in enumerate(channels):
            for name, change in channel.changes.items():
                self._changes[rows[name], column] = change
            for name in channel.reactants:
                if channel.mass_action is None and name in rows:
                    self._needed_by.setdefault(name, []).append(column)

    def rates(self, state: State) -> Floats:
        """The derivative of each variable with respect to time."""
        return self._changes @ self._fluxes(state)

    def _fluxes(self, state: State) -> list[float]:
        # A solver tries states that the cell never reaches, so only `check` raises errors.
        fluxes = [flux if 0 < flux < math.inf else 0.0 for flux in self._laws(state)]
        for name, columns in self._needed_by.items():
            if state[name] < TRACE_AMOUNT:
                # Fading, unlike a switch, lets a scarce reactant be used as fast as it is made.
                without = self._laws(state | {name: 0.0})
                for column in columns:
                    if without[column] != 0:
                        fluxes[column] *= state[name] / TRACE_AMOUNT
        return fluxes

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
        return self._changes @ (near * span / power) if is_mild.all() else None

    def check(self, state: State) -> None:
        """Raise SimulationError if a law is not valid in a state that the cell has reached."""
        for index, flux in enumerate(self._laws(state)):
            # A (A - 1) is negative only between whole counts, which is no fault of the model's.
            if not 0 <= flux < math.inf:
                whole = {name: float(round(state[name])) for name in self._dynamics.species}
                if flux == math.inf or not self._propensities(state | whole)[index] >= 0:
                    raise SimulationError(
                        f"In the ODE, the rate of {self._dynamics.processes[index].label} is "
                        f"{flux:.6g} {describe(self._dynamics, state)}. Make it finite and 0 or "
                        "more, for example with max(..., 0)."
                    )

    def is_steady(self, state: State, negligible: float) -> bool:
        """Whether gains balance losses for every species, once those dying out are gone."""
        rates = zip(self.variables, self.rates(state), strict=True)
        gone = {name: 0.0 for name, rate in rates if state[name] <= negligible and rate <= 0}
        flows = self._changes[:-1] * self._fluxes(state | gone)
        return bool(np.all(np.abs(flows.sum(axis=1)) <= 1e-12 * np.abs(flows).sum(axis=1)))
