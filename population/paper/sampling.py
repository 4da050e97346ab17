"""The seeded runs that the figures are drawn from."""

import zlib
from dataclasses import dataclass

import numpy as np

from population.paper.captions import Caption
from population.paper.lines import Lines, follow_lines

# Each line is followed for GENERATIONS, of which the first TRANSIENT are left out. Figure 12 has
# the slowest transient: its weaker replicator keeps 2^(-1/6) of its share at each division.
TRANSIENT, GENERATIONS = 50, 150
LINES = 200


@dataclass(frozen=True)
class Sampler:
    """Makes the runs. Each run's seed depends on `seed` and its settings, and not on its order."""

    seed: int
    threads: int | None = None

    def seed_for(self, *settings: object) -> int:
        sequence = np.random.SeedSequence([self.seed, zlib.crc32(repr(settings).encode())])
        return int(sequence.generate_state(1, np.uint64)[0])

    def lines(self, caption: Caption, lines: int = LINES, generations: int = GENERATIONS) -> Lines:
        seed = self.seed_for(caption, lines, generations)
        return follow_lines(
            caption.model, lines, generations=generations, seed=seed, threads=self.threads
        )
