"""What the exports share: the columns and provenance that they hold, and escaping for names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from population.genealogy import KEYS, Genealogy

Columns = Mapping[str, NDArray[Any]]
_CHUNK_ROWS, _CHUNK_VALUES = 1 << 14, 1 << 21


def exported_columns(genealogy: Genealogy) -> dict[str, NDArray[Any]]:
    """The table's columns and "lifetime", without the random keys, which only replay can use."""
    names = [name for name in genealogy.table.column_names if name not in KEYS]
    return {name: genealogy[name] for name in (*names, "lifetime")}


def table_columns(table: pa.Table) -> dict[str, NDArray[Any]]:
    """The columns of `Genealogy.medium`, `encounters` or `changes`, as numpy arrays."""
    return {name: table[name].to_numpy() for name in table.column_names}


def encounter_edges(genealogy: Genealogy) -> dict[str, NDArray[Any]]:
    """The columns of the encounters of which the genealogy holds both cells."""
    columns, ids = table_columns(genealogy.encounters), genealogy["id"]
    inside = np.isin(columns["cell"], ids) & np.isin(columns["other"], ids)
    return {name: values[inside] for name, values in columns.items()}


def provenance_data(genealogy: Genealogy) -> dict[str, Any]:
    """The provenance as plain data, without the state that resuming needs."""
    return {key: value for key, value in genealogy.provenance.to_dict().items() if key != "resume"}


def chunk_size(columns: Columns) -> int:
    """How many rows to turn into text at a time."""
    return max(min(_CHUNK_ROWS, _CHUNK_VALUES // max(len(columns), 1)), 1)


def records(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Yield each row as Python values. Printing those loses no precision."""
    size = chunk_size(columns)
    for start in range(0, len(next(iter(columns.values()))), size):
        chunk = (values[start : start + size].tolist() for values in columns.values())
        yield from zip(*chunk, strict=True)


def percent_encoded(text: str, unsafe: str = r"\W") -> str:
    """Write each unsafe character as %XX, which `urllib.parse.unquote` undoes.

    By default only letters, digits and "_" are safe.
    """
    return re.sub(unsafe, lambda match: "".join(f"%{b:02X}" for b in match[0].encode()), text)
