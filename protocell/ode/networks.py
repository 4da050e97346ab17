"""The rate equations of a large network, computed with arrays."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.model.dynamics import Dynamics
from protocell.ode.rate_equations import RateEquations, State, StateAt, is_sparse
from protocell.ode.sparse_solver import SparseJacobian, SparseSolver

_FEW_REACTIONS = 200  # up to this many, Python's lists are as quick as arrays


def rate_equations(dynamics: Dynamics) -> RateEquations:
    """A model's rate equations, in the form that suits their number."""
    is_small = len(dynamics.channels) <= _FEW_REACTIONS and not is_sparse(dynamics)
    return RateEquations(dynamics) if is_small else NetworkEquations(dynamics)


class NetworkEquations(RateEquations):
    """`RateEquations` in which the cost of one evaluation is in proportion to the reactions."""

    def _fluxes(self, state: State) -> Any:
        laws = self._laws.array(state)
        fluxes = np.where((laws > 0) & (laws < math.inf), laws, 0.0)
        self._shortages.fade(fluxes, state)
        return np.array(self._with_factors(fluxes.tolist(), state, 1.0)) if self.factors else fluxes

    def _doubtful_laws(self, state: State) -> Any:
        laws = self._laws.array(state)
        doubtful = np.flatnonzero(~((laws >= 0) & (laws < math.inf)))
        return zip(doubtful.tolist(), laws[doubtful].tolist(), strict=True)

    def solver(self, state_at: StateAt, values: Floats, span: float, **options: Any) -> Any:
        if isinstance(self._changes, np.ndarray):
            return super().solver(state_at, values, span, **options)

        def jacobian(offset: float, values: Floats) -> Any:
            return self._jacobian(lambda moved: self._fluxes(state_at(offset, moved)), values)

        return SparseSolver(
            lambda *at: self.rates(state_at(*at)), jacobian, values, span, **options
        )

    @cached_property
    def _jacobian(self) -> SparseJacobian:
        rows = self._rows | {name: self._rows[count] for name, count in self._counted.items()}
        reads = [{rows[name] for name in law.names if name in rows} for law in self.laws]
        for name, columns in self._shortages.needed_by.items():
            for column in columns:
                reads[column].add(rows[name])
        return SparseJacobian(self._changes, reads)
