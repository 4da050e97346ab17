"""The benchmark gives its peers our model, and sums up its runs correctly. Nothing is timed."""

import math
import re
from collections import Counter

import pytest

from benchmarks import models, networks
from benchmarks.cases import CASES
from benchmarks.table import Row, Value, markdown
from protocell import Model, Reaction
from protocell.expressions.expression import evaluate
from tests.support import ROOT, outside_data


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


def test_peers_get_a_square_as_two_reactants_and_no_other_kind_of_law():
    model = Model(species={"A": 5, "B": 1}, reactions=[Reaction("2 A -> B", propensity="A^2 / 2")])
    assert models.written_laws(model, 1).laws == [(["A", "A"], ["B"], 0.5)]
    with pytest.raises(ValueError, match="not mass action"):
        models.written_laws(networks.custom_laws(4), 1)


@pytest.mark.parametrize("build", [build for _, build, _ in networks.COLD_STARTS[1:]])
def test_a_cold_start_reads_the_model_that_was_built(build, tmp_path):
    assert Model.load(models.write_toml(build(8), tmp_path / "model.toml")) == build(8)


def test_the_table_gives_the_median_and_range_of_each_row():
    measured = []
    for ours, theirs, memory in [(9, 70, 2400), (7, 10, 2500), (20, 60, 2420)]:
        measured += [
            ("a", Row("Time", Value(ours, "ns"), {"peer": Value(theirs, "ns")})),
            ("a", Row("Memory", Value(memory, "MB"))),
        ]
    measured.append(("b", Row("Memory", Value(0.5, "MB"))))
    assert markdown(measured).splitlines()[2:] == [
        "| `a` | Time | 9.00 ns | 7.00 to 20.0 | peer 60.0 ns |",
        "| `a` | Memory | 2,420 MB | 2,400 to 2,500 |  |",
        "| `b` | Memory | 0.50 MB |  |  |",
    ]


def test_the_manual_has_the_table_with_every_case():
    page = (ROOT / "docs" / "performance.md").read_text("utf-8")
    assert markdown([]) in page
    assert list(dict.fromkeys(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE))) == list(CASES)
