"""Many cells that grow, divide and die in exact time order."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable
from contextlib import closing
from typing import Any, Self

from population.engine import scheduler
from population.engine.callbacks import Callbacks, OnCell, OnDivision
from population.engine.checkpoints import DEFAULT_SECONDS, checkpointing
from population.engine.founders import Founders, start_engine
from population.engine.interrupts import deferred_signals
from population.engine.memory import MemoryWatch
from population.engine.passages import pass_cells
from population.engine.setups import checked_setup
from population.engine.snapshots import restore_engine, take_snapshot
from population.engine.state import EngineState
from population.engine.stopping import Stop
from population.genealogy import REASONS, Genealogy, Setup
from population.genealogy.provenance import CUT_SHORT
from population.living import LivingCells
from population.regimes import Regime
from protocell import InputError, Model, ProtocellWarning
from protocell.common import limits
from protocell.common.arguments import whole_number
from protocell.common.display import html_table
from protocell.common.messages import quoted
from protocell.common.progress import notebook_progress, show_nothing
from protocell.files import PathLike
from protocell.kernel import INVALID, OVER_BUDGET, STATUS, UNBOUNDED
from protocell.model.run_options import DEFAULT_TOLERANCE


class Population(LivingCells):
    """A set of founders and all their descendants, simulated on one clock.

    A new population is at time 0. Call `run` to advance it, and read the result from `genealogy`.
    ``len(population)`` is the number of living cells.

    Parameters
    ----------
    model : Model
        The model that every cell follows.
    founders : int or sequence of mapping or Protocell
        The number of cells to start with. Or one mapping for each founder, with the counts and
        traits in which it differs from the model, such as ``[{"X": 10}, {"X": 20}]``. Or cells of
        the same model, such as another population's `cells`: each founder then has the contents
        and the volume of one, the age 0 and a new random stream, and ``[birth]`` is not applied.
    seed : int, optional
        The seed of all random numbers. By default one is drawn, and kept as `seed`.
    scheme : {"adiabatic", "leap", "second-order", "second-order-literal"}
        How the time to a cell's next reaction is drawn. The default is exact. "leap" is
        approximate, and quick at large counts. The others follow the paper's section 4.2.
    sampler : {"direct", "rejection"}, optional
        How the adiabatic scheme picks a reaction. Both are exact. By default, large networks use
        rejection sampling.
    regime : Regime or {"free", "line"}
        How cells are removed to keep the population in bounds, such as ``Moran(capacity=1000)``.
        By default none is.
    tolerance : float
        If cells share a medium, the share by which a count in it may move before they see its new
        value. Under leaping, also the share by which a cell's count may move in one leap. It lies
        between 0, which is exact, and 0.2.
    ancestors_only : bool
        Keep only the living cells, any that `remove` takes as "sampled", and their ancestors, so
        that long runs fit in memory.
    max_events : int
        Stop the run if one cell takes this many steps without dividing or dying.
    threads : int, optional
        The most threads to use; by default, one for each available processor. Results do not
        depend on it.
    batch_size : int, optional
        About how many divisions to compute ahead at a time. By default it adapts to the run.
        Results do not depend on it.

    Examples
    --------
    >>> from population import Population
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> population = Population(model, seed=1).run(max_cells=100)
    >>> len(population), population.stop_reason
    (100, 'max_cells')
    >>> len(population.genealogy)  # the living cells and their ancestors
    199
    """

    def __init__(
        self,
        model: Model,
        founders: Founders = 1,
        *,
        seed: int | None = None,
        scheme: str = "adiabatic",
        sampler: str | None = None,
        regime: Regime | str = "free",
        tolerance: float = DEFAULT_TOLERANCE,
        ancestors_only: bool = False,
        max_events: int = limits.DEFAULT_EVENTS,
        threads: int | None = None,
        batch_size: int | None = None,
    ) -> None:
        setup = checked_setup(
            model, founders, seed, scheme, sampler, regime, tolerance, ancestors_only, max_events
        )
        for warning in model.dynamics.warnings():
            warnings.warn(warning, ProtocellWarning, stacklevel=2)
        self._adopt(start_engine(setup, setup.kernel(threads), batch_size))

    @classmethod
    def resume(
        cls,
        run: Genealogy | PathLike,
        *,
        max_events: int | None = None,
        threads: int | None = None,
        batch_size: int | None = None,
    ) -> Self:
        """Restore a population from a genealogy or a saved run.

        Running it on gives the same result, bit for bit, as if it had never stopped.

        Parameters
        ----------
        run : Genealogy or path
            A genealogy, a run file or a run folder. A selection cannot be resumed.
        max_events : int, optional
            A new limit on the steps of one life, no lower than the run's own.
        threads : int, optional
            The most threads to use; by default, one for each available processor. Results do not
            depend on it.
        batch_size : int, optional
            About how many divisions to compute ahead at a time. By default it adapts to the run.
            Results do not depend on it.

        Returns
        -------
        Population
            The population at the time of the snapshot.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> Population(model, seed=1).run(max_cells=10).genealogy.save("run.parquet")
        >>> resumed = Population.resume("run.parquet").run(max_cells=20)
        >>> resumed.time == Population(model, seed=1).run(max_cells=20).time
        True
        """
        genealogy = run if isinstance(run, Genealogy) else Genealogy.load(run)
        setup = genealogy.provenance.setup
        if max_events is not None:
            max_events = whole_number("max_events", max_events, setup.max_events, limits.EVENTS)
            setup = dataclasses.replace(setup, max_events=max_events).with_actions(setup.actions)
        population = cls.__new__(cls)
        population._adopt(restore_engine(genealogy, setup, setup.kernel(threads), batch_size))
        population._stop = dict(genealogy.provenance.stop)
        population._stop_reason = genealogy.provenance.stop_reason
        return population

    def _adopt(self, engine: EngineState) -> None:
        self._engine = engine
        self._stop: dict[str, float] = {}
        self._stop_reason = "not_run"
        self._running = self._asked_to_stop = False
        self._genealogy: Genealogy | None = None

    @property
    def _setup(self) -> Setup:
        return self._engine.setup

    @property
    def model(self) -> Model:
        """The model that every cell follows."""
        return self._setup.model

    @property
    def seed(self) -> int:
        """The seed that was given, or the one that was drawn if none was."""
        return self._setup.seed

    @property
    def time(self) -> float:
        """The time that the simulation has reached, counted from the founders' birth."""
        return self._engine.time

    @property
    def generation(self) -> int:
        """The highest generation born so far. Founders are 0."""
        return int(self._engine.counters["generation"])

    @property
    def stop_reason(self) -> str:
        """Why the last `run` ended.

        One of "until", "generations", "max_cells", "extinction", "inert" (nothing can happen
        again), "cell_cap", "no_growth", "no_division", "memory", "max_events", "interrupted" and
        "error"; or "not_run" or "running".
        """
        return self._stop_reason

    @property
    def _born(self) -> int:
        return int(self._engine.counters["born"])

    @property
    def genealogy(self) -> Genealogy:
        """The family trees up to the present time. A later `run` leaves this object as it is."""
        if self._genealogy is None:
            self._genealogy = take_snapshot(self._engine, self._stop, self._stop_reason)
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
        """Simulate until the first of the stop conditions is met, or no cell is left.

        The conditions are `until`, `generations` and `max_cells`. If none is given, those of the
        last call apply, also after `resume`. The run stops early, with a warning, if memory is
        about to run out. After Ctrl-C, or an exception in a callback, the population can still be
        saved and run on.

        Parameters
        ----------
        until : float, optional
            Stop at this time, counted from the founders' birth. Events at exactly this time are
            applied.
        generations : int, optional
            Stop at the division that first gives a cell of this generation.
        max_cells : int, optional
            Stop at the division that brings the number of living cells to this. Without it, a run
            whose regime does not bound that number stops with a warning at a million cells, or at
            four times the founders if that is more.
        on_division : callable, optional
            Called as ``on_division(mother, daughters)`` just after each division, in time order.
            The cells are `Protocell` objects.
        on_death : callable, optional
            Called with each cell that dies or is diluted.
        on_removal : callable, optional
            Called with each cell that the regime removes.
        on_progress : callable, optional
            Called with the population after each batch of events. Without it, a long run in a
            notebook shows a progress bar.
        checkpoint : path, optional
            A run file, from which `Population.resume` can go on. It is saved at intervals and when
            the run ends, unless a MemoryError or a third Ctrl-C ends it. No other job can write to
            it during the run.
        checkpoint_every : float
            The seconds between checkpoints.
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

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> def report(mother, daughters):
        ...     print(mother.id, "->", [daughter.id for daughter in daughters])
        >>> Population(model, seed=1).run(generations=2, on_division=report).stop_reason
        0 -> [1, 2]
        2 -> [3, 4]
        'generations'
        """
        if self._running:
            raise InputError("run() was called from a callback. Call stop() there, and run again.")
        given: dict[str, Any] = {"until": until, "generations": generations, "max_cells": max_cells}
        if all(value is None for value in given.values()):
            given |= self._stop
        living = len(self) if self._setup.actions.added else 0
        stop = Stop.checked(self._setup, self.time, **given, born=self._born, living=living)
        callbacks = Callbacks(on_division, on_death, on_removal)
        for callback in (*callbacks, on_progress):
            if callback is not None and not callable(callback):
                raise InputError(f"Got {quoted(callback)} as a callback. Give a function.")

        saving = checkpointing(
            checkpoint,
            checkpoint_every,
            lambda: self.genealogy,
            self._engine.digests,
            overwrite=overwrite,
        )
        self._asked_to_stop, shortage = False, None
        progress = notebook_progress("Growing", wanted=on_progress is None)
        with (
            progress as show,
            deferred_signals(self.stop),
            saving as saver,
            MemoryWatch() as memory,
        ):
            self._stop, self._stop_reason, self._genealogy = stop.given, "running", None
            self._running, self._engine.counters["idle"] = True, 0
            reason = stop.met(len(self), self.generation, self._born)
            try:
                while reason is None:
                    shortage = memory.shortage(self._engine.memory_need(stop))
                    ended = "memory" if shortage else self._run_batch(stop, callbacks)
                    self._engine.check_division_ends()
                    reason = ended
                    if show is not show_nothing:
                        show(*self._progress())
                    if reason is None and on_progress:
                        on_progress(self)
                    if reason is None and not len(self):  # a callback has removed the last cell
                        reason = "extinction"
                    if reason is None and saver:
                        saver.save_if_due()
            except (KeyboardInterrupt, MemoryError):
                saver = None  # these can come in mid-batch, when the state is inconsistent
                raise
            finally:
                self._running, self._stop_reason, self._genealogy = False, reason or "error", None
                if saver:
                    saver.save_at_end()
        if reason in CUT_SHORT:
            advice = self._engine.kernel.search_advice if reason == "max_events" else ""
            self._warn(f"{REASONS[reason]}{f' ({shortage})' if shortage else ''}.{advice}")
        return self

    def _progress(self) -> tuple[float | None, str]:
        """The share of the way to the nearest stop, if there is one, and the state in words."""
        time, generation, living = self.time, self.generation, len(self)
        reached = {"until": time, "generations": generation, "max_cells": living}
        share = max((reached[key] / goal for key, goal in self._stop.items() if goal), default=None)
        return share, f"{living:,} alive, generation {generation:,}, time {time:.4g}"

    def _warn(self, reason: str) -> None:
        """Warn that the run was cut short. A sweep overrides this, to warn once for all runs."""
        warnings.warn(
            f"The run stopped at time {self.time:.6g} with {len(self):,} living, because {reason}",
            ProtocellWarning,
            stacklevel=3,
        )

    def stop(self) -> None:
        """Ask `run` to return, with the stop reason "interrupted".

        From a callback, the run stops after the current event. It is safe to call from any thread.
        """
        self._asked_to_stop = True

    def _run_batch(self, stop: Stop, callbacks: Callbacks) -> str | None:
        """Compute and apply one batch; return the reason to stop, if there is one."""
        engine = self._engine
        if self._asked_to_stop:
            return "interrupted"
        self._genealogy = None
        horizon = engine.compute_batch(stop, lambda: self._asked_to_stop)
        is_watched = any(callbacks)
        with closing(engine.apply_batch(horizon, stop, one_by_one=is_watched)) as results:
            for result, ended in results:
                self._genealogy = None
                if is_watched and len(ended):
                    callbacks.call(engine, ended)
                if result != scheduler.APPLIED_ONE:
                    break
                if self._asked_to_stop or not len(self):
                    return "interrupted" if len(self) else "extinction"
        if result == scheduler.REACHED and horizon == stop.until:
            return "until"
        return self._respond(result, stop, callbacks.removal)

    def _respond(self, result: int, stop: Stop, on_removal: OnCell | None) -> str | None:
        """Do what the scheduler has returned for; return the reason to stop, if there is one."""
        engine = self._engine
        if result == scheduler.RENEWAL:
            engine.renew_medium()
        elif result == scheduler.PASSAGE:
            removed = pass_cells(engine, is_watched=on_removal is not None)
            if on_removal:
                for cell in removed:
                    on_removal(cell)
        elif result == scheduler.STOPPED:
            return stop.met(len(self), self.generation, self._born)
        elif result in (scheduler.BLOCKED, scheduler.FAULTY_MEETING, scheduler.VESSEL_FAULT):
            return self._check_fault(result)
        return {scheduler.INERT: "inert", scheduler.IDLE: "no_division"}.get(result)

    def _check_fault(self, result: int) -> str | None:
        """Raise or return the fault that stopped a batch; None if it merely needs computing."""
        engine, surroundings = self._engine, self._engine.surroundings
        if surroundings.vessel and result == scheduler.VESSEL_FAULT:
            surroundings.vessel.check_row()
        slot = engine.counters["blocked_slot"]
        row, who = (
            engine.active.cells[slot],
            f"cell {engine.history.id[engine.active.record[slot]]}",
        )
        if result == scheduler.FAULTY_MEETING:
            raise engine.kernel.encounter_fault(surroundings.pair[0], who)
        if row[STATUS] in (INVALID, UNBOUNDED):
            raise engine.kernel.fault(row, who)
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
