"""Colouring branches by a count as it changes within each life."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from population.genealogy import (
    Genealogy,
    counts_within,
    replay_each,
    selections,
    too_wide_to_trace,
)
from population.plots.coloring import Coloring, color_scale
from population.plots.layout import Layout
from population.plots.projections import Rectangular
from population.plots.style import FAINT
from protocell.common.arrays import Floats, Ints

MOST_REPLAYED = 5000
_PIECES_PER_AXIS = 400  # pieces in a branch as long as the whole axis
_MOST_PIECES = 60_000


def color_by_count(
    view: Rectangular, genealogy: Genealogy, species: str
) -> tuple[Coloring, Any, Ints]:
    """Cut each branch into short pieces, and replay its cell to read the count in each piece.

    Returns the colouring, the strokes to draw, and the index of the branch that each stroke is part
    of. The strokes are the forks, coloured by the count at birth, and then the pieces, coloured by
    the exact count at their middles. The count is NaN where a branch spans ancestors that are not
    drawn.
    """
    tree = view.layout
    cuts, branch, start, length = cut_branches(tree, view.last - view.first)
    times = start + length / 2
    if view.axis == "generation":  # a life is spread evenly over its unit of the axis
        born, ended = (genealogy[name][tree.rows][branch] for name in ("birth_time", "end_time"))
        share = times - (tree.end[branch] - 1)
        times = np.where(share < 0, -1, born + share * (ended - born))
    count = counts_in_pieces(genealogy, tree.rows, times, cuts, [species])[species]

    generation = genealogy["generation"][tree.rows]
    first = selections.origin(genealogy).generation
    direct = generation == np.where(tree.mothers < 0, first, generation[tree.mothers] + 1)
    at_forks = np.where(direct, genealogy[f"{species}_birth"][tree.rows], np.nan)
    coloring = color_scale(f"{species} (count)", np.concatenate((at_forks, count)))
    heights = np.repeat(tree.height[branch, None], 2, axis=1)
    pieces = view.points(np.column_stack((start, start + length)), heights)
    return (
        replace(coloring, undefined=(FAINT, "ancestors left out")),
        [*view.branches(tree.start), *pieces],
        np.concatenate((np.arange(len(tree)), branch)),
    )


def cut_branches(tree: Layout, axis_length: float) -> tuple[Ints, Ints, Floats, Floats]:
    """The number of pieces in each branch, and each piece's branch, start and length."""
    lengths = tree.end - tree.start
    step = max(axis_length / _PIECES_PER_AXIS, lengths.sum() / _MOST_PIECES)
    cuts = np.maximum(np.ceil(lengths / step), 1).astype(np.int64)
    offsets = np.cumsum(cuts) - cuts
    branch = np.repeat(np.arange(len(tree)), cuts)
    length = (lengths / cuts)[branch]
    start = tree.start[branch] + length * (np.arange(len(branch)) - offsets[branch])
    return cuts, branch, start, length


def counts_in_pieces(
    genealogy: Genealogy, rows: Ints, times: Floats, cuts: Ints, species: Sequence[str]
) -> dict[str, Floats]:
    """The counts of each row at its `cuts` times, which rise. They are NaN before its birth."""
    if too_wide_to_trace(genealogy, rows):
        births = np.repeat(genealogy["birth_time"][rows], cuts)
        found = counts_within(genealogy, rows, np.maximum(times, births), cuts, species)
        return {name: np.where(times < births, np.nan, found[name]) for name in species}
    counts, ends = {name: np.empty(len(times)) for name in species}, np.cumsum(cuts)
    for life, first, end in zip(replay_each(genealogy, rows), ends - cuts, ends, strict=True):
        at = np.searchsorted(life.time, times[first:end], "right") - 1
        for name in species:
            counts[name][first:end] = np.where(at < 0, np.nan, life[name][at])
    return counts
