"""The schemes, which decide when a cell's next reaction comes and with what propensities.

Each scheme turns an exponential draw into a `Proposal`. `step.py` then picks the reaction and
applies it. A deadline is the next time at which a timed rule or event acts.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field

from protocell.compiler.cell_graph import CellGraph, Evaluator
from protocell.compiler.law_table import LawTable
from protocell.compiler.layout import WINDOW
from protocell.compiler.network_tables import Group
from protocell.expressions.expression import term
from protocell.expressions.graph import Node
from protocell.model.chemistry import Channel
from protocell.model.dynamics import Role
from protocell.model.poles import POLE_HAZARD, POLE_POWER, POLE_SLIVER
from protocell.model.scope import SIZE, TIME, VOLUME


@dataclass
class Proposal:
    """A proposal for the next step.

    Attributes
    ----------
    time : Node
        When it happens.
    reacts : Node
        False if a deadline or the end of a thinning window comes first.
    sums : list of Node
        Running sums of the propensities, from 0. The draw that picks among them lies between 0
        and `scale`, and picks nothing if it passes the last.
    nothing_can_fire : Node
        No reaction can ever fire in this state.
    invalid : Node
        A propensity is negative, infinite or NaN at `time`.
    has_no_root : Node
        The second-order scheme's equation for the waiting time has no solution.
    unbounded : Node
        Thinning finds no finite bound on the propensities.
    updates : dict
        New values for the scheme's own fields.
    """

    time: Node
    reacts: Node
    sums: list[Node]
    scale: Node
    nothing_can_fire: Node
    invalid: Node
    has_no_root: Node
    unbounded: Node
    updates: dict[str, Node] = field(default_factory=dict)


def propose(cell: CellGraph, scheme: str, draw: Node, pick: Node, deadline: Node) -> Proposal:
    """The next step, from a standard exponential `draw` and a uniform `pick`."""
    if cell.table:
        return _from_table(cell, cell.table, draw, deadline)
    if cell.dynamics.is_time_dependent:
        return _thinned(cell, draw, pick, deadline)
    if cell.brackets:
        return _bracketed(cell, draw, deadline)
    if scheme == "adiabatic":
        return _adiabatic(cell, draw, deadline)
    return _second_order(cell, scheme, draw, deadline)


def _adiabatic(cell: CellGraph, draw: Node, deadline: Node) -> Proposal:
    """Gillespie's direct method, which is exact if propensities are constant between events."""
    laws = [p.mass_action for p in cell.processes if isinstance(p, Channel) and p.mass_action]
    shared = len(laws) == len(cell.processes) and len({law.exponent for law in laws}) == 1
    if shared and cell.volume_is_moderate:
        # One power of the volume scales every propensity, so it does not affect which fires.
        sums, invalid = _checked_sums(cell, [cell.now(law.combinations()) for law in laws])
        draw = draw * cell.now(term(VOLUME) ** -laws[0].power)
    else:
        sums, invalid = _propensities(cell, cell.now)
    total = sums[-1].named("total")
    time, reacts = _cut_at_deadline(_after(cell, draw / total), deadline)
    never = cell.graph.number(0)
    return Proposal(time, reacts, sums, total, total.equals(0), invalid, never, never)


def _bracketed(cell: CellGraph, draw: Node, deadline: Node) -> Proposal:
    """Thinning under a bound that holds while the shared counts stay within their brackets.

    The time of the next candidate then does not depend on what other cells do meanwhile. The caller
    tells the cell the medium of that time, just before the step is taken.
    """
    bound = cell.highest_rate(cell.time, cell.time, cell.brackets).named("bound")
    time, reacts = _cut_at_deadline(_after(cell, draw / bound), deadline)
    sums, invalid = _propensities(cell, cell.now)
    never, unbounded = cell.graph.number(0), ~(bound < math.inf)
    return Proposal(time, reacts, sums, bound, bound.equals(0), invalid, never, unbounded)


def _from_table(cell: CellGraph, table: LawTable, draw: Node, deadline: Node) -> Proposal:
    """The next candidate under the bound that `kernel/rejection.py` or `leaping.py` gives.

    Laws that change with time are bounded over a window, as in `_thinned`.
    """
    graph, medium = cell.graph, "IN_BRACKETS" if cell.brackets else "AS_SEEN"
    never, drifts = graph.number(0), cell.dynamics.is_time_dependent
    shortest = cell.time * 2.0**-50 + 1e-300
    window = graph.call("max", cell.state[WINDOW], shortest) if drifts else never
    limit = graph.call("min", cell.time + window, deadline) if drifts else deadline
    bound = graph.input(f"bound(lanes, data, {{}}, {{}}, {medium})", cell.time, limit)
    bounded, end, is_active = bound.named("rate") < math.inf, limit, bound > 0
    if table.leaps:
        end = graph.input(f"lanes[{table.header['leap_end']}]", bound).named("leap_end")
        is_active |= graph.input(f"lanes[{table.header['is_leaping']}]", bound).named("is_leaping")
    time, reacts = _cut_at_deadline(_after(cell, draw / bound), end)
    invalid = ~bound.equals(bound) if drifts or cell.brackets else ~bounded
    if not drifts:
        return Proposal(time, reacts, [never], bound, ~is_active, invalid, never, ~bounded)

    zero_afterwards = ~cell.table_may_fire(deadline.equals(math.inf), limit, medium)
    can_sample = bounded & ~(zero_afterwards & is_active & (window > shortest))
    nothing_can_fire = zero_afterwards & ~is_active
    factor = can_sample.choose((time.equals(limit) & (limit < deadline)).choose(2, 1), 0.5)
    return Proposal(
        nothing_can_fire.choose(deadline, can_sample.choose(time, cell.time)),
        reacts & can_sample,
        [never],
        bound,
        nothing_can_fire,
        invalid,
        has_no_root=never,
        unbounded=~bounded & (window <= shortest),
        updates={WINDOW: graph.call("min", window * factor, 1e300)},
    )


def _after(cell: CellGraph, wait: Node) -> Node:
    """The end of a wait. Where cells share a medium, it is never rounded to its start.

    So a cell makes one exchange at most before the vessel can answer it.
    """
    if not cell.dynamics.shared or cell.dynamics.role == Role.ALONE:
        return cell.time + wait
    end, soonest = cell.time + wait, cell.time * (1 + 2.0**-52) + 1e-300
    return (end < soonest).choose(soonest, end)


def _cut_at_deadline(time: Node, deadline: Node) -> tuple[Node, Node]:
    """Return the earlier of the two times, and whether `time` comes before the deadline."""
    if deadline.is_literal(math.inf):
        return time, time.graph.number(1)
    reacts = time < deadline
    return reacts.choose(time, deadline), reacts


def _propensities(cell: CellGraph, values: Evaluator[Node]) -> tuple[list[Node], Node]:
    return _checked_sums(cell, [values(process.propensity) for process in cell.processes])


def _checked_sums(cell: CellGraph, propensities: list[Node]) -> tuple[list[Node], Node]:
    """Return the running sums of propensities, and whether any is negative, infinite or NaN."""
    sums = cell.running_sums(propensities)
    signs = (
        value < 0
        for value, process in zip(propensities, cell.processes, strict=True)
        if not isinstance(process, Group) and cell.dynamics.may_go_negative(process)
    )
    # A (A - 1) is -0 at A = 0, and a wait divided by that would be minus infinity.
    sums[-1] = cell.graph.call("abs", sums[-1])
    return sums, ~(sums[-1] < math.inf) | cell.any(signs)


def _second_order(cell: CellGraph, scheme: str, draw: Node, deadline: Node) -> Proposal:
    """The paper's section 4.2: solve A t + A' t^2 / 2 = draw, with A' from the container flux."""
    dynamics, call = cell.dynamics, cell.graph.call
    sums, invalid = _propensities(cell, cell.now)
    total = sums[-1].named("total")
    literal = scheme == "second-order-literal"
    flux = cell.total(
        cell.now(channel.surface_propensity if literal else channel.propensity) * change
        for channel in cell.channels
        if (change := channel.changes.get(dynamics.geometry.container or ""))
    ).named("flux")
    sloped = cell.with_slope(SIZE, flux)
    slope = cell.total(filter(None, (sloped(p.propensity).slope for p in cell.processes)))

    # 2 E / (A + sqrt(A^2 + 2 E A')) loses no digits as A' tends to 0. Dividing through by A
    # keeps A^2 from overflowing.
    adiabatic = draw / total
    discriminant = (adiabatic * 2 * (slope / total) + 1).named("discriminant")
    wait = adiabatic * 2 / (call("sqrt", discriminant) + 1)
    time, reacts = _cut_at_deadline(cell.time + wait, deadline)
    # With no root, the linear estimate of A reaches 0 after -A / A'. An earlier deadline acts.
    no_root = discriminant < 0
    has_no_root = no_root & ~(deadline <= cell.time - total / slope)

    grown = call("max", cell.state[SIZE] + flux * wait, 1).named("grown")
    sums, invalid_later = _propensities(cell, cell.with_state({SIZE: grown}))
    invalid_later = invalid_later & reacts & ~no_root & (total > 0)
    invalid = invalid | invalid_later | ~(call("abs", slope) < math.inf)
    never = cell.graph.number(0)
    return Proposal(time, reacts, sums, sums[-1], total.equals(0), invalid, has_no_root, never)


def _thinned(cell: CellGraph, draw: Node, pick: Node, deadline: Node) -> Proposal:
    """Sample time-dependent propensities exactly, by thinning (Lewis and Shedler, 1979).

    Candidates come at a rate that interval arithmetic proves is a bound over a window ahead.
    The window doubles when it passes without a candidate, and halves on a rejection.
    """
    graph = cell.graph
    shortest = cell.time * 2.0**-50 + 1e-300  # any shorter might not move the clock
    window = graph.call("max", cell.state[WINDOW], shortest)
    end = graph.call("min", cell.time + window, deadline).named("window_end")
    bound = cell.highest_rate(cell.time, end, cell.brackets).named("bound")
    bounded = bound < math.inf
    # If the propensities fall to 0 for ever within the window, halve it until that time is found.
    zero_afterwards = cell.highest_rate(end, graph.number(math.inf), cell.brackets).equals(0)
    can_sample = bounded & ~(
        zero_afterwards & (bound > 0) & (window > shortest) & deadline.equals(math.inf)
    )
    time, reacts = _cut_at_deadline(_after(cell, draw / bound), end)
    time, reacts = can_sample.choose(time, cell.time), reacts & can_sample

    # With no candidate, the propensities are computed only to check that they are valid. Do so
    # just before a deadline, since an age may round past the range for which a law was written.
    checked_at = time.equals(deadline).choose(
        graph.call("max", time * (1 - 2.0**-40), cell.time), time
    )
    sums, invalid = _propensities(cell, cell.with_state({TIME: checked_at}))
    invalid = invalid & (time < math.inf)
    rejected = ~can_sample | (reacts & ~(pick * bound < sums[-1]))
    # A window that a deadline cut short is no evidence that a longer one would do.
    factor = rejected.choose(0.5, (reacts | end.equals(deadline)).choose(1, 2))
    # A law that is about to turn negative also has a bound of 0, but that is an error.
    nothing_can_fire = zero_afterwards & bound.equals(0) & ~invalid
    proposal = Proposal(
        nothing_can_fire.choose(deadline, time),
        reacts,
        sums,
        bound,
        nothing_can_fire,
        invalid,
        has_no_root=graph.number(0),
        unbounded=~bounded & (window <= shortest),
        updates={WINDOW: graph.call("min", window * factor, 1e300)},
    )
    if not cell.dynamics.may_have_pole:
        return proposal
    # An infinite propensity at the current time may be a pole, which is no error.
    proposal.invalid = invalid & (reacts | (checked_at > cell.time))
    return _cross_pole(cell, proposal, draw, deadline, shortest)


def _cross_pole(
    cell: CellGraph, proposal: Proposal, draw: Node, deadline: Node, shortest: Node
) -> Proposal:
    """Step over a pole: an instant at which a law is infinite but has a finite integral.

    Thinning has no bound in the very short interval after it. So the propensity there is integrated
    as the power law that fits two points just beyond the pole. If a reaction falls in the interval,
    it fires at the interval's end.
    """
    call, now = cell.graph.call, cell.time
    near, far = now + shortest * POLE_SLIVER, now + shortest * (2 * POLE_SLIVER)
    (sums, invalid), (far_sums, far_invalid) = (
        _propensities(cell, cell.with_state({TIME: time})) for time in (near, far)
    )
    power = call("log", far_sums[-1] / sums[-1]) / call("log", (far - now) / (near - now)) + 1
    end = call("min", near, deadline)
    hazard = sums[-1] * (near - now) / power * call("^", (end - now) / (near - now), power)
    # A pole that is approached from before may be steeper on that side.
    before = proposal.sums[-1] * shortest
    is_integrable = (power > POLE_POWER) & (hazard < POLE_HAZARD) & ~invalid & ~far_invalid
    is_integrable = is_integrable & ~((before > POLE_HAZARD) & (before < math.inf))
    crosses = (proposal.unbounded & is_integrable).named("crosses")
    return dataclasses.replace(
        proposal,
        time=crosses.choose(end, proposal.time),
        reacts=proposal.reacts | (crosses & (draw < hazard)),
        sums=[
            crosses.choose(at_pole, usual)
            for at_pole, usual in zip(sums, proposal.sums, strict=True)
        ],
        scale=crosses.choose(sums[-1], proposal.scale),
        unbounded=proposal.unbounded & ~is_integrable,
    )
