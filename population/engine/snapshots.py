"""Taking a genealogy from the engine's state, and restoring that state from one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.state import EngineState
from population.engine.tables import to_history, to_table
from population.genealogy import Genealogy, Provenance, Setup, Totals, columns
from population.genealogy.provenance import current_versions
from population.genealogy.replay import check_for_known_faults, check_replay
from protocell.errors import InputError
from protocell.kernel import REMOVED, RUNNING, Kernel

_MANY_RECORDS = 1_000_000


def restore_engine(
    genealogy: Genealogy, setup: Setup, kernel: Kernel, batch_size: int | None
) -> EngineState:
    """Return an engine in the state of a genealogy. `setup` may have a larger `max_events`."""
    provenance = genealogy.provenance
    totals, resume = provenance.totals, provenance.resume
    if provenance.sampling:
        raise InputError(
            "A sampled tree cannot be run on, because most of its living cells were forgotten. "
            "Sample it again with the same seed and a later until."
        )
    if resume is None:
        raise InputError(
            f"This genealogy is a selection ({provenance.holds}), so it cannot be run on. "
            "Use the one that it was taken from."
        )
    check_for_known_faults(genealogy)
    order = resume["order"]
    living = np.flatnonzero(genealogy.has_fate("alive")) if order is None else genealogy.rows(order)
    history = to_history(genealogy.table, setup)
    engine = EngineState(
        setup, kernel, history, living, provenance.time, batch_size, provenance.script
    )
    check_replay(genealogy, living, engine.active.cells[: len(living)])
    engine.stream.view(np.uint64)[:] = [int(word, 16) for word in resume["stream"]]
    counters = engine.counters
    counters["time"], counters["transfers"] = resume["last_event"], resume["transfers"]
    counters["next_removal"] = float(resume["next_removal"])
    counters["born"], counters["generation"] = totals.born, totals.generation
    counters["log_dilution"] = totals.log_dilution
    counters["next_meeting"] = float(resume.get("next_meeting", "nan"))
    by_regime = totals.fates["removed"] - sum(totals.causes[c] for c in setup.actions.causes)
    for status, (fate, cause) in engine.outcomes.items():
        if status == REMOVED:
            engine.end_counts[status] = by_regime
        elif fate in ("divided", "fused"):
            engine.end_counts[status] = totals.fates[fate]
        elif status != RUNNING:  # a custom regime may be named like a cause of death
            also_by_regime = by_regime * (cause == setup.regime.name)
            engine.end_counts[status] = totals.causes.get(cause, 0) - also_by_regime
    if engine.surroundings.vessel:
        engine.surroundings.restore(resume["vessel"], engine.active, len(living), engine.time)
    return engine


def take_snapshot(engine: EngineState, stop: Mapping[str, float], reason: str) -> Genealogy:
    """Return the engine's genealogy at its present time."""
    setup, counters = engine.setup, engine.counters
    by_status = engine.end_counts.copy()
    by_status[RUNNING] = counters["living"]
    totals = Totals(
        int(counters["born"]),
        int(counters["generation"]),
        *columns.fates_and_causes(setup, by_status),
        float(counters["log_dilution"]),
    )
    if counters["rows"] > _MANY_RECORDS:
        # The C library holds on to memory that batches have freed. Release it for the table.
        pa.system_memory_pool().release_unused()
    (history, given), vessel = engine.snapshot(), engine.surroundings.vessel
    script, medium = engine.surroundings.writer.script, len(setup.model.dynamics.medium.counts)
    provenance = Provenance(
        setup,
        engine.time,
        stop,
        reason,
        totals,
        "ancestors" if setup.ancestors_only else "all",
        current_versions(),
        _scheduler_state(engine),
        tuple(map(int, vessel.counts_at(engine.time, given)[:medium])) if vessel else (),
        script.of_cells(history.id) if setup.ancestors_only else script,
    )
    return Genealogy(to_table(history, setup), provenance)


def _scheduler_state(engine: EngineState) -> dict[str, Any]:
    vessel, cells_meet = engine.surroundings.vessel, bool(engine.kernel.dynamics.encounters)
    picks = engine.culling.picks_cells or cells_meet or vessel
    return {
        **({"vessel": vessel.saved()} if vessel else {}),
        **({"next_meeting": repr(float(engine.counters["next_meeting"]))} if cells_meet else {}),
        "stream": [f"{word:016x}" for word in engine.stream.view(np.uint64).tolist()],
        "last_event": float(engine.counters["time"]),
        "next_removal": repr(float(engine.counters["next_removal"])),  # JSON has no inf or NaN
        "transfers": int(engine.counters["transfers"]),
        "order": engine.history.id[engine.active.record[engine.living]].tolist() if picks else None,
    }
