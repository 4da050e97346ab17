"""The family tree."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, selections
from population.genealogy.trees import Marks, Rows
from population.plots import counts, keys, style
from population.plots.coloring import Coloring, color_cells, scale
from population.plots.highlights import Highlight
from population.plots.layout import lay_out
from population.plots.marks import checked_marks, mark_fates, write_ids
from population.plots.projections import PROJECTIONS, Rectangular
from population.plots.thinning import MOST_CELLS, thin
from population.stats.common import checked
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats
from protocell.common.messages import counted
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IDS = 40
_DIMMED = "#dedede"
_THINNEST, _THICKEST, _BOLD = 0.25, 2.0, 2.4  # points


def family_tree(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    color: str | None = "auto",
    layout: str = "rectangular",
    axis: str = "time",
    line: ArrayLike | None = None,
    clade: ArrayLike | None = None,
    survivors: bool = False,
    marks: str | Sequence[str] = "auto",
    ids: bool | None = None,
    legend: bool = True,
    replicators: Sequence[str] | None = None,
    since: float | None = None,
    limit: int | None = None,
) -> Axes:
    """Draw each cell as a branch from her birth to her end, with one tree for each founder.

    Parameters
    ----------
    genealogy : Genealogy
    ax : matplotlib.axes.Axes, optional
        An ordinary Axes, for a radial tree too. By default a new pyplot figure is made.
    color : str or None
        A column, or "lifetime"; "clone"; "composition", the share of one of two replicators at
        birth, or the commonest of more; "type", the set of replicators at birth; "NAME_count", a
        species' count as it changes along each branch; or "none". "auto" takes the first that
        varies of a trait, the composition, a count at birth and the generation.
    layout : {"rectangular", "radial"}
    axis : {"time", "generation"}
    line, clade : int or sequence of int, optional
        Ids of cells to highlight: with their ancestors; with their descendants.
    survivors : bool
        Draw only the living cells and their ancestors.
    marks : {"auto", "all", "none"} or sequence of str
        The fates to mark at the ends of branches. "auto" marks every death, and the other ends of
        lines where there is room.
    ids : bool, optional
        Write ids on the branches. By default, if there are at most 40.
    legend : bool
        Explain the colours and the marks.
    replicators : sequence of str, optional
        The species for "composition" and "type". By default, those that catalyse their own making.
    since : float, optional
        For "clone", the time at which each living cell founds one. By default the founders do; if
        there is only one, the cells alive after the seventh division.
    limit : int, optional
        The most cells to draw: 100,000 by default, or 5,000 for "NAME_count". A larger tree is
        thinned to the lines of a random sample of its tips, and the picture says so.

    Returns
    -------
    matplotlib.axes.Axes
    """
    shape = PROJECTIONS[style.choice("layout", layout, PROJECTIONS)]
    style.choice("axis", axis, ("time", "generation"))
    fates, species = checked_marks(marks), counts.counted_species(checked(genealogy), color)
    most = counts.MOST_REPLAYED if species else MOST_CELLS
    most = most if limit is None else whole_number("limit", limit, 2)
    if since is not None and color != "clone":
        raise InputError("since is the time at which clones are founded. Colour by 'clone' too.")
    source = genealogy  # colours come from all its cells, to be the same with and without survivors
    if survivors:
        genealogy = genealogy.survivors()
    highlight = Highlight(genealogy, line, clade)
    sample = thin(genealogy, most, highlight.rows.tolist())
    by_cell = f"{species}_birth" if species else color
    in_source = sample._replace(rows=source.rows(genealogy["id"][sample.rows]))
    coloring = color_cells(source, in_source, by_cell, replicators=replicators, since=since)

    ax = style.axes(ax, shape.size)
    if not len(genealogy):
        style.footnote(ax, sample.note)
        return style.say_empty(ax, "No cells to draw")
    tree = lay_out(genealogy, sample, axis)
    view, (on_line, bright) = shape(ax, tree, axis), highlight.members(tree.rows)
    roots = int(np.count_nonzero(tree.mothers < 0))
    view.frame(counted(len(tree), "cell") + f" in {roots:,} trees" * (roots > 1))
    if species:
        coloring, strokes, branch = _count_strokes(view, genealogy, species)
    else:
        strokes, branch = view.branches(tree.end), np.arange(len(tree))
    _draw(view, strokes, branch, coloring, np.where(on_line, _BOLD, _widths(view)), bright)

    entries, unmarked = mark_fates(view, genealogy, fates, bright)
    if ids or (ids is None and len(tree) <= _MOST_IDS):
        write_ids(view, genealogy)
    if legend:
        keys.explain(ax, coloring, entries)
    style.footnote(ax, sample.note, highlight.note, unmarked)
    return ax


def _count_strokes(
    view: Rectangular, genealogy: Genealogy, species: str
) -> tuple[Coloring, Any, Rows]:
    """The forks, coloured by the count at birth, and then the pieces of each life."""
    tree = view.layout
    pieces = counts.replay_pieces(genealogy, tree, view.axis, species)
    generation = genealogy["generation"][tree.rows]
    first = selections.origin(genealogy).generation
    direct = generation == np.where(tree.mothers < 0, first, generation[tree.mothers] + 1)
    forks = np.where(direct, genealogy[f"{species}_birth"][tree.rows], np.nan)
    values = np.concatenate((forks, pieces.value))
    coloring = scale(f"{species} (count)", values)
    heights = np.repeat(tree.height[pieces.branch, None], 2, axis=1)
    lives = view.points(np.column_stack((pieces.start, pieces.end)), heights)
    return (
        dataclasses.replace(coloring, undefined=(style.FAINT, "ancestors left out")),
        [*view.branches(tree.start), *lives],
        np.concatenate((np.arange(len(tree)), pieces.branch)),
    )


def _widths(view: Rectangular) -> Floats:
    """Branches taper with their clades, so that the trunks show among any number of tips."""
    tips, room = view.layout.tips, view.room()
    trunk = np.minimum(_THICKEST * (tips / view.layout.breadth) ** 0.22, 0.3 * room * tips)
    least = min(max(room, _THINNEST), 0.65)  # gaps too fine to see would only make colours pale
    widths: Floats = np.clip(np.maximum(0.6 * room * np.sqrt(tips), trunk), least, _THICKEST)
    return widths


def _draw(
    view: Rectangular, strokes: Any, branch: Rows, coloring: Coloring, widths: Floats, bright: Marks
) -> None:
    """Add the strokes, each of which is part of a `branch`, as one collection."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array

    palette = to_rgba_array([*coloring.colors, _DIMMED])
    colors = palette[np.where(bright[branch], coloring.codes, -1)]
    # Where branches are denser than pixels the last one drawn shows. In order of birth that would
    # favour young cells or old, so those of equal width are shuffled.
    shuffle = np.random.default_rng(0).permutation(len(widths))
    order = np.lexsort((shuffle[branch], widths[branch], bright[branch]))
    # Short strokes that lie end to end must overlap a little, or they look pale.
    tree = view.layout
    brief = np.mean(tree.end - tree.start) < 0.001 * (view.last - view.first)
    seams = brief or len(branch) > len(tree)
    lines = LineCollection(
        [strokes[index] for index in order.tolist()],
        colors=colors[order],
        linewidths=widths[branch[order]],
        capstyle="projecting" if seams else "butt",
        joinstyle="round",
        snap=False,
        rasterized=len(order) > style.MOST_VECTORS,
        gid="branches",
    )
    view.ax.add_collection(lines, autolim=False)
