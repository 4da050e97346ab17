"""The medium's accounts, which the scheduler keeps as cells exchange molecules, die and divide.

`protocell/kernel/script.py` says what refreshes, renewals and periods are.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints, Records
from protocell.kernel import (
    MAKER,
    NO_LIMIT,
    REACTIONS,
    REFRESH_TIME,
    TRUE_COUNTS,
    Stepper,
    advance_one,
    entry,
    helper,
    inlined,
    interrupt,
)

# One record for each shared count.
ACCOUNT = np.dtype(
    [
        ("count", "f8"),  # in a predicted period, without what living cells and the vessel did
        ("seen", "f8"),
        ("coefficient", "f8"),  # the most molecules that one reaction needs or changes
        ("limit", "f8"),  # it is refreshed when `gross` reaches this
        ("net", "f8"),  # its changes since it was last refreshed, with and without their signs
        ("gross", "f8"),
        ("trend", "f8"),  # net / gross, as it was at that refresh
        ("direct_net", "f8"),  # the changes in this period that no reaction made
        ("direct_gross", "f8"),
        ("flux", "f8"),  # its rate of turnover at the start of this period
    ]
)
PERIOD = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),  # as planned
        ("renewal", "f8"),  # when the next renewal is due, which may be sooner
        ("dilutions", "i8"),  # how often that renewal must dilute the medium
        ("is_bracketed", "i8"),
        ("is_narrow", "i8"),  # whether each bracket is a single value
        ("must_narrow", "i8"),  # whether a law had no bound within the brackets
        ("room", "f8"),  # the steps (bracketed) or the births and deaths (predicted) that are left
        ("steps", "f8"),  # in a bracketed period: the instants at which a step was taken,
        ("exchanges", "f8"),  # how many changed a count,
        ("last_step", "f8"),  # and the last of them
        ("trusted", "f8"),  # how long the rates at its start could be expected to hold
    ]
)
AFTER_CELLS = np.inf  # the MAKER of a refresh that no cell's step caused


class Ledger(NamedTuple):
    """The state of the medium, as compiled code sees it.

    Attributes
    ----------
    accounts, period : array
        The ACCOUNT of each shared count, and one PERIOD.
    bounds : array
        The low and high ends of each count; or in a predicted period, its allowance twice.
    cells_account : int
        The account of the number of cells, or -1 if nothing reads that.
    release : array
        Pairs of a cell's field, and the account that gets its count when the cell dies.
    vessel, vessel_row
        The vessel as a row of its own kernel, if `vessel_acts`: if it has reactions or events.
    """

    accounts: Records
    period: Records
    bounds: Floats
    tolerance: float
    cells_account: int
    release: Ints
    vessel: Stepper
    vessel_row: Floats
    vessel_acts: bool


@inlined
def note(account: Any, amount: float) -> None:
    account.count += amount
    account.net += amount
    account.gross += abs(amount)


@inlined
def note_direct(account: Any, amount: float) -> None:
    """Note a change that no propensity foretells."""
    note(account, amount)
    account.direct_net += amount
    account.direct_gross += abs(amount)


@inlined
def is_over_allowance(ledger: Ledger, given: int, row: Floats) -> bool:
    is_over = False
    for index in range(len(ledger.accounts)):
        is_over |= abs(row[given + index]) > ledger.bounds[index]
    return is_over


@inlined
def predict(account: Any, tolerance: float) -> None:
    """Set what cells see of a count in a bracketed period, until `tolerance` of it has moved.

    They see the value that is expected half way there. A scarce count is refreshed at each change.
    """
    if account.gross:
        account.trend = account.net / account.gross
    moves = np.floor(tolerance * account.count)
    is_scarce = moves < 2 * account.coefficient
    account.limit = 1.0 if is_scarce else moves
    account.seen = (
        account.count + (not is_scarce) * account.trend * (moves - account.coefficient) / 2
    )
    account.net = account.gross = 0.0


@entry
def predict_all(accounts: Records, tolerance: float) -> None:
    for index in range(len(accounts)):
        predict(accounts[index], tolerance)


@helper
def run_vessel(vessel: Stepper, row: Floats, accounts: Records, time: float) -> bool:
    """Give the vessel the true counts, let it act up to this time, and note what it changed.

    Returns whether an event changed a count.
    """
    for index in range(len(accounts)):
        if row[vessel.seen + index] != accounts[index].count:
            interrupt(vessel, row, time)
            row[vessel.seen + index] = accounts[index].count
    reactions, has_changed = row[REACTIONS], False
    advance_one(vessel.step, row, time, vessel.lanes, NO_LIMIT)
    for index in range(len(accounts)):
        amount = row[vessel.seen + index] - accounts[index].count
        note(accounts[index], amount)
        has_changed |= amount != 0.0
    return has_changed and row[REACTIONS] == reactions


@inlined
def respond(ledger: Ledger, counters: Any, refreshes: Floats, time: float, maker: float) -> None:
    """After counts have changed, refresh those that have moved enough, or ask for a renewal."""
    period, accounts, shared = ledger.period[0], ledger.accounts, len(ledger.accounts)
    must_renew = period.room <= 0
    if period.is_bracketed and ledger.vessel_acts and period.renewal > time:
        must_renew |= run_vessel(ledger.vessel, ledger.vessel_row, accounts, time)
    is_refreshed = False
    for index in range(shared):
        account, low, high = accounts[index], ledger.bounds[index], ledger.bounds[shared + index]
        if account.gross < account.limit:
            continue
        if period.is_bracketed and low < high:
            predict(account, ledger.tolerance)
            is_refreshed = True
            must_renew |= not low <= account.seen <= high
        else:
            must_renew = True
    if must_renew:
        period.renewal = min(period.renewal, time)
    if is_refreshed:
        refresh = refreshes[counters.refreshes]
        refresh[REFRESH_TIME], refresh[MAKER] = time, maker
        for index in range(shared):
            refresh[TRUE_COUNTS + index] = accounts[index].count
            refresh[TRUE_COUNTS + shared + index] = accounts[index].seen
        counters.refreshes += 1
