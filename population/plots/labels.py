"""Text for plots: the names of columns in words, and a note on which cells a selection holds."""

from __future__ import annotations

from population.genealogy import Genealogy, is_column, quantity
from protocell.common.messages import counted


def column_label(genealogy: Genealogy, column: str) -> str:
    """A column's name in words. An expression stays as it is, with the instant that it is for."""
    model, (name, _, suffix) = genealogy.model, column.rpartition("_")
    if (name in model.values or name in model.derived) and suffix in ("birth", "end", "trait"):
        return f"{name} (trait)" if suffix == "trait" else f"{name} at {suffix}"
    for at in ("birth", "end"):
        for species in model.dynamics.medium.counts:
            if column == f"{at}_{species}_seen":
                return f"{species} in the medium at {at}"
    if not is_column(genealogy, column):
        born, ended = (quantity(genealogy, column, at).columns for at in ("birth", "end"))
        return column if born == ended else f"{column} at end"
    special = {
        "birth_volume": "Volume at birth",
        "end_volume": "Volume at end",
        "reactions": "Reactions fired",
        "birth_cells": "Living cells at birth",
        "end_cells": "Living cells at end",
    }
    return special.get(column, column.replace("_", " ").capitalize())


def selection_note(genealogy: Genealogy) -> str:
    """A sentence on which of the run's cells a genealogy holds; "" if it holds all."""
    holds, born = genealogy.provenance.holds, genealogy.provenance.totals.born
    if len(genealogy) == born:
        return ""
    what = "Living cells and their ancestors" if holds in ("ancestors", "survivors") else holds
    if holds == "sample":
        living = counted(int(genealogy.has_fate("alive").sum()), "living cell")
        what = f"A sample of {living}, and their ancestors"
    if holds == "ancestors" and genealogy.removed_by_user().any():
        what = "Living and sampled cells, and their ancestors"
    return f"{what[0].upper()}{what[1:]}: {len(genealogy):,} of the run's {counted(born, 'cell')}."
