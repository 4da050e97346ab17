"""Newick and NHX: a tree for each root, or one for all, with lifetimes as branch lengths."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from population.exports.columns import (
    Columns,
    chunk_size,
    exported_columns,
    percent_encoded,
    records,
)
from population.genealogy import Genealogy, selections, trees
from protocell.common.arrays import Floats
from protocell.files import atomic_write


def write(genealogy: Genealogy, path: Path, nhx: bool = False, common_root: bool = False) -> None:
    attributes = exported_columns(genealogy) if nhx else {}
    opening, separator, closing = ("(", ",", ")root:0.0;\n") if common_root else ("", ";\n", ";\n")
    starts = genealogy.branch_start
    if common_root:  # a founder that was added later must still end at the right depth
        starts = np.where(genealogy.mother_rows < 0, selections.origin(genealogy).time, starts)
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        if len(genealogy):
            file.write(opening)
            file.writelines(_pieces(genealogy, starts, attributes, separator))
            file.write(closing)


def _pieces(
    genealogy: Genealogy, starts: Floats, attributes: Columns, separator: str
) -> Iterator[str]:
    """Yield the text of each cell, with `separator` between one tree and the next.

    A cell is written when a depth-first walk leaves it. Before it come the brackets of the
    ancestors that the walk entered since the last cell was written.
    """
    mothers = genealogy.mother_rows
    leave = trees.tour(mothers)[1]
    order = np.argsort(leave)
    entered = np.diff(leave[order], prepend=-1) - 1  # the cells entered since the last was left
    # Entering a tip opens nothing. Leaving without having entered anything closes a bracket.
    follows_sister = np.r_[False, mothers[order[:-1]] >= 0][: len(order)] & (entered > 0)
    ids, lengths = genealogy["id"], genealogy["end_time"] - starts
    ends_tree = mothers < 0
    ends_tree[order[-1]] = False
    size = chunk_size(attributes)
    for start in range(0, len(order), size):
        some = slice(start, start + size)
        rows = order[some]
        parts = (entered[some], follows_sister[some], ids[rows], lengths[rows], ends_tree[rows])
        comments = _comments({name: values[rows] for name, values in attributes.items()}, len(rows))
        for opened, comma, cell, length, last, comment in zip(
            *(part.tolist() for part in parts), comments, strict=True
        ):
            before = "," * comma + "(" * (opened - 1) if opened else ")"
            # Readers take a bare number on an inner node for a support value, hence the "c".
            yield f"{before}c{cell}:{length!r}{comment}" + separator * last


def _comments(attributes: Columns, count: int) -> list[str]:
    if not attributes:
        return [""] * count
    encoded = cache(percent_encoded)  # NHX has no way to quote its own punctuation
    tags = [f":{encoded(name)}=" for name in attributes]
    return [
        "[&&NHX"
        + "".join(
            f"{tag}{encoded(value) if isinstance(value, str) else value}"
            for tag, value in zip(tags, record, strict=True)
            if value != ""
        )
        + "]"
        for record in records(attributes)
    ]
