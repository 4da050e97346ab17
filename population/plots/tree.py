"""The family tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy
from population.genealogy.trees import Marks, Rows
from population.plots import legends, style
from population.plots.coloring import Coloring, color_cells
from population.plots.count_coloring import MOST_REPLAYED, color_by_count
from population.plots.fitting import fitted
from population.plots.highlights import Highlight
from population.plots.layout import lay_out
from population.plots.links import choose_links, draw_links, fused_branches, link_limit
from population.plots.marks import checked_marks, mark_fates, write_ids
from population.plots.projections import PROJECTIONS, Rectangular
from population.plots.subsampling import MOST_CELLS, subsample
from population.stats.arguments import checked
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats
from protocell.common.messages import counted
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IDS, _POINTS_PER_ID = 40, 6
_DIMMED = "#dedede"
_THINNEST, _THICKEST, _BOLD = 0.25, 2.0, 2.4  # points


@fitted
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
    encounters: str | int = "auto",
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw each cell as a branch from its birth to its end, with one tree for each founder.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made. A radial tree also needs
        ordinary Axes, and not polar ones.
    color : str or None
        What the colour of a branch shows: any column, "lifetime", an expression as in
        `Genealogy.evaluate`, or one of these.

        - "clone": the clone that the cell belongs to; see `since`.
        - "composition": the second of two replicators' share at birth, or the commonest of more.
        - "type": the set of replicators that the cell was born with.
        - "NAME_count": the count of the species NAME, as it changes along each branch.
        - "auto": the first that varies of a trait, composition, a count at birth and generation.
        - "none" or None: nothing.
    layout : {"rectangular", "radial"}
        Whether time runs from left to right, or outwards from the centre.
    axis : {"time", "generation"}
        What the length of a branch measures.
    line : int or sequence of int, optional
        The ids of cells to highlight together with their ancestors.
    clade : int or sequence of int, optional
        The ids of cells to highlight together with their descendants.
    survivors : bool
        Draw only the living cells and their ancestors.
    marks : {"auto", "all", "none"} or sequence of str
        The fates to mark at the ends of branches. "auto" marks every death, and the other ends of
        lines where there is room.
    ids : bool, optional
        Write ids on the branches. By default they are written if at most 40 cells are drawn, or
        fewer in a small plot. An id that would overlap another is left out.
    legend : bool
        Add a legend or a colour bar that explains the colours and the marks.
    replicators : sequence of str, optional
        The species for "composition" and "type". By default, those that catalyse their own
        production.
    since : float, optional
        For "clone", each cell alive at this time starts a clone. By default the founders do or, if
        there is only one, the cells alive after the seventh division.
    limit : int, optional
        The largest number of cells to draw: 100,000 by default, or 5,000 for "NAME_count". Of a
        larger tree, the lines to a random sample of its tips are drawn, and a footnote says so.
    encounters : {"auto", "all", "none"} or int
        The largest number of encounters to draw as links between branches; 100 for "auto". Of more,
        a random sample is drawn, and a footnote says so. An arrow points from the cell that started
        an encounter to the other, and a fused cell's branch runs into the cell that took it in.
        With `line` or `clade`, only the encounters of the highlighted cells are drawn.
    size : (float, float), optional
        The width and the height of a new figure, in inches.
    font_size : float, optional
        The size of the axes' labels, in points; other text is in proportion. By default it suits
        the size of the plot.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Examples
    --------
    >>> from population import Population, plots
    >>> from protocell import Model
    >>> model = Model.load("examples/two_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> ax = plots.family_tree(genealogy, color="type")
    >>> ax.get_ylabel()
    '399 cells'
    """
    projection = PROJECTIONS[style.choice("layout", layout, PROJECTIONS)]
    style.choice("axis", axis, ("time", "generation"))
    fates, most_links = checked_marks(marks), link_limit(encounters)
    species = next((s for s in checked(genealogy).model.species if color == f"{s}_count"), None)
    most = MOST_REPLAYED if species else MOST_CELLS
    most = most if limit is None else whole_number("limit", limit, 2)
    if since is not None and color != "clone":
        raise InputError("since is the time at which clones are founded. Colour by 'clone' too.")
    source = genealogy  # colours are fitted to all its cells, so `survivors` does not change them
    if survivors:
        genealogy = genealogy.survivors()
    highlight = Highlight(genealogy, line, clade)
    drawn = subsample(genealogy, most, highlight.rows.tolist())
    by_cell = f"{species}_birth" if species else color
    in_source = drawn._replace(rows=source.rows(genealogy["id"][drawn.rows]))
    coloring = color_cells(source, in_source, by_cell, replicators=replicators, since=since)

    ax = style.axes(ax, projection.size)
    if not len(genealogy):
        style.footnote(ax, drawn.note)
        return style.show_message(ax, "No cells to draw")
    tree = lay_out(genealogy, drawn, axis)
    view, (on_line, in_color) = projection(ax, tree, axis), highlight.masks(tree.rows)
    roots = int(np.count_nonzero(tree.mothers < 0))
    view.set_up_axes(counted(len(tree), "cell") + f" in {roots:,} trees" * (roots > 1))
    if species:
        coloring, strokes, branch = color_by_count(view, genealogy, species)
    else:
        strokes, branch = view.branches(tree.end), np.arange(len(tree))
    widths = np.where(on_line, _BOLD, _widths(view))
    end_colors = _draw_branches(view, strokes, branch, coloring, widths, in_color)

    links, unlinked = choose_links(genealogy, tree, most_links, in_color)
    joined = fused_branches(genealogy, tree, links)
    entries, unmarked = mark_fates(view, genealogy, fates, in_color, joined)
    entries += draw_links(view, genealogy, links, end_colors, widths)
    most_ids = min(_MOST_IDS, min(style.size_in_points(ax)) / _POINTS_PER_ID)
    if ids or (ids is None and len(tree) <= most_ids):
        write_ids(view, genealogy)
    if legend:
        legends.explain_colors(ax, coloring, entries)
    style.footnote(ax, drawn.note, highlight.note, unmarked, unlinked)
    return ax


def _widths(view: Rectangular) -> Floats:
    """The width of each branch. Larger clades get wider ones, so the trunks show among the tips."""
    tips, spacing = view.layout.tips, view.tip_spacing()
    trunk = np.minimum(_THICKEST * (tips / view.layout.tip_count) ** 0.22, 0.3 * spacing * tips)
    # Close the gaps that are too fine to see, which would only make the colours pale.
    least = min(max(spacing, _THINNEST), 0.65)
    widths: Floats = np.clip(np.maximum(0.6 * spacing * np.sqrt(tips), trunk), least, _THICKEST)
    return widths


def _draw_branches(
    view: Rectangular,
    strokes: Any,
    branch: Rows,
    coloring: Coloring,
    widths: Floats,
    in_color: Marks,
) -> Floats:
    """Add the strokes as one collection, and return the colour at the end of each branch.

    `branch` says which branch each stroke is part of. For a dimmed branch the colour is a
    darker grey, in which a link to a highlighted cell can be seen.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array

    palette = to_rgba_array([*coloring.colors, _DIMMED])
    colors = palette[np.where(in_color[branch], coloring.codes, -1)]
    # Where branches are denser than pixels the last one drawn shows. In order of birth that would
    # favour young cells or old, so those of equal width are shuffled.
    shuffle = np.random.default_rng(0).permutation(len(widths))
    order = np.lexsort((shuffle[branch], widths[branch], in_color[branch]))
    # Short strokes that lie end to end must overlap a little, or they look pale.
    tree = view.layout
    short = np.mean(tree.end - tree.start) < 0.001 * (view.last - view.first)
    overlap = short or len(branch) > len(tree)
    lines = LineCollection(
        [strokes[index] for index in order.tolist()],
        colors=colors[order],
        linewidths=widths[branch[order]],
        capstyle="projecting" if overlap else "butt",
        joinstyle="round",
        snap=False,
        rasterized=len(order) > style.MOST_VECTORS,
        gid="branches",
    )
    view.ax.add_collection(lines, autolim=False)
    last_strokes = np.zeros(len(tree), np.int64)
    np.maximum.at(last_strokes, branch, np.arange(len(branch)))
    return np.where(in_color[:, None], colors[last_strokes], to_rgba_array(style.MUTED))
