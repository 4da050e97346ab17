"""Converting between the engine's history and a genealogy's table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.history import History, empty_history, typed_values
from population.genealogy import KEYS, Setup
from population.genealogy.arrow import index_type, labelled, to_arrow, to_numpy
from population.genealogy.columns import (
    FAMILY,
    birth_columns,
    end_columns,
    labels,
    outcomes,
    schema,
    statuses,
)
from protocell.model.scope import BIRTH_SIZE, BIRTH_TIME, TIME


def to_table(history: History, setup: Setup) -> pa.Table:
    """A table that shares the history's memory."""
    dynamics = setup.model.dynamics
    born, ended = (
        dict(zip(dynamics.inherited, typed_values(values, len(dynamics.species)), strict=True))
        for values in (history.at_birth, history.at_end)
    )
    columns: dict[str, Any] = {name: getattr(history, name) for name in FAMILY}
    for part, (name, words) in enumerate(labels(setup).items()):
        codes = np.zeros(max(outcomes(setup)) + 1, index_type(words))
        for status, outcome in outcomes(setup).items():
            codes[status] = words.index(outcome[part])
        columns[name] = labelled(codes[history.status], words)
    for name, state, time in (("birth", born, "birth_time"), ("end", ended, "end_time")):
        clocks = {BIRTH_TIME: history.birth_time, TIME: columns[time]}
        columns[f"{name}_volume"] = dynamics.volume(state | clocks)
    columns["reactions"] = history.reactions
    for state, names in ((born, birth_columns(dynamics)), (ended, end_columns(setup))):
        for name, column in names.items():
            columns.setdefault(column, state[name])
    if BIRTH_SIZE in born and not dynamics.geometry.container:  # replay needs its very bits
        columns["birth_volume"] = born[BIRTH_SIZE]
    columns |= dict(zip(KEYS, history.keys.view(np.int64), strict=True))
    fields = schema(setup)
    return pa.Table.from_arrays([to_arrow(columns[name]) for name in fields.names], schema=fields)


def to_history(table: pa.Table, setup: Setup) -> History:
    """A fresh history with the rows of a table."""
    dynamics = setup.model.dynamics
    history = empty_history(len(table), len(dynamics.inherited))
    for name in (*FAMILY, "reactions"):
        getattr(history, name)[:] = to_numpy(table[name])
    for key, name in zip(history.keys.view(np.int64), KEYS, strict=True):
        key[:] = to_numpy(table[name])
    history.status[:] = statuses(table, setup, slice(None))
    born = typed_values(history.at_birth, len(dynamics.species))
    ended = typed_values(history.at_end, len(dynamics.species))
    at_end = end_columns(setup)
    for index, (name, column) in enumerate(birth_columns(dynamics).items()):
        born[index][:] = to_numpy(table[column])
        ended[index][:] = to_numpy(table[at_end.get(name, column)])
    return history
