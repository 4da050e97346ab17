"""For each public statistic, query and plot: how to ask for it, and the value to expect."""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from matplotlib.figure import Figure

from population import plots, stats
from population.genealogy.selections import BiasError
from population.stats.main_statistics import sections
from protocell import ProtocellWarning
from tests.population.plots.drawn import artists, footnote
from tests.population.plots.test_other_plots import widths
from tests.population.stats.plain import Case, age, alive, division_ages, ids, is_added


# The selections on which a check must give an answer. On the others it may refuse.
def always(case):
    return True


def clones(case):
    return case.steps in ([], ["subtree"])


def living(case):
    return case.steps in ([], ["survivors"])


def unbroken(case):
    return "reduced" not in case.steps


class Check(NamedTuple):
    """`ask` takes the selection and its case, and `expect` the case alone."""

    ask: Callable
    expect: Callable
    answers: Callable = always


def times(case):
    return np.linspace(case.start["birth_time"], case.time, 6)[1:].tolist()


def mean(values):
    return np.mean(values) if len(values) else math.nan


def growth_method(case):
    if case.regime == "line":
        return "euler-lotka"
    if "subtree" in case.steps:
        has_removals = any(row["fate"] == "removed" for row in case.cells.values())
        return "euler-lotka" if has_removals else "counted"
    return "totals" if case.steps else "corrected"


def growth_rate(case):
    generations = [row["generation"] for row in case.clone]
    is_fair = case.regime != "line" or clones(case) or living(case)
    if not is_fair or max(generations) - min(generations) < 2:
        return math.nan
    return case.growth_rate(growth_method(case))


def mean_lifetime(case):
    masses = division_ages(case.clone, 0)
    divided = any(row["fate"] == "divided" and not is_added(row) for row in case.clone)
    return np.average(list(masses), weights=list(masses.values())) if divided else math.nan


def losses(case):
    clone, found = set(ids(case.clone)), []
    for row in case.clone:
        if row["parent"] in clone and case.cells[row["parent"]]["X1_end"] and not row["X1_birth"]:
            found.append((row["birth_time"], row["id"]))
        actions = case.whole.provenance.setup.actions
        if (actions.changed or case.whole.model.encounters) and not row["X1_end"]:
            life = case.whole.replay(row["id"])  # only these can take the replicator from a cell
            if held := np.flatnonzero(life["X1"]).tolist():
                found.append((life.time[held[-1] + 1], row["id"]))
    return [cell for _, cell in sorted(found)]


def weights(case, time):
    """The forward weights of the whole run's living cells, and their numbers of divisions."""
    divisions = np.array([row["generation"] for row in alive(case.cells.values(), time)])
    return 0.5 ** (divisions * (case.regime != "line")) / len(case.founders), divisions


def landscape_rate(case):
    forward, divisions = weights(case, case.time)
    return math.log(forward @ 2.0**divisions / forward.sum()) / case.time


def outcome(case, ours, theirs):
    """Whether only the first, only the second, or both are found among the run's living cells."""
    a, b = (any(map(test, alive(case.cells.values(), case.time))) for test in (ours, theirs))
    return [a and not b, b and not a, a and b]


def tally(chance):
    return [chance.hits, chance.misses, chance.undecided]


def pair_ages(case):
    met = case.meetings(case.living)
    return sorted(case.time - case.cells[cell]["end_time"] for cell in met.elements())


def sackin(case):
    forks = set(case.meetings(case.living))
    return sum(len(forks & set(case.lines[cell])) for cell in case.living)


def lineages(genealogy, case):
    curve = stats.lineages_through_time(genealogy)
    if not len(genealogy):
        return [case.start["birth_time"], *curve.count[[0] * 5]]
    return [curve.time[0], *curve.count[np.searchsorted(curve.time, times(case), "right") - 1]]


def correlation(case, relation):
    pairs = case.pairs(relation)
    if len(pairs) < 10:
        return None
    pairs += [pair[::-1] for pair in pairs if relation != "mother-daughter"]
    values = np.array([[case.cells[cell]["X1_birth"] for cell in pair] for pair in pairs])
    return np.corrcoef(values.T)[0, 1] if np.ptp(values, axis=0).all() else None


def unless_none(value):
    if value is None:
        raise BiasError("left blank")
    return value


@cache
def overview(genealogy):
    return stats.overview(genealogy, since=0)


@cache
def parts(genealogy):
    return list(sections(genealogy, since=0))


def in_overview(key, expect, answers=always):
    def ask(genealogy, case):
        value = overview(genealogy)[key]
        is_refused = any(
            part.refusals and key in part.values.keys() - part.pairs for part in parts(genealogy)
        )
        is_blank = value is None and answers(case) and not is_refused
        return math.nan if is_blank else unless_none(value)

    return Check(ask, lambda c: math.nan if expect(c) is None else expect(c), answers)


def has_totals(case):
    return clones(case) or "subtree" not in case.steps


def founders_of_the_living(case):
    return Counter(row["founder"] for row in alive(case.clone, case.time))


# The first word of a key is the public name that it covers.
STATISTICS = {
    "population_size": Check(
        lambda g, c: stats.population_size(g, times(c)).count,
        lambda c: [len(alive(c.clone, time)) for time in times(c)],
        clones,
    ),
    "clone_sizes": Check(
        lambda g, c: stats.clone_sizes(g, times(c), since=times(c)[0]).size[:, 2],
        lambda c: c.clone_sizes(times(c)[0], times(c)[2], with_added=True),
        clones,
    ),
    "clone_sizes at the end": Check(
        lambda g, c: sorted(filter(None, stats.clone_sizes(g, c.time).size[:, 0])),
        lambda c: sorted(founders_of_the_living(c).values()),
        living,
    ),
    "population_mean": Check(
        lambda g, c: stats.population_mean(g, "X1_birth", times(c)).mean,
        lambda c: [mean([row["X1_birth"] for row in alive(c.clone, t)]) for t in times(c)],
        clones,
    ),
    "population_mean at the end": Check(
        lambda g, c: stats.population_mean(g, "X1_birth", c.time).mean[0],
        lambda c: mean([row["X1_birth"] for row in alive(c.clone, c.time)]),
        living,
    ),
    "offspring_numbers": Check(
        lambda g, c: stats.offspring_numbers(g, times(c)[0]).number,
        lambda c: c.clone_sizes(times(c)[0], c.time),
        clones,
    ),
    "lineages_through_time": Check(
        lineages, lambda c: [c.start["birth_time"], *map(c.lineages, times(c))]
    ),
    "coalescence_times": Check(
        lambda g, c: np.repeat((found := stats.coalescence_times(g)).age, found.pairs), pair_ages
    ),
    "balance": Check(lambda g, c: stats.balance(g).sackin.sum(), sackin),
    "losses": Check(lambda g, c: stats.losses(g, "X1").cell, losses, clones),
    "lifetimes": Check(lambda g, c: stats.lifetimes(g).mean, mean_lifetime, clones),
    **{
        f"relatives {relation}": Check(
            lambda g, c, r=relation: sorted(
                map(sorted, stats.relatives(g, "X1_birth", r).cells.tolist())
            ),
            lambda c, r=relation: c.pairs(r),
            clones,
        )
        for relation in ("mother-daughter", "sister", "cousin")
    },
    "growth_method": Check(lambda g, c: stats.growth_method(g), growth_method),
    "growth_rate": Check(lambda g, c: stats.growth_rate(g), growth_rate, has_totals),
    "growth_rate from the totals": Check(
        lambda g, c: c.regime == "line" or stats.growth_rate(g, "totals"),
        lambda c: c.regime == "line" or c.growth_rate("totals"),
    ),
    "midpoint": Check(lambda g, c: stats.midpoint(g), lambda c: c.midpoint(c.kept)),
    "lineage_weights": Check(
        lambda g, c: np.exp(stats.lineage_weights(g).log_forward),
        lambda c: weights(c, c.time)[0],
        living,
    ),
    "lineage_weights earlier": Check(
        lambda g, c: np.exp(stats.lineage_weights(g, c.time / 2).log_forward),
        lambda c: weights(c, c.time / 2)[0],
        lambda c: not c.steps,
    ),
    "fitness_landscape": Check(
        lambda g, c: stats.fitness_landscape(g).growth_rate, landscape_rate, living
    ),
    "line_means": Check(
        lambda g, c: stats.line_means(g, "X1_birth"),
        lambda c: [mean([c.cells[a]["X1_birth"] for a in c.lines[cell]]) for cell in c.living],
        lambda c: unbroken(c) and "subtree" not in c.steps,
    ),
    "extinction": Check(
        lambda g, c: stats.extinction(g).hits, lambda c: int(not alive(c.clone, c.time)), has_totals
    ),
    "fixation": Check(
        lambda g, c: tally(stats.fixation(g, [0, 1])),
        lambda c: outcome(c, lambda row: row["founder"] < 2, lambda row: row["founder"] >= 2),
        living,
    ),
    "takeover": Check(
        lambda g, c: tally(stats.takeover(g, "X1")),
        lambda c: outcome(c, lambda row: row["X1_end"], lambda row: row["X2_end"]),
        living,
    ),
    "overview cells": in_overview("cells", lambda c: len(c.clone), has_totals),
    "overview alive": in_overview("alive", lambda c: len(alive(c.clone, c.time)), has_totals),
    "overview founders": in_overview(
        "founders_surviving", lambda c: len(founders_of_the_living(c)), living
    ),
    "overview largest clone": in_overview(
        "largest_clone", lambda c: max(founders_of_the_living(c).values(), default=0), living
    ),
    "overview lifetime": in_overview("lifetime_mean", mean_lifetime, clones),
    "overview losses": in_overview("X1_losses", lambda c: len(losses(c)), clones),
    "overview sisters": in_overview(
        "X1_birth_sister_correlation", lambda c: correlation(c, "sister"), clones
    ),
}


def some(case):
    return ids(case.kept)[:: max(len(case.kept) // 6, 1)]


def sisters(case):
    families = {}
    for row in case.kept:
        families.setdefault(row["parent"], []).append(row["id"])
    return [pair for mother, pair in families.items() if mother >= 0 and len(pair) == 2]


def for_some(name, expect, read=list, answers=always):
    return Check(
        lambda g, c: [read(getattr(g, name)(cell)) for cell in some(c)],
        lambda c: [expect(c, cell) for cell in some(c)],
        answers,
    )


def census(case, time):
    whole = case.whole.counts_at(time)  # other tests compare this with a run that stopped then
    return whole["X1"][np.isin(whole.cells, ids(case.clone))]


def parents(case):
    return {cell: above for cell, (above, _, _) in case.branches().items() if above is not None}


def records(table):
    return [repr(row) for row in table.to_pylist()]  # as text, since NaN differs from itself


def meetings(case, holds=any):
    kept, rows = set(ids(case.kept)), case.whole.encounters.to_pylist()
    return [row for row in rows if holds(row[side] in kept for side in ("cell", "other"))]


def sorted_out(rows):
    return [row["id"] for row in rows if row["cause"] == "sorted out"]


def has_sorted(case):
    return bool(sorted_out(case.cells.values()))


QUERIES = {
    "medium": Check(lambda g, c: records(g.medium), lambda c: records(c.whole.medium)),
    "changes": Check(
        lambda g, c: records(g.changes),
        lambda c: [repr(row) for row in c.whole.changes.to_pylist() if row["cell"] in ids(c.kept)],
    ),
    "encounters": Check(lambda g, c: g.encounters.to_pylist(), meetings),
    "network": Check(
        lambda g, c: sorted(g.network.edges(data="kind")),
        lambda c: sorted(
            [(above, cell, "division") for cell, above in parents(c).items()]
            + [(row["cell"], row["other"], "encounter") for row in meetings(c, all)]
        ),
    ),
    "removed_by_user": Check(
        lambda g, c: g["id"][g.removed_by_user()], lambda c: sorted_out(c.kept)
    ),
    "removed_as": Check(
        lambda g, c: g.removed_as("sorted out") if has_sorted(c) else [],
        lambda c: sorted_out(c.clone if clones(c) else c.cells.values()),
        clones,
    ),
    "ancestors": for_some("ancestors", Case.held_ancestors),
    "descendants": for_some(
        "descendants", lambda c, cell: [d for d in ids(c.kept) if cell in c.lines[d][:-1]]
    ),
    "daughters": for_some(
        "daughters", lambda c, cell: [d for d, above in parents(c).items() if above == cell]
    ),
    "sister": for_some(
        "sister",
        lambda c, cell: next((sum(pair) - cell for pair in sisters(c) if cell in pair), None),
        read=lambda found: found,
    ),
    "sisters": Check(lambda g, c: g.sisters().tolist(), sisters),
    "common_ancestor": Check(
        lambda g, c: [g.common_ancestor(a, b) for a in some(c) for b in some(c)],
        lambda c: [c.meeting(a, b) for a in some(c) for b in some(c)],
    ),
    "alive_at": Check(
        lambda g, c: g.alive_at(times(c)[2]), lambda c: ids(alive(c.kept, times(c)[2]))
    ),
    "counts_at": Check(
        lambda g, c: g.counts_at(times(c)[2])["X1"], lambda c: census(c, times(c)[2]), clones
    ),
    "counts_at the end": Check(
        lambda g, c: g.counts_at(c.time)["X1"],
        lambda c: [row["X1_end"] for row in alive(c.clone, c.time)],
        lambda c: set(c.steps) <= {"subtree", "survivors"},
    ),
    "sample": Check(lambda g, c: g.sample(len(c.living), seed=1), lambda c: c.living),
    "rows": Check(lambda g, c: g.rows(ids(c.kept)), lambda c: list(range(len(c.kept)))),
    "evaluate": Check(
        lambda g, c: g.evaluate("X1 + age"), lambda c: [row["X1_end"] + age(row) for row in c.kept]
    ),
    "has_fate": Check(lambda g, c: g["id"][g.has_fate("alive")], lambda c: c.living),
    "tree": Check(lambda g, c: {cell: above for above, cell in g.tree.edges}, parents),
    "mother_rows": Check(
        lambda g, c: [g["id"][row] for row in g.mother_rows if row >= 0],
        lambda c: list(parents(c).values()),
    ),
    "branch_start": Check(
        lambda g, c: g.branch_start, lambda c: [start for _, start, _ in c.branches().values()]
    ),
    "cell": for_some("cell", lambda c, cell: c.cells[cell]["X1_end"], lambda x: x.counts["X1"]),
    "replay": for_some("replay", lambda c, cell: age(c.cells[cell]), lambda x: np.ptp(x.time)),
    "replay_line": for_some(
        "replay_line",
        lambda c, cell: [c.root_time(c.cells[cell]), c.cells[cell]["end_time"]],
        lambda path: [path.time[0], path.time[-1]],
        unbroken,
    ),
}
SELECTING = {"subtree", "survivors", "ancestry", "reduced"}  # `make_case` takes these
NO_QUERIES = {"load", "save", "model", "time", "export", "plot"}


def drawn(plot, genealogy, **options):
    """The Axes of a plot. One of a selection must name it."""
    ax = plot(genealogy, ax=Figure().add_subplot(), **options)
    if len(genealogy) and genealogy.provenance.holds not in ("all", "ancestors"):
        assert re.search(r"in the selection|of the run's", footnote(ax))
    return ax


def steps_at(line, case):
    time, count = line.get_xydata().T
    return count[np.searchsorted(time, times(case), "right") - 1]


def strokes(genealogy, case):
    found = artists(drawn(plots.family_tree, genealogy), "branches")
    return sorted([s[0, 0], s[-1, 0]] for lines in found for s in lines.get_segments())


def replay_span(plot):
    def ask(genealogy, case):
        axes = (drawn(plot, genealogy, cell=cell, ode="none") for cell in ids(case.kept)[-1:])
        return [artists(ax, "count X1")[0].get_xdata()[[0, -1]].tolist() for ax in axes]

    return ask


def muller_sizes(genealogy, case):
    ax = drawn(plots.muller_plot, genealogy, by="type", relative=False)
    return sum(band.get(case.time, 0) for band in widths(ax))


def sample_size(plot, **options):
    def ask(genealogy, case):
        words = footnote(drawn(plot, genealogy, since=0, **options))
        return int(re.search(r"\d+", words)[0])

    return ask


def mean_of_living(genealogy, case):
    ax = drawn(plots.distribution_plot, genealogy, column="X1")
    return [line.get_xdata()[0] for line in artists(ax, "mean")]


def plain_mean_of_living(case):
    counts = [row["X1_end"] for row in case.kept if row["fate"] == "alive"]
    return [sum(counts) / len(counts)] if counts else []


PLOTS = {
    "distribution_plot": Check(mean_of_living, plain_mean_of_living),
    "family_tree": Check(
        strokes, lambda c: sorted([start, end] for _, start, end in c.branches().values())
    ),
    "muller_plot": Check(muller_sizes, lambda c: len(alive(c.clone, c.time)), clones),
    "size_plot": Check(
        lambda g, c: steps_at(drawn(plots.size_plot, g).lines[0], c),
        STATISTICS["population_size"].expect,
        clones,
    ),
    "lineages_plot": Check(
        lambda g, c: steps_at(drawn(plots.lineages_plot, g).lines[-1], c),
        lambda c: list(map(c.lineages, times(c))),
    ),
    "life_plot": Check(
        replay_span(plots.life_plot),
        lambda c: [[row["birth_time"], row["end_time"]] for row in c.kept[-1:]],
    ),
    "line_plot": Check(
        replay_span(plots.line_plot),
        lambda c: [[c.start["birth_time"], row["end_time"]] for row in c.kept[-1:]],
        unbroken,
    ),
    "lifetimes_plot": Check(sample_size(plots.lifetimes_plot), lambda c: len(c.clone), clones),
    "relatives_plot": Check(
        sample_size(plots.relatives_plot, column="X1_birth", relation="sister"),
        lambda c: len(c.pairs("sister")),
        clones,
    ),
}


def assert_right_or_refused(checks, case, biased=()):
    """The checks of the `biased` names must refuse on a whole run, and may on a selection."""
    for name, check in checks.items():
        try:
            found = check.ask(case.genealogy, case)
        except (BiasError, ProtocellWarning):
            assert name in biased or not check.answers(case), f"{name} refused"
            continue
        assert case.steps or name not in biased, f"{name} did not refuse"
        found, expected = (
            value.tolist() if isinstance(value, np.ndarray) else value
            for value in (found, check.expect(case))
        )
        if found != expected:
            assert np.array(found) == pytest.approx(np.array(expected), nan_ok=True), name
