"""A run's script in its file: each part is a small Parquet file, as base64 in the metadata."""

from __future__ import annotations

import base64
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from population.genealogy.arrow import to_arrow, to_numpy
from population.genealogy.provenance import Setup
from protocell.kernel import TRUE_COUNTS, Script

_PARTS = [field.name for field in dataclasses.fields(Script)]


def encode_script(script: Script) -> dict[str, str]:
    """The entries for the file's metadata."""
    return {f"protocell.{part}": _encode(getattr(script, part)) for part in _PARTS}


def decode_script(metadata: Mapping[bytes, bytes], setup: Setup) -> Script | None:
    """The script in a file's metadata, or None if it needs none. Raises ValueError if damaged."""
    dynamics = setup.model.dynamics
    if not (dynamics.shared or dynamics.encounters or setup.actions.changed):
        return None
    stored = ((metadata[f"protocell.{part}".encode()], getattr(Script(), part)) for part in _PARTS)
    script = Script(*(_decode(text, empty.dtype) for text, empty in stored))
    _check(script, len(dynamics.shared), len(dynamics.inherited))
    return script


def _encode(part: Any) -> str:
    names = part.dtype.names or [str(index) for index in range(part.shape[1])]
    columns = [part[name] for name in names] if part.dtype.names else list(part.T)
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(list(map(to_arrow, columns)), list(names)),
        sink,
        compression="zstd",
        use_dictionary=False,
        use_byte_stream_split=[
            n for n, c in zip(names, columns, strict=True) if c.dtype.kind == "f"
        ],
        write_statistics=False,
        write_page_checksum=True,
    )
    return base64.b64encode(sink.getvalue()).decode()


def _decode(text: bytes, dtype: np.dtype[Any]) -> Any:
    source = pa.BufferReader(base64.b64decode(text, validate=True))
    table = pq.ParquetFile(source, page_checksum_verification=True).read()
    if dtype.names is None:
        return np.column_stack([to_numpy(column) for column in table.columns]).astype(dtype)
    part = np.zeros(len(table), dtype)
    for name in dtype.names:
        part[name] = to_numpy(table[name])
    return part


def _check(script: Script, shared: int, inherited: int) -> None:
    """Compiled code does not check its indices, so refuse a script that would lead it astray."""
    refreshes, renewals, changes = script.refreshes, script.renewals, script.changes
    rows = renewals[:, 0]
    if not (
        refreshes.shape[1] == TRUE_COUNTS + 2 * shared
        and renewals.shape[1] == 1 + 2 * shared
        and bool(len(rows)) == bool(shared)
        and ((rows >= 0) & (rows < len(refreshes))).all()
        and (np.diff(rows) > 0).all()
        and ((changes["name"] >= 0) & (changes["name"] < inherited)).all()
        and changes["is_last"][np.diff(changes["cell"], append=-1) != 0].all()
    ):
        raise ValueError("its record of the medium or of changes was altered")
