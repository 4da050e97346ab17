"""The engine against one Gillespie process over all the cells and the vessel."""

import tomllib
from functools import cache

import pytest

from population import Chemostat, Line, Moran, Pooling, Transfer, Turbidostat
from tests.twins import (
    SLACK,
    disagreements,
    run_engine,
    run_plain,
    with_busy_cells,
    with_parameters,
)

pytestmark = pytest.mark.validation

# Cells store the food S as A, and secrete the waste W, which leaks back in as the toxin T. With
# `scale` times as many founders, all concentrations and rates for each cell stay the same.
MIXED = tomllib.loads("""
species = { A = 4, T = 0 }
parameters = { scale = 1, stock = 1 }
volume = { formula = "(A + 2) / 4" }
division = { when = "A >= 7" }
death = { hazard = "0.03 * cells / scale + 0.2 * T", keep_exhausted = true }
reactions = [
    { equation = "S -> A", propensity = "3 * S / (10 * stock + S)" },
    { equation = "A + S -> 2 A", rate = "0.03 / stock" },
    { equation = "A -> W", rate = 0.2 },
    { equation = "W -> T", propensity = "0.3 * volume^(2/3) * W / stock" },
    { equation = "T -> W", rate = 1, site = "surface" },
    { equation = "2 W -> S", rate = "0.2 / stock", site = "medium" },
    { equation = "S ->", propensity = "0.05 * cells * S / stock", site = "medium" },
]

[medium]
volume = "2 * scale"
species = { S = "40 * scale * stock", W = "4 * scale * stock" }
feed = { S = "60 * scale * stock" }
release = { A = "S", T = "W" }

[[events]]
at = 0.4
every = 0.8
site = "medium"
set = { S = "S + poisson(10 * scale * stock)", W = "binomial(W, 0.5)" }
""")
ENCOUNTERS = tomllib.loads("""
encounters = [
    { rate = 1, chance = "(A > 1) * A / (A + other(A) + 1)", set.A = "A - 2", set_other.T = "other(T) + 1" },
    { rate = 0.7, outcome = "mix" },
    { rate = 0.4, chance = "other(A) < A", outcome = "fuse" },
]
""")  # noqa: E501
MEETING = MIXED | ENCOUNTERS
# A rule that reads the medium must hear of each change at once.
POISONED = MIXED | {"death": MIXED["death"] | {"when": {"poison": "T >= 1 and W > 2"}}}
NO_MEDIUM = ENCOUNTERS | {
    "species": {"A": 4, "T": 0},
    "volume": MIXED["volume"],
    "division": MIXED["division"],
    "death": {"hazard": "0.2 * T", "keep_exhausted": True},
    "reactions": [{"equation": "-> A", "rate": 2}, {"equation": "A + T ->", "rate": 0.3}],
}
CASES = {
    "free": (MIXED, "free"),
    "line": (MIXED, Line()),
    "turbidostat": (MIXED, Turbidostat(6, 0.5)),
    "chemostat": (MIXED, Chemostat(0.6)),
    "bottleneck": (MIXED, Transfer(0.7, bottleneck=3, dilution=0.3)),
    "selection": (MIXED, Transfer(0.7, fraction="A / (A + 2)", dilution=0.5)),
    "pooling": (MIXED, Pooling(0.7, 4, 4, ["A", "T"], fraction="1 / (1 + T)")),
    "rule": (POISONED, "free"),
    "encounters": (MEETING, Chemostat(0.2)),
    "encounters without a medium": (NO_MEDIUM, Moran(8)),
}
FOUNDERS, UNTIL, RUNS = 4, 1.7, 60
STOCK, BUSY_RUNS = 150, 20  # so much of the medium that it can be predicted


@cache
def plain_results(case):
    tables, regime = CASES[case]
    return run_plain(tables, FOUNDERS, UNTIL, RUNS, regime)


@pytest.mark.parametrize("case", CASES)
def test_at_tolerance_0_a_mixed_model_has_the_plain_simulators_means(case):
    tables, regime = CASES[case]
    ours = run_engine(tables, FOUNDERS, UNTIL, RUNS, regime, tolerance=0)
    assert disagreements(ours, plain_results(case)) == {}


@pytest.mark.parametrize(
    "fault",
    [
        {"medium": MIXED["medium"] | {"volume": 3}},
        {"medium": MIXED["medium"] | {"release": {"A": "W", "T": "W"}}},
    ],
    ids=["volume", "release"],
)
def test_a_wrong_model_is_rejected(fault):
    assert disagreements(run_engine(MIXED | fault, FOUNDERS, UNTIL, 40), plain_results("free"))


@pytest.mark.parametrize(
    ("tables", "regime"),
    [(MIXED, Chemostat(0.2)), (MEETING, Transfer(0.3, fraction=0.8))],
    ids=["chemostat", "encounters and transfers"],
)
def test_in_predicted_periods_a_mixed_model_has_the_plain_simulators_means(tables, regime):
    tables = with_parameters(tables, stock=STOCK)
    ours = run_engine(with_busy_cells(tables, 1e5), FOUNDERS, 0.45, BUSY_RUNS, regime)
    assert ours["predicted"].mean() > 0.5
    reference = run_plain(tables, FOUNDERS, 0.45, BUSY_RUNS, regime)
    assert disagreements(ours, reference, SLACK) == {}
