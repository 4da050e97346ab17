"""The viewer's menu of colours, which are those of the still plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from population.genealogy import Genealogy
from population.plots.coloring import Coloring, ColorScale, color_cells, color_scale, default_color
from population.plots.count_coloring import MOST_REPLAYED, counts_in_pieces, cut_branches
from population.plots.layout import Layout
from population.plots.replicators import find_replicators
from population.plots.style import FAINT
from population.plots.subsampling import DrawnCells
from population.report.packing import pack
from protocell import InputError
from protocell.common.limits import FEW_SPECIES

_NOT_IN_COLOR_MENU = ("id", "parent", "founder", "birth_time", "end_time")
_MOST_REACTIONS = 5 * 10**6  # replayed to colour by counts
_MOST_COUNTS = 8


def color_menu(
    genealogy: Genealogy, drawn: DrawnCells, tree: Layout, columns: Sequence[str], color: str | None
) -> list[dict[str, Any]]:
    """Each choice of colours, with the default first.

    To colour by counts as they change, the cells must be replayed. Unless `color` is None or one of
    those, they have only a name and a title, and the viewer asks for them if they are chosen.
    """
    menu = [
        {"name": name, **_coloring(color_cells(genealogy, drawn, name))}
        for name in _color_choices(genealogy, drawn, columns)
    ]
    reactions = genealogy["reactions"][tree.rows].sum()
    if not 0 < len(tree) <= MOST_REPLAYED or reactions > _MOST_REACTIONS or not genealogy.time:
        return menu
    species = [name for name in genealogy.model.species if f"{name}_end" in columns][:_MOST_COUNTS]
    counts = [{"name": f"{name}_count", "title": f"{name}, as it changes"} for name in species]
    if (counts and color is None) or any(color == one["name"] for one in counts):
        try:
            _add_counts(genealogy, tree, dict(zip(species, counts, strict=True)))
        except InputError:  # the run cannot be replayed
            return menu
    return [menu[0], *counts, *menu[1:]]


def _add_counts(genealogy: Genealogy, tree: Layout, entries: dict[str, dict[str, Any]]) -> None:
    """Give each species' entry a code for each cell at its end, and then for each of its `cuts`."""
    cuts, _, start, length = cut_branches(tree, tree.extent[1] - tree.extent[0])
    counts = counts_in_pieces(genealogy, tree.rows, start + length / 2, cuts, list(entries))
    for name, entry in entries.items():
        values = np.concatenate((genealogy[f"{name}_end"][tree.rows], counts[name]))
        scale = replace(
            color_scale(entry["title"], values), undefined=(FAINT, "ancestors left out")
        )
        entry |= {**_coloring(scale), "cuts": pack(cuts)}


def _color_choices(genealogy: Genealogy, drawn: DrawnCells, columns: Sequence[str]) -> list[str]:
    """The choices in the "Colour by" menu, with the default first."""
    replicators = len(find_replicators(genealogy.model))
    special = [
        "clone",
        *["composition"] * (replicators > 1),
        *["type"] * (0 < replicators <= FEW_SPECIES),
    ]
    plain = [name for name in columns if name not in _NOT_IN_COLOR_MENU]
    default = default_color(genealogy, drawn.rows)
    return list(dict.fromkeys(["fate" if default == "none" else default, *special, *plain]))


def _coloring(coloring: Coloring) -> dict[str, Any]:
    data = {
        "title": coloring.title.replace("\n", " "),
        "codes": pack(coloring.codes),
        "colors": coloring.colors,
        "key": coloring.legend,
    }
    if isinstance(coloring, ColorScale):
        ends = zip(("≤ ", "≥ "), coloring.outliers, coloring.limits, strict=True)
        limits = [f"{sign * (past is not None)}{limit:.5g}" for sign, past, limit in ends]
        data["bar"] = {"colors": coloring.colors[:-1:15], "limits": limits}
    return data
