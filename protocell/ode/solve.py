"""Solving a model's rate equations along one line of cells."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from protocell.common.arguments import real_number, whole_number
from protocell.common.arrays import Floats
from protocell.common.messages import listed, quoted
from protocell.errors import InputError, ProtocellWarning, SimulationError
from protocell.expressions.draws import draws_in
from protocell.expressions.parser import parse
from protocell.model.cycle import ALIVE, DIVIDED
from protocell.model.dynamics import Role
from protocell.model.model import Model, check_model
from protocell.model.parts import Death, Division
from protocell.model.scope import TIME
from protocell.ode.evaluator import counted_names
from protocell.ode.life import DEFAULT_STEPS, Integrator, Life
from protocell.ode.rate_equations import HAZARD
from protocell.ode.solution import OdeSolution, Points
from protocell.ode.start import first_state

Daughter = Literal["first", "second"]
GENERATION_CAP = 5000
_NOTABLE_CLAMP = 1e-4  # of the largest count that the law changes


def solve_ode(
    model: Model,
    *,
    until: float | None = None,
    generations: int | None = None,
    state: Mapping[str, float] | None = None,
    start: float = 0.0,
    times: ArrayLike | None = None,
    divide: bool = True,
    daughter: Daughter = "first",
    max_step: float | None = None,
    max_steps: int = DEFAULT_STEPS,
) -> OdeSolution:
    """Integrate a model's rate equations along one line of cells, until the first stop is met.

    Each reaction's flux is its propensity in the limit of large counts. The solver finds the time
    of each division, event and death, and a daughter gets her mean share.

    Noise in division and partition is left out, and traits do not mutate. A random draw is replaced
    by its mean. An essential species is lost when it falls below half a molecule. A death hazard
    does not end the line; it gives the result's ``survival``.

    The line has the medium, if there is one, to itself: only the cell that is followed takes from
    it, ``cells`` is 1, and there are no encounters. The vessel's own reactions and events apply.

    Parameters
    ----------
    model : Model
        The model to solve.
    until : float, optional
        Stop at this time, on the same clock as `start`. An event or a division at exactly this
        time is still applied.
    generations : int, optional
        Stop after this many divisions. Without it, the line stops after 5,000, with a warning.
    state : mapping of str to float, optional
        How the first cell differs from the model's founder. It may give counts, which need not be
        whole, of the cell's or the medium's species; traits; values that events set; and "volume",
        if that grows by a law of its own. These are its values after ``[birth] set``, which sets
        only the others in this cell.
    start : float
        The time at which the first cell is born. If it is above 0, events that are already due
        do not change the values given in `state`.
    times : array_like, optional
        Increasing times at which to report, in place of the solver's own steps. The last is the
        default for `until`. Times after the end of the line are dropped.
    divide : bool
        If False, ignore the model's rules for division and death, as `timecourse` does.
    daughter : {"first", "second"}
        Which daughter to follow. It matters if the partition's share is not a half, or if the
        model reads ``daughter``, which is 0 in the first.
    max_step : float, optional
        The solver's longest step. Give it if a law has a brief, smooth pulse in time, which the
        solver could otherwise step over.
    max_steps : int
        The most solver steps that one life may take. More raise `SimulationError`.

    Returns
    -------
    OdeSolution
        The counts and volume through time, and the time of each division.

    Raises
    ------
    InputError
        If cells divide by a hazard, a condition tests a changing count for equality, an assignment
        is not linear in its draw, or a reaction's ``set`` is not an increment.
    SimulationError
        If a law or an event gives a value that is not valid, or a count grows without bound.

    Examples
    --------
    >>> from protocell import surface_reaction_model
    >>> from protocell.ode import solve_ode
    >>> model = surface_reaction_model([500], [[600]], replicators=1200, container=1000, shape=1)
    >>> solve_ode(model, generations=2).lifetimes.round(7)  # ln 2 / 600
    array([0.0011552, 0.0011552])
    """
    check_model(model)
    start = real_number("start", start, 0)
    grid = None if times is None else _checked_times(times, start)
    if not divide:
        carried = set(model.dynamics.inherited)
        if model.dynamics.cycle.kind != "none" or model.death != Death():
            model = model.replace(division=Division(rule="none"), death=Death())
        if isinstance(state, Mapping):  # it may hold what only division and death read
            unread = carried - set(model.dynamics.inherited)
            state = {name: value for name, value in state.items() if name not in unread}
    if until is None and grid is not None:
        until = float(grid[-1])
    if until is None and (generations is None or model.dynamics.cycle.division.rule == "none"):
        wanted = "until or generations" if generations is None else "until: its cell never divides"
        raise InputError(f"The ODE needs an end. Give {wanted}.")
    end = math.inf if until is None else real_number("until", until, start)
    most = GENERATION_CAP if generations is None else whole_number("generations", generations, 0)
    first = follows_first(daughter)

    integrator = Integrator(model, max_step, max_steps)
    lives: list[Life] = []
    points = Points(integrator.equations, grid)
    with np.errstate(all="ignore"):
        birth = first_state(integrator, state, start)
        while len(lives) < most:
            lives.append(life := integrator.live(birth, end))
            points.add(life)
            if life.outcome != DIVIDED:
                reason = "until" if life.outcome == ALIVE else life.outcome.fate
                break
            birth = integrator.rules.daughter(life.end, first=first)
        else:
            lives.append(Life(birth, [], birth, ALIVE))
            points.add(lives[-1])
            reason = "generation_cap" if generations is None else "generations"
    if reason == "generation_cap":
        if model.dynamics.cycle.kind == "condition" and lives[most // 2].birth[TIME] == birth[TIME]:
            raise SimulationError(
                f"In the ODE, division.when holds again in every daughter at time "
                f"{birth[TIME]:.6g}. Let it read age, the volume or a partitioned count."
            )
        warnings.warn(
            f"The ODE stopped at time {birth[TIME]:.6g}, after {most:,} divisions. "
            "Give generations to go further.",
            ProtocellWarning,
            stacklevel=2,
        )
    path = points.joined(lives)
    _warn_of_clamped_laws(integrator, path)
    return _solution(model, lives, path, reason)


def _warn_of_clamped_laws(integrator: Integrator, path: Mapping[str, Floats]) -> None:
    channels, counted = integrator.dynamics.channels, integrator.equations.clamped
    labels = [
        channel.label
        for index, channel in enumerate(channels)
        if index in counted
        and any(
            counted[index] * abs(change) > _NOTABLE_CLAMP * path[name].max(initial=0)
            for name, change in channel.changes.items()
        )
    ]
    if labels:
        warnings.warn(
            f"In the ODE, the rate of {listed(labels)} is negative between whole counts, and is "
            "counted as 0 there. If it is a net rate, write its two directions as reactions. If 0 "
            "is meant, write max(..., 0).",
            ProtocellWarning,
            stacklevel=3,
        )


def follows_first(daughter: Daughter) -> bool:
    """Check the argument `daughter`, and return whether it asks for the first one."""
    if daughter not in ("first", "second"):
        raise InputError(f"daughter is {quoted(daughter)}. Give 'first' or 'second'.")
    return daughter == "first"


def _checked_times(times: ArrayLike, start: float) -> Floats:
    try:
        grid = np.array(times, float, ndmin=1)
    except (TypeError, ValueError):
        grid = np.empty(0)
    valid = grid.ndim == 1 and grid.size and np.isfinite(grid).all()
    if not (valid and (np.diff(grid, prepend=start) >= 0).all()):
        raise InputError(f"times is {quoted(times)}. Give finite times that rise from {start:g}.")
    return grid


def _solution(model: Model, lives: list[Life], path: dict[str, Floats], reason: str) -> OdeSolution:
    dynamics = model.dynamics_as(Role.ALONE)
    lookup, time, counted = dynamics.lookup(path), path[TIME], counted_names(dynamics).items()
    return OdeSolution(
        time,
        {name: path[count] for name, count in counted},
        {name: np.full(time.shape, lookup(name)) for name in model.derived},
        dynamics.volume(path).copy(),
        np.exp(-path[HAZARD]),
        np.array([life.end[TIME] for life in lives[:-1]]),
        np.array([life.length for life in lives[:-1]], float),
        {name: np.array([life.birth[count] for life in lives]) for name, count in counted},
        reason,
        lives[-1].outcome.cause,
        left_out(model),
    )


def left_out(model: Model) -> tuple[str, ...]:
    """The keys of a model whose randomness has no effect on its ODE, and its encounters."""
    dynamics = model.dynamics
    mutations = dynamics.inheritance.mutations.items()
    chances = {
        "division.noise": dynamics.cycle.noise,
        "partition.noise": dynamics.inheritance.noise,
    }
    chances |= {f"traits.{name}.chance": rule.chance * rule.size for name, rule in mutations}
    chances["encounters"] = len(model.encounters)
    tables = {"species": model.species, "birth.set": model.birth.set}
    tables |= {f"reactions.{n}.set": r.set for n, r in enumerate(model.reactions, 1) if r.set}
    tables |= {f"events.{n}.set": event.set for n, event in enumerate(model.events, start=1)}
    for key, table in tables.items():
        chances |= {f"{key}.{name}": len(draws_in(parse(value))) for name, value in table.items()}
    return tuple(key for key, size in chances.items() if size)
