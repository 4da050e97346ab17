"""Starting a run from its founders."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from population.engine.ledger import empty_ledger, stored_values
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
    """The argument `founders` as plain data, or InputError."""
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


def found(setup: Setup, kernel: Kernel, batch_size: int | None) -> EngineState:
    """A engine of founders at time 0."""
    count, dynamics = setup.founder_count, kernel.dynamics
    setup.check_room()
    with MemoryWatch() as memory:  # a founder has a row of the ledger, and three of the kernel
        if shortage := memory.shortage(Need(count * 8 * 4 * kernel.layout.width)):
            raise InputError(f"There is no room for {count:,} founders: {shortage}. Use fewer.")
    ledger = empty_ledger(count, len(dynamics.inherited))
    ledger.id[:] = ledger.founder[:] = np.arange(count)
    ledger.parent[:], ledger.status[:] = -1, RUNNING
    ledger.keys[:] = words_from_seed(setup.seed, FOR_FOUNDER, count)[:, :2].T
    each = ({},) if isinstance(setup.founders, int) else setup.founders
    states = [dynamics.founder(changes) for changes in each]
    lines = stored_values(ledger.born, len(dynamics.species))
    for name, line in zip(dynamics.inherited, lines, strict=True):
        line[:] = [state[name] for state in states]

    engine = EngineState(
        kernel,
        setup.regime.culling,
        ledger,
        np.arange(count),
        0.0,
        prunes=setup.ancestors_only,
        batch_size=batch_size,
    )
    engine.stream[:3] = words_from_seed(setup.seed, FOR_SCHEDULER, 1)[0, :3]
    engine.counters["born"], engine.counters["next_removal"] = count, math.nan
    return engine
