"""Statistics in a shared medium: right where it is steady, and refused where it is not."""

import json
import math
import re
from functools import cache

import numpy as np
import pytest

from population import BiasError, Chemostat, Transfer, Turbidostat, stats
from population.report.tables import provenance_tables
from population.stats.steadiness import Series
from population.stats.summary import describe, summarize
from protocell import InputError, Medium, Reaction
from tests.interacting import monod
from tests.lineages import grown, yule
from tests.support import assert_chance, assert_mean

TIME = np.linspace(0, 10, 1001)
ASSUME_STEADY_GROWTH = [
    *(
        lambda g, method=method, **options: stats.growth_rate(g, method, **options)
        for method in ("auto", "counted", "euler-lotka", "totals")
    ),
    lambda g, **options: stats.lifetimes(g, **options).mean,
    lambda g, **options: stats.relatives(g, **options).correlation,
    lambda g, **options: len(stats.relatives(g, "F_birth", **options)),
]


@cache
def batch():
    return grown(monod(), 5, until=40)


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        (1e6 - 5e3 * TIME, None),
        (1e6 - 2e4 * TIME, "fell"),
        (1e6 + 2e4 * TIME, "rose"),
        (1e6 - 4e5 * (TIME % 1), None),  # a turbidostat
        (1e6 * (TIME % 1 < 0.95), "swung"),  # short famines
        (1e3 * (np.arange(1001) % 400 == 399), "swung"),  # short feasts
        (np.random.default_rng(1).poisson(2, 1001), None),
        (np.maximum(20 - 4 * TIME, 0), "fell"),
    ],
)
def test_the_rule(counts, verdict):
    words = Series("S", TIME, counts).unsteadiness(0, 10)
    assert (words and words.split()[1]) == verdict


def test_the_rule_weighs_counts_by_their_times_and_reads_only_its_span():
    series = Series("S", np.array([0, 1, 4, 5.0]), np.array([0, 1000, 2000, 0]))
    assert series.mean(2, 5) == pytest.approx(4000 / 3)
    assert series.unsteadiness(1, 4) is None


@pytest.mark.parametrize("statistic", ASSUME_STEADY_GROWTH)
def test_starvation_is_refused_unless_forced(statistic):
    serial = grown(monod(), 10, regime=Transfer(10, fraction=0.1), until=60)
    for genealogy in (batch(), serial):
        with pytest.raises(BiasError, match=r"not steady.*the medium's S.*force=True"):
            statistic(genealogy)
        assert math.isfinite(statistic(genealogy, force=True))
    with pytest.raises(InputError, match="True or False"):
        statistic(batch(), force="no")


def test_a_forced_result_says_what_it_overlooked():
    assert "not steady" in stats.lifetimes(batch(), force=True).sample
    assert "not steady" in stats.relatives(batch(), force=True).sample


def test_a_chemostat_grows_at_its_washout_rate():
    runs = [grown(monod(), 100, regime=Chemostat(0.5), until=60, seed=s) for s in range(10)]
    for method in ("auto", "euler-lotka"):
        assert_mean([stats.growth_rate(run, method) for run in runs], 0.5)
    medians = [stats.lifetimes(run, since=30).quantile(0.5) for run in runs]
    assert_mean(medians, math.log(2) / 0.5)

    with pytest.raises(BiasError, match="Give since=") as refusal:
        stats.lifetimes(runs[0])
    since = float(re.search(r"since=(\S+),", str(refusal.value))[1])
    assert 0 < since < 30
    assert "steady" not in stats.lifetimes(runs[0], since=since).sample
    with pytest.raises(BiasError, match="all clones depend on one count"):
        stats.extinction(runs[0], per_founder=True)


@pytest.mark.validation
def test_the_totals_of_a_chemostat_need_a_steady_start():
    def rate(model, founders, seed=1):
        options = {"regime": Chemostat(0.5), "ancestors_only": True, "until": 20, "seed": seed}
        return stats.growth_rate(grown(model, founders, **options))

    with pytest.raises(BiasError, match="keep all cells"):
        rate(monod(), 100)
    settled = monod().replace(medium=Medium(species={"S": 200}, feed={"S": 1000}))
    assert_mean([rate(settled, 800, seed) for seed in range(10)], 0.5)


@pytest.mark.validation
def test_a_turbidostat_grows_at_the_mean_rate_that_its_medium_allows():
    errors = []
    for seed in range(10):
        run = grown(monod(), 400, regime=Turbidostat(500), until=30, seed=seed)
        time, food = (run.medium[name].to_numpy() for name in ("time", "S"))
        food = food[np.searchsorted(time, np.linspace(10, 30, 2000), "right") - 1]
        errors.append(stats.growth_rate(run, since=10) - np.mean(food / (200 + food)))
    assert_mean(errors, 0)


def test_a_huge_vessel_is_steady_and_keeps_clones_independent():
    runs = [grown(monod(2e8, 1e9), 100, until=4, seed=seed) for seed in range(10)]
    assert_mean([stats.growth_rate(run) for run in runs], 5 / 6)
    assert stats.extinction(runs, per_founder=True).misses == 1000
    assert stats.overview(runs[0])["lifetime_mean"] > 0


@pytest.mark.validation
def test_waste_that_no_cell_reads_is_ignored():
    model = monod().replace(
        medium=Medium(species={"S": 10**9, "W": 0}),
        derived={"idle": "2 * W"},
        reactions=[
            Reaction("S -> F + W", propensity="S / (K + S)"),
            Reaction("W ->", rate=0.01, site="medium"),
        ],
        death={"hazard": 0.5},
    )
    run = grown(model, 2000, until=4)
    assert run.medium["W"][-1].as_py() > 10_000
    assert math.isfinite(stats.growth_rate(run))
    lost = stats.extinction(run, per_founder=True)
    assert_chance(np.arange(2000) < lost.hits, (math.exp(2) - 1) / (2 * math.exp(2) - 1))
    with pytest.raises(BiasError, match="the medium's W rose"):
        stats.growth_rate(grown(model.replace(death={"hazard": "W / 1e5"}), 2000, until=4))


@pytest.mark.validation
def test_crowding_must_be_steady_too():
    model = yule().replace(death={"hazard": "cells / 500"})
    with pytest.raises(BiasError, match=r"the number of cells.* rose"):
        stats.growth_rate(grown(model, 5, until=6))
    runs = [grown(model, 500, until=20, seed=seed) for seed in range(10)]
    assert_mean([stats.growth_rate(run) for run in runs], 0)
    assert_mean([stats.lifetimes(run).division_chance for run in runs], 0.5)


def test_summaries_give_the_medium_and_the_reason(cli, tmp_path):
    summary = summarize(batch())
    assert (summary["medium"], summary["growth_rate"]) == ({"S": {"start": 1000, "end": 0}}, None)
    for text in (" ".join(describe(summary).split()), batch()._repr_html_()):
        assert "S from 1,000 to 0" in text
        assert "conditions were not steady" in text
    assert "<td>S</td><td>1000</td><td>0</td>" in provenance_tables(batch().provenance)

    batch().save(tmp_path)
    assert "conditions were not steady" in " ".join(cli("stats", tmp_path).out.split())
    row, forced = (json.loads(cli("stats", tmp_path, "--json", *f).out) for f in ([], ["--force"]))
    assert set(row["samples"]["refusals"]) == {"growth", "lifetimes", "correlations"}
    assert (row["growth_rate"], row["lifetime_mean"]) == (None, None)
    assert (row["alive"], row["S_in_medium"]) == (1005, 0)
    assert forced["growth_rate"] == stats.growth_rate(batch(), force=True)
    assert "not steady" in forced["samples"]["growth"]
