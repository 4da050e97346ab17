"""Removing, changing and adding cells at the present time. A refused call changes nothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from population.engine import scheduler
from population.engine.history import typed_values
from population.engine.state import EngineState
from population.genealogy import columns
from protocell import InputError, Protocell
from protocell.common.arrays import Ints
from protocell.common.messages import quoted
from protocell.kernel import CLOCK, INHERITED, REMOVED, RUNNING, founder_keys, founder_states
from protocell.model.value import FrozenDict

_NEWEST = 8  # callbacks mostly act on the newest cells, which are found without a search of all
_MOST_CAUSES = 10_000  # a status has 16 bits


def find_slots(engine: EngineState, cells: Any) -> Ints:
    """The slots of living cells, from ids or `Protocell` objects; or raise InputError."""
    history, ids = engine.history, _ids(engine, cells)
    known = history.id[: engine.counters["rows"]]
    records = np.searchsorted(known, ids).clip(max=len(known) - 1)
    is_alive = (known[records] == ids) & (history.status[records] == RUNNING)
    for cell in ids[~is_alive][:1].tolist() if len(known) else ids[:1].tolist():
        problem = "is no longer alive" if 0 <= cell < engine.counters["born"] else "does not exist"
        for record in np.flatnonzero(known == cell):
            problem += f": its fate is {engine.outcomes[history.status[record]].fate!r}"
        raise InputError(
            f"Cell {cell} {problem}. The living ones are in population.census().cells."
        )
    if len(ids) > 1 and not (np.diff(records) > 0).all():
        ordered = np.sort(ids)
        for cell in ordered[1:][np.diff(ordered) == 0][:1]:
            raise InputError(f"Cell {cell} is given twice. Give each cell once.")
    newest = engine.living[-_NEWEST:]
    near = dict(zip(engine.active.record[newest].tolist(), newest.tolist(), strict=True))
    if len(ids) <= _NEWEST and near.keys() >= set(records.tolist()):
        return np.array([near[record] for record in records.tolist()], np.int64)
    slots = np.empty(len(known), np.int64)
    slots[engine.active.record[engine.living]] = engine.living
    return slots.take(np.asarray(records, np.int64))


def _ids(engine: EngineState, cells: Any) -> Ints:
    given = cells
    if not isinstance(cells, np.ndarray | str):
        is_many = hasattr(cells, "__iter__")
        given = sorted(cells, key=_id_or_self) if isinstance(cells, set | frozenset) else cells
        given = [_id_of(engine, cell) for cell in (given if is_many else [given])]
    elif isinstance(cells, np.ndarray) and cells.dtype == object:
        given = [_id_of(engine, cell) for cell in cells.ravel()]
    try:
        ids = np.atleast_1d(given)
    except ValueError:
        ids = np.array([None])
    if ids.ndim > 1 or (ids.size and ids.dtype.kind not in "iu"):
        advice = " To use a mask, give census.cells[mask]." * (ids.dtype.kind == "b")
        raise InputError(f"Got {quoted(cells)} for cells. Give their ids, or Protocells.{advice}")
    return ids.astype(np.int64)


def _id_or_self(cell: Any) -> Any:
    return (cell.id or 0) if isinstance(cell, Protocell) else cell


def _id_of(engine: EngineState, cell: Any) -> Any:
    if not isinstance(cell, Protocell):
        return cell
    model = engine.setup.model
    is_ours = cell.seed == engine.setup.seed and (cell.model is model or cell.model == model)
    if cell.id is None or not is_ours:
        raise InputError(
            "That Protocell is not from this population. Use one from population.cells or from a "
            "callback, or give an id."
        )
    return cell.id


def check_cause(engine: EngineState, cause: object) -> None:
    if not (isinstance(cause, str) and cause.strip() and cause.isprintable()):
        raise InputError(f'cause is {quoted(cause)}. Give a few words, such as "sampled".')
    causes = engine.setup.actions.causes
    if cause not in causes:
        if cause in columns.labels(engine.setup)["cause"]:
            raise InputError(f"The model or the regime uses the cause {cause!r}. Choose another.")
        if len(causes) >= _MOST_CAUSES:
            raise InputError(f"A run can have {_MOST_CAUSES:,} causes of removal. Reuse one.")


def status_for(engine: EngineState, cause: str) -> int:
    """The status for a user's cause of removal, which is added to the setup if it is new."""
    if cause not in (causes := engine.setup.actions.causes):
        engine.update_actions(causes=(*causes, cause))
        engine.end_counts = np.append(engine.end_counts, 0)
    return columns.removed_as(engine.setup, cause)


def remove(engine: EngineState, slots: Ints, status: int = REMOVED) -> Ints:
    """Remove cells, and return the slot and the record of each."""
    engine.unshare_history()
    slots = slots[np.argsort(engine.active.record[slots], kind="stable")]
    records = engine.active.record[slots]
    engine.history.end_time[records] = engine.time
    engine.store_ends(slots, records, are_leaving=True)
    scheduler.remove_slots(engine.all_counters, engine.active, slots)
    engine.history.status[records] = status
    engine.end_counts[status] += len(slots)
    engine.surroundings.note_action(engine.time, len(slots), -len(slots))
    return np.column_stack((slots, records))


def change(engine: EngineState, slots: Ints, values: object) -> tuple[Any, ...] | None:
    """Change cells. Return their ids and the values that were set, or None if nothing was."""
    rows, fields = engine.rows_at(slots, engine.time), engine.kernel.layout.fields
    changes = engine.kernel.change(rows, engine.time, values)
    if not (changes and len(slots)):
        return None
    engine.put_back(slots, rows)
    ids = engine.history.id[engine.active.record[slots]]
    by_position = {fields[name] - INHERITED: value for name, value in changes.items()}
    engine.surroundings.writer.add_changes(engine.time, ids, by_position)
    engine.surroundings.note_action(engine.time, len(slots), 0)
    if new := [name for name in changes if name not in engine.setup.actions.changed]:
        engine.update_actions(changed=(*engine.setup.actions.changed, *new))
    return ids, *changes, *changes.values()


def add(
    engine: EngineState,
    count: int,
    each: Sequence[Mapping[str, float]] = ({},),
    given: Mapping[str, Any] = FrozenDict(),
) -> Ints:
    """Add founders, whose states are as `founder_states` takes them. Return their ids."""
    setup, kernel, counters, time = engine.setup, engine.kernel, engine.counters, engine.time
    ids: Ints = counters["born"] + np.arange(count)
    if not count:
        return ids
    if ids[-1] >= 2**31:
        raise InputError("A founder's id must be below 2^31. Found a new population with these.")
    keys = founder_keys(setup.seed, count, setup.founder_count + setup.actions.added_count)
    states = founder_states(kernel, keys, each, time, {**given, **engine.surroundings.seen})
    slots, records = engine.make_room_for(count)
    history, active = engine.history, engine.active
    history.id[records] = history.founder[records] = ids
    history.parent[records], history.generation[records] = -1, 0
    history.birth_time[records], history.status[records] = time, RUNNING
    history.keys[:, records] = keys.T
    lines = typed_values(history.at_birth, len(kernel.dynamics.species))
    for name, line in zip(kernel.dynamics.inherited, lines, strict=True):
        line[records] = states[name]

    active.cells[slots] = engine.birth_rows(records)
    active.restart_points[slots] = active.cells[slots, CLOCK:]
    active.daughters[slots], active.record[slots] = -1, records
    positions = counters["living"] + np.arange(count)
    active.living[positions], active.position[slots] = slots, positions + 1
    for name in ("living", "born", "rows"):
        counters[name] += count
    engine.update_actions(added=(*setup.actions.added, (int(ids[0]), count)))
    engine.surroundings.note_action(time, count, count)
    return ids
