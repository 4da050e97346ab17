"""The samplers of the draws that expressions can make; see `expressions/draws.py`.

Each is exact, and takes a time that grows at most as the logarithm of its arguments.
"""

from __future__ import annotations

from protocell.common.arrays import Floats
from protocell.compiler.jit import helper
from protocell.kernel.elementary import exp, log
from protocell.kernel.intrinsics import floor
from protocell.kernel.variates import binomial, exponential, log_gamma, normal, uniform

_SMALL_MEAN = 16.0  # up to which a Poisson count is quickest made arrival by arrival


@helper
def draw_poisson(stream: Floats, mean: float) -> float:
    """The arrivals of a process of rate 1 by the time `mean` (Ahrens and Dieter, 1974)."""
    count = 0.0
    while mean > _SMALL_MEAN:
        rank = floor(0.875 * mean)
        time = exp(log_gamma(stream, rank))  # of the arrival of that rank
        if time >= mean:  # the earlier arrivals lie uniformly before it
            return count + binomial(stream, rank - 1.0, mean / time)
        count, mean = count + rank, mean - time
    product, least = uniform(stream), exp(-mean)
    while product > least:
        count, product = count + 1.0, product * uniform(stream)
    return count


@helper
def draw_binomial(stream: Floats, count: float, chance: float) -> float:
    return binomial(stream, count, chance)


@helper
def draw_geometric(stream: Floats, mean: float) -> float:
    """The failures before a success, so 0 is possible."""
    odds = 1.0 / abs(mean)
    # ln(1 + odds), by its series where 1 + odds would lose digits.
    rate = odds * (1.0 - odds * (0.5 - odds / 3.0)) if odds < 1e-4 else log(1.0 + odds)
    result: float = floor(exponential(stream) / rate)
    return result


@helper
def draw_uniform(stream: Floats, low: float, high: float) -> float:
    return low + (high - low) * uniform(stream)


@helper
def draw_normal(stream: Floats, mean: float, sd: float) -> float:
    return mean + sd * normal(stream)


@helper
def draw_lognormal(stream: Floats, mu: float, sigma: float) -> float:
    return exp(mu + sigma * normal(stream))


@helper
def draw_exponential(stream: Floats, mean: float) -> float:
    return mean * exponential(stream)


@helper
def draw_gamma(stream: Floats, shape: float, scale: float) -> float:
    return scale * exp(log_gamma(stream, shape))
