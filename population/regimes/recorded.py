"""A user's own subclass of `Regime` in a run file, which holds no code.

The engine knows a regime only by its name, `culling`, `passage` and `most_cells`. The file records
these, so the run opens and resumes whether or not the subclass can be imported.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from population.regimes.culling import Culling, Passage
from population.regimes.regime import REGIMES, Regime, make_regime, regime_settings
from protocell.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class RecordedRegime(Regime):
    """Stands in for the subclass in a run that was read from a file, with the same attributes.

    `_culling` is None in a file from protocell 0.1.0, which did not record it.
    """

    _settings: Mapping[str, Any]
    _culling: Culling | None
    _most_cells: float = math.inf
    _passage: Passage | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_settings", ()):  # vars is empty while it is unpickled
            raise AttributeError(name)
        return self._settings[name]

    @property
    def culling(self) -> Culling:
        if self._culling is None:
            raise InputError(
                f"The regime {self.name!r} is not built in, and this run file does not record "
                "which cells it removes. The run cannot be resumed, nor can statistics allow for "
                "the regime. Repeat the run with its seed, and save it again."
            )
        return self._culling

    @property
    def passage(self) -> Passage:
        return self._passage or (Passage() if self._culling is None else super().passage)

    def most_cells(self, founders: int) -> float:
        return super().most_cells(founders) if self._culling is None else self._most_cells

    def to_dict(self) -> dict[str, Any]:
        return dict(self._settings)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Regime):
            return NotImplemented
        theirs = other._culling if isinstance(other, RecordedRegime) else other.culling
        return (self.to_dict(), self._culling) == (other.to_dict(), theirs)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        settings = (f"{key}={value!r}" for key, value in self._settings.items() if key != "name")
        return f"{self.name}({', '.join(settings)})"


def recorded_culling(
    regime: Regime, founders: int, *, has_medium: bool = False
) -> dict[str, Any] | None:
    """Return what a regime does as plain data, or None if its name and settings imply that."""
    if isinstance(regime, RecordedRegime) and regime._culling is None:
        return None
    culling, most = regime.culling, regime.most_cells(founders)
    passage = regime.passage if has_medium or regime.passage.reads_cells else None
    if _looks_built_in(settings := regime.to_dict()):
        with suppress(InputError):  # a subclass may allow values that its base refuses
            built_in = make_regime(**settings)
            is_same = (built_in.culling, built_in.most_cells(founders)) == (culling, most)
            if is_same and passage in (None, built_in.passage):
                return None
    record = culling.typed()._asdict() | ({"passage": passage._asdict()} if passage else {})
    return record | {"most_cells": None if most == math.inf else int(most)}


def restore_regime(settings: Mapping[str, Any], culling: Mapping[str, Any] | None) -> Regime:
    """The regime of a run file, from `Regime.to_dict` and `recorded_culling`."""
    if not isinstance(settings["name"], str):
        raise TypeError("the regime's name is not text")
    if culling is None:
        built_in = _looks_built_in(settings)
        return make_regime(**settings) if built_in else RecordedRegime(settings, None)
    fields = dict(culling)
    most = fields.pop("most_cells")
    if passage := fields.pop("passage", None):
        passage = Passage(**passage)._replace(pooled=tuple(passage["pooled"]))
    return RecordedRegime(settings, Culling(**fields), math.inf if most is None else most, passage)


def _looks_built_in(settings: Mapping[str, Any]) -> bool:
    name = settings.get("name", "")
    return name in REGIMES and settings.keys() <= {"name", *regime_settings(name)}
