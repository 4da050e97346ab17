"""Checking the values that a user gives to living cells."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from protocell.common import limits
from protocell.common.arrays import Floats
from protocell.common.messages import counted, quoted, suggest
from protocell.errors import InputError
from protocell.expressions.expression import evaluate
from protocell.model.dynamics import Dynamics
from protocell.model.scope import AGE, BIRTH_SIZE, BIRTH_VOLUME, VOLUME


def checked_changes(dynamics: Dynamics, values: object, cells: int) -> dict[str, Floats]:
    """Return an array with a value for each cell under each name, or raise InputError."""
    if not isinstance(values, Mapping):
        raise InputError(f'Got {quoted(values)} as the changes. Give a dict, such as {{"X": 3}}.')
    own = dict.fromkeys((*dynamics.species, *dynamics.traits, *dynamics.switched))
    return {name: _checked(dynamics, own, name, given, cells) for name, given in values.items()}


def _checked(dynamics: Dynamics, own: Collection[str], name: str, given: Any, cells: int) -> Floats:
    if name in dynamics.medium.counts:
        raise InputError(
            f'{name} is in the medium, not in a cell. Change it by an event with site = "medium".'
        )
    if name not in own and name in dynamics.scope.values:
        raise InputError(f"Cells cannot differ in {name}, which all share. Declare it a trait.")
    if name not in own:
        raise InputError(f"There is no species or trait {quoted(name)}. {suggest(name, own)}")
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (cells,)):
        raise InputError(
            f"{name} is given as {quoted(given)}, for {counted(cells, 'cell')}. Give one number, "
            "or one for each cell."
        )
    values = values.astype(np.float64)
    low, high = (0.0 if name in dynamics.buffered else -np.inf), np.inf
    allowed, is_valid = "a finite number" + ", 0 or more" * (not low), np.isfinite(values)
    if name in dynamics.inheritance.modes:  # a species
        low, high = int(name == dynamics.geometry.container), limits.COUNT
        allowed, is_valid = f"a whole number from {low} to {high:.0e}", values == np.floor(values)
    elif name in dynamics.traits:
        low, high = dynamics.inheritance.mutations[name][-2:]
        allowed = f"a finite number within its bounds, {low:g} to {high:g}"
    for value in values[~(is_valid & (values >= low) & (values <= high))][:1]:
        raise InputError(f"{name} cannot be {value:.15g}. Give {allowed}.")
    return np.broadcast_to(values + 0.0, cells)  # adding 0 turns -0 into 0


def with_same_volume(
    dynamics: Dynamics, state: Mapping[str, Any], changes: dict[str, Floats]
) -> dict[str, Floats]:
    """Add what keeps a growing volume from jumping when a trait in its rate is changed.

    Such a volume is computed from BIRTH_SIZE and the age, so that size is made to fit the new rate.
    """
    geometry, scope = dynamics.geometry, dynamics.scope
    if geometry.rate is None or geometry.rate_can_change:
        return changes
    read = scope.inputs([geometry.rate])
    if not (traits := [name for name in changes if name in read]):
        return changes
    before = dynamics.lookup(state)
    rate, age = evaluate(geometry.rate, dynamics.lookup({**state, **changes})), before(AGE)
    if not np.all((rate > 0) & (rate < np.inf)):
        raise InputError(f"With that {traits[0]} the volume would not grow. Keep its rate above 0.")
    if not age.any():
        return changes
    if BIRTH_VOLUME in scope.names_read:
        raise InputError(
            f"{traits[0]} sets the rate of growth, and this model reads birth_volume, so it can be "
            "changed only in a newborn. Change it in on_division, or let the rate read a count or "
            "a parameter that [birth] sets."
        )
    volume, grown = before(VOLUME), rate * age
    size = volume - grown if geometry.law == "linear" else volume * np.exp(-grown)
    return changes | {BIRTH_SIZE: size}
