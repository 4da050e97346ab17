"""Rejection sampling, forced on models whose distributions are known exactly.

A plain rejection sampler, with and without deliberate mistakes, shows what the checks can tell.
"""

from functools import cache

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from population import Population
from protocell import Model, Reaction, timecourse
from tests.master_equation import first_cycle
from tests.support import assert_mean, assert_variance, example, one_gmm

REJECTION = {"sampler": "rejection", "seed": 1, "threads": 1}
UNLIKELY = 6e-5  # the chance of four standard errors

# The volume grows and shrinks, and the fifth law has a peak that is narrower than a bracket.
CELL = Model(
    species={"X": 30, "C": 30, "G": 1},
    buffered={"F": 40},
    container={"species": "C", "density": 30},
    reactions=[
        Reaction("-> X", rate=30),
        Reaction("2 X -> X", rate=0.08),
        Reaction("X -> X + C", rate=0.6),
        Reaction("C ->", propensity="max(C - 20, 0)"),
        Reaction("X ->", propensity="50 * exp(-((X - 38) / 2)^2)"),
        Reaction("G + F -> G + X", rate=1),
    ],
)
CHANGES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (-1, 0), (1, 0)])
END, REPLICATES = 1.0, 20_000


def laws(x, c):
    """CELL's propensities, written out again."""
    peak = 50 * np.exp(-(((x - 38) / 2) ** 2)) * (x > 0)
    return np.array([c, 1.2 * x * (x - 1) / c, 0.6 * x, np.maximum(c - 20, 0), peak, 1200 / c])


@cache
def exact_chances():
    """The chance of each (X, C) at the time END, from the master equation."""
    x, c = np.indices((110, 90)).reshape(2, -1)
    flows = zip(laws(x, np.maximum(c, 1)), CHANGES @ (90, 1), strict=True)
    generator = sum(
        sparse.dia_array(([rate, -rate], [-shift, 0]), shape=(len(x), len(x)))
        for rate, shift in flows
    )
    chances = expm_multiply(generator.tocsr() * END, 1.0 * ((x == 30) & (c == 30)))
    assert chances.sum() == pytest.approx(1, abs=1e-9)  # next to nothing left the grid
    return chances.reshape(110, 90)


def fit(x, c):
    """The p-value of a chi-squared test of the joint distribution. Rare states are pooled."""
    expected = exact_chances().ravel() * len(x)
    states = np.minimum(x, 109) * 90 + np.minimum(c, 89)
    found, common = np.bincount(states.astype(int), minlength=len(expected)), expected >= 10
    found, expected = (np.r_[n[common], n[~common].sum()] for n in (found, expected))
    return stats.chisquare(found, expected).pvalue


def plain_rejection(mistake):
    """The final X and C of many cells, by rejection sampling with brackets of 15%."""
    random, state = np.random.default_rng(1), np.full((2, REPLICATES), 30.0)
    clock, centre, ends = np.zeros(REPLICATES), state.copy(), []
    while len(clock):
        centre = np.where(abs(state - centre) > np.floor(0.15 * centre), state, centre)
        low, high = centre - np.floor(0.15 * centre), centre + np.floor(0.15 * centre)
        bounds = laws(*high)
        if mistake != "the volume's upper end bounds every law":
            bounds[[1, 5]] = laws(high[0], low[1])[[1, 5]]
        if mistake == "a law is bounded by its ends":
            bounds[4] = np.maximum(bounds[4], laws(*low)[4])
        else:
            bounds[4] = laws(np.clip(38, low[0], high[0]), 1 + 0 * clock)[4]
        sums, cells = bounds.cumsum(axis=0), np.arange(len(clock))
        picked = (random.random(len(clock)) * sums[-1] > sums).sum(axis=0)
        judged = laws(*centre if mistake == "laws are judged at the centre" else state)
        accepted = random.random(len(clock)) * bounds[picked, cells] < judged[picked, cells]
        wait = random.exponential(1 / sums[-1])
        clock = clock + wait * (accepted if mistake == "a rejection takes no time" else 1)
        ends.append(state[:, clock > END])
        state = state + CHANGES[picked].T * accepted
        state, centre, clock = (part[..., clock <= END] for part in (state, centre, clock))
    return np.hstack(ends)


def test_the_joint_distribution_is_that_of_the_master_equation():
    options = {"points": 2, "replicates": REPLICATES, "keep_samples": True, **REJECTION}
    samples = timecourse(CELL, until=END, **options).samples
    assert fit(samples["X"][:, -1], samples["C"][:, -1]) > UNLIKELY


@pytest.mark.validation
@pytest.mark.parametrize(
    "mistake",
    [
        None,
        "a rejection takes no time",
        "a law is bounded by its ends",
        "the volume's upper end bounds every law",
        "laws are judged at the centre",
    ],
)
def test_that_check_passes_a_plain_sampler_and_rejects_wrong_ones(mistake):
    assert (fit(*plain_rejection(mistake)) > UNLIKELY) == (mistake is None)


def first_lives(model, founders, until):
    genealogy = Population(model, founders, regime="line", **REJECTION).run(until=until).genealogy
    assert genealogy.has_fate("divided")[:founders].all()
    return genealogy["lifetime"][:founders], genealogy["X_end"][:founders]


@pytest.mark.validation
@pytest.mark.parametrize(("x", "c", "until"), [(100, 1000, 0.0095), (5, 50, 0.007)])
def test_the_first_cycle_of_the_papers_model(x, c, until):
    lifetimes, copies = first_lives(one_gmm(X=x, C=c), 4000, until)
    mean, variance = first_cycle(x, c)
    assert_mean(lifetimes, mean)
    assert_variance(lifetimes, variance)
    assert_mean(copies - x, 1.2 * c)  # negative binomial
    assert_variance(copies - x, 2.64 * c)


@pytest.mark.validation
def test_laws_that_change_with_time_with_a_delay_bursts_and_an_event():
    """Each species has a closed form of its own."""
    model = Model(
        species={"A": 0, "B": 200, "Gene": 1, "M": 0, "P": 0, "Q": 0},
        parameters={"k": 10},
        volume={"law": "exponential", "rate": 1},
        reactions=[
            Reaction("-> A", propensity="40 * (1 + sin(5 * time))"),
            Reaction("B + Gene -> Gene", rate=1),
            Reaction("Gene -> Gene + M", rate=30, delay={"mean": 1, "steps": 2}),
            Reaction("Gene -> Gene", rate=5, set={"P": "P + geometric(4)"}),
            Reaction("-> Q", propensity="k"),
        ],
        events=[{"at": 0.5, "set": {"k": 100}}],
    )
    options = {"points": 2, "replicates": 10_000, "keep_samples": True, **REJECTION}
    samples = timecourse(model, until=2, **options).samples
    waves, left = 40 * (2 + (1 - np.cos(10)) / 5), np.exp(np.exp(-2) - 1)
    arrived = 30 * (1 + 3 * np.exp(-4))  # 30 E[max(2 - D, 0)]
    moments = {"A": (waves, waves), "B": (200 * left, 200 * left * (1 - left))}
    moments |= {"M": (arrived, arrived), "P": (40, 10 * (4 + 2 * 16)), "Q": (155, 155)}
    for name, (mean, variance) in moments.items():
        assert_mean(samples[name][:, -1], mean)
        assert_variance(samples[name][:, -1], variance)


@pytest.mark.validation
def test_a_batch_culture_ends_at_the_exact_time():
    """Each division changes the rates of all other cells, which must spend their draws."""
    ends = []
    for seed in range(300):
        population = Population(example("batch"), **REJECTION | {"seed": seed}, tolerance=0)
        genealogy = population.run(until=100).genealogy
        assert len(genealogy) == 2 * 51 - 1
        ends.append(genealogy["birth_time"][-1])
    assert_mean(ends, 8.82197)
    assert_variance(ends, 3.46323)
