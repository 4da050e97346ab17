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
from protocell.compiler.cell_graph import CellGraph, lane_field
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
from protocell.compiler.schemes import Proposal, propose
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

_SIMD_LOOP = """\
    for _ in range(steps):
        for lane in range(min(width, {lanes})):
            {body}
            {report}"""

# Only the last step's status is read, and leaving it out of the others saves a tenth of a short
# step. A long one would gain less, and take much longer to compile.
_MOST_SHORT_LINES = 64
_TAKE_ONE = """\
@inlined
def take_one({arguments}):
    {body}
    return status, due


"""
_SHORT_SIMD_LOOP = """\
    for _ in range(steps - 1):
        for lane in range(min(width, {lanes})):
            take_one({arguments})
    for lane in range(min(width, {lanes})):
        status, due = take_one({arguments})
        {report}"""

# Table look-ups do not vectorise. Each cell takes all its steps in a row, while its trees of sums
# are in the processor's cache.
_TABULATED_LOOP = """\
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
    cell = CellGraph(dynamics, layout, tables)
    lines, data = render(cell.graph, _outputs(cell, scheme))
    old = [f"s{word}" for word in range(4)]
    new = [f"r{word}" for word in range(4)]
    body = [
        *(f"{name} = {lane_field(STREAM + word)}" for word, name in enumerate(old)),
        f"first, {', '.join(new)} = sfc64({', '.join(f'as_bits({name})' for name in old)})",
        f"second, {', '.join(new)} = sfc64({', '.join(new)})",
        *lines,
        *(
            f"{lane_field(STREAM + i)} = select(taken, as_float(r{i}), opaque(s{i}, zero))"
            for i in range(4)
        ),
    ]
    constants = [f"k{index}" for index in range(len(data))]
    arguments = ", ".join(["lanes", "lane", "budget", "zero", *constants])
    template, helper = _TABULATED_LOOP if tables.groups else _SIMD_LOOP, ""
    if template is _SIMD_LOOP and len(body) <= _MOST_SHORT_LINES and not _status_persists(dynamics):
        template = _SHORT_SIMD_LOOP
        helper = _TAKE_ONE.format(arguments=arguments, body="\n    ".join(body))
    loops = template.format(
        arguments=arguments,
        lanes=LANES,
        start=(layout.width + 1) * STRIDE,
        scratch=tables.scratch,
        body=("\n" + " " * 12).join(body),
        report=f"{lane_field(STATUS)}, {lane_field(DUE)} = status, due",
    )
    records = tables.data
    loads = [f"{name} = data[{index}]" for index, name in enumerate(constants, len(records))]
    source = _SOURCE.format(helper=helper, data="\n    ".join(loads), loops=loops)
    return source, np.concatenate((records, data))


def _status_persists(dynamics: Dynamics) -> bool:
    """Whether a cell's status must be carried over from one step to the next.

    Most statuses can be computed again from the state. That is not so when a hazard has fired, or
    when a propensity was found to be invalid at the time that the step was due.
    """
    return bool(dynamics.cycle.hazards) or dynamics.is_time_dependent


def _outputs(cell: CellGraph, scheme: str) -> dict[str, Node]:
    """Return the node for each variable and lane field that one step assigns."""
    graph, dynamics, fields = cell.graph, cell.dynamics, cell.layout.fields
    draw = (-graph.call("log_normal", graph.input("to_uniform(first)"))).named("draw")
    pick = graph.input("to_uniform(second)").named("pick")
    deadline = _deadline(cell)
    proposal = propose(cell, scheme, draw, pick, deadline)

    # An event of the model comes before all else. It takes a step of its own, and no time.
    event_fires, changes, invalid = _events(cell)
    due = event_fires.choose(cell.time, proposal.time).named("due")
    within_horizon = due <= cell.read(cell.layout.width).named("horizon")

    status = within_horizon.choose(RUNNING, PAUSED)
    status = graph.input("(int64(as_bits(s3)) >= budget)", is_truth=True).choose(
        OVER_BUDGET, status
    )
    stops = [
        (condition & ~event_fires, code)
        for condition, code in _reasons_to_stop(cell, proposal, deadline)
    ]
    for condition, code in [*stops, (invalid, INVALID)]:
        status = condition.choose(code, status)
    if _status_persists(dynamics):
        before = cell.read(STATUS)
        status = (before > OVER_BUDGET).choose(before, status)
    taken = status.equals(RUNNING)

    invalid_at_due = (
        proposal.invalid & ~event_fires if dynamics.is_time_dependent else graph.number(0)
    )
    reacts = taken & proposal.reacts & ~event_fires & ~invalid_at_due
    # A step that is not taken picks a point past every channel.
    point = reacts.choose(pick * proposal.scale, math.inf).named("point")
    count = len(cell.channels) + len(cell.groups)
    is_below = [point < edge for edge in proposal.sums]
    for hazard, edges in zip(dynamics.cycle.hazards, pairwise(is_below[count:]), strict=True):
        status = (edges[1] & ~edges[0]).choose(cell.layout.statuses[hazard.outcome], status)
    status = (taken & invalid_at_due).choose(INVALID, status)

    new = _new_counts(cell, is_below)
    for name, value in changes.items():
        new[name] = (taken & event_fires).choose(value, new.get(name, cell.state[name]))
    for trigger in dynamics.triggers:
        # Update this even if the step is not taken. Daughters must know that a condition turned
        # false as their mother's life ended.
        level = taken.choose(cell.now(trigger.level), cell.state[trigger.held])
        new[trigger.held] = event_fires.choose(level, cell.now(trigger.condition))
    if ARRIVAL in fields:
        arrival = (taken & (due > cell.time)).choose(NEW_TIME, SETTLED)
        new[ARRIVAL] = event_fires.choose(cell.state[ARRIVAL], arrival)
    for name, value in {**proposal.updates, TIME: due}.items():
        new[name] = taken.choose(value, graph.input(f"opaque({lane_field(fields[name])}, zero)"))
    if LAST_VOLUME in fields:
        new[LAST_VOLUME] = cell.with_state({TIME: new[TIME]})(term(VOLUME))
    return {
        "taken": taken,
        **_group_picked(cell, point, proposal.sums),
        **{lane_field(fields[name]): value for name, value in new.items()},
        lane_field(REACTIONS): cell.read(REACTIONS) + is_below[count],
        "status": status,
        "due": due,
    }


def _deadline(cell: CellGraph) -> Node:
    """The next time at which a timed rule or event acts."""
    rules = [rule.deadline for rule in cell.dynamics.cycle.endings if rule.deadline]
    rules += [moment for trigger in cell.dynamics.triggers for moment in trigger.deadlines]
    moments = map(cell.now, rules)
    return reduce(
        lambda soonest, moment: ((moment > cell.time) & (moment < soonest)).choose(moment, soonest),
        moments,
        cell.graph.number(math.inf),
    ).named("deadline")


def _reasons_to_stop(cell: CellGraph, proposal: Proposal, deadline: Node) -> list[tuple[Node, int]]:
    """Reasons not to take a step, each overriding those before it."""
    dynamics, statuses = cell.dynamics, cell.layout.statuses
    stops = [(proposal.has_no_root, statuses[NO_NEXT_REACTION])]
    if not dynamics.keep_exhausted:
        stops.append((proposal.nothing_can_fire & deadline.equals(math.inf), statuses[EXHAUSTED]))
    stops.append((proposal.unbounded, UNBOUNDED))
    if not dynamics.is_time_dependent:
        stops.append((proposal.invalid, INVALID))
    endings = reversed(dynamics.cycle.endings)
    return stops + [(cell.now(rule.condition), statuses[rule.outcome]) for rule in endings]


def _new_counts(cell: CellGraph, is_below: list[Node]) -> dict[str, Node]:
    """New counts. Channel j fires if the point lies below sum j + 1 but not below sum j."""
    changes_by_species: dict[str, dict[int, int]] = {}
    for index, channel in enumerate(cell.channels):
        for name, change in channel.changes.items():
            changes_by_species.setdefault(name, {})[index] = change
    new = {}
    for name, changes in changes_by_species.items():
        # Nested choices from the last channel down, one wherever two neighbours' changes differ.
        delta = cell.graph.number(0)
        for edge in sorted({*changes, *(index + 1 for index in changes)} - {0}, reverse=True):
            if changes.get(edge - 1, 0) != changes.get(edge, 0):
                delta = is_below[edge].choose(changes.get(edge - 1, 0), delta)
        new[name] = cell.state[name] + delta
    return new


def _group_picked(cell: CellGraph, point: Node, sums: list[Node]) -> dict[str, Node]:
    """The group in which the point lies (or -1), and how far through it."""
    group, share = cell.graph.number(-1), cell.graph.number(0)
    edges = pairwise(sums[len(cell.channels) :][: len(cell.groups) + 1])
    for index, (low, high) in enumerate(edges):
        inside = (point >= low) & (point < high)
        group, share = (
            inside.choose(index, group),
            inside.choose((point - low) / (high - low), share),
        )
    return {"group": group, "share": share} if cell.groups else {}


def _events(cell: CellGraph) -> tuple[Node, dict[str, Node], Node]:
    """Whether any event fires, the values that those set, and whether a value is invalid."""
    call = cell.graph.call
    any_fires = invalid = cell.graph.number(0)
    changes: dict[str, Node] = {}
    for trigger in cell.dynamics.triggers:
        event_fires = cell.now(trigger.level) > cell.state[trigger.held]
        any_fires = any_fires | event_fires
        for name, expression in trigger.assignments.items():
            value = cell.now(expression)
            valid = call("abs", value) < math.inf
            if name in cell.dynamics.species:
                whole = call("floor", value + 0.5)
                valid = (call("abs", value - whole) < 1e-6) & (whole >= 0) & (whole <= limits.COUNT)
                value = whole
            invalid = invalid | (event_fires & ~valid)
            changes[name] = event_fires.choose(value, changes.get(name, cell.state[name]))
    return any_fires.named("rising"), changes, invalid
