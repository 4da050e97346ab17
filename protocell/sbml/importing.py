"""An SBML file, and any tables that are added to it, as one self-contained `Model`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from protocell.common.arguments import keyword
from protocell.common.messages import quoted
from protocell.errors import ModelError, ProtocellWarning
from protocell.files import PathLike
from protocell.model.decoding import read_text
from protocell.model.model import Model
from protocell.model.parts import Partition
from protocell.model.scope import NAMED_TABLES
from protocell.model.value import Names, Number, Table, Value
from protocell.sbml.document import read_document
from protocell.sbml.translation import Translation


class Chemistry(Value):
    """The table [chemistry] of a model file. `read_sbml` describes it; `set` is `with_values`."""

    file: str
    system_size: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    growing: Names | None = None
    set: Table[Number] = {}  # noqa: RUF012


def read_sbml(
    path: PathLike,
    *,
    system_size: float | None = None,
    growing: Sequence[str] | None = None,
    **tables: Any,
) -> Model:
    """Take a model's chemistry from an SBML file of Level 2 or 3.

    Parameters
    ----------
    path : path
    system_size : float, optional
        Molecules for each unit of the file's amounts. Initial counts are scaled and rounded, and
        the laws are scaled to keep the file's mean field. By default amounts are counts.
    growing : sequence of str, optional
        Compartments that keep in proportion to the cell's volume, from their sizes in the file.
        The others keep their sizes, so laws that read none of these ignore the volume.
    **tables
        Any arguments of `Model`, to add to the file's. To change a value that the file gives,
        call `with_values` on the result.

    Raises
    ------
    ModelError
        If the file is not valid, is no stochastic model or uses a feature that is not supported.

    Warns
    -----
    ProtocellWarning
        Of anything in the file that has no effect, and of counts that rounding changes much.
    """
    chemistry = Chemistry(file=os.fspath(path), system_size=system_size, growing=growing)
    model, doubts = import_model(chemistry, tables)
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", ProtocellWarning, stacklevel=2)
    return model


def import_model(chemistry: Chemistry, added: Mapping[str, Any]) -> tuple[Model, list[str]]:
    """The model and the doubts about it. Only errors that lie in the SBML file name that file."""
    growing = tuple(dict.fromkeys(chemistry.growing or ()))
    try:
        document = read_document(_xml(chemistry.file))
        translation = Translation(
            document.getModel(), chemistry.system_size, growing, extended=bool(added)
        )
        model = translation.model()
    except ModelError as error:
        raise error.within(file=chemistry.file) from None
    if added:
        model = Model(**_merged(model, added))
    try:
        model = model.with_values(chemistry.set) if chemistry.set else model
    except ModelError as error:
        raise error.within("chemistry", "set") from None
    dynamics, doubts = model.dynamics, translation.doubts
    if growing:
        founder = dynamics.first_state()
        model = model.with_values({translation.reference_volume: float(dynamics.volume(founder))})
        doubts += [
            f"no law reads the size of {quoted(name)}, or a concentration in it, so its growth "
            "changes no propensity. Remove it from growing, or put its size in the laws."
            for name in growing
            if name not in translation.felt
        ]
    elif chemistry.growing is None and translation.felt and dynamics.geometry.law != "constant":
        doubts.append(
            "the cell grows, but the compartments in its imported laws keep their sizes. Give "
            f"growing = {quoted(translation.felt)} to let them grow with it, or growing = []."
        )
    return model, doubts + dynamics.warnings()


def _xml(file: str) -> str:
    text, _ = read_text(file)
    if not text.lstrip().startswith("<"):
        raise ModelError("it is not XML. Give an SBML file.")
    return text


def _merged(model: Model, added: Mapping[str, Any]) -> dict[str, Any]:
    """The tables of both. What has the wrong type is passed on, for `Model` to explain."""
    tables, seen = model.to_dict(), set()
    for given, value in added.items():
        key = keyword(given)
        if key in seen:
            raise ModelError(f"the table {quoted(key)} is given twice. Remove one.")
        seen.add(key)
        if key in ("reactions", "events") and isinstance(value, list | tuple):
            # The added ones come first, so that messages number them as their own file does.
            value = [*value, *tables.get(key, ())]
        elif key in NAMED_TABLES and isinstance(value, Mapping):
            for name in value:
                if any(name in getattr(model, table) for table in NAMED_TABLES):
                    raise ModelError(
                        "the SBML file has this name too. Choose another or, to change the file's "
                        "value, move it to [chemistry.set] (in Python, use with_values).",
                        (key, name),
                    )
            value = {**tables.get(key, {}), **value}
        elif key == "partition" and isinstance(value, Mapping | Partition):
            try:
                value = value if isinstance(value, Partition) else Partition(**value)
            except ModelError as error:
                raise error.within(key) from None
            value = value.replace(species={**model.partition.species, **value.species})
        tables[key] = value
    return tables
