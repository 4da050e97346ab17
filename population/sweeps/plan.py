"""The runs of a sweep, each a small value that any worker can carry out."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import itertools
import json
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from population.engine.stopping import Stop
from population.genealogy import Genealogy, Setup
from population.genealogy.runfile import to_bytes
from population.population import Population
from population.regimes import Regime
from population.stats import overview
from population.sweeps.measures import code_fingerprint
from protocell import InputError, ModelError, SimulationError, __version__
from protocell.common.arguments import whole_number
from protocell.common.messages import quoted, suggest

Measure = Callable[[Genealogy], Mapping[str, Any]]
Grid = Mapping[str, Iterable[float]]

MOST_RUNS = 10**7


class Finished(NamedTuple):
    """How a run ended, what `measure` returned, and the run file if that was asked for."""

    stop_reason: str
    error: str
    measured: dict[str, Any]
    run_file: bytes | None


@dataclass(frozen=True)
class Task:
    """One run."""

    point: dict[str, float]
    replicate: int
    setup: Setup
    stop: Mapping[str, Any]
    measure: Measure
    keep: bool
    version: str = __version__

    def __call__(self, cancelled: Callable[[], bool]) -> Finished:
        if self.version != __version__:
            raise InputError(
                f"A worker has protocell {__version__}, but the sweep was started with "
                f"{self.version}. Install the same version everywhere."
            )
        population = _QuietPopulation(**vars(self.setup), threads=1)

        def watch(_: Population) -> None:
            if cancelled():
                raise InterruptedError("The sweep was stopped.")

        error = ""
        try:
            population.run(**self.stop, on_progress=watch)
        except SimulationError as fault:
            error = str(fault)
        genealogy = population.genealogy
        # The file goes back as bytes, since the worker may not share the user's disk.
        file = to_bytes(genealogy.table, genealogy.provenance) if self.keep else None
        return Finished(population.stop_reason, error, _plain(self.measure(genealogy)), file)


class _QuietPopulation(Population):
    """The sweep warns once, for all its runs."""

    def _warn(self, reason: str) -> None:
        pass


def _plain(measured: object) -> dict[str, Any]:
    """Statistics as JSON holds them, with None for a value that is not finite."""
    if not isinstance(measured, Mapping):
        raise InputError(f"measure returned {quoted(measured)}. Return a dict of numbers or text.")
    plain = {}
    for key, value in measured.items():
        value = value.item() if getattr(value, "shape", None) == () else value
        if not isinstance(value, int | float | str | None):
            raise InputError(f"measure gave {quoted(value)} for {key}. Give a number or text.")
        plain[str(key)] = None if isinstance(value, float) and not math.isfinite(value) else value
    return plain


class Plan:
    """Every point of a grid, checked before any run starts."""

    def __init__(
        self,
        base: Setup,
        stop: Mapping[str, Any],
        grid: Grid,
        replicates: int,
        measure: Measure | None,
        keep: bool,
    ) -> None:
        self.base, self.keep, self.measure = base, keep, measure or overview
        self.replicates = whole_number("replicates", replicates, 1)
        self.grid = {name: _values(name, values) for name, values in grid.items()}
        if len(self) > MOST_RUNS:
            raise InputError(f"The sweep has over {MOST_RUNS:,} runs. Split it, or thin the grid.")
        values = itertools.product(*self.grid.values())
        points = [dict(zip(self.grid, chosen, strict=True)) for chosen in values]
        self._points = [(point, self._setup(point)) for point in points]
        for _, setup in self._points:
            self.stop = Stop.checked(setup, 0.0, **stop).given
            setup.check_room()

    def __len__(self) -> int:
        return min(math.prod(map(len, self.grid.values())) * self.replicates, MOST_RUNS + 1)

    def __iter__(self) -> Iterator[Task]:
        for (point, setup), replicate in itertools.product(self._points, range(self.replicates)):
            seeded = dataclasses.replace(setup, seed=self._seed(point, replicate))
            yield Task(point, replicate, seeded, self.stop, self.measure, self.keep)

    def settings(self) -> dict[str, Any]:
        """What the runs share, as plain data. The grid's values take the place of some of these."""
        measure = "overview" if self.measure is overview else code_fingerprint(self.measure)
        shared = {key: value for key, value in self.base.to_dict().items() if key != "culling"}
        return shared | {"stop": self.stop, "measure": measure, "version": __version__}

    def _seed(self, point: Mapping[str, float], replicate: int) -> int:
        """From the values and not their place, so that a grid can grow and keep its runs."""
        values = sorted((name, float(value)) for name, value in point.items())
        digest = hashlib.sha256(json.dumps([self.base.seed, values, replicate]).encode()).digest()
        return int.from_bytes(digest[:16], "big") % 10**15

    def _setup(self, point: Mapping[str, float]) -> Setup:
        base = self.base
        fields = dataclasses.fields(base.regime)
        settings = [f.name for f in fields if f.init and f.name in base.regime.to_dict()]
        values = {name: value for name, value in point.items() if name in base.model.values}
        others: dict[str, Any] = {name: point[name] for name in point if name not in values}
        founders = base.founders
        if "founders" in others:
            founders = whole_number("founders", others.pop("founders"), 1)
        for name in others.keys() - settings:
            remedy = suggest(name, [*base.model.values, *settings, "founders"])
            raise InputError(f"The grid has {quoted(name)}, which this run does not use. {remedy}")
        try:
            model = base.model.with_values(values)
        except ModelError as error:
            raise error.within(file=f"At the grid point {values}") from None
        regime = _with_settings(base.regime, others) if others else base.regime
        return dataclasses.replace(base, model=model, regime=regime, founders=founders)


def _with_settings(regime: Regime, settings: Mapping[str, Any]) -> Regime:
    """A copy with other settings. A subclass's own __init__ may hold more than a copy would get."""
    fields = {field.name for field in dataclasses.fields(regime) if field.init}
    if inspect.signature(type(regime)).parameters.keys() != fields:
        raise InputError(
            f"The grid cannot vary {', '.join(settings)}, since {type(regime).__name__} is not "
            "made from its fields alone. Make it a frozen dataclass, with a field for each setting."
        )
    return dataclasses.replace(regime, **settings)


def _values(name: str, given: Iterable[float]) -> list[float]:
    values = list(given) if isinstance(given, Iterable) else []
    real = all(isinstance(value, numbers.Real) and math.isfinite(value) for value in values)
    if not (values and real) or len(set(values)) < len(values):
        raise InputError(f"The grid gives {quoted(given)} for {name}. List distinct numbers.")
    whole = all(isinstance(value, numbers.Integral) for value in values)
    return list(map(int if whole else float, values))
