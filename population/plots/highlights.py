"""The lines and clades that stand out in a family tree."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from population.genealogy import Genealogy, trees
from population.genealogy.trees import Marks, Rows


class Highlight:
    """The lines that lead to some cells, and the clades that descend from others."""

    def __init__(self, genealogy: Genealogy, line: ArrayLike | None, clade: ArrayLike | None):
        self._genealogy = genealogy
        self._lines, self._clades = (
            genealogy.rows([] if cells is None else cells).ravel() for cells in (line, clade)
        )
        self.rows: Rows = np.concatenate((self._lines, self._clades))

    def masks(self, rows: Rows) -> tuple[Marks, Marks]:
        """Two masks over these rows: the cells on the lines, and the cells to draw in colour.

        Those in colour are on the lines or in the clades. If nothing is highlighted, all are.
        """
        if not len(self.rows):
            return np.zeros(len(rows), np.bool_), np.ones(len(rows), np.bool_)
        mothers, size = self._genealogy.mother_rows, len(self._genealogy)
        lines = trees.with_ancestors(mothers, trees.marks(size, self._lines))[rows]
        return lines, lines | trees.line_sums(mothers, trees.marks(size, self._clades))[rows]

    @property
    def note(self) -> str:
        def cells(rows: Rows) -> str:
            ids = ", ".join(map(str, self._genealogy["id"][rows[:5]]))
            return f"{len(rows):,} cells" if len(rows) > 5 else f"cell{'s' * (len(rows) > 1)} {ids}"

        parts = [
            f"the {noun}{'s' * (len(rows) > 1)} {word} {cells(rows)}"
            for noun, word, rows in (("line", "to", self._lines), ("clade", "of", self._clades))
            if len(rows)
        ]
        return f"Highlighted: {' and '.join(parts)}." if parts else ""
