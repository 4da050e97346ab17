"""The whole state of a running population, and the batch that moves it on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from population.engine import scheduler
from population.engine.batch_sizer import BatchSizer, spare_slots
from population.engine.event_queue import make_queue
from population.engine.ledger import END_FIELDS, Ledger, mark_ancestors, note_ends, stored_values
from population.engine.memory import Need
from population.engine.pool import empty_pool, rewound, survey
from population.engine.scheduler import Batch
from population.engine.stopping import Stop
from population.regimes.culling import Culling
from protocell import SimulationError
from protocell.common.arrays import Floats, Ints, Slots
from protocell.kernel import CLOCK, DUE, DaughterSlots, Kernel

_CHUNK = 1 << 13  # cells replayed at a time; their copies then stay in the processor's cache
_MOST_GENERATIONS_AT_ONCE = 200  # halving brings any count below any target in fewer
_FEWEST_PRUNED_ROWS = 1 << 17
# Bytes that are needed for a while: for each slot in a batch, for each living cell whose place a
# run file lists, for each row as a table is made and summarised, and at most for writing it.
_BATCH_BYTES, _LISTING_BYTES, _TABLE_BYTES, _WRITING_BYTES = 48, 120, 40, 32 << 20


class EngineState:
    """The pool, the ledger and the scheduler's state.

    Attributes
    ----------
    time : float
        Everything before it has been applied.
    counters : numpy record
        The scheduler's counters; see `scheduler.COUNTERS`.
    tally : array
        How many cells have ended with each status.
    """

    def __init__(
        self,
        kernel: Kernel,
        culling: Culling,
        ledger: Ledger,
        living: Ints,
        time: float,
        *,
        prunes: bool,
        batch_size: int | None,
    ) -> None:
        """Take over a ledger, whose rows `living` are alive at `time`."""
        self.kernel, self.culling, self.ledger, self.time = kernel, culling, ledger, time
        self.prunes = prunes
        self.stream = np.zeros(4)
        self.tally = np.zeros(max(kernel.layout.outcomes) + 1, np.int64)
        self._counters = np.zeros(1, scheduler.COUNTERS)
        self._species = self.counters["species"] = len(kernel.dynamics.species)
        self.counters["living"], self.counters["rows"] = len(living), len(ledger.id)
        self._sizer = BatchSizer(culling.one_line, batch_size)
        self.counters["blocker"] = -1
        self._instant = -1.0, 0  # the present time, and the highest generation when it began
        self._lent = False  # whether a snapshot shares the ledger's memory

        self.pool, self._top = empty_pool(kernel.layout.width), 0
        self._reserve_slots(len(living), 0)
        self._top = count = len(living)
        pool, slots = self.pool, np.arange(count, dtype=np.int32)
        pool.cells[:count] = self.births(living)
        pool.restart_points[:count] = pool.cells[:count, CLOCK:]
        kernel.advance(pool.cells, time, slots)
        pool.daughters[:count], pool.record[:count] = -1, living
        pool.place[:count], pool.living[:count] = slots + 1, slots

    @property
    def counters(self) -> Any:
        return self._counters[0]

    @property
    def living(self) -> Slots:
        return self.pool.living[: self.counters["living"]]

    def births(self, records: Ints) -> Floats:
        """Kernel rows for cells of the ledger, as they were born."""
        values = stored_values(self.ledger.born[:, records], self._species)
        state = dict(zip(self.kernel.dynamics.inherited, values, strict=True))
        times, generations = self.ledger.birth_time[records], self.ledger.generation[records]
        return self.kernel.newborns(self.ledger.keys[:, records].T, times, generations, state)

    def states(self, slots: Slots | Ints, times: Floats | float) -> Floats:
        """Kernel rows for cells as they are at the given times, replayed if need be."""
        rows, wound = rewound(self.pool, slots, times)
        self.kernel.advance(rows, times, wound)
        return rows

    def memory_need(self, stop: Stop) -> Need:
        """The further memory that it would take to run one more batch, and then to save the run."""
        living, rows = int(self.counters["living"]), int(self.counters["rows"])
        more = spare_slots(self._sizer.aim(living, stop.max_cells))
        slot = [array.itemsize * math.prod(array.shape[1:]) for array in self.pool]
        row = [array.itemsize * math.prod(array.shape[:-1]) for array in self.ledger]
        slots, all_rows = max(self._top, living + more + more // 4), rows + more

        passing, reserved = [_BATCH_BYTES * slots], 0  # these come one after another
        if slots > len(self.pool.cells):
            passing.append(self._top * max(slot))
            reserved += _room(slots, stop.max_cells) * (sum(slot) + max(slot))
        if self._lent or rows + slots - living > len(self.ledger.id):
            passing.append(rows * max(row))
            reserved += _room((1 + self.prunes) * all_rows, 2 * stop.max_cells) * sum(row)
        table = all_rows * (_TABLE_BYTES + (sum(row) + _TABLE_BYTES) * self.prunes)
        listing = _LISTING_BYTES * (living + more) * self.culling.picks_cells
        passing.append(table + listing + min(4 * all_rows * sum(row), _WRITING_BYTES))
        return Need((slots - self._top) * sum(slot) + more * sum(row) + max(passing), reserved)

    def look_ahead(self, stop: Stop, cancelled: Callable[[], bool]) -> float:
        """Compute one batch, and return its horizon."""
        living, culling = int(self.counters["living"]), self.culling
        transfer = (self.counters["transfers"] + 1) * culling.interval / culling.per or math.inf
        self._check_progress()
        aim = self._sizer.aim(living, stop.max_cells)
        horizon = self._sizer.horizon(self.time, aim, living, float(min(stop.until, transfer)))

        work, spare = np.empty(self._top, np.int32), np.empty(spare_slots(aim), np.int32)
        count, found, self._top = survey(self.pool, horizon, work, spare)
        top = self._top + len(spare) - found
        self._reserve_slots(top, stop.max_cells)
        spare[found:], self._top = np.arange(self._top, top, dtype=np.int32), top
        pool, work = self.pool, work[:count]
        if (
            self.counters["blocker"] >= 0
        ):  # the living first, or the unborn may take every spare slot
            work = work[np.argsort(pool.place[work] == 0, kind="stable")]
            self.counters["blocker"] = -1
        effort = self.kernel.advance(
            pool.cells,
            horizon,
            work,
            daughter_slots=DaughterSlots(
                pool.daughters, pool.restart_points, self.time, self.culling.one_line
            ),
            spare=spare,
            quota=4 * aim.steps,
            expected_steps=self._sizer.last_steps,
            cancelled=cancelled,
        )
        self._sizer.learn(effort, living, horizon - self.time)
        return horizon

    def apply(self, horizon: float, stop: Stop, *, singly: bool) -> Iterator[tuple[int, Ints]]:
        """Apply a batch. Each time the scheduler returns, yields why, and the `departures`."""
        unborn = self._top - int(self.counters["living"])  # at most
        self._reserve_rows(unborn, 2 * stop.max_cells)
        queue = make_queue(self.pool, self._top, horizon, unborn)
        departures = np.empty((self._top, 2), np.int64)
        self.counters["queued"] = self.counters["taken"] = 0
        batch = Batch(
            queue, departures, horizon, stop.max_cells, stop.generations, stop.born_before, singly
        )
        reason = scheduler.APPLIED_ONE
        while reason == scheduler.APPLIED_ONE:
            self._take_back_ledger()
            reason = scheduler.apply(
                self._counters, self.pool, self.ledger, self.tally, self.culling, self.stream, batch
            )
            departed = departures[: self.counters["departed"]]
            if not self.prunes:  # a removed cell is nobody's ancestor
                self._note_ends(departed[:, 0], departed[:, 1].copy())
            reached = self.counters["time"]
            if reason == scheduler.BLOCKED:
                reached = self.pool.cells[self.counters["blocker"], DUE]
            elif reason == scheduler.REACHED and stop.until == math.inf and self._is_inert():
                # The horizon depends on the batches, so stop when the last thing happened.
                reason = scheduler.INERT
                reached = max(reached, self.pool.cells[self.living, CLOCK].max())
            elif reason == scheduler.REACHED:
                reached = horizon
            self.time = max(self.time, float(reached))
            yield reason, departed

    def snapshot(self) -> Ledger:
        """The ledger, with living cells ended at the present time. It will never change."""
        self._take_back_ledger()
        for start in range(0, self._top, _CHUNK):  # in the order of memory
            slots = start + np.flatnonzero(self.pool.place[start : start + _CHUNK])
            records = self.pool.record[slots]
            self.ledger.end_time[records] = self.time
            self._note_ends(slots, records)
        rows = self._ancestors() if self.prunes else slice(self.counters["rows"])
        self._lent = not self.prunes
        return Ledger._make(column[..., rows] for column in self.ledger)

    def _check_progress(self) -> None:
        time, generation = self._instant
        if self.time > time:
            self._instant = self.time, int(self.counters["generation"])
        elif self.counters["generation"] > generation + _MOST_GENERATIONS_AT_ONCE:
            raise SimulationError(
                f"At time {time:.9g}, over {_MOST_GENERATIONS_AT_ONCE} generations divided in one "
                "instant: cells are born at their division target. If it is a trait, give it a "
                "min above 0."
            )

    def _is_inert(self) -> bool:
        """Whether no cell will ever do anything, nor be removed."""
        culling, living = self.culling, self.living
        if culling.washout or culling.survival < 1 or len(living) > culling.bottleneck:
            return False
        due = self.pool.cells[:, DUE]
        return not (due[living[0]] < math.inf or (due[living] < math.inf).any())

    def _note_ends(self, slots: Slots | Ints, records: Ints) -> None:
        for start in range(0, len(slots), _CHUNK):
            some = records[start : start + _CHUNK]
            rows = self.states(slots[start : start + _CHUNK], self.ledger.end_time[some])
            note_ends(self.ledger, some, rows, self._species)

    def _take_back_ledger(self) -> None:
        if self._lent:
            for name in END_FIELDS:
                self._move_column(name, slice(self.counters["rows"]), len(self.ledger.id))
            self._lent = False

    def _ancestors(self) -> Ints:
        """The rows of the living cells and their ancestors."""
        ids, parents = (
            self.ledger.id[: self.counters["rows"]],
            self.ledger.parent[: self.counters["rows"]],
        )
        marked = np.zeros(len(ids), np.bool_)
        marked[self.pool.record[self.living]] = True
        mark_ancestors(np.where(parents < 0, -1, np.searchsorted(ids, parents)), marked)
        return np.flatnonzero(marked)

    def _reserve_rows(self, more: int, goal: int) -> None:
        count = int(self.counters["rows"])
        if count + more <= len(self.ledger.id):
            return
        rows: slice | Ints = slice(count)
        size = _room(count + more, goal)
        if self.prunes:
            rows = self._ancestors()
            self.pool.record[self.living] = np.searchsorted(rows, self.pool.record[self.living])
            self.counters["rows"] = len(rows)
            size = max(4 * (len(rows) + more), _FEWEST_PRUNED_ROWS)
        for name in Ledger._fields:
            self._move_column(name, rows, size)
        self._lent = False

    # Arrays move one at a time, so that growing needs little more memory than the result. Room
    # that is never touched costs none.
    def _move_column(self, name: str, rows: slice | Ints, size: int) -> None:
        kept = getattr(self.ledger, name)[..., rows]
        moved = np.zeros((*kept.shape[:-1], size), kept.dtype)
        moved[..., : kept.shape[-1]] = kept
        self.ledger = self.ledger._replace(**{name: moved})

    def _reserve_slots(self, count: int, goal: int) -> None:
        if count <= len(self.pool.cells):
            return
        for name in self.pool._fields:
            kept = getattr(self.pool, name)[: self._top]
            moved = np.zeros((_room(count, goal), *kept.shape[1:]), kept.dtype)
            moved[: self._top] = kept
            self.pool = self.pool._replace(**{name: moved})


def _room(needed: int, goal: int) -> int:
    """A size to grow to. Once the goal is in sight it covers that, to spare the largest copies."""
    return max(2 * needed, goal * 3 // 2 if 8 * needed > goal else 0)
