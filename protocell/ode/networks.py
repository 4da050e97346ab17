"""The rate equations of a large network, computed with arrays."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints
from protocell.expressions.expression import substitute, term
from protocell.model.dynamics import Dynamics
from protocell.ode.evaluator import Evaluator
from protocell.ode.means import dependents
from protocell.ode.rate_equations import TRACE_AMOUNT, RateEquations, State, StateAt, is_sparse
from protocell.ode.sparse_solver import SparseJacobian, SparseSolver

_FEW_REACTIONS = 200  # up to this many, Python's lists are as quick as arrays


def rate_equations(dynamics: Dynamics) -> RateEquations:
    """A model's rate equations, in the form that suits their number."""
    is_small = len(dynamics.channels) <= _FEW_REACTIONS and not is_sparse(dynamics)
    return RateEquations(dynamics) if is_small else NetworkEquations(dynamics)


class _Needs(NamedTuple):
    """Each pair of a custom law and a reactant that it needs.

    Attributes
    ----------
    reactants, columns : array
        The position of the reactant in `_needed_by`, and that of the law.
    without : Evaluator
        The law with 0 in place of the reactant's name.
    is_indirect : array
        Whether the law may also read the reactant through a definition.
    """

    reactants: Ints
    columns: Ints
    without: Evaluator
    is_indirect: Any


class NetworkEquations(RateEquations):
    """`RateEquations` in which the cost of one evaluation is in proportion to the reactions."""

    def _fluxes(self, state: State) -> Any:
        laws = self._laws.array(state)
        fluxes = np.where((laws > 0) & (laws < math.inf), laws, 0.0)
        amounts = np.array([state[name] for name in self._needed_by])
        if (amounts < TRACE_AMOUNT).any():
            self._fade(fluxes, amounts, state)
        return np.array(self._with_factors(fluxes.tolist(), state, 1.0)) if self.factors else fluxes

    def _fade(self, fluxes: Floats, amounts: Floats, state: State) -> None:
        """Scale down the laws that would go on without a scarce reactant."""
        reactants, columns, without, is_indirect = self._needs
        fades = (amounts[reactants] < TRACE_AMOUNT) & (without.array(state) != 0)
        names = list(self._needed_by)
        for reactant in np.unique(reactants[fades & is_indirect]):
            pairs = slice(*np.searchsorted(reactants, [reactant, reactant + 1]))
            fades[pairs] = self._laws.array(state | {names[reactant]: 0.0})[columns[pairs]] != 0
        np.multiply.at(fluxes, columns[fades], amounts[reactants[fades]] / TRACE_AMOUNT)

    @cached_property
    def _needs(self) -> _Needs:
        numbered = enumerate(self._needed_by.values())
        reactants, columns = np.array([(i, column) for i, some in numbered for column in some]).T
        zero, needed = term(0), self._needed_by
        laws = [substitute(self.laws[c], {name: zero}) for name in needed for c in needed[name]]
        through = dependents(self._dynamics, needed).difference(needed)
        is_indirect = np.array([not through.isdisjoint(law.names) for law in laws])
        return _Needs(reactants, columns, Evaluator(self._dynamics, laws), is_indirect)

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
        for name, columns in self._needed_by.items():
            for column in columns:
                reads[column].add(rows[name])
        return SparseJacobian(self._changes, reads)
