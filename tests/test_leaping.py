"""Leaping keeps the length of the cycle, the losses of scarce species and the sign of counts.

Plain leaps with deliberate mistakes show what the checks can tell.
"""

import numpy as np
import pytest
from scipy.linalg import expm

from population import Population
from protocell import Medium, Model, Protocell, Reaction, timecourse
from tests.master_equation import first_cycle
from tests.support import assert_chance, assert_mean, assert_variance, one_gmm

LEAP = {"scheme": "leap", "seed": 1, "threads": 1}
LIVES = 10_000  # the standard error of their sd is 0.7%


def large_cycle(x0, c0):
    """The mean and sd of one_gmm's first lifetime, in the linear noise approximation.

    At each count of the container, the wait is exponential, and the copies made in it are
    geometric with the mean 1.2. Each extra copy shortens all later waits.
    """
    c = np.arange(c0, 2 * c0)
    x = x0 + 1.2 * (c - c0)
    waits = (c / 200) ** (1 / 3) / (500 * x)
    saved = (waits / x)[::-1].cumsum()[::-1]
    return waits.sum(), np.sqrt((waits**2 - 2 * 1.2 * waits * saved + 2.64 * saved**2).sum())


def test_the_reference_agrees_with_the_master_equation():
    mean, variance = first_cycle(1200, 1000)
    assert large_cycle(1200, 1000) == pytest.approx((mean, variance**0.5), rel=2e-3)


def is_accurate(lifetimes):
    mean, sd = large_cycle(1_200_000, 1_000_000)
    return abs(lifetimes.mean() / mean - 1) < 0.002 and abs(lifetimes.std() / sd - 1) < 0.05


def founders_of(model, count, until, **options):
    """A run of lines, whose first `count` rows are the founders' whole lives."""
    run = Population(model, count, regime="line", **LEAP, **options).run(until=until).genealogy
    assert not run.has_fate("alive")[:count].any()
    return run


@pytest.mark.parametrize("tolerance", [0.01, 0.03])
def test_the_cycle_of_a_million_lipids(tolerance):
    run = founders_of(one_gmm(X=1_200_000, C=1_000_000), LIVES, 0.0225, tolerance=tolerance)
    assert is_accurate(run["lifetime"][:LIVES])
    assert set(run["C_end"][:LIVES]) == {2_000_000}  # the threshold is not overshot
    assert_mean(run["X_end"][:LIVES], 2_400_000)  # 1.2e6 and a negative binomial
    assert_variance(run["X_end"][:LIVES], 2_640_000)


def plain_leaps(mistake, step=0.03):
    """Lifetimes by midpoint leaps, the last of which is cut where it passes the threshold."""
    random = np.random.default_rng(1)
    state, lifetimes = np.tile([[1.2e6], [1e6]], LIVES), np.zeros(LIVES)

    def rates(x, c):
        return np.outer([600, 500], x / (c / 200) ** (1 / 3))

    while (growing := state[1] < 2e6).any():
        span = step * state[0] / rates(*state)[0]
        middle = state + rates(*state) * span / 2 * (mistake != "rates from the start")
        fired = rates(*middle) * span
        fired = fired if mistake == "no noise" else random.poisson(fired)
        share = 1 if mistake == "overshooting" else np.minimum((2e6 - state[1]) / fired[1], 1)
        state, lifetimes = state + fired * growing, lifetimes + span * share * growing
    return lifetimes


@pytest.mark.parametrize("mistake", [None, "rates from the start", "overshooting", "no noise"])
def test_that_check_passes_plain_leaps_and_rejects_wrong_ones(mistake):
    assert is_accurate(plain_leaps(mistake)) == (mistake is None)


# X is copied and decays, and each of its molecules makes the container at a great rate.
SCARCE = Model(
    species={"X": 3, "C": 1_000_000},
    container={"species": "C", "density": 1e6},
    reactions=[
        Reaction("X -> 2 X", rate=2),
        Reaction("X ->", rate=2.5),
        Reaction("X -> X + C", rate=5e5),
    ],
    death={"essential": ["X"]},
)


def scarce_chances():
    """The chance of each count of X at the end of a life.

    All rates are in proportion to X. On a clock that runs at the speed X, it is a random walk that
    stops at 0, and the container doubles at time 2, give or take 0.002.
    """
    steps = np.diag(np.r_[0, np.full(58, 2.0)], 1) + np.diag(np.full(59, 2.5), -1)
    return expm(2 * (steps - np.diag(steps.sum(axis=1))))[3]


@pytest.mark.validation
@pytest.mark.parametrize("tolerance", [0.01, 0.2])
def test_a_scarce_replicator_is_lost_with_the_exact_chance(tolerance):
    model = SCARCE.replace(division={"when": "C >= 2e6 and generation == 0"})
    run, chances = founders_of(model, LIVES, 2.1, tolerance=tolerance), scarce_chances()
    assert_chance(run["cause"][:LIVES] == "lost:X", chances[0])
    assert_mean(run["X_end"][:LIVES], chances @ np.arange(60))
    # The daughters of one mother are not independent, so take the first of each pair.
    missed = chances[1:] @ 0.5 ** np.arange(1, 60) / (1 - chances[0])
    assert_chance(run["X_birth"][LIVES::2] == 0, missed)


def test_that_check_rejects_leaps_over_the_scarce_replicator():
    """Leaps that only limit the change of the container miss visits of X to 0."""
    random, x = np.random.default_rng(1), np.full(LIVES, 3)
    for _ in range(10):
        x = np.maximum(x + random.poisson(0.4, LIVES) - random.poisson(0.5, LIVES), 0) * (x > 0)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_chance(x == 0, scarce_chances()[0])


# Each abundant reactant runs out, some of them through several reactions at once.
DRAINING = Model(
    species={"A": 10**6, "B": 999_990, "D": 100_001, "E": 10**5, "F": 10**5, "Z": 0},
    medium=Medium(species={"S": 10**5}),
    reactions=[
        Reaction("A + B -> 2 Z", rate=1e-2),
        Reaction("2 D -> 2 Z", rate=1),
        Reaction("E -> Z", propensity="3e4"),
        Reaction("7 E -> 7 Z", propensity="1e4"),
        Reaction("F -> Z", rate=1),
        Reaction("F -> Z", propensity="1e5 * F / (10 + F)"),
        Reaction("S -> Z", propensity="1e5"),
    ],
    death={"keep_exhausted": True},
)
LEFT = {"A": 10, "B": 0, "D": 1, "E": 0, "F": 0}


@pytest.mark.validation
@pytest.mark.parametrize("tolerance", [0.01, 0.2])
def test_reactants_run_out_exactly_and_never_go_negative(tolerance):
    options = {**LEAP, "tolerance": tolerance}
    course = timecourse(
        DRAINING, until=300, points=601, replicates=50, keep_samples=True, **options
    )
    samples = np.array(list(course.samples.values()))
    assert samples.min() == 0
    assert (samples.sum(axis=0) == samples[:, 0, 0].sum()).all()
    assert {name: set(course.samples[name][:, -1]) for name in LEFT} == {
        name: {count} for name, count in LEFT.items()
    }
    path = Protocell(DRAINING, scheme="leap", seed=1, tolerance=tolerance).grow(300).trajectory
    assert min(counts.min() for counts in path.counts.values()) == 0

    run = Population(DRAINING, 5, **options).run(until=300).genealogy
    assert min(run.medium["S"].to_pylist()) == run.medium["S"][-1].as_py() == 0
    assert run["Z_end"].sum() == 5 * (sum(DRAINING.species.values()) - 11) + 10**5


@pytest.mark.validation
def test_large_counts_have_their_exact_moments_under_each_kind_of_rule():
    """A reversible pair at rest, a law of time, a growing volume, an event and the medium."""
    model = Model(
        species={"A": 50_000, "B": 50_000, "D": 10**5, "E": 10**5, "G": 1, "Q": 10**5, "Z": 0},
        parameters={"k": 1e4},
        volume={"law": "exponential", "rate": 1},
        medium=Medium(species={"S": 10**5}),
        reactions=[
            Reaction("A <-> B", rate=5, reverse_rate=5),
            Reaction("-> D", propensity="4e4 * (1 + sin(5 * time))"),
            Reaction("E + G -> G", rate=1),
            Reaction("-> Q", propensity="k"),
            Reaction("S -> Z", propensity="S / 2"),
        ],
        events=[{"at": 0.5, "set": {"k": 1e5}}],
    )
    options = {"points": 2, "replicates": 2000, "keep_samples": True, **LEAP}
    samples = timecourse(model, until=2, **options).samples
    waves = 4e4 * (2 + (1 - np.cos(10)) / 5)
    moments = {"D": (1e5 + waves, waves), "Q": (255_000, 155_000)}
    for name, left in {"A": 0.5, "E": np.exp(np.exp(-2) - 1), "S": np.exp(-1)}.items():
        moments[name] = 1e5 * left, 1e5 * left * (1 - left)
    for name, (mean, variance) in moments.items():
        assert_mean(samples[name][:, -1], mean)
        assert_variance(samples[name][:, -1], variance)


@pytest.mark.validation
def test_a_pair_at_rest_keeps_its_spread():
    """Nothing drifts, so a step that only limited the drift would be long enough to be unstable.

    The noise of a leap does not relax within it, which inflates the variance by about three times
    the tolerance. So the sd is held to 5%, as for lifetimes, and not to its standard error.
    """
    pair = Reaction("A <-> B", rate=5, reverse_rate=5)
    model = Model(species={"A": 500_000, "B": 500_000}, reactions=[pair])
    options = {"points": 2, "replicates": LIVES, "keep_samples": True, **LEAP}
    counts = timecourse(model, until=1, **options).samples["A"][:, -1]
    assert_mean(counts, 500_000)
    assert counts.std() == pytest.approx(500, rel=0.05)
