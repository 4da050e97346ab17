import copy
import pickle
from functools import partial

import numpy as np
import pytest

from protocell import InputError, Model, Protocell, Reaction, SimulationError, timecourse
from protocell.ode import find_synchrony, solve_ode
from tests.support import assert_mean, one_gmm, small_cell


def state(cell):
    return cell.time, cell.reactions, dict(cell.counts), cell.fate, cell.ready_to_divide


def bare(species, *reactions, **parts):
    return Model(species=species, reactions=reactions, **parts)


def test_a_cell_steps_grows_and_divides():
    cell = Protocell(one_gmm(), seed=1)
    assert (cell.time, cell.volume, cell.counts) == (0, 5, {"X": 100, "C": 1000})
    assert cell.step()
    assert (cell.reactions, sum(cell.counts.values())) == (1, 1101)
    with pytest.raises(InputError, match="not ready"):
        cell.divide()

    assert cell.grow().ready_to_divide
    assert (cell.counts["C"], cell.volume) == (2000, 10)
    assert not cell.step()
    left, right = cell.divide()
    assert (cell.fate, left.fate, left.generation) == ("divided", "alive", 1)
    assert left.counts["X"] + right.counts["X"] == cell.counts["X"]
    assert (left.birth_time, left.age, left.counts["C"]) == (cell.time, 0, 1000)
    with pytest.raises(InputError, match="already 'divided'"):
        cell.divide()


def test_stepping_pausing_and_copying_do_not_change_a_life():
    whole, stepped, paused = (Protocell(small_cell(), seed=2) for _ in range(3))
    times = [0.0]
    while stepped.step():
        times.append(stepped.time)
    assert paused.grow(until=4e-4).time == 4e-4
    copies = [copy.copy(paused), copy.deepcopy(paused), pickle.loads(pickle.dumps(paused))]
    assert [state(cell.grow()) for cell in copies] == [state(whole.grow())] * 3
    assert paused.time == 4e-4
    assert state(paused.grow(until=1)) == state(stepped) == state(whole)
    assert whole.trajectory.time.tolist() == times


def test_the_trajectory_ends_where_the_cell_is():
    cell = Protocell(small_cell(), seed=3)
    assert len(cell.trajectory) == 1
    cell.step()
    assert len(cell.trajectory) == 2
    path = cell.grow(until=5e-4).trajectory
    assert len(path) == cell.reactions + 2
    assert (path.time[-1], path["X"][-1], path.volume[-1]) == (5e-4, cell.counts["X"], cell.volume)
    assert path.table.column_names == ["time", "volume", "X_count", "C_count"]


def test_a_drawn_seed_repeats_the_life():
    cell = Protocell(small_cell()).grow()
    assert state(Protocell(small_cell(), seed=cell.seed).grow()) == state(cell)
    assert Protocell(small_cell()).seed != cell.seed


def test_a_cell_with_no_replicator_is_diluted_at_birth():
    cell = Protocell(small_cell(), state={"X": 0})
    assert (cell.fate, cell.cause, cell.grow().time) == ("diluted", "exhausted", 0)
    assert "diluted (exhausted)" in repr(cell)
    assert "diluted (exhausted)" in cell._repr_html_()


@pytest.mark.parametrize("equation", ["A + A -> B", "2 A -> B"])
def test_a_dimer_needs_two(equation):
    cell = Protocell(bare({"A": 5, "B": 0}, Reaction(equation, rate=1)), seed=1).grow()
    assert cell.counts == {"A": 1, "B": 2}
    twin = Protocell(bare({"A": 5, "B": 0}, Reaction("2A->B", propensity="A*(A-1)/2")), seed=1)
    assert cell.time == pytest.approx(twin.grow().time, rel=1e-14)


@pytest.mark.parametrize("scheme", ["adiabatic", "second-order"])
def test_a_dimerisation_that_uses_up_its_monomer_waits_for_the_timer(scheme):
    parts = {
        "container": {"species": "C", "density": 1},
        "division": {"rule": "timer", "target": 90},
    }
    cell = Protocell(
        bare({"A": 4, "C": 2}, Reaction("2 A ->", rate=1), **parts), seed=1, scheme=scheme
    )
    assert (cell.grow().time, cell.counts["A"], cell.ready_to_divide) == (90, 0, True)


@pytest.mark.parametrize("site", ["bulk", "surface"])
@pytest.mark.parametrize(
    ("reactants", "order", "combinations"),
    [
        ("", 0, 1),
        ("A", 1, 6),
        ("A + P", 2, 60),
        ("2 P", 2, 45),
        ("2 A + P", 3, 150),
        ("3 A", 3, 20),
    ],
)
def test_propensity_scales_with_volume(reactants, order, combinations, site):
    """The first wait is one exponential draw over the propensity, and the draw is known."""

    def first_wait(reaction, container):
        parts = {"buffered": {"P": 10}, "container": {"species": "C", "density": 4, "shape": 0.7}}
        cell = Protocell(bare({"A": 6, "B": 0, "C": container}, reaction, **parts), seed=1)
        cell.step()
        return cell.time

    draw = first_wait(Reaction("-> B", propensity=1), 1)
    for volume in (0.5, 8):
        propensity = 3 * combinations * volume ** (1 - order + 0.7 * (site == "surface"))
        wait = first_wait(Reaction(f"{reactants} -> B", rate=3, site=site), 4 * volume)
        assert draw / wait == pytest.approx(propensity, rel=1e-13)


def test_both_directions_of_a_reversible_reaction_fire():
    model = bare({"A": 1000, "B": 0}, Reaction("A <-> B", rate=3, reverse_rate=1))
    assert_mean([Protocell(model, seed=seed).grow(until=5).counts["B"] for seed in range(100)], 750)


def test_a_constant_law_stops_when_its_reactant_is_gone():
    cell = Protocell(bare({"A": 3}, Reaction("A ->", propensity=2)), seed=1).grow()
    assert (cell.counts["A"], cell.reactions, cell.cause) == (0, 3, "exhausted")


def test_rates_eighteen_orders_apart():
    decays = Reaction("A ->", rate=1e12), Reaction("B ->", rate=1e-6)
    cell = Protocell(bare({"A": 50, "B": 50}, *decays), seed=1).grow()
    path = cell.trajectory
    assert cell.counts == {"A": 0, "B": 0}
    assert path.time[50] < 1e-10
    assert path.time[-1] > 1e5
    assert (np.diff(path.time) > 0).all()


def test_counts_above_two_to_the_31_stay_exact():
    cell = Protocell(small_cell(X=10**15 - 1000), seed=1).grow()
    assert cell.counts["X"] == 10**15 - 1000 + cell.reactions - 50
    assert sum(daughter.counts["X"] for daughter in cell.divide()) == cell.counts["X"]


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"rate": 1e308}, r"A = 5: reaction #1 \(A ->\) has the propensity inf"),
        ({"propensity": "A - 2.5"}, r"A = 2: reaction #1 \(A ->\) has the propensity -0.5"),
        ({"propensity": "sqrt(A - 3.5)", "name": "loss"}, r"A = 3: .*\(loss\) .* nan"),
    ],
)
def test_an_invalid_propensity_names_the_reaction_and_the_state(law, message):
    with pytest.raises(SimulationError, match=message):
        Protocell(bare({"A": 5}, Reaction("A ->", **law)), seed=1).grow()


def test_a_cell_that_never_divides_runs_into_its_budget():
    cell = Protocell(small_cell(alpha=0), seed=1, max_events=10_000)
    with pytest.raises(SimulationError, match="budget of 10,000 events"):
        cell.grow()
    assert cell.counts["X"] == 10_060


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": -1}, "seed is -1"),
        ({"seed": 1.5}, "seed is 1.5"),
        ({"scheme": "adiabtic"}, "Did you mean 'adiabatic'"),
        ({"state": {"x": 1}}, "Did you mean 'X'"),
        ({"state": {"eta": 2}}, "Declare it a trait"),
        ({"state": {"C": 0}}, "founder's C is 0"),
        ({"max_events": 1e13}, "max_events"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        Protocell(small_cell(), **arguments)


@pytest.mark.parametrize(
    "use", [Protocell, partial(timecourse, until=1), solve_ode, find_synchrony]
)
def test_a_path_is_not_a_model(use):
    with pytest.raises(InputError, match=r"Model\.load"):
        use("examples/one_gmm.toml")


def test_assigning_a_count_says_how_to_change_a_cell_and_not_its_model():
    with pytest.raises(TypeError, match=r"Protocell\(model, state=") as refusal:
        Protocell(small_cell(), seed=1).counts["X"] = 3
    assert "with_values" not in str(refusal.value)
