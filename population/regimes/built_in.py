"""The regimes that come with protocell."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from population.regimes.culling import Culling
from population.regimes.regime import Regime, built_in
from protocell.common.arguments import whole_number
from protocell.errors import InputError


@built_in
@dataclass(frozen=True)
class Free(Regime):
    """No cell is removed."""

    name = "free"


@built_in
@dataclass(frozen=True)
class Line(Regime):
    """Follow each founder through one daughter a division, chosen at random, as the paper does."""

    name = "line"

    @property
    def culling(self) -> Culling:
        return Culling(one_line=True)

    def most_cells(self, founders: int) -> float:
        return founders


@built_in
@dataclass(frozen=True)
class Moran(Regime):
    """When a division passes `capacity`, remove one cell of all, the daughters included."""

    name = "moran"
    capacity: int

    def __post_init__(self) -> None:
        self._check_settings("capacity")

    @property
    def culling(self) -> Culling:
        return Culling(full=self.capacity + 1, kept=self.capacity)


@built_in
@dataclass(frozen=True)
class Turbidostat(Regime):
    """On reaching `capacity`, keep `fraction` of it: rounded, at least 1, and fewer than all."""

    name = "turbidostat"
    capacity: int
    fraction: float = 0.5

    def __post_init__(self) -> None:
        whole_number("capacity", self.capacity, 2)
        self._check_settings("capacity", "fraction")

    @property
    def culling(self) -> Culling:
        kept = min(max(round(self.capacity * self.fraction), 1), self.capacity - 1)
        return Culling(full=self.capacity, kept=kept)


@built_in
@dataclass(frozen=True)
class Chemostat(Regime):
    """Each cell is removed at the rate `washout`. Cells do not compete, so the size may grow."""

    name = "chemostat"
    washout: float

    def __post_init__(self) -> None:
        self._check_settings("washout")

    @property
    def culling(self) -> Culling:
        return Culling(washout=self.washout)


@built_in
@dataclass(frozen=True)
class Transfer(Regime):
    """Every `interval`, keep `bottleneck` cells, or else keep each with the chance `fraction`."""

    name = "transfer"
    interval: float
    bottleneck: int | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        self._check_settings("interval")
        if (self.bottleneck is None) == (self.fraction is None):
            raise InputError(
                "A transfer needs either a bottleneck or a fraction. Give one of them."
            )
        self._check_settings("bottleneck" if self.fraction is None else "fraction")

    @property
    def culling(self) -> Culling:
        # As a decimal fraction, the third multiple of 0.1 is the 0.3 that users stop a run at.
        top, bottom = Fraction(repr(self.interval)).as_integer_ratio()
        times = (float(top), float(bottom)) if max(top, bottom) < 2**53 else (self.interval, 1.0)
        culling = Culling(interval=times[0], per=times[1], survival=self.fraction or 1.0)
        return culling._replace(bottleneck=self.bottleneck) if self.bottleneck else culling
