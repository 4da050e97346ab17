"""The columns of a genealogy."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from population.genealogy.arrow import codes_of, index_type
from population.genealogy.provenance import Setup
from protocell.common.arrays import Ints
from protocell.kernel import REMOVED, RUNNING, Layout
from protocell.model.cycle import ALIVE, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import BASE_TIME, BASE_VOLUME, BIRTH_SIZE, DAUGHTER, GENERATION

FATES = ("alive", "divided", "diluted", "died", "removed")
FAMILY = ("id", "parent", "founder", "generation", "birth_time", "end_time")
KEYS = ("key_0", "key_1")


def outcomes(setup: Setup) -> dict[int, Outcome]:
    """The fate and cause for each status of a cell."""
    removed = Outcome("removed", setup.regime.name)
    return {RUNNING: ALIVE, REMOVED: removed, **Layout(setup.model.dynamics).outcomes}


def labels(setup: Setup) -> dict[str, list[str]]:
    """The dictionaries of the columns `fate` and `cause`, the same for every table of a setup."""
    causes = dict.fromkeys(outcome.cause for outcome in outcomes(setup).values())
    return {"fate": list(FATES), "cause": list(causes)}


def statuses(table: pa.Table, setup: Setup, rows: Ints | slice) -> Ints:
    """The kernel's status for the fate and cause in each of the given rows."""
    causes = labels(setup)["cause"]
    by_codes = np.full((len(FATES), len(causes)), RUNNING)
    for status, (fate, cause) in outcomes(setup).items():
        by_codes[FATES.index(fate), causes.index(cause)] = status
    return np.asarray(by_codes[codes_of(table["fate"])[rows], codes_of(table["cause"])[rows]])


def birth_columns(dynamics: Dynamics) -> dict[str, str]:
    """The column that holds each inherited name at birth.

    A user's name always gets a suffix, so it can clash with no other column.
    """
    container = dynamics.geometry.container
    names = {name: f"{name}_birth" for name in (*dynamics.species, *dynamics.switched)}
    names |= {name: f"{name}_trait" for name in dynamics.traits}
    names |= {t.held: f"event{index + 1}_held" for index, t in enumerate(dynamics.triggers)}
    names |= {name: f"birth_{name.lstrip('`')}" for name in dynamics.pending}
    names |= {BASE_VOLUME: "birth_volume", BASE_TIME: "birth_time"}
    names |= {GENERATION: "generation", DAUGHTER: "daughter"}
    names[BIRTH_SIZE] = names[container] if container else "birth_volume"
    return {name: names[name] for name in dynamics.inherited}


def end_columns(dynamics: Dynamics) -> dict[str, str]:
    """The column that holds each inherited name at the end of a life, if it changes during one."""
    names = {name: f"{name}_end" for name in (*dynamics.species, *dynamics.switched)}
    names |= {name: f"end_{name.lstrip('`')}" for name in dynamics.pending}
    if dynamics.geometry.rate_can_change:
        names |= {BASE_VOLUME: "end_volume", BASE_TIME: "end_time"}
    return names


def schema(setup: Setup) -> pa.Schema:
    """The names and types of the columns, in their order."""
    dynamics, integer, real = setup.model.dynamics, pa.int64(), pa.float64()
    types = dict(zip(FAMILY, (integer, integer, pa.int32(), pa.int32(), real, real), strict=True))
    for name, words in labels(setup).items():
        types[name] = pa.dictionary(pa.from_numpy_dtype(index_type(words)), pa.string())
    types |= {"birth_volume": real, "end_volume": real, "reactions": integer}
    at_end = end_columns(dynamics)
    for name, column in birth_columns(dynamics).items():
        types.setdefault(column, integer if name in dynamics.species else real)
        types.setdefault(at_end.get(name, column), types[column])
    types |= dict.fromkeys(KEYS, integer)
    return pa.schema(pa.field(name, kind, nullable=False) for name, kind in types.items())
