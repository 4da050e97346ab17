"""tskit: a tree sequence with one tree, in which node i is row i."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.exports.columns import exported_columns, provenance_data
from population.genealogy import Genealogy, selections, trees
from protocell.common.arguments import import_extra
from protocell.common.arrays import Floats
from protocell.files import atomic_write


def write(genealogy: Genealogy, path: Path) -> None:
    tskit = import_extra("tskit", "tskit", "Export to tskit")
    tables = tskit.TableCollection(sequence_length=1)
    tables.time_units = "model time"
    # msprime can only simulate the founders' past if every node belongs to a population.
    tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
    population = tables.populations.add_row({"name": "pop_0", "description": "All the cells"})
    schema, packed = _metadata(genealogy)
    tables.nodes.set_columns(
        flags=_is_sample(genealogy).astype(np.uint32) * np.uint32(tskit.NODE_IS_SAMPLE),
        time=_node_times(genealogy),
        population=np.full(len(genealogy), population, np.int32),
        metadata=packed.view(np.int8),
        metadata_offset=np.arange(len(packed) + 1, dtype=np.uint64) * np.uint64(packed.itemsize),
    )
    parent, child = trees.edges(genealogy.mother_rows).T.astype(np.int32, order="C")
    tables.edges.set_columns(
        left=np.zeros(len(child)), right=np.ones(len(child)), parent=parent, child=child
    )
    tables.provenances.add_row(json.dumps(_provenance(genealogy)))
    tables.sort()
    # This checks and indexes the tables. The schema comes after, as each check of it is slow.
    tables = tables.tree_sequence().dump_tables()
    tables.nodes.metadata_schema = tskit.MetadataSchema(schema)
    with atomic_write(path) as to:
        tables.dump(to)


def _is_sample(genealogy: Genealogy) -> trees.Marks:
    """The living cells, and those that the user removed as "sampled" or chose for this tree.

    Other removed cells may have been killed or sorted out, and so never observed.
    """
    steps = genealogy.provenance.holds.split(" of ")
    is_chosen = selections.REDUCED in steps or "ancestry" in steps
    is_taken = genealogy.removed_by_user() & (is_chosen | (genealogy["cause"] == "sampled"))
    is_sample: trees.Marks = genealogy.has_fate("alive") | is_taken
    return is_sample


def _node_times(genealogy: Genealogy) -> Floats:
    """How long before the snapshot each cell ended.

    tskit wants a parent strictly older than its child, so the mother of a cell with a lifetime of
    zero is moved back by a step at the limit of the times' precision.
    """
    time: Floats = genealogy.time - genealogy["end_time"]
    mothers = genealogy.mother_rows
    step = max(2 * float(np.spacing(genealogy.time)), sys.float_info.min)
    rows = np.arange(len(time))
    while len(rows := rows[(mothers[rows] >= 0) & (time[mothers[rows]] <= time[rows])]):
        np.maximum.at(time, mothers[rows], time[rows] + step)
        rows = np.unique(mothers[rows])
    return time


def _metadata(genealogy: Genealogy) -> tuple[dict[str, Any], NDArray[Any]]:
    """A schema for tskit's struct codec, and every row packed to match."""
    properties, arrays = {}, []
    for index, (name, values) in enumerate(exported_columns(genealogy).items()):
        entry: dict[str, Any]
        if values.dtype.kind == "O":
            arrays.append(np.array([word.encode() for word in values.tolist()], np.bytes_))
            width = arrays[-1].itemsize
            entry = {"type": "string", "binaryFormat": f"{width}s", "nullTerminated": True}
        elif values.dtype.kind == "f":
            arrays.append(values.astype("<f8"))
            entry = {"type": "number", "binaryFormat": "d"}
        else:
            arrays.append(values.astype("<i8"))
            entry = {"type": "integer", "binaryFormat": "q"}
        properties[name] = entry | {"index": index}
    schema = {"codec": "struct", "type": "object", "properties": properties}
    return schema, np.asarray(np.rec.fromarrays(arrays))


def _provenance(genealogy: Genealogy) -> dict[str, Any]:
    versions = genealogy.provenance.versions
    return {
        "schema_version": "1.0.0",
        "software": {"name": "protocell", "version": versions["protocell"]},
        "parameters": provenance_data(genealogy),
        "environment": {"libraries": {name: {"version": v} for name, v in versions.items()}},
    }
