"""The main statistics of a run as plain data, for `protocell stats` and for tables of runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from population.genealogy import FATES, Genealogy, selections
from population.stats.ancestry import balance, coalescence_times
from population.stats.arguments import checked, checked_columns, checked_time
from population.stats.correlations import MINIMUM_PAIRS, RELATIONS, relatives
from population.stats.facts import carriers, follows_lines, non_container_species
from population.stats.fitness import fitness_landscape
from population.stats.growth import growth_method, growth_rate, midpoint
from population.stats.loss import loss_masks
from population.stats.result import in_selection
from population.stats.survival import lifetimes
from protocell.common.messages import counted
from protocell.model.value import FrozenDict

Value = int | float | None


class Section(NamedTuple):
    """A group of related statistics, and a description of the cells that they use.

    A value that cannot be estimated is None. `pairs` holds the number of pairs behind each
    correlation, under the same key as its value.
    """

    title: str
    sample: str
    values: dict[str, Value]
    pairs: Mapping[str, int] = FrozenDict()


def overview(
    genealogy: Genealogy, *, since: float | None = None, columns: Sequence[str] = ()
) -> dict[str, Value]:
    """Compute the main statistics of a run, as one flat row of numbers that JSON can hold.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. For a subtree, every value describes that clone. For a
        sample (`Genealogy.ancestry` or `Genealogy.reduced`), the values on ancestry and contents
        describe the sampled living cells.
    since : float, optional
        Take rates, lifetimes and correlations from this time on. By default, from `midpoint`.
    columns : sequence of str
        Further columns or expressions, as in `Genealogy.evaluate`. Each gets its correlations, and
        the keys ``TEXT_mean`` and ``TEXT_sd`` for the living cells in which it is finite.

    Returns
    -------
    dict
        The statistics by name. The keys depend only on the model and `columns`. A value is None if
        the run cannot show it, or if the cells left out of the genealogy would bias it. So is a
        correlation from fewer than 10 pairs.

    Examples
    --------
    >>> from population import Population, stats
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> row = stats.overview(genealogy)
    >>> row["alive"], round(row["lifetime_mean"], 4)
    (200, 0.0022)
    """
    parts = sections(genealogy, since, columns)
    return {key: value for part in parts for key, value in part.values.items()}


def sections(
    genealogy: Genealogy, since: float | None = None, columns: Sequence[str] = ()
) -> Iterator[Section]:
    """The values of `overview`, in the groups that `protocell stats` prints."""
    start = (
        midpoint(genealogy) if since is None else checked_time(checked(genealogy), "since", since)
    )
    columns = checked_columns(genealogy, columns)
    yield _run(genealogy)
    yield _growth(genealogy, since, start)
    yield _lifetimes(genealogy, start)
    yield _ancestry(genealogy)
    yield _correlations(genealogy, start, columns)
    yield _contents(genealogy, columns)


def _json_number(value: float | np.number) -> Value:
    if isinstance(value, int | np.integer):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _none_if_biased(compute: Callable[[], float]) -> Value:
    try:
        return _json_number(compute())
    except selections.BiasError:
        return None


def _run(genealogy: Genealogy) -> Section:
    totals, sample = genealogy.provenance.totals, "every cell there has been"
    values: dict[str, Value] = {"generations": totals.generation, "cells": totals.born}
    values |= totals.fates
    if selections.within_subtree(genealogy):
        if selections.holds_clones(genealogy):
            sample = f"every cell{in_selection(genealogy)}"
            values = {"generations": int(genealogy["generation"].max()), "cells": len(genealogy)}
            values |= {fate: int(genealogy.has_fate(fate).sum()) for fate in FATES}
        else:
            sample, values = _why_unavailable(genealogy), dict.fromkeys(values)
    return Section("Run", sample, {"time": genealogy.time, **values})


def _growth(genealogy: Genealogy, since: float | None, start: float) -> Section:
    method = growth_method(genealogy)

    def rate(method: str) -> Value:
        if method == "totals" and since:
            return None
        return _none_if_biased(partial(growth_rate, genealogy, method, since=since))

    values = {
        "growth_rate": rate(method),
        "growth_rate_counted": None if follows_lines(genealogy) else rate("counted"),
        "growth_rate_euler_lotka": rate("euler-lotka"),
    }
    cells = f"the cells{in_selection(genealogy)}" if in_selection(genealogy) else "the run"
    span = "the whole run" if method == "totals" else f"{cells} from time {start:.6g} on"
    return Section("Growth", f"{span}; growth_rate by the method {method!r}", values)


def _lifetimes(genealogy: Genealogy, start: float) -> Section:
    keys = ("lifetime_mean", "lifetime_sd", "lifetime_median", "division_chance")
    if not selections.holds_clones(genealogy):
        return Section("Lifetimes", _why_unavailable(genealogy), dict.fromkeys(keys))
    lives = lifetimes(genealogy, since=start)
    sd = lives.sd if len(lives.completed) > 1 else math.nan  # one lifetime shows no spread
    values = map(_json_number, (lives.mean, sd, lives.quantile(0.5), lives.division_chance))
    sample = f"{lives.sample}; {counted(len(lives.completed), 'division')} seen"
    if len(lives.completed) and lives.unresolved >= 0.01:
        sample += f"; {lives.unresolved:.0%} of lives outlast those, so the mean is a lower bound"
    return Section("Lifetimes", sample, dict(zip(keys, values, strict=True)))


def _ancestry(genealogy: Genealogy) -> Section:
    coalescence, shape = coalescence_times(genealogy), balance(genealogy)
    founders = genealogy["founder"][genealogy.has_fate("alive")]
    sizes = np.bincount(founders, minlength=1)
    complete = selections.holds_living_of_clones(genealogy)
    values = {
        "founders_surviving": int(np.count_nonzero(sizes)) if complete else None,
        "largest_clone": int(sizes.max()) if complete else None,
        "common_ancestor_age": _json_number(coalescence.common_ancestor_age),
        "mean_pair_age": None
        if coalescence.unrelated_pairs
        else _json_number(coalescence.mean_pair_age),
        "sackin": int(shape.sackin.sum()) if len(founders) else None,
        "colless": int(shape.colless.sum()) if len(founders) else None,
        "selection_strength": _none_if_biased(
            lambda: fitness_landscape(genealogy).selection_strength
        ),
    }
    return Section("Ancestry", coalescence.sample, values)


def _correlations(genealogy: Genealogy, start: float, columns: Sequence[str]) -> Section:
    asked = {
        f"{column}_{relation.replace('-', '_')}_correlation": (column, relation)
        for column in (
            "lifetime",
            *(f"{name}_birth" for name in non_container_species(genealogy.model)),
            *columns,
        )
        for relation in RELATIONS
    }
    if not selections.holds_clones(genealogy):
        return Section("Correlations", _why_unavailable(genealogy), dict.fromkeys(asked))
    values, pairs = {}, {}
    for key, (column, relation) in asked.items():
        found = relatives(genealogy, column, relation, since=start)
        pairs[key] = len(found)
        values[key] = _json_number(found.correlation) if len(found) >= MINIMUM_PAIRS else None
    sample = (
        f"pairs born from time {start:.6g} on{in_selection(genealogy)}; for lifetimes"
        f"{' and other values at the end of a life' if columns else ''}, only "
        "those that divided and were born early enough for slow divisions to show; a correlation "
        f"needs at least {MINIMUM_PAIRS} pairs"
    )
    return Section("Correlations", sample, values, pairs)


def _contents(genealogy: Genealogy, columns: Sequence[str]) -> Section:
    living, values = genealogy.has_fate("alive"), {}

    def among_living(column: NDArray[Any], statistic: Callable[..., float]) -> Value:
        finite = column[living & np.isfinite(column)]
        return _json_number(statistic(finite)) if len(finite) else None

    def loss_count(name: str) -> int:
        return int(np.count_nonzero(loss_masks(genealogy, name)))

    for name in non_container_species(genealogy.model):
        values[f"{name}_birth_mean"] = among_living(genealogy[f"{name}_birth"], np.mean)
        values[f"{name}_carrier_share"] = among_living(carriers(genealogy, name, "end"), np.mean)
        values[f"{name}_losses"] = _none_if_biased(partial(loss_count, name))
    undefined = ""
    for text in (*(f"{name}_trait" for name in genealogy.model.traits), *columns):
        column = genealogy[text]
        values[f"{text}_mean"] = among_living(column, np.mean)
        values[f"{text}_sd"] = among_living(column, np.std)
        if missing := np.count_nonzero(~np.isfinite(column[living])):
            undefined += f"; {text} leaves out {missing:,} with no finite value"
    sample = (
        f"the {living.sum():,} living cells{in_selection(genealogy)}; losses from all{undefined}"
    )
    return Section("Contents", sample, values)


def _why_unavailable(genealogy: Genealogy) -> str:
    return f"none; a genealogy that holds only some cells ({genealogy.provenance.holds}) is biased"
