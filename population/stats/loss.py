"""When, and in which cells, a species such as a replicator was lost."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, replay_each, selections
from population.genealogy.trees import Marks
from population.stats.arguments import checked, checked_species
from population.stats.disturbances import changed, met, pooled, remarks
from population.stats.facts import carriers, recipients
from population.stats.result import Result, in_selection
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Losses(Result):
    """The losses of one species from lines that had it, in order of time.

    Each array has one entry for each loss, and the length of this object is their number.

    Attributes
    ----------
    species : str
        The name of the species.
    extinction_time : float
        When the last cell that held the species lost it or ended. NaN if a living cell still has
        some.
    cell, generation, founder : numpy.ndarray
        The id of the cell that lost the species, its generation, and the id of its founder.
    time : numpy.ndarray
        The time of the loss.
    at_birth : numpy.ndarray
        True if the cell inherited none of its mother's molecules. False if it used up its last one,
        or lost it to `change` or an encounter, and still had none at the end of its life.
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
    """Find every loss of a species, in all cells, including those that the regime removed.

    The time of a loss during a life is found by replay, so it is exact. Two kinds of loss are not
    reported. One is of a species that appears and vanishes again within one life, which a
    replicator cannot do. The other is a loss at the birth of a subtree's first cell, whose mother
    is not in the table. A cell has not lost a species that a delayed reaction is about to deliver.

    A cell that got the species from `change` or an encounter can lose it as one that was born with
    it can. A cell that fuses into another, or is pooled, does not lose what it holds.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    species : str
        The name of the species.

    Returns
    -------
    Losses
        The cell and the time of each loss.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/two_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> lost = stats.losses(genealogy, "X1")
    >>> print(len(lost), lost.cell[0], lost.at_birth[0])
    14 3 True
    """
    not_inherited, used_up = map(np.flatnonzero, loss_masks(checked(genealogy), species))
    lives = replay_each(genealogy, used_up)
    zero_times = [life.time[np.flatnonzero(life[species]).max(initial=-1) + 1] for life in lives]
    rows = np.r_[not_inherited, used_up]
    time = np.r_[genealogy["birth_time"][not_inherited], zero_times]
    order = np.lexsort((rows, time))
    holding, extinction = carriers(genealogy, species, "end"), math.nan
    if not np.any(holding & genealogy.has_fate("alive")):
        start = genealogy["birth_time"][:1]
        extinction = float(np.r_[start, genealogy["end_time"][holding], zero_times].max())
    cell, generation, founder = (genealogy[n][rows[order]] for n in ("id", "generation", "founder"))
    sample = f"all {len(genealogy):,} cells{in_selection(genealogy)}"
    sample += remarks(genealogy, [changed, met, pooled])
    at_birth = order < len(not_inherited)
    return Losses(sample, species, extinction, cell, time[order], generation, founder, at_birth)


def loss_masks(genealogy: Genealogy, species: str) -> tuple[Marks, Marks]:
    """Masks of the cells that lost a species at birth, and of those that lost it during life."""
    checked_species(genealogy.model, species)
    selections.require(selections.holds_clones(genealogy), genealogy, "The record of losses")
    born, ended = (carriers(genealogy, species, at) for at in ("birth", "end"))
    mothers = genealogy.mother_rows
    return (mothers >= 0) & ended[mothers] & ~born, (born | recipients(genealogy, species)) & ~ended
