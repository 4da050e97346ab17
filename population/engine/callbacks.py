"""`Protocell` objects for users and their callbacks, from the engine's rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from population.engine.state import EngineState
from population.genealogy import columns
from protocell import Protocell
from protocell.cell import Identity
from protocell.common.arrays import Ints
from protocell.kernel import DIVIDING, RUNNING

OnDivision = Callable[[Protocell, tuple[Protocell, Protocell]], object]
OnCell = Callable[[Protocell], object]


class Callbacks(NamedTuple):
    """The functions that a user gave to `Population.run`."""

    division: OnDivision | None
    death: OnCell | None
    removal: OnCell | None

    def call(self, engine: EngineState, ended: Ints) -> None:
        """Report the event just applied. `ended` has the slot and record of each cell it ended."""
        slot, record = ended[0]
        divided = engine.history.status[record] == DIVIDING
        if divided and self.division:
            newest = engine.counters["rows"] - np.array([2, 1])
            born = np.column_stack((engine.active.daughters[slot], newest))
            mother, left, right = _protocells(engine, np.vstack((ended[:1], born)))
            self.division(mother, (left, right))
        if self.death or self.removal:
            for cell in _protocells(engine, ended[int(divided) :]):
                if callback := self.removal if cell.fate == "removed" else self.death:
                    callback(cell)


def living_cells(engine: EngineState) -> list[Protocell]:
    """Return copies of the living cells, in order of id."""
    slots = engine.living.astype(np.int64)
    records = engine.active.record[slots]
    return _protocells(engine, np.column_stack((slots, records))[np.argsort(records)])


def _protocells(engine: EngineState, cells: Ints) -> list[Protocell]:
    """Return a `Protocell`, as it is at the present time, for each pair of a slot and a record."""
    (slots, records), history, outcomes = cells.T, engine.history, columns.outcomes(engine.setup)
    births, rows = engine.birth_rows(records), engine.rows_at(slots, engine.time)
    fields = (history.generation, history.id, history.parent, history.status)
    facts = np.column_stack([column[records] for column in fields]).tolist()
    made = []
    for birth, row, (generation, cell, parent, status) in zip(births, rows, facts, strict=True):
        identity = Identity(engine.setup.seed, generation, cell, None if parent < 0 else parent)
        outcome = None if status == RUNNING else outcomes[status]
        made.append(Protocell._unpack(engine.kernel, identity, birth, row, engine.time, outcome))
    return made
