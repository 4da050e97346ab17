"""`Culling` and `Passage`, through which a regime tells the engine what to do."""

from __future__ import annotations

from typing import NamedTuple


class Culling(NamedTuple):
    """A regime as the scheduler reads it. Cells to remove are always chosen uniformly.

    Attributes
    ----------
    one_line : bool
        Remove one daughter at each division.
    full, kept : int
        When a division brings the living cells to `full`, keep `kept` of them. 0 for never.
    washout : float
        Each cell's rate of removal.
    interval, per : float
        At each multiple of the time interval / per (0 for never), keep each cell with chance
        `survival`, and no more than `bottleneck` of them.
    """

    one_line: bool = False
    full: int = 0
    kept: int = 0
    washout: float = 0.0
    interval: float = 0.0
    per: float = 1.0
    survival: float = 1.0
    bottleneck: int = 2**62

    def typed(self) -> Culling:
        """The same, with each field of its declared type, as compiled code needs it."""
        values = self._replace(bottleneck=min(self.bottleneck, Culling().bottleneck))
        return Culling._make(
            type(usual)(value) for usual, value in zip(Culling(), values, strict=True)
        )

    @property
    def picks_cells(self) -> bool:
        """Whether it picks among the living cells, whose order is then part of a run's state."""
        return bool(self.full or self.washout or self.interval)


class Passage(NamedTuple):
    """What else a regime does at each transfer, or each time that the population is full.

    Attributes
    ----------
    dilution : float or None
        The share of the medium that is kept; feed replaces the rest. None leaves the medium alone.
    chance : float, str or None
        At a transfer, each cell's chance of being kept, as an expression of its state. It takes the
        place of the `survival` and `bottleneck` of `Culling`.
    pooled : tuple of str
        The species that a transfer pools from the kept cells, before it removes all cells.
    compartments, mean : int, float
        How many cells it then founds, and the mean number of pooled molecules in each.
    """

    dilution: float | None = None
    chance: float | str | None = None
    pooled: tuple[str, ...] = ()
    compartments: int = 0
    mean: float = 0.0

    @property
    def reads_cells(self) -> bool:
        """Whether what is kept depends on what the cells hold."""
        return self.chance is not None
