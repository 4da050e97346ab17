"""Generating the step: one Gillespie event for every lane, with no branch.

A step that is not taken leaves the counts, the clock and the random stream alone. So a cell that
has ended or passed its horizon may idle in its lane, and pausing alters no life.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.assigning import ALL_EVENTS, Assigner
from protocell.compiler.cell_graph import CellGraph, Tables
from protocell.compiler.layout import (
    EXHAUSTED,
    FAULT,
    INVALID,
    LAST_VOLUME,
    NO_NEXT_REACTION,
    OVER_BUDGET,
    PAUSED,
    REACH,
    REACTIONS,
    RUNNING,
    STATUS,
    STREAM,
    TO_ASSIGN,
    UNBOUNDED,
)
from protocell.compiler.loops import in_loops
from protocell.compiler.prelude import split_off_prelude
from protocell.compiler.rendering import render
from protocell.compiler.schemes import Proposal, propose
from protocell.compiler.search import INSTANT, search
from protocell.expressions.bounds import Span
from protocell.expressions.expression import term
from protocell.expressions.graph import Node
from protocell.model.chemistry import Channel
from protocell.model.cycle import Ending
from protocell.model.dynamics import Dynamics, Role
from protocell.model.scope import ARRIVAL, BASE_TIME, BASE_VOLUME, TIME, VOLUME
from protocell.model.triggers import NEW_TIME, SETTLED, Trigger


class Program(NamedTuple):
    """A model's generated code.

    Attributes
    ----------
    step, birth : str
        The source of the step, and of the assignments at birth, which may be empty.
    data : array
        The tables of a large network, then the constants that both read.
    faults : list of tuple
        The messages for the checks of assignments; see `Assigner`.
    """

    step: str
    birth: str
    data: Floats
    faults: list[tuple[str, str]]


def generate(
    dynamics: Dynamics, tables: Tables, scheme: str, *, is_bracketed: bool = False
) -> Program:
    """Generate the code of a model. `schemes._bracketed` explains the bracketed step."""
    cell, records = CellGraph(dynamics, tables, is_bracketed=is_bracketed), tables.data
    data, field = [0.0] * len(records), tables.layout.in_lane
    assigner = Assigner(dynamics, tables, data)
    draw = (-cell.graph.call("log_normal", cell.graph.input("to_uniform(first)"))).named("draw")
    helper, outputs = assigner.during_life(), _outputs(cell, scheme, draw)
    prelude = split_off_prelude(cell, draw, outputs["due"], data)
    code = render(cell.graph, outputs, data)
    old = [f"s{word}" for word in range(4)]
    new = [f"r{word}" for word in range(4)]
    moves = ["taken"] * 3 + ["counted" if "counted" in outputs else "taken"]
    body = [
        *(f"{name} = {field(STREAM + word)}" for word, name in enumerate(old)),
        f"first, {', '.join(new)} = sfc64({', '.join(f'as_bits({name})' for name in old)})",
        f"second, {', '.join(new)} = sfc64({', '.join(new)})",
        *code.lines,
        *(
            f"{field(STREAM + i)} = select({moves[i]}, as_float(r{i}), opaque(s{i}, zero))"
            for i in range(4)
        ),
    ]
    step = in_loops(
        cell, tables, code._replace(lines=body), helper, prelude, _status_persists(cell)
    )
    birth = assigner.at_birth()
    return Program(step, birth, np.concatenate((records, data[len(records) :])), assigner.faults)


def _status_persists(cell: CellGraph) -> bool:
    """Whether a cell's status must be carried over from one step to the next.

    Most statuses can be computed again from the state. That is not so when a hazard has fired, or
    when a propensity was found to be invalid at the time that the step was due.
    """
    return bool(cell.hazards) or _is_thinned(cell)


def _is_thinned(cell: CellGraph) -> bool:
    """Whether propensities are known only when a step is due, and not at its start."""
    return not cell.table and (cell.dynamics.is_time_dependent or bool(cell.brackets))


def _outputs(cell: CellGraph, scheme: str, draw: Node) -> dict[str, Node]:
    """Return the node for each variable and lane field that one step assigns."""
    graph, dynamics, fields = cell.graph, cell.dynamics, cell.layout.fields
    pick = graph.input("to_uniform(second)").named("pick")
    searching = search(cell) if REACH in fields else None
    deadline = _deadline(cell, searching.limit if searching else graph.number(math.inf))
    proposal = propose(cell, scheme, draw, pick, deadline)

    # An event of the model comes before all else. It takes a step of its own, and no time.
    rises = (cell.now(trigger.level) > cell.state[trigger.held] for trigger in dynamics.triggers)
    is_unanswered = _is_unanswered(cell)
    event_fires = (cell.any(rises) & ~is_unanswered).named("event_fires")
    due = is_unanswered.choose(math.inf, event_fires.choose(cell.time, proposal.time)).named("due")
    horizon = cell.read(cell.layout.width).named("horizon")
    # A cell that has used up its allowance of the medium waits there for the next refresh.
    waits = _is_over_allowance(cell)
    within_horizon = due <= waits.choose(cell.time, horizon)

    status = within_horizon.choose(RUNNING, PAUSED)
    status = graph.input("(int64(as_bits(s3)) >= budget)", is_truth=True).choose(
        OVER_BUDGET, status
    )
    stops = [
        (condition & ~event_fires & ~is_unanswered, code)
        for condition, code in _reasons_to_stop(cell, proposal, deadline)
    ]
    if FAULT in fields:
        stops.append((cell.state[FAULT], INVALID))
    for condition, code in stops:
        status = condition.choose(code, status)
    if _status_persists(cell) or cell.table:
        before = cell.read(STATUS)
        status = (before > OVER_BUDGET).choose(before, status)
    taken = status.equals(RUNNING)
    if dynamics.shared and not (dynamics.keep_exhausted or dynamics.read_by_rules):
        is_exhausted = _is_beyond_help(cell, status.equals(PAUSED) & due.equals(math.inf))
        status = is_exhausted.choose(cell.layout.statuses[EXHAUSTED], status)

    invalid_at_due = proposal.invalid & ~event_fires if _is_thinned(cell) else graph.number(0)
    reacts = taken & proposal.reacts & ~event_fires & ~invalid_at_due
    # A step that is not taken picks a point past every channel.
    point = reacts.choose(pick * proposal.scale, math.inf).named("point")
    count = len(cell.channels) + len(cell.groups)
    is_below = [point < edge for edge in proposal.sums]
    for hazard, edges in zip(cell.hazards, pairwise(is_below[count:]), strict=True):
        status = (edges[1] & ~edges[0]).choose(cell.layout.statuses[hazard.outcome], status)
    status = (taken & invalid_at_due).choose(INVALID, status)

    new = _new_counts(cell, is_below)
    for trigger in dynamics.triggers:
        # Update this even if the step is not taken. Daughters must know that a condition turned
        # false as their mother's life ended. If an event fires, its assignments update it.
        new[trigger.held] = event_fires.choose(
            cell.state[trigger.held], cell.now(trigger.condition)
        )
    if searching:
        new[REACH] = searching.next_reach(taken, due)
    if ARRIVAL in fields:
        arrival = (taken & (due > cell.time)).choose(NEW_TIME, SETTLED)
        new[ARRIVAL] = event_fires.choose(cell.state[ARRIVAL], arrival)
    new = {name: is_unanswered.choose(cell.state[name], value) for name, value in new.items()}
    for name, value in {**proposal.updates, TIME: due}.items():
        new[name] = taken.choose(value, graph.input(f"opaque({cell.locate(fields[name])}, zero)"))
    if LAST_VOLUME in fields:
        new[LAST_VOLUME] = cell.with_state({TIME: new[TIME]})(term(VOLUME))
    if BASE_VOLUME in fields:  # only where the rate can change: each renewal rounds the volume
        renews = (reacts if cell.table else is_below[count]) | (taken & event_fires)
        if cell.table and cell.table.leaps:  # but the shortest steps of a search must add up
            renews |= taken & (due - cell.state[BASE_TIME] > due * 2.0**-30)
        for name, value in ((BASE_VOLUME, new[LAST_VOLUME]), (BASE_TIME, due)):
            new[name] = renews.choose(value, cell.state[name])

    numbered = list(enumerate(cell.channels))
    setters = {index: index + 1 for index, channel in numbered if channel.assignments}
    to_assign = (taken & event_fires).choose(ALL_EVENTS, _by_channel(setters, is_below))
    is_alone = dynamics.role == Role.ALONE
    uncounted = {index: 1 for index, c in numbered if c.stage or (c.in_vessel and is_alone)}
    reactions = cell.read(REACTIONS) + is_below[count] - _by_channel(uncounted, is_below)
    # A candidate that the medium turns down does not count towards max_events.
    counted = {"counted": taken & (~reacts | is_below[-1])} if cell.brackets else {}
    return {
        "taken": taken,
        **({"start": cell.time, "point": point} if cell.table else counted),
        **_group_picked(cell, point, proposal.sums),
        **{cell.locate(fields[name]): value for name, value in new.items()},
        **({} if to_assign.is_literal() else {cell.locate(TO_ASSIGN): to_assign}),
        **({} if cell.table else {cell.locate(REACTIONS): reactions}),
        "status": status,
        "due": waits.choose(cell.time, due),
    }


def _exchanged(cell: CellGraph) -> set[str]:
    channels = cell.dynamics.channels if cell.dynamics.given else ()
    return {name for channel in channels for name in channel.changes}


def _is_over_allowance(cell: CellGraph) -> Node:
    exchanged = _exchanged(cell)
    return cell.any(
        cell.graph.call("abs", cell.state[name]) > cell.read(cell.layout.bound(index))
        for index, name in enumerate(cell.dynamics.given)
        if name in exchanged and not cell.brackets
    )


def _is_unanswered(cell: CellGraph) -> Node:
    """Whether the cell has just exchanged a count that its rules read, and that it sees exactly.

    The medium is then renewed at this same instant, and the rules must wait for that.
    """
    exchanged = _exchanged(cell)
    return cell.any(
        ~cell.state[given].equals(0) & low.equals(high)
        for given, (name, (low, high)) in zip(
            cell.dynamics.given, cell.brackets.items(), strict=False
        )
        if given in exchanged and name in cell.dynamics.read_by_rules
    )


def _is_beyond_help(cell: CellGraph, is_idle: Node) -> Node:
    """Whether the cell is idle, and nothing could ever fire in it, whatever the medium held."""
    if cell.table:
        return ~cell.table_may_fire(is_idle, cell.time, "ANY_MEDIUM")
    laws = [p.mass_action for p in cell.processes if isinstance(p, Channel) and p.mass_action]
    if len(laws) == len(cell.processes) and not any(
        cell.dynamics.scope.inputs([law.constant]) & {*cell.dynamics.shared, TIME} for law in laws
    ):  # then the most medium gives the most, and the volume cannot make a law 0
        plenty = cell.with_state(dict.fromkeys(cell.dynamics.shared, cell.graph.number(1000)))
        return is_idle & cell.total(plenty(law.combinations()) for law in laws).equals(0)
    anything = Span(cell.graph.number(0), cell.graph.number(math.inf))
    shared = dict.fromkeys(cell.dynamics.shared, anything)
    return is_idle & cell.highest_rate(cell.time, anything.high, shared).equals(0)


def _deadline(cell: CellGraph, limit: Node) -> Node:
    """The next time at which a timed rule or event acts, or `limit` if that comes first."""
    rules: list[Ending | Trigger] = [*cell.dynamics.cycle.endings, *cell.dynamics.triggers]
    moments = (cell.now(moment) for rule in rules for moment in rule.deadlines)
    return reduce(
        lambda soonest, moment: ((moment > cell.time) & (moment < soonest)).choose(moment, soonest),
        moments,
        limit,
    ).named("deadline")


def _reasons_to_stop(cell: CellGraph, proposal: Proposal, deadline: Node) -> list[tuple[Node, int]]:
    """Reasons not to take a step, each overriding those before it."""
    dynamics, statuses = cell.dynamics, cell.layout.statuses
    stops = [(proposal.has_no_root, statuses[NO_NEXT_REACTION])]
    if not (dynamics.keep_exhausted or dynamics.shared):
        stops.append((proposal.nothing_can_fire & deadline.equals(math.inf), statuses[EXHAUSTED]))
    stops.append((proposal.unbounded, UNBOUNDED))
    if not _is_thinned(cell):
        stops.append((proposal.invalid, INVALID))
    endings = reversed(dynamics.cycle.endings)
    stops += [(cell.now(rule.condition), statuses[rule.outcome]) for rule in endings]
    if dynamics.geometry.can_vanish:
        # A volume that shrinks smoothly passes 0 by a rounding error, and is then merely lost.
        volume = cell.now(term(VOLUME))
        just_before = cell.with_state({TIME: cell.time * (1 - INSTANT)})(term(VOLUME))
        stops.append((~(((volume >= 0) | (just_before >= 0)) & (volume < math.inf)), INVALID))
    return stops


def _new_counts(cell: CellGraph, is_below: list[Node]) -> dict[str, Node]:
    """The counts after the channel that fires, if any does."""
    changes_by_species: dict[str, dict[int, int]] = {}
    for index, channel in enumerate(cell.channels):
        for name, change in channel.changes.items():
            changes_by_species.setdefault(name, {})[index] = change
    return {
        name: cell.state[name] + _by_channel(changes, is_below)
        for name, changes in changes_by_species.items()
    }


def _by_channel(values: Mapping[int, int], is_below: list[Node]) -> Node:
    """The value for the channel that fires, or 0.

    Channel j fires if the point lies below sum j + 1 but not below sum j. The choices nest from the
    last channel down, with one wherever two neighbours' values differ.
    """
    chosen = is_below[0].graph.number(0)
    for edge in sorted({*values, *(index + 1 for index in values)} - {0}, reverse=True):
        if values.get(edge - 1, 0) != values.get(edge, 0):
            chosen = is_below[edge].choose(values.get(edge - 1, 0), chosen)
    return chosen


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
