"""The part of the engine's state that acts on cells: the vessel, encounters and the script."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from population.engine import renewals
from population.engine.active_cells import ActiveCells
from population.engine.meetings import encounter_table, working_memory
from population.engine.outside import Outside
from population.engine.planning import RENEWAL_COST
from population.engine.script_writer import ScriptWriter
from population.engine.vessel import Vessel, empty_ledger
from population.genealogy import Setup, columns
from population.regimes.checks import read_chance
from protocell.common.arrays import Floats, Slots
from protocell.kernel import Kernel, Script, Stepper, set_lane_bounds
from protocell.model.scope import BASE_VOLUME, REFRESH

_FEWEST_ROWS = 1 << 12  # of room in the script, at the start of a batch
_SPARE_MEETINGS = 0.25  # for each cell in a batch; each one wastes what was computed for two cells


class Surroundings:
    """All that can act on the cells of a run from outside.

    Attributes
    ----------
    writer : ScriptWriter
        The record of what has been done.
    vessel : Vessel or None
        None if the cells share nothing.
    chance : tuple
        If a transfer reads the cells, what `read_chance` gives.
    cells_interact : bool
        Whether batches need the loop in `interactions.py`.
    """

    def __init__(self, setup: Setup, kernel: Kernel, script: Script, counters: Any) -> None:
        dynamics, self._counters = kernel.dynamics, counters
        self._kernel, self._passage, self._fused = (
            kernel,
            setup.regime.passage,
            columns.fused(setup),
        )
        self.writer = ScriptWriter(script, len(dynamics.shared), counters)
        self.vessel = Vessel(setup, kernel) if dynamics.shared else None
        self.meeting_rate = sum(rule.rate for rule in dynamics.encounters)
        self.cells_interact = bool(self.vessel or dynamics.encounters or self._passage.reads_cells)
        if self._passage.reads_cells:
            self.chance = read_chance(setup.regime, setup.model)
        if self.vessel and not len(script.refreshes):
            self._record_renewal(self.vessel, 0.0)

    @cached_property
    def stepper(self) -> Stepper:
        return self._kernel.stepper()

    @cached_property
    def pair(self) -> Floats:
        return working_memory(self._kernel.layout.width)

    @property
    def is_bracketed(self) -> bool:
        return bool(self.vessel and self.vessel.period["is_bracketed"])

    @property
    def bounds(self) -> Floats | None:
        return self.vessel.bounds if self.vessel else None

    def replay(self, rows: Floats, times: Floats | float, which: Slots | None = None) -> None:
        """Advance rows to times that the population has reached in this period."""
        bounds = self.vessel.replay_bounds if self.vessel else None
        self._kernel.advance(rows, times, which, bounds=bounds, is_bracketed=self.is_bracketed)

    @property
    def seen(self) -> dict[str, float]:
        """The shared counts that a cell sees now, and the number of their refresh."""
        last, names = int(self._counters["refreshes"]) - 1, self._kernel.dynamics.shared
        if not names:
            return {}
        values = self.writer.parts["refreshes"][last, -len(names) :].tolist()
        return dict(zip(names, values, strict=True)) | {REFRESH: last}

    @property
    def script_for_cells(self) -> Script | None:
        """The script so far, or None if no life depends on it."""
        return self.writer.script if self.vessel or self._counters["changes"] else None

    def show_medium(self, rows: Floats, which: Any = slice(None)) -> None:
        """Let some rows see the last refresh."""
        for name, value in self.seen.items():
            rows[which, self._kernel.layout.fields[name]] = value

    def is_inert(self, *, has_transfers: bool) -> bool:
        """Whether nothing will ever act on the cells from outside."""
        if has_transfers and (self.vessel or self._passage.reads_cells):
            return False
        can_meet = self.meeting_rate and self._counters["living"] > 1
        return not can_meet and (self.vessel is None or self.vessel.is_inert)

    def latest_horizon(self, time: float) -> float:
        """How far ahead it is of use to compute cells."""
        latest = float(self.vessel.period["renewal"]) if self.vessel else math.inf
        if self.meeting_rate and (living := int(self._counters["living"])) > 1:
            meetings = max(_SPARE_MEETINGS * living, RENEWAL_COST / 8)
            window = max(meetings / (living * self.meeting_rate), math.ulp(time))
            latest = min(latest, time + window)
        return latest

    def for_batch(self, spare: Slots) -> Outside:
        """Make room in the script, and return what the compiled loop takes."""
        dynamics, parts = self._kernel.dynamics, self.writer.parts
        room = _FEWEST_ROWS + int(self._counters["living"])
        self.writer.reserve("refreshes", room * self.is_bracketed + bool(self.vessel))
        self.writer.reserve("meetings", room * bool(dynamics.encounters))
        self.writer.reserve("changes", (room + self.pair.size) * bool(dynamics.encounters))
        self._counters["spares"] = len(spare)
        return Outside(
            self.stepper,
            self.vessel.ledger if self.vessel else empty_ledger(self.stepper),
            parts["refreshes"],
            parts["changes"],
            parts["meetings"],
            encounter_table(dynamics),
            self._fused,
            self._kernel.layout.fields.get(BASE_VOLUME, 0),
            self.pair,
            spare,
            self._passage.dilution is not None,
            self._passage.reads_cells,
        )

    def given_by(self, rows: Floats) -> Floats:
        """What some cells have given to the medium since it last took note."""
        first = self._kernel.layout.fields[self._kernel.dynamics.given[0]]
        return np.asarray(rows[:, first : first + len(self._kernel.dynamics.given)].sum(axis=0))

    def renew(
        self, active: ActiveCells, top: int, time: float, latest: float, stream: Floats
    ) -> None:
        """End the medium's period at this time, and open the next, to end by `latest`."""
        vessel, stepper, living = self.vessel, self.stepper, int(self._counters["living"])
        assert vessel is not None
        given, shared = np.zeros(stepper.shared), stepper.shared
        if not self.is_bracketed:
            restarted = np.empty(top, np.int32)
            restarted = restarted[: renewals.rewind(active, time, restarted)]
            if len(restarted):
                self.replay(active.cells, time, restarted)
            renewals.sum_given(active, top, stepper.given, given)
        vessel.settle(time, given, stream)
        rates, padded = np.zeros(3 * shared + 1), self._kernel.padded_row()
        counts = vessel.accounts["count"].copy()
        renewals.sum_rates(
            stepper, active.cells, active.living[:living], counts, time, padded, rates
        )
        vessel.plan(time, rates, living, latest, stream)
        self._record_renewal(vessel, time)
        renewals.renew_cells(stepper, active, top, self.writer.script.refreshes)
        self._counters["idle"] += living + RENEWAL_COST

    def _record_renewal(self, vessel: Vessel, time: float) -> None:
        accounts = vessel.accounts
        self.writer.add_renewal(time, accounts["count"], accounts["seen"], vessel.replay_bounds)
        set_lane_bounds(self.stepper, self._kernel.layout.width, vessel.bounds)

    def restore(
        self, saved: Mapping[str, list[str]], active: ActiveCells, count: int, time: float
    ) -> None:
        """Take up the vessel's saved state. The first `count` slots hold the replayed cells."""
        vessel, cells = self.vessel, active.cells[:count]
        assert vessel is not None
        vessel.restore(saved)
        set_lane_bounds(self.stepper, self._kernel.layout.width, vessel.bounds)
        if self.is_bracketed:  # the accounts have each exchange already
            cells[:, self.stepper.given : self.stepper.given + self.stepper.shared] = 0
        # One may be over its allowance.
        self._kernel.advance(cells, time, bounds=vessel.bounds, is_bracketed=self.is_bracketed)

    def note_action(self, time: float, cells: int, gained: int) -> None:
        """Note that cells were changed, removed or added now, and the living rose by `gained`."""
        counters = self._counters
        counters["time"] = time
        if gained:
            counters["next_removal"] = counters["next_meeting"] = math.nan
        if not self.vessel:
            return
        period, index = self.vessel.period, self.vessel.ledger.cells_account
        must_renew = False
        if index >= 0:
            account = self.vessel.accounts[index]
            account["count"] += gained
            account["gross"] += abs(gained)
            must_renew = account["gross"] >= account["limit"]
        if not period["is_bracketed"]:  # a few cells among many hardly spoil the prediction
            period["room"] -= 10 * cells
            must_renew |= period["room"] <= 0
        if must_renew or (index >= 0 and self.vessel.ledger.vessel_acts):
            period["renewal"] = time
