"""The run file: Parquet, one row a cell, with the provenance as JSON in its metadata.

Format 2 adds what was done to cells from outside. A run that needs none of it keeps format 1.
Format 3 is for sampled trees alone.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from population.genealogy.arrow import to_numpy, with_labels
from population.genealogy.columns import KEYS, labels, schema
from population.genealogy.provenance import Provenance
from population.genealogy.stored_script import decode_script, encode_script
from protocell import InputError, ProtocellError
from protocell.common.locks import locked
from protocell.files import PathLike, atomic_write, is_parquet

FORMAT_VERSION = 3
FILE_NAME = "cells.parquet"
SWEEP_SETTINGS = "sweep.json"  # only a sweep's folder has this file
_KEY = b"protocell"
_ROW_GROUP = 1 << 17
_LARGEST_METADATA = 2**31 - 1  # a capped population lists its living cells there


def locate(path: PathLike) -> Path:
    """Return the run file at a path. For a folder, which need not exist yet, it is inside."""
    path = Path(path)
    return path / FILE_NAME if path.is_dir() or not (path.suffix or path.exists()) else path


def existing(path: PathLike) -> Path:
    """Return the run file at a path, or raise InputError if there is none."""
    file = locate(path)
    if file.is_file():
        return file
    if file.name == FILE_NAME and file.with_name(SWEEP_SETTINGS).exists():
        raise InputError(
            f"{file.parent} holds a sweep, not one run. The statistics of its runs are in "
            "sweep.csv; if that is missing, repeat the sweep to finish it. To study one run, "
            f"repeat the sweep with --keep-runs and give a file in {file.with_name('runs')}."
        )
    raise InputError(f"{file}: there is no such file. Give a run folder or its {FILE_NAME}.")


def reserved(file: Path, job: str) -> AbstractContextManager[None]:
    """Lock a run file against other jobs. If it has the usual name, lock its whole folder."""
    return locked(file.parent, job, only=None if file.name == FILE_NAME else file.name)


def write(table: pa.Table, provenance: Provenance, path: PathLike) -> None:
    """Write a run file, unless another job is using it or a selection would replace a run."""
    file = locate(path)
    with reserved(file, "save"):
        earlier = stored_provenance(file) if provenance.is_selection else None
        if earlier and not earlier.is_selection:
            raise InputError(
                f"{file} holds a whole run, and this is a selection. Choose another name."
            )
        with atomic_write(file, run_file=True) as scratch, pa.OSFile(str(scratch), "wb") as sink:
            _write_parquet(table, provenance, sink)


def to_bytes(table: pa.Table, provenance: Provenance) -> bytes:
    """The contents of a run file."""
    sink = pa.BufferOutputStream()
    _write_parquet(table, provenance, sink)
    return bytes(sink.getvalue())


def _write_parquet(table: pa.Table, provenance: Provenance, sink: pa.NativeFile) -> None:
    data, setup = provenance.to_dict(), provenance.setup
    is_new = data["setup"].keys() & {"tolerance", "sampler", "actions"} or setup.model.encounters
    is_new = is_new or setup.regime.passage.reads_cells or setup.has_cells_as_founders
    version = 3 if provenance.sampling else 2 if is_new else 1
    about = json.dumps({"format_version": version, **data}, allow_nan=False)
    script = encode_script(provenance.script) if version == 2 else {}
    if len(about) * 7 // 3 + sum(map(len, script.values())) > _LARGEST_METADATA:
        raise InputError(
            "The record of the medium, changes and encounters is over 2 GB, which a run file "
            "cannot hold. Use a larger tolerance, or save shorter runs."
        )
    words = list(labels(provenance.setup))
    integers = [field.name for field in table.schema if pa.types.is_integer(field.type)]
    # Delta packing suits ids and counts. Times and keys are too random to repay compression.
    packed = [name for name in integers if name not in KEYS]
    table = table.replace_schema_metadata({_KEY: about})
    options = {
        "compression": {
            name: "snappy" if name.endswith("volume") else "none" for name in table.column_names
        },
        "use_dictionary": words,
        "column_encoding": dict.fromkeys(packed, "DELTA_BINARY_PACKED"),
        "write_statistics": ["id", "generation", "birth_time"],
        "write_page_checksum": True,
    }
    if not script:
        pq.write_table(table, sink, row_group_size=_ROW_GROUP, **options)
        return
    # The script stays out of the table's own metadata, which Arrow would store a second time.
    with pq.ParquetWriter(sink, table.schema, **options) as writer:
        writer.write_table(table, row_group_size=_ROW_GROUP)
        writer.add_key_value_metadata(script)


def read(path: PathLike) -> tuple[pa.Table, Provenance]:
    """The table and provenance in a run file, or InputError."""
    with opened(existing(path)) as (file, provenance):
        if provenance.is_unfinished_sample:
            raise InputError(
                f"it holds a sampled tree that is not finished ({provenance.totals.born:,} cells "
                "so far), so its sample is not yet uniform. Finish it with 'protocell resume "
                f"{path}', or repeat the call of sample_tree."
            )
        if stored := decode_script(file.metadata.metadata, provenance.setup):
            provenance = dataclasses.replace(provenance, script=stored)
        return _checked_table(file.read(), provenance), provenance


def stored_provenance(path: PathLike) -> Provenance | None:
    """Return the provenance in the run file at a path, or None if it cannot be read."""
    with suppress(InputError), opened(existing(path)) as (_, provenance):
        return provenance
    return None


@contextmanager
def opened(path: Path) -> Iterator[tuple[pq.ParquetFile, Provenance]]:
    try:
        if path.suffix != ".parquet" and not is_parquet(path):
            raise InputError("it is not a run file. Give the folder that 'protocell run' wrote.")
        with pa.OSFile(str(path)) as source:
            file = pq.ParquetFile(
                source, page_checksum_verification=True, thrift_string_size_limit=_LARGEST_METADATA
            )
            yield file, _provenance(file.metadata.metadata or {})
    except ProtocellError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, pa.ArrowException, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: it is damaged, cut short or not a run file ({type(error).__name__}: "
            f"{str(error).strip()}). Restore it from a copy, or repeat the run."
        ) from error


def _provenance(metadata: dict[bytes, bytes]) -> Provenance:
    if _KEY not in metadata:
        raise InputError(
            "this Parquet file has no record of a run. Give a file written by protocell; other "
            "tools may drop that record when they rewrite one."
        )
    about = json.loads(metadata[_KEY])
    version = about.pop("format_version")
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this protocell reads up to {FORMAT_VERSION}. "
            "Upgrade protocell."
        )
    return Provenance.from_dict(about)


def _checked_table(stored: pa.Table, provenance: Provenance) -> pa.Table:
    """Check the stored columns, and give them the form that they have in a fresh run."""
    words, fields = labels(provenance.setup), schema(provenance.setup)
    fields = pa.schema(f.with_metadata(stored.field(f.name).metadata or {}) for f in fields)
    # Each column is let go once it has been joined, so that memory never holds two tables.
    columns, waiting = [], {name: stored[name] for name in fields.names}
    del stored
    for field in fields:
        column = waiting.pop(field.name)
        if column.null_count or (field.name not in words and column.type != field.type):
            raise ValueError(f"the column {field.name} was altered")
        columns.append(
            with_labels(column, words[field.name])
            if field.name in words
            else column.combine_chunks()
        )
    table = pa.Table.from_arrays(columns, schema=fields)
    ids = to_numpy(table["id"])
    if provenance.holds == "all" and len(ids) != provenance.totals.born:
        raise ValueError(f"it has {len(ids):,} rows of the run's {provenance.totals.born:,}")
    for name in {"birth_refresh", "end_refresh"} & set(table.column_names):
        seen = to_numpy(table[name])
        if not ((seen >= 0) & (seen < len(provenance.script.refreshes))).all():
            raise ValueError(f"the column {name} was altered")
    if (ids[1:] <= ids[:-1]).any():
        raise ValueError("its rows are no longer in order of id")
    return table
