"""What the figures share: a blank figure, a legend, and the form of a result."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from population.paper.comparison import Comparison
from population.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Study:
    """One figure, with its comparisons with the paper.

    Attributes
    ----------
    choices : str
        What the paper leaves open, and what we chose.
    points : mapping
        For a scan over sizes, the plotted points as named columns.
    """

    figure: Figure
    comparisons: Sequence[Comparison]
    choices: str
    points: Mapping[str, Sequence[float]] = field(default_factory=dict)


def new_figure(number: int, title: str, note: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with panels side by side, and its parameters beneath."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import ScalarFormatter

    width = 9.0 if panels > 1 else 6.6
    figure = Figure((width, 4.2), layout="constrained")
    figure.suptitle(f"Figure {number}. {title}", fontsize=11)
    figure.supxlabel(textwrap.fill(note, int(15 * width)), fontsize=8, color=style.MUTED)
    axes = [style.axes(figure.add_subplot(1, panels, n + 1)) for n in range(panels)]
    for axis in (axis for ax in axes for axis in (ax.xaxis, ax.yaxis)):
        formatter = ScalarFormatter(useMathText=True)
        formatter.set_powerlimits((-3, 6))  # labels such as 0.0025 would overlap
        axis.set_major_formatter(formatter)
    return figure, axes


def add_legend(
    ax: Axes, place: Literal["upper left", "upper center", "upper right"], columns: int = 1
) -> None:
    ax.legend(loc=place, ncols=columns, frameon=False, fontsize=style.SMALL)
