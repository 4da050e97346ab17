"""The legend and the colour bar that explain a colouring."""

from __future__ import annotations

import math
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
    """Put the colouring's legend or colour bar, and any further entries, beside the Axes."""
    named = coloring.legend
    if isinstance(coloring, ColorScale):
        colors = [style.line_entry(color, words, lw=thickness) for color, words in named]
        style.legend(ax, [*entries, *colors])
        _scale_bar(ax, coloring)
        return
    named = named[: len(named) - bool(coloring.unnamed)]  # the legend counts the others itself
    sizes = dict(zip(coloring.colors, np.bincount(coloring.codes), strict=False))
    style.legend(
        ax,
        [*(style.line_entry(color, words, lw=thickness) for color, words in named), *entries],
        coloring.title if named else "",
        spare=sorted(range(len(named)), key=lambda at: sizes.get(named[at][0], 0)),
        unnamed=coloring.unnamed,
    )


def color_bar(ax: Axes, colors: ScalarMappable, title: str, extend: str = "neither") -> Colorbar:
    """A slim bar at the lower right, which leaves room for a legend above it."""
    from population.plots.figures import BarSlot

    slot, words = ax.inset_axes((1.035, 0.06, 0.02, 0.5)), style.words_of(ax)
    words.bar_slot = BarSlot(ax)
    slot.set_axes_locator(words.bar_slot)
    words.bar, words.bar_title = ax.figure.colorbar(colors, cax=slot, extend=extend), title
    slot.spines["outline"].set_visible(False)
    slot.tick_params(which="both", length=2, color=style.MUTED)
    return words.bar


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
    bar.ax.yaxis.get_offset_text().set(ha="left")
    for word, value, y, side in (("min", least, -0.05, "top"), ("max", most, 1.05, "bottom")):
        if value is not None:
            words = f"{word} {value:.0f}" if whole else f"{word} {value:.3g}"
            place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
            bar.ax.annotate(
                words,
                (0, y),
                (0, math.copysign(2, y)),
                va=side,
                color=style.MUTED,
                gid="id",
                **place,
            )
