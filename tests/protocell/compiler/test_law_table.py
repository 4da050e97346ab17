"""The table of laws holds the model's propensities, and its bounds are true bounds."""

import numpy as np
import pytest

from protocell import InputError, Model, Protocell, Reaction
from protocell.compiler.jit import compile_step
from protocell.compiler.law_table import HEADER, LawTable
from protocell.compiler.laws import Laws, MassAction
from protocell.compiler.layout import CLOCK
from protocell.compiler.methods import checked_method
from protocell.expressions.expression import evaluate
from protocell.kernel import call_on_rows, step_source
from protocell.kernel.interpreter import link_interpreter
from protocell.model.scope import BIRTH_SIZE
from tests.support import one_gmm

# It bounds the laws of a lane over a tenth of a unit of time, and then computes each.
PROBE = """
from protocell.kernel.rejection import *

def step(lanes, data, width, steps, budget):
    table = header_at(data, 0, 0)
    prepare(lanes, data, AS_SEEN)
    lanes[table.horizon] = bound(lanes, data, lanes[CLOCK], lanes[CLOCK] + 0.1, AS_SEEN)
    compute_terms(lanes, data, ONE, lanes[CLOCK] + 0.01 * width)
    for index in range(table.law_count):
        lanes[table.rates + index] = rate_of(lanes, data, law_at(data, table.laws, index))
"""
MASS_ACTION = [
    "k * A * B",
    "(A / volume) * (B / volume) * volume * 3",
    "A * (A - 1) * (A - 2) / 6",
    "A * (1 + (2 * B + 0.5 * C) / molecules)",
    "k * A * (2 + sin(time))",
    "surface * A^2 * trait^2",
]
CUSTOM = [
    "A / (k + A)",
    "A * hill(B, 20, 2.5)",
    "A * (B + 1)^-0.5",
    "max(A - B, 0) * exp(-C / 9)",
    "A * (B > 12) + sqrt(C) * log(1 + B)",
    "piecewise(A, time < 1, B * tanh(C / 5))",
    "abs(A - 10) * cos(B + time)^2",
    "A * (C - 10)^2 / volume",
    "floor(A / 3) * mod(B, 4)",
    "A * B * C * A",
]
INVALID_SOMEWHERE = ["A - B", "A / C", "sqrt(A - 9)", "A * B / (B + C)", "A * (trait - C)"]
VOLUMES = {
    "constant": {"initial": 2},
    "formula": {"formula": "1 + molecules / 50"},
    "exponential": {"law": "exponential", "rate": 0.7},
}


def model_of(laws, volume="formula"):
    return Model(
        species=dict.fromkeys(["A", "B", "C", *(f"S{i}" for i in range(30))], 1),
        parameters={"k": 4, "trait": 15},
        traits={"trait": {}},
        volume=VOLUMES[volume],
        reactions=[Reaction("-> S0", propensity=law) for law in laws]
        + [Reaction("2 A + B -> C", rate=2, site="surface"), Reaction("A ->", propensity="B")],
    )


def walk(model, steps=150):
    """Yield the total bound, each law's bound, and each process's true and tabled propensities."""
    dynamics, random = model.dynamics, np.random.default_rng(1)
    table, owners = LawTable(dynamics, None), [i for i, _ in Laws(dynamics, with_rules=False).laws]
    layout, at, address = table.layout, table.header, compile_step(PROBE).address
    lane, fields = np.zeros(layout.lane_size + table.scratch), layout.fields
    link_interpreter(table.data)
    counts = [fields[name] for name in model.species]
    lane[counts], lane[fields["trait"]], lane[fields.get(BIRTH_SIZE, 0)] = 12, 15, 1
    for _ in range(steps):
        moved = lane[counts] + random.integers(-3, 4, len(counts))
        lane[counts] = np.where(random.random(len(counts)) < 0.1, 0, np.abs(moved))
        lane[counts[:3]] *= random.choice([1, 1, 1, 3]) if lane[counts].max() < 100 else 0
        lane[CLOCK] += 0.01
        fresh, later = np.zeros_like(lane), int(random.integers(11))
        fresh[: layout.width] = lane[: layout.width]
        for one in (lane, fresh):
            call_on_rows(address, table.data, later, one[None])
        tree = slice(at["tree"], at["tree"] + 2 * at["leaves"])
        np.testing.assert_array_equal(lane[tree], fresh[tree])  # the row alone decides it
        row = lane[: layout.width].copy()
        row[CLOCK] += 0.01 * later
        lookup = dynamics.lookup(layout.state(row))
        true = np.array([evaluate(p.propensity, lookup) for p in dynamics.processes], float)
        rates, bounds = lane[at["rates"] :][: len(owners)], lane[tree][at["leaves"] :]
        margins = bounds[: len(owners)] - np.nan_to_num(rates)
        yield lane[at["horizon"]], margins, true, np.bincount(owners, rates)


@pytest.mark.parametrize("volume", VOLUMES)
def test_each_law_has_its_value_and_stays_below_its_bound(volume):
    for total, margins, true, tabled in walk(model_of(MASS_ACTION + CUSTOM, volume)):
        np.testing.assert_allclose(tabled, true, rtol=1e-12)
        assert (margins >= -1e-12 * total).all()
        assert total > 0 or not true.any()


@pytest.mark.parametrize("law", INVALID_SOMEWHERE)
def test_a_law_that_is_not_valid_is_found_at_once(law):
    states = list(walk(model_of([law])))
    is_valid = [bool(((true >= 0) & np.isfinite(true)).all()) for _, _, true, _ in states]
    assert [not np.isnan(total) for total, *_ in states] == is_valid
    assert set(is_valid) == {True, False}


@pytest.mark.parametrize("law", MASS_ACTION + CUSTOM)
def test_mass_action_is_recognised_however_it_is_written(law):
    parts = [part for i, part in Laws(model_of([law]).dynamics, with_rules=False).laws if i == 0]
    assert all(isinstance(part, MassAction) for part in parts) == (law in MASS_ACTION)


def test_the_code_follows_the_number_of_shapes_and_not_of_laws():
    def sizes(count):
        model = model_of([f"{n + 2} * S{n % 30} / ({n}.5 + A)" for n in range(count)])
        header = np.frombuffer(LawTable(model.dynamics, None).data, HEADER, 1)[0]
        source = step_source(model, "adiabatic", "rejection")
        return len(source.splitlines()), header["arguments"] - header["instructions"]

    assert sizes(5) == sizes(500)


def test_only_a_large_network_gets_rejection_sampling_by_default():
    def sampler(laws, scheme="adiabatic"):
        return checked_method(model_of(laws).dynamics, scheme).sampler

    assert [sampler(["A"] * count) for count in (197, 198)] == ["direct", "rejection"]
    assert sampler([" + ".join(["2 * A"] * 200)] * 7) == "rejection"
    assert sampler(["A"] * 198, "leap") == sampler(["1 / sqrt(age)"] * 198) == "direct"


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (one_gmm(), {"sampler": "rejektion"}, "Did you mean 'rejection'"),
        (one_gmm(), {"sampler": "rejection", "scheme": "leap"}, "not the leap scheme"),
        (one_gmm(), {"scheme": "leap", "tolerance": 0.3}, "to 0.2"),
        (model_of(["1 / sqrt(age)"]), {"scheme": "leap"}, "Leaping cannot follow"),
        (model_of(["1 / sqrt(age)"]), {"sampler": "rejection"}, "sampling cannot follow"),
    ],
)
def test_a_method_that_does_not_suit_the_model_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        Protocell(model, **options)
