"""Exact results for one replicator, computed with no code of the product's."""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import nbinom


def first_cycle(x0, c0, site="surface", copying=600, building=500, density=200, shape=2 / 3):
    """The mean and variance of the time that the container takes to grow from c0 to 2 c0.

    Both moments are summed backward over the states (X, C), from division to birth.
    """
    builds = building / (copying + building)
    most_copies = int(nbinom.isf(1e-15, c0, builds))
    x = np.arange(x0 + most_copies, x0 - 1, -1)

    def backward(here, after_building):
        return lfilter([1], [1, builds - 1], here + builds * after_building)

    first = second = 0
    for c in range(2 * c0 - 1, c0 - 1, -1):
        wait = (c / density) ** (1 - shape * (site == "surface")) / ((copying + building) * x)
        first = backward(wait, first)
        second = backward(2 * wait * first, second)
    return first[-1], second[-1] - first[-1] ** 2
