"""Taking a genealogy from the engine's state, and restoring that state from one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.state import EngineState
from population.engine.tables import to_ledger, to_table
from population.genealogy import Genealogy, Provenance, Setup, Totals, columns
from population.genealogy.provenance import current_versions
from population.genealogy.replay import check_for_known_faults, check_replay
from protocell.errors import InputError
from protocell.kernel import DIVIDING, REMOVED, RUNNING, Kernel

_LARGE = 1_000_000


def revive(genealogy: Genealogy, kernel: Kernel, batch_size: int | None) -> EngineState:
    """The engine from which a genealogy was taken."""
    provenance = genealogy.provenance
    setup, totals, resume = provenance.setup, provenance.totals, provenance.resume
    if resume is None:
        raise InputError(
            f"This genealogy is a selection ({provenance.holds}), so it cannot be run on. "
            "Use the one that it was taken from."
        )
    check_for_known_faults(genealogy)
    order = resume["order"]
    living = np.flatnonzero(genealogy.has_fate("alive")) if order is None else genealogy.rows(order)
    engine = EngineState(
        kernel,
        setup.regime.culling,
        to_ledger(genealogy.table, setup),
        living,
        provenance.time,
        prunes=setup.ancestors_only,
        batch_size=batch_size,
    )
    check_replay(genealogy, living, engine.pool.cells[: len(living)])
    engine.stream.view(np.uint64)[:] = [int(word, 16) for word in resume["stream"]]
    counters = engine.counters
    counters["time"], counters["transfers"] = resume["last_event"], resume["transfers"]
    counters["next_removal"] = float(resume["next_removal"])
    counters["born"], counters["generation"] = totals.born, totals.generation
    counters["log_dilution"] = totals.log_dilution
    for status, (fate, cause) in columns.outcomes(setup).items():
        if status in (REMOVED, DIVIDING):
            engine.tally[status] = totals.fates[fate]
        elif status != RUNNING:  # a custom regime may be named like a cause of death
            namesakes = totals.fates["removed"] * (cause == setup.regime.name)
            engine.tally[status] = totals.causes.get(cause, 0) - namesakes
    return engine


def record(engine: EngineState, setup: Setup, stop: Mapping[str, float], reason: str) -> Genealogy:
    """A engine's genealogy at its present time."""
    counters = engine.counters
    fates, causes = dict.fromkeys(columns.FATES, 0), Counter[str]()
    for status, (fate, cause) in columns.outcomes(setup).items():
        count = int(counters["living"] if status == RUNNING else engine.tally[status])
        fates[fate] += count
        if cause and count:
            causes[cause] += count
    totals = Totals(
        int(counters["born"]),
        int(counters["generation"]),
        fates,
        dict(causes),
        float(counters["log_dilution"]),
    )
    provenance = Provenance(
        setup,
        engine.time,
        stop,
        reason,
        totals,
        "ancestors" if setup.ancestors_only else "all",
        current_versions(),
        _scheduler_state(engine),
    )
    if counters["rows"] > _LARGE:
        # The C library keeps what batches have freed, and the table is about to need as much.
        pa.system_memory_pool().release_unused()
    return Genealogy(to_table(engine.snapshot(), setup), provenance)


def _scheduler_state(engine: EngineState) -> dict[str, Any]:
    picks = engine.culling.picks_cells
    return {
        "stream": [f"{word:016x}" for word in engine.stream.view(np.uint64).tolist()],
        "last_event": float(engine.counters["time"]),
        "next_removal": repr(float(engine.counters["next_removal"])),  # JSON has no inf or NaN
        "transfers": int(engine.counters["transfers"]),
        "order": engine.ledger.id[engine.pool.record[engine.living]].tolist() if picks else None,
    }
