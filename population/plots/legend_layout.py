"""Choosing where a legend goes, and how its labels are wrapped, so that it leaves the most room."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from population.plots import style
from population.plots.lettering import LINE_HEIGHT, Lettering

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# The parts of a legend, in units of its font size.
_HANDLE, _AFTER_HANDLE, _BETWEEN_COLUMNS, _BETWEEN_ROWS = 1.3, 0.5, 1.1, 0.3
_WIDEST_LABEL = 16  # of a legend at the right
_LIKING_FOR_RIGHT = 1.2  # a legend goes below only if that leaves this much more room


class Space(NamedTuple):
    """The most that a legend may take at the right and below, and the Axes' size without it."""

    right: tuple[float, float]
    below: tuple[float, float]
    axes: tuple[float, float]


class Arrangement(NamedTuple):
    """A legend's entries with their labels wrapped, and its width and height in points."""

    entries: list[style.LegendEntry]
    title: str
    columns: int
    is_below: bool
    size: tuple[float, float]


def arrange(key: style.Key, letters: Lettering, space: Space) -> Arrangement:
    """The arrangement that shows the most, and of those the one that leaves the largest Axes.

    Labels are wrapped if they must be, then shortened, and at last some entries are left out.
    """

    def merit(option: Arrangement) -> tuple[int, float]:
        labels = [option.title, *(words for _, words in option.entries)]
        shown = sum(len("".join(words.replace("…", "").split())) for words in labels)
        (width, height), (wide, high) = space.axes, option.size
        left = 1 - high / height if option.is_below else _LIKING_FOR_RIGHT * (1 - wide / width)
        return shown, left * 0.99 ** sum(words.count("\n") for words in labels)

    order = [*key.spare, *(at for at in reversed(range(len(key.entries))) if at not in key.spare)]
    for count in range(max(len(order) - style.MOST_ENTRIES, 0), len(order)):
        options = list(_options(_without(key, order[:count]), key.title, letters, space))
        if fitting := [option for option in options if _fits(option, space)]:
            return max(fitting, key=merit)
    return min(options, key=lambda option: option.size[1])


def draw_legend(ax: Axes, chosen: Arrangement, letters: Lettering) -> Legend:
    """Make the legend. Its upper left corner is yet to be placed."""
    legend = ax.legend(
        [handle for handle, _ in chosen.entries],
        ["-"] * len(chosen.entries),  # matplotlib may drop a label that starts with an underscore
        title="-" if chosen.title else None,
        loc="upper left",
        ncols=chosen.columns,
        alignment="left",
        frameon=False,
        fontsize=letters.size("legend"),
        borderpad=0,
        borderaxespad=0,
        handlelength=_HANDLE,
        handletextpad=_AFTER_HANDLE,
        columnspacing=_BETWEEN_COLUMNS,
        labelspacing=_BETWEEN_ROWS,
    )
    letters.write(legend.get_title(), chosen.title, "legend")
    for text, (_, words) in zip(legend.get_texts(), chosen.entries, strict=True):
        letters.write(text, words, "legend")
    return legend


def _without(key: style.Key, dropped: Sequence[int]) -> list[style.LegendEntry]:
    """The entries that are kept, and one after the spare ones that counts the others."""
    gone, last = set(dropped), max(key.spare, default=len(key.entries) - 1)
    kept = [(at, entry) for at, entry in enumerate(key.entries) if at not in gone]
    if more := key.unnamed + len(gone):
        kept.append((last, style.line_entry("none", f"and {more:,} more")))
    return [entry for _, entry in sorted(kept, key=lambda pair: pair[0])]


def _options(
    entries: list[style.LegendEntry], title: str, letters: Lettering, space: Space
) -> Iterator[Arrangement]:
    em = letters.size("legend")
    handle = (_HANDLE + _AFTER_HANDLE) * em
    places = [(False, 1, min(space.right[0], handle + _WIDEST_LABEL * em))]
    places += [(True, columns, space.below[0]) for columns in range(1, min(len(entries), 8) + 1)]
    for is_below, columns, width in places:
        heading = letters.wrap(title.replace("\n", " ") if is_below else title, "legend", width, 2)
        column = (width - (columns - 1) * _BETWEEN_COLUMNS * em) / columns - handle
        # Columns may differ in width, so first try the labels whole.
        for room, lines in [(width - handle, 1), *((column, n) for n in (3, 2, 1))]:
            labels = [letters.wrap(words, "legend", max(room, em), lines) for _, words in entries]
            is_cut = labels != [words for _, words in entries] and room < 7 * em
            if (is_cut or len(set(labels)) < len({words for _, words in entries})) and (
                not is_below or columns > 1 or lines < 3
            ):
                continue
            wrapped = [(entry[0], words) for entry, words in zip(entries, labels, strict=True)]
            size = _size(labels, heading, columns, letters)
            yield Arrangement(wrapped, heading, columns, is_below, size)


def _size(labels: list[str], title: str, columns: int, letters: Lettering) -> tuple[float, float]:
    em, (rows, longer) = letters.size("legend"), divmod(len(labels), columns)
    starts = [rows * at + min(at, longer) for at in range(columns + 1)]  # as matplotlib fills them
    texts = ["\n".join(labels[start:end]) for start, end in pairwise(starts)]
    width = sum(letters.width(text, "legend") for text in texts)
    width += em * (columns * (_HANDLE + _AFTER_HANDLE + _BETWEEN_COLUMNS) - _BETWEEN_COLUMNS)
    lines = max(text.count("\n") + 1 for text in texts) + (title.count("\n") + 1) * bool(title)
    gaps = starts[1] + bool(title) - 1
    height = em * (lines * LINE_HEIGHT + gaps * (_BETWEEN_ROWS - 0.2))
    return max(width, letters.width(title, "legend")), height


def _fits(option: Arrangement, space: Space) -> bool:
    width, height = space.below if option.is_below else space.right
    return option.size[0] <= width + 0.01 and option.size[1] <= height
