"""The Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson, 2008)."""

import csv

import numpy as np
import pytest

from protocell import Model, timecourse
from tests.protocell.sbml import documents as d
from tests.support import assert_mean, assert_variance, outside_data

pytestmark = pytest.mark.validation

N = 10_000
ELSEWHERE = (4, 9, 13, 15, 18, 22, 25, 29, 31, 35, 38)  # not in the outside data
CASES = [case for case in range(1, 40) if case not in ELSEWHERE]
LARGE = (5, 23)  # 10,000 molecules, and a billion reactions in all
LEVELS = {"l2v4": 2, "l3v1": 3}
TIMES = np.arange(51.0)


def suite_model(case, level="l3v1"):
    return Model.load(outside_data("dsmts") / f"{case:05}" / f"{case:05}-sbml-{level}.xml")


def suite_results(case):
    """The exact mean and standard deviation of each species."""
    with (outside_data("dsmts") / f"{case:05}" / f"{case:05}-results.csv").open() as file:
        header, *rows = filter(None, csv.reader(file))
    columns = dict(zip(map(str.strip, header), np.array(rows, float).T, strict=True))
    assert columns["time"].tolist() == TIMES.tolist()
    names = [key.removesuffix("-mean") for key in columns if key.endswith("-mean")]
    assert names
    return {name: (columns[f"{name}-mean"], columns[f"{name}-sd"]) for name in names}


def spread_of_y_in_case_3():
    """The rule takes the standard deviation of Y to be 1, as it is for normal counts.

    Case 3 is a birth and death process near extinction, for which it reaches 7: a correct
    simulator would miss about every other time, and repeating until it passed would test nothing.
    This is its exact value, sqrt(1 + excess kurtosis / 2), from one molecule's offspring.
    """
    values, counts = suite_model(3).values, np.arange(5000.0)[:, None]
    birth, death, start = values["Lambda"], values["Mu"], values["X"]
    grown = np.exp((birth - death) * TIMES[1:])
    ratio = birth * (grown - 1) / (birth * grown - death)
    none = ratio * death / birth
    chances = np.where(counts == 0, none, (1 - none) * (1 - ratio) * ratio ** (counts - 1))
    second, fourth = ((chances * (counts - grown) ** power).sum(axis=0) for power in (2, 4))
    np.testing.assert_allclose(np.sqrt(start * second), suite_results(3)["X"][1][1:], rtol=1e-4)
    return np.sqrt(1 + np.r_[0, fourth / second**2 - 3] / start / 2)


def misses(model, exact, seed, spread_of_y, **method):
    """Each (species, statistic, time) that is outside the suite's range in one run."""
    course = timecourse(model, until=50, points=51, replicates=N, seed=seed, **method)
    found = set()
    for name, (mu, sigma) in exact.items():
        mean, sd, varies = course.mean[name], course.sd[name], sigma > 0
        scale = np.where(varies, sigma, 1)
        z, y = np.sqrt(N) * (mean - mu) / scale, np.sqrt(N / 2) * (sd**2 / scale**2 - 1)
        passed = {
            "Z": np.where(varies, abs(z) < 3, mean == mu),
            "Y": np.where(varies, abs(y) < 5 * spread_of_y, sd == 0),
        }
        found |= {(name, key, time) for key in passed for time in TIMES[~passed[key]].tolist()}
    return found


def lasting_misses(model, exact, seed, spread_of_y=1, **method):
    """The misses that do not go away with one fresh seed."""
    first = misses(model, exact, seed, spread_of_y, **method)
    print(f"{len(first)} of {2 * len(TIMES) * len(exact)} missed at first")
    return first and first & misses(model, exact, seed + 1000, spread_of_y, **method)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", CASES)
def test_case(case, level):
    model, seed = suite_model(case, level), 10 * case + LEVELS[level]
    spread_of_y = spread_of_y_in_case_3() if case == 3 else 1
    assert not lasting_misses(model, suite_results(case), seed, spread_of_y)


@pytest.mark.parametrize("case", [case for case in CASES if case not in LARGE])
def test_case_by_rejection_sampling(case):
    model, spread_of_y = suite_model(case), spread_of_y_in_case_3() if case == 3 else 1
    assert not lasting_misses(model, suite_results(case), case, spread_of_y, sampler="rejection")


@pytest.mark.parametrize("case", [*LARGE, 1, 33])
def test_case_by_leaping(case):
    """The cases with large counts, and two with small ones, of which one has an event."""
    assert not lasting_misses(suite_model(case), suite_results(case), case, scheme="leap")


def test_the_variance_of_the_skewed_case_by_its_true_standard_error():
    course = timecourse(
        suite_model(3), until=50, points=6, replicates=10 * N, seed=1, keep_samples=True
    )
    mu, sigma = suite_results(3)["X"]
    for point in range(1, 6):
        assert_mean(course.samples["X"][:, point], mu[10 * point])
        assert_variance(course.samples["X"][:, point], sigma[10 * point] ** 2)


@pytest.mark.parametrize(
    ("case", "changes", "statistic"),
    [
        (1, {"Mu": 0.111}, "Z"),
        (1, {"Lambda": 0.12, "Mu": 0.13}, "Y"),  # the same mean
        (11, {"Cell": 1}, "Z"),  # as if a concentration were an amount
    ],
)
def test_a_wrong_model_is_rejected(case, changes, statistic):
    lasting = lasting_misses(suite_model(case).with_values(changes), suite_results(case), 1)
    assert sum(key == statistic for _, key, _ in lasting) > 25


def test_a_dimerisation_by_the_square_of_the_count_is_rejected():
    model = suite_model(30)
    wrong = [model.reactions[0].replace(propensity="k1 * P^2 / 2"), model.reactions[1]]
    assert len(lasting_misses(model.replace(reactions=wrong), suite_results(30), 1)) > 25


# The features of the suite's other cases, in models of our own whose moments are known.


def birth_death(start, birth, death):
    grown = np.exp((birth - death) * TIMES)
    variance = start * (birth + death) / (birth - death) * grown * (grown - 1)
    return start * grown, np.sqrt(abs(variance))


def immigration(rate, death, batch=1, start=0, times=TIMES):
    left = np.exp(-death * times)
    mean = rate * batch / death * (1 - left)
    variance = mean + rate * batch * (batch - 1) / (2 * death) * (1 - left**2)
    return mean + start * left, np.sqrt(variance + start * left * (1 - left))


def reset(at, count):
    after = immigration(2, 0.2, start=count, times=np.maximum(TIMES - at, 0))
    return np.where(at > TIMES, immigration(2, 0.2), after)


def dimers(monomers, binding, parting):
    """From the master equation."""
    from scipy.linalg import expm

    count = np.arange(monomers // 2 + 1)
    free = monomers - 2 * count
    rates = np.diag((binding * free * (free - 1) / 2)[:-1], 1) + np.diag(parting * count[1:], -1)
    step, chances = expm(rates - np.diag(rates.sum(axis=1))), [1.0 * (count == 0)]
    for _ in TIMES[1:]:
        chances.append(chances[-1] @ step)
    mean = chances @ count.astype(float)
    return mean, np.sqrt(chances @ count.astype(float) ** 2 - mean**2)


def branching(size, birth, death):
    laws = d.reaction("X -> 2 X", birth, "birth"), d.reaction("X ->", death, "death")
    return d.compartment(size), d.species("X", 20), *laws


EMPTY, DECAY = d.species("X", 0), d.reaction("X ->", "0.2 * X", "decay")
OWN = {
    "amounts ignore the compartment": (
        branching(3, "0.05 * X", "0.06 * X"),
        birth_death(20, 0.05, 0.06),
    ),
    "laws read the compartment": (
        branching(0.25, "cell * 0.2 * X", "cell * 0.24 * X"),
        birth_death(20, 0.05, 0.06),
    ),
    "division is not of integers": (
        branching(None, "0.1 * (X / 4) / 0.5", "0.12 * X * (1 / 2)"),
        birth_death(20, 0.05, 0.06),
    ),
    "a local parameter hides a global one": (
        (EMPTY, DECAY, d.parameter("a", 9), d.reaction("-> X", "a", local={"a": 2})),
        immigration(2, 0.2),
    ),
    "an empty boundary source": (
        (EMPTY, DECAY, d.species("S", 0, boundaryCondition=True), d.reaction("S -> X", 2)),
        immigration(2, 0.2),
    ),
    "an event between samples": (
        (EMPTY, DECAY, d.reaction("-> X", 2), d.event("time >= 17.5", X=30)),
        reset(17.5, 30),
    ),
    "batches": ((EMPTY, DECAY, d.reaction("-> 12 X", 2)), immigration(2, 0.2, batch=12)),
    "dimers of many monomers": (
        (
            EMPTY,
            d.species("M", 600),
            d.reaction("2 M -> X", "3e-4 * M * (M - 1) / 2"),
            d.reaction("X -> 2 M", "0.2 * X", "part"),
        ),
        dimers(600, 3e-4, 0.2),
    ),
    "a conservation law in the propensity": (
        (EMPTY, DECAY, d.reaction("-> X", "0.004 * (60 - 2 * X) * (60 - 2 * X - 1) / 2")),
        dimers(60, 0.004, 0.2),
    ),
}


@pytest.mark.parametrize("feature", OWN)
def test_a_feature_of_the_other_cases(load, feature):
    parts, exact = OWN[feature]
    assert not lasting_misses(load(*parts), {"X": exact}, seed=list(OWN).index(feature))
