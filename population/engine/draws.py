"""Draws from the scheduler's stream, for the parts of the engine that are written in Python."""

from __future__ import annotations

from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.kernel import (
    FOR_VESSEL,
    U,
    as_bits,
    binomial,
    draw_poisson,
    entry,
    exponential,
    seed_stream,
    uniform,
)

UNIFORM, EXPONENTIAL, POISSON, BINOMIAL = range(4)


def draws(stream: Floats, kind: int, sizes: Any, chance: float = 0.0) -> Floats:
    """One draw for each of `sizes`, which are Poisson means or numbers of binomial trials."""
    values = np.array(sizes, np.float64, order="C")
    _draw_in_place(stream, kind, values.reshape(-1), float(chance))
    return values


@entry
def _draw_in_place(stream: Floats, kind: int, values: Floats, chance: float) -> None:
    for index in range(len(values)):
        if kind == POISSON:
            values[index] = draw_poisson(stream, values[index])
        elif kind == BINOMIAL:
            values[index] = binomial(stream, values[index], chance)
        else:
            values[index] = uniform(stream) if kind == UNIFORM else exponential(stream)


def arrivals_by(share: float, totals: Floats, key: Floats) -> Floats:
    """How many of each total have come by `share` of a time over which they are spread uniformly.

    The same key gives the same arrival times, whichever shares are asked for.
    """
    counts = totals.copy()
    if share < 1:
        _split_in_place(share, counts, key, np.empty(4))
    return counts


@entry
def _split_in_place(share: float, counts: Floats, key: Floats, stream: Floats) -> None:
    for index in range(len(counts)):
        # Halve the time again and again. `half` numbers the halves as the nodes of a binary tree.
        left, rest, half, counts[index] = counts[index], share, U(1), 0.0
        while left and rest and half < U(1 << 60):
            seed_stream(stream, as_bits(key[0]) ^ half, as_bits(key[1]) + U(index), FOR_VESSEL)
            earlier, is_later = binomial(stream, left, 0.5), rest >= 0.5
            counts[index] += earlier * is_later
            left = left - earlier if is_later else earlier
            rest, half = 2 * rest - is_later, U(2) * half + U(is_later)
