"""Random streams that follow the family tree.

Each cell has a 128-bit key. Philox4x64-10 (Salmon and others, 2011) under that key gives the
cell's SFC64 state and its daughters' keys, so no stream depends on the order of work.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.jit import helper, inlined
from protocell.compiler.layout import U
from protocell.kernel.intrinsics import as_bits, as_float, multiply_high

Word = Any  # a uint64, inside compiled code

# The second word of Philox's counter says what a block is for.
FOR_LIFE, FOR_DAUGHTERS, FOR_NOISE, FOR_DIVISION, FOR_FOUNDER, FOR_SCHEDULER = map(U, range(6))
FOR_BIRTH, FOR_ASSIGNMENTS, FOR_VESSEL, FOR_LEAP = map(U, range(6, 10))

_MULTIPLIERS = U(0xD2E7470EE14C6C93), U(0xCA5A826395121157)
_KEY_STEPS = U(0x9E3779B97F4A7C15), U(0xBB67AE8584CAA73B)
_ONE = U(0x3FF0000000000000)


@helper
def philox(key0: Word, key1: Word, index: Word, purpose: Word) -> tuple[Word, Word, Word, Word]:
    """The block for the counter (index, purpose, 0, 0)."""
    a, b, c, d = index, purpose, U(0), U(0)
    for _ in range(10):
        a, b, c, d = (
            multiply_high(_MULTIPLIERS[1], c) ^ b ^ key0,
            _MULTIPLIERS[1] * c,
            multiply_high(_MULTIPLIERS[0], a) ^ d ^ key1,
            _MULTIPLIERS[0] * a,
        )
        key0, key1 = key0 + _KEY_STEPS[0], key1 + _KEY_STEPS[1]
    return a, b, c, d


@inlined
def sfc64(a: Word, b: Word, c: Word, count: Word) -> tuple[Word, Word, Word, Word, Word]:
    """The next output, and the next state."""
    out = a + b + count
    return out, b ^ (b >> U(11)), c + (c << U(3)), ((c << U(24)) | (c >> U(40))) + out, count + U(1)


@inlined
def to_uniform(bits: Word) -> float:
    """An odd multiple of 2^-53 from the top 52 bits: never 0 or 1, so its log is finite."""
    result: float = as_float((bits >> U(12)) | _ONE) - (1.0 - 2.0**-53)
    return result


@helper
def seed_stream(stream: Floats, key0: Word, key1: Word, purpose: Word) -> None:
    """Start a stream. Philox's output is already mixed, so it needs no warming up."""
    a, b, c, _ = philox(key0, key1, U(0), purpose)
    stream[0], stream[1], stream[2], stream[3] = as_float(a), as_float(b), as_float(c), 0.0


@helper
def draw(stream: Floats) -> Word:
    """64 random bits."""
    out, a, b, c, count = sfc64(
        as_bits(stream[0]), as_bits(stream[1]), as_bits(stream[2]), as_bits(stream[3])
    )
    stream[0], stream[1], stream[2] = as_float(a), as_float(b), as_float(c)
    stream[3] = as_float(count)
    return out


def words_from_seed(seed: int, purpose: Word, count: int, first: int = 0) -> Floats:
    """Return `count` blocks of four random words from a user's seed, as the bits of doubles."""
    key = np.random.SeedSequence(seed).generate_state(2, U)
    # numpy adds 1 to the counter before each block, so the indices start at 1.
    blocks = np.random.Philox(key=key, counter=np.array([first, purpose, 0, 0], U))
    return blocks.random_raw((count, 4)).view(np.float64)
