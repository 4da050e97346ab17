"""Reading a condition at an instant at which the two sides of a comparison meet.

``X >= 5 and X <= 5`` and ``abs(X - 5) <= 0`` hold only while X is exactly 5, and the solver may
never compute that value. So a comparison is read as a tie wherever its sides are much closer than
they are both a little earlier and a little later.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from protocell.expressions.expression import COMPARISONS, PRIMITIVES, Expression, Numbers
from protocell.model.dynamics import Dynamics

_MUCH_CLOSER = 0.1


def read_with_ties(
    dynamics: Dynamics, conditions: Iterable[Expression], states: Mapping[str, Any], size: int
) -> Any:
    """The truth of each condition before, at and after each of `size` instants.

    Each array in `states` holds the values before all the instants, then at them, then after them.
    The result has the shape (conditions, 3, `size`).
    """
    algebra = _Ties()
    known = {n: np.reshape(v, (3, size)) if np.ndim(v) else v for n, v in states.items()}
    lookup = dynamics.scope.lookup(algebra, known)
    return np.array([np.full((3, size), c.fold(algebra, lookup) != 0) for c in conditions])


class _Ties(Numbers):
    """The algebra of arrays whose three rows are before, at and after some instants."""

    def call(self, operator: str, *arguments: Any) -> Any:
        result = PRIMITIVES[operator](*arguments)
        if operator in COMPARISONS and np.ndim(result):
            before, at, after = np.abs(arguments[0] - arguments[1])
            result[1, at < _MUCH_CLOSER * np.minimum(before, after)] = PRIMITIVES[operator](0, 0)
        return result
