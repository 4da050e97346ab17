"""The invariants, over random mixes of actions, pauses, saves and thread counts."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from population import Chemostat, Moran, Pooling, Population, Transfer, Turbidostat
from protocell import InputError, Model, ProtocellWarning
from tests import invariants
from tests.interacting import last_count, living_total
from tests.population.engine.test_properties import seeded

CHEMISTRY = Model(
    species={"A": 6, "C": 4},
    parameters={"k": 1, "speed": 1},
    traits={"k": {"chance": 0.3, "size": 0.1, "min": 0.5}},
    medium={"volume": 2, "species": {"S": 100}, "release": {"A": "S"}},
    reactions=[
        {"equation": "S -> A", "propensity": "speed * k * 8 * S / (S + 5)"},
        {"equation": "A -> S", "rate": "speed"},
        {"equation": "-> C", "propensity": "5 * A / (A + 1)"},
    ],
    container={"species": "C", "density": 4},
    death={"hazard": 0.1},
)
GIFT = {
    "rate": 2,
    "chance": "A > other(A)",
    "set": {"A": "A - 1"},
    "set_other": {"A": "other(A) + 1"},
}
MEETINGS = [GIFT, {"rate": 1, "outcome": "mix"}, {"rate": 0.2, "outcome": "fuse"}]
variants = st.sampled_from(
    [
        {"medium": None, "buffered": {"S": 30}},
        {"medium": None, "buffered": {"S": 30}, "encounters": MEETINGS},
        {},
        {"encounters": MEETINGS},
        {"container": None, "division": {"rule": "timer", "target": 0.5}, "encounters": MEETINGS},
        {
            "container": None,
            "volume": {"law": "exponential", "rate": "k * S / (S + 5)"},
            "division": {"rule": "sizer", "target": 2},
            "death": {"when": "cells > 12 and A < 3"},
        },
        {
            "division": {"rule": "hazard", "rate": "(1 + sin(3 * time)) * 9 / (9 + cells)"},
            "events": [
                {"at": 0.5, "every": 0.5, "set": {"C": "C + poisson(1)"}},
                {"when": "age > 0.25", "set": {"C": "C + 1"}},
            ],
        },
    ]
)
# The second makes periods predicted, by many exchanges in a large vessel.
scales = st.sampled_from([{}, {"S": 10**6, "speed": 2000}])
regimes = st.sampled_from(
    [
        "free",
        "free",
        "line",
        Moran(9),
        Turbidostat(10),
        Chemostat(0.3),
        Transfer(0.5, fraction=0.7),
        Pooling(1, 5, 4, ["A"], "A > 2"),
    ]
)
# When to act (some times are those of events, divisions and transfers), how, and on which cell.
times = st.sampled_from([0, 0.25, 0.5, 1, 1.5]) | st.floats(0, 2.5)
kinds = st.sampled_from(["remove", "empty", "ripen", "mutate", "add", "clone", "dead"])
plans = st.lists(st.tuples(times, kinds, st.integers(0, 99), st.booleans()), max_size=6).map(sorted)
cases = given(variants, scales, regimes, st.sampled_from([0, 0.01, 0.2]), plans, st.integers(0, 99))


def act(population, kind, number):
    """Return how many A the action brought in."""
    if not len(population):
        return 0
    cell = population.cells[number % len(population)]
    before = population.census()["A"].sum()
    try:
        match kind:
            case "remove" | "dead":
                population.remove([cell, -1] if kind == "dead" else cell, cause="sampled")
            case "empty" | "ripen" | "mutate":
                values = {"empty": {"A": 0}, "ripen": {"C": 8}, "mutate": {"k": 2}}[kind]
                population.change(cell, values)
            case _:
                population.add(cell if kind == "clone" else {"A": number})
    except InputError as error:
        assert "does not exist" in str(error) or "holds at most" in str(error)  # noqa: PT017
    return population.census()["A"].sum() - before


def perform(population, plan, *, restless):
    """Carry out a plan. If `restless`, also pause, watch and resume wherever that is possible."""
    brought, watch = 0, {"on_division": lambda *_: None} if restless else {}
    for time, kind, number, at_division in plan:
        until = max(time, population.time)
        if restless:
            population.run(until=(population.time + until) / 2, **watch)
        population.run(until=until)
        if at_division:  # which may stop in the middle of an instant
            population.run(until=2.5, generations=population.generation + 1)
        if restless and number % 2:
            population = Population.resume(population.genealogy, threads=number % 3 + 1)
        brought += act(population, kind, number)
        if restless and number % 3:
            population = pickle.loads(pickle.dumps(population))
    return population.run(until=3, **watch).genealogy, brought


def check(variant, scale, regime, tolerance, plan, seed):
    model = CHEMISTRY.replace(**variant)
    model = model.with_values(scale) if model.medium else model
    options = {"seed": seed, "regime": regime, "tolerance": tolerance or 0.01 * bool(scale)}
    with warnings.catch_warnings(action="ignore", category=ProtocellWarning):
        whole, brought = perform(Population(model, 4, **options), plan, restless=False)
        other, _ = perform(Population(model, 4, batch_size=1, **options), plan, restless=True)
    invariants.assert_same(other, whole)
    invariants.assert_ordered(whole)
    invariants.assert_conserved(whole)
    changed = np.union1d(whole.changes["cell"].to_pylist(), whole["id"][::7]).astype(int)
    invariants.assert_replays(whole, changed[:25])
    if model.medium and regime == "free":
        total = living_total(whole, "A") + last_count(whole, "S")
        assert total == model.values["S"] + 24 + brought


@pytest.mark.validation
@seeded(250)
@cases
def test_random_mixes(variant, scale, regime, tolerance, plan, seed):
    check(variant, scale, regime, tolerance, plan, seed)
