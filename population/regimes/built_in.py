"""The regimes that come with protocell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from population.regimes.culling import Culling, Passage
from population.regimes.regime import Regime, built_in
from protocell.common.arguments import whole_number
from protocell.common.messages import quoted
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

    It keeps the same share of the medium, if there is one, and tops that up with feed.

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
        self._check_settings("capacity")
        if not callable(self.fraction):
            _check_fraction(self, self.fraction)
        if isinstance(self.fraction, str) or callable(self.fraction):
            raise InputError(
                f"fraction is {quoted(self.fraction)}, but a turbidostat picks cells at random. "
                "Give a number, or select by content with a transfer."
            )

    @property
    def passage(self) -> Passage:
        return Passage(self.fraction)

    @property
    def culling(self) -> Culling:
        kept = min(max(round(self.capacity * self.fraction), 1), self.capacity - 1)
        return Culling(full=self.capacity, kept=kept)


@built_in
@dataclass(frozen=True)
class Chemostat(Regime):
    """Remove each cell independently at a constant rate.

    The medium flows out, and feed flows in, at the same rate. Cells that compete for food in it can
    settle to a steady number. Without a medium, the population grows or dies out.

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
    """Serial transfer: at regular times, keep a sample of the cells and remove the rest.

    Give either `bottleneck` or `fraction`.

    Parameters
    ----------
    interval : float
        The time between transfers, and until the first.
    bottleneck : int, optional
        The number of cells to keep. If there are fewer, all are kept.
    fraction : float or str, optional
        The chance that each cell is kept. It may be an expression of the cell's state, such as
        ``"X / (X + 10)"``.
    dilution : float, optional
        The share of the medium that is kept; feed replaces the rest. A model with a medium needs
        it, unless `fraction` is a number, which is then its default.
    """

    name = "transfer"
    interval: float
    bottleneck: int | None = None
    fraction: float | str | None = None
    dilution: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._check_settings("interval")
        if (self.bottleneck is None) == (self.fraction is None):
            raise InputError(
                "A transfer needs either a bottleneck or a fraction. Give one of them."
            )
        if self.fraction is None:
            self._check_settings("bottleneck")
        else:
            _check_fraction(self, self.fraction)
        if self.dilution is not None:
            self._check_settings("dilution")

    @property
    def culling(self) -> Culling:
        culling = _every(self.interval)
        if isinstance(self.fraction, float):
            return culling._replace(survival=self.fraction)
        return culling._replace(bottleneck=self.bottleneck) if self.bottleneck else culling

    @property
    def passage(self) -> Passage:
        dilution = super().passage.dilution if self.dilution is None else self.dilution
        return Passage(dilution, self.fraction if isinstance(self.fraction, str) else None)

    def to_dict(self) -> dict[str, Any]:
        """Its name and settings. Format 1 of the run file has no dilution, so None is left out."""
        return {k: v for k, v in super().to_dict().items() if k != "dilution" or v is not None}


@built_in
@dataclass(frozen=True)
class Pooling(Regime):
    """Transient compartments: at regular times, pool the cells' contents and found new cells.

    It pools some species from the cells that `fraction` keeps, removes every cell, and renews the
    medium. Each new cell is a founder. It gets a Poisson number of molecules, drawn in the pool's
    proportions, and the model's own counts of all other species. An empty pool ends the run. A cell
    in which nothing more can happen stays alive until the next pooling.

    Parameters
    ----------
    interval : float
        The time between poolings, and until the first.
    compartments : int
        The number of cells that each pooling founds.
    mean : float
        The mean number of pooled molecules in each new cell.
    species : sequence of str
        The species that are pooled.
    fraction : float or str
        The chance that a cell's contents go into the pool. It may be an expression of its state.

    Examples
    --------
    >>> from population import Pooling, Population
    >>> from protocell import Model
    >>> model = Model(species={"A": "poisson(1)", "B": "poisson(1)"})
    >>> regime = Pooling(1, compartments=50, mean=2, species=["A", "B"], fraction="B == 0")
    >>> census = Population(model, 50, seed=1, regime=regime).run(until=1).census()
    >>> len(census), int(census["B"].sum())
    (50, 0)
    """

    name = "pooling"
    interval: float
    compartments: int
    mean: float
    species: Sequence[str]
    fraction: float | str = 1

    def __post_init__(self) -> None:
        self._check_settings("interval", "compartments", "mean", "species")
        _check_fraction(self, self.fraction, may_keep_all=True)

    @property
    def culling(self) -> Culling:
        return _every(self.interval)

    @property
    def passage(self) -> Passage:
        return Passage(0.0, self.fraction, tuple(self.species), self.compartments, self.mean)


def _every(interval: float) -> Culling:
    # Treat the interval as a decimal fraction, so that the third transfer at intervals of 0.1 comes
    # at exactly 0.3, where a user may stop the run.
    ratio = Fraction(repr(interval)).as_integer_ratio()
    interval, per = map(float, ratio if max(ratio) < 2**53 else (interval, 1))
    return Culling(interval=interval, per=per)


def _check_fraction(regime: Regime, given: Any, *, may_keep_all: bool = False) -> None:
    """Check a regime's `fraction`, and store it as a float or as the text of an expression."""
    if callable(given):
        raise InputError(
            "fraction is a Python function, which a run file cannot record. Write it as an "
            'expression in text, such as "X / (X + 10)".'
        )
    try:
        share = float(given)
    except (TypeError, ValueError, OverflowError):
        pass  # an expression, or a mistake that the option's own check names
    else:
        if not (0 < share < 1 or (share == 1 and may_keep_all)):
            raise InputError(
                f"fraction is {quoted(given)}. Give the share of cells to keep, above 0 and "
                f"{'at most' if may_keep_all else 'below'} 1."
            )
    regime._check_settings("fraction")
