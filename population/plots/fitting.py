"""Fitting a finished plot's text, legend and colour bar into the room that its Axes have.

A plot draws its data and states its words, with the functions of `style`. `fit` then does all that
depends on the size of the picture. Lengths are in points.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np

from population.plots import crowding, legend_layout, style
from population.plots.lettering import LINE_HEIGHT, SHARES, Lettering
from protocell.common.arguments import real_number
from protocell.common.messages import quoted
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

Arguments = ParamSpec("Arguments")

_COLUMN_FONT, _COLUMN = 8.0, (3.4 * 72, 2.5 * 72)  # the font size in a journal's column, and that
_GAP = 5.0  # between the parts of a plot
# The largest shares of the room that each part may take.
_FOOTNOTE, _LEGEND_RIGHT, _LEGEND_BELOW, _LEAST_AXES = 0.3, 0.36, 0.3, 0.36
_LEGEND_BELOW_CIRCLE = 0.14  # a radial tree has room to spare at its side, and none below


def fitted(plot: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    """Make a plot's function heed its arguments `size` and `font_size`, and fit what it draws."""

    @functools.wraps(plot)
    def draw(*given: Arguments.args, **options: Arguments.kwargs) -> Axes:
        font_size = checked_font_size(options.get("font_size"))
        if options.get("size") is None:
            return fit(plot(*given, **options), font_size)
        if options.get("ax") is not None:
            raise InputError("size is that of a new figure, but ax is given. Leave one out.")
        from matplotlib import pyplot

        options["ax"] = ax = style.axes(None, checked_size(options["size"]))
        try:
            return fit(plot(*given, **options), font_size)
        except Exception:
            pyplot.close(style.whole_figure(ax))  # or a notebook would show it, empty
            raise

    return draw


def checked_size(size: object) -> tuple[float, float]:
    if not isinstance(size, tuple | list) or len(size) != 2:
        raise InputError(f"size is {quoted(size)}. Give a width and a height in inches.")
    return real_number("The width", size[0], 2), real_number("The height", size[1], 2)


def checked_font_size(font_size: object) -> float | None:
    if font_size is None:
        return None
    if not 3 <= (points := real_number("font_size", font_size, 0)) <= 100:
        raise InputError(f"font_size is {quoted(font_size)}. Give from 3 to 100 points, such as 8.")
    return points


def fit(ax: Axes, font_size: float | None = None) -> Axes:
    """Size and wrap every text of a plot, place its legend, and thin out what would overlap."""
    from matplotlib import rcParams

    width, height = style.room(ax)
    if font_size is None:
        growth = math.sqrt(min(width / _COLUMN[0], height / _COLUMN[1]))
        font_size = min(max(round(2 * _COLUMN_FONT * growth) / 2, 6), rcParams["font.size"])
    _Fitting(ax, Lettering(font_size, ax.figure.dpi)).run()
    return ax


class _Fitting:
    """The parts are added from the Axes outwards. Each takes its room from the Axes."""

    def __init__(self, ax: Axes, letters: Lettering) -> None:
        self.ax, self.letters, self.words = ax, letters, style.words_of(ax)
        self.figure, self.renderer = style.whole_figure(ax), letters.renderer
        self.scale = self.figure.dpi / 72
        self.twins = [twin for twin in (ax, self.words.twin) if twin is not None]
        self.width, self.height = (side - 2 * style.MARGIN for side in style.room(ax))
        self.size = self.width, self.height  # of the Axes
        self.left = 0.15 * self.width  # what lies to the left of them
        self.place = ax.get_position(original=True)
        spec, is_only = ax.get_subplotspec(), len(self.figure.axes) == len(self.twins)
        fills = spec and ax.figure is self.figure and spec.get_geometry() == (1, 1, 0, 0)
        self.is_alone = bool(fills and is_only and ax.get_in_layout())
        if not self.is_alone:  # the panels of a grid do not get exactly equal room
            self.width *= 0.94

    def run(self) -> None:
        ax, words = self.ax, self.words
        self._set_sizes()
        if words.key and (earlier := ax.get_legend()):
            earlier.remove()
        for part in (words.footnote, words.bar and words.bar.ax):
            if part:
                part.set_visible(False)
        self._wrap_labels(0.8 * self.width, 0.6 * self.height)
        left, bottom, right, top = self._overhang()
        self.size = self.width - left - right, self.height - bottom - top
        note = self._wrap_footnote(least=True)
        chosen = self._arrange_legend(note)
        below = chosen.size[1] + _GAP if chosen and chosen.is_below else 0
        beside = chosen.size[0] + _GAP if chosen and not chosen.is_below else 0
        self.size = self.size[0], self.size[1] - below
        note = self._wrap_footnote(least=False)
        bar = 5.0 * self.letters.font_size * bool(words.bar)
        self._resize(self.size[0] - max(beside, bar), self.size[1] - note)

        legend = chosen and legend_layout.draw_legend(ax, chosen, self.letters)
        for _ in range(2):  # wrapping a label changes the room, and so how the others wrap
            self._wrap_labels(*self.size)
            crowding.thin_ticks(self.twins, self.letters)
            left, bottom, right, top = self._overhang()
            if chosen and legend:
                corner = (0, 0, -left, -bottom - _GAP) if below else (1, 1, right + _GAP, 0)
                legend.set_bbox_to_anchor(corner[:2], self._shifted(*corner[2:]))
                wide, high = np.divide(legend.get_window_extent(self.renderer).size, self.scale)
                below, beside = (high + _GAP, 0) if below else (0, wide + _GAP)
            bar = self._place_bar(right + _GAP, high + 2 * _GAP if beside else 0)
            if words.footnote:
                words.footnote.set_position((-left, -bottom - below - _GAP))
            right, bottom = right + max(beside, bar), bottom + below + note
            self._resize(self.width - left - right, self.height - bottom - top)
        crowding.thin_ticks(self.twins, self.letters)
        crowding.hide_overlapping(ax, self.renderer)
        self._finish(left, bottom)

    def _set_sizes(self) -> None:
        size = self.letters.size("tick")
        for ax in (*self.twins, *([self.words.bar.ax] if self.words.bar else [])):
            ax.tick_params(which="both", labelsize=size, pad=0.35 * size)
            for axis in (ax.xaxis, ax.yaxis):
                axis.get_offset_text().set_fontsize(size)
                axis.labelpad = 0.4 * size
            for text in ax.texts:
                if (kind := text.get_gid()) in SHARES and text is not self.words.footnote:
                    self.letters.write(text, text.get_text(), kind)

    def _wrap_labels(self, width: float, height: float) -> None:
        """Wrap the title, the labels of the axes and any message, for Axes of this size."""
        letters, ax = self.letters, self.ax
        for axis, names in self.words.tick_names:
            crowding.name_ticks(axis, names, letters, (self.width, self.height), width)
        ax.xaxis.get_majorticklabels()  # this finds the common factor, which is right of the label
        factor = letters.width(ax.xaxis.get_major_formatter().get_offset(), "tick")
        for axis, label in self.words.labels.items():
            room = width - 2.2 * factor if axis is ax.xaxis else height
            lines = 2 if axis is ax.xaxis else 3
            letters.write(axis.label, letters.wrap(label, "label", room, lines), "label")
        if self.words.title:
            words = letters.wrap(self.words.title, "title", self.width - self.left, 2)
            tops = [text.get_window_extent(self.renderer).y1 for text in self._inner_texts()]
            pad = 0.6 * letters.font_size + (max([ax.bbox.y1, *tops]) - ax.bbox.y1) / self.scale
            letters.write(ax.set_title("-", loc="left", pad=pad), words, "title")
        for text in ax.texts:
            if text.get_gid() == "message":
                words = letters.wrap(str(text.get_label()), "message", width, 4)
                letters.write(text, words, "message")

    def _wrap_footnote(self, *, least: bool) -> float:
        """Wrap the footnote, and return its height. With `least`, it leaves room for a legend."""
        if not (text := self.words.footnote):
            return 0
        line = LINE_HEIGHT * self.letters.size("footnote")
        room = min(_FOOTNOTE * self.height, self.size[1] - _LEAST_AXES * self.height)
        lines = max(int(min(room, 3 * line) / line if least else room / line), 1)
        words = self.letters.wrap(str(text.get_label()), "footnote", self.width, lines)
        self.letters.write(text, words, "footnote")
        return _GAP + line * (words.count("\n") + 1)

    def _arrange_legend(self, note: float) -> legend_layout.Arrangement | None:
        if not self.words.key:
            return None
        width, height = self.size[0], self.size[1] - note
        bar = max(0.5 * height, 9 * self.letters.font_size) + 2 * _GAP if self.words.bar else 0
        # With a second scale at the right, a legend there would be far from its curves.
        right = _LEGEND_RIGHT * self.width, (height - bar) * (len(self.twins) == 1)
        share = _LEGEND_BELOW if self.ax.get_aspect() == "auto" else _LEGEND_BELOW_CIRCLE
        below = self.width, min(share * self.height, height - _LEAST_AXES * self.height)
        space = legend_layout.Space(right, below, (width, height))
        return legend_layout.arrange(self.words.key, self.letters, space)

    def _place_bar(self, gap: float, taken: float) -> float:
        """Put the colour bar at the lower right, under `taken` points. Returns its whole width."""
        bar, slot = self.words.bar, self.words.bar_slot
        if not (bar and slot):
            return 0
        letters = self.letters
        end = 1.8 * letters.size("id")  # for a common factor, or the extremes, beyond the bar
        ends = [text.get_position()[1] > 0.5 for text in bar.ax.texts]
        bar.ax.yaxis.get_majorticklabels()
        factor = bool(bar.ax.yaxis.get_major_formatter().get_offset())
        low, high = end * (False in ends) + 2, end * ((True in ends) + factor) + 2
        room = max(self.size[1] - taken - low - high, 10)
        wanted = max(0.5 * self.size[1], 70, letters.width(self.words.bar_title, "tick"))
        length, thickness = min(wanted, room), 0.8 * letters.font_size
        title = letters.wrap(self.words.bar_title, "tick", length + 2 * min(low, high), 3)
        letters.write(bar.ax.yaxis.label, title, "tick")
        bar.ax.yaxis.OFFSETTEXTPAD = round(3 + end * (True in ends))
        slot.place = gap, low, thickness, length
        bar.ax.set_visible(True)
        bar.ax.get_tightbbox(self.renderer)  # this moves it to its slot
        crowding.thin_ticks([bar.ax], letters)
        box = bar.ax.get_tightbbox(self.renderer) or bar.ax.bbox
        bar.ax.set_visible(False)
        return float(box.x1 - bar.ax.bbox.x0) / self.scale + _GAP

    def _inner_texts(self) -> list[Text]:
        """The texts among the data that may reach past the Axes."""
        return [text for text in self.ax.texts if text.get_gid() in ("id", "remark")]

    def _overhang(self) -> tuple[float, float, float, float]:
        """How far the ticks, labels and title reach past the left, bottom, right and top."""
        from matplotlib.transforms import Bbox

        texts = self._inner_texts()
        boxes = [
            ax.get_tightbbox(self.renderer, bbox_extra_artists=texts, for_layout_only=True)
            for ax in self.twins
        ]
        whole = Bbox.union([box for box in boxes if box]).extents
        left, bottom, right, top = np.abs(np.subtract(whole, self.ax.bbox.extents)) / self.scale
        self.left = left
        if self.is_alone and not self.figure.get_layout_engine():
            top = max(top, 2 * self.letters.font_size)  # for a title that the user may yet add
        return left, bottom, right, top

    def _shifted(self, x: float, y: float) -> Any:
        """The coordinates of the Axes, moved by some points."""
        from matplotlib.transforms import ScaledTranslation

        return self.ax.transAxes + ScaledTranslation(x / 72, y / 72, self.figure.dpi_scale_trans)

    def _resize(self, width: float, height: float) -> None:
        self.size = max(width, 0.15 * self.width), max(height, 0.15 * self.height)
        self._move(self._box(0, 0))

    def _box(self, left: float, bottom: float) -> Bbox:
        from matplotlib.transforms import Bbox

        box = Bbox.from_bounds(*(self.scale * np.array([left, bottom, *self.size])))
        return box.transformed(self.ax.figure.transSubfigure.inverted())

    def _move(self, box: Bbox) -> None:
        in_layout = self.ax.get_in_layout()
        self.ax.set_position(box)
        self.ax.set_in_layout(in_layout)
        if self.ax.get_adjustable() == "datalim" and self.ax.get_aspect() != "auto":
            self.ax.autoscale_view()  # a radial tree fills its new frame
            self.ax.apply_aspect()

    def _finish(self, left: float, bottom: float) -> None:
        """Show every part. Axes that have the figure to themselves take their new place."""
        for part in (self.words.footnote, self.words.bar and self.words.bar.ax):
            if part:
                part.set_visible(True)
        own = self._box(left + style.MARGIN, bottom + style.MARGIN)
        self._move(own if self.is_alone else self.place)
