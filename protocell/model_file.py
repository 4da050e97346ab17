"""Reading a model file: TOML, SBML, or TOML that takes its chemistry from SBML."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from protocell.common.arguments import keyword
from protocell.common.collector import collector_paused
from protocell.common.messages import quoted
from protocell.errors import ModelError, ProtocellWarning
from protocell.files import PathLike
from protocell.model.decoding import read_text
from protocell.model.model import Model
from protocell.model.toml import parse_toml


@collector_paused()
def read_model(path: PathLike, system_size: float | str | None = None) -> Model:
    """Read and validate a TOML or SBML file. Errors and warnings start with its path."""
    given = {} if system_size is None else {"system_size": system_size}
    try:
        text, guessed = read_text(path)
        if text.lstrip().startswith("<"):
            model, messages = _from_sbml(Path(), {"file": str(path)} | given, {})
        else:
            tables = parse_toml(text, encoding_is_guessed=guessed)
            model, messages = _from_toml(Path(path).parent, tables, given)
            if guessed and not str(model.to_dict()).isascii():
                messages.append(
                    "it is not UTF-8, so its names were read as Windows-1252. Save it as UTF-8."
                )
    except ModelError as error:
        raise (error if error.file else error.within(file=str(path))) from None
    for message in messages:
        warnings.warn(f"{path}: {message}", ProtocellWarning, stacklevel=4)
    return model


def _from_toml(
    folder: Path, tables: dict[str, Any], given: dict[str, Any]
) -> tuple[Model, list[str]]:
    keys = [key for key in tables if keyword(key) == "chemistry"]
    if given and not keys:
        raise ModelError(
            "a system size scales chemistry from SBML, and this file has no [chemistry] table. "
            "Leave the system size out, and change the counts themselves."
        )
    if not keys:
        model = Model(**tables)
        return model, model.dynamics.warnings()
    chemistry = tables.pop(keys[0])
    if keys[1:] or not isinstance(chemistry, dict):
        raise ModelError(
            f'found {quoted(chemistry)}. Give one table, [chemistry], with file = "NAME.xml".',
            ("chemistry",),
        )
    own = {key: value for key, value in chemistry.items() if keyword(key) not in given}
    return _from_sbml(folder, own | given, tables)


def _from_sbml(
    folder: Path, chemistry: dict[str, Any], tables: dict[str, Any]
) -> tuple[Model, list[str]]:
    from protocell.sbml.chemistry_table import Chemistry
    from protocell.sbml.importing import import_model

    try:
        source = Chemistry(**chemistry)
    except ModelError as error:
        raise error.within("chemistry") from None
    return import_model(source.replace(file=str(folder / source.file)), tables)
