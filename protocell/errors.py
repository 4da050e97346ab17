"""The errors and warnings that users meet."""

from __future__ import annotations


class ProtocellError(Exception):
    """The base class of this package's errors. Each message gives the cause and the remedy."""


class InputError(ProtocellError, ValueError):
    """An argument, option or file cannot be used."""


class ModelError(InputError):
    """A model is not valid.

    Attributes
    ----------
    problem : str
        What is wrong, and the remedy.
    place : tuple
        The keys and list positions (from 0) that lead to the mistake.
    file : str
        The model file, or "" for a model built in Python.
    """

    def __init__(self, problem: str, place: tuple[str | int, ...] = (), file: str = "") -> None:
        super().__init__(problem, place, file)
        self.problem, self.place, self.file = problem, place, file

    def within(self, *outer: str | int, file: str = "") -> ModelError:
        """The same error, with the keys of an enclosing table, or a file, added to its place."""
        return ModelError(self.problem, (*outer, *self.place), file or self.file)

    def __str__(self) -> str:
        steps = (f" #{key + 1}" if isinstance(key, int) else f".{key}" for key in self.place)
        place = "".join(steps).removeprefix(".")
        return ": ".join(part for part in (self.file, place, self.problem) if part)


class SimulationError(ProtocellError):
    """A cell reached a state from which it cannot go on, such as a negative propensity."""


class ProtocellWarning(UserWarning):
    """A warning that a model or a result is valid, but may not be what was meant."""
