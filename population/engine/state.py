"""The whole state of a running population, and how one batch advances it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from population.engine import scheduler
from population.engine.active_cells import copy_for_replay, list_work, no_active_cells
from population.engine.batch_sizer import BatchSizer, spare_slots
from population.engine.event_queue import make_queue
from population.engine.history import END_FIELDS, History, mark_ancestors, store_ends, typed_values
from population.engine.memory import Need
from population.engine.scheduler import Batch
from population.engine.stopping import Stop
from population.genealogy import Setup
from protocell.common.arrays import Floats, Ints, Slots
from protocell.kernel import CLOCK, DUE, RUNNING, DaughterSlots, Kernel

_CHUNK = 1 << 13  # cells replayed at a time; their copies then stay in the processor's cache
_FEWEST_PRUNED_ROWS = 1 << 17
# Temporary memory, in bytes: for each slot in a batch; for each living cell that a run file lists;
# for each record while a table is made and summarised; and the most for writing that table.
_BATCH_BYTES, _LISTING_BYTES, _TABLE_BYTES, _WRITING_BYTES = 48, 120, 40, 32 << 20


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
    """

    def __init__(
        self,
        setup: Setup,
        kernel: Kernel,
        history: History,
        living: Ints,
        time: float,
        batch_size: int | None,
    ) -> None:
        """Take over a history, in which the records `living` are the cells alive at `time`."""
        self.setup, self.kernel, self.history, self.time = setup, kernel, history, time
        self.culling, self.ancestors_only = setup.regime.culling, setup.ancestors_only
        self.stream = np.zeros(4)
        self.end_counts = np.zeros(max(kernel.layout.outcomes) + 1, np.int64)
        self._counters = np.zeros(1, scheduler.COUNTERS)
        self.counters: Any = self._counters[0]  # a view
        self._species = self.counters["species"] = len(kernel.dynamics.species)
        self.counters["living"], self.counters["rows"] = len(living), len(history.id)
        self._sizer = BatchSizer(self.culling.one_line, batch_size)
        self.counters["blocked_slot"] = -1
        self._is_history_shared = False  # with a snapshot

        self.active, self._used_slots = no_active_cells(kernel.layout.width), 0
        self._reserve_slots(len(living), 0)
        self._used_slots = count = len(living)
        active, slots = self.active, np.arange(count, dtype=np.int32)
        active.cells[:count] = self.birth_rows(living)
        active.restart_points[:count] = active.cells[:count, CLOCK:]
        kernel.advance(active.cells, time, slots)
        active.daughters[:count], active.record[:count] = -1, living
        active.position[:count], active.living[:count] = slots + 1, slots

    @property
    def living(self) -> Slots:
        return self.active.living[: self.counters["living"]]

    def birth_rows(self, records: Ints) -> Floats:
        """Kernel rows for cells of the history, as they were born."""
        values = typed_values(self.history.at_birth[:, records], self._species)
        state = dict(zip(self.kernel.dynamics.inherited, values, strict=True))
        times, generations = self.history.birth_time[records], self.history.generation[records]
        return self.kernel.newborns(self.history.keys[:, records].T, times, generations, state)

    def rows_at(self, slots: Slots | Ints, times: Floats | float) -> Floats:
        """Kernel rows for cells as they are at the given times, replayed if need be."""
        rows, restarted = copy_for_replay(self.active, slots, times)
        self.kernel.advance(rows, times, restarted)
        return rows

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
        lasting = (slots - self._used_slots) * sum(slot) + more * sum(row)
        return Need(lasting + max(temporary), reserved)

    def compute_batch(self, stop: Stop, cancelled: Callable[[], bool]) -> float:
        """Compute lives ahead of the population's time, and return the horizon of that batch."""
        living, culling = int(self.counters["living"]), self.culling
        transfer = (self.counters["transfers"] + 1) * culling.interval / culling.per or math.inf
        target = self._sizer.target(living, stop.max_cells)
        horizon = self._sizer.horizon(self.time, target, living, float(min(stop.until, transfer)))

        work, spare = np.empty(self._used_slots, np.int32), np.empty(spare_slots(target), np.int32)
        count, spares, self._used_slots = list_work(self.active, horizon, work, spare)
        top = self._used_slots + len(spare) - spares
        self._reserve_slots(top, stop.max_cells)
        spare[spares:], self._used_slots = np.arange(self._used_slots, top, dtype=np.int32), top
        active, work = self.active, work[:count]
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
        )
        self._sizer.learn(done, living, horizon - self.time)
        return horizon

    def apply_batch(
        self, horizon: float, stop: Stop, *, one_by_one: bool
    ) -> Iterator[tuple[int, Ints]]:
        """Apply a batch. Whenever the scheduler returns, yield its reason and `Batch.endings`."""
        unborn = self._used_slots - int(self.counters["living"])  # at most
        self._reserve_rows(unborn, 2 * stop.max_cells)
        queue = make_queue(self.active, self._used_slots, horizon, unborn)
        endings = np.empty((self._used_slots, 2), np.int64)
        self.counters["queued"] = self.counters["taken"] = 0
        batch = Batch(
            queue, endings, horizon, stop.max_cells, stop.generations, stop.born_before, one_by_one
        )
        reason = scheduler.APPLIED_ONE
        while reason == scheduler.APPLIED_ONE:
            self._unshare_history()
            reason = scheduler.apply(
                self._counters,
                self.active,
                self.history,
                self.end_counts,
                self.culling,
                self.stream,
                batch,
            )
            ended = endings[: self.counters["ended"]]
            if not self.ancestors_only:  # a removed cell is nobody's ancestor
                self._store_ends(ended[:, 0], ended[:, 1].copy())
            reached = self.counters["time"]
            if reason == scheduler.BLOCKED:
                reached = self.active.cells[self.counters["blocked_slot"], DUE]
            elif reason == scheduler.REACHED and stop.until == math.inf and self._is_inert():
                # The horizon depends on the batches, so stop when the last thing happened.
                reason = scheduler.INERT
                reached = max(reached, self.active.cells[self.living, CLOCK].max())
            elif reason == scheduler.REACHED:
                reached = horizon
            self.time = max(self.time, float(reached))
            yield reason, ended

    def snapshot(self) -> History:
        """Return the history, with living cells ended at the present time. It never changes."""
        self._unshare_history()
        for start in range(0, self._used_slots, _CHUNK):  # in the order of memory
            slots = start + np.flatnonzero(self.active.position[start : start + _CHUNK])
            records = self.active.record[slots]
            self.history.end_time[records] = self.time
            self._store_ends(slots, records)
        rows = self._ancestors() if self.ancestors_only else slice(self.counters["rows"])
        self._is_history_shared = not self.ancestors_only
        return History._make(column[..., rows] for column in self.history)

    def check_division_ends(self) -> None:
        """Raise SimulationError if the newest cells would divide for ever in one instant."""
        history, count = self.history, int(self.counters["rows"])
        for record in range(max(count - 2, 0), count):
            if history.status[record] == RUNNING and history.generation[record]:
                mother = np.searchsorted(history.id[:count], history.parent[record])
                if history.birth_time[mother] == history.birth_time[record]:
                    newborn = self.birth_rows(np.array([record]))[0]
                    self.kernel.check_division_ends(newborn, f"cell {history.id[record]}")

    def _is_inert(self) -> bool:
        """Whether no cell will ever do anything, nor be removed."""
        culling, living = self.culling, self.living
        if culling.washout or culling.survival < 1 or len(living) > culling.bottleneck:
            return False
        due = self.active.cells[:, DUE]
        return not (due[living[0]] < math.inf or (due[living] < math.inf).any())

    def _store_ends(self, slots: Slots | Ints, records: Ints) -> None:
        """Replay cells to their recorded end times, and store their states in the history."""
        for start in range(0, len(slots), _CHUNK):
            some = records[start : start + _CHUNK]
            rows = self.rows_at(slots[start : start + _CHUNK], self.history.end_time[some])
            store_ends(self.history, some, rows, self._species)

    def _unshare_history(self) -> None:
        """If a snapshot shares the history's memory, copy the columns that may still change."""
        if self._is_history_shared:
            for name in END_FIELDS:
                self._move_column(name, slice(self.counters["rows"]), len(self.history.id))
            self._is_history_shared = False

    def _ancestors(self) -> Ints:
        """The rows of the living cells and their ancestors."""
        count = self.counters["rows"]
        ids, parents = self.history.id[:count], self.history.parent[:count]
        marked = np.zeros(len(ids), np.bool_)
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
            size = max(4 * (len(rows) + more), _FEWEST_PRUNED_ROWS)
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
