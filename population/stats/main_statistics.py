"""The main statistics of a run as plain data, for `protocell stats` and for tables of runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from population.genealogy import Genealogy, selections
from population.stats.ancestry import balance, coalescence_times
from population.stats.arguments import checked, checked_columns, checked_flag, checked_time
from population.stats.correlations import MINIMUM_PAIRS, RELATIONS, correlation, relatives
from population.stats.disturbances import (
    FAIR_LIVES,
    STEADY_GROWTH,
    added,
    changed,
    met,
    remarks,
    removed,
    up_to,
)
from population.stats.facts import (
    carriers,
    follows_lines,
    non_container_species,
    traits_set_from_outside,
)
from population.stats.fitness import fitness_landscape
from population.stats.growth import growth_method, growth_rate, midpoint
from population.stats.loss import loss_masks
from population.stats.result import in_selection
from population.stats.survival import lifetimes
from protocell.common.arrays import Ints
from protocell.common.messages import counted
from protocell.model.value import FrozenDict

Value = int | float | None
T = TypeVar("T")


class Section(NamedTuple):
    """A group of related statistics, and a description of the cells that they use.

    A value that cannot be estimated is None. `pairs` holds the number of pairs behind each
    correlation, under the same key as its value. `refusals` says why values would be biased.
    """

    title: str
    sample: str
    values: dict[str, Value]
    pairs: Mapping[str, int] = FrozenDict()
    refusals: Sequence[str] = ()


def overview(
    genealogy: Genealogy,
    *,
    since: float | None = None,
    columns: Sequence[str] = (),
    force: bool = False,
) -> dict[str, Value]:
    """Compute the main statistics of a run, as one flat row of numbers that JSON can hold.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. For a subtree, every value describes that clone. For a
        sample (`Genealogy.ancestry` or `Genealogy.reduced`), the values on ancestry and contents
        describe the sampled living cells. So they do for the result of `sample_tree`, in which the
        counts and the growth rate are those of the whole tree.
    since : float, optional
        Take rates, lifetimes and correlations from this time on. By default, from `midpoint`.
    columns : sequence of str
        Further columns or expressions, as in `Genealogy.evaluate`. Each gets its correlations, and
        the keys ``TEXT_mean`` and ``TEXT_sd`` for the living cells in which it is finite.
    force : bool
        Passed to `growth_rate`, `lifetimes`, `relatives` and `fitness_landscape`.

    Returns
    -------
    dict
        The statistics by name. The keys depend only on the model and `columns`. A value is None if
        the run cannot show it, or if its function raises `BiasError`, as it does for dropped cells
        or a medium that is running out. So is a correlation from fewer than 10 pairs.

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
    parts = sections(genealogy, since, columns, force)
    return {key: value for part in parts for key, value in part.values.items()}


def sections(
    genealogy: Genealogy,
    since: float | None = None,
    columns: Sequence[str] = (),
    force: bool = False,
    species: Sequence[str] | None = None,
) -> Iterator[Section]:
    """The values of `overview` for some species, in the groups that `protocell stats` prints."""
    start = (
        midpoint(genealogy) if since is None else checked_time(checked(genealogy), "since", since)
    )
    columns, force = checked_columns(genealogy, columns), checked_flag("force", force)
    species = non_container_species(genealogy.model) if species is None else species
    yield _run(genealogy)
    yield _growth(genealogy, since, start, force)
    yield _lifetimes(genealogy, start, force)
    yield _ancestry(genealogy, force)
    yield _correlations(genealogy, start, species, columns, force)
    yield _contents(genealogy, species, columns)
    if genealogy.model.dynamics.medium.counts:
        yield _medium(genealogy)


def _json_number(value: float | np.number) -> Value:
    if isinstance(value, int | np.integer):
        return int(value)
    return float(value) if math.isfinite(value) else None


def _unless_biased(compute: Callable[[], T], refusals: list[str]) -> T | None:
    """The result, or None if it is refused. The reason is then added to `refusals`, once."""
    try:
        return compute()
    except selections.BiasError as error:
        cause = str(error).partition(", because ")[2]
        if not any(known.endswith(cause) for known in refusals):
            refusals.append(str(error))
        return None


def _run(genealogy: Genealogy) -> Section:
    totals, sample = genealogy.provenance.totals, "every cell there has been"
    values: dict[str, Value] = {"generations": totals.generation, "cells": totals.born}
    values |= totals.fates
    if selections.within_subtree(genealogy):
        if selections.holds_clones(genealogy):
            sample = f"every cell{in_selection(genealogy)}"
            values = {"generations": int(genealogy["generation"].max()), "cells": len(genealogy)}
            values |= {fate: int(genealogy.has_fate(fate).sum()) for fate in totals.fates}
        else:
            sample, values = _why_unavailable(genealogy), dict.fromkeys(values)
    if genealogy.model.encounters:
        is_known = selections.holds_clones(genealogy)
        values["encounters"] = len(genealogy.provenance.script.meetings) if is_known else None
    sample += remarks(genealogy, [added, removed, changed])
    return Section("Run", sample, {"time": genealogy.time, **values})


def _growth(genealogy: Genealogy, since: float | None, start: float, force: bool) -> Section:
    method = growth_method(genealogy)
    refusals: list[str] = []

    def rate(method: str) -> Value:
        if method == "totals" and since:
            return None
        compute = partial(growth_rate, genealogy, method, since=since, force=force)
        return _unless_biased(lambda: _json_number(compute()), refusals)

    values = {
        "growth_rate": rate(method),
        "growth_rate_counted": None if follows_lines(genealogy) else rate("counted"),
        "growth_rate_euler_lotka": rate("euler-lotka"),
    }
    cells = f"the cells{in_selection(genealogy)}" if in_selection(genealogy) else "the run"
    cells = "the whole tree" if selections.counted_whole_tree(genealogy) else cells
    span = "the whole run" if method == "totals" else f"{cells} from time {start:.6g} on"
    sample = f"{span}; growth_rate by the method {method!r}"
    if force:
        sample += remarks(genealogy, STEADY_GROWTH, up_to(genealogy, start * (method != "totals")))
    return Section("Growth", sample, values, refusals=refusals)


def _lifetimes(genealogy: Genealogy, start: float, force: bool) -> Section:
    keys = ("lifetime_mean", "lifetime_sd", "lifetime_median", "division_chance")
    if not selections.holds_clones(genealogy):
        return Section("Lifetimes", _why_unavailable(genealogy), dict.fromkeys(keys))
    refusals: list[str] = []
    lives = _unless_biased(partial(lifetimes, genealogy, since=start, force=force), refusals)
    if lives is None:
        return Section("Lifetimes", "none", dict.fromkeys(keys), refusals=refusals)
    sd = lives.sd if len(lives.completed) > 1 else math.nan  # one lifetime shows no spread
    values = map(_json_number, (lives.mean, sd, lives.quantile(0.5), lives.division_chance))
    sample = f"{lives.sample}; {counted(len(lives.completed), 'division')} seen"
    if len(lives.completed) and lives.unresolved >= 0.01:
        sample += f"; {lives.unresolved:.0%} of lives outlast those, so the mean is a lower bound"
    return Section("Lifetimes", sample, dict(zip(keys, values, strict=True)))


def _ancestry(genealogy: Genealogy, force: bool) -> Section:
    refusals: list[str] = []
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
        "selection_strength": _unless_biased(
            lambda: _json_number(fitness_landscape(genealogy, force=force).selection_strength),
            refusals,
        ),
    }
    return Section("Ancestry", coalescence.sample, values, refusals=refusals)


def _correlations(
    genealogy: Genealogy, start: float, species: Sequence[str], columns: Sequence[str], force: bool
) -> Section:
    counts = dict.fromkeys(f"{name}_birth" for name in species)
    asked = {
        f"{column}_{relation.replace('-', '_')}_correlation": (column, relation)
        for column in ("lifetime", *counts, *columns)
        for relation in RELATIONS
    }
    if not selections.holds_clones(genealogy):
        return Section("Correlations", _why_unavailable(genealogy), dict.fromkeys(asked))
    values: dict[str, Value] = dict.fromkeys(asked)
    pairs: dict[str, int] = {}
    refusals: list[str] = []
    count_pairs: dict[str, Ints | None] = {}  # all counts at birth have the same pairs of rows
    for key, (column, relation) in asked.items():
        if column in counts and relation in count_pairs:
            if (rows := count_pairs[relation]) is None:
                continue
            pairs[key], value = len(rows), correlation(genealogy[column], rows, relation)
        else:
            compute = partial(relatives, genealogy, column, relation, since=start, force=force)
            found = _unless_biased(compute, refusals)
            if column in counts:
                count_pairs[relation] = None if found is None else genealogy.rows(found.cells)
            if found is None:
                continue
            pairs[key], value = len(found), found.correlation
        values[key] = _json_number(value) if pairs[key] >= MINIMUM_PAIRS else None
    sample = (
        f"pairs born from time {start:.6g} on{in_selection(genealogy)}; for lifetimes"
        f"{' and other values at the end of a life' if columns else ''}, only "
        "those that divided and were born early enough for slow divisions to show; a correlation "
        f"needs at least {MINIMUM_PAIRS} pairs"
    )
    sample += remarks(genealogy, [*FAIR_LIVES, met], up_to(genealogy, start)) if pairs else ""
    return Section("Correlations", sample, values, pairs, refusals)


def _contents(genealogy: Genealogy, species: Sequence[str], columns: Sequence[str]) -> Section:
    living, values = genealogy.has_fate("alive"), {}
    refusals: list[str] = []

    def among_living(column: NDArray[Any], statistic: Callable[..., float]) -> Value:
        finite = column[living & np.isfinite(column)]
        return _json_number(statistic(finite)) if len(finite) else None

    def loss_count(name: str) -> int:
        return int(np.count_nonzero(loss_masks(genealogy, name)))

    for name in species:
        values[f"{name}_birth_mean"] = among_living(genealogy[f"{name}_birth"], np.mean)
        values[f"{name}_carrier_share"] = among_living(carriers(genealogy, name, "end"), np.mean)
        values[f"{name}_losses"] = _unless_biased(partial(loss_count, name), refusals)
    present = {f"{name}_trait": name for name in traits_set_from_outside(genealogy)}
    undefined = "".join(f"; {text} as it is now, and not at birth" for text in present)
    for text in (*(f"{name}_trait" for name in genealogy.model.traits), *columns):
        column = genealogy[f"{present[text]}_end" if text in present else text]
        values[f"{text}_mean"] = among_living(column, np.mean)
        values[f"{text}_sd"] = among_living(column, np.std)
        if missing := np.count_nonzero(~np.isfinite(column[living])):
            undefined += f"; {text} leaves out {missing:,} with no finite value"
    sample = (
        f"the {living.sum():,} living cells{in_selection(genealogy)}; losses from all{undefined}"
    )
    return Section("Contents", sample, values, refusals=refusals)


def _medium(genealogy: Genealogy) -> Section:
    counts = zip(genealogy.model.dynamics.medium.counts, genealogy.provenance.medium, strict=True)
    values: dict[str, Value] = {f"{name}_in_medium": int(count) for name, count in counts}
    return Section("Medium", "the counts in the whole vessel at the snapshot", values)


def _why_unavailable(genealogy: Genealogy) -> str:
    return f"none; a genealogy that holds only some cells ({genealogy.provenance.holds}) is biased"
