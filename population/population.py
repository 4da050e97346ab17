"""Many cells that grow, divide and die in exact time order."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, Self

from population.engine import scheduler
from population.engine.callbacks import Callbacks, OnCell, OnDivision, living_cells
from population.engine.checkpoints import DEFAULT_SECONDS, checkpointing
from population.engine.founders import Founders, checked_founders, found
from population.engine.interrupts import deferred_signals
from population.engine.memory import MemoryWatch
from population.engine.snapshots import record, revive
from population.engine.state import EngineState
from population.engine.stopping import Stop
from population.genealogy import REASONS, Genealogy, Setup
from population.genealogy.provenance import CUT_SHORT
from population.regimes import Regime, make_regime
from protocell import InputError, Model, Protocell, ProtocellWarning
from protocell.common import limits
from protocell.common.arguments import whole_number
from protocell.common.display import html_table
from protocell.common.messages import quoted
from protocell.files import PathLike
from protocell.kernel import INVALID, OVER_BUDGET, STATUS, UNBOUNDED, Kernel
from protocell.model.run_options import choose_seed


class Population:
    """Founders and all their descendants.

    Parameters
    ----------
    model : Model
    founders : int or sequence of mapping
        How many, or for each the counts and traits in which it differs from the model.
    seed : int, optional
        By default one is drawn, and kept as `seed`.
    scheme : {"adiabatic", "second-order", "second-order-literal"}
        The default is exact. The others follow the paper's section 4.2.
    regime : Regime or {"free", "line"}
        How the population is kept in bounds, such as ``Moran(capacity=1000)``.
    ancestors_only : bool
        Keep only the living cells and their ancestors, so that long runs fit in memory.
    max_events : int
        Stop if one cell takes this many steps without dividing or dying.
    threads : int, optional
        All available processors by default. Results do not depend on it.
    batch_size : int, optional
        About how many divisions to compute ahead at a time. Results do not depend on it.
    """

    def __init__(
        self,
        model: Model,
        founders: Founders = 1,
        *,
        seed: int | None = None,
        scheme: str = "adiabatic",
        regime: Regime | str = "free",
        ancestors_only: bool = False,
        max_events: int = limits.DEFAULT_EVENTS,
        threads: int | None = None,
        batch_size: int | None = None,
    ) -> None:
        kernel = Kernel(model, scheme, max_events, threads)
        setup = Setup(
            model,
            choose_seed(seed),
            checked_founders(founders, model.dynamics),
            kernel.scheme,
            regime if isinstance(regime, Regime) else make_regime(regime),
            bool(ancestors_only),
            kernel.max_events,
        )
        for doubt in model.dynamics.warnings():
            warnings.warn(doubt, ProtocellWarning, stacklevel=2)
        self._adopt(setup, found(setup, kernel, _checked_batch(batch_size)))

    @classmethod
    def resume(
        cls,
        run: Genealogy | PathLike,
        *,
        max_events: int | None = None,
        threads: int | None = None,
        batch_size: int | None = None,
    ) -> Self:
        """The population of a genealogy, run file or run folder, ready to go on bit for bit.

        `max_events` may be raised above the run's own.
        """
        genealogy = run if isinstance(run, Genealogy) else Genealogy.load(run)
        setup = genealogy.provenance.setup
        if max_events is not None:
            max_events = whole_number("max_events", max_events, setup.max_events, limits.EVENTS)
            setup = dataclasses.replace(setup, max_events=max_events)
        kernel = Kernel(setup.model, setup.scheme, setup.max_events, threads)
        population = cls.__new__(cls)
        population._adopt(setup, revive(genealogy, kernel, _checked_batch(batch_size)))
        population._stop = dict(genealogy.provenance.stop)
        population._stop_reason = genealogy.provenance.stop_reason
        return population

    def _adopt(self, setup: Setup, engine: EngineState) -> None:
        self._setup, self._engine = setup, engine
        self._stop: dict[str, float] = {}
        self._stop_reason = "not_run"
        self._running = self._asked_to_stop = False
        self._genealogy: Genealogy | None = None

    @property
    def model(self) -> Model:
        """The model that every cell follows."""
        return self._setup.model

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn."""
        return self._setup.seed

    @property
    def time(self) -> float:
        """The time that has been reached."""
        return self._engine.time

    @property
    def generation(self) -> int:
        """The highest generation born so far. Founders are 0."""
        return int(self._engine.counters["generation"])

    @property
    def stop_reason(self) -> str:
        """Why the last `run` ended.

        One of "until", "generations", "max_cells", "extinction", "inert" (nothing can happen
        again), "cell_cap", "no_growth", "memory", "max_events", "interrupted" and "error"; or
        "not_run" or "running".
        """
        return self._stop_reason

    @property
    def _born(self) -> int:
        return int(self._engine.counters["born"])

    def __len__(self) -> int:
        """The number of living cells."""
        return int(self._engine.counters["living"])

    @property
    def cells(self) -> list[Protocell]:
        """The living cells, in order of id. They are copies: growing one changes nothing here."""
        return living_cells(self._engine, self._setup)

    @property
    def genealogy(self) -> Genealogy:
        """The family trees up to the present time. A later `run` makes a new one."""
        if self._genealogy is None:
            self._genealogy = record(self._engine, self._setup, self._stop, self._stop_reason)
        return self._genealogy

    def run(
        self,
        *,
        until: float | None = None,
        generations: int | None = None,
        max_cells: int | None = None,
        on_division: OnDivision | None = None,
        on_death: OnCell | None = None,
        on_removal: OnCell | None = None,
        on_progress: Callable[[Self], object] | None = None,
        checkpoint: PathLike | None = None,
        checkpoint_every: float = DEFAULT_SECONDS,
        overwrite: bool = False,
    ) -> Self:
        """Go on until the first of the conditions is met, or no cell is left.

        With no condition, it heads for those that were last given, also after `resume`.
        It stops early, with a warning, if memory is about to run out.
        Ctrl-C, or an exception in a callback, leaves a population that can be saved and run on.

        Parameters
        ----------
        until : float, optional
            A time, counted from the founders' birth. Events at that very time are applied.
        generations : int, optional
            Stop at the division that first gives this generation.
        max_cells : int, optional
            Stop at the division that brings the living cells to this number. Without it, a cap of
            a million (or four times the founders) guards memory in an unbounded regime, and warns.
        on_division : callable, optional
            Called as ``on_division(mother, daughters)``, in time order, just after each event.
        on_death, on_removal : callable, optional
            Called with each cell that is diluted or dies; with each that the regime removes.
        on_progress : callable, optional
            Called with the population after each batch of events.
        checkpoint : path, optional
            A run file to save to while running, and when the run ends, unless by a MemoryError or
            a third Ctrl-C. `Population.resume` goes on from it. No other job can write to it
            meanwhile.
        checkpoint_every : float
            Seconds between those saves.
        overwrite : bool
            Let the checkpoint replace another run, or a later stage of this one.

        Returns
        -------
        Population
            The same population; `stop_reason` says why it stopped.

        Raises
        ------
        SimulationError
            If a propensity or an event gives a value that is not valid.
        """
        if self._running:
            raise InputError("run() was called from a callback. Call stop() there, and run again.")
        given: dict[str, Any] = {"until": until, "generations": generations, "max_cells": max_cells}
        if all(value is None for value in given.values()):
            given |= self._stop
        stop = Stop.checked(self._setup, self.time, **given, born=self._born)
        callbacks = Callbacks(on_division, on_death, on_removal)
        for callback in (*callbacks, on_progress):
            if callback is not None and not callable(callback):
                raise InputError(f"Got {quoted(callback)} as a callback. Give a function.")

        saving = checkpointing(
            checkpoint, checkpoint_every, lambda: self.genealogy, overwrite=overwrite
        )
        self._asked_to_stop, shortage = False, None
        with deferred_signals(self.stop), saving as saver, MemoryWatch() as memory:
            self._stop, self._stop_reason, self._genealogy = stop.given, "running", None
            self._running = True
            reason = stop.met(len(self), self.generation, self._born)
            try:
                while reason is None:
                    shortage = memory.shortage(self._engine.memory_need(stop))
                    reason = "memory" if shortage else self._run_batch(stop, callbacks)
                    if reason is None and on_progress:
                        on_progress(self)
                    if reason is None and saver:
                        saver.save_if_due()
            except (KeyboardInterrupt, MemoryError):
                saver = None  # these can strike in mid-batch, when the state is not fit to save
                raise
            finally:
                self._running, self._stop_reason, self._genealogy = False, reason or "error", None
                if saver:
                    saver.save_at_end()
        if reason in CUT_SHORT:
            self._warn(REASONS[reason] + (f" ({shortage})" if shortage else ""))
        return self

    def _warn(self, reason: str) -> None:
        warnings.warn(
            f"The run stopped at time {self.time:.6g} with {len(self):,} living, because {reason}.",
            ProtocellWarning,
            stacklevel=3,
        )

    def stop(self) -> None:
        """Make `run` return soon: from a callback, after the present event. Safe in any thread."""
        self._asked_to_stop = True

    def _run_batch(self, stop: Stop, callbacks: Callbacks) -> str | None:
        """Compute and apply one batch; return the reason to stop, if there is one."""
        engine = self._engine
        if self._asked_to_stop:
            return "interrupted"
        self._genealogy = None
        horizon = engine.look_ahead(stop, lambda: self._asked_to_stop)
        for result, departed in engine.apply(horizon, stop, singly=any(callbacks)):
            self._genealogy = None
            if any(callbacks) and len(departed):
                callbacks.announce(engine, self._setup, departed)
            if result == scheduler.STOPPED:
                return stop.met(len(self), self.generation, self._born)
            if result == scheduler.REACHED and horizon == stop.until:
                return "until"
            if result == scheduler.INERT:
                return "inert"
            if result == scheduler.BLOCKED:
                return self._examine(int(engine.counters["blocker"]))
            if self._asked_to_stop:
                return "interrupted"
        return None

    def _examine(self, slot: int) -> str | None:
        """Look at the cell that holds the scheduler up. Mostly it only needs more computing."""
        engine = self._engine
        row = engine.pool.cells[slot]
        if row[STATUS] in (INVALID, UNBOUNDED):
            raise engine.kernel.fault(row, f"cell {engine.ledger.id[engine.pool.record[slot]]}")
        return "max_events" if row[STATUS] == OVER_BUDGET else None

    def __reduce__(self) -> tuple[Any, ...]:
        return self.resume, (self.genealogy,)

    def __repr__(self) -> str:
        return (
            f"<Population: {len(self):,} living at time {self.time:.6g}, generation "
            f"{self.generation}, regime {self._setup.regime.name}, seed {self.seed}, "
            f"stop reason {self.stop_reason}>"
        )

    def _repr_html_(self) -> str:
        rows = {
            "Living cells": f"{len(self):,}",
            "Time": f"{self.time:.6g}",
            "Generation": f"{self.generation:,}",
            "Regime": self._setup.regime,
            "Scheme": self._setup.scheme,
            "Seed": self.seed,
            "Stop reason": f"{self.stop_reason}: {REASONS[self.stop_reason]}",
        }
        return html_table("Population", rows)


def _checked_batch(batch_size: int | None) -> int | None:
    return None if batch_size is None else whole_number("batch_size", batch_size, 1, 2**24)
