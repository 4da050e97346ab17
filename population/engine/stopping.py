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
    """The conditions that stop a run. One that was not given has a value that is never reached.

    Attributes
    ----------
    given : dict
        The conditions that the user gave.
    born_before : int
        The cells born before this call of `run`, from which births are counted to detect a
        population that is not growing. It is huge if `until` or `generations` will end the run.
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
        living: int = 0,
    ) -> Self:
        """Check the conditions for a population that is at `time` and has had `born` cells.

        `living` is how many it has now, if cells have been added to it.
        """
        values = {"until": until, "generations": generations, "max_cells": max_cells}
        given = {key: checked_option(key, v) for key, v in values.items() if v is not None}
        if given.get("until", time) < time:
            raise InputError(
                f"until is {until}, but the population is already at time {time!r}. "
                "Give a later time; it counts from the founders' birth."
            )

        regime, founders = setup.regime, setup.founder_count
        founders = max(founders, living)
        most = regime.most_cells(founders)
        only_max_cells = until is None and generations is None
        if only_max_cells and most < given.get("max_cells", math.inf):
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
            born if only_max_cells else _NEVER,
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
