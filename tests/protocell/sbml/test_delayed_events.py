"""An event with a delay takes effect later, in the ODE and in the exact run alike."""

import pytest

from protocell import ProtocellWarning, SimulationError, timecourse
from protocell.ode import solve_ode
from tests.protocell.sbml import documents as d

X, Y = d.species("X", 0), d.species("Y", 2)
PULSES = "time - floor(time) >= 0.5"  # turns true at 0.5, 1.5, ...


def exact(model):
    return timecourse(model, until=5, points=6, seed=1).mean["X"].tolist()


def ode(model):
    return solve_ode(model, times=range(6))["X"].tolist()


both = pytest.mark.parametrize("path", [ode, pytest.param(exact, marks=pytest.mark.validation)])


@both
@pytest.mark.parametrize(("early", "value"), [(True, 2), (False, 7)])
def test_values_come_from_the_trigger_time_or_the_end_of_the_wait(load, path, early, value):
    delayed = d.event("time >= 1", early=early, extra=d.delay(1.5), X="Y")
    model = load(X, Y, delayed, d.event("time >= 2", "other", Y=7))
    assert path(model) == [0, 0, 0, value, value, value]


@both
def test_waits_overlap_and_each_keeps_its_own_values(load, path):
    with pytest.warns(ProtocellWarning, match="can be triggered again during its delay"):
        model = load(X, d.event(PULSES, extra=d.delay(2.2), X="floor(10 * time + 0.1)"))
    assert path(model) == [0, 0, 0, 5, 15, 25]


@both
@pytest.mark.parametrize(("wait", "expected"), [(0.4, [0, 1, 2, 3, 4, 5]), (0.6, [0] * 6)])
def test_an_event_that_is_not_persistent_is_cancelled(load, path, wait, expected):
    model = load(X, d.event(PULSES, persistent=False, early=False, extra=d.delay(wait), X="X + 1"))
    assert path(model) == expected


@both
@pytest.mark.parametrize("moment", [0, 1, 3])
def test_a_strict_trigger_fires_just_after_its_instant(load, path, moment):
    at = d.event(f"time >= {moment}", "at", held=False, X="X + 1")
    after = d.event(f"time > {moment}", "after", X="X + 10")
    model = load(X, Y, at, after, d.reaction("Y ->", "Y"))
    assert path(model) == [0] * moment + [1] + [11] * (5 - moment)


@both
def test_too_many_waits_stop_the_run(load, path):
    with pytest.warns(ProtocellWarning, match="more than 8 of its waits overlap"):
        model = load(X, d.event("10 * time - floor(10 * time) >= 0.5", extra=d.delay(2), X=1))
    with pytest.raises(SimulationError, match="e_has_too_many_waits"):
        path(model)
