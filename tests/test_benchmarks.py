"""The peers must be timed on the model that we are timed on. Nothing is timed here."""

import math
from collections import Counter

import pytest

from benchmarks import models
from protocell import Model
from protocell.expressions.expression import evaluate
from tests.support import outside_data


@pytest.mark.parametrize("name", ["oscillator", "network"])
def test_peers_get_the_same_laws_and_changes(name, tmp_path):
    if name == "oscillator":
        path = outside_data("sbml") / models.VILAR.name
    else:
        path = models.random_network(tmp_path, species=6, reactions=12)
    model, network = Model.load(path), models.mass_action(path, 0.1)
    counts = {species: 3.0 + 2 * index for index, species in enumerate(model.species)}
    values = model.dynamics.lookup(counts)

    for channel, law in zip(model.dynamics.channels, network.laws, strict=True):
        reactants, products, rate = law
        propensity = rate * math.prod(counts[species] for species in reactants)
        assert propensity == pytest.approx(evaluate(channel.propensity, values))
        changes = Counter(products)
        changes.subtract(reactants)
        assert {species: by for species, by in changes.items() if by} == channel.changes
