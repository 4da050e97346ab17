"""The binary polymers: their numbers, their conserved monomers and their equilibrium."""

import itertools
import math

import numpy as np
import pytest

from protocell import InputError, timecourse
from protocell.library import binary_polymer_model
from tests.support import assert_close, assert_mean


@pytest.mark.parametrize("length", [2, 3, 6])
def test_the_numbers_of_species_and_ligations(length):
    model = binary_polymer_model(length, chance=0, background=1, seed=1)
    names = {reaction.name for reaction in model.reactions}
    ligations = (length - 2) * 2 ** (length + 1) + 4
    assert len(model.species) == 2 ** (length + 1) - 2
    assert [sum(mark in name for name in names) for mark in ".|"] == [ligations, ligations]
    assert len(model.reactions) == 2 * ligations


def test_each_chain_catalyses_each_ligation_with_the_given_chance():
    every = binary_polymer_model(3, chance=1, seed=1).reactions
    assert len({reaction.name for reaction in every}) == len(every) == 2 * 20 * 14
    some = binary_polymer_model(5, chance=0.03, seed=1)
    assert_close(len(some.reactions) / 2, 0.03 * 196 * 62, math.sqrt(0.03 * 0.97 * 196 * 62))
    assert some == binary_polymer_model(5, chance=0.03, seed=1)
    assert some.reactions != binary_polymer_model(5, chance=0.03, seed=2).reactions


def test_every_reaction_conserves_both_monomers():
    channels = binary_polymer_model(4, chance=0.1, background=1, seed=1).dynamics.channels
    for channel, monomer in itertools.product(channels, "ab"):
        assert channel.changes
        assert sum(chain.count(monomer) * by for chain, by in channel.changes.items()) == 0


def equilibrium(chains, ratio, monomers):
    """Each chain's mean count, where counts are Poisson with the means ratio^(length - 1), given
    that there are `monomers` of each kind in all."""
    weight = np.zeros((monomers + 1, monomers + 1))  # of the states with so many a and b
    weight[0, 0] = 1
    terms = [(c.count("a"), c.count("b"), ratio ** (len(c) - 1)) for c in chains]
    for a, b, mean in terms:
        padded = (np.pad(weight, ((n * a, 0), (n * b, 0))) for n in range(monomers + 1))
        weight = sum(
            mean**n / math.factorial(n) * shifted[: monomers + 1, : monomers + 1]
            for n, shifted in enumerate(padded)
        )
    return [mean * weight[-1 - a, -1 - b] / weight[-1, -1] for a, b, mean in terms]


@pytest.mark.validation
def test_catalysts_leave_the_equilibrium_alone_and_the_monomers_conserved():
    """With every catalyst, many reactions have two or three like molecules."""
    rates = {"ligation": 0.1, "cleavage": 1}
    model = binary_polymer_model(3, chance=1, food=12, food_length=1, seed=1, **rates)
    course = timecourse(model, until=1, points=5, replicates=1000, seed=1, keep_samples=True)
    for monomer in "ab":
        assert (sum(c.count(monomer) * n for c, n in course.samples.items()) == 12).all()
    for chain, mean in zip(model.species, equilibrium(model.species, 0.1, 12), strict=True):
        assert_mean(course.samples[chain][:, -1], mean)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"length": 1}, "length is 1"),
        ({"length": 40}, "length is 40.*from 2 to"),
        ({"length": 9, "chance": 1}, "make 14,659,568 reactions.*smaller"),
        ({"chance": 1.5}, "chance is 1.5.*from 0 to 1"),
        ({"chance": -1}, "chance is -1"),
        ({"food": 0}, "food is 0"),
        ({"food_length": 7}, "food_length is 7.*from 1 to 6"),
        ({"ligation": -1}, "ligation is -1"),
        ({"cleavage": math.inf}, "cleavage is inf"),
        ({"background": "yes"}, "background is 'yes'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        binary_polymer_model(**arguments)
