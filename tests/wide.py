"""Networks of many species, for the tests of width."""

import cProfile

import numpy as np


def names(count):
    return [f"S{index}" for index in range(count)]


def catalytic(species, reactions, *, written_out=False):
    """The tables of a random network in which each species also copies itself."""
    every, generator = names(species), np.random.default_rng(1)
    listed = [{"equation": f"{name} -> 2 {name}", "rate": 1} for name in every]
    for index, (product, catalyst) in enumerate(generator.choice(every, (reactions - species, 2))):
        used, rate = every[index % species], 0.001 * (1 + index % 7)
        law = {"propensity": f"{rate} * {used} * {catalyst}"} if written_out else {"rate": rate}
        listed.append({"equation": f"{used} + {catalyst} -> {product} + {catalyst}", **law})
    return {"species": {name: index % 9 for index, name in enumerate(every)}, "reactions": listed}


def calls_made(work):
    """How many Python and built-in functions `work` calls. Unlike its time, this is repeatable."""
    with cProfile.Profile() as profile:
        work()
    return sum(entry.callcount for entry in profile.getstats())
