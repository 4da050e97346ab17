"""The family tree as data for the page's script: the plots' own layout and colourings."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import KEYS, Genealogy, word_codes
from population.plots.coloring import Coloring, Scale, color_cells, informative
from population.plots.layout import lay_out
from population.plots.replicators import find_replicators
from population.plots.thinning import Sample

_ARRAYS = {"<u1": "Uint8Array", "<i2": "Int16Array", "<i4": "Int32Array"}
_NO_COLORS = ("id", "parent", "founder", "birth_time", "end_time")


def shown_columns(genealogy: Genealogy) -> list[str]:
    """All but the keys of the random streams, which mean nothing to a reader."""
    names = [name for name in genealogy.table.column_names if name not in KEYS]
    names.insert(names.index("end_time") + 1, "lifetime")
    return names


def tree_data(genealogy: Genealogy, sample: Sample) -> dict[str, Any]:
    """Plain data for JSON."""
    tree = lay_out(genealogy, sample)
    first, last = tree.extent
    lengths = (tree.end - tree.start)[tree.tips > 1]
    lifetime = float(np.median(lengths)) if len(lengths) else last - first
    parts = ("mothers", "start", "end", "height", "tips")
    return {
        "layout": {name: pack(getattr(tree, name)) for name in parts},
        "extent": {"first": first, "last": last, "breadth": tree.breadth, "lifetime": lifetime},
        "partial": len(tree) < genealogy.provenance.totals.born,
        "columns": [_column(genealogy, sample, name) for name in shown_columns(genealogy)],
        "colorings": [
            _coloring(color_cells(genealogy, sample, name)) for name in _colors(genealogy, sample)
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


def _column(genealogy: Genealogy, sample: Sample, name: str) -> dict[str, Any]:
    values, words = word_codes(genealogy, name) or (genealogy[name], None)
    return {"name": name, "words": words, "values": pack(values[sample.rows])}


def _colors(genealogy: Genealogy, sample: Sample) -> list[str]:
    """The choices of the menu, the default first."""
    replicators = len(find_replicators(genealogy.model))
    special = ["clone", *["composition"] * (replicators > 1), *["type"] * (replicators > 0)]
    plain = [name for name in shown_columns(genealogy) if name not in _NO_COLORS]
    default = informative(genealogy, sample.rows)
    return list(dict.fromkeys(["fate" if default == "none" else default, *special, *plain]))


def _coloring(coloring: Coloring) -> dict[str, Any]:
    data = {
        "title": coloring.title.replace("\n", " "),
        "codes": pack(coloring.codes),
        "colors": coloring.colors,
        "key": coloring.key,
    }
    if isinstance(coloring, Scale):
        ends = zip(("≤ ", "≥ "), coloring.beyond, coloring.limits, strict=True)
        limits = [f"{sign * (past is not None)}{limit:.5g}" for sign, past, limit in ends]
        data["bar"] = {"colors": coloring.colors[:-1:15], "limits": limits}
    return data
