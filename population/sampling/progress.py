"""How far a walk has got, in numbers and in words."""

from __future__ import annotations

from typing import NamedTuple

DAY = 86_400.0


class Progress(NamedTuple):
    """How far `sample_tree` has got.

    Attributes
    ----------
    cells : int
        The number of cells that have been computed, living or not.
    expected_cells : float
        An estimate of the number in the whole tree. It is exact at the end.
    seconds_left : float or None
        An estimate of the time to go, at the speed so far; None until that is known.
    """

    cells: int
    expected_cells: float
    seconds_left: float | None

    @property
    def share(self) -> float:
        """The estimated share of the cells that is done."""
        return self.cells / self.expected_cells

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", {duration(self.seconds_left)} left"
        return f"{self.cells:,} of about {_rounded(self.expected_cells)} cells{left}"


def duration(seconds: float) -> str:
    """A length of time, roughly, in words."""
    units = {"years": 365 * DAY, "days": DAY, "hours": 3600, "minutes": 60}
    name = next((name for name, length in units.items() if seconds >= 2 * length), "seconds")
    return f"{_rounded(seconds / units.get(name, 1))} {name}"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}" if number < 1e15 else f"{number:.1e}"
