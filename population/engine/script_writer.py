"""The script of a run while it is being written: arrays with room to grow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from population.engine.ledger import AFTER_CELLS
from protocell.common.arrays import Floats, Ints
from protocell.kernel import BY_USER, CHANGE, TRUE_COUNTS, Script

PARTS = ("refreshes", "renewals", "changes", "meetings")


class ScriptWriter:
    """Holds the parts of a `Script`. The scheduler's counters say how many rows of each are in use.

    Rows in use are never written to again, so a `Script` can share their memory.
    """

    def __init__(self, script: Script, shared: int, counters: Any) -> None:
        self._counters = counters
        self.parts: dict[str, Any] = {name: getattr(script, name).copy() for name in PARTS}
        for name, columns in (("refreshes", TRUE_COUNTS), ("renewals", 1)):
            rows = len(self.parts[name])
            self.parts[name] = self.parts[name].reshape(rows, columns + 2 * shared)
        for name, part in self.parts.items():
            counters[name] = len(part)

    @property
    def script(self) -> Script:
        return Script(*(self.parts[name][: self._counters[name]] for name in PARTS))

    @property
    def size(self) -> int:
        """The bytes in use."""
        return sum(part[: self._counters[name]].nbytes for name, part in self.parts.items())

    def reserve(self, name: str, more: int) -> None:
        part, used = self.parts[name], int(self._counters[name])
        if used + more > len(part):
            self.parts[name] = np.zeros((2 * (used + more), *part.shape[1:]), part.dtype)
            self.parts[name][:used] = part[:used]

    def _append(self, name: str, rows: Any) -> None:
        self.reserve(name, len(rows))
        used = self._counters[name]
        self.parts[name][used : used + len(rows)] = rows
        self._counters[name] += len(rows)

    def add_renewal(self, time: float, counts: Floats, seen: Floats, brackets: Floats) -> None:
        self._append("renewals", [[self._counters["refreshes"], *brackets]])
        self._append("refreshes", [[time, AFTER_CELLS, *counts, *seen]])

    def add_changes(self, time: float, cells: Ints, values: Mapping[int, Floats]) -> None:
        """Record a user's changes. The keys of `values` are positions in `Dynamics.inherited`."""
        changes = np.zeros((len(cells), len(values)), CHANGE)
        changes["time"], changes["cell"], changes["encounter"] = time, cells[:, None], BY_USER
        changes["refresh"], changes["name"] = self._counters["refreshes"] - 1, list(values)
        changes["value"], changes["is_last"][:, -1] = np.column_stack(list(values.values())), 1
        self._append("changes", changes.ravel())

    def keep_cells(self, ids: Ints) -> None:
        """Drop the changes and meetings of all other cells."""
        kept = self.script.of_cells(ids)
        for name in ("changes", "meetings"):
            self.parts[name] = getattr(kept, name)
            self._counters[name] = len(self.parts[name])
