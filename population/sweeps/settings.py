"""Changing a model by name, as a sweep's grid and the option --set do."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from protocell import Model, ModelError
from protocell.common.messages import quoted, suggest

_LISTS = ("reactions", "events", "encounters")
_PARTS = ("container", "volume", "division", "partition", "birth", "death", "traits", "medium")
_TABLES = (*_LISTS, *_PARTS)


def is_path(model: Model, name: str) -> bool:
    """Whether a name is the path to a key of the model file, such as "division.when"."""
    return name not in model.values and "." in name and name.partition(".")[0] in _TABLES


def changed_model(model: Model, settings: Mapping[str, float | str]) -> Model:
    """Copy a model with other values of its names, and of the keys at some paths."""
    paths = {name: value for name, value in settings.items() if is_path(model, name)}
    if values := {name: value for name, value in settings.items() if name not in paths}:
        model = model.with_values(values)
    if not paths:
        return model
    tables = model.to_dict()
    if model.medium and any(path.startswith("medium.feed.") for path in paths):
        # With no feed, fresh medium has the starting counts. Keep those of the other species.
        tables["medium"].setdefault("feed", dict(model.medium.species))
    for path, value in paths.items():
        _set(tables, path, value)
    return Model(**tables)


def _set(tables: dict[str, Any], path: str, value: float | str) -> None:
    keys, table = path.split("."), tables
    if keys[0] in _LISTS:
        kind, number, *keys = keys
        table = {str(index): entry for index, entry in enumerate(tables.get(kind, ()), start=1)}
        if number not in table or not keys:
            raise ModelError(
                f"cannot set {quoted(path)}. Write {kind}.NUMBER.KEY, and count the model's "
                f"{len(table):,} {kind} from 1."
            )
        table = table[number]
    for key in keys[:-1]:
        inner = table.setdefault(key, {})
        if not isinstance(inner, dict):
            raise ModelError(f"cannot set {quoted(path)}: {key} is not a table. Set {key} itself.")
        table = inner
    # A bare condition of death is stored as a table with the one cause "when".
    if isinstance(table.get(keys[-1]), dict) and list(table[keys[-1]]) != ["when"]:
        raise ModelError(
            f"cannot set {quoted(path)}: it is a table. Add one of its keys to the path. "
            + suggest("", table[keys[-1]])
        )
    table[keys[-1]] = value
