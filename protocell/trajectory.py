"""The event-by-event history of a cell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from protocell.common.arrays import Floats
from protocell.common.messages import counted, quoted, suggest
from protocell.compiler.layout import BORN, CLOCK
from protocell.errors import InputError
from protocell.model.scope import TIME, VOLUME
from protocell.model.value import FrozenDict

if TYPE_CHECKING:
    import pyarrow as pa

    from protocell.kernel import Kernel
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


def values_of(
    name: str, counts: Mapping[str, NDArray[Any]], derived: Mapping[str, Floats]
) -> NDArray[Any]:
    """Look up a species or a derived quantity by name, or raise `UnknownNameError`."""
    if name in counts:
        return counts[name]
    if name in derived:
        return derived[name]
    remedy = suggest(name, [*counts, *derived])
    raise UnknownNameError(f"There is no species or derived quantity {quoted(name)}. {remedy}")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The history of a cell, or of a line of cells, event by event.

    It has a point at birth, one after each reaction or event, and one at the end if that is later.
    Counts stay the same from one point to the next, so plot them as steps.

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

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, species: str) -> NDArray[Any]:
        return values_of(species, self.counts, self.derived)

    @property
    def table(self) -> pa.Table:
        """A `pyarrow.Table` of ``time``, ``volume`` and ``NAME_count`` for each species."""
        import pyarrow as pa

        counts = {f"{name}_count": values for name, values in self.counts.items()}
        return pa.table({"time": self.time, "volume": self.volume, **counts})

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {', '.join(self.counts)}: {counted(len(self), 'point')} "
            f"from time {self.time[0]:.6g} to {self.time[-1]:.6g}>"
        )


def replayed_rows(kernel: Kernel, birth: Floats, end: float, draws: int | None = None) -> Floats:
    """Replay a life. Return its rows at birth, after each change, and at `end` if that is later."""
    life = np.concatenate((birth[None], kernel.trace(birth.copy(), end, draws=draws)))
    if life[-1, CLOCK] < end:
        life = np.concatenate((life, life[-1:]))
        life[-1, CLOCK] = end
    life[:, BORN] = birth[BORN]
    return life


def from_rows(kernel: Kernel, rows: Floats) -> Trajectory:
    """Make a trajectory from an array of kernel rows."""
    return joined(kernel, [rows])


def joined(kernel: Kernel, chunks: Iterable[Floats]) -> Trajectory:
    """Make a trajectory from several arrays of kernel rows, holding only one of them at a time."""
    model, species = kernel.model, kernel.dynamics.species
    kept = kernel.layout.fields if model.derived else [TIME, *species]
    pieces: dict[str, list[NDArray[Any]]] = {name: [] for name in (*kept, VOLUME)}
    for rows in chunks:
        values = kernel.layout.state(rows)
        values[VOLUME] = kernel.dynamics.volume(values)
        for name, parts in pieces.items():
            parts.append(values[name].astype(np.int64 if name in species else np.float64))
    state = {name: np.concatenate(parts) for name, parts in pieces.items()}
    derived = DerivedValues(model, state) if model.derived else NO_DERIVED_VALUES
    return Trajectory(state[TIME], {name: state[name] for name in species}, state[VOLUME], derived)
