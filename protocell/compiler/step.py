"""Generating the step: one Gillespie event for every lane, with no branch.

A step that is not taken leaves the counts, the clock and the random stream alone. So a cell that
has ended or passed its horizon may idle in its lane, and pausing alters no life.
"""

from __future__ import annotations

import math
from functools import reduce
from itertools import pairwise

import numpy as np

from protocell.common import limits
from protocell.common.arrays import Floats
from protocell.compiler.cell_graph import CellGraph, slot
from protocell.compiler.layout import (
    DUE,
    EXHAUSTED,
    INVALID,
    LANES,
    LAST_VOLUME,
    NO_NEXT_REACTION,
    OVER_BUDGET,
    PAUSED,
    REACTIONS,
    RUNNING,
    STATUS,
    STREAM,
    STRIDE,
    UNBOUNDED,
    Layout,
)
from protocell.compiler.network_tables import NetworkTables
from protocell.compiler.rendering import render
from protocell.compiler.schemes import Wait, propose
from protocell.expressions.expression import term
from protocell.expressions.graph import Node
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, TIME, VOLUME
from protocell.model.triggers import NEW_TIME, SETTLED

_SOURCE = """\
{helper}def step(lanes, data, width, steps, budget):
    zero = uint64(budget >> 63)
    {data}
{loops}
"""

_IN_LANES = """\
    for _ in range(steps):
        for lane in range(min(width, {lanes})):
            {body}
            {report}"""

# Only the last step's status is read, and leaving it out of the others saves a tenth of a short
# step. A long one would gain less, and take much longer to compile.
_SHORT = 64  # lines
_TAKE_ONE = """\
@inlined
def take_one({arguments}):
    {body}
    return status, due


"""
_IN_LANES_SHORT = """\
    for _ in range(steps - 1):
        for lane in range(min(width, {lanes})):
            take_one({arguments})
    for lane in range(min(width, {lanes})):
        status, due = take_one({arguments})
        {report}"""

# Tables do not vectorise, so each cell takes its steps together, while its trees are in cache.
_IN_TURN = """\
    for lane in range(width):
        scratch = {start} + {scratch} * lane
        refresh(lanes, lane, scratch, data)
        for _ in range(steps):
            {body}
            {report}
            if group >= 0.0:
                fire(lanes, lane, scratch, data, int64(group), share)
            elif taken:
                refresh(lanes, lane, scratch, data)
            else:
                break"""


def generate(
    dynamics: Dynamics, layout: Layout, tables: NetworkTables, scheme: str
) -> tuple[str, Floats]:
    """The source of a model's step, and the data to call it with."""
    lane = CellGraph(dynamics, layout, tables)
    lines, data = render(lane.graph, _outputs(lane, scheme))
    old = [f"s{word}" for word in range(4)]
    new = [f"r{word}" for word in range(4)]
    body = [
        *(f"{name} = {slot(STREAM + word)}" for word, name in enumerate(old)),
        f"first, {', '.join(new)} = sfc64({', '.join(f'as_bits({name})' for name in old)})",
        f"second, {', '.join(new)} = sfc64({', '.join(new)})",
        *lines,
        *(
            f"{slot(STREAM + i)} = select(taken, as_float(r{i}), unseen(s{i}, zero))"
            for i in range(4)
        ),
    ]
    constants = [f"k{index}" for index in range(len(data))]
    arguments = ", ".join(["lanes", "lane", "budget", "zero", *constants])
    template, helper = _IN_TURN if tables.groups else _IN_LANES, ""
    if template is _IN_LANES and len(body) <= _SHORT and not _latches(dynamics):
        template = _IN_LANES_SHORT
        helper = _TAKE_ONE.format(arguments=arguments, body="\n    ".join(body))
    loops = template.format(
        arguments=arguments,
        lanes=LANES,
        start=(layout.width + 1) * STRIDE,
        scratch=tables.scratch,
        body=("\n" + " " * 12).join(body),
        report=f"{slot(STATUS)}, {slot(DUE)} = status, due",
    )
    records = tables.data
    loads = [f"{name} = data[{index}]" for index, name in enumerate(constants, len(records))]
    source = _SOURCE.format(helper=helper, data="\n    ".join(loads), loops=loops)
    return source, np.concatenate((records, data))


def _latches(dynamics: Dynamics) -> bool:
    """Whether a status must carry over from one step to the next.

    What happens at random, or is found only at `due`, is not plain from the state afterwards.
    """
    return bool(dynamics.cycle.hazards) or dynamics.is_time_dependent


def _outputs(lane: CellGraph, scheme: str) -> dict[str, Node]:
    graph, dynamics, fields = lane.graph, lane.dynamics, lane.layout.fields
    draw = (-graph.call("log_normal", graph.input("to_uniform(first)"))).named("draw")
    pick = graph.input("to_uniform(second)").named("pick")
    deadline = _deadline(lane)
    wait = propose(lane, scheme, draw, pick, deadline)

    # An event takes a step of its own, and no time, before anything else is looked at.
    rising, changes, invalid = _events(lane)
    due = rising.choose(lane.time, wait.time).named("due")
    in_time = due <= lane.read(lane.layout.width).named("horizon")

    status = in_time.choose(RUNNING, PAUSED)
    status = graph.input("(int64(as_bits(s3)) >= budget)", is_truth=True).choose(
        OVER_BUDGET, status
    )
    stops = [(condition & ~rising, code) for condition, code in _stops(lane, wait, deadline)]
    for condition, code in [*stops, (invalid, INVALID)]:
        status = condition.choose(code, status)
    if _latches(dynamics):
        before = lane.read(STATUS)
        status = (before > OVER_BUDGET).choose(before, status)
    taken = status.equals(RUNNING)

    late_fault = wait.faulty & ~rising if dynamics.is_time_dependent else graph.number(0)
    reacts = taken & wait.reacts & ~rising & ~late_fault
    # A step that is not taken picks a point past every channel.
    point = reacts.choose(pick * wait.scale, math.inf).named("point")
    count = len(lane.channels) + len(lane.groups)
    passed = [point < edge for edge in wait.sums]
    for hazard, edges in zip(dynamics.cycle.hazards, pairwise(passed[count:]), strict=True):
        status = (edges[1] & ~edges[0]).choose(lane.layout.statuses[hazard.outcome], status)
    status = (taken & late_fault).choose(INVALID, status)

    new = _react(lane, passed)
    for name, value in changes.items():
        new[name] = (taken & rising).choose(value, new.get(name, lane.state[name]))
    for trigger in dynamics.triggers:
        # Taken or not: daughters must see a condition that fell as their mother's life ended.
        level = taken.choose(lane.now(trigger.level), lane.state[trigger.held])
        new[trigger.held] = rising.choose(level, lane.now(trigger.condition))
    if ARRIVAL in fields:
        arrival = (taken & (due > lane.time)).choose(NEW_TIME, SETTLED)
        new[ARRIVAL] = rising.choose(lane.state[ARRIVAL], arrival)
    for name, value in {**wait.updates, TIME: due}.items():
        new[name] = taken.choose(value, graph.input(f"unseen({slot(fields[name])}, zero)"))
    if LAST_VOLUME in fields:
        new[LAST_VOLUME] = lane.given({TIME: new[TIME]})(term(VOLUME))
    return {
        "taken": taken,
        **_group_picked(lane, point, wait.sums),
        **{slot(fields[name]): value for name, value in new.items()},
        slot(REACTIONS): lane.read(REACTIONS) + passed[count],
        "status": status,
        "due": due,
    }


def _deadline(lane: CellGraph) -> Node:
    """The next time at which a timed rule or event acts."""
    rules = [rule.deadline for rule in lane.dynamics.cycle.endings if rule.deadline]
    rules += [moment for trigger in lane.dynamics.triggers for moment in trigger.deadlines]
    moments = map(lane.now, rules)
    return reduce(
        lambda soonest, moment: ((moment > lane.time) & (moment < soonest)).choose(moment, soonest),
        moments,
        lane.graph.number(math.inf),
    ).named("deadline")


def _stops(lane: CellGraph, wait: Wait, deadline: Node) -> list[tuple[Node, int]]:
    """Reasons not to take a step, each overriding those before it."""
    dynamics, statuses = lane.dynamics, lane.layout.statuses
    stops = [(wait.rootless, statuses[NO_NEXT_REACTION])]
    if not dynamics.keep_exhausted:
        stops.append((wait.nothing_can_fire & deadline.equals(math.inf), statuses[EXHAUSTED]))
    stops.append((wait.unbounded, UNBOUNDED))
    if not dynamics.is_time_dependent:
        stops.append((wait.faulty, INVALID))
    endings = reversed(dynamics.cycle.endings)
    return stops + [(lane.now(rule.condition), statuses[rule.outcome]) for rule in endings]


def _react(lane: CellGraph, passed: list[Node]) -> dict[str, Node]:
    """New counts. Channel j fires if the point lies below sum j + 1 but not below sum j."""
    touching: dict[str, dict[int, int]] = {}
    for index, channel in enumerate(lane.channels):
        for name, change in channel.changes.items():
            touching.setdefault(name, {})[index] = change
    new = {}
    for name, changes in touching.items():
        # A staircase of choices from the last channel down, one for each place where it steps.
        delta = lane.graph.number(0)
        for edge in sorted({*changes, *(index + 1 for index in changes)} - {0}, reverse=True):
            if changes.get(edge - 1, 0) != changes.get(edge, 0):
                delta = passed[edge].choose(changes.get(edge - 1, 0), delta)
        new[name] = lane.state[name] + delta
    return new


def _group_picked(lane: CellGraph, point: Node, sums: list[Node]) -> dict[str, Node]:
    """The group in which the point lies (or -1), and how far through it."""
    group, share = lane.graph.number(-1), lane.graph.number(0)
    edges = pairwise(sums[len(lane.channels) :][: len(lane.groups) + 1])
    for index, (low, high) in enumerate(edges):
        inside = (point >= low) & (point < high)
        group, share = (
            inside.choose(index, group),
            inside.choose((point - low) / (high - low), share),
        )
    return {"group": group, "share": share} if lane.groups else {}


def _events(lane: CellGraph) -> tuple[Node, dict[str, Node], Node]:
    """Whether any event fires, the values that those set, and whether a value is invalid."""
    call = lane.graph.call
    any_rising = invalid = lane.graph.number(0)
    changes: dict[str, Node] = {}
    for trigger in lane.dynamics.triggers:
        rising = lane.now(trigger.level) > lane.state[trigger.held]
        any_rising = any_rising | rising
        for name, expression in trigger.assignments.items():
            value = lane.now(expression)
            valid = call("abs", value) < math.inf
            if name in lane.dynamics.species:
                whole = call("floor", value + 0.5)
                valid = (call("abs", value - whole) < 1e-6) & (whole >= 0) & (whole <= limits.COUNT)
                value = whole
            invalid = invalid | (rising & ~valid)
            changes[name] = rising.choose(value, changes.get(name, lane.state[name]))
    return any_rising.named("rising"), changes, invalid
