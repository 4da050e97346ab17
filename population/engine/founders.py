"""Starting a run from its founders."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from population.engine.history import empty_history, typed_values
from population.engine.memory import MemoryWatch, Need
from population.engine.state import EngineState
from population.genealogy import Setup
from protocell import Model, Protocell
from protocell.common.messages import quoted
from protocell.errors import InputError
from protocell.kernel import (
    FOR_SCHEDULER,
    RUNNING,
    Kernel,
    Script,
    founder_keys,
    founder_states,
    words_from_seed,
)
from protocell.model.run_options import checked_option
from protocell.model.scope import CELLS

Founders = int | Iterable[Mapping[str, float] | Protocell]


def checked_founders(
    founders: Founders, model: Model, *, may_be_empty: bool = False
) -> int | tuple[dict[str, float], ...]:
    """Return the argument `founders` as plain data, or raise InputError."""
    if isinstance(founders, str) or not isinstance(founders, Iterable):
        is_none = may_be_empty and isinstance(founders, int | np.integer) and founders == 0
        return 0 if is_none else int(checked_option("founders", founders))
    each = list(founders)
    if not (each or may_be_empty) or not all(isinstance(one, Mapping | Protocell) for one in each):
        raise InputError(
            f"founders is {quoted(founders)}. Give a number, or a list with a dict or a Protocell "
            'for each founder, such as [{"X": 10}, {"X": 20}].'
        )
    labels = {"title": "", "run": {}}  # which make no difference to a cell
    cells = [one for one in each if isinstance(one, Protocell)]
    for theirs in {id(cell.model): cell.model for cell in cells}.values():
        if theirs.to_dict() | labels != model.to_dict() | labels:
            raise InputError(
                "A founder is a Protocell of another model. To carry its contents over, give "
                "{**cell.counts, **cell.traits} in its place."
            )
    return tuple(_plain(one, model) for one in each)


def _plain(founder: Mapping[str, float] | Protocell, model: Model) -> dict[str, float]:
    if isinstance(founder, Protocell):
        return founder._as_founder()
    state = model.dynamics.founder(founder)
    return {name: state.get(name, founder[name]) for name in founder}


def start_engine(setup: Setup, kernel: Kernel, batch_size: int | None) -> EngineState:
    """Return an engine that holds the founders at time 0."""
    count, dynamics = setup.founder_count, kernel.dynamics
    setup.check()
    with MemoryWatch() as memory:  # a founder needs one record, and three kernel rows
        if shortage := memory.shortage(Need(count * 8 * 4 * kernel.layout.width)):
            raise InputError(f"There is no room for {count:,} founders: {shortage}. Use fewer.")
    history = empty_history(count, len(dynamics.inherited))
    history.id[:] = history.founder[:] = np.arange(count)
    history.parent[:], history.status[:] = -1, RUNNING
    history.keys[:] = founder_keys(setup.seed, count).T
    each = ({},) if isinstance(setup.founders, int) else setup.founders
    states = founder_states(kernel, history.keys.T, each, given={CELLS: count})
    lines = typed_values(history.at_birth, len(dynamics.species))
    for name, line in zip(dynamics.inherited, lines, strict=True):
        line[:] = states[name]

    engine = EngineState(setup, kernel, history, np.arange(count), 0.0, batch_size, Script())
    engine.stream[:3] = words_from_seed(setup.seed, FOR_SCHEDULER, 1)[0, :3]
    engine.counters["born"], engine.counters["next_removal"] = count, math.nan
    engine.counters["next_meeting"] = math.nan
    return engine
