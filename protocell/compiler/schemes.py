"""When a cell's next reaction comes, and the propensities that choose it.

Each scheme turns an exponential draw into a `Wait`. The step does the rest.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import get_args

from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.compiler.cell_graph import CellGraph, Reader
from protocell.compiler.layout import WINDOW
from protocell.compiler.network_tables import Group
from protocell.errors import InputError
from protocell.expressions.expression import term
from protocell.expressions.graph import Node
from protocell.model.chemistry import Channel
from protocell.model.dynamics import Dynamics
from protocell.model.poles import POLE_HAZARD, POLE_POWER, POLE_SLIVER
from protocell.model.run_options import Scheme
from protocell.model.scope import SIZE, TIME, VOLUME

SCHEMES: tuple[str, ...] = get_args(Scheme)


@dataclass
class Wait:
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
    faulty, rootless, unbounded : Node
        A propensity is not valid at `time`; the second-order equation has no root; thinning has
        no bound.
    updates : dict
        New values for the scheme's own fields.
    """

    time: Node
    reacts: Node
    sums: list[Node]
    scale: Node
    nothing_can_fire: Node
    faulty: Node
    rootless: Node
    unbounded: Node
    updates: dict[str, Node] = field(default_factory=dict)


def check_scheme(scheme: str, dynamics: Dynamics) -> str:
    """The scheme's usual spelling, or InputError if it is unknown or does not suit the model."""
    spelled: str = keyword(scheme)
    if spelled not in SCHEMES:
        raise InputError(f"Unknown scheme {quoted(scheme)}. {suggest(scheme, SCHEMES)}")
    if spelled != "adiabatic" and (
        dynamics.geometry.container is None or dynamics.is_time_dependent
    ):
        raise InputError(
            f"The {spelled} scheme estimates how a container grows between reactions, so it needs "
            "a [container] and laws that do not use time or age. Use the adiabatic scheme, which "
            "samples this model exactly."
        )
    return spelled


def propose(lane: CellGraph, scheme: str, draw: Node, pick: Node, deadline: Node) -> Wait:
    """The next step, from a standard exponential `draw` and a uniform `pick`."""
    if lane.dynamics.is_time_dependent:
        return _thinned(lane, draw, pick, deadline)
    if scheme == "adiabatic":
        return _adiabatic(lane, draw, deadline)
    return _second_order(lane, scheme, draw, deadline)


def _adiabatic(lane: CellGraph, draw: Node, deadline: Node) -> Wait:
    """Gillespie's direct method, which is exact while propensities stay put between events."""
    draws = lane.draws
    laws = [draw.mass_action for draw in draws if isinstance(draw, Channel) and draw.mass_action]
    shared = len(laws) == len(draws) and len({law.exponent for law in laws}) == 1
    if shared and lane.volume_is_moderate:
        # One power of the volume scales every propensity, so it has no say in which one fires.
        sums, faulty = _checked_sums(lane, [lane.now(law.combinations()) for law in laws])
        draw = draw * lane.now(term(VOLUME) ** -laws[0].power)
    else:
        sums, faulty = _propensities(lane, lane.now)
    total = sums[-1].named("total")
    time, reacts = _before(lane.time + draw / total, deadline)
    never = lane.graph.number(0)
    return Wait(time, reacts, sums, total, total.equals(0), faulty, never, never)


def _before(time: Node, deadline: Node) -> tuple[Node, Node]:
    if deadline.is_literal(math.inf):
        return time, time.graph.number(1)
    reacts = time < deadline
    return reacts.choose(time, deadline), reacts


def _propensities(lane: CellGraph, values: Reader[Node]) -> tuple[list[Node], Node]:
    return _checked_sums(lane, [values(draw.propensity) for draw in lane.draws])


def _checked_sums(lane: CellGraph, propensities: list[Node]) -> tuple[list[Node], Node]:
    """Their running sums, and whether any is negative, infinite or NaN."""
    sums = lane.running_sums(propensities)
    signs = (
        value < 0
        for value, draw in zip(propensities, lane.draws, strict=True)
        if not isinstance(draw, Group) and lane.dynamics.may_go_negative(draw)
    )
    # A (A - 1) is -0 at A = 0, and a wait divided by that would be minus infinity.
    sums[-1] = lane.graph.call("abs", sums[-1])
    return sums, ~(sums[-1] < math.inf) | lane.any(signs)


def _second_order(lane: CellGraph, scheme: str, draw: Node, deadline: Node) -> Wait:
    """The paper's section 4.2: solve A t + A' t^2 / 2 = draw, with A' from the container flux."""
    dynamics, call = lane.dynamics, lane.graph.call
    sums, faulty = _propensities(lane, lane.now)
    total = sums[-1].named("total")
    literal = scheme == "second-order-literal"
    flux = lane.total(
        lane.now(channel.surface_propensity if literal else channel.propensity) * change
        for channel in lane.channels
        if (change := channel.changes.get(dynamics.geometry.container or ""))
    ).named("flux")
    sloped = lane.sloped(SIZE, flux)
    slope = lane.total(filter(None, (sloped(d.propensity).slope for d in lane.draws)))

    # 2 E / (A + sqrt(A^2 + 2 E A')) loses no digits as A' tends to 0. Dividing through by A
    # keeps A^2 from overflowing.
    adiabatic = draw / total
    discriminant = (adiabatic * 2 * (slope / total) + 1).named("discriminant")
    wait = adiabatic * 2 / (call("sqrt", discriminant) + 1)
    time, reacts = _before(lane.time + wait, deadline)
    # With no root the linear estimate of A runs out at -A / A'; a deadline before that still acts.
    no_root = discriminant < 0
    rootless = no_root & ~(deadline <= lane.time - total / slope)

    grown = call("max", lane.state[SIZE] + flux * wait, 1).named("grown")
    sums, faulty_later = _propensities(lane, lane.given({SIZE: grown}))
    faulty_later = faulty_later & reacts & ~no_root & (total > 0)
    faulty = faulty | faulty_later | ~(call("abs", slope) < math.inf)
    return Wait(
        time, reacts, sums, sums[-1], total.equals(0), faulty, rootless, lane.graph.number(0)
    )


def _thinned(lane: CellGraph, draw: Node, pick: Node, deadline: Node) -> Wait:
    """Exact sampling of propensities that drift, by thinning (Lewis and Shedler, 1979).

    Candidates come at a rate that interval arithmetic proves is a bound over a window ahead.
    The window doubles when it passes without a candidate, and halves on a rejection.
    """
    graph, draws = lane.graph, lane.draws

    def bound_over(start: Node, end: Node) -> Node:
        spans = lane.between(start, end)
        return lane.total(graph.call("max", spans(d.propensity).high, 0) for d in draws)

    shortest = lane.time * 2.0**-50 + 1e-300  # any shorter might not move the clock
    window = graph.call("max", lane.state[WINDOW], shortest)
    end = graph.call("min", lane.time + window, deadline).named("window_end")
    bound = bound_over(lane.time, end).named("bound")
    bounded = bound < math.inf
    # If the laws die out for good within the window, halve it until that instant is found.
    last = bound_over(end, graph.number(math.inf)).equals(0)
    usable = bounded & ~(last & (bound > 0) & (window > shortest) & deadline.equals(math.inf))
    time, reacts = _before(lane.time + draw / bound, end)
    time, reacts = usable.choose(time, lane.time), reacts & usable

    # With no candidate the laws are read only to check them: just short of a deadline, since an
    # age may round past the end of the life for which a law was written.
    checked_at = time.equals(deadline).choose(
        graph.call("max", time * (1 - 2.0**-40), lane.time), time
    )
    sums, faulty = _propensities(lane, lane.given({TIME: checked_at}))
    faulty = faulty & (time < math.inf)
    rejected = ~usable | (reacts & ~(pick * bound < sums[-1]))
    # A deadline may have cut the window short, and then says nothing for a longer one.
    factor = rejected.choose(0.5, (reacts | end.equals(deadline)).choose(1, 2))
    # A law that is about to turn negative also has a bound of 0, but is a fault and not an end.
    nothing_can_fire = last & bound.equals(0) & ~faulty
    wait = Wait(
        nothing_can_fire.choose(deadline, time),
        reacts,
        sums,
        bound,
        nothing_can_fire,
        faulty,
        rootless=graph.number(0),
        unbounded=~bounded & (window <= shortest),
        updates={WINDOW: graph.call("min", window * factor, 1e300)},
    )
    if not lane.dynamics.may_have_pole:
        return wait
    wait.faulty = faulty & (reacts | (checked_at > lane.time))  # the present may be the pole
    return _over_pole(lane, wait, draw, deadline, shortest)


def _over_pole(lane: CellGraph, wait: Wait, draw: Node, deadline: Node, shortest: Node) -> Wait:
    """Step over an instant at which a law is infinite but has a finite integral.

    No bound holds in the sliver of time that follows. Its hazard is integrated as the power law
    that fits two points just beyond the pole, and a reaction that it brings fires at its end.
    """
    call, now = lane.graph.call, lane.time
    near, far = now + shortest * POLE_SLIVER, now + shortest * (2 * POLE_SLIVER)
    (sums, faulty), (far_sums, far_faulty) = (
        _propensities(lane, lane.given({TIME: time})) for time in (near, far)
    )
    power = call("log", far_sums[-1] / sums[-1]) / call("log", (far - now) / (near - now)) + 1
    end = call("min", near, deadline)
    hazard = sums[-1] * (near - now) / power * call("^", (end - now) / (near - now), power)
    # A pole that is approached from before may be steeper on that side.
    before = wait.sums[-1] * shortest
    is_mild = (power > POLE_POWER) & (hazard < POLE_HAZARD) & ~faulty & ~far_faulty
    is_mild = is_mild & ~((before > POLE_HAZARD) & (before < math.inf))
    crosses = (wait.unbounded & is_mild).named("crosses")
    return dataclasses.replace(
        wait,
        time=crosses.choose(end, wait.time),
        reacts=wait.reacts | (crosses & (draw < hazard)),
        sums=[crosses.choose(ours, usual) for ours, usual in zip(sums, wait.sums, strict=True)],
        scale=crosses.choose(sums[-1], wait.scale),
        unbounded=wait.unbounded & ~is_mild,
    )
