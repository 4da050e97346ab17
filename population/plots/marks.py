"""Annotations on the branches of a family tree: marks for fates, and the ids of cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from population.genealogy import FATES, Genealogy, trees
from population.genealogy.trees import Marks
from population.plots import style
from population.plots.projections import Rectangular
from protocell.common.arrays import Floats
from protocell.common.messages import quoted
from protocell.errors import InputError

# Each fate has its own shape, so that they can be told apart in grey print. Deaths go on top.
MARKS: dict[str, dict[str, Any]] = {
    "alive": {"marker": "o", "mfc": style.INK, "mec": "none"},
    "divided": {"marker": "D", "mfc": "white", "mec": style.INK},
    "removed": {"marker": "o", "mfc": "white", "mec": style.MUTED},
    "fused": {"marker": ">", "mfc": "white", "mec": style.INK},
    "died": {"marker": "s", "mfc": style.INK, "mec": "none"},
    "diluted": {"marker": "x", "mec": "#d7191c"},
}
_MAX_SIZE = 4.5  # points
_MOST_MARKS = 1500  # of one fate; more would hide the tree


def checked_marks(marks: object) -> Sequence[str] | None:
    """The fates that a `marks` option names, or None for "auto"."""
    if isinstance(marks, str):
        words = {"auto": None, "all": FATES, "none": ()}
        return words.get(style.choice("marks", marks, [*words, *FATES]), [marks])
    if not isinstance(marks, list | tuple):
        raise InputError(
            f"marks is {quoted(marks)}. Give 'auto', 'all', 'none' or a list of fates."
        )
    return [style.choice("A fate in marks", fate, FATES) for fate in marks]


def mark_fates(
    view: Rectangular,
    genealogy: Genealogy,
    fates: Sequence[str] | None,
    in_color: Marks,
    joined: Marks,
) -> tuple[list[style.LegendEntry], str]:
    """Mark the ends of cells by fate. Returns legend entries, and a note of what is not marked.

    If `fates` is None, it marks all deaths, living cells if there is room, and divisions whose
    daughters are not drawn. Unless they would hide the tree, it also marks removals, and fused
    cells whose branches are not `joined` to another.
    """
    from matplotlib.lines import Line2D

    tree, spacing, entries, notes = view.layout, view.tip_spacing(), [], []
    shrink = min(math.sqrt(math.prod(style.size_in_points(view.ax))) / 220, 1)  # in a small plot
    for fate, props in MARKS.items():
        ended = genealogy.has_fate(fate)[tree.rows]
        if fates is None and fate == "divided":
            ended &= trees.daughter_counts(tree.mothers) == 0
        if fates is None:
            ended &= ~joined
        count = int(ended.sum())
        if fates is None and fate in ("removed", "fused") and count > _MOST_MARKS:
            notes.append(f"The {count:,} {fate} cells are not marked.")
            continue
        wanted = (fate != "alive" or spacing > _MAX_SIZE + 1) if fates is None else fate in fates
        if not (wanted and count):
            continue
        size = min(max(0.8 * spacing, 50 / math.sqrt(count), 1.2), _MAX_SIZE)
        size = max(size * shrink, min(size, 0.8 * spacing), 1.2)
        places = view.points(tree.end, tree.height)
        _scatter(view, places[ended & ~in_color], size, gid=fate, alpha=0.25, **props)
        if fate == "diluted" and count <= _MOST_MARKS:  # a white rim makes a cross stand out
            _scatter(view, places[ended & in_color], size, marker="x", mec="white", mew=size / 2)
        _scatter(view, places[ended & in_color], size, gid=fate, **props)
        handle = Line2D([], [], ls="", ms=_MAX_SIZE, mew=1, **props)
        unlinked = ", no link" * (fate == "fused" and fates is None and bool(joined.any()))
        entries.append((handle, f"{fate}{unlinked} ({count:,})"))
    return entries, " ".join(notes)


def _scatter(view: Rectangular, places: Floats, size: float, **props: Any) -> None:
    if len(places):
        (line,) = view.ax.plot(*places.T, ls="", ms=size, **{"mew": size / 4.5, **props})
        line.set(zorder=3, clip_on=False, rasterized=len(places) > style.MOST_VECTORS)


def write_ids(view: Rectangular, genealogy: Genealogy) -> None:
    """Write each tip's id past its end, and each mother's on her branch."""
    tree = view.layout
    is_tip = trees.daughter_counts(tree.mothers) == 0
    places = view.points(np.where(is_tip, tree.end, (tree.start + tree.end) / 2), tree.height)
    background = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
    for cell, (x, y), tip in zip(genealogy["id"][tree.rows], places, is_tip, strict=True):
        away = (6 + 2.5 * len(str(cell))) * view.time_direction(x, y) * tip
        view.ax.annotate(
            str(cell),
            (x, y),
            tuple(away),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            color=style.INK,
            bbox=None if tip else background,
            zorder=4,
            gid="id",
        )
