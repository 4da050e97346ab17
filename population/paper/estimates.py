"""Statistics of independent lines, with standard errors.

Generations within a line are correlated, so errors come from leaving out one line at a time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from protocell.common.arrays import Floats


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float

    def divided_by(self, other: Estimate) -> Estimate:
        """The ratio to an independent estimate."""
        ratio = self.value / other.value
        return Estimate(ratio, math.hypot(self.error, ratio * other.error) / abs(other.value))

    def minus(self, other: Estimate) -> Estimate:
        """The difference from an independent estimate."""
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))

    def __str__(self) -> str:
        if not self.error > 0:
            return f"{self.value:.6g}"
        decimals = max(1 - math.floor(math.log10(self.error)), 0)
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


class Moments(NamedTuple):
    mean: Estimate
    sd: Estimate
    variation: Estimate  # sd / mean


def moments(values: Floats) -> Moments:
    """The mean, sd and sd / mean of an array with a row for each line. NaNs are left out."""
    values = values[~np.isnan(values).all(axis=1)]
    centre = np.nanmean(values)
    sums = np.array([np.nansum((values - centre) ** k + 0 * values, axis=1) for k in range(3)])
    total = sums.sum(axis=1, keepdims=True)
    count, first, second = np.hstack([total, total - sums])  # all lines, then all but each
    mean, sd = centre + first / count, np.sqrt((second - first**2 / count) / (count - 1))
    return Moments(*map(_jackknife, (mean, sd, sd / mean)))


def _jackknife(values: Floats) -> Estimate:
    whole, without_each = values[0], values[1:]
    return Estimate(float(whole), math.sqrt((len(without_each) - 1) * without_each.var()))


def share(hits: NDArray[np.bool_]) -> Estimate:
    """The share of independent trials that are hits, with the Agresti-Coull error (never 0)."""
    trials = len(hits) + 4
    shrunk = (int(hits.sum()) + 2) / trials
    return Estimate(float(hits.mean()), math.sqrt(shrunk * (1 - shrunk) / trials))


class PowerLaw(NamedTuple):
    """An unweighted straight line through logarithms, as the paper fits.

    Attributes
    ----------
    exponent : Estimate
        Its error comes from the scatter of the points about the line, which includes any
        curvature. It is never less than `sampling_error`, since a few points can line up by chance.
    sampling_error : float
        How much the exponent would vary between seeds, from the standard error of each point.
    """

    exponent: Estimate
    sampling_error: float
    factor: float


def fit_power_law(x: ArrayLike, y: Sequence[Estimate]) -> PowerLaw:
    """Fit a power law to estimates that are independent of each other."""
    log_x, (values, errors) = np.log(x), np.transpose(y)
    (slope, intercept), covariance = np.polyfit(log_x, np.log(values), 1, cov=True)
    centred = log_x - log_x.mean()
    sampling_error = float(np.linalg.norm(centred * errors / values) / np.sum(centred**2))
    error = max(math.sqrt(covariance[0, 0]), sampling_error)
    return PowerLaw(Estimate(float(slope), error), sampling_error, math.exp(intercept))
