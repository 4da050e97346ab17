"""The catalytic network agrees with its ODE, and shows Zipf's law near its critical uptake."""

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
    course = timecourse(model, until=until, points=2, replicates=40, seed=1, keep_samples=True)
    for name, mean in zip(model.species, expected, strict=True):
        assert_mean(course.samples[name][:, -1], mean)


def after(model, generations, patience):
    """The last cell of a line. It is given up if one life lasts longer than `patience`."""
    cell = Protocell(model, seed=1)
    while cell.grow(until=cell.birth_time + patience).ready_to_divide:
        if cell.generation == generations:
            break
        assert sum(cell.counts.values()) == model.values["size"] == cell.volume
        cell = cell.divide()[0]
    return cell


def slope(cell):
    """Of log abundance against log rank, over the ranks 3 to 150."""
    counts, ranks = np.sort(list(cell.counts.values()))[::-1], np.geomspace(3, 150, 20).astype(int)
    return np.polyfit(np.log(ranks), np.log(counts[ranks - 1]), 1)[0]


@pytest.mark.validation
def test_abundance_falls_as_one_over_rank_near_the_critical_uptake():
    """The law is approximate, so the bounds are not statistical: they tell the regimes apart."""
    model = catalytic_network_model(seed=1)
    slow, near, beyond = (
        after(model.with_values(uptake=uptake), generations, 20 / uptake)
        for uptake, generations in ((0.001, 2), (0.008, 12), (0.024, 40))
    )
    assert -0.5 < slope(slow) < 0
    assert near.ready_to_divide
    assert slope(near) == pytest.approx(-1, abs=0.2)
    assert not beyond.ready_to_divide
    assert beyond.counts["Nutrient"] > 0.95 * beyond.volume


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
