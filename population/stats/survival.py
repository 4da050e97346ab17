"""The distribution of lifetimes, allowing for the lives that were cut short."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections
from population.stats.common import Result, checked, instant, within
from protocell.common.arguments import real_number
from protocell.common.arrays import Floats
from protocell.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(Result):
    """How the life of a newborn would go, if it were neither removed nor cut off by the snapshot.

    Attributes
    ----------
    mean, sd : float
        Of the age at division, among cells that divide. NaN if none did.
    division_chance : float
        The chance of dividing, and not dying.
    unresolved : float
        The chance of outliving every life seen to end. It is counted as dividing at the greatest
        age seen, so where it is large, `mean` is only a lower bound.
    age : numpy.ndarray
        Each age at which a life ended, and the greatest age seen.
    survival : numpy.ndarray
        The chance of having neither divided nor died by each `age` (Kaplan-Meier).
    mass : numpy.ndarray
        The chance of dividing at each `age` (Aalen-Johansen): the weights for a histogram.
    completed, censored : numpy.ndarray
        The raw ages of the cells that divided, which are biased short; and of the living and
        removed cells.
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
        """The age by which this share of the cells that divide have done so."""
        if real_number("share", share, 0, strict=True) > 1:
            raise InputError(f"share is {share}. Give a number above 0, up to 1.")
        if not len(self.completed):
            return math.nan
        reached = np.cumsum(self.mass)
        return float(self.age[np.searchsorted(reached, share * reached[-1])])


def lifetimes(genealogy: Genealogy, *, since: float = 0.0) -> Lifetimes:
    """The distribution of the age at division, with death as a competing risk.

    The sample is every cell born from the time `since` on. Living and removed cells are censored:
    they count for as long as they were watched.
    """
    selections.require(selections.holds_clones(checked(genealogy)), genealogy, "Lifetimes")
    return estimate(genealogy, instant(genealogy, "since", since))


def estimate(genealogy: Genealogy, since: float) -> Lifetimes:
    """`lifetimes`, of whichever cells the genealogy holds."""
    born = slice(np.searchsorted(genealogy["birth_time"], since), None)
    ages = genealogy["end_time"][born] - genealogy["birth_time"][born]
    divided, cut = genealogy.has_fate("divided")[born], genealogy.has_fate("alive", "removed")[born]
    everyone, completed, ended = np.sort(ages), np.sort(ages[divided]), np.sort(ages[~cut])
    age = np.unique(np.concatenate((ended, everyone[-1:])))

    def at_each_age(ordered: Floats) -> Floats:
        return np.diff(np.searchsorted(ordered, age, "right"), prepend=0).astype(np.float64)

    at_risk = len(everyone) - np.searchsorted(everyone, age)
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
        f"the {len(ages):,} cells born from time {since:.6g} on{within(genealogy)}, of which "
        f"{int(cut.sum()):,} living or removed ones are censored"
    )
    unresolved = float(survival[-1])
    return Lifetimes(
        sample, mean, sd, chance, unresolved, age, survival[1:], mass, ages[divided], ages[cut]
    )
