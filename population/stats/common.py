"""What the statistics share: the base of their results, and the checks of their arguments."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import Genealogy, trees
from protocell import Model
from protocell.common.arguments import real_number
from protocell.common.arrays import Floats
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Base of the results.

    Attributes
    ----------
    sample : str
        Which cells it was computed from.
    """

    sample: str

    def __repr__(self) -> str:
        def short(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"array{list(value.shape)}"
            return f"{value:.6g}" if isinstance(value, float) else repr(value)

        names = [field.name for field in dataclasses.fields(self)][1:]
        shown = ", ".join(f"{name}={short(getattr(self, name))}" for name in names)
        return f"<{type(self).__name__}: {shown}; sample: {self.sample}>"


def checked(genealogy: object) -> Genealogy:
    if not isinstance(genealogy, Genealogy):
        raise InputError(
            f"Got {quoted(genealogy)} as a genealogy. Give population.genealogy, or "
            "Genealogy.load(path)."
        )
    return genealogy


def instant(genealogy: Genealogy, name: str, time: float | None) -> float:
    """An argument as a time within the run; the snapshot's if it is None."""
    time = genealogy.time if time is None else real_number(name, time, 0)
    if time > genealogy.time:
        raise InputError(
            f"{name} is {time!r}, but the run ends at {genealogy.time!r}. Keep to that."
        )
    return time


def instants(genealogy: Genealogy, times: ArrayLike, earliest: float = 0.0) -> Floats:
    """An argument as times within the run, in order."""
    given = np.atleast_1d(np.asarray(times))
    if given.ndim == 1 and given.dtype.kind in "iuf":
        bounded = np.concatenate(([earliest], given, [genealogy.time]))
        if np.all(bounded[1:] >= bounded[:-1]):
            return bounded[1:-1]
    raise InputError(
        f"times is {quoted(times)}. Give times in increasing order, from {earliest!r} to "
        f"{genealogy.time!r}."
    )


def numbers(genealogy: Genealogy, column: str) -> NDArray[Any]:
    """A numeric column."""
    values = genealogy[column]
    if values.dtype.kind not in "iuf":
        raise InputError(f"The column {column!r} holds words. Choose one that holds numbers.")
    return values


def species_name(model: Model, name: object) -> str:
    if not isinstance(name, str) or name not in model.species:
        raise InputError(f"There is no species {quoted(name)}. {suggest(name, model.species)}")
    return name


def contents(model: Model) -> list[str]:
    """The species other than the container."""
    container = model.container and model.container.species
    return [name for name in model.species if name != container]


def follows_lines(genealogy: Genealogy) -> bool:
    """Whether the regime kept one daughter of each division."""
    return genealogy.provenance.setup.regime.follows_lines


def known_at_birth(column: str) -> bool:
    """Whether a column's value is final even for a cell whose life was cut short."""
    return not (
        column.endswith("_end") or column in ("lifetime", "end_time", "end_volume", "reactions")
    )


def tips(genealogy: Genealogy, cells: ArrayLike | None) -> tuple[trees.Marks, str]:
    """The rows of the given cells, or else of the living ones; and words for that sample."""
    if cells is None:
        living = genealogy.has_fate("alive")
        return living, f"the {int(living.sum()):,} living cells{within(genealogy)}"
    chosen = trees.marks(len(genealogy), genealogy.rows(cells))
    if np.any(chosen & (trees.clone_sums(genealogy.mother_rows, chosen) > 1)):
        raise InputError(
            "One of these cells descends from another. Give cells on different branches, such "
            "as those alive at one time."
        )
    return chosen, f"the {int(chosen.sum()):,} given cells"


def within(genealogy: Genealogy) -> str:
    """Words that name a selection, to follow those for a sample."""
    holds = genealogy.provenance.holds
    return "" if holds in ("all", "ancestors") else f" in the selection ({holds})"
