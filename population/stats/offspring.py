"""How unevenly cells leave descendants."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections, trees
from population.stats.arguments import checked, checked_time
from population.stats.disturbances import Span, fused, pooled, refuse, remarks, removed
from population.stats.result import Result, in_selection
from protocell import InputError
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Offspring(Result):
    """The number of descendants that each cell has at a later time.

    A cell that is still alive at that time counts as its own one descendant.

    Attributes
    ----------
    mean, variance : float
        The mean and variance of `number`, including the cells that have no descendants. The
        variance is divided by the number of cells, and not by one less.
    cells : numpy.ndarray
        The id of each cell.
    number : numpy.ndarray
        The number of its descendants.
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
    """Count, for each cell that is alive at one time, its living descendants at a later time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. If only the living cells and their ancestors were kept, `start`
        and `end` must have their defaults, or `BiasError` is raised.
    start : float
        The earlier time. By default the cells are the founders that the run began with.
    end : float, optional
        The later time. By default, the snapshot. A pooling between the two raises `BiasError`.

    Returns
    -------
    Offspring
        The number of descendants of each cell, with their mean and variance.
    """
    start, end = (
        checked_time(checked(genealogy), "start", start),
        checked_time(genealogy, "end", end),
    )
    if end < start:
        raise InputError(f"end is {end!r}, before start at {start!r}. Give a later end.")
    span, remedy = Span(start, end), "Give a start and an end in one cycle, and keep all cells."
    refuse(genealogy, "Offspring numbers", [pooled], span, remedy)
    later = genealogy.rows(genealogy.alive_at(end))
    if selections.holds_clones(genealogy):
        cells = genealogy.alive_at(start)
        below = trees.clone_sums(genealogy.mother_rows, trees.marks(len(genealogy), later))
        number = below[genealogy.rows(cells)]
        who = f"cells alive at time {start:.6g}{in_selection(genealogy)}"
    else:
        whole_run = start == 0 and end == genealogy.time and selections.holds_living(genealogy)
        selections.require(whole_run, genealogy, "Offspring numbers")
        cells = np.arange(genealogy.provenance.setup.founder_count)
        number = np.bincount(genealogy["founder"][later], minlength=len(cells))[: len(cells)]
        who = f"{'first ' * bool(genealogy.provenance.setup.actions.added)}founders of the run"
    sample = f"the {len(cells):,} {who}, and their descendants at time {end:.6g}"
    sample += remarks(genealogy, [removed, fused], span)
    mean, variance = (number.mean(), number.var()) if len(cells) else (math.nan, math.nan)
    return Offspring(sample, float(mean), float(variance), cells, number)
