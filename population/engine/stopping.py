"""The conditions that end a call of `run`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

from population.engine.scheduler import births_allowed
from population.genealogy import Setup
from protocell.errors import InputError
from protocell.model.run_options import checked_option

DEFAULT_CELL_CAP = 1_000_000
_NEVER = 2**62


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
        values = {"until": until, "generations": generations, "max_cells": max_cells}
        given = {key: checked_option(key, v) for key, v in values.items() if v is not None}
        if given.get("until", time) < time:
            raise InputError(
                f"until is {until}, but the population is already at time {time!r}. "
                "Give a later time; it counts from the founders' birth."
            )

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
