"""Natural selection among lines, measured from their forward and retrospective weights.

The method is that of Nozoe, Kussell and Wakamoto (2017).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import Genealogy, selections, trees
from population.stats.arguments import checked, checked_flag, checked_time, numeric_column
from population.stats.disturbances import (
    FORCE,
    Span,
    added,
    changed,
    fused,
    met,
    refuse,
    remarks,
    removed,
    selected,
    unsteady,
    whole_run,
)
from population.stats.facts import follows_lines, known_at_birth
from population.stats.result import Result
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted
from protocell.errors import InputError

_LN2 = math.log(2)
# These end lines unevenly, and a landscape sees only how often the surviving lines divided.
_HIDDEN_SELECTION = (removed, selected, fused)


@dataclass(frozen=True, eq=False, repr=False)
class Weights(Result):
    """The chance of each line that is alive at one time, under two ways of sampling lines.

    Attributes
    ----------
    time : float
        The time at which the lines end.
    cells : numpy.ndarray
        The id of each line's last cell.
    divisions : numpy.ndarray
        The number D of divisions along each line.
    log_forward : numpy.ndarray
        The log of the forward weight, 2^-D / founders. That is the chance of reaching the cell from
        a random founder by following a random daughter at each division. It is kept as a log
        because it underflows after about a thousand generations.
    retrospective : numpy.ndarray
        The chance of picking the cell at random from those alive. These sum to 1.
    """

    time: float
    cells: Ints
    divisions: Ints
    log_forward: Floats
    retrospective: Floats

    @property
    def log_survival(self) -> float:
        """The log of the sum of the forward weights, which is the chance that a line survives."""
        return float(np.logaddexp.reduce(self.log_forward))

    @property
    def forward(self) -> Floats:
        """The forward weights, conditional on survival. They sum to 1, so use them for means."""
        return np.exp(self.log_forward - self.log_survival)


@dataclass(frozen=True, eq=False, repr=False)
class Landscape(Result):
    """A fitness landscape: the growth rate of lines as a function of a trait.

    Attributes
    ----------
    selection_strength : float
        The retrospective mean of `fitness` minus its forward mean. It is never negative.
    growth_rate : float
        The growth rate that all the lines together would have if none had died or been removed.
    value : numpy.ndarray
        The values of the trait. With bins, the mean value in each bin that holds a line.
    fitness : numpy.ndarray
        For each value, growth_rate + ln(retrospective / forward) / time.
    forward, retrospective : numpy.ndarray
        The probability of each value under each way of sampling lines. Each array sums to 1.
    lines : numpy.ndarray
        The number of lines that have each value.
    """

    selection_strength: float
    growth_rate: float
    value: Floats
    fitness: Floats
    forward: Floats
    retrospective: Floats
    lines: Ints


def lineage_weights(genealogy: Genealogy, time: float | None = None) -> Weights:
    """Compute the forward and retrospective weights of the cells that are alive at a time.

    The regime "line" already follows a random daughter at each division. So in that regime each
    forward weight is 1 / founders, and the retrospective weight of a line with D divisions is
    proportional to 2^D.

    All lines must begin together, so founders that were added after time 0 raise `BiasError`.

    Parameters
    ----------
    genealogy : Genealogy
        It must hold every cell of the run or, for the snapshot, every living cell. Otherwise
        `BiasError` is raised.
    time : float, optional
        The time at which the lines end. By default, the snapshot.

    Returns
    -------
    Weights
        Both weights for each cell, in order of id.
    """
    time = checked_time(checked(genealogy), "time", time)
    at_end = time == genealogy.time and selections.holds_living(genealogy)
    selections.require(at_end or selections.holds_all(genealogy), genealogy, "Lineage weights")
    setup, span = genealogy.provenance.setup, Span(0.0, time)
    remedy = "Lines must begin together. Use an earlier time, or a run with no later founders."
    refuse(whole_run(genealogy), "Lineage weights", [added], span, remedy)
    founders = setup.founder_count
    if setup.actions.added:
        founders = int(np.sum((genealogy["generation"] == 0) & (genealogy["birth_time"] == 0)))
    cells = genealogy.alive_at(time)
    divisions = genealogy["generation"][genealogy.rows(cells)].astype(np.int64)
    halvings = 0 * divisions if follows_lines(genealogy) else divisions
    log_forward = -_LN2 * halvings - math.log(founders)
    doublings = divisions - halvings
    weights = np.exp2(doublings - doublings.max(initial=0))
    sample = f"the lines of the {len(cells):,} cells alive at time {time:.6g}"
    sample += remarks(genealogy, [unsteady, *_HIDDEN_SELECTION, changed, met], span)
    return Weights(sample, time, cells, divisions, log_forward, weights / weights.sum())


def line_means(genealogy: Genealogy, column: str) -> Floats:
    """Average a column along the line of each living cell: over the cell and its ancestors.

    Parameters
    ----------
    genealogy : Genealogy
        It must hold each line whole, from its founder on. Otherwise `BiasError` is raised.
    column : str
        A numeric column, "lifetime", or an expression as in `Genealogy.evaluate`. If the value
        depends on the whole life, the living cell is left out of the mean, because its value is
        censored. A living founder then gets NaN. So does a line in which a value is not finite.

    Returns
    -------
    numpy.ndarray
        One mean for each living cell, in order of id.
    """
    values = numeric_column(checked(genealogy), column).astype(np.float64)
    living, mothers = genealogy.has_fate("alive"), genealogy.mother_rows
    complete = selections.holds_lines(genealogy) and not genealogy["generation"][mothers < 0].any()
    selections.require(complete, genealogy, "A mean along lines")
    is_final = known_at_birth(genealogy, column)
    count = genealogy["generation"][living] + float(is_final)
    if not is_final:
        values[living] = 0
    values[~np.isfinite(values)] = np.nan
    means: Floats = trees.line_sums(mothers, values)[living] / np.where(count, count, np.nan)
    return means


def fitness_landscape(
    genealogy: Genealogy,
    trait: str | ArrayLike = "generation",
    *,
    bins: int | None = None,
    force: bool = False,
) -> Landscape:
    """Estimate how the growth rate of a line depends on a trait, and the selection on the trait.

    It measures selection by division alone. So `BiasError` is raised if lines were also ended by
    `remove`, by a transfer that reads the cells, or by fusion; and wherever `lineage_weights`
    raises it. In a changing medium, the rates are means over the run.

    Parameters
    ----------
    genealogy : Genealogy
        It must hold every living cell of the run. Otherwise `BiasError` is raised.
    trait : str or array
        A column or an expression, which is read at each living cell. Or one value for each living
        cell in order of id, such as `line_means` returns. The default is the number of divisions,
        on which selection is stronger than on any other trait.
    bins : int, optional
        Group the values into this many bins of equal width. By default whole numbers are not
        grouped, and others go into 10 bins.
    force : bool
        Give the landscape although lines were ended in those ways, as when that was at random.

    Returns
    -------
    Landscape
        The fitness at each value of the trait, and the strength of selection.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> landscape = stats.fitness_landscape(genealogy)
    >>> landscape.value.tolist(), landscape.lines.tolist()
    ([7.0, 8.0], [56, 144])
    """
    weights = lineage_weights(genealogy)
    if not checked_flag("force", force):
        remedy = (
            "It sees only selection by division. Compare the frequencies of the trait through time "
            f"or, if those cells were picked at random, give {FORCE}."
        )
        span = Span(0.0, genealogy.time)
        refuse(whole_run(genealogy), "A fitness landscape", _HIDDEN_SELECTION, span, remedy)
    values = _trait_values(genealogy, trait, weights.cells)
    _, group, lines = np.unique(_bin_codes(values, bins), return_inverse=True, return_counts=True)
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
        values = numeric_column(genealogy, trait)[genealogy.rows(cells)]
        if missing := np.count_nonzero(~np.isfinite(values)):
            raise InputError(
                f"{quoted(trait)} has no finite value in {missing:,} of the living cells. Give "
                "those a value with piecewise(...)."
            )
        return values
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


def _bin_codes(values: NDArray[Any], bins: int | None) -> NDArray[Any]:
    if bins is None and values.dtype.kind != "f":
        return values
    count = 10 if bins is None else whole_number("bins", bins, 1, 10**6)
    if not len(values):
        return values
    edges = np.linspace(float(values.min()), float(values.max()), count + 1)
    return np.digitize(values, edges[1:-1])


def _log_sums(group: Ints, logs: Floats, count: int) -> Floats:
    """For each group, the log of the sum of the numbers whose logs are given."""
    peak = np.full(count, -np.inf)
    np.maximum.at(peak, group, logs)
    sums: Floats = peak + np.log(np.bincount(group, np.exp(logs - peak[group]), count))
    return sums
