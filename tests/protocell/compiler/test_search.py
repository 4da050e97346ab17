"""Conditions that compute with time, age or a growing volume turn at the right instant."""

import math

import numpy as np
import pytest
from scipy import optimize

from population import Population
from protocell import InputError, Model, ModelError, Protocell, Reaction
from protocell.errors import ProtocellWarning, SimulationError
from tests import invariants
from tests.support import assert_mean, small_cell

GROWING = {"law": "exponential", "rate": 0.5}


def counting(when, **tables):
    """An event that counts its firings in N and notes its time in `last`, beside a reaction."""
    base = {
        "species": {"N": 0, "X": 0},
        "parameters": {"last": 0},
        "reactions": [Reaction("-> X", rate=2)],
    }
    return Model(**base | tables, events=[{"when": when, "set": {"N": "N + 1", "last": "time"}}])


def firing_times(model, until):
    path = Protocell(model, seed=1).grow(until=until).trajectory
    return path.time[1:][np.diff(path["N"]) > 0].tolist()


@pytest.mark.parametrize(
    ("when", "times"),
    [
        ("mod(time, 2) >= 1", [1, 3, 5, 7]),
        ("mod(time, 2) < 1", [0, 2, 4, 6]),
        ("time - last >= 2", [2, 4, 6]),
        ("mod(floor(age), 3) == 2", [2, 5]),
        ("2 * age > 7", [math.nextafter(3.5, 4)]),
        ("abs(time - 5) <= 2^-30", [5 - 2**-30]),
        ("time > 6 or Night", [0.75, 2.75, 4.75, 6]),
    ],
)
def test_an_event_fires_at_the_first_time_at_which_its_condition_holds(when, times):
    derived = {"Night": "mod(time, 2) >= 0.75 and mod(time, 2) < 1.5"} if "Night" in when else {}
    assert firing_times(counting(when, derived=derived), 7) == times


def test_rounding_does_not_fire_an_event_twice():
    """This product rises so slowly that its rounding errors cross the level many times."""
    when = "time * exp(-time / 10) * (1 + time) / (1 + time) > level"
    for level in np.linspace(3.6, 3.67, 15):
        times = firing_times(counting(when, parameters={"last": 0, "level": level}), 30)
        assert times == [
            pytest.approx(
                optimize.brentq(lambda t, c=level: t * math.exp(-t / 10) - c, 0, 10), rel=1e-11
            )
        ]


@pytest.mark.parametrize("rate", [0.5, "0.5 + 0 * X"], ids=["deadline", "search"])
def test_a_growing_volume_reaches_a_level(rate):
    model = counting("volume >= 1.4", volume={"law": "exponential", "rate": rate})
    assert firing_times(model, 3) == [pytest.approx(2 * math.log(1.4), rel=1e-14)]


def test_a_rate_of_growth_that_follows_a_count():
    """The volume grows linearly at the rate X, so it is 1 + the integral of X."""
    tables = {"volume": {"law": "linear", "rate": "X"}, "division": {"when": "volume >= 30"}}
    cell = Protocell(counting("0", **tables), seed=1).grow()
    path = cell.trajectory
    assert path.volume[1:] == pytest.approx(1 + np.cumsum(path["X"][:-1] * np.diff(path.time)))
    assert (cell.ready_to_divide, cell.volume) == (True, pytest.approx(30, rel=1e-14))
    assert [daughter.volume for daughter in cell.divide()] == pytest.approx([15, 15], rel=1e-14)


def test_an_event_sets_the_rate_of_growth_for_every_cell():
    model = Model(
        species={},
        parameters={"growth": 1},
        volume={"law": "exponential", "rate": "growth"},
        division={"rule": "adder", "target": 1, "noise": 0.2},
        events=[{"at": 2, "set": {"growth": 0.25}}],
    )
    genealogy = Population(model, seed=1).run(until=6).genealogy
    assert genealogy["end_volume"][genealogy.has_fate("alive")].sum() == pytest.approx(math.e**3)
    invariants.assert_replays(genealogy, genealogy["id"])


def test_the_search_does_not_bias_the_reactions():
    model = counting("mod(time, 0.5) >= 0.25")
    genealogy = Population(model, 5000, seed=1).run(until=5).genealogy
    assert set(genealogy["N_end"]) == {10}
    assert_mean(genealogy["X_end"], 10)


@pytest.mark.parametrize(
    ("when", "cause", "time"),
    [
        ("age^2 >= 9", "when", 3),
        ("age^2 < -1", "exhausted", 0),
        ("A / A * age > 1", "exhausted", 0),
    ],
)
def test_a_cell_waits_only_for_a_condition_that_can_still_turn(when, cause, time):
    cell = Protocell(Model(species={"A": 0}, death={"when": when})).grow()
    assert (cell.cause, cell.time) == (cause, time)


@pytest.mark.parametrize("when", ["mod(time, 2) == 0", "volume != 1.4", "Phase == 1"])
def test_an_equality_that_rounding_could_hide_is_refused(when):
    with pytest.raises(ModelError, match="changes smoothly with == or !="):
        counting(when, volume=GROWING, derived={"Phase": "time / 3"})


def test_the_second_order_scheme_refuses_a_search():
    with pytest.raises(InputError, match="computes with time or age"):
        Protocell(small_cell().replace(death={"when": "age^2 > 1"}), scheme="second-order")


def test_a_condition_that_bounds_cannot_decide_uses_up_the_budget_and_says_why():
    model = Model(species={"A": 1}, death={"when": "time - age > 0"})
    with pytest.warns(ProtocellWarning, match="never end if time cancels out"):
        Population(model, seed=1, max_events=1000).run(until=1)
    with pytest.raises(SimulationError, match="never end if time cancels out"):
        Protocell(model, seed=1, max_events=1000).grow(until=1)


@pytest.mark.parametrize(
    ("volume", "start"),
    [({"law": "linear", "rate": "r"}, 6), ({"formula": "1 + r * (time - 5) * (time > 5)"}, 1)],
)
def test_a_volume_that_shrinks_to_0_is_lost_however_it_rounds(volume, start):
    for rate in (0.1 * step for step in range(1, 41, 3)):
        model = Model(
            species={},
            parameters={"r": 1, "fall": rate},
            volume=volume,
            events=[{"at": 5, "set": {"r": "-fall"}}],
        )
        cell = Protocell(model, seed=1)
        cell.grow()
        assert (cell.cause, cell.time) == ("lost:volume", pytest.approx(5 + start / rate))
        assert 0 <= cell.volume < 1e-12
