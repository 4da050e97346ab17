"""`Kernel`, through which all simulation calls the compiled code."""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from protocell.common import limits
from protocell.common.arrays import Floats, Slots
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DIVIDING,
    DRAWS,
    FAULT,
    KEY,
    LANES,
    OVER_BUDGET,
    RUNNING,
    STATUS,
)
from protocell.compiler.methods import checked_method
from protocell.errors import SimulationError
from protocell.kernel.division import assign_at_births, divide_one, start_lives
from protocell.kernel.faults import endless_division, explain_fault
from protocell.kernel.interruptions import Stepper, interrupt_rows
from protocell.kernel.lanes import DaughterSlots, Queue, Step, advance_queue, trace
from protocell.kernel.programs import compiled_outside, compiled_step, tables_for
from protocell.model.changes import checked_changes, with_same_volume
from protocell.model.dynamics import Role
from protocell.model.model import Model, check_model
from protocell.model.run_options import DEFAULT_TOLERANCE, checked_option
from protocell.model.scope import ARRIVAL, REFRESH, TIME
from protocell.model.triggers import NEW_AGE, NEW_TIME

_LATEST = sys.float_info.max  # a step due at infinity is never taken
_NO_ROWS = np.empty(0, np.int32)
NO_DAUGHTER_SLOTS = DaughterSlots(np.empty((0, 2), np.int32), np.empty((0, 0)), -math.inf, False)
_FIRST_STEPS_PER_CALL = 1 << 16  # for `advance_queue`, before its speed is known
_SECONDS_PER_CALL = 0.1  # Python handles signals such as Ctrl-C only between calls
# Less work than this does not repay handing it to another thread.
_ROWS_PER_THREAD, _STEPS_PER_THREAD = LANES // 2, 50_000
# Cores differ in speed, so large work is cut finer, and a thread that is done takes another share.
_SHARES_PER_THREAD, _ROWS_PER_SHARE = 8, 4096
_BLOCK = 256  # neighbouring rows that go to one share
_STEPS_PER_ROW = 400  # a guess, where the caller has none
_SCRATCH_PER_STEP = 64  # doubles of a lane's working memory that are filled in the time of a step

_MOST_INSTANT_DIVISIONS = 200  # halving brings any count below any target in fewer


class Work(NamedTuple):
    """What a call to `Kernel.advance` did."""

    steps: int
    divisions: int


def thread_count(threads: int | None) -> int:
    """The number asked for, or else the processors that this process may use."""
    if threads is not None:
        return int(checked_option("threads", threads))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _split_rows(rows: Slots, shares: int) -> list[Slots]:
    """Split rows into equal shares.

    Neighbouring rows hold cells of similar age, so blocks of rows go to each share in turn.
    """
    if shares == 1:
        return [rows]
    in_blocks, rest = np.split(rows, [len(rows) - len(rows) % (shares * _BLOCK)])
    blocks = in_blocks.reshape(-1, shares, _BLOCK).swapaxes(0, 1)
    parts = zip(blocks, np.array_split(rest, shares), strict=True)
    return [np.concatenate((whole.ravel(), remainder)) for whole, remainder in parts]


class Kernel:
    """A model compiled under a scheme. Making another for the same model compiles nothing.

    It works on rows of doubles, one for each cell, which `compiler/layout.py` describes.

    Parameters
    ----------
    model : Model
        The model to compile.
    scheme : str
        How the time to the next reaction is drawn.
    max_events : int
        The most steps that one life may take.
    threads : int or None
        The most threads to use; None for all available processors.
    role : Role
        What a row stands for.
    keep_exhausted : bool
        Whether to keep a cell in which nothing can happen, whatever the model says.
    sampler, tolerance
        As `checked_method` takes them. A pickle that names no sampler has the direct one.

    Attributes
    ----------
    step : Step
        The compiled step, for compiled code that calls `advance_queue` itself.
    visit : int
        About how many steps take as long as turning from one cell to another.
    """

    def __init__(
        self,
        model: Model,
        scheme: str,
        max_events: int = limits.EVENTS,
        threads: int | None = 1,
        role: Role = Role.ALONE,
        keep_exhausted: bool = False,
        sampler: str | None = "direct",
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        check_model(model)
        self.model, self.dynamics = model, model.dynamics_as(role, keep_exhausted=keep_exhausted)
        self._variant = role, keep_exhausted
        self.method = checked_method(model.dynamics, scheme, sampler, tolerance)
        self.max_events: int = checked_option("max_events", max_events)
        self.threads = thread_count(threads)
        self.layout = tables_for(self.dynamics, self.method).layout
        step, self._faults = compiled_step(self.dynamics, self.method, False)
        self.step = step._replace(budget=2 * self.max_events)
        self._is_single, self.leaps = self.layout.stride == 1, self.method.scheme == "leap"
        # A step of a leap goes through the whole table, as only a visit does in rejection sampling.
        self.visit = 1 + step.scratch // _SCRATCH_PER_STEP * (self._is_single and not self.leaps)
        self._step_cost = 10 * self._is_single + step.scratch * self.leaps or 1
        self._steps_per_call = max(_FIRST_STEPS_PER_CALL // self._step_cost, 1)
        self._workers: tuple[int, ThreadPoolExecutor] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        scheme, *others = self.method
        return Kernel, (self.model, scheme, self.max_events, self.threads, *self._variant, *others)

    @cached_property
    def alone(self) -> Kernel:
        """The kernel for a cell that leaves its population, and has the vessel to itself."""
        if not self.dynamics.given:
            return self
        scheme, sampler, tolerance = self.method
        return Kernel(self.model, scheme, self.max_events, sampler=sampler, tolerance=tolerance)

    @property
    def watched(self) -> int:
        """How many of the inherited fields, from the first, a trajectory shows."""
        dynamics = self.dynamics
        return sum(
            map(len, (dynamics.species, dynamics.traits, dynamics.switched, dynamics.shared))
        )

    @cached_property
    def _bracketed(self) -> Step:
        step, _ = compiled_step(self.dynamics, self.method, bool(self.dynamics.given))
        return step._replace(budget=self.step.budget)

    def stepper(self, draws: int | None = None) -> Stepper:
        """Return what compiled code needs to work on one cell, which may make `draws` draws."""
        dynamics, outside = self.dynamics, compiled_outside(self.dynamics, self.method)
        steps = [self.step, self._bracketed]
        step, bracketed = steps if draws is None else (s._replace(budget=draws) for s in steps)
        names = (*(dynamics.shared or [""])[:1], *(dynamics.given or [""])[:1], REFRESH, ARRIVAL)
        seen, given, refresh, arrival = (self.layout.fields.get(name, 0) for name in names)
        return Stepper(
            step,
            bracketed,
            outside.address,
            outside.data,
            self._lane_buffer(),
            len(dynamics.given),
            seen,
            given,
            refresh,
            arrival,
            self.layout.kept[-1] if self.leaps else 0,
        )

    def draws_made(self, row: Floats) -> int | None:
        """The draws after which `trace` reaches this row; None under leaping."""
        return None if self.leaps else int(row.view(np.int64)[DRAWS])

    def rows_in(self, doubles: int) -> int:
        """How many rows take so many doubles; at least 1."""
        return max(doubles // self.layout.width, 1)

    def empty_history(self) -> Floats:
        return np.empty((min(4096, self.rows_in(1 << 20)), self.layout.width))

    def padded_row(self) -> Floats:
        """A row with room after it for the job RATES."""
        return np.zeros(self.layout.lane_size + self.step.scratch)

    def change(self, rows: Floats, time: float, values: object) -> dict[str, Floats]:
        """Give new values to rows that have reached a time. Return all that was set.

        If the values are not valid, it raises InputError and leaves the rows as they were.
        """
        state = self.layout.state(rows) | {TIME: time}
        changes = checked_changes(self.dynamics, values, len(rows))
        changes = with_same_volume(self.dynamics, state, changes)
        if changes:
            interrupt_rows(self.stepper(), rows, time)
        for name, value in changes.items():
            rows[:, self.layout.fields[name]] = value
        return changes

    def assigned_at_birth(
        self, rows: Floats, who: Callable[[int], str], *, is_founder: bool
    ) -> Floats:
        """Make the model's assignments in newborns' rows, and return those."""
        if self.step.birth_address:
            assign_at_births(rows, self.step.birth_address, self.step.data, int(is_founder))
            for index in np.flatnonzero(rows[:, self.layout.fields[FAULT]])[:1]:
                raise self.fault(rows[index], who(index))
        return rows

    def newborns(
        self, keys: Floats, times: Floats | float, generations: Any, state: Mapping[str, Any]
    ) -> Floats:
        """Rows for cells at birth, from their keys, birth times, generations and inheritance."""
        rows = np.zeros((len(keys), self.layout.width))
        rows[:, KEY : KEY + 2], rows[:, BORN] = keys, times
        for name in self.dynamics.inherited:
            rows[:, self.layout.fields[name]] = state[name]
        start_lives(rows, self.step.rules)
        if ARRIVAL in self.layout.fields:
            rows[:, self.layout.fields[ARRIVAL]] = np.where(generations, NEW_AGE, NEW_TIME)
        return rows

    def daughters(self, mother: Floats) -> Floats:
        """The two rows that a mother divides into."""
        rows = np.zeros((2, self.layout.width))
        divide_one(mother, rows, self.step.rules)
        return self.assigned_at_birth(rows, "daughter {}".format, is_founder=False)

    def check_division_ends(self, newborn: Floats, who: str) -> None:
        """Raise SimulationError if a newborn heads a line that divides for ever at its birth."""
        rows = newborn[None].copy()
        for _ in range(_MOST_INSTANT_DIVISIONS):
            self.advance(rows, float(newborn[BORN]))
            ready = rows[rows[:, STATUS] == DIVIDING]
            if not len(ready):
                return
            rows = self.daughters(ready[0])
        raise endless_division(self.dynamics, self.layout, newborn, who)

    def advance(
        self,
        cells: Floats,
        horizons: Floats | float,
        rows: Slots | None = None,
        *,
        daughter_slots: DaughterSlots = NO_DAUGHTER_SLOTS,
        spare: Slots = _NO_ROWS,
        quota: float = math.inf,
        expected_steps: int | None = None,
        cancelled: Callable[[], bool] = bool,
        bounds: Floats | None = None,
        is_bracketed: bool = False,
    ) -> Work:
        """Take, in place, every step that is due by the horizon.

        Parameters
        ----------
        cells : array
            The rows of the cells.
        horizons : float or array
            The time to advance to: one for all, or one for each of `cells`.
        rows : array, optional
            The indices of the cells to advance; all by default.
        daughter_slots : DaughterSlots
            Where to record divisions and restart points.
        spare : array
            The indices of free rows. While they last, cells divide into them, and the daughters
            are advanced too.
        quota : float
            Return early after about this many steps, summed over the lanes.
        expected_steps : int, optional
            An estimate of the work, which decides how many threads are used.
        cancelled : callable
            Return early once this returns true.
        bounds : array, optional
            Those on the shared counts; see `Layout.bound`.
        is_bracketed : bool
            Whether to take the bracketed step.
        """
        rows = np.arange(len(cells), dtype=np.int32) if rows is None else rows
        expected_steps = _STEPS_PER_ROW * len(rows) if expected_steps is None else expected_steps
        worthwhile = min(
            len(rows) // (1 if self._is_single else _ROWS_PER_THREAD),
            max(expected_steps, self.visit * len(rows)) * self._step_cost // _STEPS_PER_THREAD,
        )
        shares = max(1, min(self.threads, worthwhile))
        if shares > 1:
            shares *= max(1, min(_SHARES_PER_THREAD, len(rows) // (shares * _ROWS_PER_SHARE)))
        shares = min(shares, len(spare) // 2 or shares)  # each must have room for a division
        parts = zip(_split_rows(rows, shares), _split_rows(spare, shares), strict=True)
        queues = [self.queue(own, horizons, free, bounds) for own, free in parts]

        step = self._bracketed if is_bracketed else self.step
        work = partial(self._work, step, cells, daughter_slots, quota / shares)
        steps = (
            self._on_threads(work, queues, cancelled) if shares > 1 else work(queues[0], cancelled)
        )
        return Work(steps, (sum(int(queue.cursor[1]) for queue in queues) - len(rows)) // 2)

    def queue(
        self,
        rows: Slots,
        horizons: Floats | float,
        spare: Slots = _NO_ROWS,
        bounds: Floats | None = None,
    ) -> Queue:
        """One thread's work for `advance_queue`. The arguments are those of `advance`."""
        queued, cursor = np.concatenate((rows, spare)), np.array([0, len(rows)])
        ends = np.minimum(np.atleast_1d(horizons), _LATEST)
        row_in_lane, ended_lanes = np.empty((2, LANES), np.int64)
        return Queue(queued, cursor, ends, self._lane_buffer(bounds), row_in_lane, ended_lanes)

    def trace(
        self,
        row: Floats,
        horizon: float,
        *,
        draws: int | None = None,
        lines: int | None = None,
        watched: int | None = None,
    ) -> Floats:
        """Advance one row in place, and return its changing state after each reaction or event.

        It stops early once its stream has made `draws` draws, or after `lines` changes.
        """
        step = self.step if draws is None else self.step._replace(budget=draws)
        lanes, watched = self._lane_buffer(), watched or self.watched
        chunks = []
        while True:
            history = np.empty((lines, self.layout.width)) if lines else self.empty_history()
            filled = trace(step, row, min(horizon, _LATEST), lanes, history, watched)
            chunks.append(history[:filled] if filled == len(history) else history[:filled].copy())
            if row[STATUS] != RUNNING or filled == lines:
                return np.concatenate(chunks)

    def fault(self, row: Floats, who: str) -> SimulationError:
        """Return the error for a row that is OVER_BUDGET, INVALID or UNBOUNDED; `who` names it."""
        if row[STATUS] != OVER_BUDGET:
            return explain_fault(self.dynamics, self.layout, row, who, self._faults)
        return SimulationError(
            f"By time {row[CLOCK]:.9g}, {who} had used its budget of {self.max_events:,} events "
            "without dividing or dying. Check the model, stop earlier, or raise max_events."
            + self.search_advice
        )

    def encounter_fault(self, row: Floats, who: str) -> SimulationError:
        """Return the error for the first row of a meeting whose chance or assignment is invalid."""
        faults = compiled_outside(self.dynamics, self.method).faults
        return explain_fault(self.dynamics, self.layout, row, who, faults)

    @property
    def search_advice(self) -> str:
        """A sentence to add when a cell uses up its budget; empty if no condition is searched."""
        return (
            " Steps of the search for a condition count too, and never end if time cancels out of "
            "it, as in time - age > 1. Write such a condition so that nothing cancels."
        ) * bool(self.dynamics.searched_conditions)

    def _lane_buffer(self, bounds: Floats | None = None) -> Floats:
        """A lane buffer that starts on a cache line, so that no SIMD load straddles two."""
        layout, stride = self.layout, self.layout.stride
        size = layout.lane_size + self.step.scratch * (1 if self._is_single else LANES)
        buffer = np.zeros(size + 8)
        skip = -buffer.__array_interface__["data"][0] % 64 // 8
        lanes = buffer[skip : skip + size]
        if self.dynamics.given:
            fields = lanes[layout.bound(0) * stride : layout.lane_width * stride]
            fields.reshape(-1, stride)[:] = math.inf if bounds is None else bounds[:, None]
        return lanes

    def _work(
        self,
        step: Step,
        cells: Floats,
        daughter_slots: DaughterSlots,
        quota: float,
        queue: Queue,
        cancelled: Callable[[], bool],
    ) -> int:
        """Advance one queue, in calls short enough for Ctrl-C to act. Return the steps taken."""
        done = 0
        while queue.cursor[0] < queue.cursor[1] and done < quota and not cancelled():
            started, allowed = time.perf_counter(), self._steps_per_call
            steps = advance_queue(
                step, cells, daughter_slots, queue, int(min(allowed, quota - done)) + 1
            )
            done += steps
            if steps >= allowed:
                # A lone cell's steps cost ten times those of full lanes, so leave that margin.
                quick = time.perf_counter() - started < _SECONDS_PER_CALL / 10
                self._steps_per_call = (
                    2 * allowed if quick else max(allowed // 2, 1024 // self._step_cost, 1)
                )
        return done

    def _on_threads(
        self, work: Callable[..., int], queues: list[Queue], cancelled: Callable[[], bool]
    ) -> int:
        """Call `work` on each queue, as threads come free. Return the steps taken in all."""
        if self._workers is None or self._workers[0] != os.getpid():  # threads do not survive fork
            self._workers = os.getpid(), ThreadPoolExecutor(self.threads - 1, "protocell")
        abandoned = threading.Event()
        waiting = deque(queues)

        def given_up() -> bool:
            return abandoned.is_set() or cancelled()

        def take_queues() -> int:
            done = 0
            while True:
                try:
                    queue = waiting.popleft()
                except IndexError:
                    return done
                done += work(queue, given_up)

        others = [self._workers[1].submit(take_queues) for _ in queues[1 : self.threads]]
        try:
            return take_queues() + sum(other.result() for other in others)
        finally:
            abandoned.set()
            wait(others)
