"""CSV: a header, then one row for each cell."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path

import numpy as np

from population.exports.columns import exported_columns, records
from population.genealogy import Genealogy
from protocell.files import atomic_write, csv_text


def write(genealogy: Genealogy, path: Path) -> None:
    columns = exported_columns(genealogy)
    columns["cause"] = np.frompyfunc(cache(csv_text), 1, 1)(columns["cause"])  # users name causes
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_text, columns))
        writer.writerows(records(columns))
