"""The conditions that end a call of `run`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

from population.engine.scheduler import births_allowed
from population.genealogy import Setup
from protocell.errors import InputError, real_number, whole_number

DEFAULT_CELL_CAP = 1_000_000
_NEVER = 2**62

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
# The reasons for which a run warns that it did not get as far as it was asked to.
CUT_SHORT = ("cell_cap", "no_growth", "memory", "max_events")


@dataclass(frozen=True)
class Stop:
    """Checked conditions, with those not given set out of reach.

    Attributes
    ----------
    given : dict
        The conditions that the user gave.
    born_before : int
        The cells born before this call, if only its number of cells can end it.
    """

    until: float
    generations: int
    max_cells: int
    given: dict[str, float]
    born_before: int

    @classmethod
    def checked(
        cls,
        setup: Setup,
        time: float,
        until: float | None,
        generations: int | None,
        max_cells: int | None,
        born: int = 0,
    ) -> Self:
        given: dict[str, float] = {}
        if until is not None:
            given["until"] = real_number("until", until, 0)
            if given["until"] < time:
                raise InputError(
                    f"until is {until}, but the population is already at time {time!r}. "
                    "Give a later time; it counts from the founders' birth."
                )
        if generations is not None:
            given["generations"] = whole_number("generations", generations, 0, 2**31 - 2)
        if max_cells is not None:
            given["max_cells"] = whole_number("max_cells", max_cells, 1, 2**30)

        regime, founders = setup.regime, setup.founder_count
        most = regime.most_cells(founders)
        is_open = until is None and generations is None
        if is_open and most < given.get("max_cells", math.inf):
            raise InputError(
                f"The regime {regime.name!r} never has more than {most:,} living, so this run "
                "would not end. Give until or generations."
            )
        cap = _NEVER if most < math.inf else max(DEFAULT_CELL_CAP, 4 * founders)
        return cls(
            given.get("until", math.inf),
            int(given.get("generations", _NEVER)),
            int(given.get("max_cells", cap)),
            given,
            born if is_open else _NEVER,
        )

    def met(self, living: int, generation: int, born: int) -> str | None:
        """The reason to stop with these counts, if there is one."""
        if living == 0:
            return "extinction"
        if living >= self.max_cells and "max_cells" in self.given:
            return "max_cells"
        if generation >= self.generations:
            return "generations"
        if born - self.born_before >= births_allowed(living):
            return "no_growth"
        return "cell_cap" if living >= self.max_cells else None
