"""The legend and the colour bar that explain a colouring."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from population.plots import style
from population.plots.coloring import Coloring, ColorScale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colorbar import Colorbar


def explain_colors(
    ax: Axes,
    coloring: Coloring,
    entries: Sequence[style.LegendEntry] = (),
    *,
    thickness: float = 2.5,
) -> None:
    """Put the colouring's legend or colour bar, and any further entries, right of the Axes."""
    colors = [style.line_entry(color, words, lw=thickness) for color, words in coloring.legend]
    if isinstance(coloring, ColorScale):
        style.legend(ax, [*entries, *colors])
        _scale_bar(ax, coloring)
    else:
        spacer = [style.line_entry("none", "")] if colors and entries else []
        style.legend(ax, [*colors, *spacer, *entries], coloring.title if colors else "")


def color_bar(ax: Axes, colors: ScalarMappable, title: str, extend: str = "neither") -> Colorbar:
    """A slim bar at the lower right, which leaves room for a legend above it."""
    slot = ax.inset_axes((1.035, 0.06, 8 / style.size_in_points(ax)[0], 0.5))
    bar = ax.figure.colorbar(colors, cax=slot, extend=extend)
    bar.set_label(textwrap.fill(title, 30), fontsize=style.SMALL + 0.5, parse_math=False)
    slot.spines["outline"].set_visible(False)
    slot.tick_params(which="both", labelsize=style.SMALL, length=2, color=style.MUTED)
    return bar


def _scale_bar(ax: Axes, scale: ColorScale) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    from population.plots.ticks import TickFormatter

    least, most = scale.outliers
    extend = ("neither", "min", "max", "both")[(least is not None) + 2 * (most is not None)]
    colors = ScalarMappable(Normalize(*scale.limits), scale.colormap)
    bar = color_bar(ax, colors, scale.title, extend)
    whole = scale.limits != (0, 1) and np.array_equal(scale.values, scale.values.round(), True)
    bar.locator = style.round_ticks(5, steps=[1, 2, 2.5, 5, 10], integer=whole, min_n_ticks=1)
    bar.formatter = TickFormatter()
    bar.ax.yaxis.get_offset_text().set(fontsize=style.SMALL, ha="left")
    for word, value, y, side in (("min", least, -0.07, "top"), ("max", most, 1.07, "bottom")):
        if value is not None:
            words = f"{word} {value:.0f}" if whole else f"{word} {value:.3g}"
            place: dict[str, Any] = {"transform": bar.ax.transAxes, "va": side}
            bar.ax.text(0, y, words, color=style.MUTED, fontsize=style.SMALL - 1, **place)
