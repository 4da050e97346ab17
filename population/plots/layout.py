"""Where each cell of a family tree goes, in time linear in their number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy, selections
from population.plots.thinning import Sample
from protocell.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Layout:
    """One branch for each cell that is drawn. A mother comes before her daughters.

    Each tip has a whole-numbered height of its own and each clade an unbroken run of them, with
    the mother midway between her daughters. So no branches cross. Of two sisters, the one with
    more tips comes second, which keeps the forks along a long line short.

    Attributes
    ----------
    rows : numpy.ndarray
        The branch's row in the genealogy.
    mothers : numpy.ndarray
        The index of the mother's branch, or -1.
    start, end : numpy.ndarray
        In time, or in generations.
    height : numpy.ndarray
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
    def breadth(self) -> int:
        """The number of tips."""
        return int(self.tips[self.mothers < 0].sum())

    @property
    def extent(self) -> tuple[float, float]:
        """The first start and the last end, set apart if no life has any length."""
        first, last = (float(self.start.min()), float(self.end.max())) if len(self) else (0, 0)
        return first, last if last > first else first + (abs(first) or 1)

    @property
    def fork(self) -> Floats:
        """The height at which each branch leaves its mother's; a root's own."""
        return np.where(self.mothers < 0, self.height, self.height[self.mothers])


def lay_out(genealogy: Genealogy, sample: Sample, axis: str = "time") -> Layout:
    """Place a sample's cells. Against generation, a cell runs from g - 1/2 to g + 1/2."""
    rows, mothers = sample.rows, sample.mothers
    origin = selections.origin(genealogy)
    if axis == "time":
        first, end = origin.time, genealogy["end_time"][rows]
    else:
        first, end = origin.generation - 0.5, genealogy["generation"][rows] + 0.5
    # Her mother's end is her birth, unless the cells between them have been left out.
    start = np.where(mothers < 0, first, end[mothers])
    return Layout(rows, mothers, start, end, *_heights(mothers.tolist()))


def _heights(mothers: list[int]) -> tuple[Floats, Ints]:
    """Three passes over lists. Array operations would need one for each generation."""
    count = len(mothers)
    tips = [0] * (count + 1)  # the roots' mother, -1, has the spare entry
    largest = [-1] * (count + 1)  # the daughter with the most tips; of equals, the younger
    for cell in reversed(range(count)):
        mother, tips[cell] = mothers[cell], tips[cell] or 1
        if mother >= 0 and (largest[mother] < 0 or tips[cell] > tips[largest[mother]]):
            largest[mother] = cell
        tips[mother] += tips[cell]

    first, taken = [0] * (count + 1), [0] * (count + 1)  # of the heights in each clade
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
