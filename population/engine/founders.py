"""Starting a run from its founders."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from population.engine.history import empty_history, typed_values
from population.engine.memory import MemoryWatch, Need
from population.engine.state import EngineState
from population.genealogy import Setup
from protocell.common.messages import quoted
from protocell.errors import InputError
from protocell.kernel import FOR_FOUNDER, FOR_SCHEDULER, RUNNING, Kernel, words_from_seed
from protocell.model.dynamics import Dynamics
from protocell.model.run_options import checked_option

Founders = int | Iterable[Mapping[str, float]]


def checked_founders(founders: Founders, dynamics: Dynamics) -> int | tuple[dict[str, float], ...]:
    """Return the argument `founders` as plain data, or raise InputError."""
    if isinstance(founders, str) or not isinstance(founders, Iterable):
        return int(checked_option("founders", founders))
    each = list(founders)
    if not each or not all(isinstance(changes, Mapping) for changes in each):
        raise InputError(
            f"founders is {quoted(founders)}. Give a number, or a list with a dict for each "
            'founder, such as [{"X": 10}, {"X": 20}].'
        )
    states = map(dynamics.founder, each)
    return tuple(
        {k: state[k] for k in changes} for changes, state in zip(each, states, strict=True)
    )


def start_engine(setup: Setup, kernel: Kernel, batch_size: int | None) -> EngineState:
    """Return an engine that holds the founders at time 0."""
    count, dynamics = setup.founder_count, kernel.dynamics
    setup.check_room()
    with MemoryWatch() as memory:  # a founder needs one record, and three kernel rows
        if shortage := memory.shortage(Need(count * 8 * 4 * kernel.layout.width)):
            raise InputError(f"There is no room for {count:,} founders: {shortage}. Use fewer.")
    history = empty_history(count, len(dynamics.inherited))
    history.id[:] = history.founder[:] = np.arange(count)
    history.parent[:], history.status[:] = -1, RUNNING
    history.keys[:] = words_from_seed(setup.seed, FOR_FOUNDER, count)[:, :2].T
    each = ({},) if isinstance(setup.founders, int) else setup.founders
    states = kernel.founder_states(history.keys.T, each)
    lines = typed_values(history.at_birth, len(dynamics.species))
    for name, line in zip(dynamics.inherited, lines, strict=True):
        line[:] = states[name]

    engine = EngineState(setup, kernel, history, np.arange(count), 0.0, batch_size)
    engine.stream[:3] = words_from_seed(setup.seed, FOR_SCHEDULER, 1)[0, :3]
    engine.counters["born"], engine.counters["next_removal"] = count, math.nan
    return engine
