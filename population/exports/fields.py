"""What the exports share: the columns that they hold, and safe forms of their names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from numpy.typing import NDArray

from population.genealogy import KEYS, Genealogy

Fields = Mapping[str, NDArray[Any]]
CHUNK = 1 << 14  # rows turned into text at a time


def fields(genealogy: Genealogy) -> dict[str, NDArray[Any]]:
    """The table's columns and "lifetime", less the random keys, which only replay can use."""
    names = [name for name in genealogy.table.column_names if name not in KEYS]
    return {name: genealogy[name] for name in (*names, "lifetime")}


def about(genealogy: Genealogy) -> dict[str, Any]:
    """The provenance as plain data, less the scheduler's state."""
    return {key: value for key, value in genealogy.provenance.to_dict().items() if key != "resume"}


def records(columns: Fields) -> Iterator[tuple[Any, ...]]:
    """The rows as Python values, whose text gives back the same numbers exactly."""
    for start in range(0, len(next(iter(columns.values()))), CHUNK):
        chunk = (values[start : start + CHUNK].tolist() for values in columns.values())
        yield from zip(*chunk, strict=True)


def percent_encoded(text: str, unsafe: str = r"\W") -> str:
    """Text with all but letters, digits and "_" as %XX, which `urllib.parse.unquote` undoes."""
    return re.sub(unsafe, lambda match: "".join(f"%{b:02X}" for b in match[0].encode()), text)
