"""One run of a sweep, as a small value that can be sent to any worker."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from population.engine.workers import check_version
from population.genealogy import Genealogy, Setup
from population.genealogy.runfile import to_bytes
from population.population import Population
from population.sampling import arguments_of, sample_tree
from protocell import InputError, SimulationError, __version__
from protocell.common.messages import quoted

Measure = Callable[[Genealogy], Mapping[str, Any]]


class RunResult(NamedTuple):
    """How a run ended, what `measure` returned, and the run file if that was asked for."""

    stop_reason: str
    error: str
    measured: dict[str, Any]
    run_file: bytes | None


@dataclass(frozen=True)
class Task:
    """One run of a sweep. Calling it carries out the run and measures the result."""

    point: dict[str, float]
    replicate: int
    setup: Setup
    stop: Mapping[str, Any]
    measure: Measure
    keep: bool
    sample: int | None
    version: str = __version__

    def __call__(self, cancelled: Callable[[], bool]) -> RunResult:
        check_version(self.version, "sweep")

        def check_cancelled(_: object) -> None:
            if cancelled():
                raise InterruptedError("The sweep was stopped.")

        error, options = "", {**self.stop, "on_progress": check_cancelled}
        if self.sample:
            options |= arguments_of(self.setup)
            try:
                genealogy = sample_tree(**options, size=self.sample, threads=1)
            except SimulationError as fault:  # part of a walk is no sample, so nothing is measured
                return RunResult("error", str(fault), {}, None)
        else:
            population = _QuietPopulation(**vars(self.setup), threads=1)
            try:
                population.run(**options)
            except SimulationError as fault:
                error = str(fault)
            genealogy = population.genealogy
        # The file goes back as bytes, since the worker may not share the user's disk.
        file = to_bytes(genealogy.table, genealogy.provenance) if self.keep else None
        measured = _checked_measures(self.measure(genealogy))
        return RunResult(genealogy.provenance.stop_reason, error, measured, file)


class _QuietPopulation(Population):
    """A population that does not warn when it is cut short. The sweep warns once for all runs."""

    def _warn(self, reason: str) -> None:
        pass


def _checked_measures(measured: object) -> dict[str, Any]:
    """Check what `measure` returned, and make it fit for JSON. NaN and infinity become None."""
    if not isinstance(measured, Mapping):
        raise InputError(f"measure returned {quoted(measured)}. Return a dict of numbers or text.")
    plain = {}
    for key, value in measured.items():
        value = value.item() if getattr(value, "shape", None) == () else value
        if not isinstance(value, int | float | str | None):
            raise InputError(f"measure gave {quoted(value)} for {key}. Give a number or text.")
        plain[str(key)] = None if isinstance(value, float) and not math.isfinite(value) else value
    return plain
