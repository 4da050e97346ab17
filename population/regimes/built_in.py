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
    """Remove no cells, so that the population grows without bound. This is the default regime."""

    name = "free"


@built_in
@dataclass(frozen=True)
class Line(Regime):
    """Follow one line of cells from each founder, as the paper does.

    At each division one daughter, chosen by a fair coin, is removed.

    Examples
    --------
    >>> from population import Line, Population
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> population = Population(model, seed=1, regime=Line())
    >>> genealogy = population.run(generations=10).genealogy
    >>> len(population), genealogy.provenance.totals.fates["removed"]
    (1, 10)
    """

    name = "line"

    @property
    def culling(self) -> Culling:
        return Culling(one_line=True)

    def most_cells(self, founders: int) -> float:
        return founders


@built_in
@dataclass(frozen=True)
class Moran(Regime):
    """Hold the population at `capacity`.

    After each division beyond it, one living cell is removed at random. It may be a new daughter.

    Parameters
    ----------
    capacity : int
        The most cells that stay alive.

    Examples
    --------
    >>> from population import Moran, Population
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> population = Population(model, seed=1, regime=Moran(capacity=20))
    >>> genealogy = population.run(generations=10).genealogy
    >>> len(population), genealogy.provenance.totals.fates["removed"]
    (20, 70)
    """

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
    """Each time the population reaches `capacity`, keep a random `fraction` of its cells.

    Parameters
    ----------
    capacity : int
        The number of living cells at which it is diluted; at least 2.
    fraction : float
        The share of cells to keep. Their number is rounded, and is at least 1 and fewer than all.

    Examples
    --------
    >>> from population import Population, Turbidostat
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> population = Population(model, seed=1, regime=Turbidostat(capacity=20))
    >>> genealogy = population.run(generations=10).genealogy
    >>> len(population), genealogy.provenance.totals.fates["removed"]
    (14, 50)
    """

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
    """Remove each cell independently at a constant rate.

    Cells do not compete, so the population is not held steady: it may grow or die out.

    Parameters
    ----------
    washout : float
        Each cell's chance of removal per unit of time.
    """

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
    """Serial transfer: at regular times, keep a random sample of the cells and remove the rest.

    Give either `bottleneck` or `fraction`.

    Parameters
    ----------
    interval : float
        The time between transfers, and until the first.
    bottleneck : int, optional
        The number of cells to keep. If there are fewer, all are kept.
    fraction : float, optional
        The chance that each cell is kept.
    """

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
        # Treat the interval as a decimal fraction, so that the third transfer at intervals of 0.1
        # comes at exactly 0.3, where a user may stop the run.
        ratio = Fraction(repr(self.interval)).as_integer_ratio()
        interval, per = map(float, ratio if max(ratio) < 2**53 else (self.interval, 1))
        culling = Culling(interval=interval, per=per, survival=self.fraction or 1.0)
        return culling._replace(bottleneck=self.bottleneck) if self.bottleneck else culling
