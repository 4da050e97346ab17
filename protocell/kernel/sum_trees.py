"""Picking among many reactions with a dependency graph and a tree of sums.

A lane's scratch (its working memory) holds a copy of its counts, then a tree for each group. Each
count is stored plus 1, so that a new buffer of zeros matches no cell. A tree's level of n sums lies
at positions n to 2n, and its sum i adds sums i and i + n of the next level. All sums are added
afresh after each reaction, in SIMD, so they gather no rounding error and depend on the counts
alone.

The format of the tables is in `compiler/network_tables.py`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from protocell.compiler.jit import helper, inlined
from protocell.compiler.layout import INHERITED, STRIDE
from protocell.compiler.network_tables import (
    HEADER_ALL_LAWS,
    HEADER_DEPENDENTS,
    HEADER_GROUP_COUNT,
    HEADER_GROUPS,
    HEADER_SPECIES,
)
from protocell.kernel.intrinsics import as_bits

Pointer = Any  # to doubles, inside compiled code

_MOST_CHANGED = 4  # changed counts, above which all laws are computed again


@inlined
def _word(data: Pointer, at: int) -> Any:
    return np.int64(as_bits(data[at]))


@inlined
def _update_laws(lanes: Pointer, scratch: int, data: Pointer, laws: int) -> None:
    for entry in range(laws + 1, laws + 1 + _word(data, laws)):
        law = _word(data, entry)
        value = data[law + 1]
        for factor in range(law + 3, law + 3 + 2 * _word(data, law + 2), 2):
            value *= lanes[scratch + _word(data, factor)] - (_word(data, factor + 1) + 1)
        lanes[scratch + _word(data, law)] = value


@inlined
def _add_up(lanes: Pointer, scratch: int, data: Pointer) -> None:
    for group in range(_word(data, HEADER_GROUP_COUNT)):
        record = _word(data, HEADER_GROUPS) + 3 * group
        tree, size = scratch + _word(data, record), _word(data, record + 1) >> 1
        while size:
            for index in range(size):
                below = tree + 2 * size + index
                lanes[tree + size + index] = lanes[below] + lanes[below + size]
            size >>= 1


@helper
def refresh(lanes: Pointer, lane: int, scratch: int, data: Pointer) -> None:
    """Bring a lane's trees up to date, after anything but `fire` may have changed its counts."""
    changed = 0
    for species in range(_word(data, HEADER_SPECIES)):
        count = lanes[(INHERITED + species) * STRIDE + lane] + 1.0
        if count != lanes[scratch + species]:
            is_first_use = lanes[scratch + species] == 0.0
            lanes[scratch + species] = count
            changed += 1 + _MOST_CHANGED * is_first_use
            if changed <= _MOST_CHANGED:
                _update_laws(
                    lanes, scratch, data, _word(data, _word(data, HEADER_DEPENDENTS) + species)
                )
    if changed > _MOST_CHANGED:
        _update_laws(lanes, scratch, data, _word(data, HEADER_ALL_LAWS))
    if changed:
        _add_up(lanes, scratch, data)


@helper
def fire(lanes: Pointer, lane: int, scratch: int, data: Pointer, group: int, share: float) -> None:
    """Fire the reaction that lies `share` of the way through a group's propensities."""
    record = _word(data, HEADER_GROUPS) + 3 * group
    tree, leaves = scratch + _word(data, record), _word(data, record + 1)
    point, index, size = share * lanes[tree + 1], 0, 1
    while size < leaves:
        left, right = lanes[tree + 2 * size + index], lanes[tree + 3 * size + index]
        go_right = (point >= left) & (right > 0.0)  # rounding must not lead to a propensity of 0
        point, index, size = point - left * go_right, index + size * go_right, 2 * size

    effect = _word(data, _word(data, record + 2) + index)
    for pair in range(effect + 1, effect + 1 + 2 * _word(data, effect), 2):
        species, change = _word(data, pair), _word(data, pair + 1)
        lanes[scratch + species] += change
        lanes[(INHERITED + species) * STRIDE + lane] += change
        _update_laws(lanes, scratch, data, _word(data, _word(data, HEADER_DEPENDENTS) + species))
    _add_up(lanes, scratch, data)
