"""Laws that change between reactions, and events."""

import math

import numpy as np
import pytest
from scipy import integrate

from population import Population
from protocell import InputError, Model, Protocell, Reaction, SimulationError, timecourse
from protocell.ode import solve_ode
from tests.support import assert_mean, assert_variance, small_cell


def source(law, **parts):
    return Model(species={"A": 0}, reactions=[Reaction("-> A", propensity=law)], **parts)


def counts(model, until, points=2):
    options = {"replicates": 20_000, "seed": 1, "keep_samples": True}
    return timecourse(model, until=until, points=points, **options).samples["A"]


def test_a_propensity_equal_to_time_on_any_grid():
    coarse, fine = (counts(source("time"), 6, points)[:, -1] for points in (2, 37))
    assert np.array_equal(coarse, fine)
    assert_mean(coarse, 6**2 / 2)


@pytest.mark.parametrize(
    ("law", "function"),
    [
        ("5 * (1 + sin(4 * time))", lambda t: 5 * (1 + np.sin(4 * t))),
        ("piecewise(1000, time > 2 and time < 2.01, 0)", lambda t: 1000 * (2 < t < 2.01)),
        ("40 * exp(-((time - 2) / 0.05)^2)", lambda t: 40 * np.exp(-(((t - 2) / 0.05) ** 2))),
        ("3 * (1 - (-1)^floor(time))", lambda t: 6 * (1 <= t < 2)),
        ("piecewise(3 * (age - 1)^1.5, age > 1, 0)", lambda t: 3 * max(t - 1, 0) ** 1.5),
        ("9 * hill(age, 1, 4)", lambda t: 9 * t**4 / (1 + t**4)),
        ("time^2 - 2 * time + 1.5", lambda t: t * t - 2 * t + 1.5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_counts_are_poisson_with_the_integral_of_the_law(law, function):
    made, mean = (
        counts(source(law), 3)[:, -1],
        integrate.quad(function, 0, 3, points=[1, 2, 2.01])[0],
    )
    assert_mean(made, mean)
    assert_variance(made, mean)


SWITCH = "exp(20 * (time - 50))"


@pytest.mark.validation
@pytest.mark.parametrize(
    ("law", "until", "mean"),
    [
        (f"{SWITCH} / (1 + {SWITCH})", 100, 50),
        ("1e6 * Signal / (1 + 1e6 * Signal)", 100, 50 + np.log(1e6) / 20),
        ("hill(time, 50, 400)", 100, 100 - 50 * (np.pi / 400) / np.sin(np.pi / 400)),
        ("log(1 + Signal) / 1000", 100, 25 + np.pi**2 / 120_000),
        ("1 / sqrt(abs(2 - time))", 3, 2 * np.sqrt(2) + 2),
        ("time^-0.8", 1, 5),
        ("-log(time)", 1, 1),
    ],
)
def test_a_law_whose_parts_overflow_or_that_has_a_mild_pole(law, until, mean):
    model = source(law, derived={"Signal": SWITCH} if "Signal" in law else {})
    with np.errstate(invalid="ignore"):  # the mean of Signal itself overflows
        options = {"points": 2, "replicates": 2000, "seed": 1, "keep_samples": True}
        made = timecourse(model, until=until, **options).samples["A"][:, -1]
    assert_mean(made, mean)
    assert_variance(made, mean)
    assert solve_ode(model, until=until)["A"][-1] == pytest.approx(mean, rel=1e-6)


def test_a_law_of_counts_whose_parts_overflow():
    law = "2 * exp(R) / (1 + exp(R))"
    model = Model(species={"A": 0, "R": 1000}, reactions=[Reaction("-> A", propensity=law)])
    assert_mean(counts(model, 3)[:, -1], 6)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("shape", "events"), [(0.5, []), (0.25, [{"when": "age == 0", "set": {}}])]
)
def test_a_hazard_that_is_infinite_at_birth_gives_weibull_lives(shape, events):
    """At a shape of 1/2 this is 0.5 / sqrt(age), and the mean life is 2."""
    division = {"rule": "hazard", "rate": "s / age^(1 - s)"}
    model = Model(species={"A": 0}, parameters={"s": shape}, division=division, events=events)
    lives = []
    for seed in range(600):
        mother = Protocell(model, seed=seed).grow()
        lives += [mother.age, *(daughter.grow().age for daughter in mother.divide())]
    assert_mean(lives, math.gamma(1 + 1 / shape))
    assert_mean(np.power(lives, shape), 1)


def test_the_ode_passes_a_pole_at_each_birth_and_refuses_one_with_no_integral():
    parts = {"division": {"rule": "timer", "target": 4}, "death": {"hazard": "0.05 / sqrt(age)"}}
    survival = solve_ode(source("1", **parts), generations=3).survival[-1]
    assert survival == pytest.approx(np.exp(-3 * 0.2), rel=1e-6)
    with pytest.raises(SimulationError, match="is inf at time 0"):
        solve_ode(source("1 / time"), until=1)


def test_drifting_laws_compete_in_the_right_proportion():
    reactions = [Reaction("A -> B", propensity="2 * time * A"), Reaction("A ->", rate=1)]
    model = Model(species={"A": 1, "B": 0}, reactions=reactions)
    won = timecourse(model, until=9, points=2, replicates=50_000, seed=1, keep_samples=True)
    assert_mean(
        won.samples["B"][:, -1], integrate.quad(lambda t: 2 * t * np.exp(-t * t - t), 0, 9)[0]
    )


def test_a_hill_law_of_a_count():
    model = Model(
        species={"A": 0, "R": 6},
        parameters={"K": 4, "n": 2.5},
        reactions=[
            Reaction("-> A", propensity="10 * (1 - hill(R, K, n))"),
            Reaction("A ->", rate=1),
        ],
    )
    assert_mean(counts(model, 20)[:, -1], 10 / (1 + 1.5**2.5))


@pytest.mark.parametrize("law", ["piecewise(3, time < 5, 0)", "max(5 - age, 0)"])
def test_a_cell_is_exhausted_at_the_instant_at_which_its_laws_are_over_for_good(law):
    genealogy = Population(source(law), 5000, seed=1).run().genealogy
    assert set(genealogy["cause"]) == {"exhausted"}
    np.testing.assert_allclose(genealogy["end_time"], 5, rtol=1e-13)
    assert_mean(genealogy["A_end"], 15 if "piecewise" in law else 12.5)


def test_a_drifting_law_with_no_reactant_leaves_an_inert_cell():
    reactions = [Reaction("A ->", propensity="A * time")]
    model = Model(species={"A": 3}, reactions=reactions, death={"keep_exhausted": True})
    population = Population(model, seed=1).run()
    assert (population.stop_reason, population.time) == (
        "inert",
        population.cells[0].trajectory.time[3],
    )


def test_a_law_may_reach_zero_just_as_the_life_ends():
    model = source("10 * (1 - age / 0.7)", division={"rule": "timer", "target": 0.7})
    genealogy = Population(model, 100, seed=1, regime="line").run(generations=50).genealogy
    assert_mean(genealogy["reactions"][genealogy.has_fate("divided")], 3.5)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("1 / abs(2 - time)", "no finite bound"),
        ("piecewise(1 / (2 - time), time < 2, 1)", "no finite bound"),
        ("piecewise(1 / (time - 2), time >= 2, 0)", "no finite bound"),
        ("1 - time", "propensity -"),
    ],
)
def test_a_law_with_no_bound_or_a_negative_value_is_refused_when_it_is_reached(law, message):
    population = Population(source(law), seed=1).run(until=0.9)
    with pytest.raises(SimulationError, match=message):
        population.run(until=50)
    assert population.stop_reason == "error"


def test_the_second_order_scheme_refuses_what_it_would_only_approximate():
    with pytest.raises(InputError, match="Use the adiabatic scheme"):
        Protocell(small_cell().replace(death={"hazard": "age"}), scheme="second-order")


def test_a_declared_name_hides_a_built_in_one():
    assert_mean(counts(source("time + volume", parameters={"time": 2, "volume": 3}), 2)[:, -1], 10)


def test_a_change_of_medium_reaches_every_cell_and_its_daughters():
    model = small_cell(X=20).replace(events=[{"at": 0.003, "set": {"P": 150}}])
    genealogy = Population(model, 2000, seed=1).run(until=0.008).genealogy
    alive = genealogy.has_fate("alive")
    totals = np.bincount(genealogy["founder"][alive], genealogy["X_end"][alive])
    assert_mean(totals, 20 * np.exp(600 * 0.003 + 150 * 0.005))
    assert np.array_equal(genealogy["P_birth"] == 150, genealogy["birth_time"] > 0.003)


def test_a_condition_fires_each_time_it_turns_true():
    model = Model(
        species={"A": 0, "Resets": 0},
        reactions=[Reaction("-> A", rate=10)],
        events=[{"when": "A >= 5", "set": {"A": 0, "Resets": "Resets + 1"}}],
    )
    cell = Protocell(model, seed=1).grow(until=10)
    assert (cell.counts["Resets"], cell.counts["A"]) == divmod(cell.reactions, 5)
    assert cell.counts["Resets"] > 10


def inert(*events, **parts):
    return Model(species={"A": 1, "B": 2}, events=events, death={"keep_exhausted": True}, **parts)


def test_assignments_read_the_state_from_before_and_may_set_off_others():
    swap = {"when": "time > 2", "set": {"A": "B", "B": "A"}}
    cell = Protocell(inert(swap, {"when": "A == 2", "set": {"B": "B + 10"}}))
    assert cell.grow(until=1.999).counts == {"A": 1, "B": 2}
    assert cell.grow(until=2).counts == {"A": 2, "B": 11}
    assert cell.grow(until=9).trajectory["B"].tolist() == [2, 1, 11, 11]


@pytest.mark.parametrize(("at_start", "b"), [(True, 7), (False, 2)])
def test_a_condition_that_holds_from_the_start(at_start, b):
    assert (
        Protocell(inert({"when": "A > 0", "set": {"B": 7}, "at_start": at_start})).counts["B"] == b
    )


@pytest.mark.parametrize(
    ("when", "fired"),
    [("age >= 0.1", 10), ("age < 0.3", 11), ("time >= 0.1", 1), ("time == 0.4", 1)],
)
def test_age_events_fire_once_a_life_and_time_events_once_a_line(when, fired):
    model = inert(
        {"when": when, "set": {"A": "A + 1"}},
        division={"rule": "timer", "target": 0.3},
        partition={"species": {"A": "copied"}},
    )
    (cell,) = Population(model, seed=1, regime="line").run(generations=10).cells
    assert cell.counts["A"] == 1 + fired


def test_an_inequality_with_time_turns_true_just_after_it():
    cell = Protocell(inert({"when": "time != 2", "set": {"B": 7}, "at_start": False}))
    assert (cell.grow(until=2).counts["B"], cell.grow(until=2 + 1e-12).counts["B"]) == (2, 7)


@pytest.mark.parametrize("value", ["A / 2", "A - 2"])
def test_an_event_must_set_a_count(value):
    with pytest.raises(SimulationError, match=r"event #1 sets B to .* not a count"):
        Protocell(inert({"at": 1, "set": {"B": value}})).grow()


def test_events_that_set_each_other_off_run_into_the_budget():
    loop = {"when": "A == 1", "set": {"A": 0}}, {"when": "A == 0", "set": {"A": 1}}
    with pytest.raises(SimulationError, match="budget"):
        Protocell(inert(*loop), max_events=1000)
