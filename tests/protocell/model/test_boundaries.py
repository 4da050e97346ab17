"""Every comparison at its boundary: the kernel and the ODE against the plain simulator."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from population import Population
from protocell import Model, Protocell, Reaction
from protocell.ode import solve_ode
from tests import invariants, reference
from tests.support import assert_mean

pytestmark = pytest.mark.validation

OPERATORS = list(reference.COMPARISONS)


def text(condition):
    kind, *parts = condition
    if kind in OPERATORS:
        return f"{parts[0]} {kind} {parts[1]}"
    return (
        f"(not ({text(parts[0])}))" if kind == "not" else f"({f' {kind} '.join(map(text, parts))})"
    )


def counting(conditions, at_start, lifetime, level=0):
    """Event i counts its firings in Ni. X steps through 0, 1, 2 at the times 0.5, 1.5, ..."""
    counters = [f"N{index}" for index in range(len(conditions))]
    events = [
        {"when": text(condition), "set": {name: f"{name} + 1"}, "at_start": at_start}
        for name, condition in zip(counters, conditions, strict=True)
    ]
    step = {"when": "time >= next", "set": {"next": "next + 1", "X": "mod(X + 1, 3)"}}
    return Model(
        species=dict.fromkeys([*counters, "X", "Noise"], 0),
        parameters={"next": 0.5, "level": level},
        reactions=[Reaction("-> Noise", rate=3)],
        events=[*events, step],
        division={"rule": "timer", "target": lifetime},
        partition={"species": dict.fromkeys([*counters, "X"], "copied")},
    )


def stepping(time):
    return math.floor(time + 0.5) % 3


def assert_fire(conditions, expected, model, until):
    """In a line that pauses at every boundary, in one that does not, in replay and in the ODE."""
    paused = Population(model, seed=1, regime="line")
    for time in np.arange(0, until, 0.5):
        paused = Population.resume(paused.run(until=time).genealogy)
    genealogy = Population(model, seed=1, regime="line").run(until=until).genealogy
    invariants.assert_same(paused.run(until=until).genealogy, genealogy)
    invariants.assert_replays(genealogy, genealogy["id"])
    kernel, ode = paused.cells[0].counts, solve_ode(model, until=until)
    for index, condition in enumerate(conditions):
        found = {"kernel": kernel[f"N{index}"], "ODE": ode[f"N{index}"][-1]}
        assert found == dict.fromkeys(found, expected[index]), text(condition)


@pytest.mark.parametrize("name", ["time", "age", "X"])
def test_each_comparison_from_either_side_at_birth_at_division_and_at_a_stop(name):
    conditions = [(op, *sides) for op in OPERATORS for sides in ((name, "level"), ("level", name))]
    for level, at_start, until in itertools.product((0, 1, 2), (True, False), (0, 1, 2, 4.75)):
        expected = []
        for operator, *sides in conditions:
            plain = (operator, *(level if side == "level" else side for side in sides))
            # A line of mothers and daughters reads each time once, whenever it divides.
            lifetime = 2 if name == "age" else math.inf
            fired = reference.firings(plain, at_start, lifetime, until, stepping)
            # "!=" turns true again only after the instant, which a stop there does not reach.
            clock = {"time": until, "age": until % 2}.get(name)
            expected.append(fired - (operator == "!=" and clock == level))
        assert_fire(conditions, expected, counting(conditions, at_start, 2, level), until)


def nested(comparisons):
    return st.recursive(
        comparisons,
        lambda parts: (
            st.tuples(st.just("not"), parts)
            | st.tuples(st.sampled_from(["and", "or"]), parts, parts)
        ),
        max_leaves=4,
    )


def comparing(name, levels):
    return st.tuples(st.sampled_from(OPERATORS), st.just(name), st.sampled_from(levels))


SETTINGS = settings(
    max_examples=6, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


@SETTINGS
@given(
    st.lists(
        nested(comparing("time", [0, 1, 4]) | comparing("age", [0, 1, 2]) | comparing("X", [0, 1])),
        min_size=10,
        max_size=10,
        unique=True,
    ),
    st.booleans(),
)
def test_any_condition_of_time_age_and_counts(conditions, at_start):
    expected = [reference.firings(c, at_start, 3, 6.75, stepping) for c in conditions]
    assert_fire(conditions, expected, counting(conditions, at_start, 3), 6.75)


@SETTINGS
@given(
    st.lists(
        nested(comparing("time", [0, 1, 2]) | comparing("X", [0, 1])),
        min_size=10,
        max_size=10,
        unique=True,
    ),
    st.booleans(),
)
def test_a_division_at_a_boundary_of_time_neither_hides_nor_repeats_an_event(conditions, at_start):
    expected = [reference.firings(c, at_start, math.inf, 3.75, stepping) for c in conditions]
    assert_fire(conditions, expected, counting(conditions, at_start, 1), 3.75)


@pytest.mark.parametrize("at_start", [True, False])
@pytest.mark.parametrize("level", [0, 2])
def test_a_count_that_reactions_raise_past_a_boundary(level, at_start):
    conditions = [(operator, "X", level) for operator in ("<", "<=", ">", ">=")]
    events = [
        {"when": f"X {operator} level", "set": {f"N{i}": f"N{i} + 1"}, "at_start": at_start}
        for i, (operator, *_) in enumerate(conditions)
    ]
    model = Model(
        species=dict.fromkeys(["X", "N0", "N1", "N2", "N3"], 0),
        parameters={"level": level},
        reactions=[Reaction("-> X", rate=1)],
        events=events,
    )
    cell, ode = Protocell(model, seed=1).grow(until=40), solve_ode(model, until=40)
    for index, condition in enumerate(conditions):
        expected = reference.firings(condition, at_start, math.inf, 40, lambda time: time)
        assert cell.counts[f"N{index}"] == ode[f"N{index}"][-1] == expected


@pytest.mark.parametrize("when", ["age <= 0", "age > 0", "age == 0"])
def test_copies_that_double_at_each_birth_keep_their_mean(when):
    events = [{"when": when, "set": {"E": "2 * E"}}]
    model = Model(species={"E": 1}, division={"rule": "hazard", "rate": 1}, events=events)
    genealogy = Population(model, 4000, seed=1, regime="line").run(until=2).genealogy
    assert_mean(genealogy["E_end"][genealogy.has_fate("alive")], 2)


def test_a_boundary_lasts_while_events_set_each_other_off_and_no_longer():
    """Reactions this quick do not move a clock that reads 1000."""
    events = [
        {"at": 1000, "set": {"A": 50}},
        {"when": "time <= 1000 and A > 0", "set": {"N": "N + 1"}},
    ]
    reactions = [Reaction("A ->", rate=1e15)]
    model = Model(species={"A": 0, "N": 0}, reactions=reactions, events=events)
    cell = Protocell(model, seed=1).grow()
    assert (cell.counts["N"], cell.reactions) == (1, 50)
    assert cell.trajectory.time[10] == 1000


def test_a_founder_that_divides_at_time_0_does_not_repeat_the_start_in_her_daughters():
    events = [{"when": when, "set": {name: f"{name} + 1"}} for name, when in
              (("A", "time <= 0"), ("B", "time > 0"), ("D", "age <= 0"))]  # fmt: skip
    model = Model(
        species={"C": 8, "A": 0, "B": 0, "D": 0},
        reactions=[Reaction("-> C", rate=1)],
        division={"species": "C", "target": 8},
        partition={"species": {"C": "even", **dict.fromkeys("ABD", "copied")}},
        events=events,
    )
    expected, ode = {"C": 4, "A": 1, "B": 1, "D": 2}, solve_ode(model, until=0)
    assert [cell.counts for cell in Population(model, seed=1).run(until=0).cells] == [expected] * 2
    assert {name: counts[-1] for name, counts in ode.counts.items()} == expected
