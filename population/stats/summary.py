"""The short account of a run that the command line prints and summary.json holds."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from population.genealogy import REASONS, BiasError, Genealogy, selections
from population.stats.growth import growth_method, growth_rate
from protocell.common import messages
from protocell.common.messages import counted

_MOST_SPECIES = 8


def summarize(genealogy: Genealogy) -> dict[str, Any]:
    """The summary as plain data for JSON. A growth rate that cannot be estimated is None.

    The counts are those of the whole run, even for a selection. A subtree has its own growth rate.
    The keys on the medium, encounters, the user's actions, a sample and a refused growth rate are
    there only if they apply.
    """
    provenance = genealogy.provenance
    setup, totals, rate = provenance.setup, provenance.totals, math.nan
    extra = _interactions(genealogy)
    if provenance.sampling:
        extra["sample"] = min(provenance.sampling.size, totals.fates["alive"])
    try:
        rate = growth_rate(genealogy)
    except BiasError as refusal:
        extra["growth_refusal"] = str(refusal)
    return {
        "cells": totals.born,
        "fates": dict(totals.fates),
        "causes": dict(totals.causes),
        "generations": totals.generation,
        "time": provenance.time,
        "growth_rate": rate if math.isfinite(rate) else None,
        "growth_method": growth_method(genealogy),
        "seed": setup.seed,
        "founders": setup.founder_count,
        "scheme": setup.scheme,
        "regime": setup.regime.to_dict(),
        "holds": provenance.holds,
        "rows": len(genealogy),
        "stop_reason": provenance.stop_reason,
        "version": provenance.versions["protocell"],
        **extra,
    }


def _interactions(genealogy: Genealogy) -> dict[str, Any]:
    provenance, model = genealogy.provenance, genealogy.model
    actions, first = provenance.setup.actions, model.dynamics.medium.counts
    found: dict[str, Any] = {}
    if first:
        counts = zip(first.items(), provenance.medium, strict=True)
        found["medium"] = {name: {"start": int(a), "end": int(b)} for (name, a), b in counts}
    if model.encounters:
        key = "encounters" if selections.holds_all(genealogy) else "encounters_of_kept_cells"
        found[key] = len(provenance.script.meetings)
    if actions.added:
        found["founders_added"] = actions.added_count
    if actions.changed:
        names, known = dict.fromkeys(actions.changed), model.values
        found["changed"] = [name for name in names if name in known]
    return found


def summary_lines(summary: Mapping[str, Any]) -> dict[str, str]:
    """The text of a summary, as a line for each heading."""

    def listed(counts: Mapping[str, int]) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)

    rate, kept = summary["growth_rate"], summary["rows"]
    is_selection = kept < summary["cells"] and summary["holds"] not in ("ancestors", "sample")
    unit = "per unit time"
    if summary["growth_method"] == "totals":
        unit += ", over the whole run with any lag at its start"
    elif is_selection and (selections.SUBTREE in summary["holds"] or "sample" not in summary):
        unit += ", in the selection"
    source = "selection" if is_selection else "run"
    growth = f"cannot be told from this {source}" if rate is None else f"{rate:.4g} {unit}"
    medium = summary.get("medium", {})
    counts = [f"{name} from {ends['start']:,} to {ends['end']:,}" for name, ends in medium.items()]
    if len(counts) > _MOST_SPECIES:
        counts[_MOST_SPECIES:] = [f"and {len(counts) - _MOST_SPECIES:,} more"]
    meetings = f"{summary['encounters']:,}" if "encounters" in summary else ""
    if (some := summary.get("encounters_of_kept_cells")) is not None:
        meetings = f"{some:,} in which a kept cell took part"
    added = summary.get("founders_added")
    if refusal := summary.get("growth_refusal"):
        growth += f". {refusal}"
    lines = {
        "Cells": f"{summary['cells']:,}" + (f" ({kept:,} kept)" if kept < summary["cells"] else ""),
        "Sample": f"{summary['sample']:,} of the living, and their ancestors"
        if summary["holds"] == "sample"
        else "",
        "Fates": listed(summary["fates"]),
        "Causes": listed(summary["causes"]),
        "Added": counted(added, "founder") if added else "",
        "Changed": messages.listed(summary.get("changed", ())),
        "Encounters": meetings,
        "Medium": "; ".join(counts),
        "Generations": f"{summary['generations']:,}",
        "Growth rate": growth,
        "Seed": str(summary["seed"]),
        "Stopped": f"at time {summary['time']:.6g}, because {REASONS[summary['stop_reason']]}",
    }
    if is_selection:
        lines["Selection"] = f"{summary['holds']}; the counts above are those of the whole run"
    if summary["stop_reason"] == "extinction" and summary["causes"].get("exhausted"):
        lines["Note"] = (
            "A cell in which nothing more can happen ends as exhausted. To keep such resting cells "
            "alive, set keep_exhausted = true under [death]."
        )
    return {heading: text for heading, text in lines.items() if text}


def describe(summary: Mapping[str, Any]) -> str:
    """The text of a summary, laid out for a terminal."""
    lines = summary_lines(summary)
    if "growth_refusal" in summary:
        wrapped = textwrap.wrap(lines["Growth rate"], 86, break_on_hyphens=False)
        lines["Growth rate"] = f"\n{'':14}".join(wrapped)
    return "\n".join(f"{heading:<14}{text}" for heading, text in lines.items())
