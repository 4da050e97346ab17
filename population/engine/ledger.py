"""The genealogy while it is being written: one array for each column, with room to grow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocell.common.arrays import Floats, Ints
from protocell.kernel import INHERITED, REACTIONS, U, as_float, entry, inlined, stay_scalar


class Ledger(NamedTuple):
    """The last axis of each array is the row.

    Attributes
    ----------
    status : array
        RUNNING for a living cell, whose end is filled in only for a snapshot.
    keys, born, ended : array
        Two key words, and the model's inherited values at each end of life. Keys and counts are
        64-bit integers stored bit for bit, so that a table can share this memory.
    """

    id: Ints
    parent: Ints
    founder: NDArray[np.int32]
    generation: NDArray[np.int32]
    birth_time: Floats
    keys: Floats
    born: Floats
    end_time: Floats
    status: NDArray[np.int16]
    reactions: Ints
    ended: Floats


END_FIELDS = ("end_time", "status", "reactions", "ended")  # those that change in an existing row


def empty_ledger(rows: int, inherited: int) -> Ledger:
    return Ledger(
        id=np.zeros(rows, np.int64),
        parent=np.zeros(rows, np.int64),
        founder=np.zeros(rows, np.int32),
        generation=np.zeros(rows, np.int32),
        birth_time=np.zeros(rows),
        keys=np.zeros((2, rows)),
        born=np.zeros((inherited, rows)),
        end_time=np.zeros(rows),
        status=np.zeros(rows, np.int16),
        reactions=np.zeros(rows, np.int64),
        ended=np.zeros((inherited, rows)),
    )


@inlined
def note_values(into: Floats, record: int, values: Floats, species: int) -> None:
    stay_scalar()
    for index in range(len(into)):
        value = values[index]
        into[index, record] = as_float(np.uint64(np.int64(value))) if index < species else value


@entry
def note_ends(ledger: Ledger, records: Ints, rows: Floats, species: int) -> None:
    """Record kernel rows as the final states of the given cells."""
    for index in range(len(records)):
        ledger.reactions[records[index]] = int(rows[index, REACTIONS])
        note_values(ledger.ended, U(records[index]), rows[index, INHERITED:], species)


def stored_values(values: Floats, species: int) -> list[Floats | Ints]:
    """The lines of `born` or `ended`, each with its true type."""
    return [line.view(np.int64) if index < species else line for index, line in enumerate(values)]


@entry
def mark_ancestors(mothers: Ints, marked: NDArray[np.bool_]) -> None:
    """Mark every ancestor of a marked row. `mothers` holds earlier rows, or -1."""
    for row in range(len(mothers) - 1, -1, -1):
        if marked[row] and mothers[row] >= 0:
            marked[mothers[row]] = True
