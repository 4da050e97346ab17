"""Rectangular and radial family trees: how a layout's coordinates map to those of the Axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from population.plots import style
from population.plots.layout import Layout
from protocell.common.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.012  # of the time axis
_POINTS_PER_LINK = 25
_LETTER = 3  # about the width of a digit in a ring's label, in points
_NAME_HEIGHT = 14  # the points kept above a circle, for the name of its scale


class Rectangular:
    """Time runs to the right, and the first founder is at the top."""

    size = style.WIDE

    def __init__(self, ax: Axes, layout: Layout, axis: str) -> None:
        self.ax, self.layout, self.axis = ax, layout, axis
        self.first, self.last = layout.extent

    def points(self, along: Floats, height: Floats) -> Floats:
        return np.stack((along, height), axis=-1)

    def branches(self, ends: Floats) -> Any:
        """For each cell, a line from its mother's end to its own height, and on to `ends`."""
        tree = self.layout
        along = np.column_stack((tree.start, tree.start, ends))
        return self.points(along, np.column_stack((tree.fork_height, tree.height, tree.height)))

    def links(self, starts: Floats, ends: Floats) -> Floats:
        """Curves between pairs of points. They are bowed, so as not to be taken for forks."""
        middles, duration = (starts + ends) / 2, self.last - self.first
        apart = abs(ends[:, 1] - starts[:, 1]) / self.layout.tip_count
        room = self.last + _MARGIN * duration - middles[:, 0]
        middles[:, 0] += 2 * np.minimum(duration * (0.004 + 0.026 * np.sqrt(apart)), 0.9 * room)
        return _curves(starts, middles, ends)

    def time_direction(self, x: float, y: float) -> Floats:
        """The direction on the page in which time runs at a point."""
        return np.array([1.0, 0.0])

    def tip_spacing(self) -> float:
        """The distance between neighbouring tips, in points."""
        return style.size_in_points(self.ax)[1] / self.layout.tip_count

    def set_up_axes(self, cells: str) -> None:

        ax, tip_count = self.ax, self.layout.tip_count
        across, down = _MARGIN * (self.last - self.first), 0.5 + 0.015 * tip_count
        after = across * (3 if tip_count <= 40 else 1)  # room for ids
        ax.set(xlim=(self.first - across, self.last + after), ylim=(tip_count - 1 + down, -down))
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
        if self.axis == "generation":
            ax.xaxis.set_major_locator(style.round_ticks(integer=True, min_n_ticks=1))
        style.label(ax, self.axis.capitalize(), cells)


class Radial(Rectangular):
    """Time runs outwards. The tips go clockwise from the top, where a gap holds the scale."""

    size = style.SQUARE
    STEP = math.radians(1.5)  # between the points of an arc

    def __init__(self, ax: Axes, layout: Layout, axis: str) -> None:
        super().__init__(ax, layout, axis)
        self.reach = min(style.size_in_points(ax)) / 2  # the circle's radius, in points
        self.gap = math.radians(np.interp(self.reach, (60, 120), (36, 22)))

    def points(self, along: Floats, height: Floats) -> Floats:
        radius, angle = self._radius(along), self._angle(height)
        return np.stack((radius * np.sin(angle), radius * np.cos(angle)), axis=-1)

    def branches(self, ends: Floats) -> Any:
        tree = self.layout
        fork, lines = tree.fork_height, list(super().branches(ends))
        steps = np.ceil(abs(self._angle(tree.height) - self._angle(fork)) / self.STEP).astype(int)
        for count in np.unique(steps[steps > 1]):
            cells = np.flatnonzero(steps == count)
            arcs = np.linspace(fork[cells], tree.height[cells], count + 1, axis=1)
            along = np.column_stack((np.tile(tree.start[cells, None], count + 1), ends[cells]))
            curves = self.points(along, np.column_stack((arcs, tree.height[cells])))
            for cell, curve in zip(cells.tolist(), curves, strict=True):
                lines[cell] = curve
        return lines

    def links(self, starts: Floats, ends: Floats) -> Floats:
        """Chords that bend towards the centre, where the tree is sparse."""
        return _curves(starts, 0.35 * (starts + ends), ends)

    def time_direction(self, x: float, y: float) -> Floats:
        radius = math.hypot(x, y) or 1
        return np.array([x / radius, y / radius])

    def tip_spacing(self) -> float:
        return 0.7 * math.pi * min(style.size_in_points(self.ax)) / self.layout.tip_count

    def set_up_axes(self, cells: str) -> None:
        ax = self.ax
        # The Axes keep their shape and the limits give way, which every layout engine can handle.
        ax.update_datalim([(-1.06, -1.06), (1.06, 1.03 + _NAME_HEIGHT / self.reach)])
        ax.set(xmargin=0, ymargin=0, autoscale_on=True, aspect="equal", adjustable="datalim")
        ax.set_axis_off()
        locator = style.round_ticks(7 if self.reach > 90 else 4, integer=self.axis == "generation")
        ticks = np.asarray(locator.tick_values(self.first, self.last))
        angle = np.linspace(0, 2 * math.pi, 241)
        centered: dict[str, Any] = {"ha": "center", "va": "center"}
        background = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        ticks = ticks[(ticks > self.first) & (ticks <= self.last)]
        for tick in ticks:
            radius = float(self._radius(tick))
            ax.plot(radius * np.sin(angle), radius * np.cos(angle), c="#e2e2e2", lw=0.5, zorder=0)
            words = f"{tick:.6g}"
            if tick != ticks[-1] and radius * self.reach * self.gap < _LETTER * len(words):
                continue  # branches would cross it
            label = ax.text(0, radius, words, **centered)
            label.set(color=style.MUTED, gid="ring", bbox=background, zorder=1)
        name: dict[str, Any] = {
            "textcoords": "offset points",
            "gid": "remark",
            "annotation_clip": False,
        }
        ax.annotate(self.axis.capitalize(), (0, 1.03), (0, 3), ha="center", va="bottom", **name)
        style.footnote(ax, cells)

    def _radius(self, along: Floats) -> Floats:
        hole = 0.12 if np.count_nonzero(self.layout.mothers < 0) > 1 else 0.0  # room for founders
        return hole + (1 - hole) * (along - self.first) / (self.last - self.first)

    def _angle(self, height: Floats) -> Floats:
        return self.gap / 2 + (2 * math.pi - self.gap) * (height + 0.5) / self.layout.tip_count


def _curves(starts: Floats, controls: Floats, ends: Floats) -> Floats:
    """Points along quadratic Bézier curves, with the shape (curves, points, 2)."""
    t = np.linspace(0, 1, _POINTS_PER_LINK)[:, None]
    return (
        (1 - t) ** 2 * starts[:, None] + 2 * t * (1 - t) * controls[:, None] + t**2 * ends[:, None]
    )


PROJECTIONS = {"rectangular": Rectangular, "radial": Radial}
