"""Recognising mass action in a law that is written out, as every SBML law is.

The step need not test such a law's sign or reactants, and a large network can tabulate it.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import NamedTuple

from protocell.expressions.expression import Expression, call, term
from protocell.model.chemistry import Channel, MassAction
from protocell.model.dynamics import Dynamics

_MAX_TERMS = 200  # composites repeat their arguments, so nesting them doubles the length


class _Product(NamedTuple):
    """`constant` times (species - taken) for each pair in `factors`, as in k A (A - 1)."""

    constant: Expression
    factors: tuple[tuple[str, float], ...] = ()


_ONE = term(1)


class _Products:
    """The algebra that writes an expression as a `_Product`, or gives None if it is not one."""

    def number(self, value: float) -> _Product | None:
        return _Product(term(value))

    def call(self, operator: str, *arguments: _Product | None) -> _Product | None:
        known = [argument for argument in arguments if argument]
        if len(known) < len(arguments) or any(len(k.constant.program) > _MAX_TERMS for k in known):
            return None
        x, y = known[0], known[-1]
        if operator == "*" or (operator == "/" and not y.factors):
            return _Product(call(operator, x.constant, y.constant), x.factors + y.factors)
        if not any(part.factors for part in known):
            return _Product(call(operator, *(part.constant for part in known)))
        if operator == "-" and x.constant == _ONE and len(x.factors) == 1 and not y.factors:
            (name, taken), more = x.factors[0], y.constant.program[-1]
            if isinstance(more, float):
                return _Product(_ONE, ((name, taken + more),))
        return None


def as_mass_action(channel: Channel, dynamics: Dynamics) -> Channel:
    """The same channel, with its law as a `MassAction` if it has that form."""
    is_shared = channel.in_vessel or not dynamics.medium.counts.keys().isdisjoint(channel.reactants)
    if channel.mass_action or is_shared:
        return channel
    species = dynamics.inheritance.modes  # a dict, so quick to search

    def lookup(name: str) -> _Product | None:
        if name in species:
            return _Product(_ONE, ((name, 0.0),))
        return _Product(term(name)) if name in dynamics.scope.constants else None

    product = channel.mean_field.fold(_Products(), lookup)
    if product is None or not 0 <= dynamics.scope.initial(product.constant) < math.inf:
        return channel
    molecules = Counter(name for name, _ in product.factors)
    falling = {(name, taken) for name, count in molecules.items() for taken in range(count)}
    needed = {name: n for name, n in channel.reactants.items() if name in species}
    if set(product.factors) != falling or not Counter(needed) <= molecules:
        return channel
    law = MassAction(product.constant, dict(molecules), 0.0, term(0))
    return dataclasses.replace(channel, propensity=law.propensity(), mass_action=law)
