"""One tree larger than memory: walk it in pieces, count every cell, and keep a uniform sample.

A cell's key, and so its whole life, follows from its address: its founder, and which daughter was
taken at each division. So any cell can be forgotten, and computed again from its address alone.
"""

from population.sampling.progress import Progress
from population.sampling.running import arguments_of, check_can_be_sampled, sample_tree

__all__ = ["Progress", "arguments_of", "check_can_be_sampled", "sample_tree"]
