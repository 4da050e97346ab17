"""One replicator, for which much is known exactly. Wrong models must fail the same checks."""

import numpy as np
import pytest
from scipy import stats

from population import Population
from tests.lives import first_daughters, followed, lines
from tests.master_equation import first_cycle
from tests.support import (
    assert_chance,
    assert_correlation,
    assert_mean,
    assert_variance,
    example,
    one_gmm,
    small_cell,
)

G, L = 600, 500
R, Q = G / L, L / (G + L)


def check_first_cycle(model, mean, variance):
    genealogy = lines(model, 10_000, 0, seed=1, step=mean / 4)
    times = genealogy["end_time"][:10_000]
    assert_mean(times, mean)
    assert_variance(times, variance)
    return genealogy


@pytest.mark.parametrize("site", ["surface", "bulk"])
@pytest.mark.parametrize(("x", "c"), [(100, 1000), (5, 50)])
def test_the_first_cycle(x, c, site):
    genealogy = check_first_cycle(one_gmm(X=x, C=c, site=site), *first_cycle(x, c, site))
    replications, law = genealogy["X_end"][:10_000] - x, stats.nbinom(c, Q)
    assert_mean(replications, law.mean())
    assert_variance(replications, law.var())
    assert_chance(replications <= law.ppf(0.1), law.cdf(law.ppf(0.1)))


def test_a_wrong_volume_exponent_is_rejected():
    with pytest.raises(AssertionError, match="standard errors"):
        check_first_cycle(one_gmm(X=100, C=1000, shape=0.67), *first_cycle(100, 1000))


def check_births(model, c):
    """After 10 generations, 4^-10 of the founder's lack of variance remains."""
    genealogy = lines(model, 4000 if c > 100 else 20_000, 10, seed=1, step=0.002)
    x, sisters = genealogy["X_birth"], first_daughters(genealogy, 10)
    assert_mean(x[followed(genealogy, 10)], c * R)
    assert_variance(x[followed(genealogy, 10)], c * R * (3 + R) / 3)
    assert_correlation(x[followed(genealogy, 9)], x[followed(genealogy, 10)], 1 / 2)
    assert_correlation(x[sisters], x[sisters + 1], R / (3 + R))


@pytest.mark.parametrize("c", [50, 1000])
def test_stationary_moments_at_birth(c):
    check_births(small_cell(X=c * R, C=c), c)


@pytest.mark.parametrize("partition", [{"share": 0.54}, {"species": {"X": "even"}}])
def test_a_biased_or_too_even_split_is_rejected(partition):
    with pytest.raises(AssertionError, match="standard errors"):
        check_births(small_cell().replace(partition=partition), 50)


def check_empty_daughters(model):
    genealogy = lines(model, 50_000, 0, seed=1, step=5e-5)
    for rows in (first_daughters(genealogy), first_daughters(genealogy) + 1):
        assert_chance(genealogy["X_birth"][rows] == 0, 2**-2 * (2 / (2 + R)) ** 2)
    return genealogy


def test_empty_daughters_are_diluted_at_birth():
    genealogy = check_empty_daughters(example("dilution"))
    empty = (genealogy["X_birth"] == 0) & ~genealogy.has_fate("removed")
    assert np.array_equal(empty, genealogy.has_fate("diluted"))
    assert set(genealogy["cause"][empty]) == {"exhausted"}
    assert not genealogy["lifetime"][empty].any()


def test_a_biased_split_gives_the_wrong_share_of_empty_daughters():
    with pytest.raises(AssertionError, match="standard errors"):
        check_empty_daughters(example("dilution").replace(partition={"share": 0.52}))


def check_yule(model):
    """Each founder's X, summed over its living descendants, is a Yule process of rate g."""
    genealogy = Population(model, 3000, seed=1).run(until=0.007).genealogy
    alive, growth = genealogy.has_fate("alive"), np.exp(G * 0.007)
    totals = np.bincount(genealogy["founder"][alive], genealogy["X_end"][alive])
    assert_mean(totals, 20 * growth)
    assert_variance(totals, 20 * growth * (growth - 1))


def test_the_population_grows_at_exactly_g():
    check_yule(small_cell(X=20))


def test_a_wrong_volume_exponent_gives_the_wrong_growth():
    with pytest.raises(AssertionError, match="standard errors"):
        check_yule(one_gmm(X=20, C=50, shape=0.98))
