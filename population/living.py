"""Looking at the living cells of a population, and acting on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.engine import actions
from population.engine.callbacks import living_cells
from population.engine.founders import checked_founders
from population.engine.state import EngineState
from population.genealogy import Census, Genealogy
from population.genealogy.replay import census_of
from protocell import Protocell

Cells = ArrayLike | Protocell | Iterable[Protocell | int]


class LivingCells:
    """The part of `Population` that reads and acts on its living cells.

    Its calls work between runs and inside callbacks. The genealogy records what they do.
    """

    _engine: EngineState
    _genealogy: Genealogy | None

    def __len__(self) -> int:
        """The number of living cells."""
        return int(self._engine.counters["living"])

    @property
    def cells(self) -> list[Protocell]:
        """The living cells, in order of id. They are copies: growing one changes nothing here."""
        return living_cells(self._engine)

    def census(self) -> Census:
        """Take the state of every living cell, as arrays. This has no effect on the run.

        Returns
        -------
        Census
            The ids, counts, traits, volumes and derived quantities of the cells, in order of id.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> census = Population(model, seed=1).run(max_cells=2).census()
        >>> census.cells.tolist(), census["X"].tolist()
        ([1, 2], [660, 677])
        """
        engine = self._engine
        slots = engine.living_by_id()
        ids = engine.history.id[engine.active.record[slots]]
        return census_of(engine.kernel, engine.time, ids, engine.rows_in_chunks(slots))

    def remove(self, cells: Cells, cause: str = "removed") -> None:
        """Take living cells out of the population. They get the fate "removed".

        They give nothing back to the medium, and `on_removal` is not called for them.

        Parameters
        ----------
        cells : int, Protocell, or a sequence of either
            The cells, or their ids.
        cause : str
            Their ``cause`` in the genealogy, such as "sampled". It must differ from the causes
            that the model and the regime use. An ancestors-only run keeps the cells that were
            "sampled", with their ancestors, and drops those with any other cause.

        Raises
        ------
        InputError
            If a cell is unknown, is no longer alive, or is given twice. None is removed then.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> population = Population(Model.load("examples/one_gmm.toml"), seed=1).run(max_cells=2)
        >>> census = population.census()
        >>> population.remove(census.cells[census["X"] < 670], cause="sorted out")
        >>> population.genealogy["cause"].tolist()
        ['', 'sorted out', '']
        """
        slots = actions.find_slots(self._engine, cells)
        actions.check_cause(self._engine, cause)
        if len(slots):
            ended = actions.remove(self._engine, slots, actions.status_for(self._engine, cause))
            self._has_acted("remove", cause, self._engine.history.id[ended[:, 1]])

    def change(self, cells: Cells, values: Mapping[str, ArrayLike]) -> None:
        """Give living cells new counts or traits.

        A cell that the change makes divide or die does so at this same time, once the run goes on.

        Parameters
        ----------
        cells : int, Protocell, or a sequence of either
            The cells, or their ids.
        values : mapping of str to float or array
            For each species, trait, or parameter that the model sets in each cell: one new value
            for all the cells, or one for each.

        Raises
        ------
        InputError
            If a cell, a name or a value is not valid. Nothing is changed then.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> population = Population(Model.load("examples/one_gmm.toml"), seed=1).run(max_cells=2)
        >>> census = population.census()
        >>> population.change(census.cells, {"X": census["X"] // 10})
        >>> population.census()["X"].tolist()
        [66, 67]
        """
        slots = actions.find_slots(self._engine, cells)
        if (changes := actions.change(self._engine, slots, values)) is not None:
            self._has_acted("change", *changes)

    def add(
        self,
        cells: int | Protocell | Mapping[str, float] | Iterable[Protocell | Mapping[str, float]],
    ) -> NDArray[np.int64]:
        """Add founders, which are born at the present time.

        Each gets a fresh key from the population's seed. It has the parameters that the model's
        earlier timed events set, but not what those did to counts.

        Parameters
        ----------
        cells : int, Protocell, mapping, or a sequence of Protocell and mappings
            As the argument `founders` of `Population`.

        Returns
        -------
        numpy.ndarray
            The ids of the new cells.

        Raises
        ------
        InputError
            If a cell is of another model, a name or value is not valid, or the regime has no room.
            None is added then.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> population = Population(Model.load("examples/one_gmm.toml"), seed=1).run(max_cells=2)
        >>> population.add([population.cells[0], {"X": 5}]).tolist()
        [3, 4]
        >>> population.census()["X"].tolist()
        [660, 677, 660, 5]
        """
        setup, is_one = self._engine.setup, isinstance(cells, Protocell | Mapping)
        given: Any = [cells] if is_one else cells
        founders = checked_founders(given, setup.model, may_be_empty=True)
        count, each = (founders, ({},)) if isinstance(founders, int) else (len(founders), founders)
        setup.check_room(len(self) + count)
        ids = actions.add(self._engine, count, each)
        if count:
            self._has_acted("add", founders)
        return ids

    def _has_acted(self, *what: object) -> None:
        self._genealogy = None
        self._engine.count_action(what)
