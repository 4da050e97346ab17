"""The state of the first cell of a line that the ODE follows."""

from __future__ import annotations

import math
from collections.abc import Mapping

from protocell.common.arguments import real_number
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
from protocell.model.scope import ARRIVAL, BIRTH_SIZE, BIRTH_TIME, DAUGHTER, GENERATION, NOISE, TIME
from protocell.model.triggers import NEW_AGE, NEW_TIME
from protocell.ode.evaluator import counted_names
from protocell.ode.life import Integrator
from protocell.ode.rate_equations import HAZARD, State


def first_state(integrator: Integrator, changes: Mapping[str, float] | None, start: float) -> State:
    """The state of a cell born at time `start`: the model's founder, with `changes` applied.

    The values in `changes` are those after `[birth] set`, which therefore leaves them alone.
    """
    dynamics, rules = integrator.dynamics, integrator.rules
    given = _checked(integrator, {} if changes is None else changes)
    clocks = {TIME: start, BIRTH_TIME: start, NOISE: 1.0, HAZARD: 0.0}
    clocks |= {GENERATION: 0.0, DAUGHTER: 0.0}
    clocks[ARRIVAL] = NEW_AGE if start > 0 else NEW_TIME
    state = {BIRTH_SIZE: dynamics.geometry.initial_size} | dynamics.founder({}) | clocks | given
    state = rules.after_birth(state, given, founder=True)
    rules.refuse_exact_tests(state, integrator.equations.changing)
    if start > 0:
        # Events that are already due fired in the vessel or in the cell's ancestors, so the given
        # values include their effects. Apply them to the other values only.
        state = rules.after_past_vessel_events(state) | given
        if not any(trigger.held in given for trigger in dynamics.triggers):
            state = rules.after_events(state) | given
    if container := dynamics.geometry.container:
        state[BIRTH_SIZE] = state[container]
    elif dynamics.geometry.law == "formula":
        state[BIRTH_SIZE] = float(dynamics.volume(state))
    return state


def _checked(integrator: Integrator, changes: Mapping[str, float]) -> State:
    if not isinstance(changes, Mapping):
        raise InputError(f'state is {quoted(changes)}. Give a dict, such as {{"X": 10}}.')
    dynamics = integrator.dynamics
    # Internal names are accepted too, so that a birth state from a genealogy can be passed whole.
    counted = counted_names(dynamics)
    names = {name: name for name in dynamics.inherited} | counted
    if dynamics.geometry.grows_by_itself:
        names.setdefault("volume", BIRTH_SIZE)
    given, counts = {}, {*counted.values(), *dynamics.pending}
    for name, value in changes.items():
        if name not in names:
            remedy = suggest(name, (known for known in names if not known.startswith("`")))
            if name in dynamics.scope.values:
                remedy = "Change it with model.with_values(...)."
            raise InputError(
                f"state sets {quoted(name)}, which a cell of this model does not carry. {remedy}"
            )
        is_size = names[name] in (BIRTH_SIZE, dynamics.geometry.container)
        is_count = names[name] in counts
        low = 0 if is_size or is_count else -math.inf
        given[names[name]] = real_number(f"The state's {name}", value, low, strict=is_size)
    return given
