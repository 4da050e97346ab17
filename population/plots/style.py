"""The look that all plots share. It is set on each Axes, never in matplotlib's settings."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colorbar import Colorbar
    from matplotlib.figure import Figure
    from matplotlib.text import Text
    from matplotlib.ticker import Locator

    from population.plots.figures import BarSlot

LegendEntry = tuple[Any, str]  # an artist and its label

INK, MUTED, FAINT = "#222222", "#666666", "#c4c4c4"
# Okabe and Ito's colours without their yellow, which is lost on white, then three of Paul Tol's.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#332288", "#999933", "#882255"),
)
# With these, each of a lone founder's first 14 descendants has a clearly different colour.
_NUMBERED = (*PALETTE, "#117733", "#ddcc77", "#aa4499", "#8c510a", "#99ddcc", "#ee6677")
BLUE, RED, GREEN, ORANGE = PALETTE[:4]
SMALL, MARGIN = 8.5, 5.0  # points
MOST_ENTRIES = 30  # in a legend
WIDE, COMPACT, SQUARE, SMALL_SQUARE = (8.0, 4.8), (6.8, 4.2), (7.6, 6.4), (5.2, 4.8)  # inches
# Past this many shapes in a layer, SVG and PDF files hold the layer as an image. Text stays text.
MOST_VECTORS = 20_000


class Key(NamedTuple):
    """What a legend should say.

    `spare` has the indices of the entries to leave out first if room is short, and `unnamed` counts
    the things that already have no entry.
    """

    entries: Sequence[LegendEntry]
    title: str
    spare: Sequence[int]
    unnamed: int


@dataclass
class Words:
    """The words around a plot, whole. `fitting.fit` wraps and places them."""

    title: str = ""
    labels: dict[Axis, str] = field(default_factory=dict)
    tick_names: list[tuple[Axis, Sequence[str]]] = field(default_factory=list)
    key: Key | None = None
    footnote: Text | None = None
    twin: Axes | None = None
    bar: Colorbar | None = None
    bar_title: str = ""
    bar_slot: BarSlot | None = None


def words_of(ax: Axes) -> Words:
    words: Words = vars(ax).setdefault("_protocell_words", Words())
    return words


def axes(ax: Axes | None, size: tuple[float, float] = COMPACT) -> Axes:
    """The given Axes or a new pyplot figure's, with a light frame."""
    from matplotlib.axes import Axes

    from population.plots.ticks import TickFormatter

    if ax is None:
        from matplotlib import pyplot

        from population.plots.figures import PlotFigure

        ax = only_axes(pyplot.figure(figsize=size, FigureClass=PlotFigure))
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise InputError(f"ax is {quoted(ax)}. Give one ordinary (not polar) matplotlib Axes.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(which="both", color=MUTED, labelsize=SMALL + 0.5)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_locator(round_ticks())
            axis.set_major_formatter(TickFormatter())
            axis.get_offset_text().set_fontsize(SMALL + 0.5)
    return ax


def only_axes(figure: Figure) -> Axes:
    """Axes that fill a new figure, with their words."""
    figure.set_layout_engine("constrained", w_pad=MARGIN / 72, h_pad=MARGIN / 72)
    return figure.add_subplot()


def round_ticks(most: Any = "auto", **options: Any) -> Locator:
    """Ticks in steps of 1, 2 or 5 times a power of ten. The arguments are `MaxNLocator`'s."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(most, **{"steps": [1, 2, 5, 10], **options})


def plain_log_labels(axis: Axis) -> None:
    """Label a logarithmic axis with plain text, and at 2 and 5 too if its range is short."""
    from matplotlib.ticker import LogLocator, NullFormatter

    from population.plots.ticks import log_label

    low, high = axis.get_view_interval()
    if high < 500 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else round_ticks())
    axis.set_major_formatter(log_label)
    axis.set_minor_formatter(NullFormatter())


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return the option called `name` if it is one of the choices, or raise InputError."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {quoted(value)}. {suggest(value, choices)}")
    return value


def label(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    words_of(ax).labels |= {ax.xaxis: x, ax.yaxis: y}


def legend(
    ax: Axes,
    entries: Sequence[LegendEntry],
    title: str = "",
    *,
    spare: Sequence[int] = (),
    unnamed: int = 0,
) -> None:
    """Ask for a legend. It goes to the right of the Axes or below them, where it hides no data."""
    if entries:
        words_of(ax).key = Key(entries, title, spare, unnamed)


def line_entry(color: str, words: str, **props: Any) -> LegendEntry:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=color, **{"lw": 2.5, "solid_capstyle": "butt", **props}), words


def footnote(ax: Axes, *notes: str) -> None:
    """Say under the Axes what the picture leaves out, or which sample it shows."""
    text = " ".join(note for note in notes if note)
    if not text:
        return
    words = words_of(ax)
    if words.footnote is None:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        words.footnote = ax.annotate(
            "", (0, 0), (0, 0), va="top", color=MUTED, gid="footnote", **place
        )
    if text not in (earlier := str(words.footnote.get_label())):  # of other plots on these Axes
        words.footnote.set_label(f"{earlier}\n{text}".strip())


def sample_note(sample: str) -> str:
    return f"Sample: {sample}."


def show_message(ax: Axes, text: str) -> Axes:
    """Write a message on empty Axes, in place of data that the run does not have."""
    shown = ax.text(0.5, 0.5, "", transform=ax.transAxes, ha="center", va="center", color=MUTED)
    shown.set(gid="message", label=text)
    ax.set(xticks=[], yticks=[])
    return ax


def whole_figure(ax: Axes) -> Figure:
    return ax.figure.figure


def room(ax: Axes) -> tuple[float, float]:
    """The width and height, in points, that a plot has with all its words: its part of the grid."""
    scale, spec = 72 / ax.figure.dpi, ax.get_subplotspec()
    if spec is None or not ax.get_in_layout():  # placed by hand, so the words go around it
        return ax.bbox.width * scale * 1.3 + 50, ax.bbox.height * scale * 1.3 + 50
    width, height = ax.figure.bbox.width * scale, ax.figure.bbox.height * scale
    while spec is not None:
        grid = spec.get_gridspec()
        across, down = np.array(grid.get_width_ratios()), np.array(grid.get_height_ratios())
        width *= across[spec.colspan].sum() / across.sum()
        height *= down[spec.rowspan].sum() / down.sum()
        spec = getattr(grid, "_subplot_spec", None)  # a grid within a grid
    return width, height


def size_in_points(ax: Axes) -> tuple[float, float]:
    """About the size that the Axes will have, once the words around them have their room."""
    width, height = room(ax)
    return max(min(0.78 * width, width - 90), 30), max(min(0.77 * height, height - 70), 30)


def category_color(number: int) -> str:
    """The colour of the category with this number. It depends on nothing else in the picture."""
    if number < len(_NUMBERED):
        return _NUMBERED[number]
    # Powers of the root of x^4 = x + 1, as steps modulo 1, fill a cube evenly and never repeat.
    hue, light, strong = (number % (2**31 - 1) / 1.2207440846057595**k % 1 for k in (1, 2, 3))
    hue = float(np.interp(hue, (0, 0.3, 0.42, 1), (0, 0.17, 0.45, 1)))  # greens look alike: use few
    color = colorsys.hls_to_rgb(hue, 0.3 + 0.48 * light, 0.3 + 0.5 * strong)
    return "#" + bytes(round(255 * part) for part in color).hex()


def paler(color: str, white: float) -> str:
    """A colour given as #rrggbb, mixed with a share of white."""
    return "#" + bytes(round(c + (255 - c) * white) for c in bytes.fromhex(color[1:])).hex()


def darker(color: str) -> str:
    return "#" + bytes(c // 2 for c in bytes.fromhex(color[1:])).hex()
