"""A solver for thousands of equations, for which a dense Jacobian would be far too large."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from protocell.common.arrays import Floats, Ints

Function = Callable[[float, Floats], Floats]


class SparseJacobian:
    """Estimates the Jacobian of ``changes @ fluxes`` by finite differences.

    Variables that share no law are moved at once. What a law reads through a definition, such as
    the volume, is left out: the solver needs only an estimate, and tests its error without it.
    """

    def __init__(self, changes: Any, reads: Sequence[Iterable[int]]) -> None:
        """`reads` holds the variables that each law reads."""
        self._changes, size = changes, changes.shape[0]
        pairs = [(law, variable) for law, some in enumerate(reads) for variable in some]
        self._laws, self._variables = np.array(pairs, np.int64).reshape(-1, 2).T
        self._groups = _groups(pairs, len(reads), size)

    def __call__(self, fluxes: Callable[[Floats], Floats], values: Floats) -> Any:
        from scipy.sparse import csc_array

        values = np.where(np.abs(values) < 1e-9, 0.0, values)  # laws are flat just below 0
        steps, base = 1e-7 * np.maximum(np.abs(values), 0.1), fluxes(values)
        slopes, groups = np.zeros(len(self._laws)), self._groups[self._variables]
        for group in np.unique(groups):
            moved, own = fluxes(values + steps * (self._groups == group)), groups == group
            slopes[own] = (moved - base)[self._laws[own]] / steps[self._variables[own]]
        by_law = csc_array((slopes, (self._laws, self._variables)), self._changes.shape[::-1])
        return (self._changes @ by_law).tocsc()


def _groups(pairs: Sequence[tuple[int, int]], laws: int, size: int) -> Ints:
    """A number for each variable, which no other variable of any of its laws has."""
    readers: list[list[int]] = [[] for _ in range(size)]
    for law, variable in pairs:
        readers[variable].append(law)
    taken, groups = [0] * laws, np.zeros(size, np.int64)  # a bit for each number that a law has
    for variable, some in enumerate(readers):
        used = 0
        for law in some:
            used |= taken[law]
        lowest_free = ~used & (used + 1)
        groups[variable] = lowest_free.bit_length()
        for law in some:
            taken[law] |= lowest_free
    return groups


class SparseSolver:
    """Steps like scipy's LSODA, until that finds the equations stiff, and then like its BDF."""

    def __init__(
        self,
        rates: Function,
        jacobian: Callable[[float, Floats], Any],
        values: Floats,
        span: float,
        first_step: float,
        **options: Any,
    ) -> None:
        from scipy.integrate import LSODA

        self._rates, self._jacobian, self._span, self._options = rates, jacobian, span, options
        # A band of one diagonal keeps LSODA from making room for a dense Jacobian.
        self._solver = LSODA(rates, 0.0, values, span, first_step, lband=0, uband=0, **options)
        self._is_stiff = False

    @property
    def t(self) -> float:
        return float(self._solver.t)

    @property
    def y(self) -> Floats:
        return np.asarray(self._solver.y)

    def dense_output(self) -> Any:
        return self._solver.dense_output()

    def step(self) -> str | None:
        """Take one step, and return the reason if that fails."""
        if not self._is_stiff and self._solver.njev:
            from scipy.integrate import BDF
            from scipy.sparse.linalg import spilu

            self._is_stiff = True
            self._solver = BDF(
                self._rates, self.t, self.y, self._span, jac=self._jacobian, **self._options
            )
            # The whole factors of a random network are dense. Only its fast reactions matter here.
            self._solver.lu = lambda matrix: spilu(matrix, drop_tol=1e-5, fill_factor=4)
            # The default asks for more than the rounding of fast, opposed fluxes allows.
            self._solver.newton_tol = 0.03
        try:
            failure: str | None = self._solver.step()
        except RuntimeError as error:  # the matrix has no factors, as when it holds NaN
            failure = f"{error}."
        return failure
