"""One cell that steps, grows and divides by itself."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number
from protocell.common.arrays import Floats
from protocell.common.display import html_table, settings_text
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DEAD,
    DIVIDING,
    OVER_BUDGET,
    PAUSED,
    REACTIONS,
    RUNNING,
    STATUS,
    UNBOUNDED,
)
from protocell.errors import InputError
from protocell.model.cycle import ALIVE, DIVIDED, Outcome
from protocell.model.dynamics import FROM_CELL
from protocell.model.model import Model
from protocell.model.run_options import DEFAULT_TOLERANCE, choose_seed
from protocell.model.scope import BASE_VOLUME, BIRTH_SIZE, REFRESH, TIME, count_name
from protocell.model.value import FrozenDict
from protocell.trajectory import Life, Trajectory, joined

if TYPE_CHECKING:
    from protocell.kernel import Kernel, Script


class Identity(NamedTuple):
    """A cell's place in a family. Ids are given by a population."""

    seed: int
    generation: int = 0
    id: int | None = None
    parent: int | None = None


class _Contents(FrozenDict[Any]):
    """A cell's counts or traits, which cannot be changed. Pickles use this class's name."""

    remedy = (
        'Use cell.change({"X": 3}), or in a population, population.change(cell, {"X": 3}). To '
        'start a cell with other counts or traits, use Protocell(model, state={"X": 3}).'
    )


class Protocell:
    """One cell, with its own counts, volume, clock and random stream.

    Where cells do not interact, it lives the same life as founder 0 of a `Population` with the
    same model and seed. It has the medium, if there is one, to itself, and meets no other cell.

    Parameters
    ----------
    model : Model
        The chemistry and rules that the cell follows.
    seed : int, optional
        The random seed. By default one is drawn, and kept as the attribute `seed`.
    scheme : {"adiabatic", "leap", "second-order", "second-order-literal"}
        How the time to the next reaction is drawn. The default is exact. "leap" is approximate,
        and quick at large counts. The others follow the paper's section 4.2.
    sampler : {"direct", "rejection"}, optional
        How the adiabatic scheme picks a reaction. Both are exact. By default, large networks use
        rejection sampling.
    tolerance : float
        The share by which a count may move in one leap, from 0 to 0.2.
    state : mapping of str to float, optional
        Initial counts or traits that differ from the model's. They do not change the target at
        which the cell divides.
    max_events : int
        The most events that one life may have. Growing beyond it raises `SimulationError`.

    Attributes
    ----------
    seed : int
        The seed from which its family descends.
    generation : int
        The number of divisions between its founder and itself.
    id, parent : int or None
        For a cell that came from a population, its id and its mother's id in the genealogy.

    Examples
    --------
    >>> from protocell import Model, Protocell
    >>> cell = Protocell(Model.load("examples/one_gmm.toml"), seed=1)
    >>> cell.counts
    {'X': 100, 'C': 1000}
    >>> cell.grow().counts["C"]
    2000
    >>> first, second = cell.divide()
    >>> first.counts["X"] + second.counts["X"] == cell.counts["X"]
    True
    """

    # A life is replayed in parts. The present one starts from the row `_birth`, and these are the
    # earlier ones, each with the time and the number of draws at which a change ended it.
    _earlier: tuple[tuple[Life, float, int | None], ...] = ()
    _script: Script | None = None  # what its population did during the present part

    def __init__(
        self,
        model: Model,
        *,
        seed: int | None = None,
        scheme: str = "adiabatic",
        sampler: str | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        state: Mapping[str, float] | None = None,
        max_events: int = limits.DEFAULT_EVENTS,
    ) -> None:
        from protocell.kernel import Kernel, founder_rows

        kernel = Kernel(model, scheme, max_events, sampler=sampler, tolerance=tolerance)
        seed = choose_seed(seed)
        row = founder_rows(kernel, seed, 1, [state or {}])[0]
        self._set_state(kernel, Identity(seed), row.copy(), row, 0.0, None)
        self.grow(until=0)

    @classmethod
    def _unpack(
        cls,
        kernel: Kernel,
        identity: Identity,
        birth: Floats,
        row: Floats,
        time: float,
        outcome: Outcome | None = None,
        script: Script | None = None,
    ) -> Self:
        """Make a cell from its kernel rows at birth and now, which are not copied.

        `outcome` says how its life ended, if the row does not: by division, say, or by removal.
        """
        cell = cls.__new__(cls)
        cell._set_state(kernel, identity, birth, row, time, outcome)
        cell._script = script
        return cell

    def _set_state(
        self,
        kernel: Kernel,
        identity: Identity,
        birth: Floats,
        row: Floats,
        time: float,
        outcome: Outcome | None,
    ) -> None:
        self._kernel, self._birth, self._row = kernel, birth, row
        self._time, self._outcome = time, outcome
        self.seed, self.generation, self.id, self.parent = identity

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A row that an earlier version pickled lacks the newest fields, which come last.
        # Padding makes new arrays, so `copy.copy` too gives a cell that grows on its own.
        missing = state["_kernel"].layout.width - len(state["_row"])
        rows = {name: np.pad(state[name], (0, missing)) for name in ("_birth", "_row")}
        vars(self).update(state | rows)

    @property
    def model(self) -> Model:
        """The model that the cell follows."""
        return self._kernel.model

    @property
    def time(self) -> float:
        """The time up to which the cell has lived."""
        return self._time

    @property
    def birth_time(self) -> float:
        """The time at which the cell was born; 0 for a founder."""
        return float(self._row[BORN])

    @property
    def age(self) -> float:
        """The time since the cell was born."""
        return self.time - self.birth_time

    @property
    def reactions(self) -> int:
        """How many reactions have fired in this life."""
        return int(self._row[REACTIONS])

    @property
    def counts(self) -> Mapping[str, int]:
        """The present count of each species, by name."""
        state = self._state()
        return _Contents({name: int(state[name]) for name in self.model.species})

    @property
    def traits(self) -> Mapping[str, float]:
        """The cell's own value of each heritable parameter, by name."""
        state = self._state()
        return _Contents({name: float(state[name]) for name in self.model.traits})

    @property
    def medium(self) -> Mapping[str, int]:
        """The count of each species in the medium, as the cell sees it."""
        state, names = self._state(), self.model.dynamics.medium.counts
        return FrozenDict({name: round(float(state[count_name(name)])) for name in names})

    @property
    def volume(self) -> float:
        """The present volume of the cell."""
        return float(self.model.dynamics.volume(self._state()))

    @property
    def fate(self) -> str:
        """One of "alive", "divided", "diluted", "died", "removed" and "fused"."""
        return self._current_outcome().fate

    @property
    def cause(self) -> str:
        """Why the cell was diluted, died or was removed, such as "lost:X"; otherwise ""."""
        return self._current_outcome().cause

    @property
    def ready_to_divide(self) -> bool:
        """Whether its division rule is met, so that `divide` may be called."""
        return self._outcome is None and bool(self._row[STATUS] == DIVIDING)

    @property
    def trajectory(self) -> Trajectory:
        """The cell's life so far, event by event, as a `Trajectory`.

        The life is simulated again each time that this is read, so keep the result.
        """
        parts: list[Floats] = []
        for life, end, draws in (*self._earlier, self._present_part()):
            rows = life.rows(end, draws, goes_on=len(parts) < len(self._earlier))
            parts.append(self._kernel.layout.converted(rows, life.kernel.layout))
        return joined(self._kernel, parts)

    def change(self, values: Mapping[str, float]) -> Self:
        """Give the cell new counts or traits, at its present time.

        A cell that is ready to divide stays so. For a cell that came from a population, this
        changes the copy alone; use `Population.change` for the cell itself.

        Parameters
        ----------
        values : mapping of str to float
            The new value of each species, trait, or parameter that the model sets in each cell.

        Returns
        -------
        Protocell
            The same cell, so that calls can be chained.

        Raises
        ------
        InputError
            If a name or a value is not valid, or the life has ended. Nothing is changed then.

        Examples
        --------
        >>> from protocell import Model, Protocell
        >>> cell = Protocell(Model.load("examples/one_gmm.toml"), seed=1)
        >>> cell.change({"C": 2000}).ready_to_divide
        True
        """
        if self.fate != "alive":
            raise InputError(f"This cell cannot be changed: its fate is {self.fate!r}.")
        self._leave_population()
        row = self._row.copy()
        if self._kernel.change(row[None], self.time, values):
            self._begin_part(self._kernel, row)
        return self.grow(until=self.time)

    def step(self) -> bool:
        """Advance the cell until one reaction has fired or, under leaping, by one leap.

        Returns
        -------
        bool
            Whether one fired. None does if the cell is ready to divide, if its life has ended, or
            if no reaction can ever fire again.
        """
        self._leave_population()
        before = self.reactions
        while self._is_growing() and self.reactions <= before:
            if not len(self._kernel.trace(self._row, math.inf, lines=1)):
                break
        if self._row[STATUS] == RUNNING:  # see whether that reaction ended the life
            self._kernel.trace(self._row, -math.inf, lines=1)
        self._sync_with_row(None)
        return self.reactions > before

    def grow(self, until: float | None = None) -> Self:
        """Fire reactions until the cell is ready to divide, its life ends, or a time is reached.

        Parameters
        ----------
        until : float, optional
            The time at which to pause, on the same clock as `time`. Pausing does not change
            the life.

        Returns
        -------
        Protocell
            The same cell, so that calls can be chained.

        Raises
        ------
        SimulationError
            If a propensity is not valid, or the life has more than ``max_events`` events.
        """
        until = None if until is None else real_number("until", until, self.time)
        self._leave_population()
        if self._is_growing():
            try:
                self._kernel.advance(self._row[None], math.inf if until is None else until)
            finally:
                self._time = max(self._time, float(self._row[CLOCK]))
        self._sync_with_row(until)
        return self

    def divide(self) -> tuple[Self, Self]:
        """Split the cell into two daughters. Its own fate becomes "divided".

        Returns
        -------
        tuple of Protocell
            The first and the second daughter, born at the mother's present time.

        Raises
        ------
        InputError
            If the cell is not `ready_to_divide`.
        """
        if self.fate != "alive":
            raise InputError(f"This cell cannot divide: its fate is already {self.fate!r}.")
        if not self.ready_to_divide:
            raise InputError("This cell is not ready to divide. Call grow() first.")
        self._leave_population()
        identity = Identity(self.seed, self.generation + 1, None, self.id)
        first, second = (
            self._unpack(self._kernel, identity, row.copy(), row, self.time).grow(until=self.time)
            for row in self._kernel.daughters(self._row)
        )
        for daughter in (first, second):
            if daughter.ready_to_divide:
                self._kernel.check_division_ends(daughter._birth, "a daughter")
        self._outcome = DIVIDED
        return first, second

    def _present_part(self) -> tuple[Life, float, int | None]:
        last_refresh = int(self._state().get(REFRESH, 0))
        life = Life(self._kernel, self._birth, self._script, self.id or 0, last_refresh)
        return life, self.time, self._kernel.draws_made(self._row)

    def _begin_part(self, kernel: Kernel, row: Floats) -> None:
        self._earlier += (self._present_part(),)
        self._kernel, self._birth, self._row, self._script = kernel, row.copy(), row, None

    def _leave_population(self) -> None:
        """Give a copy of a population's cell a vessel of its own, before it lives on."""
        if self._kernel.dynamics.given and self.fate == "alive":
            from protocell.kernel.founders import row_for_lone_cell

            row = row_for_lone_cell(self._kernel, self._row, self.time)
            self._begin_part(self._kernel.alone, row)

    def _as_founder(self) -> dict[str, float]:
        """Its state, as `Dynamics.founder` takes it."""
        dynamics, state = self.model.dynamics, self._state()
        held = (trigger.held for trigger in dynamics.triggers if not trigger.is_timed)
        names = (*dynamics.traits, *dynamics.switched, *dynamics.pending, *held)
        sizes = [name for name in (BIRTH_SIZE, BASE_VOLUME) if name in dynamics.inherited]
        values = {name: float(state[name]) for name in names}
        return {**self.counts, **values, **dict.fromkeys(sizes, self.volume), FROM_CELL: 1}

    def _state(self) -> dict[str, Any]:
        return self._kernel.layout.state(self._row) | {TIME: self.time}

    def _current_outcome(self) -> Outcome:
        status = int(self._row[STATUS])
        dead = self._kernel.layout.outcomes[status] if status >= DEAD else ALIVE
        return self._outcome or dead

    def _is_growing(self) -> bool:
        return self._outcome is None and bool(self._row[STATUS] <= PAUSED)

    def _sync_with_row(self, until: float | None) -> None:
        """Update the cell's time from its row, and raise any error that stopped the kernel."""
        if self._outcome:
            return
        status = self._row[STATUS]
        waited = until if until is not None and status == PAUSED else self._time
        self._time = max(waited, float(self._row[CLOCK]))
        if OVER_BUDGET <= status <= UNBOUNDED:
            raise self._kernel.fault(
                self._row, "the cell" if self.id is None else f"cell {self.id}"
            )

    def _name_and_fate(self) -> tuple[str, str]:
        name = "Protocell" if self.id is None else f"Protocell {self.id}"
        fate = "ready to divide" if self.ready_to_divide else self.fate
        return name, f"{fate} ({self.cause})" if self.cause else fate

    def __repr__(self) -> str:
        name, fate = self._name_and_fate()
        return (
            f"<{name}: {fate}, generation {self.generation}, time {self.time:.6g}, "
            f"volume {self.volume:.6g}; {settings_text({**self.counts, **self.traits})}>"
        )

    def _repr_html_(self) -> str:
        name, fate = self._name_and_fate()
        rows = {
            "Fate": fate,
            "Generation": f"{self.generation:,}",
            "Time": f"{self.time:.6g}, at the age of {self.age:.6g}",
            "Reactions fired": f"{self.reactions:,}",
            "Volume": f"{self.volume:.6g}",
            "Counts": self.counts,
            "Traits": {trait: f"{value:.6g}" for trait, value in self.traits.items()},
            "Medium": self.medium,
        }
        return html_table(name, {heading: value for heading, value in rows.items() if value})
