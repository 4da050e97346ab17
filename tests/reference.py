"""The paper's algorithm in plain Python, sharing no code with the product."""

import operator
from dataclasses import dataclass
from math import comb, log, prod

import numpy as np


@dataclass
class Chemistry:
    reactions: list  # of (reactants, products, k, at_surface)
    buffered: dict
    rho: float
    beta: float

    def propensities(self, counts):
        volume, amounts = counts["C"] / self.rho, counts | self.buffered
        return [
            k
            * prod(comb(amounts[name], n) for name, n in reactants.items())
            * volume ** (1 - sum(reactants.values()) + self.beta * at_surface)
            for reactants, _, k, at_surface in self.reactions
        ]


def live(chemistry, counts, threshold, uniform, time=0.0):
    """Yield the time and counts after each reaction, until the container reaches the threshold."""
    counts = dict(counts)
    while counts["C"] < threshold:
        a = chemistry.propensities(counts)
        if sum(a) == 0:
            return
        time += -log(uniform()) / sum(a)
        point = uniform() * sum(a)
        mu = next(mu for mu in range(len(a)) if point < sum(a[: mu + 1]))
        reactants, products, _, _ = chemistry.reactions[mu]
        for name in counts:
            counts[name] += products.get(name, 0) - reactants.get(name, 0)
        yield time, dict(counts)


def daughter(counts, rng):
    halves = {name: int(rng.binomial(n, 0.5)) for name, n in counts.items()}
    return halves | {"C": counts["C"] // 2}


def philox(key, purpose):
    """numpy's block for the counter (0, purpose, 0, 0); it adds 1 before each block."""
    counter = ((purpose << 64) - 1) % 2**256
    return np.random.Philox(key=np.array(key, np.uint64), counter=counter).random_raw(4)


def stream(key):
    """The uniforms of the cell with this key, from numpy's generators."""
    bits = np.random.SFC64()
    words = np.array([*philox(key, 0)[:3], 0], np.uint64)
    bits.state = bits.state | {"state": {"state": words}}
    return lambda: ((int(bits.random_raw()) >> 12) + 0.5) / 2**52


def one_gmm(at_surface=True, beta=2 / 3):
    reactions = [
        ({"X": 1, "P": 1}, {"X": 2}, 1.0, at_surface),
        ({"X": 1, "L": 1}, {"X": 1, "C": 1}, 1.0, at_surface),
    ]
    return Chemistry(reactions, {"P": 600, "L": 500}, 200, beta)


COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def holds(condition, values):
    """A condition is (comparison, left, right), ("not", part) or ("and" or "or", part, part)."""
    kind, *parts = condition
    if kind in COMPARISONS:
        return COMPARISONS[kind](*(values.get(side, side) for side in parts))
    truths = [holds(part, values) for part in parts]
    return {"not": not truths[0], "and": all(truths), "or": any(truths)}[kind]


def firings(condition, at_start, lifetime, until, count):
    """How often an event fires along a line of cells that divide at the age `lifetime`.

    Clocks are compared with whole numbers, and `count(time)` changes at whole and half times, so
    a quarter later stands for "just after". A cell that divides or stops has seen that too.
    """
    fired, held, birth = 0, not at_start, 0

    def read(instant):
        nonlocal fired, held
        for time in (instant, instant + 0.25):
            now = holds(condition, {"time": time, "age": time - birth, "X": count(time)})
            fired, held = fired + (now and not held), now

    for half in range(int(2 * until) + 1):
        read(half / 2)
        if half / 2 - birth == lifetime:
            birth = half / 2
            read(birth)
    return fired
