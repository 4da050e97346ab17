"""Transfers that read the cells: selection by content, and pooling."""

from __future__ import annotations

import math

import numpy as np

from population.engine import actions, draws
from population.engine.callbacks import protocells
from population.engine.planning import RENEWAL_COST
from population.engine.state import EngineState
from protocell import Protocell, SimulationError
from protocell.common.arrays import Floats, Ints
from protocell.expressions.expression import evaluate
from protocell.model.scope import BIRTH_SIZE, CELLS, DAUGHTER, GENERATION, TIME


def pass_cells(engine: EngineState, *, is_watched: bool) -> list[Protocell]:
    """Make the transfer that is due now. If it `is_watched`, return the cells that it removed."""
    passage, counters = engine.setup.regime.passage, engine.counters
    slots = engine.living_by_id()
    rows = engine.rows_at(slots, engine.time)
    chances = _chances(engine, slots, rows)
    is_kept = draws.draws(engine.stream, draws.UNIFORM, chances) < chances
    leaves = ~is_kept | bool(passage.pooled)
    ended = actions.remove(engine, slots[leaves])
    removed = protocells(engine, ended, rows=rows[leaves]) if is_watched else []
    pool = np.array([rows[is_kept, engine.kernel.layout.fields[n]].sum() for n in passage.pooled])
    counters["transfers"] += 1
    if vessel := engine.surroundings.vessel:
        vessel.period["dilutions"] += 1
        if pool.any():  # the new cells are born into fresh medium
            engine.renew_medium()
        vessel.period["renewal"] = engine.time
    if pool.any():
        means = np.broadcast_to(passage.mean * pool / pool.sum(), (passage.compartments, len(pool)))
        counts = draws.draws(engine.stream, draws.POISSON, means).T
        given = dict(zip(passage.pooled, counts, strict=True))
        actions.add(engine, passage.compartments, given=given)
    elif is_kept.any() and not passage.pooled:
        counters["log_dilution"] += math.log(len(slots) / is_kept.sum())
    counters["next_removal"] = math.nan
    counters["idle"] += len(slots) + RENEWAL_COST
    return removed


def _chances(engine: EngineState, slots: Ints, rows: Floats) -> Floats:
    """The chance that each cell is kept."""
    setup, history, records = engine.setup, engine.history, engine.active.record[slots]
    dynamics, expression = engine.surroundings.chance
    state = engine.kernel.layout.state(rows) | {TIME: engine.time}
    # The expression may read built-in names that the model does not, and that rows then lack.
    others = {
        GENERATION: history.generation[records],
        DAUGHTER: np.maximum(setup.daughter_numbers(history.id[records]), 0),
        CELLS: len(slots),
    }
    if BIRTH_SIZE in dynamics.scope.inputs([expression]):
        births, container = (
            engine.kernel.layout.state(engine.birth_rows(records)),
            dynamics.geometry.container,
        )
        others[BIRTH_SIZE] = births[container] if container else dynamics.volume(births)
    chances = np.full(len(slots), evaluate(expression, dynamics.lookup(others | state)), np.float64)
    for index in np.flatnonzero(~((chances >= 0) & (chances <= 1)))[:1]:
        raise SimulationError(
            f"At time {engine.time:.9g}, the regime's fraction gives cell "
            f"{history.id[records[index]]} the chance {chances[index]:.6g}. Keep it from 0 to 1, "
            "for instance with min(..., 1), and avoid 0 / 0 in an empty cell."
        )
    return chances
