"""The event-by-event history of a cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from protocell.errors import counted
from protocell.kernel.layout import BORN, CLOCK, Floats
from protocell.model.scope import TIME

if TYPE_CHECKING:
    import pyarrow as pa

    from protocell.kernel.kernel import Kernel


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A state at birth, after each reaction or event, and at the end if that is later.

    Counts hold from one time to the next, so draw them as steps.

    Attributes
    ----------
    time : numpy.ndarray
    counts : mapping of str to numpy.ndarray
        By species. ``trajectory["X"]`` is short for ``trajectory.counts["X"]``.
    volume : numpy.ndarray
    """

    time: NDArray[np.float64]
    counts: Mapping[str, NDArray[np.int64]]
    volume: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, species: str) -> NDArray[np.int64]:
        return self.counts[species]

    @property
    def table(self) -> pa.Table:
        """The columns ``time``, ``volume`` and ``NAME_count`` for each species."""
        import pyarrow as pa

        counts = {f"{name}_count": values for name, values in self.counts.items()}
        return pa.table({"time": self.time, "volume": self.volume, **counts})

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {', '.join(self.counts)}: {counted(len(self), 'point')} "
            f"from time {self.time[0]:.6g} to {self.time[-1]:.6g}>"
        )


def replayed_rows(kernel: Kernel, birth: Floats, end: float, draws: int | None = None) -> Floats:
    """Kernel rows of one life: at birth, after each change, and at `end` if that is later."""
    life = np.concatenate((birth[None], kernel.trace(birth.copy(), end, draws=draws)))
    if life[-1, CLOCK] < end:
        life = np.concatenate((life, life[-1:]))
        life[-1, CLOCK] = end
    life[:, BORN] = birth[BORN]
    return life


def from_rows(kernel: Kernel, rows: Floats) -> Trajectory:
    state = kernel.layout.state(rows)
    counts = {name: state[name].astype(np.int64) for name in kernel.dynamics.species}
    return Trajectory(state[TIME].copy(), counts, kernel.dynamics.volume(state).copy())
