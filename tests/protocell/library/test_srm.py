import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from protocell import InputError, Protocell, timecourse
from protocell.library.srm import surface_reaction_model
from protocell.ode import find_synchrony, solve_ode
from tests.support import assert_close, one_gmm

M = np.array([[3.0, 0.5, 0], [2, 4, 1], [0, 1.5, 3.5]])
ALPHA = np.array([5.0, 0, 2])


def crossed(**changes):
    settings = {"replicators": [10, 0, 3], "container": 50, "shape": 1}
    return surface_reaction_model(ALPHA, M, **settings | changes)


@pytest.mark.parametrize("site", ["surface", "bulk"])
def test_one_replicator_lives_the_same_life_as_the_model_file(site):
    built = surface_reaction_model(
        500, 600, replicators=100, container=1000, density=200, site=site
    )
    ours, theirs = (Protocell(model, seed=1).grow() for model in (built, one_gmm(site=site)))
    assert (ours.counts["X1"], ours.reactions) == (theirs.counts["X"], theirs.reactions)
    assert ours.time == pytest.approx(theirs.time, rel=1e-12)


def test_row_i_column_j_is_the_rate_at_which_j_makes_i():
    model = surface_reaction_model(
        [1, 0], [[0, 0], [7, 0]], replicators=[2, 0], container=9, shape=1
    )
    solution = solve_ode(model, times=[1])
    assert_allclose([solution[name][0] for name in ("X1", "X2", "C")], [2, 14, 11])


def test_stochastic_means_follow_the_matrix_exponential():
    course = timecourse(crossed(), until=0.4, points=2, replicates=20_000, seed=1)
    replicators = expm(0.4 * M) @ [10, 0, 3]
    container = 50 + ALPHA @ np.linalg.solve(M, replicators - [10, 0, 3])
    for name, expected in zip(("X1", "X2", "X3", "C"), (*replicators, container), strict=True):
        assert_close(course.mean[name][-1], expected, course.sd[name][-1] / math.sqrt(20_000))


@pytest.mark.parametrize("shape", [1, 2 / 3])
def test_the_synchronised_state_is_the_leading_eigenvector(shape):
    values, vectors = np.linalg.eig(M)
    rate, vector = values.max(), vectors[:, values.argmax()]
    found = find_synchrony(crossed(shape=shape))
    counts = [found.counts[f"X{number}"] for number in (1, 2, 3)]
    assert_allclose(counts, 50 * rate * vector / (ALPHA @ vector), rtol=1e-7)
    scaled = math.log(2) if shape == 1 else 0.5 ** (1 / 3) * (2 ** (1 / 3) - 1) * 3
    assert found.period == pytest.approx(scaled / rate, rel=1e-7)


def test_entries_are_parameters_and_zeros_make_no_reaction():
    model = crossed()
    assert (model.values["M2_1"], model.values["alpha3"]) == (2, 2)
    assert len(model.reactions) == np.count_nonzero(M) + np.count_nonzero(ALPHA)
    doubled = find_synchrony(model.with_values(P=2)).period
    assert doubled == pytest.approx(find_synchrony(model).period / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": [0, 0]}, "at least one above 0"),
        ({"alpha": []}, "at least one above 0"),
        ({"alpha": [[1, 1]]}, "a rate for each replicator"),
        ({"alpha": [1, np.nan]}, "finite"),
        ({"matrix": [1, 1]}, "2 rows of 2"),
        ({"matrix": [[1, 1], [1]]}, "rows of one length"),
        ({"matrix": [[1, -1], [1, 1]]}, "inhibition"),
        ({"replicators": [1, 2, 3]}, "a list of 2"),
        ({"replicators": 2.5}, "species.X1.*whole number"),
        ({"container": 0}, "no volume"),
        ({"site": "surfce"}, "Did you mean 'surface'"),
    ],
)
def test_bad_arguments(changes, message):
    arguments = {"alpha": [1, 1], "matrix": np.eye(2), "replicators": 1, "container": 5}
    with pytest.raises(InputError, match=message):
        surface_reaction_model(**arguments | changes)
