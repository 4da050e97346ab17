"""Colouring branches by a count as it changes within each life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from population.genealogy import Genealogy, replay_each
from population.plots.layout import Layout
from protocell.common.arrays import Floats, Ints

MOST_REPLAYED = 5000
_ACROSS = 400  # pieces in a branch as long as the whole axis
_MOST_PIECES = 60_000


class Pieces(NamedTuple):
    """Short stretches of branches, in the order of the layout.

    Attributes
    ----------
    branch : numpy.ndarray
        The index of the branch that each is part of.
    start, end : numpy.ndarray
    value : numpy.ndarray
        The exact count at its middle. NaN where a branch spans ancestors that are not drawn.
    """

    branch: Ints
    start: Floats
    end: Floats
    value: Floats


def counted_species(genealogy: Genealogy, color: object) -> str | None:
    """The species that a `color` of the form NAME_count names."""
    return next((name for name in genealogy.model.species if color == f"{name}_count"), None)


def replay_pieces(genealogy: Genealogy, tree: Layout, axis: str, species: str) -> Pieces:
    """Cut each branch up, and replay its cell to read the count in each piece."""
    first, last = tree.extent
    lengths = tree.end - tree.start
    step = max((last - first) / _ACROSS, lengths.sum() / _MOST_PIECES)
    cuts = np.maximum(np.ceil(lengths / step), 1).astype(np.int64)
    offsets = np.cumsum(cuts) - cuts
    branch = np.repeat(np.arange(len(tree)), cuts)
    length = (lengths / cuts)[branch]
    start = tree.start[branch] + length * (np.arange(len(branch)) - offsets[branch])

    times = start + length / 2
    if axis == "generation":  # a life is spread evenly over its unit of the axis
        born, ended = (genealogy[name][tree.rows][branch] for name in ("birth_time", "end_time"))
        share = times - (tree.end[branch] - 1)
        times = np.where(share < 0, -1, born + share * (ended - born))
    count = np.empty(len(branch))
    lives = replay_each(genealogy, tree.rows)
    for life, offset, number in zip(lives, offsets.tolist(), cuts.tolist(), strict=True):
        at = np.searchsorted(life.time, times[offset : offset + number], "right") - 1
        count[offset : offset + number] = np.where(at < 0, np.nan, life[species][at])
    return Pieces(branch, start, start + length, count)
