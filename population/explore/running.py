"""One run for the page, which a cap or the user may end early."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

from population.explore.plans import MOST_CELLS, Plan
from population.explore.sources import Source, recorded_warnings
from population.genealogy import Genealogy
from population.genealogy.provenance import CUT_SHORT
from population.population import Population
from protocell import SimulationError

MOST_SECONDS = 30
_FOR_MORE = "To go further, copy the command and change its --until."


class CancelledError(Exception):
    """A later run has taken this one's place."""


class Result(NamedTuple):
    """A run on the screen.

    Attributes
    ----------
    plan : Plan or None
        What repeats it; None for a saved run.
    notes : list of str
        Warnings, and why it ended early.
    fault : str
        The error in the model that ended it, if any.
    is_cut_short : bool
        Whether it ended before its stop, for a reason that is in `notes`.
    """

    source: Source
    genealogy: Genealogy
    plan: Plan | None
    notes: list[str]
    fault: str = ""
    is_cut_short: bool = False


class Job:
    """A run, from when it is asked for. Any thread may stop or cancel it."""

    def __init__(self, serial: float = 0) -> None:
        self.serial, self.is_cancelled = serial, False
        self.progress: dict[str, Any] = {}
        self._population: Population | None = None
        self._why_early = ""
        self._deadline: float | None = None

    def stop(self, why: str = "You stopped this run.") -> None:
        """End the run, and keep what it has so far."""
        self._why_early = self._why_early or why
        if self._population is not None:
            self._population.stop()

    def cancel(self) -> None:
        """End the run, and discard it."""
        self.is_cancelled = True
        self.stop()

    def check(self) -> None:
        if self.is_cancelled:
            raise CancelledError

    def run(self, plan: Plan) -> Result:
        """Run a plan. The result has the plan that leads to just where this run ended."""
        (arguments, stop), fault = plan.arguments(), ""
        notes: list[str] = []
        is_cut_short = False
        with recorded_warnings() as warned:
            population = self._population = Population(plan.model, **arguments)
            try:
                population.run(**stop, on_progress=self._watch)
                self._population = None  # a late stop must not cut the next call short
                self.check()
                is_cut_short = population.stop_reason in ("interrupted", *CUT_SHORT)
                if population.stop_reason in ("interrupted", "no_division", "memory"):
                    # No command can interrupt a run at one event. So finish the present instant:
                    # then the run is the very one that stops at this time.
                    notes += filter(None, [self._why_early])
                    plan = plan.until(population.time)
                    population.run(**plan.arguments()[1])
            except SimulationError as error:
                fault = str(error)
        self.check()
        return Result(plan.source, population.genealogy, plan, notes + warned, fault, is_cut_short)

    def _watch(self, population: Population) -> None:
        self.progress = {"living": len(population), "time": population.time}
        self._deadline = self._deadline or time.monotonic() + MOST_SECONDS  # once it is compiled
        if population._born >= MOST_CELLS:
            self.stop(f"The explorer caps a run once {MOST_CELLS:,} cells are born. {_FOR_MORE}")
        elif time.monotonic() > self._deadline:
            self.stop(f"The explorer caps a run after {MOST_SECONDS} seconds. {_FOR_MORE}")
        elif self._why_early:  # a stop that came before the run began
            population.stop()
