"""Cells that know their place in the tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from population.genealogy import Setup
from protocell.common.arrays import Floats, Ints
from protocell.kernel import KEY, Kernel, founder_keys, founder_states

# The columns of an address. From PATH on, bit g says which daughter came after generation g.
FOUNDER, GENERATION, PATH = range(3)
BITS = 64
FOUNDERS_AT_ONCE = 4096
KEY_END = KEY + 2  # the part of a kernel row that a sampled cell needs


class Cells(NamedTuple):
    """A kernel row and an address for each of some cells. The arrays are never changed."""

    rows: Floats
    addresses: Ints

    @property
    def size(self) -> int:
        return len(self.rows)

    def take(self, which: Any) -> Cells:
        """A copy of the cells that a slice, a mask or some indices pick."""
        return Cells(self.rows[which].copy(), self.addresses[which].copy())


def blank(count: int, width: int, address_width: int = PATH + 1) -> Cells:
    return Cells(np.zeros((count, width)), np.zeros((count, address_width), np.int64))


def _resized(cells: Cells, count: int, address_width: int) -> Cells:
    room = blank(count, cells.rows.shape[1], address_width)
    room.rows[: cells.size] = cells.rows
    room.addresses[: cells.size, : cells.addresses.shape[1]] = cells.addresses
    return room


def with_room(cells: Cells, more: int = 0) -> Cells:
    """A copy with room for more cells, in which every cell's path has room for a division."""
    words = int(cells.addresses[:, GENERATION].max(initial=0)) // BITS + 1
    return _resized(cells, cells.size + more, max(PATH + words, cells.addresses.shape[1]))


def joined(parts: Sequence[Cells]) -> Cells:
    width = max(part.addresses.shape[1] for part in parts)
    padded = (_resized(part, part.size, width) for part in parts)
    return Cells(*map(np.concatenate, zip(*padded, strict=True)))


def key_words(cells: Cells) -> Ints:
    """The columns key_0 and key_1."""
    return cells.rows.view(np.int64)[:, KEY:KEY_END]


def lowest(cells: Cells, count: int) -> Cells:
    """The `count` cells with the lowest keys, in the order of their keys.

    A key is a hash of the seed and the address, and says nothing about the life that is drawn
    from it. So these cells are a uniform sample, whatever the order in which they were found.
    """
    first, second = key_words(cells).T
    order = np.argsort(first, kind="stable")  # which is quick if most are in order already
    if (np.diff(first[order]) == 0).any():
        order = np.lexsort((second, first))
    return cells.take(order[:count])


def bar(sample: Cells, count: int) -> int:
    """The highest key_0 with which a cell may still enter a result of `lowest`."""
    return int(key_words(sample)[-1, 0]) if sample.size == count else np.iinfo(np.int64).max


def founders(setup: Setup, kernel: Kernel, ids: Ints) -> Cells:
    """The founders with these ids, which must increase, at their birth."""
    cells = blank(len(ids), kernel.layout.width)
    cells.addresses[:, FOUNDER] = ids
    _, starts = np.unique(ids // FOUNDERS_AT_ONCE, return_index=True)
    for start, some in zip(starts, np.split(ids, starts[1:]), strict=False):
        first = int(some[0])
        keys = founder_keys(setup.seed, int(some[-1]) - first + 1, first)[some - first]
        given = setup.founders
        each = [{}] if isinstance(given, int) else [given[founder] for founder in some]
        states = founder_states(kernel, keys, each, numbers=some)
        cells.rows[start : start + len(some)] = kernel.newborns(keys, 0.0, 0, states)
    return cells


def name_of(address: Ints) -> str:
    """What a message calls a cell, which has no id."""
    founder = f"founder {address[FOUNDER]}"
    generation = address[GENERATION]
    return f"a cell of generation {generation} from {founder}" if generation else founder
