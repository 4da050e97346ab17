"""The look that all plots share. It is set on each Axes, never in matplotlib's settings."""

from __future__ import annotations

import colorsys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.ticker import Locator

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
SMALL = 8.5  # points
LEGEND_WIDTH = 28  # characters
WIDE, COMPACT, SQUARE, SMALL_SQUARE = (8.0, 4.8), (6.8, 4.2), (7.6, 6.4), (5.2, 4.8)  # inches
# Past this many shapes in a layer, SVG and PDF files hold the layer as an image. Text stays text.
MOST_VECTORS = 20_000


def axes(ax: Axes | None, size: tuple[float, float] = COMPACT) -> Axes:
    """The given Axes or a new pyplot figure's, with a light frame."""
    from matplotlib.axes import Axes

    from population.plots.ticks import TickFormatter

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="compressed").add_subplot()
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


def round_ticks(most: Any = "auto", **options: Any) -> Locator:
    """Ticks in steps of 1, 2 or 5 times a power of ten. The arguments are `MaxNLocator`'s."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(most, **{"steps": [1, 2, 5, 10], **options})


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return the option called `name` if it is one of the choices, or raise InputError."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {quoted(value)}. {suggest(value, choices)}")
    return value


def label(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def legend(
    ax: Axes, entries: Sequence[LegendEntry], title: str = "", *, inside: str = "", columns: int = 1
) -> None:
    """A legend to the right of the Axes, where it hides no data; or at a place `inside` it."""
    if not entries:
        return
    outside = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
    place: dict[str, Any] = {"loc": inside, "borderaxespad": 1.2} if inside else outside
    box = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),  # matplotlib may drop a label that starts with an underscore
        title=title or None,
        ncols=columns,
        alignment="left",
        frameon=False,
        fontsize=SMALL,
        title_fontsize=SMALL + 0.5,
        borderpad=0,
        handlelength=1.6,
        **place,
    )
    box.get_title().set_parse_math(False)
    for text, (_, words) in zip(box.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(words, LEGEND_WIDTH), parse_math=False)


def line_entry(color: str, words: str, **props: Any) -> LegendEntry:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=color, **{"lw": 2.5, "solid_capstyle": "butt", **props}), words


def footnote(ax: Axes, *notes: str) -> None:
    """Say under the Axes what the picture leaves out, or which sample it shows."""
    text = " ".join(note for note in notes if note)
    if not text:
        return
    above: Artist = ax.xaxis.label if ax.axison else ax.patch
    for earlier in [text for text in ax.texts if text.get_gid() == "footnote"]:
        above = earlier  # go below the notes of earlier plots on this Axes
    ax.annotate(
        textwrap.fill(text, max(30, int(size_in_points(ax)[0] / (0.5 * SMALL)))),
        (0, 0),
        (0, -5),
        xycoords=("axes fraction", above),
        textcoords="offset points",
        va="top",
        color=MUTED,
        fontsize=SMALL - 0.5,
        parse_math=False,
        gid="footnote",
    )


def sample_note(sample: str) -> str:
    return f"Sample: {sample}."


def show_message(ax: Axes, text: str) -> Axes:
    """Write a message on empty Axes, in place of data that the run does not have."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=MUTED, parse_math=False)
    ax.set(xticks=[], yticks=[])
    return ax


def size_in_points(ax: Axes) -> tuple[float, float]:
    scale = 72 / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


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
