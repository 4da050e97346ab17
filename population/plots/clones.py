"""Dividing cells into clones, for colours and for Muller plots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from population.genealogy import Genealogy, trees
from population.genealogy.trees import Marks, Rows
from population.plots.thinning import Sample
from population.stats.common import instant

_ROWS_FOR_EIGHT = 15  # a founder, and the daughters of seven divisions


class Clones(NamedTuple):
    """Cells of a sample that head clones, and for each cell the index of her clone, or -1."""

    heads: Rows
    codes: Rows


def headed_by(mothers: Rows, heads: Marks) -> Clones:
    """Each cell belongs to the nearest of the heads on her line."""
    return Clones(np.flatnonzero(heads), trees.clone_codes(mothers, heads))


def founding_time(genealogy: Genealogy, since: float | None) -> float | None:
    """When clones are founded; None for the roots. A lone root's would be one clone."""
    if since is not None:
        return instant(genealogy, "since", since)
    if np.count_nonzero(genealogy.mother_rows < 0) != 1:
        return None
    return float(genealogy.branch_start[:_ROWS_FOR_EIGHT].max())


def clones_since(genealogy: Genealogy, sample: Sample, since: float | None) -> Clones:
    """The clones of the roots, or of the first cell on each line to outlast the time `since`."""
    roots = sample.mothers < 0
    if since is None:
        return headed_by(sample.mothers, roots)
    lasting = (genealogy["end_time"][sample.rows] > since) | genealogy.has_fate("alive")[
        sample.rows
    ]
    return headed_by(sample.mothers, lasting & (roots | ~lasting[sample.mothers]))
