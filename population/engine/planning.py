"""Choosing the next period of the medium: predicted if that is worth while, or else bracketed.

A renewal visits every cell, so a predicted period pays only if it holds more events than there are
cells. Every choice here depends on the run's history alone, and uses only arithmetic that is the
same on all machines.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocell.common.arrays import Floats, Records
from protocell.model.dynamics import Dynamics
from protocell.model.scope import CELLS, plain_name

RENEWAL_COST = 2000  # in steps that the scheduler takes one by one, besides one for each cell

# No count can be overdrawn in a predicted period. Its cells, with those that are born in it, number
# at most 1.5 times those at its start. Each stops when it has exchanged its allowance, and the
# allowances of the first add up to this share of the count at most:
_ALLOWED_SHARE = 0.45
_VESSEL_SHARE = 0.1  # the vessel's own reactions expect to use no more than this share,
_FEWEST_LEAPT = 200  # of at least this many times what one of them takes
_MARGIN = 12  # reactions by which an allowance exceeds twice what the busiest cell should need
_FLUX_CHANGE = 0.25  # by how much of itself a flux may be expected to change in a period


class Chemistry(NamedTuple):
    """What a model's structure says of each shared count.

    Attributes
    ----------
    by_cells, by_any : array
        The largest coefficient in a reaction of a cell, and in any reaction (at least 1).
    changes : array
        What each channel of the vessel adds, with the shape (channels, counts).
    is_read, is_ruling, is_watched : array
        Whether anything reads it; whether a cell's rules do; and whether cells must hear of each
        refresh at once.
    can_rise, can_fall : array
        Whether it can do so between two renewals.
    """

    by_cells: Floats
    by_any: Floats
    changes: Floats
    is_read: NDArray[np.bool_]
    is_ruling: NDArray[np.bool_]
    is_watched: NDArray[np.bool_]
    can_rise: NDArray[np.bool_]
    can_fall: NDArray[np.bool_]


def read_chemistry(cell: Dynamics, vessel: Dynamics) -> Chemistry:
    words = [plain_name(name) if name != CELLS else "" for name in cell.shared]

    def table(rows: list[list[int]]) -> Floats:
        return np.array(rows, np.float64).reshape(-1, len(words))

    channels = [*cell.channels, *vessel.channels]
    needs = table([[channel.reactants.get(word, 0) for word in words] for channel in channels])
    changes = table(
        [[channel.changes.get(name, 0) for name in cell.given] for channel in cell.channels]
        + [[channel.changes.get(name, 0) for name in cell.shared] for channel in vessel.channels]
    )
    own, is_cells = len(cell.channels), np.array([not word for word in words])
    sizes = np.maximum(needs, abs(changes))
    is_ruling = np.isin(cell.shared, list(cell.read_by_rules))
    return Chemistry(
        by_cells=sizes[:own].max(axis=0, initial=0),
        by_any=sizes.max(axis=0, initial=1),
        changes=changes[own:],
        is_read=np.isin(words, list(cell.scope.names_read)) | needs.any(axis=0) | is_cells,
        is_ruling=is_ruling,
        # Next to a pole, the time of a step depends on the law's value and not just on its bound.
        is_watched=is_ruling | cell.may_have_pole,
        can_rise=(changes > 0).any(axis=0)
        | np.isin(words, [*cell.medium.release.values()])
        | is_cells,
        can_fall=(changes < 0).any(axis=0) | is_cells,
    )


class Flows(NamedTuple):
    """How fast each shared count is changing.

    Attributes
    ----------
    gain, loss : array
        The rates at which it rises and falls, from all causes.
    vessel_loss, busiest : array
        The vessel's part of the loss, and the fastest exchange of any one cell.
    events : float
        The rate of all events, in the cells and in the vessel.
    """

    gain: Floats
    loss: Floats
    vessel_loss: Floats
    busiest: Floats
    events: float

    @property
    def flux(self) -> Floats:
        return np.maximum(self.gain, self.loss)


class Planner:
    """The limits that the tolerance sets at one renewal.

    Attributes
    ----------
    is_scarce : array
        Whether a count is so low that a predicted period must end when it changes.
    """

    def __init__(
        self, chemistry: Chemistry, accounts: Records, flows: Flows, cells: int, tolerance: float
    ) -> None:
        self._chemistry, self._accounts, self._flows = chemistry, accounts, flows
        self._cells, self._tolerance = max(cells, 1), tolerance
        counts = self._counts = accounts["count"]
        self._safe = _ALLOWED_SHARE * counts / self._cells - chemistry.by_cells
        fewest = _FEWEST_LEAPT * chemistry.by_any * chemistry.changes.any(axis=0)
        self.is_scarce = chemistry.is_read & (
            (tolerance * counts < 2 * chemistry.by_any)
            | (counts < fewest)
            | (self._safe < 2 * _MARGIN * chemistry.by_cells)
        )
        self._is_bounded = chemistry.is_read & ~self.is_scarce
        # A count that nothing reads limits the period only so that its record has some detail.
        unread = np.maximum(tolerance * counts, 4 * (cells + RENEWAL_COST))
        self._moves = np.where(self._is_bounded, tolerance * counts, unread)
        self._moves[self.is_scarce] = 1

    def trusted_length(self, period: Any, time: float) -> float:
        """How long the present rates should hold, to judge by the period that is ending."""
        length = time - period["start"]
        trusted = max(2 * length, period["trusted"])
        now, before = self._flows.flux, self._accounts["flux"]
        is_known = self._is_bounded & (now > 0) & (before > 0)
        ratio = np.maximum(now, before)[is_known] / np.minimum(now, before)[is_known]
        change = ((ratio - 1) / np.sqrt(ratio)).max(initial=0)  # about ln(ratio)
        if change > 1 or (self._is_bounded & (now > 0) & (before == 0)).any():
            return 0.0
        if change < _FLUX_CHANGE / 4:  # in a short period, so small a change may be mere noise
            length = max(length, trusted / 8)
        return float(min(trusted, length * _FLUX_CHANGE / change) if change else trusted)

    def longest(self) -> float:
        """The time in which no count is expected to move by more than it may."""
        flows, bounded = self._flows, self._is_bounded
        spare = self._safe - _MARGIN * self._chemistry.by_cells
        amounts = (self._moves, spare[bounded] / 2, _VESSEL_SHARE * self._counts[bounded])
        rates = (flows.flux, flows.busiest[bounded], flows.vessel_loss[bounded])
        pairs = zip(np.concatenate(amounts).tolist(), np.concatenate(rates).tolist(), strict=True)
        return float(min((amount / rate for amount, rate in pairs if rate > 0), default=math.inf))

    def is_worth_while(self, length: float) -> bool:
        events, chemistry = self._flows.events * length, self._chemistry
        if (self.is_scarce & chemistry.is_ruling & (chemistry.by_cells > 0)).any():
            return False  # only in a bracketed period can a cell's rules see its own exchange
        return bool(self._tolerance and self._cells + RENEWAL_COST <= events < math.inf)

    def predict(self, length: float, bounds: Floats) -> None:
        """Set the accounts and the allowances for a predicted period."""
        accounts, flows, is_read = self._accounts, self._flows, self._chemistry.is_read
        middle = np.maximum(self._counts + (flows.gain - flows.loss) * (length / 2), 0)
        accounts["seen"] = np.where(self.is_scarce, self._counts, middle)
        accounts["limit"] = np.where(self.is_scarce, 1, np.where(is_read, 2 * self._moves, np.inf))
        accounts["net"] = accounts["gross"] = 0
        expected = np.maximum(flows.busiest * length, self._moves / self._cells)
        allowed = np.minimum(2 * expected + _MARGIN * self._chemistry.by_cells, self._safe)
        bounds.reshape(2, -1)[:] = np.where(self.is_scarce, 0, np.where(is_read, allowed, np.inf))


def brackets(chemistry: Chemistry, accounts: Records, *, is_narrow: bool) -> Floats:
    """The low ends and the high ends for a bracketed period.

    Wider ones last longer, but cells then propose more steps that are turned down. Food that cannot
    come back has a bracket above 0, so that cells stop proposing as soon as it is gone.
    """
    counts, seen = accounts["count"], accounts["seen"]
    reach = 0.15 * counts + 2 * np.sqrt(counts) + 2 * chemistry.by_any
    least = np.where(chemistry.can_rise, 0, np.minimum(counts, chemistry.by_any))
    low = np.minimum(np.maximum(counts - reach * chemistry.can_fall, least), seen)
    high = np.maximum(counts + reach * chemistry.can_rise, seen)
    is_single = chemistry.is_watched | is_narrow
    ends = [np.where(is_single, seen, low), np.where(is_single, seen, high)]
    # For a count that rules read, equal ends tell the cells that it is renewed at each change.
    is_stepped = chemistry.is_ruling & (accounts["limit"] > 1)
    ends[1] = np.where(is_stepped, np.nextafter(ends[1], np.inf), ends[1])
    return np.where(chemistry.is_read, ends, np.array([[0], [np.inf]])).ravel()
