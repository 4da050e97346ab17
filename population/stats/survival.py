"""The distribution of lifetimes, allowing for the lives that were cut short."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from population.genealogy import Genealogy, selections
from population.stats.arguments import checked, checked_time
from population.stats.disturbances import FAIR_LIVES, refuse_unless_forced, remarks, up_to
from population.stats.facts import born_since
from population.stats.result import Result, in_selection
from protocell.common.arguments import real_number
from protocell.common.arrays import Floats
from protocell.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(Result):
    """The distribution of a cell's lifetime, corrected for lives that were censored.

    It describes a newborn cell that is neither removed nor cut off by the snapshot.

    Attributes
    ----------
    mean, sd : float
        The mean and standard deviation of the age at division, among the cells that divide. NaN if
        none did.
    division_chance : float
        The chance that a cell divides before it dies, or ends by fusing into another.
    unresolved : float
        The chance that a cell outlives every life that was seen to end. Such cells are counted as
        dividing at the greatest age seen, so if this chance is large, `mean` is only a lower bound.
    age : numpy.ndarray
        Each age at which a life ended, and the greatest age seen.
    survival : numpy.ndarray
        The chance of having neither divided nor died by each `age` (Kaplan-Meier).
    mass : numpy.ndarray
        The chance of dividing at each `age` (Aalen-Johansen). Use it to weight a histogram.
    completed : numpy.ndarray
        The uncorrected lifetimes of the cells that divided. They are biased towards short lives.
    censored : numpy.ndarray
        The ages of the living cells at the snapshot, and of the removed cells at their removal.
    """

    mean: float
    sd: float
    division_chance: float
    unresolved: float
    age: Floats
    survival: Floats
    mass: Floats
    completed: Floats
    censored: Floats

    def quantile(self, share: float) -> float:
        """Find the age by which a given share of the cells that divide have done so.

        Parameters
        ----------
        share : float
            Above 0 and at most 1. For example, 0.5 gives the median.

        Returns
        -------
        float
            The age, or NaN if no cell divided.
        """
        if real_number("share", share, 0, strict=True) > 1:
            raise InputError(f"share is {share}. Give a number above 0, up to 1.")
        if not len(self.completed):
            return math.nan
        reached = np.cumsum(self.mass)
        return float(self.age[np.searchsorted(reached, share * reached[-1])])


def lifetimes(genealogy: Genealogy, *, since: float = 0.0, force: bool = False) -> Lifetimes:
    """Estimate the distribution of the age at division, with death as a competing risk.

    Living and removed cells are censored: they count for as long as they were observed. That is
    fair only if conditions were steady and cells were removed at random. So `BiasError` is raised
    if, after `since`, the medium was not steady, the user removed or changed cells, or the regime
    selected or pooled them. Fusing into another cell is a competing risk, as death is.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    since : float
        Use only the cells born at this time or later. Founders added after it are left out.
    force : bool
        Give the estimate in spite of those things, as when you removed cells at random.

    Returns
    -------
    Lifetimes
        The distribution, with its mean and standard deviation.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> lives = stats.lifetimes(genealogy)
    >>> round(lives.mean, 4), len(lives.completed), len(lives.censored)
    (0.0023, 199, 200)
    """
    selections.require(selections.holds_clones(checked(genealogy)), genealogy, "Lifetimes")
    span = up_to(genealogy, checked_time(genealogy, "since", since))
    refuse_unless_forced(genealogy, "Lifetimes", FAIR_LIVES, span, force)
    lives = estimate_lifetimes(genealogy, span.start)
    return replace(lives, sample=lives.sample + remarks(genealogy, FAIR_LIVES, span))


def estimate_lifetimes(genealogy: Genealogy, since: float) -> Lifetimes:
    """Do the work of `lifetimes`, without checking that the cells are an unbiased sample."""
    born = born_since(genealogy, since)
    ages = genealogy["end_time"][born] - genealogy["birth_time"][born]
    divided, censored = (
        genealogy.has_fate("divided")[born],
        genealogy.has_fate("alive", "removed")[born],
    )
    all_ages, completed, ended = np.sort(ages), np.sort(ages[divided]), np.sort(ages[~censored])
    age = np.unique(np.concatenate((ended, all_ages[-1:])))

    def at_each_age(ordered: Floats) -> Floats:
        return np.diff(np.searchsorted(ordered, age, "right"), prepend=0).astype(np.float64)

    at_risk = len(all_ages) - np.searchsorted(all_ages, age)
    survival = np.concatenate(([1.0], np.cumprod(1 - at_each_age(ended) / at_risk)))
    mass = survival[:-1] * at_each_age(completed) / at_risk
    mass[-1:] += survival[-1]
    mean = sd = chance = math.nan
    if len(completed):
        chance = min(float(mass.sum()), 1.0)
        mean = float(np.average(age, weights=mass))
        sd = math.sqrt(np.average((age - mean) ** 2, weights=mass))
    elif len(ended) and not survival[-1]:
        chance = 0.0
    sample = (
        f"the {len(ages):,} cells born from time {since:.6g} on{in_selection(genealogy)}, of which "
        f"{int(censored.sum()):,} living or removed ones are censored"
    )
    if genealogy.provenance.totals.fates.get("fused"):
        sample += "; a cell that fused into another counts as one that died"
    unresolved = float(survival[-1])
    return Lifetimes(
        sample, mean, sd, chance, unresolved, age, survival[1:], mass, ages[divided], ages[censored]
    )
