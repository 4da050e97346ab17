"""The genealogy while it is being written: one array for each column, with room to grow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocell.common.arrays import Floats, Ints
from protocell.kernel import INHERITED, REACTIONS, U, as_float, entry, inlined, stay_scalar


class History(NamedTuple):
    """A record of each cell that has been born. The last axis of each array runs over the records.

    Attributes
    ----------
    status : array
        How the cell ended, or RUNNING if it is alive. A living cell's end is filled in only for a
        snapshot.
    keys : array
        The two words of the cell's key.
    at_birth, at_end : array
        The value of each of the model's inherited names. Counts, like keys, are 64-bit integers
        whose bits are stored in the doubles, so that a table can share this memory.
    """

    id: Ints
    parent: Ints
    founder: NDArray[np.int32]
    generation: NDArray[np.int32]
    birth_time: Floats
    keys: Floats
    at_birth: Floats
    end_time: Floats
    status: NDArray[np.int16]
    reactions: Ints
    at_end: Floats


END_FIELDS = ("end_time", "status", "reactions", "at_end")  # filled in after a cell's birth


def empty_history(rows: int, inherited: int) -> History:
    return History(
        id=np.zeros(rows, np.int64),
        parent=np.zeros(rows, np.int64),
        founder=np.zeros(rows, np.int32),
        generation=np.zeros(rows, np.int32),
        birth_time=np.zeros(rows),
        keys=np.zeros((2, rows)),
        at_birth=np.zeros((inherited, rows)),
        end_time=np.zeros(rows),
        status=np.zeros(rows, np.int16),
        reactions=np.zeros(rows, np.int64),
        at_end=np.zeros((inherited, rows)),
    )


@inlined
def store_values(into: Floats, record: int, values: Floats, species: int) -> None:
    """Write one cell's values into `at_birth` or `at_end`. The first `species` are counts."""
    stay_scalar()
    for index in range(len(into)):
        value = values[index]
        into[index, record] = as_float(np.uint64(np.int64(value))) if index < species else value


@entry
def store_ends(history: History, records: Ints, rows: Floats, species: int) -> None:
    """Record kernel rows as the final states of the given cells."""
    for index in range(len(records)):
        history.reactions[records[index]] = int(rows[index, REACTIONS])
        store_values(history.at_end, U(records[index]), rows[index, INHERITED:], species)


def typed_values(values: Floats, species: int) -> list[Floats | Ints]:
    """Return a view of each name's values in `at_birth` or `at_end`, with counts as integers."""
    return [line.view(np.int64) if index < species else line for index, line in enumerate(values)]


@entry
def mark_ancestors(mothers: Ints, marked: NDArray[np.bool_]) -> None:
    """Mark every ancestor of a marked row. `mothers` holds earlier rows, or -1."""
    for row in range(len(mothers) - 1, -1, -1):
        if marked[row] and mothers[row] >= 0:
            marked[mothers[row]] = True
