"""Each sampler against scipy's distribution, at small and large parameters."""

import math

import numpy as np
import pytest
from scipy import stats

from population import Population
from protocell import Model
from protocell.expressions.draws import DRAWS
from tests.lives import first_daughters
from tests.support import assert_mean, assert_variance

N = 40_000
LEVEL = 1 / 16_000  # the chance of a false alarm, as for four standard errors
CASES = {
    "poisson": (lambda x, y: stats.poisson(x), [(0.3, 0), (15, 0), (17, 0), (400, 0), (1e14, 0)]),
    "binomial": (
        stats.binom,
        [(1, 0.5), (20, 0.07), (5000, 0.999), (10**14, 0.3), (10**12, 1e-12)],
    ),
    "geometric": (lambda x, y: stats.nbinom(1, 1 / (1 + x)), [(0.05, 0), (10, 0), (1e12, 0)]),
    "uniform": (lambda x, y: stats.uniform(x, y - x), [(0, 1e-9), (-3e12, 5e12)]),
    "normal": (stats.norm, [(0, 1e-9), (-4e12, 1e10)]),
    "lognormal": (lambda x, y: stats.lognorm(y, scale=math.exp(x)), [(0, 0.01), (30, 20)]),
    "exponential": (lambda x, y: stats.expon(scale=x), [(1e-9, 0), (1e12, 0)]),
    "gamma": (lambda x, y: stats.gamma(x, scale=y), [(0.05, 2), (1, 1), (4, 0.25), (1e12, 1e-3)]),
}
CALLS = {name: f"{name}({', '.join('xy'[: len(DRAWS[name].parameters)])})" for name in DRAWS}


def drawn(name, x, y):
    """One model serves every sampler, so that it is compiled once."""
    choices = (f"{call}, which == {index}" for index, call in enumerate(CALLS.values()))
    model = Model(
        species={},
        parameters={"x": x, "y": y, "which": list(CALLS).index(name), "value": 0},
        traits={"x": {"min": -1e300}, "y": {"min": -1e300}},
        birth={"set": {"value": f"piecewise({', '.join(choices)}, 0)"}},
    )
    return Population(model, N, seed=1).genealogy["value_birth"]


def fit(sample, distribution):
    """Kolmogorov's test, with whole numbers spread at random over their share of the unit line."""
    upper = distribution.cdf(sample)
    lower = distribution.cdf(sample - 1) if hasattr(distribution, "pmf") else upper
    return stats.kstest(np.random.default_rng(1).uniform(lower, upper), "uniform").pvalue


def test_every_draw_has_its_cases():
    assert CASES.keys() == DRAWS.keys()


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "x", "y"), [(name, *xy) for name, (_, cases) in CASES.items() for xy in cases]
)
def test_a_sampler_follows_its_distribution(name, x, y):
    sample, distribution = drawn(name, x, y), CASES[name][0](x, y)
    assert fit(sample, distribution) > LEVEL
    assert DRAWS[name].is_whole == bool((sample % 1 == 0).all()) or np.abs(sample).max() > 2**53
    if name != "lognormal" or y < 1:
        assert_mean(sample, distribution.mean())
        assert_variance(sample, distribution.var())


def test_the_fit_rejects_a_geometric_that_starts_at_1_and_a_poisson_that_is_1_percent_off():
    assert fit(drawn("geometric", 10, 0) + 1, CASES["geometric"][0](10, 0)) < LEVEL
    assert fit(drawn("poisson", 404, 0), stats.poisson(400)) < LEVEL


@pytest.mark.parametrize(
    ("name", "x", "y", "value"),
    [
        ("poisson", 0, 0, 0),
        ("geometric", 0, 0, 0),
        ("binomial", 9000, 1, 9000),
        ("binomial", 7, 0, 0),
        ("uniform", 2, 2, 2),
        ("normal", 3, 0, 3),
        ("exponential", 0, 0, 0),
    ],
)
def test_a_draw_with_no_spread(name, x, y, value):
    assert set(drawn(name, x, y)) == {value}


@pytest.mark.parametrize(
    ("a", "b", "c"), [(3, 17, 0), (2, 3, 4), (40, 9000, 7), (10**6, 3 * 10**6, 10**7)]
)
def test_halves_are_hypergeometric(a, b, c):
    model = Model(
        species={"A": a, "B": b, "C": c},
        division={"rule": "timer", "target": 1},
        partition={"default": "halves"},
    )
    genealogy = Population(model, 10_000, seed=1).run(until=1).genealogy
    rows, total = first_daughters(genealogy), a + b + c
    counts = {name: genealogy[f"{name}_birth"] for name in "ABC"}
    sizes = sum(counts.values())[rows]
    assert set(sizes) == {total // 2, total - total // 2}
    assert_mean(sizes + np.arange(len(rows)) % 2, total / 2 + 0.5)
    for name, count in {"A": a, "B": b}.items():
        assert set(counts[name][rows] + counts[name][rows + 1]) == {count}
        sample = counts[name][rows][sizes == total // 2]
        exact = stats.hypergeom(total, count, total // 2)
        assert_mean(sample, exact.mean())
        assert_variance(sample, exact.var())
        if total < 10_000:  # scipy sums the terms
            assert fit(sample, exact) > LEVEL
