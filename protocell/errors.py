"""The errors and warnings that users meet, and the checks of plain arguments that raise them."""

from __future__ import annotations

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from typing import Any


class ProtocellError(Exception):
    """Base of every error raised on purpose. The message gives the cause and the remedy."""


class InputError(ProtocellError, ValueError):
    """An argument, option or file cannot be used."""


class ModelError(InputError):
    """A model is not valid.

    Attributes
    ----------
    problem : str
        What is wrong, and the remedy.
    place : tuple
        The keys and list positions (from 0) that lead to the fault.
    file : str
        The model file, or "" for a model built in Python.
    """

    def __init__(self, problem: str, place: tuple[str | int, ...] = (), file: str = "") -> None:
        super().__init__(problem, place, file)
        self.problem, self.place, self.file = problem, place, file

    def within(self, *outer: str | int, file: str = "") -> ModelError:
        """The same error, seen from an enclosing table or file."""
        return ModelError(self.problem, (*outer, *self.place), file or self.file)

    def __str__(self) -> str:
        steps = (f" #{key + 1}" if isinstance(key, int) else f".{key}" for key in self.place)
        place = "".join(steps).removeprefix(".")
        return ": ".join(part for part in (self.file, place, self.problem) if part)


class SimulationError(ProtocellError):
    """A cell reached a state from which it cannot go on, such as a negative propensity."""


class ProtocellWarning(UserWarning):
    """The result is valid, but may not be what was meant."""


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:60]}...{text[-10:]}"


def counted(number: int, noun: str) -> str:
    """Such as "1 run" and "2,000 runs"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for a word that is not among the choices: the nearest one, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(word)[:200].casefold(), by_folded, n=1)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    if not by_folded:
        return "There are none; declare it first."
    listed = list(by_folded.values())
    return f"Choose from: {', '.join(listed[:20])}{', ...' if len(listed) > 20 else ''}."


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
    """Import an optional library, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the module {module!r}, which could not be imported ({error}). "
            f'Install the extra {extra!r}: in the source folder, run pip install ".[{extra}]"'
        ) from error
