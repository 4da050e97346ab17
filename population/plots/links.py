"""Encounters as links between the branches of a family tree. The report shares these."""

from __future__ import annotations

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from population.genealogy import Genealogy, selections, trees
from population.genealogy.trees import Marks
from population.plots import style
from population.plots.layout import Layout
from population.plots.projections import Rectangular
from protocell import Model
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import counted

MOST_LINKS = 100  # partners are random, so links are long, and more would hide the tree
_COLORS = ("#d01c8b", "#8c510a", "#e66101", "#5e3c99")  # none is in viridis
_MOST_NAMES = 3
_LEAST_SPACING = 3  # points between tips; below it, a link needs its own colour and a white rim


class LinkStyle(NamedTuple):
    """How one of the model's encounters is drawn. `outcome` is "set", "mix" or "fuse"."""

    words: str
    color: str
    outcome: str


class Links(NamedTuple):
    """Encounters between drawn cells, in a fixed random order: the first few are a fair sample.

    Attributes
    ----------
    time : numpy.ndarray
        When the cells met.
    source, target : numpy.ndarray
        The branches from and to which the link runs. It runs from the cell that started the
        encounter, except that a fused cell runs into the one that took it in.
    kind : numpy.ndarray
        The encounter's position in the model.
    """

    time: Floats
    source: Ints
    target: Ints
    kind: Ints

    def take(self, index: Marks | slice) -> Links:
        return Links(self.time[index], self.source[index], self.target[index], self.kind[index])


def link_limit(encounters: object) -> int:
    """The largest number of links that an `encounters` option allows."""
    words = {"auto": MOST_LINKS, "all": sys.maxsize, "none": 0}
    if isinstance(encounters, str):
        return words[style.choice("encounters", encounters, words)]
    if isinstance(encounters, bool):
        return MOST_LINKS * encounters
    return whole_number("encounters", encounters, 0)


def link_styles(model: Model) -> list[LinkStyle]:
    """A style for each of the model's encounters. Two that read alike get their positions too."""
    styles: list[LinkStyle] = []
    for encounter in model.encounters:
        names = list({**encounter.set, **encounter.set_other})
        sets = f"encounter sets {', '.join(names[:_MOST_NAMES])}{'…' * (len(names) > _MOST_NAMES)}"
        outcome = encounter.outcome or "set"
        words = {"set": sets, "mix": "mixing", "fuse": "fusion"}[outcome]
        color = _COLORS[sum(earlier.outcome != "fuse" for earlier in styles) % len(_COLORS)]
        styles.append(LinkStyle(words, style.INK if outcome == "fuse" else color, outcome))
    labels = [each.words for each in styles]
    return [
        each._replace(words=f"{each.words} [{index}]") if labels.count(each.words) > 1 else each
        for index, each in enumerate(styles)
    ]


def encounter_columns(genealogy: Genealogy) -> tuple[Floats, Ints, Ints, Ints]:
    """The columns of `Genealogy.encounters`: time, cell, other and encounter."""
    if not len(table := genealogy.encounters):  # to_numpy imports pandas, which is slow
        return np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int64)
    time, cell, other, kind = (column.to_numpy() for column in table.columns)
    return time, cell, other, kind


def find_links(genealogy: Genealogy, tree: Layout) -> tuple[Links, str]:
    """The encounters of which both cells are drawn, and a note of the others."""
    time, first, other, kind = encounter_columns(genealogy)
    first, other = (trees.find_rows(genealogy["id"][tree.rows], ids) for ids in (first, other))
    # A fixed seed, so that a run always gives the same picture.
    kept = np.random.default_rng(0).permutation(np.flatnonzero((first >= 0) & (other >= 0)))
    first, other, kind = first[kept], other[kept], kind[kept]
    fuses = np.array([rule.outcome == "fuse" for rule in genealogy.model.encounters], bool)[kind]
    source, target = np.where(fuses, other, first), np.where(fuses, first, other)
    notes = []
    if unlinked := len(time) - len(kept):
        notes.append(f"No link for {counted(unlinked, 'encounter')} with cells that are left out.")
    if genealogy.model.encounters and not selections.holds_lines(genealogy):
        notes.append("The encounters of the ancestors that were dropped are not shown.")
    return Links(time[kept], source, target, kind), " ".join(notes)


def choose_links(
    genealogy: Genealogy, tree: Layout, limit: int, highlighted: Marks
) -> tuple[Links, str]:
    """At most `limit` links that touch a highlighted branch, and a note of what is left out."""
    links, note = find_links(genealogy, tree)
    links = links.take(highlighted[links.source] | highlighted[links.target])
    count, which = len(links.time), "" if highlighted.all() else " of the highlighted cells"
    if count > limit:
        note = f"Links: a random {limit:,} of the {count:,} encounters{which}. {note}"
    elif which and count:
        note = f"Links: only the encounters{which}. {note}"
    return links.take(slice(limit)), note.strip() if limit else ""


def draw_links(
    view: Rectangular, genealogy: Genealogy, links: Links, end_colors: Floats, widths: Floats
) -> list[style.LegendEntry]:
    """Draw the links, and return their legend entries.

    A fusion goes on from the end of the fused cell's branch. Where branches can be told apart it
    keeps that branch's colour, from `end_colors`, and its width.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba
    from matplotlib.patheffects import withStroke

    entries = []
    crowding = math.sqrt(max(len(links.time), 1) / MOST_LINKS)
    alpha, width = min(max(1 / crowding, 0.08), 1), min(max(0.7 / crowding, 0.4), 1.1)
    for kind, (words, color, outcome) in enumerate(link_styles(genealogy.model)):
        some = links.take(links.kind == kind)
        if not (count := len(some.time)):
            continue
        ends = [_place(view, genealogy, some.time, cells) for cells in (some.source, some.target)]
        curves = view.links(*ends)
        colors, line_widths = np.tile(to_rgba(color, alpha), (count, 1)), np.full(count, width)
        if outcome == "fuse" and view.tip_spacing() >= _LEAST_SPACING:
            colors, line_widths = end_colors[some.source], np.minimum(widths[some.source], 1.4)
        dense = count * len(curves[0]) > 10 * style.MOST_VECTORS
        lines = LineCollection(list(curves), colors=colors, linewidths=line_widths, zorder=2.5)
        lines.set(gid=f"encounter {kind}", capstyle="round", rasterized=dense)
        if view.tip_spacing() < _LEAST_SPACING and len(links.time) <= MOST_LINKS:
            lines.set_path_effects([withStroke(linewidth=width + 1, foreground="white", alpha=0.5)])
        view.ax.add_collection(lines, autolim=False)
        if len(links.time) <= 10 * MOST_LINKS:
            heads = np.concatenate((curves, curves[:, ::-1])) if outcome == "mix" else curves
            _draw_arrowheads(view, heads, np.resize(colors, (len(heads), 4)), 2.5 + 3 * width)
        entries.append(style.line_entry(color, f"{words} ({count:,})", lw=1))
    return entries


def fused_branches(genealogy: Genealogy, tree: Layout, links: Links) -> Marks:
    """The branches that end by joining another along one of these links."""
    fuses = [kind for kind, rule in enumerate(genealogy.model.encounters) if rule.outcome == "fuse"]
    return trees.marks(len(tree), links.source[np.isin(links.kind, fuses)])


def _place(view: Rectangular, genealogy: Genealogy, time: Floats, branches: Ints) -> Floats:
    """The points of some branches at which their cells were at these times."""
    tree, along = view.layout, time
    if view.axis == "generation":  # a life is spread evenly over its unit of the axis
        born, ended = (genealogy[name][tree.rows[branches]] for name in ("birth_time", "end_time"))
        left = np.divide(ended - time, ended - born, out=np.zeros(len(time)), where=ended > born)
        along = tree.end[branches] - left
    return view.points(along, tree.height[branches])


def _draw_arrowheads(view: Rectangular, curves: Floats, colors: Floats, points: float) -> None:
    """Put a head at the end of each curve. It has the same size whatever the scales of the Axes."""
    direction = curves[:, -1] - curves[:, -2]
    direction /= np.maximum(np.hypot(*direction.T), np.finfo(float).tiny)[:, None]
    props: dict[str, Any] = {"angles": "xy", "pivot": "tip", "zorder": 2.6, "gid": "arrowheads"}
    props |= {"units": "inches", "scale_units": "inches", "scale": 72 / points}
    props |= {"width": points / 72 / 5, "headwidth": 4, "headlength": 5, "headaxislength": 5}
    view.ax.quiver(*curves[:, -1].T, *direction.T, color=colors, **props)
