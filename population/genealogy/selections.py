"""Selections, which hold part of a run, and tests of which cells a genealogy holds."""

from __future__ import annotations

import dataclasses
import json
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from population.genealogy import arrow, columns
from population.genealogy.provenance import Provenance, Sampling
from population.genealogy.table import CellTable
from population.genealogy.trees import Rows
from protocell import InputError
from protocell.common.arrays import Floats

SUBTREE, REDUCED = "subtree", "reduced tree"
SUBTREE_SURVIVORS = f"survivors of {SUBTREE}"
_ORIGIN, _FOUNDED = b"origin", b"founded"  # keys in the metadata of the column `parent`


class BiasError(InputError):
    """Raised when a statistic would be biased, by missing cells or by what happened in the run.

    A selection or an ancestors-only run may have dropped cells that it needs. Or the run may have
    broken its assumptions: cells were removed, changed or added from outside, or their conditions
    changed, as when the food ran out. The message gives the cause, and how to get a sound result.
    """


class Origin(NamedTuple):
    """When, and in which generation, the trees of a genealogy begin."""

    time: float
    generation: int


def origin(genealogy: CellTable) -> Origin:
    """The birth of the founders or, within a subtree, of the cell that the subtree was taken at.

    A reduced tree may have dropped that cell, so `select` notes its birth on the table.
    """
    if stored := (genealogy.table.field("parent").metadata or {}).get(_ORIGIN):
        return Origin(*json.loads(stored))
    if SUBTREE not in genealogy.provenance.holds or not len(genealogy):
        return Origin(0.0, 0)
    return Origin(float(genealogy["birth_time"][0]), int(genealogy["generation"][0]))


def root_times(genealogy: CellTable) -> Floats:
    """For each row, when its tree begins: at the `origin`, or later if its founder was added."""
    if not genealogy.provenance.setup.actions.added or SUBTREE in genealogy.provenance.holds:
        return np.full(len(genealogy), origin(genealogy).time)
    founders, times = genealogy["id"], genealogy["birth_time"]
    if stored := (genealogy.table.field("parent").metadata or {}).get(_FOUNDED):
        founders, times = map(np.array, json.loads(stored))
    return np.asarray(times[np.searchsorted(founders, genealogy["founder"])], np.float64)


def select(
    genealogy: CellTable, rows: Rows, name: str, parents: Rows | None = None
) -> tuple[pa.Table, Provenance]:
    """The table and provenance of some rows, with other values for `parent` if they are given."""
    whole, source = genealogy.table, genealogy.provenance.holds
    table = whole.take(arrow.to_arrow(rows))
    for column, words in columns.labels(genealogy.provenance.setup).items():
        labelled = arrow.with_labels(table[column], words)  # an empty take drops the words
        table = table.set_column(whole.column_names.index(column), whole.field(column), labelled)
    is_first_selection = holds_all(genealogy) or source == name
    holds = name if is_first_selection else f"{name} of {source}"
    field = whole.field("parent").remove_metadata()
    if REDUCED in holds and name != SUBTREE:
        metadata = {_ORIGIN: json.dumps(origin(genealogy))}
        if genealogy.provenance.setup.actions.added and SUBTREE not in holds:
            founders, first = np.unique(genealogy["founder"][rows], return_index=True)
            times = root_times(genealogy)[rows[first]]
            metadata[_FOUNDED] = json.dumps([founders.tolist(), times.tolist()])
        field = field.with_metadata(metadata)
    values = table["parent"] if parents is None else arrow.to_arrow(parents)
    table = table.set_column(whole.column_names.index("parent"), field, values)
    script = genealogy.provenance.script.of_cells(genealogy["id"][rows])
    return table, dataclasses.replace(genealogy.provenance, holds=holds, resume=None, script=script)


def holds_all(genealogy: CellTable) -> bool:
    """Whether every cell of the run is there. A selection that dropped none counts too."""
    return len(genealogy) == genealogy.provenance.totals.born


def within_subtree(genealogy: CellTable) -> bool:
    """Whether it is a subtree or a part of one, which the run's totals do not describe."""
    return SUBTREE in genealogy.provenance.holds and not holds_all(genealogy)


def holds_clones(genealogy: CellTable) -> bool:
    """Whether every descendant of each root is there, whatever became of it."""
    holds, totals = genealogy.provenance.holds, genealogy.provenance.totals
    none_lost = totals.fates["alive"] + totals.fates["divided"] == totals.born
    return holds_all(genealogy) or holds == SUBTREE or (holds == SUBTREE_SURVIVORS and none_lost)


def holds_living(genealogy: CellTable) -> bool:
    """Whether every living cell of the run is there."""
    living = genealogy.provenance.totals.fates["alive"]
    return int(np.count_nonzero(genealogy.has_fate("alive"))) == living


def holds_living_of_clones(genealogy: CellTable) -> bool:
    """Whether every living cell of the run, or of the subtree that was selected, is there."""
    steps = set(genealogy.provenance.holds.split(" of "))
    return holds_living(genealogy) or steps <= {SUBTREE, "survivors", "ancestors"}


def holds_fair_share_of_living(genealogy: CellTable) -> bool:
    """Whether every living cell of the run is there, or the whole of a uniform sample of them."""
    sampling = genealogy.provenance.sampling
    is_sample = sampling and np.count_nonzero(genealogy.has_fate("alive")) == sampling.size
    return bool(is_sample) or holds_living(genealogy)


def counted_whole_tree(genealogy: CellTable) -> Sampling | None:
    """What `sample_tree` recorded of the whole tree, if that must stand in for missing cells."""
    has_own_count = holds_all(genealogy) or within_subtree(genealogy)
    return None if has_own_count else genealogy.provenance.sampling


def knows_size(genealogy: CellTable) -> bool:
    """Whether the number of living cells through time can be given."""
    return holds_clones(genealogy) or counted_whole_tree(genealogy) is not None


def holds_lines(genealogy: CellTable) -> bool:
    """Whether each `parent` is the cell's own mother, with no generation left out between."""
    return holds_all(genealogy) or REDUCED not in genealogy.provenance.holds


def require(condition: bool, genealogy: CellTable, purpose: str) -> None:
    """Raise BiasError unless `condition` holds. `purpose` names the result that needs it."""
    if not condition:
        raise BiasError(f"{purpose} would be biased, because {what_is_missing(genealogy)}")


def what_is_missing(genealogy: CellTable) -> str:
    """Return the text that follows 'because' in a message on dropped cells, with a remedy."""
    provenance = genealogy.provenance
    remedy = (
        "Repeat the run with the same seed, keeping all cells."
        if provenance.setup.ancestors_only
        else "Use the genealogy that it was taken from."
    )
    if provenance.sampling:
        remedy = "Use a full run, which with the same seed is the same tree up to any time."
    return (
        f"this genealogy holds only {len(genealogy):,} of the run's {provenance.totals.born:,} "
        f"cells ({provenance.holds}). {remedy}"
    )
