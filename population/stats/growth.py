"""The population's growth rate. Every run prints it, so this needs numpy alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from population.genealogy import Genealogy, selections
from population.stats import survival
from population.stats.common import checked, follows_lines, instant
from population.stats.sizes import Headcount
from protocell.common.arguments import keyword
from protocell.common.arrays import Floats
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

_POINTS = 1 << 13  # at which the log size is read in one cycle


def growth_rate(genealogy: Genealogy, method: str = "auto", *, since: float | None = None) -> float:
    """The exponential growth rate per unit time, net of deaths; NaN if the run cannot show one.

    Parameters
    ----------
    genealogy : Genealogy
    method : {"auto", "corrected", "counted", "euler-lotka", "totals"}
        "counted" is the slope of the log of the number of living cells. "corrected" adds back
        ln(before / after) for each of the regime's cuts, with a bias of order 1 / after.
        "euler-lotka" solves 2 E[exp(-rate * lifetime)] = 1 over `lifetimes`. "totals" is the
        corrected rate between the run's very start and end, and needs no rows; it is the whole
        run's, even for a subtree. "auto" is the one that `growth_method` names. It gives a
        subtree's own rate, and raises `BiasError` for a selection that holds part of a subtree.
    since : float, optional
        Use the run from this time on; by default from `midpoint`, since founders are seldom
        typical cells. "totals" cannot.
    """
    checked(genealogy)
    name = keyword(method) if isinstance(method, str) else method
    if name not in ("auto", *_METHODS):
        raise InputError(f"Unknown method {quoted(method)}. {suggest(method, ('auto', *_METHODS))}")
    if name == "auto":
        name = growth_method(genealogy)
        if follows_lines(genealogy) and not _holds_fair_lives(genealogy):
            return math.nan
    start = None if since is None else instant(genealogy, "since", since)
    rate = _METHODS[name](genealogy, start)
    generations = genealogy.provenance.totals.generation
    if name != "totals" and selections.within_subtree(genealogy):
        generations = int(np.ptp(genealogy["generation"]))
    return rate if generations >= 2 else math.nan


def growth_method(genealogy: Genealogy) -> str:
    """The method that `growth_rate` uses by default.

    "euler-lotka" for single lines, which have no size to count; "corrected" if every cell was
    kept. For a subtree, "counted", or "euler-lotka" if the regime removed cells, since a clone is
    often too small for the correction. Otherwise "totals", the rate of the whole run.
    """
    if follows_lines(checked(genealogy)):
        return "euler-lotka"
    if selections.within_subtree(genealogy):
        return "euler-lotka" if genealogy.provenance.totals.fates["removed"] else "counted"
    return "corrected" if selections.holds_all(genealogy) else "totals"


def midpoint(genealogy: Genealogy) -> float:
    """The time at which half the highest generation was first reached: a default burn-in.

    A selection counts only its own cells, and a subtree counts generations from its first cell.
    """
    generation = checked(genealogy)["generation"]
    if not len(generation):
        return 0.0
    half = (selections.origin(genealogy).generation + int(generation.max())) // 2
    return float(genealogy["birth_time"][np.argmax(generation >= half)])


def _holds_fair_lives(genealogy: Genealogy) -> bool:
    """Pruning single lines drops only daughters that never lived, and the lines that died."""
    pruned = genealogy.provenance.holds in ("ancestors", "survivors", "survivors of ancestors")
    return selections.holds_clones(genealogy) or (pruned and follows_lines(genealogy))


def _refuse_lines(genealogy: Genealogy) -> None:
    if follows_lines(genealogy):
        raise InputError(
            "The regime 'line' keeps one cell of each founder, so it has no size to correct. "
            "Use the method 'euler-lotka'."
        )


def _counted(genealogy: Genealogy, since: float | None) -> float:
    selections.require(selections.holds_clones(genealogy), genealogy, "A counted growth rate")
    return _slope(genealogy, since, Headcount(genealogy).log_size)


def _corrected(genealogy: Genealogy, since: float | None) -> float:
    _refuse_lines(genealogy)
    selections.require(selections.holds_all(genealogy), genealogy, "A corrected growth rate")
    count = Headcount(genealogy)
    return _slope(genealogy, since, lambda times: count.log_size(times) + count.log_dilution(times))


def _slope(
    genealogy: Genealogy, since: float | None, log_size: Callable[[Floats], Floats]
) -> float:
    """The slope between the mean log size over the first cell cycle and that over the last.

    Cells that divide in step make the log size a staircase. A mean over one whole cycle does not
    depend on where in a step it starts, as a value at one instant or a fitted line would.
    """
    start = midpoint(genealogy) if since is None else since
    late = genealogy.has_fate("divided") & (genealogy["end_time"] > start)
    if not late.any():
        return math.nan
    cycle = float(np.mean(genealogy["end_time"][late] - genealogy["birth_time"][late]))
    end = float(genealogy["end_time"].max())  # before the snapshot, if a clone died out
    if since is None:
        start = min(start, end - 2 * cycle)
    gap = end - cycle - start
    if start < genealogy["birth_time"][0] or not gap >= cycle / 2 > 0:
        return math.nan
    offsets = (np.arange(_POINTS) + 0.5) * (cycle / _POINTS)
    rate = float(np.mean(log_size(end - cycle + offsets) - log_size(start + offsets)) / gap)
    return rate if math.isfinite(rate) else math.nan


def _totals(genealogy: Genealogy, since: float | None) -> float:
    _refuse_lines(genealogy)
    if since:
        raise InputError(
            "The totals cover the whole run, so they cannot start at a later time. Leave out "
            "since, or use a genealogy that holds all cells."
        )
    provenance = genealogy.provenance
    living = provenance.totals.fates["alive"]
    if not (living and genealogy.time):
        return math.nan
    grown = math.log(living / provenance.setup.founder_count) + provenance.totals.log_dilution
    return grown / genealogy.time


def _euler_lotka(genealogy: Genealogy, since: float | None) -> float:
    selections.require(_holds_fair_lives(genealogy), genealogy, "An Euler-Lotka growth rate")
    lives = survival.estimate(genealogy, midpoint(genealogy) if since is None else since)
    if not lives.mean > 0:
        return math.nan
    age, mass = lives.age[lives.mass > 0], lives.mass[lives.mass > 0]
    if selections.holds_clones(genealogy):
        return _root(age, 2 * mass)
    # Surviving lines show the density of lifetimes times exp(loss * age), where lines die at the
    # rate `loss`. That rate is the one which gives back the totals' chance of dividing.
    fates = genealogy.provenance.totals.fates
    chance = fates["divided"] / (fates["divided"] + fates["diluted"] + fates["died"])
    return _root(age, 2 * mass) - _root(age, mass / chance)


def _root(age: Floats, weights: Floats) -> float:
    """Solve sum(weights * exp(-rate * age)) = 1 by Newton's method on the sum's logarithm.

    That is convex and falling, so the steps close in on the root from any start.
    """
    if weights[age == 0].sum() >= 1:
        return math.nan
    rate, logs = 0.0, np.log(weights)
    for _ in range(100):
        exponents = logs - rate * age
        terms = np.exp(exponents - exponents.max())
        excess = float(exponents.max()) + math.log(terms.sum())
        rate += excess / float(np.average(age, weights=terms))
        if abs(excess) < 1e-12:
            break
    return rate


_METHODS: Mapping[str, Callable[[Genealogy, float | None], float]] = {
    "corrected": _corrected,
    "counted": _counted,
    "euler-lotka": _euler_lotka,
    "totals": _totals,
}
