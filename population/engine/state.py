"""The whole state of a running population, and how one batch advances it."""

from __future__ import annotations

import hashlib
import math
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np

from population.engine import interactions, scheduler
from population.engine.active_cells import copy_for_replay, list_work, no_active_cells
from population.engine.batch_sizer import BatchSizer, spare_slots
from population.engine.event_queue import NO_HEAP, make_queue
from population.engine.history import END_FIELDS, History, mark_ancestors, store_ends, typed_values
from population.engine.memory import Need
from population.engine.outside import Outside, put_rows_back
from population.engine.scheduler import Batch
from population.engine.stopping import Stop
from population.engine.surroundings import Surroundings
from population.genealogy import Setup, columns
from population.genealogy.actions import SAMPLED
from protocell.common.arrays import Floats, Ints, Slots
from protocell.kernel import (
    CLOCK,
    DUE,
    NO_LIMIT,
    REMOVED,
    RUNNING,
    STATUS,
    DaughterSlots,
    Kernel,
    Script,
    remembering_types,
)

# The most cells to replay at a time. Narrow rows then stay in the processor's cache.
_CHUNK, _CHUNK_DOUBLES = 1 << 13, 1 << 22
_FEWEST_PRUNED_ROWS, _FEWEST_PRUNED_DOUBLES = 1 << 17, 1 << 24  # whichever is less
# Temporary memory, in bytes: for each slot in a batch; for each living cell that a run file lists;
# for each record while a table is made and summarised; and the most for writing that table.
_BATCH_BYTES, _LISTING_BYTES, _TABLE_BYTES, _WRITING_BYTES = 48, 120, 40, 32 << 20
_SCRIPT_COPIES = 5  # that are made while the script is written to a file
_FEWEST_SPARE = 512  # slots for the divisions that the scheduler computes itself
_FEWEST_QUEUED = 2000  # with fewer living cells, it is cheap to begin a new batch after each change
_IDLE_STEPS = 2 * 10**7

_apply_independent = remembering_types(scheduler.apply)
_apply_interacting = remembering_types(interactions.apply)


class EngineState:
    """The active cells, the history and the scheduler's state.

    Attributes
    ----------
    time : float
        The population's time. Everything before it has been applied.
    active : ActiveCells
        The living cells, and the daughters that have been computed ahead.
    history : History
        The records of the cells born so far.
    counters : numpy record
        The scheduler's counters; see `scheduler.COUNTERS`.
    stream : array
        The scheduler's random stream, from which removals are drawn.
    end_counts : array
        How many cells have ended with each status.
    surroundings : Surroundings
        The medium, the encounters, and the record of what was done to cells.
    """

    def __init__(
        self,
        setup: Setup,
        kernel: Kernel,
        history: History,
        living: Ints,
        time: float,
        batch_size: int | None,
        script: Script,
    ) -> None:
        """Take over a history, in which the records `living` are the cells alive at `time`."""
        self.setup, self.kernel, self.history, self.time = setup, kernel, history, time
        self.culling, self.ancestors_only = setup.regime.culling.typed(), setup.ancestors_only
        self.stream = np.zeros(4)
        self.outcomes = columns.outcomes(setup)
        self.end_counts = np.zeros(columns.fused(setup) + 1 + len(setup.actions.causes), np.int64)
        self.all_counters = np.zeros(1, scheduler.COUNTERS)
        self.counters: Any = self.all_counters[0]  # a view
        self.surroundings = Surroundings(setup, kernel, script, self.counters)
        self.digests = {setup.actions.digest}  # of the user's actions, at each stage of this run
        self._species = self.counters["species"] = len(kernel.dynamics.species)
        self.counters["living"], self.counters["rows"] = len(living), len(history.id)
        self._sizer = BatchSizer(self.culling.one_line, batch_size, kernel)
        self._chunk = min(_CHUNK, kernel.rows_in(_CHUNK_DOUBLES))
        self.counters["blocked_slot"] = -1
        self._is_history_shared = False  # with a snapshot
        self._batch: Batch | None = None  # the one that is being applied, while its queue is valid
        self._outside: Outside | None = None

        self.active, self._used_slots = no_active_cells(kernel.layout.width), 0
        self._reserve_slots(len(living), 0)
        self._used_slots = count = len(living)
        active, slots = self.active, np.arange(count, dtype=np.int32)
        active.cells[:count] = self.birth_rows(living)
        active.restart_points[:count] = active.cells[:count, CLOCK:]
        script.replay(
            kernel, active.cells[:count], time, history.id[living], len(script.refreshes) - 1
        )
        if script.affects_lives:  # no replay may now begin before the last interruption
            active.restart_points[:count] = active.cells[:count, CLOCK:]
        active.daughters[:count], active.record[:count] = -1, living
        active.position[:count], active.living[:count] = slots + 1, slots

    @property
    def living(self) -> Slots:
        return self.active.living[: self.counters["living"]]

    def living_by_id(self) -> Ints:
        """The slots of the living cells, in order of id."""
        slots = np.full(self.counters["rows"], -1)
        slots[self.active.record[self.living]] = self.living
        return slots[slots >= 0]

    def birth_rows(self, records: Ints) -> Floats:
        """Kernel rows for cells of the history, as they were born."""
        values = typed_values(self.history.at_birth[:, records], self._species)
        state = dict(zip(self.kernel.dynamics.inherited, values, strict=True))
        times, generations = self.history.birth_time[records], self.history.generation[records]
        return self.kernel.newborns(self.history.keys[:, records].T, times, generations, state)

    def rows_at(self, slots: Slots | Ints, times: Floats | float) -> Floats:
        """Kernel rows for cells as they are at the given times, replayed if need be."""
        if not self.surroundings.is_bracketed:
            rows, restarted = copy_for_replay(self.active, slots, times)
            self.surroundings.replay(rows, times, restarted)
            return rows
        # No cell is computed ahead then. One that has been removed has seen its last refresh.
        rows, is_living = self.active.cells[slots], self.active.position[slots] > 0
        rows[~is_living, STATUS] = RUNNING
        self.surroundings.show_medium(rows, is_living)
        self.surroundings.replay(rows, times)
        return rows

    def rows_in_chunks(self, slots: Slots | Ints) -> Iterator[Floats]:
        """Yield kernel rows for cells as they are now, in one or more arrays."""
        for start in range(0, max(len(slots), 1), self._chunk):
            yield self.rows_at(slots[start : start + self._chunk], self.time)

    def memory_need(self, stop: Stop) -> Need:
        """The further memory that it would take to run one more batch, and then to save the run."""
        living, rows = int(self.counters["living"]), int(self.counters["rows"])
        more = spare_slots(self._sizer.target(living, stop.max_cells))
        # The bytes that each array takes for one slot, and for one row of the history.
        slot = [array.itemsize * math.prod(array.shape[1:]) for array in self.active]
        row = [array.itemsize * math.prod(array.shape[:-1]) for array in self.history]
        slots, all_rows = max(self._used_slots, living + more + more // 4), rows + more

        temporary, reserved = [_BATCH_BYTES * slots], 0  # these come one after another
        if slots > len(self.active.cells):
            temporary.append(self._used_slots * max(slot))
            reserved += _grown_size(slots, stop.max_cells) * (sum(slot) + max(slot))
        if self._is_history_shared or rows + slots - living > len(self.history.id):
            temporary.append(rows * max(row))
            room = all_rows * (1 + self.ancestors_only)
            reserved += _grown_size(room, 2 * stop.max_cells) * sum(row)
        table = all_rows * (_TABLE_BYTES + (sum(row) + _TABLE_BYTES) * self.ancestors_only)
        listing = _LISTING_BYTES * (living + more) * self.culling.picks_cells
        temporary.append(table + listing + min(4 * all_rows * sum(row), _WRITING_BYTES))
        temporary[-1] += _SCRIPT_COPIES * self.surroundings.writer.size
        lasting = (slots - self._used_slots) * sum(slot) + more * sum(row)
        return Need(lasting + max(temporary), reserved)

    def compute_batch(self, stop: Stop, cancelled: Callable[[], bool]) -> float:
        """Compute lives ahead of the population's time, and return the horizon of that batch."""
        living, culling = int(self.counters["living"]), self.culling
        if self.surroundings.is_bracketed:  # only find when each cell's next step is due
            new = np.flatnonzero(self.active.cells[: self._used_slots, STATUS] == RUNNING)
            self.surroundings.replay(self.active.cells, self.time, new.astype(np.int32))
            return min(stop.until, sys.float_info.max)
        target = self._sizer.target(living, stop.max_cells)
        latest = min(stop.until, self._next_transfer, self.surroundings.latest_horizon(self.time))
        horizon = self._sizer.horizon(self.time, target, living, latest)

        work, spare = self._list_work(horizon, spare_slots(target), stop.max_cells)
        active = self.active
        if self.counters["blocked_slot"] >= 0:
            # Put the living first, or cells that are not yet born may take every spare slot.
            work = work[np.argsort(active.position[work] == 0, kind="stable")]
            self.counters["blocked_slot"] = -1
        slots = DaughterSlots(active.daughters, active.restart_points, self.time, culling.one_line)
        done = self.kernel.advance(
            active.cells,
            horizon,
            work,
            daughter_slots=slots,
            spare=spare,
            quota=4 * target.steps,
            expected_steps=self._sizer.last_steps,
            cancelled=cancelled,
            bounds=self.surroundings.bounds,
        )
        self._sizer.learn(done, living, horizon - self.time)
        return horizon

    def apply_batch(
        self, horizon: float, stop: Stop, *, one_by_one: bool
    ) -> Generator[tuple[int, Ints]]:
        """Apply a batch. Whenever the scheduler returns, yield its reason and `Batch.endings`."""
        counters, surroundings, living = self.counters, self.surroundings, len(self.living)
        outside = None
        if surroundings.cells_interact:
            spare = self._list_work(-math.inf, living // 4 + _FEWEST_SPARE, stop.max_cells)[1]
            counters["idle_limit"] = _IDLE_STEPS if stop.until == math.inf else NO_LIMIT
        unborn = self._used_slots - living  # at most
        self._reserve_rows(unborn, 2 * stop.max_cells)
        if surroundings.cells_interact:
            outside, unborn = surroundings.for_batch(spare), unborn + 2 * living
        queue = make_queue(self.active, self._used_slots, horizon, unborn)
        endings = np.empty((self._used_slots, 2), np.int64)
        counters["queued"], counters["taken"], counters["now"] = 0, 0, self.time
        batch = Batch(
            queue,
            endings,
            float(horizon),
            stop.max_cells,
            stop.generations,
            stop.born_before,
            one_by_one,
        )
        self._batch, self._outside, reason = batch, outside, scheduler.APPLIED_ONE
        try:
            while reason == scheduler.APPLIED_ONE and self._batch:
                reason = self._apply(batch)
                ended = endings[: counters["ended"]]
                self._store_removed(ended)
                reached = counters["time"]
                if reason == scheduler.REACHED and stop.until == math.inf and self._is_inert():
                    # The horizon depends on the batches, so stop when the last thing happened.
                    reason = scheduler.INERT
                    reached = max(reached, self.active.cells[self.living, CLOCK].max())
                elif reason == scheduler.REACHED:
                    reached = horizon
                elif outside:
                    reached = counters["now"]
                elif reason == scheduler.BLOCKED:
                    reached = self.active.cells[counters["blocked_slot"], DUE]
                self.time = max(self.time, float(reached))
                yield reason, ended
        finally:
            self._batch = self._outside = None

    def _apply(self, batch: Batch) -> int:
        self.unshare_history()
        state = self.all_counters, self.active, self.history, self.end_counts
        if self._outside is None:
            return _apply_independent(*state, self.culling, self.stream, batch)
        if self._outside.changes is not self.surroundings.writer.parts["changes"]:
            self._outside = self._outside._replace(
                changes=self.surroundings.writer.parts["changes"]
            )
        return _apply_interacting(*state, self.culling, self.stream, batch, self._outside)

    def _store_removed(self, ended: Ints) -> None:
        """Record the states of the cells that the scheduler has just removed."""
        if self.ancestors_only and not self.surroundings.vessel:  # they are nobody's ancestors
            return
        if len(ended) and self.history.status[ended[0, 1]] != REMOVED:
            ended = ended[1:]  # the cell whose own end is being reported
        if len(ended):
            self.store_ends(ended[:, 0], ended[:, 1].copy(), are_leaving=True)

    def renew_medium(self) -> None:
        self.surroundings.renew(
            self.active, self._used_slots, self.time, self._next_transfer, self.stream
        )

    def put_back(self, slots: Ints, rows: Floats) -> None:
        """Replace living cells by rows that were changed at the present time."""
        batch = self._batch
        if batch and self._outside and self.counters["queued"] + len(slots) < len(batch.queue.heap):
            heap, horizon = batch.queue.heap, batch.horizon
        else:
            heap, horizon, self._batch = NO_HEAP, -math.inf, None
            self.surroundings.cells_interact |= bool(batch) and len(self.living) > _FEWEST_QUEUED
        put_rows_back(self.all_counters, self.active, slots, rows, heap, horizon)

    def make_room_for(self, count: int) -> tuple[Slots, Ints]:
        """Return free slots and records for new founders. This ends the batch, if there is one."""
        self._batch = None
        self.unshare_history()
        self._reserve_rows(count, 0)
        return self._list_work(-math.inf, count, 0)[1], self.counters["rows"] + np.arange(count)

    def update_actions(self, **fields: Any) -> None:
        self.setup = self.setup.with_actions(self.setup.actions._replace(**fields))
        if "causes" in fields:
            self.outcomes = columns.outcomes(self.setup)

    def count_action(self, what: Iterable[object]) -> None:
        """Add a call of the user's to the digest."""
        actions = self.setup.actions
        digest = hashlib.blake2b(f"{actions.digest} {self.time!r}".encode(), digest_size=8)
        for part in what:
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        self.update_actions(calls=actions.calls + 1, digest=digest.hexdigest())
        self.digests.add(digest.hexdigest())

    def snapshot(self) -> tuple[History, Floats]:
        """Return the history, with living cells ended at the present time. It never changes.

        Also return what those cells have given to the medium since its last renewal.
        """
        self.unshare_history()
        given = np.zeros(len(self.kernel.dynamics.given))
        for start in range(0, self._used_slots, self._chunk):  # in the order of memory
            slots = start + np.flatnonzero(self.active.position[start : start + self._chunk])
            records = self.active.record[slots]
            self.history.end_time[records] = self.time
            given += self.store_ends(slots, records)
        rows = self._ancestors() if self.ancestors_only else slice(self.counters["rows"])
        self._is_history_shared = not self.ancestors_only
        return History._make(column[..., rows] for column in self.history), given

    def check_division_ends(self) -> None:
        """Raise SimulationError if the newest cells would divide for ever in one instant."""
        history, count = self.history, int(self.counters["rows"])
        for record in range(max(count - 2, 0), count):
            if history.status[record] == RUNNING and history.generation[record]:
                mother = np.searchsorted(history.id[:count], history.parent[record])
                if history.birth_time[mother] == history.birth_time[record]:
                    newborn = self.birth_rows(np.array([record]))[0]
                    self.kernel.check_division_ends(newborn, f"cell {history.id[record]}")

    @property
    def _next_transfer(self) -> float:
        culling = self.culling
        return float((self.counters["transfers"] + 1) * culling.interval / culling.per or math.inf)

    def _list_work(self, horizon: float, spares: int, goal: int) -> tuple[Slots, Slots]:
        """Return the cells that need computing before the horizon, and so many free slots."""
        work, spare = np.empty(self._used_slots, np.int32), np.empty(spares, np.int32)
        count, found, self._used_slots = list_work(self.active, horizon, work, spare)
        top = self._used_slots + spares - found
        self._reserve_slots(top, goal)
        spare[found:], self._used_slots = np.arange(self._used_slots, top, dtype=np.int32), top
        return work[:count], spare

    def _is_inert(self) -> bool:
        """Whether no cell will ever do anything, nor be removed."""
        culling, living = self.culling, self.living
        if not self.surroundings.is_inert(has_transfers=bool(culling.interval)):
            return False
        if culling.washout or culling.survival < 1 or len(living) > culling.bottleneck:
            return False
        due = self.active.cells[:, DUE]
        return not (due[living[0]] < math.inf or (due[living] < math.inf).any())

    def store_ends(
        self, slots: Slots | Ints, records: Ints, *, are_leaving: bool = False
    ) -> Floats:
        """Replay cells to their recorded end times, and store their states in the history.

        Return what they have given to the medium. If they `are_leaving`, it takes that now.
        """
        given, vessel = np.zeros(len(self.kernel.dynamics.given)), self.surroundings.vessel
        for start in range(0, len(slots), self._chunk):
            some = records[start : start + self._chunk]
            rows = self.rows_at(slots[start : start + self._chunk], self.history.end_time[some])
            store_ends(self.history, some, rows, self._species)
            given += self.surroundings.given_by(rows) if vessel else 0
        if vessel and are_leaving:
            vessel.accounts["count"] += given
        return given

    def unshare_history(self) -> None:
        """If a snapshot shares the history's memory, copy the columns that may still change."""
        if self._is_history_shared:
            for name in END_FIELDS:
                self._move_column(name, slice(self.counters["rows"]), len(self.history.id))
            self._is_history_shared = False

    def _ancestors(self) -> Ints:
        """The rows of the living cells, of the samples, and of their ancestors."""
        count = self.counters["rows"]
        ids, parents = self.history.id[:count], self.history.parent[:count]
        marked = np.zeros(len(ids), np.bool_)
        if SAMPLED in self.setup.actions.causes:
            marked |= self.history.status[:count] == columns.removed_as(self.setup, SAMPLED)
        marked[self.active.record[self.living]] = True
        mark_ancestors(np.where(parents < 0, -1, np.searchsorted(ids, parents)), marked)
        return np.flatnonzero(marked)

    def _reserve_rows(self, more: int, goal: int) -> None:
        count = int(self.counters["rows"])
        if count + more <= len(self.history.id):
            return
        rows: slice | Ints = slice(count)
        size = _grown_size(count + more, goal)
        if self.ancestors_only:
            rows = self._ancestors()
            self.active.record[self.living] = np.searchsorted(rows, self.active.record[self.living])
            self.counters["rows"] = len(rows)
            self.surroundings.writer.keep_cells(self.history.id[rows])
            fewest = min(_FEWEST_PRUNED_ROWS, self.kernel.rows_in(_FEWEST_PRUNED_DOUBLES))
            size = max(4 * (len(rows) + more), fewest)
        for name in History._fields:
            self._move_column(name, rows, size)
        self._is_history_shared = False

    # Arrays move one at a time, so that growing needs little more memory than the result. Room
    # that is never touched costs none.
    def _move_column(self, name: str, rows: slice | Ints, size: int) -> None:
        kept = getattr(self.history, name)[..., rows]
        moved = np.zeros((*kept.shape[:-1], size), kept.dtype)
        moved[..., : kept.shape[-1]] = kept
        self.history = self.history._replace(**{name: moved})

    def _reserve_slots(self, count: int, goal: int) -> None:
        if count <= len(self.active.cells):
            return
        for name in self.active._fields:
            kept = getattr(self.active, name)[: self._used_slots]
            moved = np.zeros((_grown_size(count, goal), *kept.shape[1:]), kept.dtype)
            moved[: self._used_slots] = kept
            self.active = self.active._replace(**{name: moved})


def _grown_size(needed: int, goal: int) -> int:
    """Return a new size for an array. Near `goal` it covers that, to avoid the largest copies."""
    return max(2 * needed, goal * 3 // 2 if 8 * needed > goal else 0)
