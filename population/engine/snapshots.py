"""Starting a culture from founders or from a genealogy, and taking a genealogy from one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from population.engine.ledger import empty_ledger, stored_values
from population.engine.memory import MemoryWatch, Need
from population.engine.state import Culture
from population.genealogy import Genealogy, Provenance, Setup, Totals, columns
from population.genealogy.provenance import current_versions
from population.genealogy.replay import check_for_known_faults, check_replay
from protocell.compiler.layout import DIVIDING, REMOVED, RUNNING
from protocell.errors import InputError, quoted, whole_number
from protocell.kernel.kernel import Kernel
from protocell.kernel.streams import FOR_FOUNDER, FOR_SCHEDULER, derive
from protocell.model.dynamics import Dynamics

Founders = int | Iterable[Mapping[str, float]]
_MOST_FOUNDERS = 100_000_000
_LARGE = 1_000_000


def checked_founders(founders: Founders, dynamics: Dynamics) -> int | tuple[dict[str, float], ...]:
    """The argument `founders` as plain data, or InputError."""
    if isinstance(founders, str) or not isinstance(founders, Iterable):
        return whole_number("founders", founders, 1, _MOST_FOUNDERS)
    each = list(founders)
    if not each or not all(isinstance(changes, Mapping) for changes in each):
        raise InputError(
            f"founders is {quoted(founders)}. Give a number, or a list with a dict for each "
            'founder, such as [{"X": 10}, {"X": 20}].'
        )
    states = map(dynamics.founder, each)
    return tuple(
        {k: state[k] for k in changes} for changes, state in zip(each, states, strict=True)
    )


def found(setup: Setup, kernel: Kernel, batch_size: int | None) -> Culture:
    """A culture of founders at time 0."""
    count, dynamics = setup.founder_count, kernel.dynamics
    setup.check_room()
    with MemoryWatch() as memory:  # a founder has a row of the ledger, and three of the kernel
        if shortage := memory.shortage(Need(count * 8 * 4 * kernel.layout.width)):
            raise InputError(f"There is no room for {count:,} founders: {shortage}. Use fewer.")
    ledger = empty_ledger(count, len(dynamics.inherited))
    ledger.id[:] = ledger.founder[:] = np.arange(count)
    ledger.parent[:], ledger.status[:] = -1, RUNNING
    ledger.keys[:] = derive(setup.seed, FOR_FOUNDER, count)[:, :2].T
    each = ({},) if isinstance(setup.founders, int) else setup.founders
    states = [dynamics.founder(changes) for changes in each]
    lines = stored_values(ledger.born, len(dynamics.species))
    for name, line in zip(dynamics.inherited, lines, strict=True):
        line[:] = [state[name] for state in states]

    culture = Culture(
        kernel,
        setup.regime.culling,
        ledger,
        np.arange(count),
        0.0,
        prunes=setup.ancestors_only,
        batch_size=batch_size,
    )
    culture.stream[:3] = derive(setup.seed, FOR_SCHEDULER, 1)[0, :3]
    culture.course["born"], culture.course["next_removal"] = count, math.nan
    return culture


def revive(genealogy: Genealogy, kernel: Kernel, batch_size: int | None) -> Culture:
    """The culture from which a genealogy was taken."""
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
    culture = Culture(
        kernel,
        setup.regime.culling,
        columns.to_ledger(genealogy.table, setup),
        living,
        provenance.time,
        prunes=setup.ancestors_only,
        batch_size=batch_size,
    )
    check_replay(genealogy, living, culture.pool.cells[: len(living)])
    culture.stream.view(np.uint64)[:] = [int(word, 16) for word in resume["stream"]]
    course = culture.course
    course["time"], course["transfers"] = resume["last_event"], resume["transfers"]
    course["next_removal"] = float(resume["next_removal"])
    course["born"], course["generation"] = totals.born, totals.generation
    course["log_dilution"] = totals.log_dilution
    for status, (fate, cause) in columns.outcomes(setup).items():
        if status in (REMOVED, DIVIDING):
            culture.tally[status] = totals.fates[fate]
        elif status != RUNNING:  # a custom regime may be named like a cause of death
            namesakes = totals.fates["removed"] * (cause == setup.regime.name)
            culture.tally[status] = totals.causes.get(cause, 0) - namesakes
    return culture


def record(
    culture: Culture, setup: Setup, stop: Mapping[str, float], reason: str, *, last: bool
) -> Genealogy:
    """A culture's genealogy at its present time. After the `last`, it cannot be used again."""
    course = culture.course
    fates, causes = dict.fromkeys(columns.FATES, 0), Counter[str]()
    for status, (fate, cause) in columns.outcomes(setup).items():
        count = int(course["living"] if status == RUNNING else culture.tally[status])
        fates[fate] += count
        if cause and count:
            causes[cause] += count
    totals = Totals(
        int(course["born"]),
        int(course["generation"]),
        fates,
        dict(causes),
        float(course["log_dilution"]),
    )
    provenance = Provenance(
        setup,
        culture.time,
        stop,
        reason,
        totals,
        "ancestors" if setup.ancestors_only else "all",
        current_versions(),
        _scheduler_state(culture),
    )
    if course["rows"] > _LARGE:
        # The C library keeps what batches have freed, and the table is about to need as much.
        pa.system_memory_pool().release_unused()
    ledger = culture.snapshot()
    if last:
        del culture.pool
    return Genealogy(columns.to_table(ledger, setup), provenance)


def _scheduler_state(culture: Culture) -> dict[str, Any]:
    picks = culture.culling.picks_cells
    return {
        "stream": [f"{word:016x}" for word in culture.stream.view(np.uint64).tolist()],
        "last_event": float(culture.course["time"]),
        "next_removal": repr(float(culture.course["next_removal"])),  # JSON has no inf or NaN
        "transfers": int(culture.course["transfers"]),
        "order": culture.ledger.id[culture.pool.record[culture.living]].tolist() if picks else None,
    }
