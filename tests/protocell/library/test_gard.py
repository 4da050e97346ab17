"""GARD has the laws that it states, and large assemblies approach the Perron vector."""

import numpy as np
import pytest
from scipy.linalg import expm

from population.paper import follow_lines
from protocell import InputError, Protocell, timecourse
from protocell.expressions.expression import evaluate
from protocell.library import gard_model
from tests.support import assert_mean

BETA = np.random.default_rng(1).lognormal(0, 1.5, (5, 5))


def propensities(model, counts):
    lookup = model.dynamics.lookup(dict(zip(model.species, map(float, counts), strict=True)))
    return np.array([evaluate(channel.propensity, lookup) for channel in model.dynamics.channels])


def test_the_standard_model_has_the_stated_laws():
    model, beta = gard_model(seed=3), np.random.default_rng(3).lognormal(-4, 4, (100, 100))
    counts = np.array([model.values[name] for name in model.species])
    assert (len(counts), counts.sum()) == (100, 50)
    boost = 1 + beta @ counts / 50
    joining, leaving = propensities(model, counts).reshape(100, 2).T
    assert joining == pytest.approx(0.01 * 0.01 * 50 * boost)
    assert leaving == pytest.approx(0.0001 * counts * boost)


def test_the_seed_decides_the_model_and_is_recorded():
    drawn = gard_model(5)
    assert drawn == gard_model(5, seed=int(drawn.title.rpartition(" ")[2]))
    first, second = gard_model(5, seed=1), gard_model(5, seed=2)
    assert first.reactions != second.reactions
    assert first.species == gard_model(5, seed=1, catalysis=BETA).species != second.species


@pytest.mark.validation
def test_an_assembly_splits_into_exact_halves_and_one_that_empties_ends():
    model = gard_model(5, seed=1, catalysis=BETA)
    cell = Protocell(model, seed=1).grow()
    assert [sum(one.counts.values()) for one in (cell, *cell.divide())] == [100, 50, 50]
    emptied = Protocell(model.with_values(leaving=1), seed=1).grow()
    assert (sum(emptied.counts.values()), emptied.cause) == (0, "exhausted")


@pytest.mark.validation
def test_with_no_leaving_the_mean_counts_grow_by_the_matrix():
    model, until = gard_model(5, seed=1, catalysis=BETA, leaving=0), 2000
    course = timecourse(model, until=until, points=2, replicates=4000, seed=1, keep_samples=True)
    expected = expm(1e-4 * (1 + BETA) * until) @ list(model.species.values())
    for name, mean in zip(model.species, expected, strict=True):
        assert_mean(course.samples[name][:, -1], mean)


@pytest.mark.validation
def test_large_assemblies_approach_the_perron_vector():
    model = gard_model(5, seed=1, catalysis=BETA, leaving=0, size=10_000)
    values, vectors = np.linalg.eig(1 + BETA)
    perron = np.abs(vectors[:, values.real.argmax()])
    births = follow_lines(model, 50, generations=20, seed=1, threads=1).births
    for name, share in zip(model.species, perron / perron.sum(), strict=True):
        assert_mean(births[name][:, -1] / 5000, share)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"types": 0}, "types is 0.*from 1 to 300"),
        ({"types": 10**9}, "types is"),
        ({"seed": -1}, "seed is"),
        ({"size": 1}, "size is 1"),
        ({"joining": 0}, "joining is 0"),
        ({"leaving": -1}, "leaving is -1"),
        ({"outside": "much"}, "outside is 'much'"),
        ({"log_sd": -1}, "log_sd is -1"),
        ({"log_mean": 1000}, "log_mean is 1000.*logarithm"),
        ({"catalysis": BETA}, r"shape \(5, 5\), but types is 100"),
        ({"types": 2, "catalysis": [[1], [1, 2]]}, "rows of one length"),
        ({"types": 1, "catalysis": [[-1]]}, "0 or more"),
        ({"types": 1, "catalysis": [[np.nan]]}, "0 or more"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gard_model(**arguments)
