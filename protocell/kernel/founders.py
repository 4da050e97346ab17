"""The states of cells that come from no division: founders, and copies that live on alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from protocell.common.arrays import Floats, Ints
from protocell.compiler.layout import KEY
from protocell.kernel.interruptions import interrupt_rows
from protocell.kernel.kernel import Kernel
from protocell.kernel.streams import FOR_FOUNDER, FOR_VESSEL, words_from_seed
from protocell.model.dynamics import FROM_CELL
from protocell.model.scope import BASE_TIME, CELLS
from protocell.model.value import FrozenDict

_HIGHEST_LEVEL = 2.0  # of a trigger that does not repeat; see `Trigger.level`


def founder_keys(seed: int, count: int, first: int = 0) -> Floats:
    """The keys of `count` founders of a seed, from the one with the number `first` on."""
    return words_from_seed(seed, FOR_FOUNDER, count, first)[:, :2]


def vessel_key(seed: int) -> Floats:
    """The key of a population's vessel, as the one row of an array."""
    return words_from_seed(seed, FOR_VESSEL, 1)[:, :2]


def founder_rows(
    kernel: Kernel, seed: int, count: int, each: Sequence[Mapping[str, float]] = ({},)
) -> Floats:
    """Rows for the first `count` founders of a seed, born at time 0."""
    keys = founder_keys(seed, count)
    return kernel.newborns(keys, 0.0, 0, founder_states(kernel, keys, each))


def founder_states(
    kernel: Kernel,
    keys: Floats,
    each: Sequence[Mapping[str, float]],
    time: float = 0.0,
    given: Mapping[str, Any] = FrozenDict(),
    numbers: Ints | None = None,
) -> dict[str, Any]:
    """What the founders with these keys inherit, after their draws and assignments at birth.

    `each` has the counts and traits that differ from the model's: for all, or for each founder.
    `given` has more values, which need no check. A founder that is born after time 0 has the
    parameters that earlier timed events set, but not what they did to counts. `numbers` are what
    messages call the founders; by default they count from 0.
    """
    dynamics = kernel.dynamics
    states = [dynamics.founder(changes) for changes in each]
    state = {name: np.array([one[name] for one in states], float) for name in dynamics.inherited}
    state |= {name: value for name, value in {BASE_TIME: time, **given}.items() if name in state}
    is_new = np.array([FROM_CELL not in changes for changes in each])
    for name, values in _after_timed_events(kernel, keys, state, time).items():
        state[name] = np.where(is_new | (name not in dynamics.switched), values, state[name])
    if not (dynamics.birth or dynamics.random_counts.values):
        return state
    drawn = {
        name: np.where([name in changes for changes in each], state[name], math.nan)
        for name in dynamics.random_counts.values.keys() - given.keys()
    }
    rows, is_new = kernel.newborns(keys, time, 0, state | drawn), np.broadcast_to(is_new, len(keys))
    numbers = (np.arange(len(keys)) if numbers is None else numbers)[is_new]
    rows[is_new] = kernel.assigned_at_birth(
        rows[is_new], lambda index: f"founder {numbers[index]}", is_founder=True
    )
    return kernel.layout.state(rows)


def row_for_lone_cell(kernel: Kernel, row: Floats, time: float) -> Floats:
    """The row, for `kernel.alone`, of a population's cell that takes the medium that it sees."""
    alone, rows = kernel.alone, row[None].copy()
    interrupt_rows(kernel.stepper(), rows, time)
    own = kernel.layout.state(rows)
    state = alone.dynamics.founder({}) | own
    state |= {name: 1.0 if name == CELLS else np.round(own[name]) for name in alone.dynamics.shared}
    after = _after_timed_events(alone, rows[:, KEY : KEY + 2], state, time)
    state |= {name: values for name, values in after.items() if name not in own}
    rows = alone.layout.converted(rows, kernel.layout)
    started = alone.newborns(rows[:, KEY : KEY + 2], time, 0, state)
    for name, field in alone.layout.fields.items():
        if name in alone.dynamics.inherited or name not in own:
            rows[:, field] = started[:, field]
    return np.asarray(rows[0])


def _after_timed_events(
    kernel: Kernel, keys: Floats, state: Mapping[str, Any], time: float
) -> dict[str, Floats]:
    """The parameters of cells, and which events they have had, if all before `time` had fired."""
    triggers = kernel.dynamics.triggers
    timed = [trigger.held for trigger in triggers if trigger.is_timed]
    if not (timed and time):
        return {}
    silenced = {trigger.held: _HIGHEST_LEVEL for trigger in triggers if not trigger.is_timed}
    before = math.nextafter(time, 0)
    rows = kernel.newborns(keys, before, 0, {**state, **silenced})
    kernel.advance(rows, before)
    after = kernel.layout.state(rows)
    return {name: after[name] for name in (*timed, *kernel.dynamics.switched)}
