"""Converting between the engine's ledger and a genealogy's table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.ledger import Ledger, empty_ledger, stored_values
from population.genealogy import FATES, KEYS, Setup
from population.genealogy.arrow import codes_of, index_type, labelled, to_arrow, to_numpy
from population.genealogy.columns import FAMILY, birth_columns, labels, outcomes, schema
from protocell.model.scope import BIRTH_SIZE, BIRTH_TIME, TIME


def to_table(ledger: Ledger, setup: Setup) -> pa.Table:
    """A table that shares the ledger's memory."""
    dynamics = setup.model.dynamics
    born, ended = (
        dict(zip(dynamics.inherited, stored_values(lines, len(dynamics.species)), strict=True))
        for lines in (ledger.born, ledger.ended)
    )
    columns: dict[str, Any] = {name: getattr(ledger, name) for name in FAMILY}
    for part, (name, words) in enumerate(labels(setup).items()):
        codes = np.zeros(max(outcomes(setup)) + 1, index_type(words))
        for status, outcome in outcomes(setup).items():
            codes[status] = words.index(outcome[part])
        columns[name] = labelled(codes[ledger.status], words)
    for name, state, time in (("birth", born, "birth_time"), ("end", ended, "end_time")):
        clocks = {BIRTH_TIME: ledger.birth_time, TIME: columns[time]}
        columns[f"{name}_volume"] = dynamics.volume(state | clocks)
    columns["reactions"] = ledger.reactions
    for name, column in birth_columns(dynamics).items():
        if name != BIRTH_SIZE:
            columns[column] = born[name]
        if name in dynamics.species or name in dynamics.switched:
            columns[f"{name}_end"] = ended[name]
    if dynamics.geometry.grows_by_itself:
        columns["birth_volume"] = born[BIRTH_SIZE]
    columns |= dict(zip(KEYS, ledger.keys.view(np.int64), strict=True))
    fields = schema(setup)
    return pa.Table.from_arrays([to_arrow(columns[name]) for name in fields.names], schema=fields)


def to_ledger(table: pa.Table, setup: Setup) -> Ledger:
    """A fresh ledger with the rows of a table."""
    dynamics = setup.model.dynamics
    ledger = empty_ledger(len(table), len(dynamics.inherited))
    for name in (*FAMILY, "reactions"):
        getattr(ledger, name)[:] = to_numpy(table[name])
    for line, name in zip(ledger.keys.view(np.int64), KEYS, strict=True):
        line[:] = to_numpy(table[name])
    words, (fates, causes) = labels(setup), (codes_of(table[name]) for name in ("fate", "cause"))
    for status, (fate, cause) in outcomes(setup).items():
        matches = (fates == FATES.index(fate)) & (causes == words["cause"].index(cause))
        ledger.status[matches] = status
    born, ended = (stored_values(x, len(dynamics.species)) for x in (ledger.born, ledger.ended))
    for index, (name, column) in enumerate(birth_columns(dynamics).items()):
        born[index][:] = to_numpy(table[column])
        changes = name in dynamics.species or name in dynamics.switched
        ended[index][:] = to_numpy(table[f"{name}_end" if changes else column])
    return ledger
