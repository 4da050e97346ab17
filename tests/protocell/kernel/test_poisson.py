"""The Poisson counts of leaps."""

import numba
import numpy as np
import pytest
from scipy import stats

from protocell.kernel import words_from_seed
from protocell.kernel.poisson import quick_poisson


@numba.njit
def fill(stream, mean, counts):
    for index in range(len(counts)):
        counts[index] = quick_poisson(stream, mean)


@pytest.mark.parametrize("mean", [0.02, 3, 31.9, 32, 200, 3000, 1e6, 1e13])
def test_counts_have_the_exact_distribution(mean):
    counts = np.empty(1_000_000)
    fill(words_from_seed(1, 0, 1)[0], float(mean), counts)
    shares = [1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 1 - 1e-3, 1 - 1e-4]
    edges = np.unique(np.quantile(counts[:200_000], shares, method="lower"))
    found = np.bincount(np.searchsorted(edges, counts[200_000:]), minlength=len(edges) + 1)
    # scipy's exact sums fail at such a mean, where a normal curve is right to one part in 10^7.
    below = stats.poisson.cdf(edges, mean) if mean < 1e7 else stats.norm.cdf(edges, mean, mean**0.5)
    expected = np.diff(below, prepend=0, append=1) * found.sum()
    assert stats.chisquare(found, expected).pvalue > 1e-4
