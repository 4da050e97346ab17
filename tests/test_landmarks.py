"""Small versions of well-known studies, each a model file in examples/, against exact values."""

import math

import numpy as np
import pytest
from scipy.stats import gamma, poisson

from population import Moran, Population, stats
from population.paper import follow_lines
from protocell import timecourse
from tests.branching import corrector_growth_rate, package_growth
from tests.lives import first_daughters
from tests.support import assert_chance, assert_mean, assert_variance, example


def growth_rates(model, cells, until):
    """One for each of 20 runs, since the cells within a run are related."""
    runs = (Population(model, cells, seed=seed, regime=Moran(cells)) for seed in range(20))
    return [stats.growth_rate(run.run(until=until).genealogy) for run in runs]


@pytest.mark.validation
@pytest.mark.parametrize(("size", "rate"), [(6, 0.35889), (12, 0.64167), (20, 0.74259)])
def test_the_growth_rate_of_the_stochastic_corrector(size, rate):
    assert corrector_growth_rate(size) == pytest.approx(rate, abs=5e-6)
    model = example("corrector").with_values(size=size)
    assert_mean(growth_rates(model, cells=3000, until=40), rate)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("copies", "daughters"), [(2, 0.63859), (3, 0.80926), (4, 0.95608), (5, 1.07965), (6, 1.18265)]
)
def test_the_viable_daughters_of_the_package_model(copies, daughters):
    growth, states, shares = package_growth(copies)
    assert growth == pytest.approx(daughters, abs=5e-6)

    # Small packages die out before they forget their start, so founders begin in the stable mix.
    drawn = np.random.default_rng(1).choice(states, 30_000, p=shares)
    founders = [dict(zip("ABC", counts, strict=True)) for counts in drawn.tolist()]
    model = example("package").with_values(copies=copies)
    run = Population(model, founders, seed=1).run(until=3 * copies + 35).genealogy
    assert (run["generation"][run.has_fate("alive")] >= 3).all()
    for generation in (1, 3):
        viable = (run["generation"] == generation) & ~run.has_fate("diluted")
        by_founder = np.bincount(run["founder"][viable], minlength=len(founders))
        assert_mean(by_founder, daughters**generation)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("solute_growth", "limit", "fate"), [(1, 2 ** (1 / 3), "divided"), (2, 0.8, "died")]
)
def test_an_osmotic_vesicle_divides_or_bursts_as_its_shape_drifts(solute_growth, limit, fate):
    model, drift = (
        example("vesicle").with_values(solute_growth=solute_growth),
        1 - solute_growth / 1.5,
    )
    course = timecourse(model, until=0.5, points=2, replicates=400, seed=1, keep_samples=True)
    assert_mean(course.samples["phi"][:, -1], math.exp(drift * 0.5))

    run = Population(model, 400, seed=2, regime="line").run(until=1).genealogy
    founders = run["generation"] == 0
    assert run.has_fate(fate)[founders].all()
    assert set(run["cause"][run.has_fate("died")]) == ({"burst"} if fate == "died" else set())
    assert_mean(run["lifetime"][founders], math.log(limit) / drift)


def test_exact_halves_are_hypergeometric():
    run = Population(example("halves"), 10_000, seed=1, regime="line").run(until=4).genealogy
    rows = first_daughters(run)
    marked = run["Marked_birth"][rows]
    assert len(rows) == 10_000
    assert set(marked + run["Plain_birth"][rows]) == {10}
    assert_chance(marked == 0, 2 / 19)
    assert_variance(marked, 0.67105)


def test_the_mean_and_variance_of_a_protein_made_in_bursts():
    lines = follow_lines(example("bursts"), 5000, generations=10, seed=1)
    assert_mean(lines.births["Protein"][:, -1], 30)
    assert_variance(lines.births["Protein"][:, -1], 110)


def test_a_delayed_product_has_a_poisson_count():
    model = example("delay")
    course = timecourse(model, until=6, points=7, replicates=5000, seed=1, keep_samples=True)
    for time in (1, 2, 6):
        mean = 10 * (time * gamma.cdf(time, 4, scale=0.5) - 2 * gamma.cdf(time, 5, scale=0.5))
        counts = course.samples["mRNA"][:, time]
        assert_mean(counts, mean)
        assert_variance(counts, mean)
        assert_chance(counts <= mean, poisson.cdf(mean, mean))


@pytest.mark.validation
def test_powells_relation():
    assert_mean(growth_rates(example("powell"), cells=3000, until=20), 4 * (2**0.25 - 1))


@pytest.mark.validation
@pytest.mark.parametrize("fidelity", [0.5, 0.7, 0.9])
def test_the_masters_share_within_the_error_threshold(fidelity):
    model = example("error_threshold").with_values(fidelity=fidelity)
    births = follow_lines(model, 100, generations=30, seed=1).births
    master, mutant = births["Master"][:, -1], births["Mutant"][:, -1]
    assert_mean(master / (master + mutant), (4 * fidelity - 1) / (4 - 1))


@pytest.mark.validation
def test_the_master_is_lost_beyond_the_error_threshold():
    model = example("error_threshold").with_values(fidelity=0.15)
    assert set(follow_lines(model, 20, generations=80, seed=1).births["Master"][:, -1]) == {0}
