"""Stopping a reaction whose reactant has run out, if its law would go on without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints
from protocell.expressions.expression import Expression, substitute, term
from protocell.model.dynamics import Dynamics
from protocell.ode.evaluator import Evaluator
from protocell.ode.means import dependents


class _Needs(NamedTuple):
    """Each pair of a custom law and a reactant that it needs.

    Attributes
    ----------
    reactants, columns : array
        The position of the reactant in `needed_by`, and that of the law.
    without : Evaluator
        The law with 0 in place of the reactant's name.
    is_indirect : array
        Whether the law may also read the reactant through a definition.
    """

    reactants: Ints
    columns: Ints
    without: Evaluator
    is_indirect: Any


class Shortages:
    """Fades such laws to 0 while a reactant is below the amount `trace`.

    Fading, unlike a switch, lets a scarce reactant be used as fast as it is made.

    Attributes
    ----------
    needed_by : dict
        For each reactant of a custom law, the positions of those laws.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        needed_by: Mapping[str, list[int]],
        laws: Sequence[Expression],
        all_laws: Evaluator,
        trace: float,
    ) -> None:
        self._dynamics, self._laws, self._all_laws, self._trace = dynamics, laws, all_laws, trace
        self.needed_by = needed_by

    def fade(self, fluxes: Floats | list[float], state: Mapping[str, float]) -> None:
        """Scale down, in place, the fluxes that would go on without a scarce reactant."""
        shares = [state[name] / self._trace for name in self.needed_by]
        if min(shares, default=1) >= 1:
            return
        reactants, columns, without, is_indirect = self._needs
        fades = (np.array(shares)[reactants] < 1) & (without.array(state) != 0)
        names = list(self.needed_by)
        for reactant in set(reactants[fades & is_indirect].tolist()):
            pairs = slice(*np.searchsorted(reactants, [reactant, reactant + 1]))
            laws = self._all_laws.array({**state, names[reactant]: 0.0})
            fades[pairs] = laws[columns[pairs]] != 0
        for column, reactant in zip(columns[fades], reactants[fades], strict=True):
            fluxes[column] *= shares[reactant]

    @cached_property
    def _needs(self) -> _Needs:
        numbered = enumerate(self.needed_by.values())
        reactants, columns = np.array([(i, column) for i, some in numbered for column in some]).T
        zero, needed = term(0), self.needed_by
        laws = [substitute(self._laws[c], {name: zero}) for name in needed for c in needed[name]]
        through = dependents(self._dynamics, needed).difference(needed)
        is_indirect = np.array([not through.isdisjoint(law.names) for law in laws])
        return _Needs(reactants, columns, Evaluator(self._dynamics, laws), is_indirect)
