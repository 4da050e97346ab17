"""The catalytic network agrees with its ODE. test_examples.py checks its law of abundance."""

from collections import Counter

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from protocell import InputError, Protocell, timecourse
from protocell.library import catalytic_network_model
from tests.support import assert_mean


def conversions(model):
    """The positions of each reaction's source, product and catalyst, read from its equation."""
    position = {name: index for index, name in enumerate(model.species)}
    words = [reaction.equation.split()[::2] for reaction in model.reactions[2:]]
    assert all(catalyst == again for _, catalyst, _, again in words)
    return np.array([[position[name] for name in (i, j, c)] for i, c, j, _ in words]).T


def rate_equations(model):
    """The ODE of the counts, with no code of the product's."""
    (source, product, catalyst), size = conversions(model), len(model.species)

    def change(_, n):
        flux = n[source] * n[catalyst] / n.sum()
        rates = np.bincount(product, flux, size) - np.bincount(source, flux, size)
        rates[0] += model.values["uptake"] * (n.sum() - n[0])
        return rates

    return change


def test_the_network_is_as_stated_and_follows_its_seed():
    model = catalytic_network_model(30, paths=4, size=1000, seed=1)
    source, product, catalyst = conversions(model)
    assert Counter(source.tolist()) == dict.fromkeys(range(30), 4)
    assert (product.min(), catalyst.min(), product.max(), catalyst.max()) == (1, 1, 29, 29)
    assert ((source != product) & (source != catalyst) & (product != catalyst)).all()
    assert (model.species["Nutrient"], sum(model.species.values())) == (0, 500)
    assert model == catalytic_network_model(30, paths=4, size=1000, seed=1)
    assert model.reactions != catalytic_network_model(30, paths=4, size=1000, seed=2).reactions


@pytest.mark.validation
def test_large_counts_agree_with_the_ode():
    model, until = catalytic_network_model(40, paths=8, uptake=0.05, size=200_000, seed=1), 20
    start = np.array(list(model.species.values()), float)
    expected = solve_ivp(rate_equations(model), (0, until), start, rtol=1e-9).y[:, -1]
    assert expected.sum() > 2 * start.sum()
    course = timecourse(model, until=until, points=2, replicates=30, seed=1, keep_samples=True)
    for name, mean in zip(model.species, expected, strict=True):
        assert_mean(course.samples[name][:, -1], mean)
    cell = Protocell(model, seed=1).grow()
    assert sum(cell.counts.values()) == cell.volume == 200_000
    assert cell.ready_to_divide


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"species": 3}, "species is 3.*from 4 to"),
        ({"species": 10**9}, "species is"),
        ({"paths": 0}, "paths is 0"),
        ({"paths": 10**6}, "500,000,002 reactions.*fewer species or paths"),
        ({"uptake": 0}, "uptake is 0"),
        ({"size": 1.5}, "size is 1.5"),
        ({"seed": "one"}, "seed is 'one'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        catalytic_network_model(**arguments)
