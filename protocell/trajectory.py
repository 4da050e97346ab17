"""The event-by-event history of a cell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocell.common.arrays import Floats
from protocell.common.messages import counted, listed, quoted, suggest
from protocell.compiler.layout import BORN, CLOCK
from protocell.errors import InputError
from protocell.model.scope import TIME, VOLUME, count_name
from protocell.model.value import FrozenDict

if TYPE_CHECKING:
    import pyarrow as pa

    from protocell.kernel import Kernel, Script
    from protocell.model.model import Model

NO_DERIVED_VALUES: Mapping[str, Floats] = FrozenDict()


class UnknownNameError(InputError, KeyError):
    """A name is neither a species nor a derived quantity."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class DerivedValues(Mapping[str, Floats]):
    """A model's derived quantities in an array of cell states, computed when they are read."""

    def __init__(self, model: Model, state: Mapping[str, NDArray[Any]]) -> None:
        self._model, self._state = model, state

    def __getitem__(self, name: str) -> Floats:
        if name not in self:
            raise KeyError(name)
        state = {key: np.asarray(values, np.float64) for key, values in self._state.items()}
        return np.full(len(state[TIME]), self._model.dynamics.lookup(state)(name), np.float64)

    def __contains__(self, name: object) -> bool:
        return name in self._model.derived

    def __iter__(self) -> Iterator[str]:
        return iter(self._model.derived)

    def __len__(self) -> int:
        return len(self._model.derived)


def values_of(name: str, *tables: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """Look up a name in counts, derived quantities and the like, or raise `UnknownNameError`."""
    for table in tables:
        if name in table:
            return table[name]
    remedy = suggest(name, [known for table in tables for known in table])
    raise UnknownNameError(f"There is no species or derived quantity {quoted(name)}. {remedy}")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The history of a cell, or of a line of cells, event by event.

    It has a point at birth, one after each reaction, event or change from outside, and one at the
    end if that is later. Counts stay the same between points, so plot them as steps.

    Attributes
    ----------
    time : numpy.ndarray
        The time of each point.
    counts : mapping of str to numpy.ndarray
        The count of each species at each point. ``trajectory["X"]`` is short for
        ``trajectory.counts["X"]``.
    volume : numpy.ndarray
        The volume at each point.
    derived : mapping of str to numpy.ndarray
        The model's derived quantities at each point. ``trajectory["name"]`` gives these too.
    traits : mapping of str to numpy.ndarray
        The cell's traits, and the parameters that the model sets in it, at each point.
    medium : mapping of str to numpy.ndarray
        The medium's counts as the cell saw them at each point. In a population they are predicted,
        and so need not be whole.

    Examples
    --------
    >>> from protocell import Model, Protocell
    >>> cell = Protocell(Model.load("examples/one_gmm.toml"), seed=1).grow()
    >>> cell.trajectory["C"][[0, -1]]
    array([1000, 2000])
    """

    time: NDArray[np.float64]
    counts: Mapping[str, NDArray[np.int64]]
    volume: NDArray[np.float64]
    derived: Mapping[str, Floats] = NO_DERIVED_VALUES
    traits: Mapping[str, Floats] = NO_DERIVED_VALUES
    medium: Mapping[str, Floats] = NO_DERIVED_VALUES

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, species: str) -> NDArray[Any]:
        return values_of(species, self.counts, self.derived, self.traits, self.medium)

    @property
    def table(self) -> pa.Table:
        """A `pyarrow.Table` of ``time``, ``volume`` and ``NAME_count`` for each species."""
        import pyarrow as pa

        counts = {f"{name}_count": values for name, values in self.counts.items()}
        return pa.table({"time": self.time, "volume": self.volume, **counts})

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {listed(self.counts)}: {counted(len(self), 'point')} "
            f"from time {self.time[0]:.6g} to {self.time[-1]:.6g}>"
        )


class Life(NamedTuple):
    """A cell's life, or a part of it, as it can be simulated again.

    Attributes
    ----------
    start : array
        Its kernel row at the beginning.
    script, cell, last_refresh
        What was done to the cells of its population, if anything; its id there; and the last
        refresh of the medium that it saw.
    """

    kernel: Kernel
    start: Floats
    script: Script | None = None
    cell: int = 0
    last_refresh: int = 0

    def rows(self, end: float, draws: int | None = None, *, goes_on: bool = False) -> Floats:
        """Its rows at the start, after each change, and at `end` unless another part `goes_on`."""
        row = self.start.copy()
        if self.script is None:
            changes = self.kernel.trace(row, end, draws=draws)
        else:
            changes = self.script.trace(self.kernel, row, end, self.cell, self.last_refresh, draws)
        life = np.concatenate((self.start[None], changes))
        if life[-1, CLOCK] < end and not goes_on:
            life = np.concatenate((life, life[-1:] if self.script is None else row[None]))
            life[-1, CLOCK] = end
        life[:, BORN] = self.start[BORN]
        return life


def from_rows(kernel: Kernel, rows: Floats) -> Trajectory:
    """Make a trajectory from an array of kernel rows."""
    return joined(kernel, [rows])


def joined(kernel: Kernel, chunks: Iterable[Floats]) -> Trajectory:
    """Make a trajectory from several arrays of kernel rows, holding only one of them at a time."""
    model, species = kernel.model, kernel.dynamics.species
    traits = (*kernel.dynamics.traits, *kernel.dynamics.switched)
    medium = {name: count_name(name) for name in kernel.dynamics.medium.counts}
    kept = kernel.layout.fields if model.derived else [TIME, *species, *traits, *medium.values()]
    pieces: dict[str, list[NDArray[Any]]] = {name: [] for name in (*kept, VOLUME)}
    for rows in chunks:
        values = kernel.layout.state(rows)
        values[VOLUME] = kernel.dynamics.volume(values)
        for name, parts in pieces.items():
            parts.append(values[name].astype(np.int64 if name in model.species else np.float64))
    state = {name: np.concatenate(parts) for name, parts in pieces.items()}
    derived = DerivedValues(model, state) if model.derived else NO_DERIVED_VALUES
    return Trajectory(
        state[TIME],
        {name: state[name] for name in species},
        state[VOLUME],
        derived,
        {name: state[name] for name in traits},
        {name: state[count] for name, count in medium.items()},
    )
