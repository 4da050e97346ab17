"""In the ODE, the line that is followed has the vessel to itself."""

import numpy as np
import pytest

from population import Population
from population.genealogy import birth_state
from protocell import Encounter, Event, InputError, Model, Reaction, SimulationError, timecourse
from protocell.ode import find_synchrony, solve_ode
from tests.protocell.ode.support import LN2, close
from tests.support import assert_close, example

TIMES = np.linspace(0, 3, 7)
DECAY = Reaction("S ->", rate=1, site="medium")


def vessel(*reactions, count=100, size=10, **tables):
    medium = {"volume": size, "species": {"S": count}}
    return Model(**{"species": {"X": 0}, "medium": medium, "reactions": reactions, **tables})


def test_uptake_moves_counts_from_the_medium_to_the_cell():
    model = vessel(Reaction("S -> X", rate=5), derived={"level": "S"})
    solution, left = solve_ode(model, times=TIMES), 100 * np.exp(-0.5 * TIMES)
    close(solution["S"], left)
    close(solution["X"], 100 - left)
    close(solution["level"], left / 10)


@pytest.mark.parametrize(
    ("equation", "exact"),
    [
        ("-> S", 100 + 20 * TIMES),
        ("S ->", 100 * np.exp(-2 * TIMES)),
        ("2 S ->", 100 / (1 + 20 * TIMES)),
    ],
)
def test_the_vessels_own_reactions(equation, exact):
    model = vessel(Reaction(equation, rate=2, site="medium"), volume={"initial": 7})
    close(solve_ode(model, times=TIMES)["S"], exact)


def test_a_law_that_ignores_its_food_stops_when_that_is_gone():
    solution = solve_ode(vessel(Reaction("S -> X", propensity=80)), times=TIMES)
    close(solution["X"], np.minimum(80 * TIMES, 100))


def test_the_vessels_events_read_and_set_counts():
    pulse = Event(at=1, every=1, site="medium", set={"S": "S + poisson(50)"})
    solution = solve_ode(vessel(DECAY, count=0, events=[pulse]), times=[0.5, 1, 2.5])
    close(solution["S"], [0, 50, 50 * (np.exp(-1.5) + np.exp(-0.5))])
    assert solution.left_out == ("events.1.set.S",)
    refill = Event(when="S < 50", site="medium", set={"S": 100})
    close(solve_ode(vessel(DECAY, events=[refill]), times=[LN2 + 0.1])["S"], 100 * np.exp(-0.1))


def test_rates_and_growth_follow_the_medium_smoothly():
    growth = {"law": "exponential", "rate": "S / 10"}
    solution = solve_ode(vessel(DECAY, Reaction("-> X", rate="S"), volume=growth), times=TIMES)
    volume = np.exp(1 - np.exp(-TIMES))
    close(solution.volume, volume)
    close(solution["X"], 10 * (volume - 1))


@pytest.mark.parametrize(
    "tables",
    [
        {"division": {"rule": "timer", "target": "S - 1"}},
        {"death": {"max_age": "S - 1"}},
        {"division": {"species": "X", "target": "S + 1"}},
        {"division": {"rule": "sizer", "target": "S"}, "volume": {"law": "linear", "rate": 1}},
    ],
)
def test_a_target_moves_with_the_medium(tables):
    drain = Reaction("S ->", propensity=20, site="medium")  # in a law, S = 10 - 2 t
    model = vessel(drain, Reaction("-> X", propensity="5 / 3"), **tables)
    close(solve_ode(model, generations=1, until=4).time[-1], 3)


def test_a_target_that_dips_briefly_is_met():
    timer = {"rule": "timer", "target": "1 + 1000 * (S - 15)^2"}  # in a law, S = 10 + t
    model = vessel(Reaction("-> S", rate=1, site="medium"), division=timer)
    early = (np.sqrt(1 + 16000) + 1) / 2000 - 1 / 1000  # it solves 5 - x = 1 + 1000 x^2
    close(solve_ode(model, generations=1, until=100).division_times, [5 - early])


def test_a_line_uses_up_the_medium_and_stalls():
    model = vessel(Reaction("S -> X", rate=1), count=42, division={"when": "X >= 20"})
    solution = solve_ode(model, generations=9)
    close(solution.births["S"], [42, 22, 12, 2])
    assert solution.stop_reason == "stalled"
    assert "generation 3 never divides" in find_synchrony(model).reason


def test_synchrony_waits_for_food_to_settle_but_not_for_waste():
    model = Model(
        species={"X": 0},
        medium={"species": {"S": 0, "W": 0}},
        reactions=[Reaction("-> S", rate=6, site="medium"), Reaction("S -> X + W", rate=2)],
        division={"rule": "timer", "target": 1},
    )
    synchrony = find_synchrony(model)
    assert synchrony.counts == pytest.approx({"X": 6, "S": 3})
    close(solve_ode(model, state=synchrony.counts, generations=1).births["X"], 6)
    with pytest.raises(InputError, match="event #1 repeats"):
        find_synchrony(model.replace(events=[Event(at=0, every=1, site="medium", set={"S": 1})]))


def test_a_huge_vessel_is_the_buffered_model():
    buffered = example("one_gmm")
    medium = {"volume": 1e12, "species": {"P": 600e12, "L": 500e12}}
    shared = buffered.replace(buffered={}, medium=medium)
    close(find_synchrony(shared).period, find_synchrony(buffered).period)


def test_a_lone_cell_counts_itself_and_meets_nobody():
    meeting = Encounter(rate=100, set={"X": 0})
    model = Model(
        species={"X": 0}, reactions=[Reaction("-> X", rate="2 * cells")], encounters=[meeting]
    )
    solution = solve_ode(model, times=TIMES)
    close(solution["X"], 2 * TIMES)
    assert solution.left_out == ("encounters",)


def test_a_late_start_does_not_repeat_the_vessels_past_events():
    pulse = Event(at=1, every=1, site="medium", set={"S": "S + 5"})
    model = vessel(events=[pulse, Event(when="age <= 0", set={"X": "X + 1"})])
    born = {model.dynamics.triggers[0].held: 0, "S": 7}
    solution = solve_ode(model, state=born, start=2000.5, times=[2000.5, 2001])
    assert (list(solution["S"]), list(solution["X"])) == ([7, 12], [1, 1])
    close(solve_ode(model, start=2.5, times=[2.5])["S"], 110)


@pytest.mark.parametrize(
    ("tables", "state", "error", "words"),
    [
        ({}, {"S": -1}, InputError, "state's S"),
        ({"death": {"when": "S <= 0"}}, {}, InputError, "0.5 / its volume"),
        ({"division": {"when": "S == 5"}}, {}, InputError, "== or !="),
        ({"set": {"S": "S - 500"}}, {}, SimulationError, "sets S to -463.212 .*, S = 36.7879"),
        ({"set": {"S": "poisson(3)^2"}}, {}, InputError, "sets S: the value is not linear"),
    ],
)
def test_what_cannot_be_followed_is_named(tables, state, error, words):
    if "set" in tables:
        tables = {"events": [Event(at=1, site="medium", **tables)]}
    with pytest.raises(error, match=words):
        solve_ode(vessel(DECAY, **tables), state=state, until=2)


LINEAR = vessel(
    Reaction("S -> X", rate=5, delay={"mean": 0.3, "steps": 2}),
    Reaction("X -> S", rate=0.4),
    DECAY,
    events=[Event(at=0.7, every=1, site="medium", set={"S": "S + poisson(40)"})],
    division={"rule": "timer", "target": 1},
)


@pytest.mark.validation
def test_a_linear_model_has_the_means_of_the_time_course():
    course = timecourse(LINEAR, until=3, points=4, replicates=4000, seed=1)
    solution = solve_ode(LINEAR, times=course.time, divide=False)
    for name in ("X", "S"):
        for mean, sd, exact in list(
            zip(course.mean[name], course.sd[name], solution[name], strict=True)
        )[1:]:
            assert_close(mean, exact, sd / np.sqrt(course.replicates))


@pytest.mark.validation
def test_it_starts_from_the_medium_that_a_cell_of_a_run_was_born_into():
    genealogy = Population(LINEAR, seed=1, tolerance=0).run(until=2.5).genealogy
    state = birth_state(genealogy, len(genealogy) - 1)
    solution = solve_ode(LINEAR, state=state, start=2, times=[2, 2.7 - 1e-10, 2.7])
    assert solution["S"][0] == genealogy["birth_S_seen"][-1]
    close(solution["S"][2] - solution["S"][1], 40)
