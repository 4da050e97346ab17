"""Turning a sweep's grid into its runs, each with its own settings and seed."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import itertools
import json
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from population.engine.stopping import Stop
from population.genealogy import Setup
from population.regimes import Regime, Transfer
from population.sampling import check_can_be_sampled
from population.stats import overview
from population.sweeps.fingerprints import code_fingerprint
from population.sweeps.settings import changed_model, is_path
from population.sweeps.task import Measure, Task
from protocell import InputError, ModelError, __version__
from protocell.common.arguments import whole_number
from protocell.common.messages import quoted, suggest
from protocell.model.run_options import checked_option

Grid = Mapping[str, Iterable[float]]

MOST_RUNS = 10**7


class Plan:
    """All the runs of a sweep. Every point of the grid is checked before any run starts."""

    def __init__(
        self,
        base: Setup,
        stop: Mapping[str, Any],
        grid: Grid,
        replicates: int,
        measure: Measure | None,
        keep: bool,
        sample: int | None = None,
    ) -> None:
        self.base, self.keep, self.measure = base, keep, measure or overview
        self.replicates = whole_number("replicates", replicates, 1)
        self.grid = {name: _checked_values(name, values) for name, values in grid.items()}
        if len(self) > MOST_RUNS:
            raise InputError(f"The sweep has over {MOST_RUNS:,} runs. Split it, or thin the grid.")
        values = itertools.product(*self.grid.values())
        points = [dict(zip(self.grid, chosen, strict=True)) for chosen in values]
        self._points = [(point, self._setup(point)) for point in points]
        self.sample = None if sample is None else checked_option("sample", sample)
        for _, setup in self._points:
            if self.sample:
                check_can_be_sampled(setup.model, setup.regime, stop)
            self.stop = Stop.checked(setup, 0.0, **stop).given
            setup.check()

    def __len__(self) -> int:
        return min(math.prod(map(len, self.grid.values())) * self.replicates, MOST_RUNS + 1)

    def __iter__(self) -> Iterator[Task]:
        for (point, setup), replicate in itertools.product(self._points, range(self.replicates)):
            seeded = dataclasses.replace(setup, seed=self._seed(point, replicate))
            yield Task(point, replicate, seeded, self.stop, self.measure, self.keep, self.sample)

    def settings(self) -> dict[str, Any]:
        """The settings that the runs share, as plain data. The grid overrides some of them."""
        measure = "overview" if self.measure is overview else code_fingerprint(self.measure)
        shared = {key: value for key, value in self.base.to_dict().items() if key != "culling"}
        if self.base.model.medium:  # so that a dilution which is given later is seen to differ
            shared["regime"] = _regime_settings(self.base.regime)
        if self.sample:
            shared["sample"] = self.sample
        return shared | {"stop": self.stop, "measure": measure, "version": __version__}

    def _seed(self, point: Mapping[str, float], replicate: int) -> int:
        """A run's seed. It depends on the point's values, not its position, so a grid can grow."""
        values = sorted((name, float(value)) for name, value in point.items())
        digest = hashlib.sha256(json.dumps([self.base.seed, values, replicate]).encode()).digest()
        return int.from_bytes(digest[:16], "big") % 10**15

    def _setup(self, point: Mapping[str, float]) -> Setup:
        """The shared setup, with the values of one point of the grid."""
        base = self.base
        fields = dataclasses.fields(base.regime)
        settings = [f.name for f in fields if f.init and f.name in _regime_settings(base.regime)]
        values = {
            name: value
            for name, value in point.items()
            if name in base.model.values or is_path(base.model, name)
        }
        others: dict[str, Any] = {name: point[name] for name in point if name not in values}
        founders = base.founders
        if "founders" in others:
            founders = whole_number("founders", others.pop("founders"), 1)
        tolerance = checked_option("tolerance", others.pop("tolerance", base.tolerance))
        for name in others.keys() - settings:
            remedy = suggest(name, [*base.model.values, *settings, "founders", "tolerance"])
            raise InputError(f"The grid has {quoted(name)}, which this run does not use. {remedy}")
        try:
            model = changed_model(base.model, values)
        except ModelError as error:
            raise error.within(file=f"At the grid point {values}") from None
        regime = _with_settings(base.regime, others) if others else base.regime
        return dataclasses.replace(
            base, model=model, regime=regime, founders=founders, tolerance=tolerance
        )


def _regime_settings(regime: Regime) -> dict[str, Any]:
    """A regime's name and settings, with a transfer's dilution even if that was not given."""
    settings = regime.to_dict()
    if isinstance(regime, Transfer):
        settings.setdefault("dilution", None)
    return settings


def _with_settings(regime: Regime, settings: Mapping[str, Any]) -> Regime:
    """Copy a regime with other settings.

    A subclass whose __init__ does not take exactly its fields is refused, as a copy may lose state.
    """
    fields = {field.name for field in dataclasses.fields(regime) if field.init}
    if inspect.signature(type(regime)).parameters.keys() != fields:
        raise InputError(
            f"The grid cannot vary {', '.join(settings)}, since {type(regime).__name__} is not "
            "made from its fields alone. Make it a frozen dataclass, with a field for each setting."
        )
    return dataclasses.replace(regime, **settings)


def _checked_values(name: str, given: Iterable[float]) -> list[float]:
    values = list(given) if isinstance(given, Iterable) else []
    real = all(isinstance(value, numbers.Real) and math.isfinite(value) for value in values)
    if not (values and real) or len(set(values)) < len(values):
        raise InputError(f"The grid gives {quoted(given)} for {name}. List distinct numbers.")
    whole = all(isinstance(value, numbers.Integral) for value in values)
    return list(map(int if whole else float, values))
