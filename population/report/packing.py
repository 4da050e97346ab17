"""Arrays of numbers, in the form in which a page gets them."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ARRAYS = {"<u1": "Uint8Array", "<i2": "Int16Array", "<i4": "Int32Array"}


def pack(values: NDArray[Any]) -> dict[str, str]:
    """Numbers as the bytes of the narrowest JavaScript array that holds them exactly."""
    code = "<f8"
    if values.dtype.kind in "iu":
        low, high = values.min(initial=0), values.max(initial=0)
        fitting = (c for c in _ARRAYS if np.iinfo(c).min <= low and high <= np.iinfo(c).max)
        code = next(fitting, code)
    text = base64.b64encode(values.astype(code).tobytes()).decode()
    return {"type": _ARRAYS.get(code, "Float64Array"), "bytes": text}


def evenly_spaced(count: int, most: int) -> NDArray[np.int64]:
    """All the indices below `count` or, of too many, `most` that include the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
