"""The columns of a genealogy, and how they map to the engine's ledger and to kernel rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.ledger import Ledger, empty_ledger, stored_values
from population.genealogy.arrow import codes_of, index_type, labelled, to_arrow, to_numpy
from population.genealogy.provenance import Setup
from protocell.compiler.layout import REMOVED, RUNNING, Layout
from protocell.model.cycle import ALIVE, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import BIRTH_SIZE, BIRTH_TIME, TIME

FATES = ("alive", "divided", "diluted", "died", "removed")
_SHARED = ("id", "parent", "founder", "generation", "birth_time", "end_time")
KEYS = ("key_0", "key_1")


def outcomes(setup: Setup) -> dict[int, Outcome]:
    """The fate and cause for each status in a ledger."""
    removed = Outcome("removed", setup.regime.name)
    return {RUNNING: ALIVE, REMOVED: removed, **Layout(setup.model.dynamics).outcomes}


def labels(setup: Setup) -> dict[str, list[str]]:
    """The dictionaries of the columns `fate` and `cause`, the same for every table of a setup."""
    causes = dict.fromkeys(outcome.cause for outcome in outcomes(setup).values())
    return {"fate": list(FATES), "cause": list(causes)}


def birth_columns(dynamics: Dynamics) -> dict[str, str]:
    """The column that holds each inherited name at birth.

    A user's name always gets a suffix, so it can clash with no other column.
    """
    container = dynamics.geometry.container
    names = {name: f"{name}_birth" for name in (*dynamics.species, *dynamics.switched)}
    names |= {name: f"{name}_trait" for name in dynamics.traits}
    names |= {t.held: f"event{index + 1}_held" for index, t in enumerate(dynamics.triggers)}
    names[BIRTH_SIZE] = names[container] if container else "birth_volume"
    return {name: names[name] for name in dynamics.inherited}


def to_table(ledger: Ledger, setup: Setup) -> pa.Table:
    """A table that shares the ledger's memory."""
    dynamics = setup.model.dynamics
    born, ended = (
        dict(zip(dynamics.inherited, stored_values(lines, len(dynamics.species)), strict=True))
        for lines in (ledger.born, ledger.ended)
    )
    columns: dict[str, Any] = {name: getattr(ledger, name) for name in _SHARED}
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
    arrays = {name: to_arrow(values) for name, values in columns.items()}
    schema = pa.schema(pa.field(name, a.type, nullable=False) for name, a in arrays.items())
    return pa.Table.from_arrays(list(arrays.values()), schema=schema)


def empty_table(setup: Setup) -> pa.Table:
    return to_table(empty_ledger(0, len(setup.model.dynamics.inherited)), setup)


def to_ledger(table: pa.Table, setup: Setup) -> Ledger:
    """A fresh ledger with the rows of a table."""
    dynamics = setup.model.dynamics
    ledger = empty_ledger(len(table), len(dynamics.inherited))
    for name in (*_SHARED, "reactions"):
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
