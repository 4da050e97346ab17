"""Regimes: how a population is kept in bounds."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from population.regimes.culling import Culling
from protocell.errors import InputError, quoted, real_number, suggest, whole_number
from protocell.model.value import keyword


@dataclass(frozen=True)
class Regime:
    """Base of the regimes. A removed cell has the fate "removed", and `name` as its cause.

    A run file records what a subclass does, so it opens and resumes without the subclass's code.
    """

    name: ClassVar[str]

    @property
    def culling(self) -> Culling:
        return Culling()

    def most_cells(self, founders: int) -> float:
        """The most cells that can be alive between events."""
        return self.culling.full - 1 if self.culling.full else math.inf

    def to_dict(self) -> dict[str, Any]:
        """Its name and settings, as `make_regime` takes them."""
        fields = dataclasses.fields(self)
        return {"name": self.name, **{f.name: _plain(getattr(self, f.name)) for f in fields}}

    def _keep(self, **checked: float | None) -> None:
        for key, value in checked.items():
            object.__setattr__(self, key, value)


def _plain(value: Any) -> Any:
    """A setting as JSON can hold it. Other objects, which only a subclass can have, are named."""
    if isinstance(value, bool | str | None):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


def _fraction(value: object) -> float:
    fraction = real_number("fraction", value, 0, strict=True)
    if fraction >= 1:
        raise InputError(f"fraction is {value}. Give the share of cells to keep, below 1.")
    return fraction


@dataclass(frozen=True)
class Free(Regime):
    """No cell is removed."""

    name = "free"


@dataclass(frozen=True)
class Line(Regime):
    """Follow each founder through one daughter a division, chosen at random, as the paper does."""

    name = "line"

    @property
    def culling(self) -> Culling:
        return Culling(one_line=True)

    def most_cells(self, founders: int) -> float:
        return founders


@dataclass(frozen=True)
class Moran(Regime):
    """When a division passes `capacity`, remove one cell of all, the daughters included."""

    name = "moran"
    capacity: int

    def __post_init__(self) -> None:
        self._keep(capacity=whole_number("capacity", self.capacity, 1, 2**30))

    @property
    def culling(self) -> Culling:
        return Culling(full=self.capacity + 1, kept=self.capacity)


@dataclass(frozen=True)
class Turbidostat(Regime):
    """On reaching `capacity`, keep `fraction` of it: rounded, at least 1, and fewer than all."""

    name = "turbidostat"
    capacity: int
    fraction: float = 0.5

    def __post_init__(self) -> None:
        capacity = whole_number("capacity", self.capacity, 2, 2**30)
        self._keep(capacity=capacity, fraction=_fraction(self.fraction))

    @property
    def culling(self) -> Culling:
        kept = min(max(round(self.capacity * self.fraction), 1), self.capacity - 1)
        return Culling(full=self.capacity, kept=kept)


@dataclass(frozen=True)
class Chemostat(Regime):
    """Each cell is removed at the rate `washout`. Cells do not compete, so the size may grow."""

    name = "chemostat"
    washout: float

    def __post_init__(self) -> None:
        self._keep(washout=real_number("washout", self.washout, 0))

    @property
    def culling(self) -> Culling:
        return Culling(washout=self.washout)


@dataclass(frozen=True)
class Transfer(Regime):
    """Every `interval`, keep `bottleneck` cells, or else keep each with the chance `fraction`."""

    name = "transfer"
    interval: float
    bottleneck: int | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        self._keep(interval=real_number("interval", self.interval, 0, strict=True))
        if (self.bottleneck is None) == (self.fraction is None):
            raise InputError(
                "A transfer needs either a bottleneck or a fraction. Give one of them."
            )
        if self.fraction is None:
            self._keep(bottleneck=whole_number("bottleneck", self.bottleneck, 1, 2**30))
        else:
            self._keep(fraction=_fraction(self.fraction))

    @property
    def culling(self) -> Culling:
        # As a decimal fraction, the third multiple of 0.1 is the 0.3 that users stop a run at.
        top, bottom = Fraction(repr(self.interval)).as_integer_ratio()
        times = (float(top), float(bottom)) if max(top, bottom) < 2**53 else (self.interval, 1.0)
        culling = Culling(interval=times[0], per=times[1], survival=self.fraction or 1.0)
        return culling._replace(bottleneck=self.bottleneck) if self.bottleneck else culling


REGIMES: Mapping[str, type[Regime]] = {
    regime.name: regime for regime in (Free, Line, Moran, Turbidostat, Chemostat, Transfer)
}


def regime_settings(name: str) -> dict[str, bool]:
    """The settings that the regime of this name takes, and whether each is required."""
    if not isinstance(name, str) or keyword(name) not in REGIMES:
        raise InputError(f"Unknown regime {quoted(name)}. {suggest(name, REGIMES)}")
    fields = dataclasses.fields(REGIMES[keyword(name)])
    return {field.name: field.default is dataclasses.MISSING for field in fields}


def make_regime(name: str, **settings: float | None) -> Regime:
    """The regime of this name. Settings that are None count as not given."""
    given = {key: value for key, value in settings.items() if value is not None}
    takes = regime_settings(name)
    for key in given.keys() - takes.keys():
        users = [other for other in REGIMES if key in regime_settings(other)]
        remedy = f", or choose the regime {' or '.join(users)}" if users else ""
        raise InputError(f"The regime {name!r} takes no {key}. Leave it out{remedy}.")
    for key, required in takes.items():
        if required and key not in given:
            raise InputError(f"The regime {name!r} needs a value for {key}. Give one.")
    return REGIMES[keyword(name)](**given)
