"""GEFF, the graph exchange format of cell trackers: a zarr folder with one node for each cell."""

from __future__ import annotations

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.exports.columns import exported_columns, percent_encoded, provenance_data
from population.genealogy import Genealogy, trees
from protocell.common.arguments import import_extra
from protocell.errors import InputError
from protocell.files import FileInUseError, move, scratch_path, unwritable

_ZARR_FILES = {".zarray", ".zattrs", ".zgroup", "zarr.json", ".DS_Store"}


def write(genealogy: Genealogy, path: Path) -> None:
    geff = import_extra("geff", "geff", "Export to GEFF")
    metadata = geff.GeffMetadata(
        directed=True,
        axes=[{"name": "birth_time", "type": "time"}],
        track_node_props={"lineage": "root"},
        node_props_metadata={},
        edge_props_metadata={},
        extra={"protocell": provenance_data(genealogy)},
    )
    ids = genealogy["id"].astype(np.uint64)
    properties = {
        name: {"values": values, "missing": None} for name, values in _properties(genealogy).items()
    }
    edges = ids[trees.edges(genealogy.mother_rows)]
    with _replacing(path) as to:
        geff.core_io.write_arrays(to, ids, properties, edges, {}, metadata)


def _properties(genealogy: Genealogy) -> dict[str, NDArray[Any]]:
    """The columns, under names that are safe as folders, also where case is ignored."""
    mothers = genealogy.mother_rows
    # A GEFF lineage must be connected. In a selection a founder's cells may not be, so use roots.
    columns = exported_columns(genealogy)
    columns["root"] = genealogy["id"][trees.nearest_marked(mothers, mothers < 0)]
    spellings = Counter(name.casefold() for name in columns)
    properties = {}
    for name, values in columns.items():
        stem, mark, suffix = name.rpartition("_")
        unsafe = r"\W" if spellings[name.casefold()] == 1 else r"[^a-z]"
        safe = percent_encoded(stem, unsafe) + mark + suffix
        properties[safe] = values.astype(np.str_) if values.dtype.kind == "O" else values
    return properties


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a new store, and move the store to `path` once it is complete."""
    target = path.resolve()
    try:
        if target.exists() and not _is_replaceable(target):
            raise InputError(
                f"{path} already exists and holds more than a GEFF store, so it is left as it is. "
                "Choose another name, such as one that ends in .geff."
            )
        scratch = scratch_path(target)
        scratch.mkdir(parents=True)
        new, old = scratch / "new", scratch / "old"
        try:
            yield new
            if target.exists():
                move(target, old)
            move(new, target)
        finally:
            if old.exists() and not target.exists():
                move(old, target)
            shutil.rmtree(scratch, ignore_errors=True)
    except FileInUseError as error:  # its own message would name the scratch folder
        raise FileInUseError(
            f"{path}: cannot be replaced. Close any program that has it open, or choose another "
            "name."
        ) from error
    except OSError as error:
        raise unwritable(path, error) from error


def _is_replaceable(folder: Path) -> bool:
    """Whether it is an empty folder, or a GEFF store with nothing else put inside."""
    if not folder.is_dir():
        return False
    names = {entry.name for entry in folder.iterdir()}
    if not names:
        return True
    if not (names <= {"nodes", "edges", *_ZARR_FILES} and _has_geff_attributes(folder)):
        return False
    files = (entry.name for entry in folder.rglob("*") if not entry.is_dir())
    return all(name in _ZARR_FILES or name.replace(".", "").isdigit() for name in files)


def _has_geff_attributes(folder: Path) -> bool:
    try:
        if (folder / ".zattrs").exists():
            return "geff" in json.loads((folder / ".zattrs").read_bytes())
        return "geff" in json.loads((folder / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
