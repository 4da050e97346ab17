"""The population's growth rate. Every run prints it, so this module must not import scipy."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from population.genealogy import Genealogy, Sampling, selections
from population.stats.arguments import checked, checked_flag, checked_time
from population.stats.disturbances import (
    FAIR_LIVES,
    FORCE,
    STEADY_GROWTH,
    refuse,
    refuse_unless_forced,
    untallied,
    up_to,
    whole_run,
)
from population.stats.facts import follows_lines
from population.stats.sizes import Headcount, recorded_sizes
from population.stats.survival import estimate_lifetimes
from protocell.common.arguments import keyword
from protocell.common.arrays import Floats
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

_POINTS = 1 << 13  # the number of times at which the log size is read in one cell cycle


def growth_rate(
    genealogy: Genealogy, method: str = "auto", *, since: float | None = None, force: bool = False
) -> float:
    """Estimate the exponential growth rate per unit of time, net of deaths and fusions.

    Growth must have been steady. `BiasError` is raised if, in the time that is used, the medium was
    not steady, the user changed cells, or the regime pooled them.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. A method that needs cells which were dropped raises
        `BiasError`.
    method : {"auto", "corrected", "counted", "euler-lotka", "totals"}
        "counted" is the slope of the log of the number of living cells. For a sampled tree, those
        are the cells of the whole tree.

        "corrected" also adds back ln(before / after) each time that cells were removed or added,
        where before and after are the numbers of living cells. Its bias is of order 1 / after.

        "euler-lotka" solves ``2 E[exp(-rate * lifetime)] = 1`` over the distribution that
        `lifetimes` estimates, and refuses what that refuses.

        "totals" is the corrected rate between the start and the end of the run. It reads only the
        run's totals, so it is the rate of the whole run even for a subtree. They lack what
        the user removed or added, so it refuses such a run.

        "auto" is the method that `growth_method` names. It gives a subtree's own rate, and raises
        `BiasError` for a selection that holds only part of a subtree.
    since : float, optional
        Use the run from this time on. The default is `midpoint`, because founders are seldom
        typical cells. The method "totals" cannot start later than time 0.
    force : bool
        Give the estimate even if growth was not steady. It is then a mean over the time used.

    Returns
    -------
    float
        The growth rate, or NaN if the run cannot show one, as when it is too short.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> round(stats.growth_rate(genealogy))
    306
    >>> round(stats.growth_rate(genealogy, "euler-lotka"))
    309
    """
    checked(genealogy)
    checked_flag("force", force)
    name = keyword(method) if isinstance(method, str) else method
    if name not in ("auto", *_METHODS):
        raise InputError(f"Unknown method {quoted(method)}. {suggest(method, ('auto', *_METHODS))}")
    if name == "auto":
        name = growth_method(genealogy)
        if follows_lines(genealogy) and not _has_unbiased_lifetimes(genealogy):
            return math.nan
    start = None if since is None else checked_time(genealogy, "since", since)
    rate = _METHODS[name](genealogy, start, force)
    generations = genealogy.provenance.totals.generation
    if name != "totals" and selections.within_subtree(genealogy):
        generations = int(np.ptp(genealogy["generation"]))
    return rate if generations >= 2 else math.nan


def growth_method(genealogy: Genealogy) -> str:
    """Name the method that `growth_rate` uses by default.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.

    Returns
    -------
    str
        "euler-lotka" in the regime "line", which has no population size to count. "corrected" if
        every cell of the run was kept. For a subtree, "counted", or "euler-lotka" if any
        cells were removed, because a clone is often too small for the correction. For a sampled
        tree, "counted". Otherwise "totals", the rate of the whole run.
    """
    if follows_lines(checked(genealogy)):
        return "euler-lotka"
    if selections.within_subtree(genealogy):
        return "euler-lotka" if genealogy.provenance.totals.fates["removed"] else "counted"
    if selections.counted_whole_tree(genealogy):
        return "counted"
    return "corrected" if selections.holds_all(genealogy) else "totals"


def midpoint(genealogy: Genealogy) -> float:
    """Find the time at which half of the generations had passed. It is the default burn-in.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. Only the cells that it holds count, and in a subtree
        generations are counted from the first cell. For a sampled tree, it is that of the whole
        tree, rounded up to a thousandth of its ``until``.

    Returns
    -------
    float
        The birth time of the first cell to reach half of the highest generation.
    """
    if sampling := selections.counted_whole_tree(checked(genealogy)):
        return min(sampling.midpoint, genealogy.time)
    generation = genealogy["generation"]
    if not len(generation):
        return 0.0
    half = (selections.origin(genealogy).generation + int(generation.max())) // 2
    return float(genealogy["birth_time"][np.argmax(generation >= half)])


def _has_unbiased_lifetimes(genealogy: Genealogy) -> bool:
    """Whether the cells that were kept are enough to estimate the distribution of lifetimes.

    The survivors of the regime "line" are. They lack only the daughters that were removed at birth,
    and the lines that died, which `_euler_lotka` corrects for.
    """
    pruned = genealogy.provenance.holds in ("ancestors", "survivors", "survivors of ancestors")
    return selections.holds_clones(genealogy) or (pruned and follows_lines(genealogy))


def _refuse_line_regime(genealogy: Genealogy) -> None:
    if follows_lines(genealogy):
        raise InputError(
            "The regime 'line' keeps one cell of each founder, so it has no size to correct. "
            "Use the method 'euler-lotka'."
        )


def _counted(genealogy: Genealogy, since: float | None, force: bool) -> float:
    if sampling := selections.counted_whole_tree(genealogy):
        return _recorded_slope(genealogy, sampling, since)
    selections.require(selections.holds_clones(genealogy), genealogy, "A counted growth rate")
    count = Headcount(genealogy)
    return _slope(genealogy, since, force, count, count.log_size)


def _corrected(genealogy: Genealogy, since: float | None, force: bool) -> float:
    _refuse_line_regime(genealogy)
    selections.require(selections.holds_all(genealogy), genealogy, "A corrected growth rate")
    count = Headcount(genealogy)
    return _slope(
        genealogy,
        since,
        force,
        count,
        lambda times: count.log_size(times) + count.log_dilution(times),
    )


def _slope(
    genealogy: Genealogy,
    since: float | None,
    force: bool,
    count: Headcount,
    log_size: Callable[[Floats], Floats],
) -> float:
    """The slope of the log size, in a genealogy that holds whole clones."""
    start = midpoint(genealogy) if since is None else since
    late = genealogy.has_fate("divided") & (genealogy["end_time"] > start)
    lives = genealogy["end_time"][late] - genealogy["birth_time"][late]
    cycle = float(np.mean(lives)) if len(lives) else 0.0
    end = float(genealogy["end_time"].max())  # before the snapshot, if a clone died out
    if since is None:
        start = min(start, end - 2 * cycle)
    span = up_to(genealogy, start, end)
    refuse_unless_forced(genealogy, "A growth rate", STEADY_GROWTH, span, force)
    if start < genealogy["birth_time"][0] or any(start < time < end for time in count.restarts()):
        return math.nan
    return _slope_between_cycles(log_size, start, end, cycle)


def _recorded_slope(genealogy: Genealogy, sampling: Sampling, since: float | None) -> float:
    """The slope of the log size that was recorded for the whole of a sampled tree."""
    times, counts = recorded_sizes(genealogy, sampling)
    end, cycle = genealogy.time, sampling.cycle
    start = min(sampling.midpoint, end - 2 * cycle) if since is None else since
    times, logs = times[counts > 0], np.log(counts[counts > 0])
    if start < 0 or not len(times):
        return math.nan
    return _slope_between_cycles(lambda at: np.interp(at, times, logs), start, end, cycle)


def _slope_between_cycles(
    log_size: Callable[[Floats], Floats], start: float, end: float, cycle: float
) -> float:
    """The slope between the mean log size over the first cell cycle and that over the last.

    Cells that divide in synchrony make the log size a staircase. A mean over one whole cycle does
    not depend on where in a step it starts, whereas a value at one instant or a fitted line would.
    """
    gap = end - cycle - start
    if not gap >= cycle / 2 > 0:
        return math.nan
    offsets = (np.arange(_POINTS) + 0.5) * (cycle / _POINTS)
    rate = float(np.mean(log_size(end - cycle + offsets) - log_size(start + offsets)) / gap)
    return rate if math.isfinite(rate) else math.nan


def _totals(genealogy: Genealogy, since: float | None, force: bool) -> float:
    _refuse_line_regime(genealogy)
    if since:
        raise InputError(
            "The totals cover the whole run, so they cannot start at a later time. Leave out "
            "since, or use a genealogy that holds all cells."
        )
    provenance = genealogy.provenance
    purpose, span = "A growth rate over the whole run", up_to(genealogy, 0.0)
    remedy = "Use the method 'corrected', on a run that keeps all cells."
    refuse(genealogy, purpose, [untallied], span, remedy)
    remedy = f"To start at a later time, keep all cells. For the mean rate, give {FORCE}."
    refuse(whole_run(genealogy), purpose, () if force else STEADY_GROWTH, span, remedy)
    living = provenance.totals.fates["alive"]
    if not (living and genealogy.time):
        return math.nan
    grown = math.log(living / provenance.setup.founder_count) + provenance.totals.log_dilution
    return grown / genealogy.time


def _euler_lotka(genealogy: Genealogy, since: float | None, force: bool) -> float:
    selections.require(_has_unbiased_lifetimes(genealogy), genealogy, "An Euler-Lotka growth rate")
    span = up_to(genealogy, midpoint(genealogy) if since is None else since)
    refuse_unless_forced(genealogy, "An Euler-Lotka growth rate", FAIR_LIVES, span, force)
    lives = estimate_lifetimes(genealogy, span.start)
    if not lives.mean > 0:
        return math.nan
    age, mass = lives.age[lives.mass > 0], lives.mass[lives.mass > 0]
    if selections.holds_clones(genealogy):
        return _solve_rate(age, 2 * mass)
    # Only the surviving lines were kept. If lines die at the rate `loss`, the lifetimes in those
    # that survive have the true density multiplied by exp(loss * age). The second term finds
    # `loss`, as the rate that reproduces the chance of dividing in the run's totals.
    fates = genealogy.provenance.totals.fates
    lost = fates["diluted"] + fates["died"] + fates.get("fused", 0)
    chance = fates["divided"] / (fates["divided"] + lost)
    return _solve_rate(age, 2 * mass) - _solve_rate(age, mass / chance)


def _solve_rate(age: Floats, weights: Floats) -> float:
    """Solve sum(weights * exp(-rate * age)) = 1 by Newton's method on the sum's logarithm.

    The logarithm is convex and decreasing in the rate, so the method converges from any start.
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


_METHODS: Mapping[str, Callable[[Genealogy, float | None, bool], float]] = {
    "corrected": _corrected,
    "counted": _counted,
    "euler-lotka": _euler_lotka,
    "totals": _totals,
}
