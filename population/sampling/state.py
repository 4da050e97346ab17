"""How far the walk of a tree has got."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from population.genealogy import Setup
from population.sampling.cells import FOUNDERS_AT_ONCE, Cells, founders, joined, lowest
from population.sampling.pieces import Walked
from population.sampling.tally import Tally
from protocell.kernel import Kernel


class Request(NamedTuple):
    """All that decides the result."""

    setup: Setup
    until: float
    size: int


class State(NamedTuple):
    """Every cell is in the tally, or descends from a cell on a stack or from a founder to come.

    A state never changes, so the latest one can be saved whatever interrupts the walk.

    Attributes
    ----------
    tally : Tally
        The cells that are done.
    sample : Cells
        The living ones among them that have the lowest keys.
    stacks : mapping of int to Cells
        The cells to do, by the number of their piece. A stack stays until its result is in.
    next_founder : int
        The first founder that is on no stack yet.
    """

    tally: Tally
    sample: Cells
    stacks: Mapping[int, Cells]
    next_founder: int

    def is_finished(self, setup: Setup) -> bool:
        return not self.stacks and self.next_founder == setup.founder_count

    def after(self, number: int, walked: Walked, size: int) -> State:
        """Take in the result of a piece."""
        stacks = {**self.stacks, number: walked.stack}
        sample = lowest(joined([self.sample, walked.sample]), size) if walked.sample.size else None
        return State(
            self.tally.plus(walked.tally),
            sample or self.sample,
            {number: stack for number, stack in stacks.items() if stack.size},
            self.next_founder,
        )

    def shared_out(self, wanted: int, busy: set[int], setup: Setup, kernel: Kernel) -> State:
        """Make up the number of stacks, with new founders or by splitting one that is not busy."""
        stacks, first = dict(self.stacks), self.next_founder
        while len(stacks) < wanted and first < setup.founder_count:
            count = min(FOUNDERS_AT_ONCE, kernel.rows_in(1 << 20), setup.founder_count - first)
            new = founders(setup, kernel, np.arange(first, first + count))
            stacks[max(stacks, default=0) + 1], first = new, first + count
        idle = sorted(stacks.keys() - busy, key=lambda number: stacks[number].size)
        while len(stacks) < wanted and idle:
            # Large clones lie at the bottom of a stack, so its cells are dealt out like cards.
            whole = stacks[number := idle.pop()]
            parts, fresh = min(wanted - len(stacks) + 1, whole.size), max(stacks)
            for part in range(parts):
                stacks[fresh + part if part else number] = whole.take(slice(part, None, parts))
        return self._replace(stacks=stacks, next_founder=first)
