"""The short account of a run that the command line prints and summary.json holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from population.genealogy import REASONS, BiasError, Genealogy
from population.stats.growth import growth_method, growth_rate


def summarize(genealogy: Genealogy) -> dict[str, Any]:
    """The summary as plain data for JSON. A growth rate that cannot be estimated is None.

    The counts are those of the whole run, even for a selection. A subtree has its own growth rate.
    """
    provenance = genealogy.provenance
    setup, totals, rate = provenance.setup, provenance.totals, math.nan
    with suppress(BiasError):
        rate = growth_rate(genealogy)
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
    }


def summary_lines(summary: Mapping[str, Any]) -> dict[str, str]:
    """The text of a summary, as a line for each heading."""

    def listed(counts: Mapping[str, int]) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)

    rate, kept = summary["growth_rate"], summary["rows"]
    is_selection = kept < summary["cells"] and summary["holds"] != "ancestors"
    unit = "per unit time"
    if summary["growth_method"] == "totals":
        unit += ", over the whole run with any lag at its start"
    elif is_selection:
        unit += ", in the selection"
    source = "selection" if is_selection else "run"
    growth = f"cannot be told from this {source}" if rate is None else f"{rate:.4g} {unit}"
    lines = {
        "Cells": f"{summary['cells']:,}" + (f" ({kept:,} kept)" if kept < summary["cells"] else ""),
        "Fates": listed(summary["fates"]),
        "Causes": listed(summary["causes"]),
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
    return "\n".join(f"{heading:<14}{text}" for heading, text in summary_lines(summary).items())
