"""The columns of a genealogy."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pyarrow as pa

from population.genealogy.arrow import codes_of, index_type
from population.genealogy.provenance import Setup
from protocell.common.arrays import Ints
from protocell.common.caching import once_for_each
from protocell.kernel import REMOVED, RUNNING, Layout
from protocell.model.cycle import ALIVE, Outcome
from protocell.model.dynamics import Dynamics
from protocell.model.scope import (
    BASE_TIME,
    BASE_VOLUME,
    BIRTH_SIZE,
    DAUGHTER,
    GENERATION,
    REFRESH,
    plain_name,
)

FATES = ("alive", "divided", "diluted", "died", "removed", "fused")
FAMILY = ("id", "parent", "founder", "generation", "birth_time", "end_time")
KEYS = ("key_0", "key_1")


@once_for_each
def _own_outcomes(dynamics: Dynamics) -> dict[int, Outcome]:
    return Layout(dynamics).outcomes


def outcomes(setup: Setup) -> dict[int, Outcome]:
    """The fate and cause for each status of a cell."""
    removed = Outcome("removed", setup.regime.name)
    table = {RUNNING: ALIVE, REMOVED: removed, **_own_outcomes(setup.model.dynamics)}
    later = [Outcome("fused"), *(Outcome("removed", cause) for cause in setup.actions.causes)]
    numbered = enumerate(later, start=max(table) + 1)
    return table | {status: end for status, end in numbered if end.fate in fates(setup)}


def fused(setup: Setup) -> int:
    """The status of a cell that has fused. Higher ones stand for the causes that a user gave."""
    return max(_own_outcomes(setup.model.dynamics)) + 1


def removed_as(setup: Setup, cause: str) -> int:
    """The status for a cause that a user has given."""
    return fused(setup) + 1 + setup.actions.causes.index(cause)


def fates(setup: Setup) -> tuple[str, ...]:
    """The fates that a run's table and totals list."""
    can_fuse = any(encounter.outcome == "fuse" for encounter in setup.model.encounters)
    return FATES if can_fuse else FATES[:-1]


def fates_and_causes(setup: Setup, by_status: Ints) -> tuple[dict[str, int], dict[str, int]]:
    """The numbers of cells with each fate and each cause, from the number with each status."""
    by_fate, by_cause = dict.fromkeys(fates(setup), 0), Counter[str]()
    for status, (fate, cause) in outcomes(setup).items():
        count = int(by_status[status])
        by_fate[fate] += count
        if cause and count:
            by_cause[cause] += count
    return by_fate, dict(by_cause)


def labels(setup: Setup) -> dict[str, list[str]]:
    """The dictionaries of the columns `fate` and `cause`, the same for every table of a setup."""
    causes = dict.fromkeys(outcome.cause for outcome in outcomes(setup).values())
    return {"fate": list(fates(setup)), "cause": list(causes)}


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
    names |= {name: f"birth_{_shared_column(name)}" for name in (*dynamics.shared, REFRESH)}
    names[BIRTH_SIZE] = names[container] if container else "birth_volume"
    return {name: names[name] for name in dynamics.inherited}


def _shared_column(name: str) -> str:
    return f"{plain_name(name)}_seen" if ":" in name else plain_name(name)


def end_columns(setup: Setup) -> dict[str, str]:
    """The column that holds each inherited name at the end of a life, if it changes during one."""
    dynamics = setup.model.dynamics
    changing = dynamics.changing.union(setup.actions.changed)
    traits = filter(changing.__contains__, dynamics.traits)
    names = {name: f"{name}_end" for name in (*dynamics.species, *dynamics.switched, *traits)}
    shared = (*dynamics.shared, REFRESH) if dynamics.shared else ()
    names |= {name: f"end_{_shared_column(name)}" for name in shared}
    if BIRTH_SIZE in changing:  # see `with_same_volume`
        names[BIRTH_SIZE] = "end_base_volume"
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
    at_end, species = end_columns(setup), set(dynamics.species)
    for name, column in birth_columns(dynamics).items():
        types.setdefault(column, integer if name in species else real)
        types.setdefault(at_end.get(name, column), types[column])
    types |= dict.fromkeys(KEYS, integer)
    return pa.schema(pa.field(name, kind, nullable=False) for name, kind in types.items())


class Catalogue:
    """What one table's columns hold. It is made once, since a table can have 20,000 of them.

    Attributes
    ----------
    stored : set of str
        The names of the columns.
    words, at_birth, at_end : dict
        The results of `labels`, `birth_columns` and `end_columns`.
    changing : set of str
        The inherited names that can change during a life.
    final : set of str
        The columns that are not known until a life ends.
    """

    def __init__(self, table: pa.Table, setup: Setup) -> None:
        dynamics = setup.model.dynamics
        self.stored, self.words = set(table.column_names), labels(setup)
        self.at_birth, self.at_end = birth_columns(dynamics), end_columns(setup)
        self.changing = dynamics.changing.union(setup.actions.changed)
        self.final = {"end_time", "end_volume", "reactions", *self.at_end.values()}
