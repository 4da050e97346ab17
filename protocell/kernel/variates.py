"""Random numbers for division and for the scheduler, drawn from one stream."""

from __future__ import annotations

from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.jit import helper
from protocell.compiler.layout import U
from protocell.kernel.elementary import exp, log_normal
from protocell.kernel.intrinsics import count_ones, floor, multiply_high, sqrt
from protocell.kernel.streams import draw, to_uniform

_MOST_COINS = 4096  # above this, a beta draw that halves the count is quicker than tossing coins


@helper
def uniform(stream: Floats) -> float:
    return to_uniform(draw(stream))


@helper
def exponential(stream: Floats) -> float:
    return -log_normal(uniform(stream))


@helper
def random_index(stream: Floats, count: int) -> Any:
    """A whole number from 0 to count - 1. Its bias is below count / 2^64."""
    return np.int64(multiply_high(draw(stream), U(count)))


@helper
def normal(stream: Floats) -> float:
    """A standard normal, by Marsaglia's polar method."""
    while True:
        x, y = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        square = x * x + y * y
        if square < 1.0:
            result: float = x * sqrt(-2.0 * log_normal(square) / square)
            return result


@helper
def log_gamma(stream: Floats, shape: float) -> float:
    """The log of a gamma variate (Marsaglia and Tsang, 2000); small shapes would underflow."""
    boost = 0.0
    if shape < 1.0:
        boost, shape = -exponential(stream) / shape, shape + 1.0
    d = shape - 1 / 3
    while True:
        x = normal(stream)
        w = x / sqrt(9.0 * d)
        if w > -1.0:
            log_v = 3.0 * log_normal(1.0 + w)
            # The bound is x^2/2 + d (1 - v + ln v), whose terms cancel when d is large.
            series = w * w * w * w * (-0.75 + w * (0.6 - 0.5 * w))
            direct = 4.5 * w * w + 1.0 - (1.0 + w) * (1.0 + w) * (1.0 + w) + log_v
            if -exponential(stream) < d * (series if abs(w) < 1e-3 else direct):
                return log_normal(d) + log_v + boost


@helper
def beta(stream: Floats, a: float, b: float) -> float:
    return 1.0 / (1.0 + exp(log_gamma(stream, b) - log_gamma(stream, a)))


@helper
def binomial(stream: Floats, count: float, chance: float) -> float:
    """How many of `count` uniforms lie below `chance`: exact, in O(log count) draws."""
    successes = 0.0
    while count > _MOST_COINS:
        # The median of the uniforms is a beta variate, and settles half of them.
        rank = floor(count / 2) + 1.0
        median = beta(stream, rank, count + 1.0 - rank)
        if median <= chance:
            successes += rank
            count, chance = count - rank, (chance - median) / (1.0 - median)
        else:
            count, chance = rank - 1.0, chance / median
    # Compare the uniforms with the chance one binary digit at a time; a half needs one round.
    tied = int(count)
    while tied > 0 and chance > 0.0:
        zeros, left = 0, tied
        while left > 0:
            zeros += count_ones(draw(stream) >> U(max(64 - left, 0)))
            left -= 64
        chance *= 2.0
        if chance >= 1.0:
            successes += zeros
            tied, chance = tied - zeros, chance - 1.0
        else:
            tied = zeros
    return successes


@helper
def hypergeometric(stream: Floats, marked: float, others: float, taken: float) -> float:
    """How many marked molecules are among `taken` that are drawn without replacement.

    Each molecule is picked with the same chance. If too few are picked, the rest are drawn from
    those that were not; if too many, all are drawn from those that were.
    """
    found = 0.0
    while taken > 0.0 and marked > 0.0 and others > 0.0:
        chance = taken / (marked + others)
        of_marked, of_others = binomial(stream, marked, chance), binomial(stream, others, chance)
        if of_marked + of_others > taken:
            marked, others = of_marked, of_others
        else:
            found, taken = found + of_marked, taken - of_marked - of_others
            marked, others = marked - of_marked, others - of_others
    return found + min(marked, taken)
