"""Models and a check that the tests of the ODE share."""

import math

from numpy.testing import assert_allclose

from protocell import Model, Reaction

LN2 = math.log(2)


def close(value, expected):
    assert_allclose(value, expected, rtol=1e-7, atol=1e-8)


def source(law=1, **tables):
    """A is made from nothing."""
    return Model(**{"species": {"A": 0}, "reactions": [Reaction("-> A", propensity=law)], **tables})


def decay(rate=1, count=100, **tables):
    return Model(species={"A": count}, reactions=[Reaction("A ->", rate=rate)], **tables)
