"""Reading back the tables that `protocell sweep` and `protocell timecourse` wrote."""

from __future__ import annotations

import csv
import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from protocell import InputError, Model, ProtocellError, TimeCourse
from protocell.common.messages import quoted
from protocell.files import PathLike, atomic_write, csv_text

_SWEEP_TABLE, _SWEEP_SETTINGS = "sweep.csv", "sweep.json"


def kind_of_output(path: Path) -> str | None:
    """Whether a path is a "sweep" or a "timecourse". None if it is neither, as a run is."""
    if path.is_dir():
        return (
            "sweep" if any((path / n).exists() for n in (_SWEEP_TABLE, _SWEEP_SETTINGS)) else None
        )
    with suppress(OSError, UnicodeError, csv.Error), _opened(path) as file:
        header = next(csv.reader(file), [])
        if {"replicate", "stop_reason"} <= set(header):
            return "sweep"
        if header[:1] == ["time"] and any(name.endswith("-mean") for name in header):
            return "timecourse"
    return None


def sweep_columns(source: object) -> dict[str, list[Any]]:
    """The columns of a sweep's table, folder or CSV file. A missing value is None."""
    if isinstance(source, pa.Table):
        columns: dict[str, list[Any]] = source.to_pydict()
    elif isinstance(source, str | Path):
        path = Path(source) / _SWEEP_TABLE if Path(source).is_dir() else Path(source)
        if not path.exists() and path.with_name(_SWEEP_SETTINGS).exists():
            raise InputError(f"{path} is not written yet. Repeat the sweep's command to finish it.")
        columns = _read(path)
    else:
        columns = {}
    if not columns.get("replicate"):
        what = "this table" if isinstance(source, pa.Table) else _named(source)
        raise InputError(
            f"There are no runs of a sweep in {what}. Give the table that sweep returns, with its "
            "column replicate, or the sweep's folder."
        )
    return columns


def sweep_title(source: object) -> str:
    """The title of the model in a sweep's folder; "" if that is not known."""
    if isinstance(source, str | Path):
        folder = Path(source) if Path(source).is_dir() else Path(source).parent
        with suppress(OSError, ValueError, LookupError, TypeError):
            return str(json.loads((folder / _SWEEP_SETTINGS).read_bytes())["model"]["title"])
    return ""


def origin_path(table: Path) -> Path:
    return Path(f"{table}.json")


def save_origin(course: TimeCourse, table: Path) -> None:
    """Beside a time course's CSV file, record the model and the settings, which that lacks."""
    assert course.model is not None
    origin = {key: getattr(course, key) for key in ("replicates", "seed", "reactions")}
    origin |= {"sha256": _digest(table), "model": course.model.to_dict()}
    with atomic_write(origin_path(table)) as scratch:
        scratch.write_text(json.dumps(origin, indent=2) + "\n", encoding="utf-8")


def _origin(table: Path) -> dict[str, Any]:
    """What `save_origin` recorded, unless it is missing, damaged, or belongs to another table."""
    with suppress(OSError, ValueError, LookupError, TypeError, ProtocellError):
        origin = json.loads(origin_path(table).read_bytes())
        if origin["sha256"] == _digest(table):
            numbers = {key: int(origin[key]) for key in ("replicates", "seed", "reactions")}
            return {**numbers, "model": Model.model_validate(origin["model"])}
    return {"replicates": 0, "seed": 0, "reactions": 0}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def time_course(source: TimeCourse | PathLike) -> TimeCourse:
    """A time course, or what its files hold of one."""
    if isinstance(source, TimeCourse):
        return source
    columns = _read(Path(source)) if isinstance(source, str | Path) else {}
    names = [name.removesuffix("-mean") for name in columns if name.endswith("-mean")]
    with suppress(KeyError, ValueError):
        time = np.array(columns["time"], np.float64)
        mean, sd = (
            {name: np.array(columns[f"{name}-{what}"], np.float64) for name in names}
            for what in ("mean", "sd")
        )
        if names and len(time) > 1 and np.all(np.diff(time) > 0):
            return TimeCourse(time, mean, sd, {}, **_origin(Path(source)))
    raise InputError(
        f"{_named(source)} is not a time course. Give the result of timecourse, or its CSV file, "
        "which has increasing times in the column time, and numbers in NAME-mean and NAME-sd."
    )


def _named(source: object) -> str:
    return str(source) if isinstance(source, str | Path) else quoted(source)


def _opened(path: Path) -> Any:
    return path.open(newline="", encoding="utf-8-sig")  # a spreadsheet may have added a BOM


def _read(path: Path) -> dict[str, list[Any]]:
    try:
        with _opened(path) as file:
            rows = [row for row in csv.reader(file) if row]
        return {_text(name): _values(cells) for name, *cells in zip(*rows, strict=True)}
    except (OSError, ValueError, csv.Error) as error:
        why = "its rows differ in length" if "zip()" in str(error) else error
        raise InputError(
            f"{path} cannot be read as a table ({why}). Give a whole CSV file."
        ) from None


def _values(cells: list[str]) -> list[Any]:
    words = {"": None, "True": 1.0, "False": 0.0}
    try:
        return [words[cell] if cell in words else float(cell) for cell in cells]
    except ValueError:
        return [_text(cell) or None for cell in cells]


def _text(cell: str) -> str:
    """A text without the mark that kept a spreadsheet from taking it for a formula."""
    return cell[1:] if csv_text(cell[1:]) == cell else cell
