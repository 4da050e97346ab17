"""`protocell check` puts each rule into words."""

import pytest

from protocell import Model, Reaction
from protocell.model.description import describe
from tests.support import EXAMPLES

MODEL = Model(
    species={"A": "poisson(2 * n)", "B": "n", "P": 0},
    parameters={"n": 5},
    derived={"crowding": "molecules / birth_volume + generation"},
    reactions=[
        Reaction("A -> A", rate=3, site="surface", set={"P": "P + geometric(10)"}),
        Reaction("A -> B", rate=1, delay={"mean": "n", "steps": 10}, set={"P": 0}),
    ],
    volume={"formula": "(A + B) / 10", "surface": "0.2 * B"},
    division={"when": "A + B >= 15"},
    partition={"default": "halves"},
    birth={"set": {"n": "uniform(6, 8) + daughter"}},
    death={"when": {"burst": "volume > 3"}},
    events=[{"at": 1, "every": 2, "set": {"P": "binomial(P, 0.5)"}}],
)


@pytest.mark.parametrize(
    "words",
    [
        "A = poisson(2 * n), drawn for each founder (10 with each draw at its mean)",
        "B = n (= 5)",
        "generation (= 10)",
        "Each time it fires: set P = P + geometric(10).",
        "after a wait with the mean n (= 7), made of 10 exponential steps.",
        "When the wait ends: set P = 0.\n  Total: 40\n",
        "volume = (A + B) / 10, which is 1.5 in the founder.",
        "surface = 0.2 * B (= 1)",
        "As soon as A + B >= 15 holds.\n  It holds in the founder",
        "A, B, P: the molecules are pooled",
        "Delayed products on their way",
        "set n = uniform(6, 8) + daughter.\n  The founder then has n = 7, with each draw at its",
        "Diluted when the volume reaches 0.",
        "Dies as soon as volume > 3 holds, with the cause 'burst'.",
        "At time 1, and every 2 from then on: set P = binomial(P, 0.5).",
    ],
)
def test_each_rule_is_described(words):
    assert words in describe(MODEL, "adiabatic")


def test_a_rate_of_growth_that_changes():
    model = Model(species={"R": 4}, volume={"law": "linear", "rate": "R / 2"})
    assert "(= 2), from 1 in the founder.\n  The rate can change" in describe(model, "adiabatic")


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.toml")), ids=lambda path: path.stem)
def test_no_example_shows_an_internal_name(path):
    assert "`" not in describe(Model.load(path), "adiabatic")


SHARED = Model(
    species={"X": 2},
    parameters={"n": 50},
    medium={
        "volume": 10,
        "species": {"S": "2 * n", "W": 0},
        "feed": {"S": 70},
        "release": {"X": "W"},
    },
    reactions=[
        Reaction("X + S -> 2 X", rate=3),
        Reaction("2 S -> W", rate=1, site="medium"),
        Reaction("S -> X", propensity="S / cells"),
    ],
    events=[{"at": 1, "site": "medium", "set": {"S": "S + 5"}}, {"when": "S < 1", "set": {"X": 0}}],
    encounters=[
        {"rate": 2, "chance": "other(X / volume) < 1", "set_other": {"X": "other(X) + X"}},
        {"rate": "n", "outcome": "fuse"},
    ],
)


@pytest.mark.parametrize(
    "words",
    [
        "a vessel with the volume 10.\n  count(S) = 2 * n (= 100), so S is 10 in a law.",
        "fresh medium holds on average 70 S.",
        "gives its X back as W.",
        "X * count(S) * volume^(-1)  =  60\n",
        "S / cells  =  10\n      and 0 while count(S) < 1\n  Total: 70\n",
        "at the start\n  #2  2 S -> W\n",
        "count(S) * (count(S) - 1)  =  495\n  Total: 495\n",
        "Events\n  #2  Whenever S < 1 turns true",
        "names are counts\n  #1  At time 1: set S = S + 5.",
        "chance other(X) / other(volume) < 1: in the other, set X = other(X) + X.",
        "at the rate n (= 50).\n      With the chance 1: the first takes in the other",
        "cells is the number of living cells",
        "Kept as an inert vesicle",
    ],
)
def test_the_medium_and_encounters_are_described(words):
    text = describe(SHARED, "adiabatic")
    assert words in text
    assert "`" not in text


def test_a_name_that_needs_quotes_keeps_them():
    model = Model(
        species={"H+": 0},
        medium={"species": {"NAD+": 4}},
        reactions=[Reaction("NAD+ -> H+", rate=2)],
        encounters=[{"rate": 1, "set": {"H+": "other(`H+`)"}}],
    )
    text = describe(model, "adiabatic")
    assert "count(`NAD+`)  =  8" in text
    assert "set H+ = other(`H+`)." in text
