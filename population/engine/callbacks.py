"""`Protocell` objects for users and their callbacks, from the engine's rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from population.engine.active_cells import ActiveCells
from population.engine.history import History
from population.engine.outside import copy_row, look_at
from population.engine.state import EngineState
from protocell import Protocell
from protocell.cell import Identity
from protocell.common.arrays import Floats, Ints, Records
from protocell.kernel import (
    BORN,
    DIVIDING,
    INHERITED,
    KEY,
    RUNNING,
    STATUS,
    Stepper,
    as_bits,
    entry,
    remembering_types,
    start_life,
)
from protocell.model.triggers import NEW_TIME

OnDivision = Callable[[Protocell, tuple[Protocell, Protocell]], object]
OnCell = Callable[[Protocell], object]


class Callbacks(NamedTuple):
    """The functions that a user gave to `Population.run`."""

    division: OnDivision | None
    death: OnCell | None
    removal: OnCell | None

    def call(self, engine: EngineState, ended: Ints) -> None:
        """Report the event just applied. `ended` has the slot and record of each cell it ended."""
        divided = engine.history.status[ended[0, 1]] == DIVIDING
        family = 3 if divided and self.division else 0
        if self.death or self.removal:
            ended = ended[int(divided and not family) :]
        elif family:
            ended = ended[:1]
        else:
            return
        # A callback may act on the population, so all are made before any is called.
        cells = protocells(engine, ended, with_daughters=bool(family))
        if family and self.division:
            self.division(cells[2], (cells[0], cells[1]))
        for cell in cells[family:]:
            if callback := self.removal if cell.fate == "removed" else self.death:
                callback(cell)


def living_cells(engine: EngineState) -> list[Protocell]:
    """Return copies of the living cells, in order of id."""
    slots = engine.living_by_id()
    cells = np.column_stack((slots, engine.active.record[slots]))
    return protocells(engine, cells, rows=engine.rows_at(slots, engine.time))


def protocells(
    engine: EngineState, cells: Ints, *, with_daughters: bool = False, rows: Floats | None = None
) -> list[Protocell]:
    """Return a `Protocell`, as it is at the present time, for each pair of a slot and a record.

    The first cell's new daughters can be put before it. `rows` saves computing the present states.
    """
    surroundings, kernel, time = engine.surroundings, engine.kernel, engine.time
    count = len(cells) + 2 * with_daughters
    states, facts = np.empty((count, 2, kernel.layout.width)), np.empty((count, 4), np.int64)
    _describe(
        surroundings.stepper,
        engine.active,
        engine.history,
        engine.all_counters,
        np.ascontiguousarray(cells, np.int64),
        time if rows is None else np.nan,
        surroundings.is_bracketed,
        states,
        facts,
    )
    if rows is not None:
        states[:, 1] = rows
    elif surroundings.is_bracketed and with_daughters:
        surroundings.show_medium(states[:2, 1])
    script, seed, outcomes = surroundings.script_for_cells, engine.setup.seed, engine.outcomes
    return [
        Protocell._unpack(
            kernel,
            Identity(seed, generation, cell, None if parent < 0 else parent),
            states[index, 0],
            states[index, 1],
            time,
            None if status == RUNNING else outcomes[status],
            script,
        )
        for index, (generation, cell, parent, status) in enumerate(facts.tolist())
    ]


@remembering_types
@entry
def _describe(
    stepper: Stepper,
    active: ActiveCells,
    history: History,
    all_counters: Records,
    cells: Ints,
    time: float,
    is_bracketed: bool,
    states: Floats,
    facts: Ints,
) -> None:
    """Fill in each cell's rows at birth and now (unless `time` is NaN), and its facts."""
    counters, daughters = all_counters[0], len(facts) - len(cells)
    for index in range(len(facts)):
        if index < daughters:
            slot, record = np.int64(active.daughters[cells[0, 0], index]), counters.rows - 2 + index
        else:
            slot, record = cells[index - daughters, 0], cells[index - daughters, 1]
        facts[index, 0], facts[index, 1] = history.generation[record], history.id[record]
        facts[index, 2], facts[index, 3] = history.parent[record], history.status[record]
        birth = states[index, 0]
        for field in range(len(birth)):
            birth[field] = 0.0
        birth[BORN] = history.birth_time[record]
        birth[KEY], birth[KEY + 1] = history.keys[0, record], history.keys[1, record]
        for line in range(len(history.at_birth)):
            value = history.at_birth[line, record]
            birth[INHERITED + line] = np.int64(as_bits(value)) if line < counters.species else value
        start_life(birth, stepper.step.rules)
        if stepper.arrival and not history.generation[record]:
            birth[stepper.arrival] = NEW_TIME
        if history.status[record] >= DIVIDING:  # it ended by itself, so its row is final
            copy_row(active.cells[slot], states[index, 1])
            states[index, 1, STATUS] = history.status[record]
        elif not np.isnan(time):
            look_at(stepper, active, slot, time, is_bracketed, states[index, 1])
