"""How unevenly cells leave descendants."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections, trees
from population.stats.common import Result, checked, instant, within
from protocell import InputError
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Offspring(Result):
    """The number of descendants that each cell has at a later time. One that lives on counts as 1.

    Attributes
    ----------
    mean, variance : float
        Over the cells, those with none included. The variance divides by their number.
    cells, number : numpy.ndarray
        Each cell's id and its descendants.
    """

    mean: float
    variance: float
    cells: Ints
    number: Ints

    @property
    def distribution(self) -> Floats:
        """The share of the cells that have 0, 1, 2, ... descendants."""
        return np.bincount(self.number) / max(len(self.number), 1)


def offspring_numbers(
    genealogy: Genealogy, start: float = 0.0, end: float | None = None
) -> Offspring:
    """For each cell alive at `start`, its descendants alive at `end`, by default the snapshot.

    A pruned genealogy can answer only for the founders, at the snapshot.
    """
    start, end = instant(checked(genealogy), "start", start), instant(genealogy, "end", end)
    if end < start:
        raise InputError(f"end is {end!r}, before start at {start!r}. Give a later end.")
    later = genealogy.rows(genealogy.alive_at(end))
    if selections.holds_clones(genealogy):
        cells = genealogy.alive_at(start)
        below = trees.clone_sums(genealogy.mother_rows, trees.marks(len(genealogy), later))
        number = below[genealogy.rows(cells)]
        who = f"cells alive at time {start:.6g}{within(genealogy)}"
    else:
        whole_run = start == 0 and end == genealogy.time and selections.holds_living(genealogy)
        selections.require(whole_run, genealogy, "Offspring numbers")
        cells = np.arange(genealogy.provenance.setup.founder_count)
        number = np.bincount(genealogy["founder"][later], minlength=len(cells))
        who = "founders of the run"
    sample = f"the {len(cells):,} {who}, and their descendants at time {end:.6g}"
    mean, variance = (number.mean(), number.var()) if len(cells) else (math.nan, math.nan)
    return Offspring(sample, float(mean), float(variance), cells, number)
