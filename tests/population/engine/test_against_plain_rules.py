"""The engine against the plain simulator, on models that mix the rules written as expressions."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

from population import Genealogy, Population
from protocell import Model
from tests import invariants, reference_rules

UNTIL = 2.3
LEVEL = 1 / 16_000  # the chance of a false alarm for a model, shared among its comparisons

# Nothing in it is random, so the two simulators must agree in every cell.
CLOCKWORK = {
    "species": {"Pole": 0, "Doses": 0, "Ticks": 0, "Large": 0},
    "parameters": {"growth": 1.1, "last": 0, "goal": 0},
    "volume": {"law": "exponential", "rate": "growth + 0.13 * Pole"},
    "division": {"when": "volume + 0.3 * age^2 >= goal"},
    "partition": {"share": 0.4, "default": "copied"},
    "birth": {
        "set": {"Pole": "piecewise(Pole + 1, daughter == 0, 0)", "goal": "birth_volume + 0.7"}
    },
    "death": {"when": {"old": "age * Pole > 1.4", "small": "generation > 2 and surface < 0.6"}},
    "events": [
        {"at": 0.25, "every": 0.375, "set": {"Doses": "Doses + 1", "growth": "2.5 - growth"}},
        {"when": "time - last >= 0.41", "set": {"last": "time", "Ticks": "Ticks + Doses"}},
        {"when": "volume >= 1.2 and mod(time, 0.7) < 0.5", "set": {"Large": "molecules"}},
    ],
}
# No condition in these can turn and turn back within one of the plain simulator's steps.
MODELS = {
    # A formula for the volume and the surface, exact halves, and death by shape or emptiness.
    "vesicle": {
        "species": {"A": "1 + poisson(2)", "B": "binomial(4, 0.5)", "L": "4 + geometric(2)"},
        "parameters": {"k": 1.2},
        "derived": {"phi": "surface / volume^(2/3)"},
        "volume": {"formula": "(A + B) / 5", "surface": "0.2 * L"},
        "reactions": [
            {"equation": "A -> A + A", "rate": "k"},
            {"equation": "A + B -> A + B + B", "rate": 0.3, "site": "surface"},
            {"equation": "-> L", "propensity": "5 * volume * (1.1 + sin(4 * time))"},
        ],
        "division": {"when": "molecules >= 18 or volume >= 2.5 * birth_volume"},
        "partition": {"default": "halves"},
        "death": {"when": {"burst": "phi < 0.61 + 0.1 * age"}},
        "traits": {"k": {"chance": 0.5, "size": 0.4, "min": 0.5, "max": 2}},
        "events": [{"at": 0.5, "every": 0.75, "set": {"B": "binomial(B, 0.6)"}}],
    },
    # Growth that reads a count and what events set; bursts, and delays that outlast a division.
    "bacterium": {
        "species": {"G": 1, "M": 0, "P": "poisson(4)", "Q": 0},
        "parameters": {"food": 1, "added": 1, "last": 0},
        "volume": {"law": "exponential", "rate": "food * (0.4 + P / (5 + P))"},
        "reactions": [
            {"equation": "G -> G + M", "rate": 4, "delay": {"mean": 0.6, "steps": 3}},
            {"equation": "M ->", "rate": 2, "set": {"P": "P + geometric(2)", "last": "time"}},
            {
                "equation": "P + P -> Q",
                "rate": 0.3,
                "delay": {"mean": 0.4, "steps": 2},
                "set": {"M": "M + (Q > 1)"},
            },
        ],
        "division": {"when": "volume >= birth_volume + added"},
        "partition": {"share": 0.35, "species": {"G": "copied", "Q": "even"}},
        "birth": {"set": {"added": "gamma(6, 0.15)"}},
        "death": {"when": {"silent": "time - last >= 1.3"}, "hazard": "0.05 * Q / volume"},
        "events": [
            {"when": "mod(time, 1) >= 0.5", "set": {"food": "uniform(0.4, 0.8)"}},
            {"at": 1, "every": 1, "set": {"food": "lognormal(0.1, 0.2)"}},
        ],
    },
    # A container that births draw and set, and a cycle that is drawn from a mutating trait.
    "protocell": {
        "species": {"X": "2 + poisson(3)", "C": "6 + binomial(6, 0.5)", "Pole": 0},
        "parameters": {"mean": 0.6, "cycle": 1, "seen": 0},
        "container": {"species": "C", "density": 8},
        "reactions": [
            {"equation": "X -> X + X", "rate": 0.8, "site": "surface"},
            {"equation": "X -> X + C", "rate": 1.5, "delay": {"mean": 0.3, "steps": 1}},
            {"equation": "C ->", "propensity": "0.3 * C * age * Pole"},
        ],
        "division": {"when": "age >= cycle or volume >= 2.1 * birth_volume"},
        "partition": {"share": 0.6, "species": {"Pole": "copied"}},
        "birth": {
            "set": {
                "cycle": "0.4 + exponential(mean)",
                "C": "C + poisson(1 + daughter)",
                "Pole": "piecewise(Pole + 1, daughter == 0, 0)",
                "seen": "mean + birth_volume + normal(0, 0.05)",
            }
        },
        "death": {"when": {"empty": "X == 0", "old": "Pole * age > 1.5 + generation / 4"}},
        "traits": {"mean": {"chance": 0.7, "size": 0.5, "min": 0.1, "max": 1.5}},
        "events": [{"when": "X > 7 * volume", "set": {"X": "binomial(X, 0.7)"}}],
    },
    # Linear growth whose rate reactions switch, and events that the volume and each other set off.
    "switch": {
        "species": {"A": 3, "Marks": 0, "Echoes": 0},
        "parameters": {"speed": 1},
        "volume": {"law": "linear", "rate": "speed", "surface": "1 + volume * age"},
        "reactions": [
            {"equation": "-> A", "propensity": "2 * volume", "set": {"speed": "uniform(-0.1, 2)"}},
            {"equation": "-> A", "rate": 2, "site": "surface"},
            {"equation": "A + A -> A", "rate": 0.5},
        ],
        "division": {"when": "volume * (1 + 0.2 * age) >= 2"},
        "partition": {"default": "halves", "species": {"Echoes": "copied"}},
        "death": {"when": {"crowded": "A / volume > 6.1"}},
        "events": [
            {"when": "volume >= 1.4", "set": {"Marks": "Marks + 1 + poisson(A)"}},
            {"when": "Marks >= 4", "set": {"Marks": "Marks - 3", "Echoes": "Echoes + Marks"}},
            {"at": 1.5, "set": {"speed": "speed / 2"}},
        ],
    },
}


def start(tables, founders, **options):
    model = Model(**tables | {"death": tables["death"] | {"keep_exhausted": True}})
    return Population(model, founders, seed=1, **options)


@cache
def plain_columns(name, founders):
    rng = np.random.default_rng(1)
    families = (reference_rules.family(MODELS[name], UNTIL, rng) for _ in range(founders))
    rows = [row | {"founder": index} for index, family in enumerate(families) for row in family]
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def samples(columns, numeric, outcomes):
    """Samples with at most one value from each family, so that the values are independent."""
    found, daughters = {}, np.flatnonzero(columns["generation"] == 1)
    for name in numeric:
        values = np.round(columns[name], 9)  # so that rounding errors do not split a tie
        found[f"{name} of founders"] = values[columns["generation"] == 0]
        found[f"{name} of first daughters"] = values[daughters[::2]]
        found[f"{name} of second daughters"] = values[daughters[1::2]]
        found[f"{name} between sisters"] = values[daughters[::2]] - values[daughters[1::2]]
        found[f"{name} summed over a family"] = np.bincount(columns["founder"], values)
    for column, value in outcomes:
        found[f"cells with {value}"] = np.bincount(columns["founder"], columns[column] == value)
    return {name: np.round(values, 6) for name, values in found.items()}


def disagreements(tables, plain):
    """The samples whose distributions or mean ranks differ between the two simulators."""
    genealogy = start(tables, 20_000).run(until=UNTIL).genealogy
    labels = ("fate", "cause")
    numeric = [name for name in plain if name in genealogy.table.column_names]
    numeric = [name for name in numeric if name not in (*labels, "founder")]
    outcomes = {(name, value) for name in labels for value in {*plain[name], *genealogy[name]}}
    ours, theirs = (samples(columns, numeric, outcomes) for columns in (genealogy, plain))
    tests = (stats.ks_2samp, stats.mannwhitneyu)
    return [
        name
        for name in ours
        for test in tests
        if test(ours[name], theirs[name], method="asymp" if test is tests[0] else "auto").pvalue
        < LEVEL / (len(ours) * len(tests))
    ]


def test_a_model_without_chance_gives_the_same_cells():
    plain = reference_rules.family(CLOCKWORK, 4, np.random.default_rng(1), step=0.005)
    rows = start(CLOCKWORK, 1).run(until=4).genealogy.table.to_pylist()
    assert {row["cause"] for row in plain} == {"", "old", "small"}
    plain.sort(key=lambda row: row["birth_time"])
    for row, expected in zip(rows, plain, strict=True):
        assert (row["fate"], row["cause"]) == (expected.pop("fate"), expected.pop("cause"))
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.validation
@pytest.mark.parametrize("name", MODELS)
def test_families_have_the_same_distributions(name):
    plain = plain_columns(name, 3000)
    assert set(plain["cause"]) >= set(MODELS[name]["death"]["when"])
    assert disagreements(MODELS[name], plain) == []


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("protocell", {"traits": {"mean": {"chance": 0.5, "size": 0.5, "min": 0.1, "max": 1.5}}}),
        ("switch", {"division": {"when": "volume * (1 + 0.2 * age) >= 2.02"}}),
    ],
)
def test_the_comparison_rejects_a_slightly_different_model(name, change):
    assert disagreements(MODELS[name] | change, plain_columns(name, 3000))


@pytest.mark.validation
@pytest.mark.parametrize("name", MODELS)
def test_the_invariants_hold(name, tmp_path):
    whole = start(MODELS[name], 200, threads=1).run(until=UNTIL).genealogy
    paused = start(MODELS[name], 200, threads=3, batch_size=5)
    for time in (0, 0.5, 1, math.nextafter(1, 2), 1.7, UNTIL):
        paused.run(until=time).genealogy.save(tmp_path)
        paused = Population.resume(tmp_path)
    invariants.assert_same(paused.genealogy, whole)
    invariants.assert_ordered(whole)
    invariants.assert_conserved(whole)
    invariants.assert_replays(Genealogy.load(tmp_path), whole["id"][::10])
