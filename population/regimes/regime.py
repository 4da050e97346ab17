"""The base of the regimes, and finding one by its name."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from population.regimes.culling import Culling, Passage
from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
from protocell.model.run_options import checked_option


@dataclass(frozen=True)
class Regime:
    """The base class of regimes: rules by which cells are removed to keep a population in bounds.

    A removed cell has the fate "removed", and the regime's `name` as its cause. A run file records
    what a subclass does, so the run opens and resumes without the subclass's code.
    """

    name: ClassVar[str]

    @property
    def culling(self) -> Culling:
        """Which cells the scheduler removes. A subclass overrides this; the default is none."""
        return Culling()

    @property
    def passage(self) -> Passage:
        """What else a transfer does. By default it keeps as much of the medium as of the cells."""
        culling = self.culling
        return Passage(culling.survival if culling.interval and culling.survival < 1 else None)

    def most_cells(self, founders: int) -> float:
        """The most cells that can be alive between events, in a run with this many founders."""
        return self.culling.full - 1 if self.culling.full else math.inf

    def to_dict(self) -> dict[str, Any]:
        """Its name and settings, as `make_regime` takes them."""
        fields = dataclasses.fields(self)
        return {"name": self.name, **{f.name: _plain(getattr(self, f.name)) for f in fields}}

    @property
    def follows_lines(self) -> bool:
        """Whether it keeps one daughter of each division."""
        return self.culling.one_line

    @property
    def makes_cells_compete(self) -> bool:
        """Whether one cell's chance of being removed depends on how many others there are."""
        is_capped = self.culling.full or self.culling.bottleneck < Culling().bottleneck
        return bool(is_capped or self.passage.pooled)

    @property
    def cut(self) -> tuple[int, int] | None:
        """The number of cells at which it removes some, and how many it keeps; or None."""
        return (self.culling.full, self.culling.kept) if self.culling.full else None

    def _check_settings(self, *names: str) -> None:
        """Check these fields as the run options of the same names."""
        for name in names:
            object.__setattr__(self, name, checked_option(name, getattr(self, name)))


def _plain(value: Any) -> Any:
    """Convert a setting for JSON. Any other object, from a subclass, is replaced by its name."""
    if isinstance(value, bool | str | None):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


REGIMES: dict[str, type[Regime]] = {}
R = TypeVar("R", bound=type[Regime])


def built_in(regime: R) -> R:
    """Offer a regime to the command line, [run], sweeps and run files, under its name."""
    REGIMES[regime.name] = regime
    return regime


def regime_settings(name: str) -> dict[str, bool]:
    """The settings that the regime of this name takes, and whether each is required."""
    if not isinstance(name, str) or keyword(name) not in REGIMES:
        raise InputError(f"Unknown regime {quoted(name)}. {suggest(name, REGIMES)}")
    fields = dataclasses.fields(REGIMES[keyword(name)])
    return {field.name: field.default is dataclasses.MISSING for field in fields}


def make_regime(name: str, **settings: Any) -> Regime:
    """The regime of this name. Settings that are None count as not given."""
    given = {key: value for key, value in settings.items() if value is not None}
    takes = regime_settings(name)
    for key in given.keys() - takes.keys():
        users = [other for other in REGIMES if key in regime_settings(other)]
        remedy = f", or choose the regime {' or '.join(users)}" if users else ""
        raise InputError(f"The regime {name!r} takes no {key}. Leave it out{remedy}.")
    for key, required in takes.items():
        if required and key not in given:
            raise InputError(f"The regime {name!r} needs a value for {key}. Give one.")
    return REGIMES[keyword(name)](**given)
