"""Events fire when, and with the values that, the specification says."""

import pytest

from protocell import timecourse
from tests.protocell.sbml import documents as d

pytestmark = pytest.mark.validation

X, Y = d.species("X", 1), d.species("Y", 2)


def path(model, name="X"):
    """The values at times 0, 1, 2 and 3."""
    return timecourse(model, until=3, points=4, seed=1).mean[name].tolist()


@pytest.mark.parametrize(
    ("when", "held", "expected"),
    [
        ("time >= 1.5", True, [1, 1, 2, 2]),
        ("time >= 0", True, [1, 1, 1, 1]),
        ("time >= 0", False, [2, 2, 2, 2]),
        ("time > 0", True, [1, 2, 2, 2]),
        ("time > 1", True, [1, 1, 2, 2]),
        ("!(time <= 1)", True, [1, 1, 2, 2]),
        ("Y < time", True, [1, 1, 1, 2]),
        ("Y - time <= 0.5", True, [1, 1, 2, 2]),
        ("time <= 0", False, [2, 2, 2, 2]),
        ("time <= 0", True, [1, 1, 1, 1]),
        ("Y > 1", True, [1, 1, 1, 1]),
        ("Y > 1", False, [2, 2, 2, 2]),
        ("time < 0.5 || time > 1.5", True, [1, 1, 2, 2]),
        ("sin(time) > 0.9", True, [1, 1, 2, 2]),  # at 1.12
        ("time >= X", True, [1, 2, 2, 2]),  # its own assignment makes it false, until time 2
    ],
)
def test_an_event_fires_when_its_trigger_turns_true(load, when, held, expected):
    assert path(load(X, Y, d.event(when, held=held, X=2))) == expected


@pytest.mark.parametrize("version", [1, 4])
def test_level_2_never_fires_at_the_start(load, version):
    swap = d.event("time >= 0", held=None, persistent=None, early=None, X=2)
    assert path(load(X, Y, swap, level=2, version=version)) == [1, 1, 1, 1]


def test_assignments_read_the_values_from_before_the_event(load):
    for parts in (
        [d.event("time >= 1", X="Y", Y="X")],
        [d.event("time >= 1", X="Y", Y="X", early=False)],
        [d.event("time >= 1", "a", X="Y"), d.event("time >= 1", "b", Y="X")],
    ):
        model = load(X, Y, *parts)
        assert (path(model)[-1], path(model, "Y")[-1]) == (2, 1)


def test_one_event_triggers_another_at_the_same_instant(load):
    model = load(X, Y, d.event("Y > 5", "b", X="Y + 1"), d.event("time >= 1", "a", Y=7))
    assert path(model) == [1, 8, 8, 8]


def test_events_are_listed_in_an_order_that_sbml_allows(load):
    # Either a runs first and X ends as 8, or b does and X ends as 5. It never ends as 3.
    first = d.event("time >= 1", "a", X=5, Y=7)
    second = d.event("time >= 1", "b", early=False, X="Y + 1")
    assert path(load(X, Y, first, second))[-1] == 5


def test_a_trigger_may_read_time_through_a_rule(load):
    model = load(X, Y, d.variable("t"), d.rule("t", "time"), d.event("t >= 1.5", X=2))
    assert path(model) == [1, 1, 2, 2]


def test_events_set_concentrations_compartments_and_boundary_species(load):
    model = load(
        d.compartment(2, constant=False),
        d.concentration("X", 1),
        d.species("S", 1, boundaryCondition=True),
        *(d.variable("seen"), d.rule("seen", "X")),
        d.event("time >= 1", "a", X=3.04, S=0.025),
        d.event("time >= 2", "b", cell=4),
        system_size=10,
    )
    assert path(model) == [20, 61, 61, 61]
    assert path(model, "seen") == [1, 3.05, 1.525, 1.525]
    assert path(model, "S") == [10, 0.25, 0.25, 0.25]


def test_a_delay_of_zero_and_priorities_that_cannot_matter_are_accepted(load):
    extra = d.tag("priority", d.math(1)) + d.tag("delay", d.math(0))
    model = load(
        X,
        Y,
        d.event("time >= 1", "a", extra=extra, X=5),
        d.event("time >= 1", "b", extra=extra, Y=5),
        d.event("2 <= time", "c", extra=extra, X="Y + 1"),
    )
    assert path(model) == [1, 5, 6, 6]
