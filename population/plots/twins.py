"""Plots with a second scale on the right."""

from __future__ import annotations

import math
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
    style.words_of(ax).twin = twin
    style.words_of(ax).labels[twin.yaxis] = label
    twin.set_zorder(ax.get_zorder() - 1)
    twin.patch.set(visible=ax.patch.get_visible(), facecolor=ax.get_facecolor())
    ax.patch.set_visible(False)
    return twin


def set_scale(ax: Axes, peak: float, *, log: bool = False) -> None:
    """Make the counts from 0 to `peak` fill the height, with 0 clear of the axis."""
    from population.plots.ticks import log_label

    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    transform = ax.yaxis.get_transform()
    top = transform.transform(np.array([float(peak)]))[0] * 1.05
    bottom, limit = transform.inverted().transform(np.array([-0.02 * top, top]))
    if log:
        decades = math.floor(math.log10(limit))
        ticks = [0, *(10.0**power for power in range(0, decades + 1, 1 + decades // 9))]
        ax.set_yticks(ticks, list(map(log_label, ticks)))
        ax.set_yticks([], minor=True)
    else:
        ax.yaxis.set_major_locator(style.round_ticks(integer=True))
    ax.set_ylim(bottom, limit)
