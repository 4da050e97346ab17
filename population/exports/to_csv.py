"""CSV: a header, then one row for each cell."""

from __future__ import annotations

import csv
from pathlib import Path

from population.exports.columns import exported_columns, records
from population.genealogy import Genealogy
from protocell.files import atomic_write, csv_text


def write(genealogy: Genealogy, path: Path) -> None:
    columns = exported_columns(genealogy)
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        # Only the header needs escaping, because no fate or cause starts with a user's text.
        writer.writerow(map(csv_text, columns))
        writer.writerows(records(columns))
