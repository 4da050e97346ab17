"""The invariants, over random models, rules and regimes."""

import pickle
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from population import Chemostat, Moran, Population, Transfer, Turbidostat
from protocell import Model, ProtocellWarning
from tests import invariants

sides = st.lists(st.sampled_from("ABCF"), max_size=2).map(" + ".join)
laws = st.sampled_from(
    [
        {"rate": 0},
        {"rate": "k"},
        {"rate": 0.5, "site": "surface"},
        {"propensity": "k * hill(A, 3, 2)"},
        {"propensity": "3 * age / volume"},
        {"rate": 0.5, "set": {"g": "uniform(0.5, 1)", "A": "A + geometric(1)"}},
        {"rate": "k", "delay": {"mean": 0.3, "steps": 2}},
    ]
)
reactions = st.builds(
    lambda left, right, law: {"equation": f"{left} -> {right or 'B'}", **law}, sides, sides, laws
)
geometries = st.sampled_from(
    [
        {"container": {"species": "C", "density": 3}},
        {"container": {"species": "C", "density": 2, "power": 1.5, "shape": 1}},
        {"volume": {"law": "exponential", "rate": 0.8}},
        {"volume": {"law": "linear", "rate": 1}},
        {"volume": {"law": "exponential", "rate": "g + 0.02 * A"}},
        {"volume": {"formula": "C / 3", "surface": "1 + B / 9"}},
    ]
)
divisions = st.sampled_from(
    [
        {"species": "C"},
        {"rule": "timer", "target": 0.5},
        {"rule": "timer", "target": 0.7, "noise": 0.5},
        {"rule": "adder", "target": 0.7, "noise": 0.2},
        {"rule": "sizer", "target": 1.6},
        {"rule": "hazard", "rate": "1 + volume / 9"},
        {"when": "C >= 6 and age > 0.1"},
        {"when": "age * volume >= 0.8 + 0.01 * generation"},
    ]
)
extras = st.fixed_dictionaries(
    {},
    optional={
        "partition": st.sampled_from(
            [
                {"share": 0.3, "noise": 0.1},
                {"species": {"A": "copied", "B": "even"}},
                {"species": {"A": "halves", "B": "halves"}},
            ]
        ),
        "death": st.sampled_from(
            [
                {"essential": ["A"]},
                {"hazard": 0.3},
                {"max_age": 1},
                {"min_concentration": {"A": 0.4}},
                {"keep_exhausted": True},
                {"when": {"late": "sin(3 * time) * age > 0.6", "full": "molecules > 40"}},
            ]
        ),
        "birth": st.just({"set": {"k": "piecewise(gamma(9, 0.15), daughter == 1, k)"}}),
        "traits": st.just({"k": {"chance": 0.5, "size": 0.5}}),
        "events": st.sampled_from(
            [
                [{"at": 1, "set": {"F": 0.5, "A": "A + 2"}}],
                [{"when": "B > 3", "set": {"B": 0}}],
                [{"at": 0.5, "every": 0.5, "set": {"A": "binomial(A, 0.5)"}}],
                [{"when": "mod(time, 1) >= 0.5", "set": {"B": "B + poisson(1)"}}],
            ]
        ),
    },
)
models = st.builds(
    lambda a, some, geometry, division, extra: Model(
        species={"A": a, "B": 1, "C": 3},
        buffered={"F": 2},
        parameters={"k": 1.5, "g": 0.7},
        reactions=[{"equation": "-> C", "rate": 4}, *some],
        division=division,
        **geometry,
        **extra,
    ),
    st.integers(0, 9) | st.just("poisson(4)"),
    st.lists(reactions, max_size=3),
    geometries,
    divisions,
    extras,
)
regimes = st.sampled_from(
    [
        "free",
        "line",
        Moran(4),
        Turbidostat(6),
        Chemostat(0.5),
        Transfer(0.5, bottleneck=3),
        Transfer(1, fraction=0.5),
    ]
)
cases = given(models, regimes, st.booleans(), st.integers(0, 99), st.floats(0, 3))


def check(model, regime, pruned, seed, pause):
    def start(**options):
        return Population(
            model, 4, seed=seed, regime=regime, ancestors_only=pruned, max_events=3000, **options
        )

    stop = {"until": 3, "generations": 9}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ProtocellWarning)  # some random chemistries explode
        whole = start().run(**stop).genealogy
        paused = start(batch_size=1).run(**stop | {"until": pause})
        revived = pickle.loads(pickle.dumps(paused))
        invariants.assert_same(paused.run(**stop, on_division=lambda *_: None).genealogy, whole)
        invariants.assert_same(revived.run(**stop).genealogy, whole)
    if whole.provenance.stop_reason == "max_events":  # only by reactions, never by idle steps
        assert whole["reactions"].max() > 300
    invariants.assert_conserved(whole)
    invariants.assert_ordered(whole)
    invariants.assert_replays(whole, whole["id"][:: len(whole) // 10 + 1])


def seeded(examples):
    quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=examples, derandomize=True, **quiet)


@seeded(4)
@cases
def test_a_few_random_cases(model, regime, pruned, seed, pause):
    check(model, regime, pruned, seed, pause)


@pytest.mark.validation
@seeded(250)
@cases
def test_many_random_cases(model, regime, pruned, seed, pause):
    check(model, regime, pruned, seed, pause)
