"""Computing lives again from their rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from population import columns
from population.trees import Rows
from protocell import InputError, Protocell, Trajectory, __version__
from protocell.cell import Identity
from protocell.errors import counted
from protocell.kernel import layout as at
from protocell.kernel.layout import Floats, Ints
from protocell.model.cycle import Outcome
from protocell.model.scope import TIME
from protocell.trajectory import from_rows, replayed_rows

if TYPE_CHECKING:
    from population.genealogy import Genealogy

_CHUNK = 1 << 16  # kernel rows in memory at a time
_MOST_VALUES = 5 * 10**8


@dataclass(frozen=True, eq=False)
class Census:
    """The exact state of each cell that was alive at one instant.

    Attributes
    ----------
    time : float
    cells : numpy.ndarray
        Their ids.
    counts : mapping of str to numpy.ndarray
        By species. ``census["X"]`` is short for ``census.counts["X"]``.
    volume : numpy.ndarray
    """

    time: float
    cells: Ints
    counts: Mapping[str, Ints]
    volume: Floats

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, species: str) -> Ints:
        return self.counts[species]

    def __repr__(self) -> str:
        cells = counted(len(self), "cell")
        return f"<Census of {', '.join(self.counts)}: {cells} at time {self.time:.6g}>"


def census(genealogy: Genealogy, rows: Rows, time: float) -> Census:
    """Replay the given rows, in SIMD lanes, up to a time within each of their lives."""
    counts = {name: np.empty(len(rows), np.int64) for name in genealogy.model.species}
    volume = np.empty(len(rows))
    for start in range(0, len(rows), _CHUNK):
        some = slice(start, start + _CHUNK)
        cells = _newborns(genealogy, rows[some])
        genealogy._kernel.advance(cells, time)
        state = genealogy._kernel.layout.state(cells) | {TIME: time}
        for name, values in counts.items():
            values[some] = state[name]
        volume[some] = genealogy.model.dynamics.volume(state)
    return Census(time, genealogy["id"][rows], counts, volume)


def lives(genealogy: Genealogy, rows: Rows) -> Iterator[Floats]:
    """For each row, kernel rows: at birth, after each change, and at the end if that is later."""
    for start in range(0, len(rows), _CHUNK):
        some = rows[start : start + _CHUNK]
        ends = _newborns(genealogy, some)
        for index, time in enumerate(genealogy["end_time"][some].tolist()):
            life = replayed_rows(genealogy._kernel, ends[index], time)
            ends[index] = life[-1]
            yield life
        check_replay(genealogy, some, ends)


def cell(genealogy: Genealogy, row: int) -> Protocell:
    """The cell of a row, as it was at its end."""
    facts = genealogy.table.slice(row, 1).to_pylist()[0]
    birth = _newborns(genealogy, np.array([row]))
    end = birth.copy()
    genealogy._kernel.advance(end, facts["end_time"])
    check_replay(genealogy, row, end[0])
    parent = None if facts["parent"] < 0 else facts["parent"]
    identity = Identity(genealogy.provenance.setup.seed, facts["generation"], facts["id"], parent)
    outcome = None if facts["fate"] == "alive" else Outcome(facts["fate"], facts["cause"])
    return Protocell._unpack(
        genealogy._kernel, identity, birth[0], end[0], facts["end_time"], outcome
    )


def check_replay(genealogy: Genealogy, rows: Rows | int, ends: Floats) -> None:
    """Refuse kernel rows that should have ended in the recorded states, and have not."""
    same = ends[..., at.REACTIONS] == genealogy["reactions"][rows]
    for index, name in enumerate(genealogy.model.species):
        same &= ends[..., at.INHERITED + index] == genealogy[f"{name}_end"][rows]
    if not same.all():
        written = genealogy.provenance.versions["protocell"]
        raise InputError(
            "Replaying this run does not give the states that it recorded. It was written by "
            f"protocell {written}, and this is {__version__}. Use that version on the same kind "
            "of system, and a file that no other tool has edited. Its table can still be read."
        )


def trajectory(genealogy: Genealogy, rows: Rows) -> Trajectory:
    """The lives of the given rows, one after another."""
    points = int(genealogy["reactions"][rows].sum()) + len(rows)
    if points * (len(genealogy.model.species) + 2) > _MOST_VALUES:
        raise InputError(
            f"This line has {points:,} points in {len(rows):,} generations, too many to hold. "
            "Give generations, to replay only the last ones."
        )
    pieces, waiting, size = [], [], 0
    for index, life in enumerate(lives(genealogy, rows), start=1):
        waiting.append(life)
        size += len(life)
        if size >= _CHUNK or index == len(rows):
            pieces.append(from_rows(genealogy._kernel, np.concatenate(waiting)))
            waiting, size = [], 0
    return Trajectory(
        np.concatenate([piece.time for piece in pieces]),
        {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0].counts},
        np.concatenate([piece.volume for piece in pieces]),
    )


def _newborns(genealogy: Genealogy, rows: Rows) -> Floats:
    keys = np.column_stack([genealogy[name][rows] for name in columns.KEYS]).view(np.float64)
    inherited = columns.birth_columns(genealogy.model.dynamics)
    state = {name: genealogy[column][rows] for name, column in inherited.items()}
    return genealogy._kernel.newborns(keys, genealogy["birth_time"][rows], state)
