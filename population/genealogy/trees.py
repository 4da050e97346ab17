"""Algorithms on a forest, which is given as the array `mothers`.

For each row, `mothers` holds the row of its mother, which is an earlier one, or -1 for a root.

Walks over the whole forest use pointer doubling: pass k jumps 2^k generations, so a line of a
million cells takes twenty array passes. They need only numpy, and so never wait for a compiler.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.int64]
Marks = NDArray[np.bool_]


def find_rows(ids: Rows, wanted: Rows) -> Rows:
    """The position of each wanted id among the sorted `ids`, or -1."""
    if not len(ids) or ids[-1] == len(ids) - 1:  # ids are rows
        return np.where(wanted < len(ids), wanted, -1)
    rows = np.searchsorted(ids, wanted)
    return np.where(ids.take(rows, mode="clip") == wanted, rows, -1)


def edges(mothers: Rows) -> Rows:
    """The rows of each mother and daughter, with the shape (edges, 2)."""
    daughters = np.flatnonzero(mothers >= 0)
    return np.column_stack((mothers[daughters], daughters))


def sister_rows(ids: Rows, daughter_numbers: Rows) -> Rows:
    """The pairs of positions that hold sisters. A second daughter's id follows the first one's."""
    rows = np.flatnonzero((daughter_numbers[:-1] == 0) & (np.diff(ids) == 1))
    return np.column_stack((rows, rows + 1))


def marks(size: int, rows: Rows | int) -> Marks:
    """A mask of the given size that is true at `rows`."""
    marked = np.zeros(size, np.bool_)
    marked[rows] = True
    return marked


def _jumps(mothers: Rows) -> Iterator[tuple[Rows, Rows]]:
    """For k = 0, 1, ...: the rows that have an ancestor 2^k generations back, and that ancestor."""
    jump, rows = mothers.copy(), np.flatnonzero(mothers >= 0)
    while len(rows):
        above = jump[rows]
        yield rows, above
        jump[rows] = further = jump[above]
        rows = rows[further >= 0]


def line_sums(mothers: Rows, values: NDArray[Any]) -> NDArray[Any]:
    """For each row, the sum over itself and its ancestors. Booleans sum by "or"."""
    sums = np.array(values)
    for rows, above in _jumps(mothers):
        sums[rows] += sums[above]
    return sums


def clone_sums(mothers: Rows, values: NDArray[Any]) -> Rows:
    """For each row, the sum of whole numbers over itself and its descendants."""
    sums = np.array(values, np.int64)
    for rows, above in _jumps(mothers):
        np.add.at(sums, above, sums[rows])
    return sums


def with_ancestors(mothers: Rows, marked: Marks) -> Marks:
    """The marked rows and all their ancestors."""
    reached = marked.copy()
    for rows, above in _jumps(mothers):
        reached[above[reached[rows]]] = True
    return reached


def nearest_marked(mothers: Rows, marked: Marks) -> Rows:
    """For each row, itself if it is marked, or else its latest marked ancestor, or -1."""
    nearest = np.where(marked, np.arange(len(mothers)), -1)
    for rows, above in _jumps(np.where(marked, -1, mothers)):
        nearest[rows] = nearest[above]
    return nearest


def daughter_counts(mothers: Rows, among: Marks | None = None) -> Rows:
    """How many daughters each row has, of all or of the marked rows."""
    counted = mothers if among is None else mothers[among]
    return np.bincount(counted + 1, minlength=len(mothers) + 1)[1:]


def reduce(mothers: Rows, sample: Marks) -> tuple[Rows, Rows]:
    """Return the sampled rows and those where their lines meet, and `mothers` for that forest."""
    kept = sample | (daughter_counts(mothers, with_ancestors(mothers, sample)) > 1)
    rows = np.flatnonzero(kept)
    above = np.append(nearest_marked(mothers, kept), -1)[mothers[rows]]
    return rows, np.where(above < 0, -1, np.cumsum(kept)[above] - 1)


def line(mothers: Rows, row: int) -> Rows:
    """The rows from a root down to the given one."""
    rows = []
    while row >= 0:
        rows.append(row)
        row = mothers.item(row)
    return np.array(rows[::-1], np.int64)


def common_ancestor(mothers: Rows, rows: list[int]) -> int:
    """The latest row on the lines of all the given rows, or -1."""
    first = set(line(mothers, rows[0]).tolist())
    seen, earliest = {-1, *first}, rows[0]
    for row in rows[1:]:
        while row not in seen:
            seen.add(row)
            row = mothers.item(row)
        if row < 0:
            return -1
        if row in first:
            earliest = min(earliest, row)
    return earliest


def tour(mothers: Rows) -> tuple[Rows, Rows]:
    """The steps at which a depth-first walk enters and leaves each row. Elder sisters go first."""
    steps = 2 * clone_sums(mothers, np.ones(len(mothers), np.int64))
    order = np.argsort(mothers, kind="stable")
    before = np.cumsum(steps[order]) - steps[order]
    eldest = np.searchsorted(mothers[order], mothers[order])
    delay = (mothers >= 0).astype(np.int64)
    delay[order] += before - before[eldest]
    enter = line_sums(mothers, delay)
    return enter, enter + steps - 1


def clone_codes(mothers: Rows, heads: Marks) -> Rows:
    """For each row, which of the `heads` is its nearest ancestor or itself, from 0; or -1."""
    nearest = nearest_marked(mothers, heads)
    return np.where(nearest < 0, -1, np.cumsum(heads)[nearest] - 1)
