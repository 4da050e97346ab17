"""The vessel of a population: its true counts, its own reactions and events, and renewals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from population.engine import draws
from population.engine.ledger import ACCOUNT, PERIOD, Ledger, predict_all
from population.engine.planning import RENEWAL_COST, Flows, Planner, brackets, read_chemistry
from population.genealogy import Setup
from protocell import Reaction, SimulationError
from protocell.common import limits
from protocell.common.arrays import Floats
from protocell.kernel import (
    CLOCK,
    DUE,
    PAUSED,
    RATES,
    STATUS,
    Kernel,
    Stepper,
    call_on_rows,
    interrupt_rows,
    vessel_key,
)
from protocell.model.dynamics import Role
from protocell.model.scope import CELLS, REACTING, plain_name

_RARE = 64  # brackets are narrowed if fewer than one in this many steps changed a count


def empty_ledger(stand_in: Stepper) -> Ledger:
    """The ledger of a model in which nothing is shared."""
    period, none = np.zeros(1, PERIOD), np.empty(0)
    period["renewal"] = period["room"] = math.inf
    release = np.empty((0, 2), np.int64)
    return Ledger(np.zeros(0, ACCOUNT), period, none, 0.0, -1, release, stand_in, none, False)


class Vessel:
    """The medium of one run.

    In a bracketed period the vessel is a row of its own kernel, which the scheduler steps like a
    cell. In a predicted one, its reactions are leapt: their numbers are drawn for the whole period.

    Attributes
    ----------
    ledger : Ledger
        The state that the scheduler works on. `accounts` and `period` are views of its parts.
    """

    def __init__(self, setup: Setup, cell_kernel: Kernel) -> None:
        dynamics, self._tolerance = cell_kernel.dynamics, setup.tolerance
        self._dilution, self._cells_leap = setup.regime.passage.dilution, cell_kernel.leaps
        self._feed = np.array(list(dynamics.medium.feed.values()))
        self._kernel = kernel = _vessel_kernel(setup)
        self._chemistry = read_chemistry(dynamics, kernel.dynamics)
        self._row = kernel.newborns(vessel_key(setup.seed), 0.0, 0, kernel.dynamics.founder({}))[0]
        first, species = kernel.layout.fields[dynamics.shared[0]], list(dynamics.medium.counts)
        self._own_counts = slice(first, first + len(dynamics.shared))

        self.accounts = np.zeros(len(dynamics.shared), ACCOUNT)
        counts = [*dynamics.medium.counts.values(), setup.founder_count][: len(self.accounts)]
        self.accounts["count"] = self.accounts["seen"] = counts
        self.accounts["coefficient"], self.accounts["limit"] = self._chemistry.by_any, 1
        release = [
            (cell_kernel.layout.fields[name], species.index(target))
            for name, target in dynamics.medium.release.items()
        ]
        self.ledger = Ledger(
            self.accounts,
            np.zeros(1, PERIOD),
            brackets(self._chemistry, self.accounts, is_narrow=True),
            self._tolerance,
            len(species) if CELLS in dynamics.shared else -1,
            np.array(release, np.int64).reshape(-1, 2),
            kernel.stepper(),
            self._row,
            bool(kernel.dynamics.channels or kernel.dynamics.triggers),
        )
        self.period: Any = self.ledger.period[0]  # its first renewal is due at time 0
        self.period["is_bracketed"] = self.period["is_narrow"] = 1
        # For each channel, how often it fires at random times in this period, and at its very end.
        self._leaps, self._leap_key = np.zeros((2, len(self._chemistry.changes))), np.zeros(2)

    @property
    def bounds(self) -> Floats:
        """The bounds for `Kernel.advance` in this period."""
        return self.ledger.bounds

    @property
    def replay_bounds(self) -> Floats:
        """The same for a replay, in which no cell waits at its allowance."""
        bounds = self.bounds.copy()
        if not self.period["is_bracketed"]:
            bounds[: len(self.accounts) if self._cells_leap else None] = np.nan
        return bounds

    @property
    def is_inert(self) -> bool:
        """Whether it will never change by itself, nor renew the cells."""
        acts = self.ledger.vessel_acts and self._row[DUE] < math.inf
        return not acts and self.period["renewal"] == math.inf

    def counts_at(self, time: float, given: Floats) -> Floats:
        """The true counts at the present time, at which the living cells have given so much."""
        counts: Floats = self.accounts["count"] + given
        if self._leaps.any():
            start, end = self.period["start"], self.period["end"]
            share = 1.0 if time >= end else (time - start) / (end - start)
            fired = draws.arrivals_by(share, self._leaps[0], self._leap_key)
            fired += self._leaps[1] * (time >= end)
            counts += (fired[:, None] * self._chemistry.changes).sum(axis=0)
        return counts

    def settle(self, time: float, given: Floats, stream: Floats) -> None:
        """Bring the counts up to date at a renewal, dilute them if need be, and fire events."""
        counts = self.counts_at(time, given)
        self._check(counts, time)
        if self._dilution is not None and (times := int(self.period["dilutions"])):
            kept, medium = math.prod([self._dilution] * times), slice(len(self._feed))
            counts[medium] = draws.draws(stream, draws.BINOMIAL, counts[medium], kept)
            counts[medium] += draws.draws(stream, draws.POISSON, self._feed * (1 - kept))
        if self.ledger.vessel_acts:
            self._advance(math.nextafter(time, -math.inf))
            interrupt_rows(self.ledger.vessel, self._row[None], time)
            self._row[self._own_counts] = counts
            self._advance(time)
            counts = self._row[self._own_counts]
        self.accounts["count"], self._leaps[:], self.period["dilutions"] = counts, 0, 0

    def plan(self, time: float, rates: Floats, cells: int, latest: float, stream: Floats) -> None:
        """Open the next period, which is expected to end by `latest`.

        `rates` has the cells' total rates of giving and of taking each count, that of all their
        steps, and the fastest exchange of each count by any one cell.
        """
        period, accounts = self.period, self.accounts
        flows = self._flows(time, rates)
        planner = Planner(self._chemistry, accounts, flows, cells, self._tolerance)
        trusted = planner.trusted_length(period, time)
        length = min(trusted, planner.longest(), latest - time)
        while planner.is_worth_while(length) and not self._laws_hold(time, length):
            length /= 2
        was_wasteful = period["room"] <= 0 and period["exchanges"] * _RARE < period["steps"]
        is_narrow = period["must_narrow"] or (was_wasteful and not period["is_narrow"])
        period["start"], period["last_step"], period["trusted"] = time, time, trusted
        period["steps"] = period["exchanges"] = period["must_narrow"] = 0
        accounts["flux"], accounts["direct_net"], accounts["direct_gross"] = flows.flux, 0, 0

        period["is_bracketed"] = not (planner.is_worth_while(length) and time + length > time)
        self._row[self._kernel.layout.fields[REACTING]] = period["is_bracketed"]
        if period["is_bracketed"]:
            predict_all(accounts, self._tolerance)
            self.ledger.bounds[:] = brackets(self._chemistry, accounts, is_narrow=bool(is_narrow))
            period["is_narrow"], period["room"] = is_narrow, 4 * cells + RENEWAL_COST
            period["end"] = period["renewal"] = math.inf
            self._advance(time)
            return
        end = self._first_event(latest if length == latest - time else time + length)
        planner.predict(end - time, self.ledger.bounds)
        period["end"] = period["renewal"] = self._draw_leaps(time, end, planner, stream)
        period["room"] = cells / 2

    def _flows(self, time: float, rates: Floats) -> Flows:
        shared, elapsed = len(self.accounts), time - self.period["start"]
        own = self._own_rates(self.accounts["count"], time, time)[0]
        flows = own[:, None] * self._chemistry.changes
        gain, loss = np.maximum(flows, 0).sum(axis=0), np.maximum(-flows, 0).sum(axis=0)
        # Births and deaths are taken to go on as they did.
        net, gross = (
            self.accounts[f"direct_{n}"] / (2 * elapsed or math.inf) for n in ("net", "gross")
        )
        return Flows(
            rates[:shared] + gain + (gross + net),
            rates[shared : 2 * shared] + loss + (gross - net),
            loss,
            rates[2 * shared + 1 :],
            rates[2 * shared] + math.fsum(own),
        )

    def _own_rates(self, counts: Floats, time: float, until: float) -> Floats:
        """Each propensity of the vessel at a time, and how far it can range `until` another."""
        width, channels = len(self._row), len(self._chemistry.changes)
        padded = np.concatenate((self._row, np.zeros(2 * channels)))
        padded[self._own_counts], padded[CLOCK], padded[DUE] = counts, time, until
        padded[self._kernel.layout.fields[REACTING]] = 1
        if channels:
            vessel = self.ledger.vessel
            call_on_rows(vessel.outside, vessel.outside_data, RATES, padded[None])
        return padded[width:].reshape(2, channels)

    def _laws_hold(self, time: float, length: float) -> bool:
        """Whether the vessel's laws are valid, and time changes none by more than the tolerance."""
        rates, ranges = self._own_rates(self.accounts["count"], time, time + length)
        return bool((ranges <= self._tolerance * rates).all())

    def _first_event(self, end: float) -> float:
        """The time of the vessel's next event, or `end` if that comes first."""
        if not self._kernel.dynamics.triggers:
            return end
        inherited = len(self._kernel.dynamics.inherited)
        row = self._row.copy()
        changes = self._kernel.trace(row, end, lines=1, watched=inherited)
        return float(row[CLOCK]) if len(changes) or row[STATUS] > PAUSED else end

    def _draw_leaps(self, time: float, end: float, planner: Planner, stream: Floats) -> float:
        """Draw the vessel's reactions, and return `end` or the first change of a scarce count."""
        if not len(self._chemistry.changes):
            return end
        middle = time + (end - time) / 2
        rates = np.fmax(self._own_rates(self.accounts["seen"], middle, middle)[0], 0)
        is_exact = (self._chemistry.changes[:, planner.is_scarce] != 0).any(axis=1) & (rates > 0)
        if is_exact.any():
            waits = draws.draws(stream, draws.EXPONENTIAL, rates[is_exact]) / rates[is_exact]
            if time + waits.min() < end:
                end = time + waits.min()
                self._leaps[1, np.flatnonzero(is_exact)[waits.argmin()]] = 1
        self._leaps[0] = draws.draws(stream, draws.POISSON, rates * ~is_exact * (end - time))
        self._leap_key[:] = draws.draws(stream, draws.UNIFORM, self._leap_key)
        return end

    def _advance(self, time: float) -> None:
        if self.ledger.vessel_acts:
            self._kernel.trace(self._row, time)
            self.check_row()

    def check_row(self) -> None:
        """Raise SimulationError if a law or an event of the vessel gave an invalid value."""
        if self._row[STATUS] > PAUSED:
            raise self._kernel.fault(self._row, "the vessel")

    def _check(self, counts: Floats, time: float) -> None:
        for index in np.flatnonzero((counts < 0) | (counts > limits.LARGEST_COUNT))[:1]:
            name = plain_name(self._kernel.dynamics.shared[index])
            raise SimulationError(
                f"At time {time:.9g} the medium's {name} is too large to count exactly. Make less."
                if counts[index] > 0
                else f"At time {time:.9g} two cells took the last {name} at the same instant, as "
                "their reactions are too fast for the clock to tell apart. Lower their rates."
            )

    def _arrays(self) -> dict[str, Any]:
        """Views of all that changes, by name."""
        own = {"bounds": self.ledger.bounds, "row": self._row, "leap_key": self._leap_key}
        tables = (self.accounts, self.ledger.period)
        named = {name: table[name] for table in tables for name in table.dtype.names or ()}
        return own | named | {"leaps": self._leaps.reshape(-1)}

    def saved(self) -> dict[str, list[str]]:
        """Its state as plain data: the bits of each number, in hexadecimal."""
        bits = {name: values.view(np.uint64).tolist() for name, values in self._arrays().items()}
        return {name: [f"{word:x}" for word in words] for name, words in bits.items()}

    def restore(self, saved: Mapping[str, list[str]]) -> None:
        for name, values in self._arrays().items():
            values.view(np.uint64)[:] = [int(word, 16) for word in saved[name]]


def _vessel_kernel(setup: Setup) -> Kernel:
    """The kernel of the vessel. A chemostat's outflow and feed are more of its reactions."""
    model, washout = setup.model, setup.regime.culling.washout
    flows = []
    for name, feed in model.dynamics.medium.feed.items() if washout else ():
        flows.append(Reaction(f"{name} -> 0", rate=washout, site="medium", name="outflow"))
        if feed:
            flows.append(Reaction(f"0 -> {name}", propensity=washout * feed, site="medium"))
    model = model.replace(reactions=[*model.reactions, *flows]) if flows else model
    return Kernel(model, "adiabatic", limits.EVENTS, role=Role.VESSEL)
