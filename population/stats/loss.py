"""When and where a replicator was lost."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, replay_each, selections
from population.genealogy.trees import Marks
from population.stats.common import Result, checked, species_name, within
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Losses(Result):
    """The losses of one species from lines that had it, in order of time.

    Attributes
    ----------
    species : str
    extinction_time : float
        When the last cell that had any lost it or ended. NaN if a living cell still has some.
    cell, time, generation, founder : numpy.ndarray
    at_birth : numpy.ndarray
        True where a daughter got none of her mother's; False where a cell used its last one up,
        and had none again by the end of its life.
    """

    species: str
    extinction_time: float
    cell: Ints
    time: Floats
    generation: Ints
    founder: Ints
    at_birth: Marks

    def __len__(self) -> int:
        return len(self.cell)


def losses(genealogy: Genealogy, species: str) -> Losses:
    """Each loss of a species, from every cell of the run or of a subtree, removed ones included.

    The time of a loss within a life is exact: it is found by replay. A species that appears and
    vanishes again within one life, as no replicator can, is not seen there. Nor is a loss at the
    birth of a subtree's first cell, whose mother is not in the table.
    """
    missed, spent = (np.flatnonzero(lost) for lost in loss_marks(checked(genealogy), species))
    spent_times = _last_seen(genealogy, spent, species)
    rows, time = np.r_[missed, spent], np.r_[genealogy["birth_time"][missed], spent_times]
    order = np.lexsort((rows, time))
    carriers, extinction = genealogy[f"{species}_end"] > 0, math.nan
    if not np.any(carriers & genealogy.has_fate("alive")):
        start = genealogy["birth_time"][:1]
        extinction = float(np.r_[start, genealogy["end_time"][carriers], spent_times].max())
    cell, generation, founder = (genealogy[n][rows[order]] for n in ("id", "generation", "founder"))
    sample = f"all {len(genealogy):,} cells{within(genealogy)}"
    at_birth = order < len(missed)
    return Losses(sample, species, extinction, cell, time[order], generation, founder, at_birth)


def loss_marks(genealogy: Genealogy, species: str) -> tuple[Marks, Marks]:
    """The rows that lost a species at birth, and those that lost it during life."""
    species_name(genealogy.model, species)
    selections.require(selections.holds_clones(genealogy), genealogy, "The record of losses")
    born, ended = (genealogy[f"{species}_{when}"] > 0 for when in ("birth", "end"))
    mothers = genealogy.mother_rows
    return (mothers >= 0) & ended[mothers] & ~born, born & ~ended


def _last_seen(genealogy: Genealogy, rows: Ints, species: str) -> Floats:
    """When the count last fell to 0, in each of these lives."""
    lives = replay_each(genealogy, rows)
    return np.array([life.time[np.flatnonzero(life[species])[-1] + 1] for life in lives], float)
