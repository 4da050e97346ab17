"""Exact growth of the corrector and the package model, as multitype branching processes."""

from itertools import product

import numpy as np
from scipy.sparse.linalg import eigs
from scipy.special import comb
from scipy.stats import binom


def corrector_growth_rate(size, advantage=1.3):
    """The leading eigenvalue of the rates of change in the mean number of cells of each kind."""
    states = [(a, b) for a in range(1, size) for b in range(1, size - a + 1)]
    a, b = np.array(states).T
    full = a + b == size
    metabolism = 4 * a * b / (a + b) ** 2 * ~full
    rates = np.diag(-(advantage * a + b) * metabolism)
    for row in np.flatnonzero(~full):
        rates[row, states.index((a[row] + 1, b[row]))] = advantage * a[row] * metabolism[row]
        rates[row, states.index((a[row], b[row] + 1))] = b[row] * metabolism[row]

    # A full cell is replaced at once by her viable daughters, one of which may be full again.
    daughters = 2 * binom.pmf(a, a[full, None], 0.5) * binom.pmf(b, b[full, None], 0.5)
    settled = np.linalg.solve(np.eye(full.sum()) - daughters[:, full], daughters[:, ~full])
    rates = rates[~full]
    return np.linalg.eigvals(rates[:, ~full] + rates[:, full] @ settled).real.max()


def package_growth(copies, most=24):
    """Viable daughters per cell, the newborn states (A, B, C), and their stable shares.

    Newborn cells with more than `most` molecules are left out.
    """
    states = np.array([s for s in product(range(1, most), repeat=3) if sum(s) <= most])
    counts = np.arange(most + copies)
    inherits = binom.pmf(counts, counts[:, None], 0.5)
    daughters = np.zeros((len(states), len(states)))
    for made in product(range(copies + 1), repeat=3):
        if sum(made) == copies:  # Pólya's urn gives the chance of making these copies
            ways = comb(states + made - 1, made).prod(axis=1)
            chance = ways / comb(states.sum(axis=1) + copies - 1, copies)
            a, b, c = (inherits[n + new][:, n] for n, new in zip(states.T, made, strict=True))
            daughters += 2 * chance[:, None] * a * b * c
    (growth,), vector = eigs(daughters.T, k=1, v0=np.ones(len(states)))
    shares = abs(vector[:, 0])
    return growth.real, states, shares / shares.sum()
