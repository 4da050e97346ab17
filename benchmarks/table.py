"""The rows that the cases measure, and the Markdown table that sums up several runs of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

HEADINGS = ("Case", "Measurement", "Median", "Range", "Related medians")


class Value(NamedTuple):
    number: float
    unit: str


class Row(NamedTuple):
    """One run's result for a line of the table. The table gives no range for `related` values."""

    label: str
    value: Value
    related: Mapping[str, Value] = {}


def markdown(measured: Iterable[tuple[str, Row]]) -> str:
    """Make the table from pairs of a case's name and a row, with one line for each label."""
    runs: dict[tuple[str, str], list[Row]] = {}
    for case, row in measured:
        runs.setdefault((case, row.label), []).append(row)
    lines = [HEADINGS, ("---",) * len(HEADINGS)]
    lines += [(f"`{case}`", label, *_summary(rows)) for (case, label), rows in runs.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _summary(rows: Sequence[Row]) -> tuple[str, str, str]:
    values = [row.value for row in rows]
    low, high = _rounded(min(values).number), _rounded(max(values).number)
    related = (f"{name} {_median([row.related[name] for row in rows])}" for name in rows[0].related)
    return _median(values), f"{low} to {high}" if len(rows) > 1 else "", "; ".join(related)


def _median(values: Sequence[Value]) -> str:
    return f"{_rounded(median(value.number for value in values))} {values[0].unit}"


def _rounded(number: float) -> str:
    decimals = 0 if number >= 100 else 1 if number >= 10 else 2
    return f"{number:,.{decimals}f}"
