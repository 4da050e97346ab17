"""`Protocell` objects for users and their callbacks, from the engine's rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from population.engine.state import EngineState
from population.genealogy import Setup, columns
from protocell import Protocell
from protocell.cell import Identity
from protocell.common.arrays import Ints
from protocell.kernel import DIVIDING, RUNNING

OnDivision = Callable[[Protocell, tuple[Protocell, Protocell]], object]
OnCell = Callable[[Protocell], object]


class Callbacks(NamedTuple):
    division: OnDivision | None
    death: OnCell | None
    removal: OnCell | None

    def announce(self, engine: EngineState, setup: Setup, departed: Ints) -> None:
        """Call back for one event, which the scheduler has just applied."""
        slot, record = departed[0]
        divided = engine.ledger.status[record] == DIVIDING
        if divided and self.division:
            newest = engine.counters["rows"] - np.array([2, 1])
            born = np.column_stack((engine.pool.daughters[slot], newest))
            mother, left, right = _unpack(engine, setup, np.vstack((departed[:1], born)))
            self.division(mother, (left, right))
        if self.death or self.removal:
            for cell in _unpack(engine, setup, departed[int(divided) :]):
                if callback := self.removal if cell.fate == "removed" else self.death:
                    callback(cell)


def living_cells(engine: EngineState, setup: Setup) -> list[Protocell]:
    """In order of id."""
    slots = engine.living.astype(np.int64)
    records = engine.pool.record[slots]
    return _unpack(engine, setup, np.column_stack((slots, records))[np.argsort(records)])


def _unpack(engine: EngineState, setup: Setup, cells: Ints) -> list[Protocell]:
    """Objects for pairs of a slot and a ledger row, as they are at the present time."""
    (slots, records), ledger, outcomes = cells.T, engine.ledger, columns.outcomes(setup)
    about = (ledger.generation, ledger.id, ledger.parent, ledger.status)
    return [
        Protocell._unpack(
            engine.kernel,
            Identity(setup.seed, generation, cell, None if parent < 0 else parent),
            birth,
            row,
            engine.time,
            None if status == RUNNING else outcomes[status],
        )
        for birth, row, generation, cell, parent, status in zip(
            engine.births(records),
            engine.states(slots, engine.time),
            *(column[records].tolist() for column in about),
            strict=True,
        )
    ]
