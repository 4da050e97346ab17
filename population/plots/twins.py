"""Plots with a second scale on the right, where the legend usually is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from population.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def twin_behind(ax: Axes, label: str) -> Axes:
    """Axes that share the time of `ax`, lie behind it, and have their scale on the right."""
    twin = style.axes(ax.twinx())
    twin.spines[["left", "bottom"]].set_visible(False)
    twin.spines["right"].set(visible=True, color=style.MUTED)
    twin.set_ylabel(label)
    twin.set_zorder(ax.get_zorder() - 1)
    twin.patch.set(visible=ax.patch.get_visible(), facecolor=ax.get_facecolor())
    ax.patch.set_visible(False)
    return twin


def legend_on_top(ax: Axes, entries: Sequence[style.LegendEntry]) -> float:
    """Put the legend in rows at the top. Returns the share of the height left for curves."""
    width, height = style.size_in_points(ax)
    longest = max(len(words) for _, words in entries)
    column = style.SMALL * (4 + 0.55 * min(longest, style.LEGEND_WIDTH))
    rows = math.ceil(len(entries) / max(width // column, 1))
    style.legend(ax, entries, inside="upper left", columns=math.ceil(len(entries) / rows))
    if box := ax.get_legend():  # a white ground hides the lines that run up to the top
        box.set_frame_on(True)
        box.get_frame().set(facecolor="white", edgecolor="none", alpha=1)
    lines = rows * math.ceil(longest / style.LEGEND_WIDTH)
    return max(1 - style.SMALL * (2 + 1.6 * lines) / height, 0.5)


def set_scale(ax: Axes, peak: float, share: float, *, log: bool = False) -> None:
    """Make the counts from 0 to `peak` fill a share of the height, with 0 clear of the axis."""
    from population.plots.ticks import power_label

    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    transform = ax.yaxis.get_transform()
    top = transform.transform(np.array([float(peak)]))[0] / share
    bottom, limit = transform.inverted().transform(np.array([-0.02 * top, top]))
    if log:
        decades = math.floor(math.log10(limit))
        ticks = [0, *(10.0**power for power in range(0, decades + 1, 1 + decades // 9))]
        ax.set_yticks(ticks, list(map(power_label, ticks)))
        ax.set_yticks([], minor=True)
    else:
        ax.yaxis.set_major_locator(style.round_ticks(integer=True))
    ax.set_ylim(bottom, limit)
