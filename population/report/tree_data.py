"""The family tree as data for the page's script, with the same layout and colours as the plots."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import KEYS, Genealogy, word_codes
from population.plots.coloring import Coloring, ColorScale, color_cells, default_color
from population.plots.layout import Layout, lay_out
from population.plots.links import MOST_LINKS, find_links, link_styles
from population.plots.replicators import find_replicators
from population.plots.subsampling import DrawnCells
from population.stats.facts import most_abundant, non_container_species
from protocell.common.limits import FEW_SPECIES
from protocell.model.scope import plain_name

_ARRAYS = {"<u1": "Uint8Array", "<i2": "Int16Array", "<i4": "Int32Array"}
_MOST_DERIVED = 5
_MOST_OF_A_KIND = 6
_MOST_LINKS_KEPT = 200_000  # some 4 MB
_FOR_REPLAY = (*KEYS, "birth_refresh", "end_refresh")
_NOT_IN_COLOR_MENU = ("id", "parent", "founder", "birth_time", "end_time")


def shown_columns(genealogy: Genealogy, asked: Sequence[str] = ()) -> list[str]:
    """The columns a reader needs, "lifetime", the first derived names, and those asked for."""
    hidden = {*_FOR_REPLAY, *_minor_columns(genealogy)}
    names = [name for name in genealogy.table.column_names if name not in hidden]
    names.insert(names.index("end_time") + 1, "lifetime")
    constants = genealogy.model.dynamics.scope.constants
    derived = [name for name in genealogy.model.derived if name not in constants]
    names += [f"{name}_{at}" for name in derived[:_MOST_DERIVED] for at in ("birth", "end")]
    return list(dict.fromkeys([*names, *asked]))


def _minor_columns(genealogy: Genealogy) -> Iterator[str]:
    """The columns that a wide model has too many of: all but the first or most abundant few."""
    dynamics, species = genealogy.model.dynamics, non_container_species(genealogy.model)
    if len(species) > FEW_SPECIES:
        minor = most_abundant(genealogy, species, len(species))[_MOST_OF_A_KIND:]
        yield from (f"{name}_{at}" for name in minor for at in ("birth", "end"))
    for names, forms in (
        (dynamics.traits, ("{}_trait", "{}_end")),
        (dynamics.switched, ("{}_birth", "{}_end")),
        (tuple(dynamics.medium.counts), ("birth_{}_seen", "end_{}_seen")),
        (tuple(map(plain_name, dynamics.pending)), ("birth_{}", "end_{}")),
    ):
        if len(names) > FEW_SPECIES:
            yield from (form.format(name) for name in names[_MOST_OF_A_KIND:] for form in forms)


def columns_note(genealogy: Genealogy, shown: Sequence[str]) -> str:
    """A sentence on the columns that the page leaves out because there are so many, if any."""
    left_out = set(_minor_columns(genealogy)).intersection(genealogy.table.column_names)
    if not (count := len(left_out.difference(shown))):
        return ""
    return (
        f"This page leaves out {count:,} columns. Of more than {FEW_SPECIES} species it has the "
        f"{_MOST_OF_A_KIND} most abundant; name others in columns (--column), as in X_birth."
    )


def tree_data(genealogy: Genealogy, drawn: DrawnCells, columns: Sequence[str]) -> dict[str, Any]:
    """The layout, the columns and the colourings of the drawn cells, as plain data for JSON."""
    tree = lay_out(genealogy, drawn)
    first, last = tree.extent
    lengths = (tree.end - tree.start)[tree.tips > 1]
    lifetime = float(np.median(lengths)) if len(lengths) else last - first
    parts = ("mothers", "start", "end", "height", "tips")
    return {
        "layout": {name: pack(getattr(tree, name)) for name in parts},
        "extent": {"first": first, "last": last, "tipCount": tree.tip_count, "lifetime": lifetime},
        "partial": len(tree) < genealogy.provenance.totals.born,
        "links": _links(genealogy, tree),
        "columns": [_column(genealogy, drawn, name) for name in columns],
        "colorings": [
            _coloring(color_cells(genealogy, drawn, name))
            for name in _color_choices(genealogy, drawn, columns)
        ],
    }


def pack(values: NDArray[Any]) -> dict[str, str]:
    """Numbers as the bytes of the narrowest JavaScript array that holds them exactly."""
    code = "<f8"
    if values.dtype.kind in "iu":
        low, high = values.min(initial=0), values.max(initial=0)
        fitting = (c for c in _ARRAYS if np.iinfo(c).min <= low and high <= np.iinfo(c).max)
        code = next(fitting, code)
    text = base64.b64encode(values.astype(code).tobytes()).decode()
    return {"type": _ARRAYS.get(code, "Float64Array"), "bytes": text}


def _links(genealogy: Genealogy, tree: Layout) -> dict[str, Any]:
    links, note = find_links(genealogy, tree)
    count = len(links.time)
    if count > _MOST_LINKS_KEPT:
        note = f"This page holds a random {_MOST_LINKS_KEPT:,} of {count:,} encounters. {note}"
    kept = links.take(slice(_MOST_LINKS_KEPT))
    return {
        "arrays": {name: pack(values) for name, values in kept._asdict().items()},
        "styles": [each._asdict() for each in link_styles(genealogy.model)],
        "mostOnScreen": MOST_LINKS,
        "note": note.strip(),
    }


def _column(genealogy: Genealogy, drawn: DrawnCells, name: str) -> dict[str, Any]:
    values, words = word_codes(genealogy, name) or (genealogy[name], None)
    return {"name": name, "words": words, "values": pack(values[drawn.rows])}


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
