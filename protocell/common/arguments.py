"""Checking plain arguments, and raising errors that say what to give."""

from __future__ import annotations

import importlib
import math
import numbers
import re
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import InputError

_GAP = re.compile(r"[\s_]+")


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return an argument as an int, accepting floats such as 1e6, or raise InputError."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        number = int(value)  # type: ignore[call-overload]
        if low <= number <= high:
            return int(number)
    span = f"{low} or more" if high == math.inf else f"from {low} to {high:,.0f}"
    raise InputError(f"{name} is {quoted(value)}. Give a whole number, {span}.")


def real_number(name: str, value: object, low: float, *, strict: bool = False) -> float:
    """Return an argument as a finite float at or (if strict) above `low`, or raise InputError."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > low if strict else number >= low):
            return number
    span = f"above {low}" if strict else f"{low} or more"
    raise InputError(f"{name} is {quoted(value)}. Give a finite number, {span}.")


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional library, or raise an InputError that says which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the module {module!r}, which could not be imported ({error}). "
            f'Install the extra {extra!r}: in the source folder, run pip install ".[{extra}]"'
        ) from error


def keyword(word: Any) -> Any:
    """The standard spelling of a key or a choice: ``Second_Order`` becomes ``second-order``."""
    return _GAP.sub("-", word.strip().lower()) if isinstance(word, str) else word
