"""A plot's own figure, and its colour bar's place. Import this only when drawing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

# Text that can be edited, and no Type 3 fonts, which many journals refuse.
_VECTOR_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "protocell", "pdf.fonttype": 42}


class PlotFigure(Figure):
    """A figure whose `savefig` keeps text as text, whatever matplotlib's settings are."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with text_as_text(self, options.get("format") or str(fname).rpartition(".")[2]):
            super().savefig(fname, **options)


class BarSlot:
    """Keeps a colour bar at its size in points, whatever a layout engine does to the Axes."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self.place = 5.0, 0.0, 8.0, 70.0  # x, y, width and height, from the Axes' lower right

    def __call__(self, *_: Any) -> Bbox:
        ax = self._ax
        x, y, width, height = (points * ax.figure.dpi / 72 for points in self.place)
        box = Bbox.from_bounds(ax.bbox.x1 + x, ax.bbox.y0 + y, width, height)
        return box.transformed(ax.figure.transSubfigure.inverted())


@contextmanager
def text_as_text(figure: Figure, file_format: str) -> Iterator[None]:
    """While a file of this format is written, the settings and fonts that keep text as text."""
    with ExitStack() as stack:
        if file_format.lower() != "png":  # leave the settings alone, for the sake of threads
            stack.enter_context(rc_context(_VECTOR_SETTINGS))
        if file_format.lower() == "pdf":
            from population.plots.truetype import truetype_fallbacks

            stack.enter_context(truetype_fallbacks(figure))
        yield
