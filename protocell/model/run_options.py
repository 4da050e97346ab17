"""The options of a run, declared once for Python, the command line, sweeps and [run].

To add one, add a field to `RunDefaults`, and an argument to the call that its `role` names.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import ValidationInfo, field_validator

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.messages import quoted
from protocell.errors import InputError, ModelError
from protocell.expressions.parser import parse
from protocell.model.value import Keyword, Value

DEFAULT_TOLERANCE = 0.01
Scheme = Literal["adiabatic", "second-order", "second-order-literal", "leap"]
Sampler = Literal["direct", "rejection"]


@dataclass(frozen=True)
class Option:
    """What one option means, and the values that it takes.

    Attributes
    ----------
    role : {"population", "stop", "regime", "sample"}
        Whether it is an argument of `Population`, of `Population.run`, of a regime, or of
        `sample_tree` alone.
    metavar, help : str
        How the command line shows it. `flags` replaces the flag that its name gives.
    check : callable
        Takes the option's name and a value. Returns the value, or raises InputError.
    most : float
        The largest whole number that the engine can hold. It is checked only when a run starts.
    """

    role: Literal["population", "stop", "regime", "sample"]
    metavar: str
    help: str
    check: Callable[..., Any] = lambda name, value: value
    most: float = math.inf
    flags: tuple[str, ...] = ()


def _tolerance(name: str, value: object) -> float:
    tolerance = real_number(name, value, -math.inf)
    if not 0 <= tolerance <= 0.2:
        raise InputError(f"{name} is {value}. Give a number from 0, which is exact, to 0.2.")
    return tolerance


def _dilution(name: str, value: object) -> float:
    share = real_number(name, value, 0)
    if share > 1:
        raise InputError(f"{name} is {value}. Give the share of the medium to keep, from 0 to 1.")
    return share


def _chance(name: str, value: object) -> float | str:
    """A share up to 1, or an expression. Text that is a number is taken as one."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            try:
                parse(value)
            except ModelError as error:
                raise InputError(f"{name} is not a number, and {error.problem}") from None
            return value
    share = real_number(name, value, 0, strict=True)
    if share > 1:
        raise InputError(f"{name} is {value}. Give the share of cells to keep, at most 1.")
    return share


def _mean_count(name: str, value: object) -> float:
    mean = real_number(name, value, 0, strict=True)
    if mean > limits.COUNT:
        raise InputError(f"{name} is {value}. Give at most {limits.COUNT:.0e}.")
    return mean


def _names(name: str, value: Any) -> tuple[str, ...]:
    """Names from a list, or from text with commas between them."""
    listed = value.replace(",", " ").split() if isinstance(value, str) else value
    names = tuple(listed) if isinstance(listed, Iterable) else ()
    if not names or not all(isinstance(one, str) for one in names):
        raise InputError(f"{name} is {quoted(value)}. Give one or more names of species.")
    return tuple(dict.fromkeys(names))


_FROM_0, _FROM_1 = partial(whole_number, low=0), partial(whole_number, low=1)
_NOT_NEGATIVE, _POSITIVE = partial(real_number, low=0), partial(real_number, low=0, strict=True)
_MOST_CELLS = 2**30


class RunDefaults(Value):
    """The table [run] of a model file: defaults for the command line's options of the same names.

    They apply to the command line only. `Population` and `Population.run` ignore them. Each is None
    unless it is given.

    Parameters
    ----------
    seed : int, optional
        The random seed.
    founders : int, optional
        The number of cells to start from.
    until : float, optional
        Stop at this time.
    generations : int, optional
        Stop when the first cell of this generation is born.
    max_cells : int, optional
        Stop when this many cells are alive.
    max_events : int, optional
        The most events that one life may have.
    scheme : {"adiabatic", "second-order", "second-order-literal", "leap"}, optional
        How the time to a cell's next reaction is drawn.
    sampler : {"direct", "rejection"}, optional
        How the adiabatic scheme picks a reaction.
    tolerance : float, optional
        The share by which the medium may move between two refreshes, and a count in one leap.
    threads : int, optional
        The number of threads.
    regime : str, optional
        The name of the rule by which cells are removed, such as "moran".
    capacity : int, optional
        The size of a Moran or turbidostat population.
    fraction : float or str, optional
        The share of cells that a turbidostat, a transfer or a pooling keeps. For the last two it
        may be an expression of each cell's state.
    washout : float, optional
        The rate at which each cell leaves a chemostat.
    interval : float, optional
        The time between transfers or poolings.
    bottleneck : int, optional
        The number of cells that a transfer keeps.
    dilution : float, optional
        The share of the medium that a transfer keeps.
    compartments : int, optional
        The number of cells that a pooling founds.
    mean : float, optional
        The mean number of pooled molecules in each of those cells.
    species : sequence of str, optional
        The species that are pooled.
    ancestors_only : bool, optional
        Whether to keep only the living cells and their ancestors.
    sample : int, optional
        Keep only this many living cells, picked at random, and their ancestors, as
        `population.sample_tree` does. It needs `until`.
    """

    seed: Annotated[
        int | None,
        Option("population", "N", "Random seed. By default one is drawn and recorded.", _FROM_0),
    ] = None
    founders: Annotated[
        int | None, Option("population", "N", "Cells to start from. [default: 1]", _FROM_1, 10**8)
    ] = None
    until: Annotated[float | None, Option("stop", "T", "Stop at this time.", _NOT_NEGATIVE)] = None
    generations: Annotated[
        int | None,
        Option("stop", "G", "Stop when this generation is first born.", _FROM_0, 2**31 - 2),
    ] = None
    max_cells: Annotated[
        int | None,
        Option("stop", "N", "Stop when this many cells are alive.", _FROM_1, _MOST_CELLS),
    ] = None
    max_events: Annotated[
        int | None,
        Option(
            "population", "N", "The most events in a life. [default: 10^8]", _FROM_1, limits.EVENTS
        ),
    ] = None
    scheme: Annotated[
        Keyword[Scheme] | None,
        Option(
            "population",
            "NAME",
            "adiabatic (exact; default), leap, second-order or second-order-literal.",
        ),
    ] = None
    sampler: Annotated[
        Keyword[Sampler] | None,
        Option("population", "NAME", "direct or rejection; by default, by the network's size."),
    ] = None
    tolerance: Annotated[
        float | None,
        Option(
            "population",
            "SHARE",
            "How far the medium, or a leap, may move in a step; 0 is exact. [default: 0.01]",
            _tolerance,
        ),
    ] = None
    threads: Annotated[
        int | None,
        Option("population", "N", "Threads; by default, one for each processor.", _FROM_1, 4096),
    ] = None
    regime: Annotated[
        Keyword[str] | None, Option("population", "NAME", "{regimes}. [default: free]")
    ] = None
    capacity: Annotated[
        int | None,
        Option(
            "regime", "N", "The size of a moran or turbidostat population.", _FROM_1, _MOST_CELLS
        ),
    ] = None
    fraction: Annotated[
        float | str | None,
        Option(
            "regime",
            "F",
            "The share of cells to keep. For transfer and pooling it may be an expression.",
            _chance,
        ),
    ] = None
    washout: Annotated[
        float | None,
        Option("regime", "RATE", "Each cell's rate of leaving a chemostat.", _NOT_NEGATIVE),
    ] = None
    interval: Annotated[
        float | None, Option("regime", "T", "The time between transfers or poolings.", _POSITIVE)
    ] = None
    bottleneck: Annotated[
        int | None,
        Option("regime", "N", "The number of cells that a transfer keeps.", _FROM_1, _MOST_CELLS),
    ] = None
    dilution: Annotated[
        float | None,
        Option("regime", "F", "The share of the medium that a transfer keeps.", _dilution),
    ] = None
    compartments: Annotated[
        int | None, Option("regime", "N", "The cells that a pooling founds.", _FROM_1, 10**8)
    ] = None
    mean: Annotated[
        float | None,
        Option("regime", "M", "The mean number of pooled molecules in each.", _mean_count),
    ] = None
    species: Annotated[
        str | tuple[str, ...] | None,
        Option("regime", "A,B", "The species that are pooled.", _names),
    ] = None
    ancestors_only: Annotated[
        bool | None,
        Option(
            "population",
            "",
            "Keep only living cells and their ancestors.",
            flags=("--ancestors-only/--all-cells",),
        ),
    ] = None
    sample: Annotated[
        int | None,
        Option(
            "sample",
            "N",
            "Keep only N random living cells and their ancestors, so that the tree may be larger "
            "than memory. Needs --until.",
            _FROM_1,
            _MOST_CELLS,
        ),
    ] = None

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_for_a_number(cls, value: Any, about: ValidationInfo) -> Any:
        if isinstance(value, bool) and OPTIONS[about.field_name or ""].metavar:
            raise ModelError(f"found {str(value).lower()}. Give the option's value.")
        return value

    @field_validator("*")
    @classmethod
    def _check_range(cls, value: Any, about: ValidationInfo) -> Any:
        try:
            return value if value is None else OPTIONS[about.field_name or ""].check("it", value)
        except InputError as error:
            raise ModelError(str(error)) from None


OPTIONS: Mapping[str, Option] = {
    name: field.metadata[0] for name, field in RunDefaults.model_fields.items()
}


def options_for(role: str) -> list[str]:
    """The names of the options with this role."""
    return [name for name, option in OPTIONS.items() if option.role == role]


def checked_option(name: str, value: object) -> Any:
    """Return the value of an option from Python or the command line, or raise InputError."""
    option = OPTIONS[name]
    if option.most < math.inf:
        return option.check(name, value, high=option.most)
    return option.check(name, value)


def choose_seed(seed: int | None) -> int:
    """Return the given seed, or draw one small enough for JSON and spreadsheets to hold exactly."""
    return secrets.randbelow(10**15) if seed is None else int(checked_option("seed", seed))
