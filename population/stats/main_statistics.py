"""The main statistics of a run as plain data, for `protocell stats` and for tables of runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from population.genealogy import FATES, Genealogy, selections
from population.stats.ancestry import balance, coalescence_times
from population.stats.common import checked, contents, follows_lines, instant, within
from population.stats.correlations import MINIMUM_PAIRS, RELATIONS, relatives
from population.stats.fitness import fitness_landscape
from population.stats.growth import growth_method, growth_rate, midpoint
from population.stats.loss import loss_marks
from population.stats.survival import lifetimes
from protocell.common.messages import counted
from protocell.model.value import FrozenDict

Value = int | float | None


class Section(NamedTuple):
    """Related statistics, and the cells that they use. A value that cannot be told is None.

    `pairs` holds the number of pairs behind each correlation, under the same key as its value.
    """

    title: str
    sample: str
    values: dict[str, Value]
    pairs: Mapping[str, int] = FrozenDict()


def overview(genealogy: Genealogy, *, since: float | None = None) -> dict[str, Value]:
    """The main statistics as one flat row of numbers, fit for JSON.

    The keys depend on the model alone. A value is None where the run cannot show it, or where the
    cells left out of the genealogy would bias it. Rates, lifetimes and correlations use the run
    from the time `since` on; by default from `midpoint`. A correlation from fewer than 10 pairs is
    None. For a subtree, every value describes that clone. For a sample (`ancestry` or `reduced`),
    the values on ancestry and contents describe the sampled living cells.
    """
    return {key: value for part in sections(genealogy, since) for key, value in part.values.items()}


def sections(genealogy: Genealogy, since: float | None = None) -> Iterator[Section]:
    """`overview`, in groups."""
    start = midpoint(genealogy) if since is None else instant(checked(genealogy), "since", since)
    yield _run(genealogy)
    yield _growth(genealogy, since, start)
    yield _lifetimes(genealogy, start)
    yield _tree(genealogy)
    yield _correlations(genealogy, start)
    yield _contents(genealogy)


def _plain(value: float | np.number) -> Value:
    if isinstance(value, int | np.integer):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _unless_biased(compute: Callable[[], float]) -> Value:
    try:
        return _plain(compute())
    except selections.BiasError:
        return None


def _run(genealogy: Genealogy) -> Section:
    totals, sample = genealogy.provenance.totals, "every cell there has been"
    values: dict[str, Value] = {"generations": totals.generation, "cells": totals.born}
    values |= totals.fates
    if selections.within_subtree(genealogy):
        if selections.holds_clones(genealogy):
            sample = f"every cell{within(genealogy)}"
            values = {"generations": int(genealogy["generation"].max()), "cells": len(genealogy)}
            values |= {fate: int(genealogy.has_fate(fate).sum()) for fate in FATES}
        else:
            sample, values = _lacking(genealogy), dict.fromkeys(values)
    return Section("Run", sample, {"time": genealogy.time, **values})


def _growth(genealogy: Genealogy, since: float | None, start: float) -> Section:
    method = growth_method(genealogy)

    def rate(method: str) -> Value:
        if method == "totals" and since:
            return None
        return _unless_biased(partial(growth_rate, genealogy, method, since=since))

    values = {
        "growth_rate": rate(method),
        "growth_rate_counted": None if follows_lines(genealogy) else rate("counted"),
        "growth_rate_euler_lotka": rate("euler-lotka"),
    }
    cells = f"the cells{within(genealogy)}" if within(genealogy) else "the run"
    span = "the whole run" if method == "totals" else f"{cells} from time {start:.6g} on"
    return Section("Growth", f"{span}; growth_rate by the method {method!r}", values)


def _lifetimes(genealogy: Genealogy, start: float) -> Section:
    keys = ("lifetime_mean", "lifetime_sd", "lifetime_median", "division_chance")
    if not selections.holds_clones(genealogy):
        return Section("Lifetimes", _lacking(genealogy), dict.fromkeys(keys))
    lives = lifetimes(genealogy, since=start)
    sd = lives.sd if len(lives.completed) > 1 else math.nan  # one lifetime shows no spread
    values = map(_plain, (lives.mean, sd, lives.quantile(0.5), lives.division_chance))
    sample = f"{lives.sample}; {counted(len(lives.completed), 'division')} seen"
    if len(lives.completed) and lives.unresolved >= 0.01:
        sample += f"; {lives.unresolved:.0%} of lives outlast those, so the mean is a lower bound"
    return Section("Lifetimes", sample, dict(zip(keys, values, strict=True)))


def _tree(genealogy: Genealogy) -> Section:
    meetings, shape = coalescence_times(genealogy), balance(genealogy)
    founders = genealogy["founder"][genealogy.has_fate("alive")]
    sizes = np.bincount(founders, minlength=1)
    complete = selections.holds_living_of_clones(genealogy)
    values = {
        "founders_surviving": int(np.count_nonzero(sizes)) if complete else None,
        "largest_clone": int(sizes.max()) if complete else None,
        "common_ancestor_age": _plain(meetings.common_ancestor_age),
        "mean_pair_age": None if meetings.unrelated_pairs else _plain(meetings.mean_pair_age),
        "sackin": int(shape.sackin.sum()) if len(founders) else None,
        "colless": int(shape.colless.sum()) if len(founders) else None,
        "selection_strength": _unless_biased(
            lambda: fitness_landscape(genealogy).selection_strength
        ),
    }
    return Section("Ancestry", meetings.sample, values)


def _correlations(genealogy: Genealogy, start: float) -> Section:
    asked = {
        f"{column}_{relation.replace('-', '_')}_correlation": (column, relation)
        for column in ("lifetime", *(f"{name}_birth" for name in contents(genealogy.model)))
        for relation in RELATIONS
    }
    if not selections.holds_clones(genealogy):
        return Section("Correlations", _lacking(genealogy), dict.fromkeys(asked))
    values, pairs = {}, {}
    for key, (column, relation) in asked.items():
        found = relatives(genealogy, column, relation, since=start)
        pairs[key] = len(found)
        values[key] = _plain(found.correlation) if len(found) >= MINIMUM_PAIRS else None
    sample = (
        f"pairs born from time {start:.6g} on{within(genealogy)}; for lifetimes, only those that "
        "divided and were born early enough for slow divisions to show; a correlation needs at "
        f"least {MINIMUM_PAIRS} pairs"
    )
    return Section("Correlations", sample, values, pairs)


def _contents(genealogy: Genealogy) -> Section:
    living, values = genealogy.has_fate("alive"), {}

    def among_living(column: str, statistic: Callable[..., float]) -> Value:
        return _plain(statistic(genealogy[column][living])) if living.any() else None

    def loss_count(name: str) -> int:
        return int(np.count_nonzero(loss_marks(genealogy, name)))

    for name in contents(genealogy.model):
        values[f"{name}_birth_mean"] = among_living(f"{name}_birth", np.mean)
        values[f"{name}_carrier_share"] = among_living(f"{name}_end", lambda n: np.mean(n > 0))
        values[f"{name}_losses"] = _unless_biased(partial(loss_count, name))
    for name in genealogy.model.traits:
        values[f"{name}_trait_mean"] = among_living(f"{name}_trait", np.mean)
        values[f"{name}_trait_sd"] = among_living(f"{name}_trait", np.std)
    sample = f"the {int(living.sum()):,} living cells{within(genealogy)}; losses from all"
    return Section("Contents", sample, values)


def _lacking(genealogy: Genealogy) -> str:
    return f"none; a genealogy that holds only some cells ({genealogy.provenance.holds}) is biased"
