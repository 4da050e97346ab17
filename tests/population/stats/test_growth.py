import math
import subprocess
import sys

import numpy as np
import pytest

from population import Chemostat, Free, Moran, Transfer, Turbidostat, stats
from population.stats.sizes import Headcount
from protocell import InputError
from tests.lineages import COMPLETE, grown, run, timer, yule
from tests.support import assert_mean, small_cell

pytestmark = pytest.mark.validation

CAPPED = [
    Moran(400),
    Turbidostat(600),
    Chemostat(600),
    Transfer(0.002, bottleneck=200),
    Transfer(0.002, fraction=0.3),
]


@pytest.mark.parametrize("regime", [Free(), *CAPPED], ids=repr)
def test_the_growth_rate_is_g(regime):
    founders, until = (5, 0.012) if regime == Free() else (300, 0.025)
    runs = [grown(small_cell(), founders, seed=s, regime=regime, until=until) for s in range(20)]
    assert_mean([stats.growth_rate(genealogy) for genealogy in runs], 600)
    assert_mean([stats.growth_rate(genealogy, "euler-lotka") for genealogy in runs], 600)


def test_the_totals_give_a_pruned_run_its_growth_rate():
    runs = [
        grown(yule(2, 0.5), 500, seed=seed, regime=Turbidostat(1000), ancestors_only=True, until=9)
        for seed in range(20)
    ]
    assert stats.growth_method(runs[0]) == "totals"
    assert_mean([stats.growth_rate(genealogy) for genealogy in runs], 1.5)


@pytest.mark.parametrize("method", ["counted", "euler-lotka", "totals"])
@pytest.mark.parametrize(("death", "founders"), [(0.4, 300), (1.3, 3000)])
def test_the_growth_rate_is_net_of_deaths(method, death, founders):
    runs = [grown(yule(1, death), founders, seed=seed, until=5) for seed in range(20)]
    assert_mean([stats.growth_rate(genealogy, method) for genealogy in runs], 1 - death)


def test_the_counted_rate_is_net_of_washout():
    runs = [grown(yule(), 500, seed=s, regime=Chemostat(0.7), until=5) for s in range(20)]
    assert_mean([stats.growth_rate(genealogy, "counted") for genealogy in runs], 0.3)


@pytest.mark.parametrize("pruned", [False, True])
def test_single_lines_give_the_growth_rate(pruned):
    runs = [
        grown(yule(1, 0.1), 1000, seed=seed, regime="line", ancestors_only=pruned, until=20)
        for seed in range(20)
    ]
    assert_mean([stats.growth_rate(genealogy) for genealogy in runs], 0.9)


@pytest.mark.parametrize("stop", [{"until": 7.01}, {"until": 7.99}, {"max_cells": 256}])
@pytest.mark.parametrize("method", ["auto", "euler-lotka"])
def test_the_phase_of_synchronous_divisions_does_not_matter(stop, method):
    rate = stats.growth_rate(grown(timer(), **stop), method)
    assert rate == pytest.approx(math.log(2), rel=1e-4)


def test_the_founders_long_first_cycle_is_left_out():
    # The replicators multiply at exactly 600, and so do the cells once each has its usual share.
    # This founder has a sixth of that share, which delays its first division.
    runs = [grown(small_cell(X=10), seed=seed, max_cells=4096) for seed in range(20)]
    assert_mean([stats.growth_rate(genealogy) for genealogy in runs], 600)
    with pytest.raises(AssertionError):
        assert_mean([stats.growth_rate(genealogy, "totals") for genealogy in runs], 600)


@pytest.mark.parametrize("regime", [Free(), Chemostat(0.2), Moran(4000)], ids=repr)
def test_a_subtree_has_its_own_growth_rate(regime):
    founders = [{"b": 1}, {"b": 2}]
    runs = [grown(yule(), founders, seed=seed, regime=regime, until=5) for seed in range(20)]
    for founder, hazard in enumerate((1, 2)):
        rates = np.array([stats.growth_rate(genealogy.subtree(founder)) for genealogy in runs])
        assert_mean(rates[np.isfinite(rates)], hazard)
    assert stats.growth_rate(runs[0].subtree(0), "totals") == stats.growth_rate(runs[0], "totals")


@pytest.mark.parametrize("kind", [kind for kind in COMPLETE if kind != "line"])
def test_cuts_found_from_the_rows_are_those_counted_in_the_run(kind):
    genealogy = run(kind)
    (found,) = Headcount(genealogy).log_dilution(np.array([genealogy.time]))
    assert found == pytest.approx(genealogy.provenance.totals.log_dilution)


@pytest.mark.parametrize("kind", ["not run", "dead founder", "no rows"])
def test_a_run_that_shows_no_rate_gives_nan(kind):
    assert math.isnan(stats.growth_rate(run(kind)))


def test_a_sample_of_single_lines_gives_nan():
    assert math.isnan(stats.growth_rate(run("line").reduced([40, 41])))


@pytest.mark.parametrize(
    ("regime", "founders"), [(Transfer(0.009, fraction=1e-9), 10), (Chemostat(900), 30)], ids=repr
)
def test_a_population_that_was_washed_out_still_shows_its_rate(regime, founders):
    runs = [grown(small_cell(), founders, seed=s, regime=regime, until=10) for s in range(20)]
    assert {genealogy.provenance.stop_reason for genealogy in runs} == {"extinction"}
    assert_mean([stats.growth_rate(genealogy) for genealogy in runs], 600)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("free", {"method": "euler"}, "Did you mean 'euler-lotka'"),
        ("free", {"since": 1}, "the run ends at"),
        ("line", {"method": "corrected"}, "no size to correct"),
        ("ancestors", {"method": "euler-lotka"}, "keeping all cells"),
        ("ancestors", {"since": 0.001}, "cover the whole run"),
        ("subtree", {"method": "corrected"}, "that it was taken from"),
    ],
)
def test_an_unfit_method_is_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        stats.growth_rate(run(kind), **options)


def test_the_main_statistics_need_neither_scipy_nor_a_compiler(tmp_path):
    run("moran").save(tmp_path / "cells.parquet")
    script = (
        "import sys, population, numba.core.event as events\n"
        "genealogy, before = population.Genealogy.load(sys.argv[1]), set(sys.modules)\n"
        "with events.install_recorder('numba:compiler_lock') as compiled:\n"
        "    from population import stats\n"
        "    stats.overview(genealogy)\n"
        "print([m for m in set(sys.modules) - before if 'scipy' in m], compiled.buffer)"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.stdout == "[] []\n", done.stderr
