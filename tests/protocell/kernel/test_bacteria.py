"""The bacteria of the examples, against what theory says of them."""

import math

from population import Population
from tests.support import assert_correlation, assert_mean, example


def test_expression_and_size_control():
    model = example("bacteria")
    genealogy = Population(model, 4000, seed=2, regime="line").run(until=480).genealogy
    alive = genealogy.has_fate("alive")
    volume, mrna = genealogy["end_volume"][alive], genealogy["mRNA_end"][alive]
    growth = math.log(2) / 30
    density = 2 / (0.2 + growth)
    assert_mean(mrna / volume, density)
    assert_mean((mrna - density * volume) ** 2 / (density * volume), 1)
    assert_mean(genealogy["protein_end"][alive] / volume, density / growth)

    # Cells of one generation, since those alive at one time are biased to long lives.
    tenth = (genealogy["generation"] == 10) & genealogy.has_fate("divided")
    assert tenth.sum() == 4000
    born = genealogy["birth_volume"]
    assert_mean(born[tenth], 1)
    assert_correlation(born[tenth], born[genealogy.mother_rows[tenth]], 0.5)
