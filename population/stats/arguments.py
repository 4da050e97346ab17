"""Checks of the arguments that statistics and plots share. Each raises `InputError` if it fails."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import Genealogy, is_column, quantity
from protocell import InputError, Model
from protocell.common.arguments import real_number
from protocell.common.arrays import Floats
from protocell.common.messages import quoted, suggest


def checked(genealogy: object) -> Genealogy:
    """Return the argument, which must be a genealogy."""
    if not isinstance(genealogy, Genealogy):
        raise InputError(
            f"Got {quoted(genealogy)} as a genealogy. Give population.genealogy, or "
            "Genealogy.load(path)."
        )
    return genealogy


def checked_flag(name: str, value: object) -> bool:
    """Return the argument called `name`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {quoted(value)}. Give True or False.")
    return bool(value)


def checked_time(genealogy: Genealogy, name: str, time: float | None) -> float:
    """Return the argument called `name` as a time within the run. None means the snapshot."""
    time = genealogy.time if time is None else real_number(name, time, 0)
    if time > genealogy.time:
        raise InputError(
            f"{name} is {time!r}, but the run ends at {genealogy.time!r}. Give a time up to then."
        )
    return time


def checked_times(genealogy: Genealogy, times: ArrayLike, earliest: float = 0.0) -> Floats:
    """Return the argument as an array of increasing times, from `earliest` to the snapshot."""
    given = np.atleast_1d(np.asarray(times))
    if given.ndim == 1 and given.dtype.kind in "iuf":
        bounded = np.concatenate(([earliest], given, [genealogy.time]))
        if np.all(bounded[1:] >= bounded[:-1]):
            return bounded[1:-1]
    raise InputError(
        f"times is {quoted(times)}. Give times in increasing order, from {earliest!r} to "
        f"{genealogy.time!r}."
    )


def numeric_column(genealogy: Genealogy, column: str) -> NDArray[Any]:
    """Return the values of a numeric column or of an expression, as integers if they count."""
    values = genealogy[column]
    if values.dtype.kind not in "iuf":
        raise InputError(f"The column {column!r} holds words. Choose one that holds numbers.")
    if is_column(genealogy, column):
        return values
    is_whole = np.all((values == np.floor(values)) & (np.abs(values) <= 2**53))
    return values.astype(np.int64) if is_whole else values


def birth_column(genealogy: Genealogy, column: str) -> NDArray[Any]:
    """Return the values of a numeric column or of an expression, which must be fixed at birth."""
    if not quantity(genealogy, column).known_at_birth:
        raise InputError(
            f"{quoted(column)} is not known until a life ends. Choose a value that is fixed at "
            "birth: write NAME_birth for each species or derived name. For the state at a given "
            "time, use genealogy.counts_at(time)."
        )
    return numeric_column(genealogy, column)


def checked_columns(genealogy: Genealogy, columns: Sequence[str] | str) -> list[str]:
    """Return one numeric column or expression, or several, as a list."""
    listed: list[Any] = list(columns) if isinstance(columns, list | tuple) else [columns]
    for column in listed:
        quantity(genealogy, column)
    return list(dict.fromkeys(listed))


def checked_species(model: Model, name: object) -> str:
    """Return the name, which must be that of one of the model's species."""
    if not isinstance(name, str) or name not in model.species:
        raise InputError(f"There is no species {quoted(name)}. {suggest(name, model.species)}")
    return name
