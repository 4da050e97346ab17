"""What a genealogy records besides its cells: enough to repeat the run, and to resume it."""

from __future__ import annotations

import dataclasses
import importlib.metadata
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from population.genealogy.actions import Actions
from population.regimes import Regime
from population.regimes.checks import check_passage
from population.regimes.recorded import recorded_culling, restore_regime
from protocell import InputError, Model, __version__
from protocell.common.arrays import Ints
from protocell.kernel import Kernel, Script
from protocell.model.dynamics import FROM_CELL, Role
from protocell.model.run_options import DEFAULT_TOLERANCE

REASONS = {
    "not_run": "it has not been run",
    "running": "it was still running",
    "until": "it reached the time limit",
    "generations": "it reached the generation limit",
    "max_cells": "it reached the number of cells asked for",
    "cell_cap": "it reached the default cap on living cells; give max_cells to go further",
    "no_growth": (
        "over a million cells were born without the population growing, so it might never end; "
        "give until or generations"
    ),
    "no_division": (
        "the medium, encounters or transfers went on for long without any division, so it might "
        "never end; give until"
    ),
    "memory": (
        "memory was running out; resume it where there is more, or run it again with fewer cells, "
        "or with a regime and ancestors_only"
    ),
    "extinction": "no cell is left",
    "inert": "nothing can ever happen again",
    "max_events": "a cell used up its budget of events without dividing or dying (see max_events)",
    "interrupted": "it was asked to stop",
    "error": "of an error",
}
SAMPLE = "sample"  # what the result of `sample_tree` holds
# The reasons for which a run warns that it did not get as far as it was asked to.
CUT_SHORT = ("cell_cap", "no_growth", "no_division", "memory", "max_events")
# The model's tables whose order does not matter. In any other, the order may decide which random
# numbers a name gets, or the position of its column.
_UNORDERED_TABLES = ("parameters", "buffered", "derived")


class _WithActions:
    """Keeps `actions` out of ``vars(setup)``, which programs pass to `Population` as arguments."""

    __slots__ = ("_actions",)

    @property
    def actions(self) -> Actions:
        """A summary of how cells have been removed, changed and added since the run began."""
        return getattr(self, "_actions", Actions())

    def with_actions(self, actions: Actions) -> Self:
        """A copy with other actions. Not public."""
        return _restored(type(self), vars(self), actions)  # type: ignore[no-any-return]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), vars(self), self.actions)


def _restored(kind: type[Any], fields: Mapping[str, Any], actions: Actions) -> Any:
    setup = kind(**fields)
    object.__setattr__(setup, "_actions", actions)
    return setup


@dataclass(frozen=True)
class Setup(_WithActions):
    """The arguments of `Population` that decide the result of a run.

    Attributes
    ----------
    model : Model
        The model that every cell follows.
    seed : int
        The seed of all random numbers.
    founders : int or tuple of mapping
        The number of founders or, for each, the counts and traits that differ from the model's.
    scheme : str
        How the time to a cell's next reaction is drawn.
    regime : Regime
        How cells are removed to keep the population in bounds.
    ancestors_only : bool
        Whether only the living cells and their ancestors are kept.
    max_events : int
        The most steps that one life may take.
    tolerance : float
        The share by which the medium may move between two refreshes, and a count in one leap.
    sampler : str
        How the adiabatic scheme picks a reaction: "direct" or "rejection".
    """

    model: Model
    seed: int
    founders: int | tuple[Mapping[str, float], ...]
    scheme: str
    regime: Regime
    ancestors_only: bool
    max_events: int
    tolerance: float = DEFAULT_TOLERANCE
    sampler: str = "direct"

    @property
    def founder_count(self) -> int:
        """The number of founders that the run began with."""
        return self.founders if isinstance(self.founders, int) else len(self.founders)

    @property
    def has_cells_as_founders(self) -> bool:
        """Whether any founder was given as a `Protocell`. Not public."""
        return not isinstance(self.founders, int) and any(FROM_CELL in f for f in self.founders)

    def check_room(self, cells: int) -> None:
        """Raise InputError if the regime cannot hold so many cells. Not public."""
        if cells > (most := self.regime.most_cells(cells)):
            what = "founders" if cells == self.founder_count else "cells with the new ones"
            raise InputError(
                f"There are {cells:,} {what}, but the regime {self.regime.name!r} holds at most "
                f"{most:,} cells. Use fewer founders, or a larger capacity."
            )

    @property
    def founder_ids(self) -> Ints:
        """The ids of all the founders, with those that were added later."""
        groups = ((0, self.founder_count), *self.actions.added)
        return np.concatenate([np.arange(first, first + count) for first, count in groups])

    def daughter_numbers(self, ids: Ints) -> Ints:
        """For each id, 0 for a first daughter, 1 for a second, and -1 for a founder. Not public."""
        # Between the groups of founders, ids are given out in pairs.
        firsts, counts = np.array([(0, self.founder_count), *self.actions.added]).T
        since = ids - (firsts + counts)[np.searchsorted(firsts, ids, side="right") - 1]
        return np.where(since < 0, -1, since & 1)

    def kernel(self, threads: int | None) -> Kernel:
        """The kernel of the run's cells. Not public."""
        variant = Role.CELL, bool(self.regime.passage.pooled), self.sampler, self.tolerance
        return Kernel(self.model, self.scheme, self.max_events, threads, *variant)

    def check(self) -> None:
        """Raise InputError if the regime does not suit the model or the founders. Not public."""
        self.check_room(self.founder_count)
        check_passage(self.regime, self.model)

    def differences(self, other: Setup) -> list[str]:
        """List what makes the other setup a different run, such as "seed". Not public."""
        ours, theirs = self.to_dict(), other.to_dict()
        differ = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
        if "model" not in differ:
            differ += [
                f"order of {key}"
                for key, table in ours["model"].items()
                if key not in _UNORDERED_TABLES and _keys(table) != _keys(theirs["model"][key])
            ]
        return differ

    def to_dict(self) -> dict[str, Any]:
        """Convert the setup to plain data.

        Returns
        -------
        dict
            The attributes by name, as a run file stores them in JSON.
        """
        founders = (
            self.founders if isinstance(self.founders, int) else list(map(dict, self.founders))
        )
        plain = {"model": self.model.to_dict(), "regime": self.regime.to_dict()}
        if culling := recorded_culling(
            self.regime, self.founder_count, has_medium=bool(self.model.medium)
        ):
            plain["culling"] = culling
        data = vars(self) | plain | {"founders": founders, "actions": self.actions._asdict()}
        # What a run does not use is left out, so that format 1 of the run file can hold it.
        if self.actions == Actions():
            data.pop("actions")
        is_stepped = self.model.dynamics.shared or self.scheme == "leap"
        if self.tolerance == DEFAULT_TOLERANCE and not is_stepped:
            data.pop("tolerance", None)
        if self.sampler == "direct":
            data.pop("sampler", None)
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a setup from the result of `to_dict`. Not public."""
        fields = {**data, "model": Model(**data["model"])}
        fields["regime"] = restore_regime(data["regime"], fields.pop("culling", None))
        actions = Actions.from_dict(fields.pop("actions")) if "actions" in data else Actions()
        if not isinstance(data["founders"], int):
            fields["founders"] = tuple(data["founders"])
        return cls(**fields).with_actions(actions)


def _keys(data: object) -> list[Any]:
    """The keys in plain data, at every depth and in their order."""
    if isinstance(data, dict):
        return [(key, _keys(value)) for key, value in data.items()]
    return [_keys(item) for item in data] if isinstance(data, list) else []


@dataclass(frozen=True)
class Totals:
    """Counts over the whole run, including any cells that the table has dropped.

    Attributes
    ----------
    born : int
        The number of cells that have existed, founders included.
    generation : int
        The highest generation reached.
    fates : mapping of str to int
        The number of cells with each fate. "fused" is there only if cells of the model can fuse.
    causes : mapping of str to int
        The number of cells ended by each cause that occurred.
    log_dilution : float
        The sum of ln(cells before / cells after) over the times that the regime removed cells at
        random and left at least one.
    """

    born: int
    generation: int
    fates: Mapping[str, int]
    causes: Mapping[str, int]
    log_dilution: float


@dataclass(frozen=True)
class Sampling:
    """What `sample_tree` was asked for, and what it recorded of the whole tree.

    Attributes
    ----------
    size : int
        The number of living cells to keep.
    living : tuple of int
        The number of living cells at evenly spaced times, from 0 to the run's ``until``.
    midpoint : float
        The first of those times by which half of the generations had been born.
    cycle : float
        The mean lifetime of the cells that divided after `midpoint`; 0 if none did.
    """

    size: int
    living: tuple[int, ...] = dataclasses.field(default=(), repr=False)
    midpoint: float = 0.0
    cycle: float = 0.0


@dataclass(frozen=True)
class Provenance:
    """How a genealogy was made.

    Attributes
    ----------
    setup : Setup
        The model, seed and options of the run.
    time : float
        The instant of the snapshot.
    stop : mapping
        The conditions given to the last call of `run`.
    stop_reason : str
        Why the run stopped; see `Population.stop_reason`.
    totals : Totals
        The numbers of cells in the whole run, by fate and by cause.
    holds : str
        Which cells the table holds: "all", "ancestors" (the living and their ancestors),
        "sample" (some of the living, from `sample_tree`, and their ancestors), or the name of
        another selection.
    versions : mapping of str to str
        The versions of protocell, Python, numpy, numba and pyarrow that made it.
    resume : mapping or None
        The scheduler's state; None for a selection that cannot be resumed.
    medium : tuple of int
        The counts of the medium at the snapshot; see `Genealogy.medium`.
    script : Script
        What was done to the cells from outside, as replay needs it. Its form is not public.
    sampling : Sampling or None
        For a tree from `sample_tree`, the size of the sample and the growth of the whole tree.
    """

    setup: Setup
    time: float
    stop: Mapping[str, float]
    stop_reason: str
    totals: Totals
    holds: str
    versions: Mapping[str, str]
    resume: Mapping[str, Any] | None = dataclasses.field(repr=False)
    medium: tuple[int, ...] = dataclasses.field(default=(), repr=False)
    script: Script = dataclasses.field(default=Script(), repr=False, compare=False)
    sampling: Sampling | None = dataclasses.field(default=None, repr=False)

    @property
    def is_selection(self) -> bool:
        """Whether the cells were selected from a genealogy that had more. Not public."""
        return self.resume is None and self.holds != SAMPLE

    @property
    def is_unfinished_sample(self) -> bool:
        """Whether this is a checkpoint of `sample_tree`, which holds no genealogy. Not public."""
        return self.sampling is not None and self.resume is not None

    def to_dict(self) -> dict[str, Any]:
        """Convert the provenance to plain data.

        Returns
        -------
        dict
            The attributes by name, as a run file stores them in JSON.
        """
        data = vars(self) | {"setup": self.setup.to_dict(), "totals": dict(vars(self.totals))}
        data["sampling"] = self.sampling and dict(vars(self.sampling))
        left_out = ("script", *(key for key in ("medium", "sampling") if not getattr(self, key)))
        return {key: value for key, value in data.items() if key not in left_out}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a provenance from the result of `to_dict`. Not public."""
        built = {"setup": Setup.from_dict(data["setup"]), "totals": Totals(**data["totals"])}
        if sampling := data.get("sampling"):
            built["sampling"] = Sampling(**{**sampling, "living": tuple(sampling["living"])})
        return cls(**{**data, **built, "medium": tuple(data.get("medium", ()))})


@cache
def current_versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "numba", "pyarrow")}
    return {"protocell": __version__, "python": platform.python_version(), **libraries}
