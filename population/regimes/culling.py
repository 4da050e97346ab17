"""`Culling`, the numbers through which a regime tells the scheduler which cells to remove."""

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

    @property
    def picks_cells(self) -> bool:
        """Whether it picks among the living cells, whose order is then part of a run's state."""
        return bool(self.full or self.washout or self.interval)
