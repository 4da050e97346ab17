"""Rate rules and fractional stoichiometries, as reactions and volume laws."""

import math

import numpy as np
import pytest

from population import Population
from protocell import ProtocellWarning, timecourse
from protocell.ode import solve_ode
from tests.protocell.sbml import documents as d
from tests.protocell.sbml.documents import lookup, propensities
from tests.support import assert_mean

CELL = d.compartment(2, constant=False)


def at_one(model, name):
    return solve_ode(model, until=1, divide=False)[name][-1]


def test_a_species_is_made_and_removed(load):
    model = load(d.compartment(2), d.concentration("X", 5), d.rate_rule("X", "3 - X / 2"))
    assert [reaction.equation for reaction in model.reactions] == ["-> X", "X ->"]
    assert propensities(model) == [6, 5]


def test_a_parameter_is_a_count_under_the_system_size_and_each_daughter_gets_all_of_it(load):
    parts = d.variable("p", 0.5), d.rate_rule("p", "1 - 4 * p"), d.variable("y"), d.rule("y", "p")
    model = load(*parts, system_size=100)
    assert (model.values["p"], lookup(model)("y")) == (50, 0.5)
    assert propensities(model) == [100, 200]
    assert model.partition.species == {"p": "copied"}


def test_a_parameter_that_could_turn_negative_is_warned_of(load):
    with pytest.warns(ProtocellWarning, match="may go on removing them at 0: 'p'"):
        load(d.species("X", 1), d.variable("p", 1), d.rate_rule("p", "-X"), system_size=100)


def test_a_parameter_with_a_constant_rate_is_a_clock_without_noise(load):
    model = load(d.species("X", 1), d.variable("p", 1), d.rate_rule("p", -2))
    assert (model.reactions, lookup(model, 3)("p")) == ((), -5)
    assert lookup(model.with_values(p_start=0), 3)("p") == -6


@pytest.mark.parametrize(
    ("rate", "law", "size"),
    [("0.5", "linear", 2.5), ("cell * 3", "exponential", 2 * math.e**3), ("X", "linear", 6)],
)
def test_a_compartment_gives_the_volume_law(load, rate, law, size):
    model = load(CELL, d.species("X", 4), d.rate_rule("cell", rate))
    assert model.volume.law == law
    assert at_one(model, "cell") == pytest.approx(size)


def test_a_shrinking_compartment_follows_a_formula_of_time(load):
    model = load(CELL, d.species("X", 4), d.rate_rule("cell", "-cell"))
    assert at_one(model, "cell") == pytest.approx(2 / math.e)


def test_a_compartment_with_any_other_rule_is_a_count(load):
    model = load(CELL, d.species("X", 4), d.rate_rule("cell", "3 - cell"), system_size=1000)
    assert at_one(model, "cell") == pytest.approx(1000 * (3 - 1 / math.e))


def test_the_rate_of_a_concentration_keeps_up_with_its_growing_compartment(load):
    model = load(CELL, d.concentration("X", 5), d.rate_rule("X", 1), d.rate_rule("cell", 2))
    assert at_one(model, "X") == pytest.approx(6 * 4)


def test_an_added_volume_table_leaves_the_compartment_its_own_growth(load):
    parts = CELL, d.species("X", 4), d.rate_rule("cell", 0.5)
    model = load(*parts, volume={"law": "exponential", "rate": 1})
    assert (model.volume.law, at_one(model, "cell")) == ("exponential", pytest.approx(2.5))


def test_fractional_stoichiometries_fire_several_at_a_time(load):
    parts = d.species("X", 1), d.species("Y", 0), d.reaction("0.5 X -> 1.2 Y", "X")
    model = load(*parts, system_size=1000)
    assert (model.reactions[0].equation, propensities(model)) == ("5 X -> 12 Y", [100])
    assert at_one(model, "Y") == pytest.approx(2400 * (1 - math.exp(-0.5)))


@pytest.mark.validation
def test_cells_grow_by_their_compartment_divide_and_replay(load):
    model = load(
        *(CELL, d.rate_rule("cell", "cell")),
        *(d.concentration("X", 5), d.rate_rule("X", "5 - X")),
        *(d.variable("p", 1), d.rate_rule("p", "2 - p")),
        system_size=20,
        division={"rule": "sizer", "target": 4},
    )
    genealogy = Population(model, seed=1).run(max_cells=64).genealogy
    assert np.allclose(np.unique(genealogy["birth_time"].round(9)), math.log(2) * np.arange(7))
    assert genealogy.replay(9)["X"][-1] == genealogy["X_end"][9]
    assert genealogy["p_birth"][1] == genealogy["p_birth"][2] == genealogy["p_end"][0]
    course = timecourse(model, until=1, points=2, replicates=4000, seed=1, keep_samples=True)
    assert_mean(course.samples["X"][:, -1], 20 * 5 * 2 * math.e)
    assert_mean(course.samples["p"][:, -1], 20 * (2 - 1 / math.e))
