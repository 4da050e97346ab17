"""Selection among lines, from their forward and retrospective weights.

The method is that of Nozoe, Kussell and Wakamoto (2017).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import Genealogy, selections, trees
from population.stats.common import Result, checked, follows_lines, instant, known_at_birth, numbers
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted
from protocell.errors import InputError

_LN2 = math.log(2)


@dataclass(frozen=True, eq=False, repr=False)
class Weights(Result):
    """Two ways to sample the lines that are alive at one time.

    Attributes
    ----------
    time : float
    cells, divisions : numpy.ndarray
        The id of each line's last cell, and the number D of divisions along the line.
    log_forward : numpy.ndarray
        The log of the chance of reaching the cell from a random founder through random daughters:
        2^-D / founders. Logs, since that underflows after a thousand generations.
    retrospective : numpy.ndarray
        The chance of picking the cell from those alive. These sum to 1.
    """

    time: float
    cells: Ints
    divisions: Ints
    log_forward: Floats
    retrospective: Floats

    @property
    def log_survival(self) -> float:
        """The log of the forward weights' sum: the chance that a random line is still there."""
        return float(np.logaddexp.reduce(self.log_forward))

    @property
    def forward(self) -> Floats:
        """The forward weights given survival. These sum to 1, so use them for means."""
        return np.exp(self.log_forward - self.log_survival)


@dataclass(frozen=True, eq=False, repr=False)
class Landscape(Result):
    """The growth rate of lines, by the value of a trait.

    Attributes
    ----------
    selection_strength : float
        The retrospective mean of `fitness`, less its forward mean. Never negative.
    growth_rate : float
        That of all the lines together, had none died or been removed.
    value : numpy.ndarray
        Each value of the trait; or with bins, the mean in each bin that holds a line.
    fitness : numpy.ndarray
        growth_rate + ln(retrospective / forward) / time.
    forward, retrospective : numpy.ndarray
        The chance of each value. Each sums to 1.
    lines : numpy.ndarray
        How many lines each value rests on.
    """

    selection_strength: float
    growth_rate: float
    value: Floats
    fitness: Floats
    forward: Floats
    retrospective: Floats
    lines: Ints


def lineage_weights(genealogy: Genealogy, time: float | None = None) -> Weights:
    """The weights of the cells alive at a time, by default the snapshot.

    The regime "line" has already sampled forward. There each forward weight is 1 / founders, and
    the retrospective weights are in proportion to 2^D.
    """
    time = instant(checked(genealogy), "time", time)
    at_end = time == genealogy.time and selections.holds_living(genealogy)
    selections.require(at_end or selections.holds_all(genealogy), genealogy, "Lineage weights")
    cells = genealogy.alive_at(time)
    divisions = genealogy["generation"][genealogy.rows(cells)].astype(np.int64)
    halvings = 0 * divisions if follows_lines(genealogy) else divisions
    log_forward = -_LN2 * halvings - math.log(genealogy.provenance.setup.founder_count)
    doublings = divisions - halvings
    cells_meant = np.exp2(doublings - doublings.max(initial=0))
    sample = f"the lines of the {len(cells):,} cells alive at time {time:.6g}"
    return Weights(sample, time, cells, divisions, log_forward, cells_meant / cells_meant.sum())


def line_means(genealogy: Genealogy, column: str) -> Floats:
    """For each living cell, in order of id, the mean of a column over it and its ancestors.

    A column that depends on the whole life leaves out the living cell, whose value is censored;
    for a living founder that gives NaN.
    """
    values = numbers(checked(genealogy), column).astype(np.float64)
    living, mothers = genealogy.has_fate("alive"), genealogy.mother_rows
    whole = selections.holds_lines(genealogy) and not genealogy["generation"][mothers < 0].any()
    selections.require(whole, genealogy, "A mean along lines")
    count = genealogy["generation"][living] + float(known_at_birth(column))
    if not known_at_birth(column):
        values[living] = 0
    means: Floats = trees.line_sums(mothers, values)[living] / np.where(count, count, np.nan)
    return means


def fitness_landscape(
    genealogy: Genealogy, trait: str | ArrayLike = "generation", *, bins: int | None = None
) -> Landscape:
    """The fitness landscape of a trait of the living cells' lines, and the selection on it.

    Parameters
    ----------
    genealogy : Genealogy
    trait : str or array
        A column, read at each living cell; or one value for each of them in order of id, such as
        `line_means` gives. The default, the number of divisions, has the strongest selection of
        any trait.
    bins : int, optional
        Group the values into this many bins of equal width. By default whole numbers are not
        grouped, and others go into 10 bins.
    """
    weights = lineage_weights(genealogy)
    values = _trait_values(genealogy, trait, weights.cells)
    _, group, lines = np.unique(_binned(values, bins), return_inverse=True, return_counts=True)
    value = np.bincount(group, values) / lines
    forward = _log_sums(group, weights.log_forward, len(lines))
    grown = _log_sums(group, weights.log_forward + _LN2 * weights.divisions, len(lines))
    survival, size = (float(np.logaddexp.reduce(logs)) for logs in (forward, grown))
    time = weights.time if weights.time and len(lines) else math.nan
    fitness = (grown - forward) / time
    forward, retrospective = np.exp(forward - survival), np.exp(grown - size)
    rate = (size - survival) / time
    strength = float(np.sum((retrospective - forward) * (fitness - rate)))
    strength = math.nan if math.isnan(time) else max(strength, 0.0)
    return Landscape(weights.sample, strength, rate, value, fitness, forward, retrospective, lines)


def _trait_values(genealogy: Genealogy, trait: str | ArrayLike, cells: Ints) -> NDArray[Any]:
    if isinstance(trait, str):
        return numbers(genealogy, trait)[genealogy.rows(cells)]
    values = np.asarray(trait)
    if (
        values.shape != cells.shape
        or values.dtype.kind not in "biuf"
        or not np.isfinite(values).all()
    ):
        raise InputError(
            f"trait is {quoted(trait)}. Give a column's name, or a finite number for each of the "
            f"{len(cells):,} living cells."
        )
    return values


def _binned(values: NDArray[Any], bins: int | None) -> NDArray[Any]:
    if bins is None and values.dtype.kind != "f":
        return values
    count = 10 if bins is None else whole_number("bins", bins, 1, 10**6)
    if not len(values):
        return values
    return np.digitize(
        values, np.linspace(float(values.min()), float(values.max()), count + 1)[1:-1]
    )


def _log_sums(group: Ints, logs: Floats, count: int) -> Floats:
    """For each group, the log of the sum of the numbers whose logs are given."""
    peak = np.full(count, -np.inf)
    np.maximum.at(peak, group, logs)
    sums: Floats = peak + np.log(np.bincount(group, np.exp(logs - peak[group]), count))
    return sums
