"""The public tables of what was done to cells: the medium, changes and encounters."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from population.genealogy import arrow, selections
from population.genealogy.table import CellTable
from population.regimes.checks import read_chance
from protocell import InputError
from protocell.common.arrays import Floats, Ints
from protocell.common.caching import once_for_each
from protocell.common.messages import quoted, suggest
from protocell.kernel import BY_USER, REFRESH_TIME, TRUE_COUNTS
from protocell.model.scope import BASE_VOLUME, BIRTH_SIZE, plain_name


def medium(genealogy: CellTable) -> pa.Table:
    provenance, names = genealogy.provenance, list(genealogy.model.dynamics.medium.counts)
    refreshes = provenance.script.refreshes
    if not names:
        return pa.table({"time": arrow.to_arrow(np.empty(0))})
    times = np.append(refreshes[:, REFRESH_TIME], provenance.time)
    counts = refreshes[:, TRUE_COUNTS : TRUE_COUNTS + len(names)]
    counts = np.vstack((counts, provenance.medium)).astype(np.int64)
    # Keep the first row, each that differs from the one before, and the snapshot.
    is_kept = np.append(True, (counts[1:] != counts[:-1]).any(axis=1))
    is_kept[-1] |= times[-1] > times[is_kept][-1]
    columns = [times[is_kept], *counts[is_kept].T]
    return pa.Table.from_arrays(list(map(arrow.to_arrow, columns)), ["time", *names])


def shared_counts(genealogy: CellTable, name: str) -> tuple[Floats, Floats]:
    """The time of each refresh, and the true value then of one of the model's `shared` names."""
    refreshes, shared = genealogy.provenance.script.refreshes, genealogy.model.dynamics.shared
    return refreshes[:, REFRESH_TIME], refreshes[:, TRUE_COUNTS + shared.index(name)]


def times_of_changes(genealogy: CellTable) -> Floats:
    """The time at which each value was set by `Population.change`."""
    made = genealogy.provenance.script.changes
    return np.asarray(made["time"][made["encounter"] == BY_USER])


@once_for_each
def read_by_regime(genealogy: CellTable) -> set[str]:
    """The names of a cell's state on which the regime's chance of keeping it depends."""
    regime = genealogy.provenance.setup.regime
    if not isinstance(regime.passage.chance, str):
        return set()
    dynamics, chance = read_chance(regime, genealogy.model)
    return {
        name for name in dynamics.scope.inputs([chance]) if name not in dynamics.scope.constants
    }


def changes(genealogy: CellTable) -> pa.Table:
    setup, script = genealogy.provenance.setup, genealogy.provenance.script
    names = list(setup.model.dynamics.inherited)
    internal = [index for index, name in enumerate(names) if name in (BIRTH_SIZE, BASE_VOLUME)]
    made = script.changes
    made = made[(made["encounter"] == BY_USER) & ~np.isin(made["name"], internal)]
    ids = genealogy["id"]
    added = np.flatnonzero((ids >= setup.founder_count) & (genealogy["generation"] == 0))
    removed = np.flatnonzero(genealogy.removed_by_user())
    parts = [
        (genealogy["birth_time"][added], ids[added], len(names), np.nan),
        (made["time"], made["cell"], made["name"], made["value"]),
        (genealogy["end_time"][removed], ids[removed], len(names), np.nan),
    ]
    action = np.repeat(np.arange(3, dtype=np.int8), [len(part[0]) for part in parts])
    time, cell, name, value = (
        np.concatenate([np.broadcast_to(part[column], len(part[0])) for part in parts])
        for column in range(4)
    )
    order = np.argsort(time, kind="stable")
    columns = {
        "time": time[order],
        "cell": cell[order],
        "action": arrow.labelled(action[order], ["add", "change", "remove"]).dictionary_decode(),
        "name": arrow.labelled(name[order], [*map(plain_name, names), ""]).dictionary_decode(),
        "value": value[order],
    }
    return pa.Table.from_arrays(list(map(arrow.to_arrow, columns.values())), list(columns))


def removed_as(genealogy: CellTable, causes: tuple[str, ...]) -> Ints:
    provenance = genealogy.provenance
    known = provenance.setup.actions.causes
    if not causes:
        raise InputError('Give the cause that was given to remove, such as "sampled".')
    for cause in causes:
        if not isinstance(cause, str) or cause not in known:
            remedy = suggest(cause, known) if known else "Population.remove took no cell from it."
            raise InputError(f"No cell of this run was removed as {quoted(cause)}. {remedy}")
    ids: Ints = genealogy["id"][np.isin(genealogy["cause"], causes)]
    is_whole = len(ids) == sum(provenance.totals.causes[cause] for cause in set(causes))
    is_whole |= selections.holds_clones(genealogy)
    selections.require(is_whole, genealogy, "A list of the removed cells")
    return ids


def encounters(genealogy: CellTable) -> pa.Table:
    meetings = genealogy.provenance.script.meetings
    names = list(meetings.dtype.names or ())
    return pa.Table.from_arrays([arrow.to_arrow(meetings[name]) for name in names], names)
