"""What can happen in a run to break the assumptions of a statistic.

Each kind of disturbance is a function that looks for it in a span of the run. A statistic names
the kinds that would bias it to `refuse`, and those that only change its meaning to `remarks`.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from population.genealogy import BiasError, Genealogy, read_by_regime, selections, times_of_changes
from population.stats.arguments import checked_flag
from population.stats.steadiness import felt_by_cells
from protocell.common.arrays import Floats
from protocell.model.scope import CELLS, TIME

FORCE = "force=True (protocell stats --force)"


class Span(NamedTuple):
    """The times after `start`, up to `end`. What was done at `start` is an initial condition."""

    start: float
    end: float


class Disturbance(NamedTuple):
    """What happened, as a clause; and the time from which it did not, or infinity if unknown."""

    words: str
    over: float = math.inf


Kind = Callable[[Genealogy, Span], Disturbance | None]


def up_to(genealogy: Genealogy, start: float, end: float | None = None) -> Span:
    """The span that stops just short of `end`, or of the snapshot. Lives were watched over it."""
    return Span(start, math.nextafter(genealogy.time if end is None else end, -math.inf))


def whole_run(genealogy: Genealogy) -> Genealogy:
    """What to search for disturbances of the whole run, and not only of a subtree's own cells.

    For a subtree it is a genealogy of no cells, in which only the run's totals can speak.
    """
    if not selections.within_subtree(genealogy):
        return genealogy
    provenance = dataclasses.replace(genealogy.provenance, holds="ancestry")
    return Genealogy(genealogy.table.slice(0, 0), provenance)


def refuse(
    genealogy: Genealogy,
    purpose: str,
    kinds: Sequence[Kind],
    span: Span,
    remedy: str,
    *,
    takes_since: bool = False,
) -> None:
    """Raise BiasError if one of these kinds occurred. `purpose` names the result."""
    if found := _find(genealogy, kinds, span):
        over = max(disturbance.over for disturbance in found)
        if takes_since and over < span.end and genealogy["birth_time"][-1] > over:
            remedy = f"Give since={over!r}, to start after that. {remedy}"
        causes = ", and ".join(disturbance.words for disturbance in found)
        raise BiasError(f"{purpose} would be biased, because {causes}. {remedy}")


def refuse_unless_forced(
    genealogy: Genealogy,
    purpose: str,
    kinds: Sequence[Kind],
    span: Span,
    force: bool,
) -> None:
    """As `refuse`, for a statistic that takes `since`, and whose caller may know better."""
    if not checked_flag("force", force):
        remedy = f"Use a run that stops earlier or, if this does no harm, give {FORCE}."
        refuse(genealogy, purpose, kinds, span, remedy, takes_since=True)


def remarks(genealogy: Genealogy, kinds: Sequence[Kind], span: Span | None = None) -> str:
    """Words on those of these kinds that occurred, to end the description of a sample."""
    found = _find(genealogy, kinds, span or Span(-math.inf, genealogy.time))
    return "".join(f"; {disturbance.words}" for disturbance in found)


def _find(genealogy: Genealogy, kinds: Sequence[Kind], span: Span) -> list[Disturbance]:
    return [found for kind in kinds if (found := kind(genealogy, span))]


def _last(
    genealogy: Genealogy, span: Span, words: str, times: Callable[[], Floats]
) -> Disturbance | None:
    """Look in a span for something that the run is known to have had, at the given times."""
    if not selections.holds_clones(genealogy):  # the times went with the cells that were dropped
        return Disturbance(words)
    found = times()
    found = found[(found > span.start) & (found <= span.end)]
    return Disturbance(words, float(found.max())) if len(found) else None


def _removals_by_regime(genealogy: Genealogy, span: Span, words: str) -> Disturbance | None:
    setup, totals = genealogy.provenance.setup, genealogy.provenance.totals
    if totals.fates["removed"] == sum(totals.causes.get(name, 0) for name in setup.actions.causes):
        return None
    by_regime = genealogy.has_fate("removed") & ~genealogy.removed_by_user()
    return _last(genealogy, span, words, lambda: genealogy["end_time"][by_regime])


def unsteady(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """A count that all cells see, and respond to, drifted or swung."""
    felt, start, end = felt_by_cells(genealogy), max(span.start, 0.0), span.end

    def changes(since: float) -> list[str]:
        return [words for series in felt if (words := series.unsteadiness(since, end))]

    if end <= start or not (found := changes(start)):
        return None
    later = (float(f"{start + (end - start) * tenths / 10:.3g}") for tenths in range(1, 8))
    over = next((time for time in later if start < time < end and not changes(time)), math.inf)
    words = f"conditions were not steady from time {start:.6g} to {end:.6g} ({found[0]})"
    return Disturbance(words, over)


def removed(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """The user removed cells. The run cannot tell whether they were picked at random."""
    if not genealogy.provenance.setup.actions.causes:
        return None
    words = "cells were taken out with remove, perhaps for what they held"
    return _last(genealogy, span, words, lambda: genealogy["end_time"][genealogy.removed_by_user()])


def changed(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """The user changed cells."""
    if not genealogy.provenance.setup.actions.changed:
        return None
    words = "cells were altered with change"
    return _last(genealogy, span, words, lambda: times_of_changes(genealogy))


def added(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """The user, or a pooling, added founders."""
    setup = genealogy.provenance.setup
    if not setup.actions.added or selections.within_subtree(genealogy):
        return None
    late = (genealogy["generation"] == 0) & (genealogy["id"] >= setup.founder_count)
    words = "founders were added during the run"
    return _last(genealogy, span, words, lambda: genealogy["birth_time"][late])


def untallied(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """Cells came or went, at any time, in a way that ``totals.log_dilution`` leaves out."""
    setup = genealogy.provenance.setup
    if not (setup.actions.causes or setup.actions.added):
        return None
    by = "remove, add or a pooling" if setup.regime.passage.pooled else "remove or add"
    return Disturbance(f"the run's totals do not allow for the cells that {by} took or gave")


def selected(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """A transfer kept cells with a chance that depends on their state."""
    if genealogy.provenance.setup.regime.passage.pooled:
        return None
    if read_by_regime(genealogy) <= {TIME, CELLS, *genealogy.model.dynamics.shared}:
        return None
    return _removals_by_regime(genealogy, span, "transfers kept cells for what they held")


def pooled(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """A pooling ended every line."""
    if not genealogy.provenance.setup.regime.passage.pooled:
        return None
    return _removals_by_regime(genealogy, span, "each pooling replaced all cells with new founders")


def fused(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """Cells fused, so that contents have more ancestors than the tree shows."""
    if not genealogy.provenance.totals.fates.get("fused"):
        return None
    meetings = genealogy.provenance.script.meetings
    fuses = np.array([rule.outcome == "fuse" for rule in genealogy.model.encounters])
    words = "cells fused, and the family tree follows only one cell of each pair"
    return _last(genealogy, span, words, lambda: meetings["time"][fuses[meetings["encounter"]]])


def met(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """Encounters of any kind had an effect on the cells that the genealogy holds."""
    times = genealogy.provenance.script.meetings["time"]
    if not np.any((times > span.start) & (times <= span.end)):
        return None
    return Disturbance("cells met, so their contents did not come from their mothers alone")


def coupled(genealogy: Genealogy, span: Span) -> Disturbance | None:
    """Cells affected each other at any time, through encounters or through what they share."""
    dynamics = genealogy.model.dynamics
    if any(rule.rate for rule in dynamics.encounters):
        return Disturbance("cells of different clones can meet")
    if read_by_regime(genealogy) & {CELLS, *dynamics.shared}:
        return Disturbance("the regime's fraction depends on the other cells")
    for series in felt_by_cells(genealogy):
        if not series.is_untouched:
            return Disturbance(f"all clones depend on one count, and {series.label} changed")
    return None


# What makes growth differ from one time to the next, and what also makes the lives that were cut
# short differ from the others.
STEADY_GROWTH: Sequence[Kind] = (unsteady, changed, pooled)
FAIR_LIVES: Sequence[Kind] = (*STEADY_GROWTH, removed, selected)
