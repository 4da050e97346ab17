"""Poisson counts in a time that does not grow with the mean, since a leap draws little else."""

from __future__ import annotations

from math import pi
from typing import Any

from protocell.common.arrays import Floats
from protocell.compiler.jit import helper, inlined
from protocell.kernel.elementary import exp_moderate, log_normal
from protocell.kernel.intrinsics import floor, sqrt
from protocell.kernel.variates import uniform

_SMALL_MEAN = 32.0  # above it, counts too low for Stirling's series have a chance below 1e-9


@inlined
def _log_chance(count: float, mean: float) -> float:
    """The logarithm of a count's chance, written so that large terms do not cancel."""
    v = (count - mean) / (count + mean)
    deviance = (count - mean) * v + 2 * count * v * v * v * (1 / 3 + v * v * (1 / 5 + v * v / 7))
    if abs(v) > 0.01:
        deviance = count * log_normal(count / mean) + mean - count
    square = 1 / (count * count)
    stirling = (1 / 12 - square * (1 / 360 - square / 1260)) / count
    return -deviance - stirling - log_normal(2 * pi * count) / 2


@helper
def quick_poisson(stream: Floats, mean: float) -> Any:
    """By inversion if the mean is small, and otherwise by transformed rejection (Hörmann, 1993)."""
    if mean < _SMALL_MEAN:
        count, chance = 0.0, exp_moderate(-mean)
        rest = uniform(stream) - chance
        while rest > 0.0 and chance > 1e-20:
            count += 1.0
            chance *= mean / count
            rest -= chance
        return count
    slope = 0.931 + 2.53 * sqrt(mean)
    tails = 0.02483 * slope - 0.059
    while True:
        place, height = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(place)
        count = floor((2 * tails / margin + slope) * place + mean + 0.43)
        if margin >= 0.07 and height <= 0.9277 - 3.6224 / (slope - 2):
            return count
        hat = (1.1239 + 1.1328 / (slope - 3.4)) / (tails / (margin * margin) + slope)
        if count > 0.0 and log_normal(height * hat) <= _log_chance(count, mean):
            return count
