"""The master equation of Monod's chemostat, solved numerically."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def monod_means(half, feed, washout):
    """The stationary means of S and of the cells, from the master equation near that state."""
    resting = half * washout / (1 - washout)
    ranges = [np.arange(round(m - 7 * m**0.5), round(m + 7 * m**0.5)) for m in (resting, feed)]
    food, total = (grid.ravel() for grid in np.meshgrid(*ranges, indexing="ij"))
    cells, width = total - food, len(ranges[1])
    moves = [  # the change in S, the change in S + cells, and the rate
        (-1, 0, cells * food / (half + food)),
        (0, -1, washout * cells),
        (-1, -1, washout * food),
        (1, 1, np.full(len(food), washout * feed)),
    ]
    flows = 0
    for in_food, in_total, rate in moves:
        rate = rate * (np.isin(food + in_food, ranges[0]) & np.isin(total + in_total, ranges[1]))
        offsets, shape = [in_food * width + in_total, 0], (len(food), len(food))
        flows = flows + sparse.dia_array(([rate, -rate], np.negative(offsets)), shape).tocsc()
    # The chances are fixed only up to a factor, so pin that of a likely state.
    pin = ((food == round(resting)) & (total == feed)) * 1.0
    chances = spsolve((flows + sparse.diags(pin)).tocsc(), pin)
    return np.average(food, weights=chances), np.average(cells, weights=chances)
