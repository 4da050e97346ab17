"""From a sweep's table to the points of its plot: which runs, grouped how, and their means."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from population.genealogy import CUT_SHORT
from population.plots import style
from protocell.common.messages import counted, quoted
from protocell.errors import InputError

Columns = Mapping[str, list[Any]]

_ABOUT_THE_RUN = ("replicate", "seed", "run_file", "stop_reason", "error")
_USUAL_COLUMNS = ("growth_rate", "alive")


@dataclass
class Point:
    """The runs at one point of a plot: their values, and whether any failed or was cut short."""

    values: list[float] = field(default_factory=list)
    is_flawed: bool = False

    @property
    def mean(self) -> float:
        return float(np.mean(self.values)) if self.values else math.nan

    @property
    def margin(self) -> float:
        """Half the width of the 95% confidence interval of the mean, by Student's t."""
        from scipy.special import stdtrit

        if (count := len(self.values)) < 2:
            return math.nan
        return float(stdtrit(count - 1, 0.975) * np.std(self.values, ddof=1) / math.sqrt(count))


def value_text(value: object) -> str:
    return f"{value:.6g}".replace("-", "−") if isinstance(value, float | int) else str(value)


def levels(values: Sequence[Any]) -> list[Any]:
    """The different values of an axis: numbers in order, and words as they come."""
    found = list(dict.fromkeys(value for value in values if value is not None and value == value))
    return found if any(isinstance(value, str) for value in found) else sorted(found)


def varied_names(columns: Columns) -> list[str]:
    """The names in the grid, which come before the column replicate, that have several values."""
    names = list(columns)
    return [name for name in names[: names.index("replicate")] if len(levels(columns[name])) > 1]


def chosen_column(columns: Columns, column: str | None) -> str:
    """The statistic to draw. By default the first usual one, or else any, that has a value."""
    if column is not None:
        style.choice("column", column, columns)
        if any(isinstance(value, str) and value for value in columns[column]):
            raise InputError(f"The column {quoted(column)} holds words. Choose one of numbers.")
        return column
    names = list(columns)
    measured = [name for name in names[names.index("replicate") :] if name not in _ABOUT_THE_RUN]
    for name in (*(name for name in _USUAL_COLUMNS if name in measured), *measured):
        if any(map(_is_number, columns[name])):
            return name
    raise InputError("No run of this sweep has a number to draw. Let measure return one.")


def rows_where(columns: Columns, where: Mapping[str, Any]) -> list[int]:
    """The rows that have these values. A number may be given to six digits, as plots write it."""
    if not isinstance(where, Mapping):
        raise InputError(f"where is {quoted(where)}. Give values by name, as in {{'eta': 2}}.")
    rows = list(range(len(columns["replicate"])))
    for name, wanted in where.items():
        values = columns[style.choice("A name in where", name, columns)]
        found = levels([values[row] for row in rows])
        same = [value for value in found if value == wanted]
        same = same or [value for value in found if value_text(value) == value_text(wanted)]
        if not same:
            raise InputError(
                f"No run has {name} = {quoted(wanted)}. Choose from: "
                f"{', '.join(map(value_text, found[:20]))}{', ...' * (len(found) > 20)}."
            )
        rows = [row for row in rows if values[row] == same[0]]
    return rows


def group(
    columns: Columns, rows: Sequence[int], column: str, axes: Sequence[str]
) -> tuple[dict[tuple[Any, ...], Point], str]:
    """The point for each combination of the axes' values, and a note on the flawed runs."""
    points: dict[tuple[Any, ...], Point] = defaultdict(Point)
    faults: Counter[str] = Counter()
    for row in rows:
        point, value = points[tuple(columns[name][row] for name in axes)], columns[column][row]
        reason = columns["stop_reason"][row] if "stop_reason" in columns else None
        if reason == "error":
            fault = "failed (left out)"
        elif not _is_number(value):
            fault = "had no value"
        else:
            point.values.append(float(value))
            fault = f"stopped early by {reason} (included)" * (reason in CUT_SHORT)
        if fault:
            point.is_flawed = True
            faults[fault] += 1
    note = "; ".join(f"{count:,} {fault}" for fault, count in faults.items())
    return dict(points), f"Crosses: of {counted(len(rows), 'run')}, {note}." * bool(note)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
