"""Converting between numpy and Arrow arrays without copying.

pyarrow's own conversions import pandas if they can, which takes longer than a small run.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def index_type(words: list[str]) -> type[np.int8 | np.int16]:
    return np.int8 if len(words) < 128 else np.int16


def codes_of(column: pa.ChunkedArray) -> NDArray[Any]:
    """The dictionary indices of `fate` or `cause`."""
    indices = [chunk.indices for chunk in column.chunks]
    return to_numpy(pa.chunked_array(indices, column.type.index_type))


def to_numpy(column: pa.ChunkedArray) -> NDArray[Any]:
    """A read-only array of a numeric column, sharing its memory if it is in one piece."""
    dtype = np.dtype("f8" if pa.types.is_floating(column.type) else str(column.type))
    pieces = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * dtype.itemsize)
        for chunk in column.chunks
        if len(chunk)
    ]
    values = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, dtype), *pieces])
    values.flags.writeable = False
    return values


def to_arrow(values: Any) -> pa.Array:
    if isinstance(values, pa.Array):
        return values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _string_array(words: list[str]) -> pa.Array:
    encoded = [word.encode() for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(words), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))
    )


def labelled(codes: NDArray[Any], words: list[str]) -> pa.Array:
    """Return a dictionary column in which each code stands for the word at that index."""
    return pa.DictionaryArray.from_arrays(to_arrow(codes), _string_array(words), safe=False)


def with_labels(column: pa.ChunkedArray, words: list[str]) -> pa.Array:
    """Recode a dictionary column to the given words. A file stores only those that occur."""
    pieces = [np.empty(0, index_type(words))]
    for chunk in column.chunks:
        codes = np.array(list(map(words.index, chunk.dictionary.to_pylist())), index_type(words))
        pieces.append(codes[to_numpy(pa.chunked_array([chunk.indices]))])
    return labelled(np.concatenate(pieces), words)
