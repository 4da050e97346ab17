"""The table [chemistry], which says how to read an SBML file."""

from __future__ import annotations

import math
import numbers
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import BeforeValidator

from protocell.common.arguments import keyword
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.model.value import Names, Number, Table, Value


def _checked_size(size: object) -> object:
    if size is None or keyword(size) == "units":
        return keyword(size)
    number = math.nan
    with suppress(ValueError, OverflowError):
        number = float(size) if isinstance(size, numbers.Real | str) else number
    if not 0 < number < math.inf:
        raise ModelError(f'found {quoted(size)}. Give a number greater than 0, or "units".')
    return number


class Chemistry(Value):
    """The arguments of `read_sbml`, and `set` for `Model.with_values`."""

    file: str
    system_size: Annotated[float | Literal["units"] | None, BeforeValidator(_checked_size)] = None
    growing: Names | None = None
    unlimited: Names = ()
    combinatorial: bool | None = None
    set: Table[Number] = {}  # noqa: RUF012
