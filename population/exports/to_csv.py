"""CSV: a header, then one row for each cell, or for each row of another of the run's tables."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path

import numpy as np

from population.exports.columns import exported_columns, records, table_columns
from population.genealogy import Genealogy
from protocell.files import atomic_write, csv_text

TABLES = ("cells", "medium", "encounters", "changes")


def write(genealogy: Genealogy, path: Path, table: str = "cells") -> None:
    is_cells = table == "cells"
    columns = exported_columns(genealogy) if is_cells else table_columns(getattr(genealogy, table))
    for name, values in columns.items():
        if values.dtype.kind == "O":  # users choose causes and names
            columns[name] = np.frompyfunc(cache(csv_text), 1, 1)(values)
    if table == "changes":  # an addition or a removal has no value
        columns["value"] = np.where(columns["action"] == "change", columns["value"].astype("O"), "")
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_text, columns))
        writer.writerows(records(columns))
