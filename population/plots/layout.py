"""Where each cell of a family tree goes, in time linear in their number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections
from population.plots.subsampling import DrawnCells
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Layout:
    """The position of a branch for each cell that is drawn. Mothers come before their daughters.

    Each tip has its own whole-numbered height, and the tips of a clade have consecutive heights. A
    mother lies midway between her daughters, so no branches cross. Of two sisters, the one with
    more tips comes second, which keeps the forks along a long line short.

    Attributes
    ----------
    rows : numpy.ndarray
        The branch's row in the genealogy.
    mothers : numpy.ndarray
        The index of the mother's branch, or -1.
    start, end : numpy.ndarray
        Where the branch starts and ends, in time or in generations.
    height : numpy.ndarray
        The branch's position across the tree.
    tips : numpy.ndarray
        The number of tips in the branch's clade.
    """

    rows: Ints
    mothers: Ints
    start: Floats
    end: Floats
    height: Floats
    tips: Ints

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def tip_count(self) -> int:
        """The number of tips in all the trees together."""
        return int(self.tips[self.mothers < 0].sum())

    @property
    def extent(self) -> tuple[float, float]:
        """The first start and the last end. If they are equal, the end is moved later."""
        first, last = (float(self.start.min()), float(self.end.max())) if len(self) else (0, 0)
        return first, last if last > first else first + (abs(first) or 1)

    @property
    def fork_height(self) -> Floats:
        """The height at which each branch leaves its mother's. For a root, its own height."""
        return np.where(self.mothers < 0, self.height, self.height[self.mothers])


def lay_out(genealogy: Genealogy, drawn: DrawnCells, axis: str = "time") -> Layout:
    """Place the drawn cells. On a generation axis, generation g runs from g - 1/2 to g + 1/2."""
    rows, mothers = drawn.rows, drawn.mothers
    if axis == "time":
        first, end = selections.root_times(genealogy)[rows], genealogy["end_time"][rows]
    else:
        first = np.full(len(rows), selections.origin(genealogy).generation - 0.5)
        end = genealogy["generation"][rows] + 0.5
    # A branch starts where its mother's ends, so it also spans any ancestors that were left out.
    start = np.where(mothers < 0, first, end[mothers])
    return Layout(rows, mothers, start, end, *_heights(mothers.tolist()))


def _heights(mothers: list[int]) -> tuple[Floats, Ints]:
    """Each cell's height and number of tips.

    This takes three passes over lists. Array operations would need a pass for each generation.
    """
    count = len(mothers)
    tips = [0] * (count + 1)  # the roots' mother, -1, has the spare entry
    largest = [-1] * (count + 1)  # the daughter with the most tips; of equals, the younger
    for cell in reversed(range(count)):
        mother, tips[cell] = mothers[cell], tips[cell] or 1
        if mother >= 0 and (largest[mother] < 0 or tips[cell] > tips[largest[mother]]):
            largest[mother] = cell
        tips[mother] += tips[cell]

    first, taken = [0] * (count + 1), [0] * (count + 1)  # each clade's first height; those used
    for cell, mother in enumerate(mothers):
        if cell == largest[mother]:
            first[cell] = first[mother] + tips[mother] - tips[cell]
        else:
            first[cell] = first[mother] + taken[mother]
            taken[mother] += tips[cell]

    height, total, daughters = [0.0] * count, [0.0] * (count + 1), [0] * (count + 1)
    for cell in reversed(range(count)):
        height[cell] = total[cell] / daughters[cell] if daughters[cell] else first[cell]
        total[mothers[cell]] += height[cell]
        daughters[mothers[cell]] += 1
    return np.array(height, np.float64), np.array(tips[:count], np.int64)
