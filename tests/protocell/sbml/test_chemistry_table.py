"""A model that takes its chemistry from SBML, and adds a cell cycle."""

import math
import re

import pytest

from population import Genealogy
from protocell import Model, ModelError, ProtocellWarning, timecourse
from protocell.sbml import read_sbml
from tests.protocell.sbml import documents as d
from tests.protocell.sbml.documents import propensities
from tests.support import assert_mean

PARTS = (
    d.compartment(2),
    d.concentration("X", 5),
    d.species("S", 3, boundaryCondition=True),
    d.parameter("k", 4),
    d.reaction("S -> X", "cell * k", "make"),
    d.reaction("2 X ->", "cell * X^2 / 100", "pair"),
)
GROWTH = """
[volume]
law = "exponential"
initial = 7
rate = 1
[division]
rule = "sizer"
target = 14
"""


@pytest.fixture
def toml(tmp_path):
    """Write a model file whose [chemistry] table goes on with this text."""
    (tmp_path / "networks").mkdir()
    (tmp_path / "networks" / "net.xml").write_text(d.document(*PARTS))

    def write(text):
        path = tmp_path / "cell.toml"
        path.write_text(f'[Chemistry]\nfile = "networks/net.xml"\ncombinatorial = false\n{text}')
        return path

    return write


def test_a_file_and_python_give_the_same_model(toml, tmp_path):
    model = Model.load(toml(f'system_size = 10\ngrowing = ["cell"]\nset = {{ k = 8 }}\n{GROWTH}'))
    built = read_sbml(
        tmp_path / "networks" / "net.xml",
        system_size=10,
        growing=["cell"],
        combinatorial=False,
        volume={"law": "exponential", "initial": 7, "rate": 1},
        division={"rule": "sizer", "target": 14},
    )
    assert model == built.with_values(k=8)


def test_a_growing_compartment_starts_as_in_the_file_and_follows_the_volume(toml):
    model = Model.load(toml(f'growing = ["cell"]\n{GROWTH}'))
    assert propensities(model) == [8, 0.5]
    assert propensities(model, math.log(2)) == pytest.approx([16, 0.25])


def test_production_in_a_growing_compartment_is_sampled_exactly(load):
    growth = {"law": "exponential", "initial": 7, "rate": 1}
    model = load(*PARTS[:-1], growing=["cell"], volume=growth)
    course = timecourse(model, until=1, points=2, replicates=4000, seed=1, keep_samples=True)
    assert_mean(course.samples["X"][:, -1], 10 + 8 * (math.e - 1))


def test_a_growing_cell_must_say_what_grows(toml, load):
    with pytest.warns(ProtocellWarning, match=r"growing = \['cell'\]"):
        Model.load(toml(GROWTH))
    assert propensities(Model.load(toml(f"growing = []\n{GROWTH}")), 1) == [8, 0.5]
    with pytest.warns(ProtocellWarning, match="its growth changes no propensity"):
        load(d.compartment(1), d.species("X", 1), d.reaction("X ->", "X"), growing=["cell"])


def test_species_reactions_and_a_container_are_added(toml, cli, tmp_path):
    path = toml(
        'growing = ["cell"]\n[species]\nC = 20\n[container]\nspecies = "C"\ndensity = 4\n'
        '[partition]\nspecies = { X = "even" }\n[[reactions]]\nequation = "X -> X + C"\nrate = 3'
    )
    model = Model.load(path)
    assert propensities(model, C=40) == [30, 16, 0.25]
    assert model.partition.species == {"S": "copied", "X": "even"}

    options = "--max-cells", 8, "--seed", 1, "--no-plots"
    assert cli("run", path, *options, "--out", tmp_path / "run").status == 0
    (tmp_path / "networks" / "net.xml").unlink()
    genealogy = Genealogy.load(tmp_path / "run")
    assert genealogy.model == model
    assert set(genealogy["S_birth"]) == {3}
    assert genealogy.replay(3)["X"][-1] == genealogy["X_end"][3]


def test_added_tables_keep_the_built_in_names(load):
    model = load(d.species("X", 1), d.parameter("age", 5), derived={"both": "age + age_"})
    assert d.lookup(model, 2)("both") == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size = 3", "cell.toml: chemistry: unknown key 'size'"),
        ("system_size = 0", "cell.toml: chemistry.system_size: found 0"),
        ('growing = ["Cell"]', "net.xml: growing: 'Cell' is not a compartment. Did you mean"),
        ("set = { K = 1 }", "cell.toml: chemistry.set: cannot set 'K'"),
        ("[species]\nX = 1000", r"cell.toml: species.X: the SBML file has.*\[chemistry.set\]"),
        ('[[reactions]]\nequation = "Z ->"\nrate = 1', "cell.toml: reactions #1.equation"),
        ("[partition]\nshares = 1", "cell.toml: partition: unknown key"),
        ("[death]\n[Death]", "given twice"),
        ("[chemistry]", "Give one table"),
    ],
)
def test_faults_are_placed_in_the_right_file(toml, text, message):
    with pytest.raises(ModelError) as caught:
        Model.load(toml(text))
    assert re.search(message, str(caught.value))


@pytest.mark.parametrize(
    ("file", "message"), [("gone.xml", "gone.xml: cannot be read"), ("cell.toml", "not XML")]
)
def test_the_file_must_be_sbml(tmp_path, file, message):
    (tmp_path / "cell.toml").write_text(f'[chemistry]\nfile = "{file}"')
    with pytest.raises(ModelError, match=message):
        Model.load(tmp_path / "cell.toml")
