"""Choosing the cells to draw when there are too many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from population.genealogy import Genealogy, trees
from population.genealogy.trees import Rows
from protocell.common.messages import counted

MOST_CELLS = 100_000


class Sample(NamedTuple):
    """The cells to draw.

    Attributes
    ----------
    rows : numpy.ndarray
        Rows of the genealogy, in order.
    mothers : numpy.ndarray
        For each, the index in `rows` of her nearest ancestor among them, or -1.
    note : str
        What was left out, in words for the picture.
    """

    rows: Rows
    mothers: Rows
    note: str


def thin(genealogy: Genealogy, limit: int, keep: Sequence[int] = ()) -> Sample:
    """At most `limit` cells: whole lines, from root to tip, for a random sample of the tips.

    The lines to the rows in `keep` come first, then that to the cell which ends last. If the very
    first line is too long, evenly spaced cells stand for it.
    """
    total, mothers, held = len(genealogy), genealogy.mother_rows, selection_note(genealogy)
    if total <= limit:
        return Sample(np.arange(total), mothers, held)

    is_tip = trees.daughter_counts(mothers) == 0
    tips = np.flatnonzero(is_tip)
    # A fixed seed, so that a run always gives the same picture.
    drawn = np.random.default_rng(0).choice(tips, min(limit, len(tips)), replace=False)
    rows = _lines(mothers, [*keep, _last_row(genealogy), *drawn.tolist()], limit)
    if len(rows) > limit:
        how = f"evenly spaced along one line of {len(rows):,}"
        rows = rows[np.linspace(0, len(rows) - 1, limit).round().astype(np.int64)]
        above = np.arange(limit) - 1
    else:
        how = f"the lines to a random {int(is_tip[rows].sum()):,} of {counted(len(tips), 'tip')}"
        above = trees.find_rows(rows, mothers[rows])
    return Sample(
        rows, above, f"{held} Thinned to {len(rows):,} of {total:,} cells: {how}.".strip()
    )


def _last_row(genealogy: Genealogy) -> int:
    """The youngest living cell; failing that, the youngest of those that ended last."""
    living = genealogy.has_fate("alive")
    rank = living if living.any() else genealogy["end_time"]
    return len(genealogy) - 1 - int(np.argmax(rank[::-1]))


def selection_note(genealogy: Genealogy) -> str:
    """A sentence on which of the run's cells a genealogy holds; "" if it holds all."""
    holds, born = genealogy.provenance.holds, genealogy.provenance.totals.born
    if len(genealogy) == born:
        return ""
    what = "Living cells and their ancestors" if holds in ("ancestors", "survivors") else holds
    return f"{what[0].upper()}{what[1:]}: {len(genealogy):,} of the run's {counted(born, 'cell')}."


def _lines(mothers: Rows, ends: list[int], limit: int) -> Rows:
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
