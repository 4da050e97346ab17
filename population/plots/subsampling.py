"""Choosing the cells to draw when there are too many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from population.genealogy import Genealogy, trees
from population.genealogy.trees import Rows
from population.plots.labels import selection_note
from protocell.common.messages import counted

MOST_CELLS = 100_000


class DrawnCells(NamedTuple):
    """The cells to draw.

    Attributes
    ----------
    rows : numpy.ndarray
        Their rows in the genealogy, in order.
    mothers : numpy.ndarray
        For each cell, the index in `rows` of its nearest drawn ancestor, or -1.
    note : str
        A footnote that says which cells were left out.
    """

    rows: Rows
    mothers: Rows
    note: str


def subsample(genealogy: Genealogy, limit: int, keep: Sequence[int] = ()) -> DrawnCells:
    """Choose at most `limit` cells: the whole lines, from root to tip, of a random sample of tips.

    The lines to the rows in `keep` are taken first, and then the line to the cell that ends last.
    If the first line alone is too long, evenly spaced cells along it are taken instead.
    """
    total, mothers, note = len(genealogy), genealogy.mother_rows, selection_note(genealogy)
    if total <= limit:
        return DrawnCells(np.arange(total), mothers, note)

    is_tip = trees.daughter_counts(mothers) == 0
    tips = np.flatnonzero(is_tip)
    # A fixed seed, so that a run always gives the same picture.
    drawn = np.random.default_rng(0).choice(tips, min(limit, len(tips)), replace=False)
    rows = _rows_on_lines(mothers, [*keep, _last_row(genealogy), *drawn.tolist()], limit)
    if len(rows) > limit:
        how = f"evenly spaced along one line of {len(rows):,}"
        rows = rows[np.linspace(0, len(rows) - 1, limit).round().astype(np.int64)]
        above = np.arange(limit) - 1
    else:
        how = f"the lines to a random {int(is_tip[rows].sum()):,} of {counted(len(tips), 'tip')}"
        above = trees.find_rows(rows, mothers[rows])
    return DrawnCells(
        rows, above, f"{note} Thinned to {len(rows):,} of {total:,} cells: {how}.".strip()
    )


def _last_row(genealogy: Genealogy) -> int:
    """The youngest living cell; failing that, the youngest of those that ended last."""
    living = genealogy.has_fate("alive")
    rank = living if living.any() else genealogy["end_time"]
    return len(genealogy) - 1 - int(np.argmax(rank[::-1]))


def _rows_on_lines(mothers: Rows, ends: list[int], limit: int) -> Rows:
    """The rows on the lines to as many of `ends` as fit, and always to the first."""
    taken = bytearray(len(mothers) + 1)
    taken[-1] = True  # the roots' mother
    mother_of, count = mothers.data, 0
    for end in ends:
        row, length = end, 0
        while not taken[row]:
            row, length = mother_of[row], length + 1
        if count and count + length > limit:
            break
        count, row = count + length, end
        while not taken[row]:
            taken[row], row = True, mother_of[row]
    return np.flatnonzero(np.frombuffer(taken, np.bool_)[:-1])
