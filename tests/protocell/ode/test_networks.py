"""The ODE of large networks: arrays, sparse matrices and long sums."""

import numpy as np
import pytest
from scipy.linalg import expm

from protocell import Model, SimulationError
from protocell.ode import evaluator, networks, rate_equations, solve_ode
from tests.wide import calls_made, catalytic, names


def test_arrays_give_the_same_bits_as_lists(monkeypatch):
    tables = catalytic(20, 240, written_out=True)
    tables["species"] |= {"S1": 0, "S2": 0}
    tables["reactions"] += [
        {"equation": "S1 ->", "propensity": "density * exp(-S4 / 10)"},  # which reads S1 indirectly
        {"equation": "S2 ->", "propensity": "piecewise(3, time < 0.1, 0.01)"},  # which must fade
        {"equation": "S3 -> S3", "rate": 1, "set": {"S5": "S5 + poisson(2)"}},
    ]
    model = Model(**tables, derived={"density": "S1 / volume"}, volume={"formula": "molecules^1.5"})
    monkeypatch.setattr(evaluator, "_FEW_OPERATIONS", 0)
    with_arrays = solve_ode(model, until=0.2)
    monkeypatch.setattr(evaluator, "_FEW_OPERATIONS", 10**6)
    monkeypatch.setattr(networks, "_FEW_REACTIONS", 10**6)
    with_lists = solve_ode(model, until=0.2)
    assert np.array_equal(with_arrays.time, with_lists.time)
    for name in model.species:
        assert np.array_equal(with_arrays[name], with_lists[name])


def test_the_calls_in_one_evaluation_do_not_grow_with_the_network():
    def calls(species):
        model = Model(**catalytic(species, 10 * species, written_out=True))
        equations, state = networks.rate_equations(model.dynamics), model.dynamics.first_state()
        equations.rates(state)
        return calls_made(lambda: equations.rates(state))

    assert calls(240) <= calls(80) < 300


@pytest.mark.validation
def test_a_stiff_network_with_sparse_matrices(monkeypatch):
    monkeypatch.setattr(rate_equations, "_DENSE_SPECIES", 0)
    every, matrix, reactions = names(12), np.zeros((12, 12)), []
    for index in range(12):
        steps = [(index ^ 1, 1e5 * (1 + index % 3)), ((index + 3) % 12, 1 + index % 5)]
        for target, rate in steps:
            reactions.append({"equation": f"S{index} -> S{target}", "rate": rate})
            matrix[[index, target], index] += -rate, rate
    model = Model(species={name: 100 * (name == "S0") for name in every}, reactions=reactions)
    solution = solve_ode(model, until=1, max_steps=2000)
    ends = [solution[name][-1] for name in every]
    assert ends == pytest.approx(100 * expm(matrix)[:, 0], rel=1e-7)


@pytest.mark.validation
def test_a_brief_condition_on_a_sum_of_thousands_of_species():
    every = names(2500)
    model = Model(
        species=dict.fromkeys(every, 1),
        reactions=[{"equation": f"-> {name}", "rate": 1} for name in every],
        derived={"total": " + ".join(every)},
        division={"when": "total > 5000 and total < 5001"},
    )
    assert solve_ode(model, generations=1).lifetimes == pytest.approx([1], rel=1e-9)


def test_a_faulty_law_in_a_network_is_named():
    tables = catalytic(20, 240)
    tables["reactions"].append({"equation": "-> S0", "propensity": "S1 - 5"})
    with pytest.raises(SimulationError, match="reaction #241"):
        solve_ode(Model(**tables), until=1)
