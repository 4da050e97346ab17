"""What an export of the cells leaves out of a run, and how to get it."""

from __future__ import annotations

import numpy as np

from population.exports.columns import encounter_edges
from population.genealogy import Genealogy, selections
from protocell.common.messages import counted


def omissions(genealogy: Genealogy, *, holds_encounters: bool) -> list[str]:
    """A sentence for each record of the run that the file lacks.

    Cells that were added or removed need none, since their own rows say so.
    """
    notes = []
    if lacking := _lacking_encounters(genealogy, holds_encounters):
        notes.append(lacking)
    if genealogy.model.encounters and not selections.holds_lines(genealogy):
        notes.append(
            "It leaves out any encounters of the ancestors that the reduced tree dropped; export "
            "the whole run as GraphML for those."
        )
    if len(genealogy.medium):
        notes.append(f"It leaves out the medium; {_as_csv('medium')}.")
    if genealogy.provenance.setup.actions.changed:
        count = genealogy.changes["action"].to_pylist().count("change")
        if count or not selections.holds_lines(genealogy):
            source = "" if selections.holds_lines(genealogy) else "from the whole run, "
            what = "the values that Population.change set"
            notes.append(f"It leaves out {what}; {source}{_as_csv('changes')}.")
    return notes


def late_trees(genealogy: Genealogy) -> list[str]:
    """A sentence on the trees that begin after the others, which branch lengths cannot show."""
    starts = genealogy.branch_start[genealogy.mother_rows < 0]
    late = int(np.count_nonzero(starts > selections.origin(genealogy).time))
    note = (
        f"It leaves out the birth time of {counted(late, 'founder')} added during the run; to "
        "date every tip from the run's start, give common_root=True (--common-root)."
    )
    return [note] if late else []


def _lacking_encounters(genealogy: Genealogy, holds_encounters: bool) -> str:
    if not (total := len(genealogy.encounters)):
        return ""
    outside = total - len(encounter_edges(genealogy)["time"])
    if holds_encounters:
        what = f"{counted(outside, 'encounter')} with cells that this genealogy does not hold"
        return f"It leaves out {what}; {_as_csv('encounters')}." if outside else ""
    graphml = "" if outside else "use GraphML, or "
    return f"It leaves out {counted(total, 'encounter')}; {graphml}{_as_csv('encounters')}."


def _as_csv(table: str) -> str:
    return f'write a CSV with table="{table}" (--table {table})'
