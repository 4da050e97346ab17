"""Thinning out the ticks and the labels that would overlap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from population.plots.lettering import Lettering

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.backend_bases import RendererBase

_MOST_BINS = 9
_SPACE = {"x": 0.9, "y": 0.35}  # between tick labels, in units of their size


def name_ticks(
    axis: Axis, names: Sequence[str], letters: Lettering, room: tuple[float, float], length: float
) -> None:
    """Label the ticks at 0, 1, 2, ... of an axis of this length, in a plot that has this room.

    Words that do not fit side by side stand upright, since they cannot be thinned as numbers can.
    """
    labels, is_upright = list(names), False
    if axis is axis.axes.yaxis:
        labels = [letters.wrap(name, "tick", 0.22 * room[0], 1) for name in names]
    elif not all(name.lstrip("−")[:1].isdigit() for name in names):
        slot = length / len(names) - _SPACE["x"] * letters.size("tick")
        is_upright = any(letters.width(w, "tick") > slot for name in names for w in name.split())
        width, lines = (0.26 * room[1], 1) if is_upright else (slot, 2)
        labels = [letters.wrap(name, "tick", width, lines) for name in names]
    axis.set_tick_params(labelrotation=90 * is_upright)
    font = letters.font("".join(labels), "tick")
    axis.set_ticks(range(len(names)), labels, fontproperties=font, parse_math=False)


def thin_ticks(axes: Sequence[Axes], letters: Lettering) -> None:
    """Lessen the ticks of each axis until their labels stand apart."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    for ax in axes:
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            if not (ax.axison and axis.get_visible()):
                continue
            is_upright = bool(axis.get_tick_params().get("rotation"))
            space = _SPACE["y" if is_upright else name] * letters.size("tick") * ax.figure.dpi / 72
            locator, bins = axis.get_major_locator(), _MOST_BINS
            ticks, step = list(axis.get_majorticklocs()), 1
            while _is_crowded(axis, name, space, letters.renderer):
                if isinstance(locator, MaxNLocator) and (bins := bins - 1):
                    locator.set_params(nbins=bins)
                else:
                    step += 1
                    axis.set_major_locator(locator := FixedLocator(ticks[::step]))


def _is_crowded(axis: Axis, name: str, space: float, renderer: RendererBase) -> bool:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    ticks = axis.get_majorticklocs()
    boxes = [
        label.get_window_extent(renderer)
        for tick, label in zip(ticks, axis.get_majorticklabels(), strict=False)
        if low - slack <= tick <= high + slack and label.get_text()
    ]
    spans = np.array(
        sorted(tuple(box.intervalx if name == "x" else box.intervaly) for box in boxes)
    )
    return len(spans) > 1 and bool(np.any(spans[1:, 0] - spans[:-1, 1] < space))


def hide_overlapping(ax: Axes, renderer: RendererBase) -> None:
    """Hide each id, or label of a ring, that would touch another text."""
    taken = np.empty((0, 4))
    # The ids of mothers, which have a white ground, give way to those of tips.
    for text in sorted(ax.texts, key=lambda t: t.get_gid() == "id" and bool(t.get_bbox_patch())):
        if text.get_gid() in ("remark", "ring", "id") and text.get_visible():
            box = text.get_window_extent(renderer).padded(0.4 * ax.figure.dpi / 72).extents
            if np.any(np.all((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2]), axis=1)):
                text.set_visible(False)
            else:
                taken = np.vstack((taken, box))
