"""Values and bounds of the terms and laws in a table; see `compiler/law_table.py`."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from protocell.compiler.jit import helper, inlined
from protocell.compiler.law_table import FAR, NEAR, TERM_SIZE
from protocell.compiler.layout import CLOCK, REACTIONS
from protocell.kernel.interpreter import (
    Pointer,
    Ranges,
    bounds_of,
    effect_at,
    header_at,
    index_at,
    law_at,
    value_of,
)
from protocell.kernel.intrinsics import select

AS_SEEN, IN_BRACKETS, ANY_MEDIUM = map(np.int64, range(3))  # how far the medium's counts can range
ZERO, ONE = np.int64(0), np.int64(1)  # plain numbers would make numba compile a helper twice
AT_PRESENT_COUNTS = (ZERO, ZERO, np.int64(NEAR), np.int64(NEAR + 1))
_FROM_THEN_ON = (ZERO, ZERO, np.int64(FAR), np.int64(FAR + 1))


@helper
def total_of(row: Pointer, data: Pointer, total: int) -> float:
    """Add up the counts of one of the model's totals."""
    table, result = header_at(data, 0, 0), 0.0
    start = index_at(data, table.total_starts, total).value
    for entry in range(start, index_at(data, table.total_starts, total + 1).value):
        result += row[index_at(data, table.lists, entry).value]
    return result


@inlined
def compute_totals(lanes: Pointer, data: Pointer) -> None:
    table = header_at(data, 0, 0)
    for total in range(table.total_count):
        lanes[table.totals + total] = total_of(lanes, data, total)


@helper
def compute_terms(lanes: Pointer, data: Pointer, first: Any, time: float) -> None:
    """Compute the terms from `first` on, at a time."""
    table = header_at(data, 0, 0)
    lanes[table.terms] = time
    for index in range(first, table.term_count):
        lanes[table.terms + TERM_SIZE * index] = value_of(lanes, data, index)


@helper
def bound_terms(
    lanes: Pointer, data: Pointer, first: Any, start: float, end: float, medium: Any, ranges: Ranges
) -> None:
    """Find the ranges of the terms from `first` on, between two times."""
    table = header_at(data, 0, 0)
    lanes[table.terms + ranges[2]], lanes[table.terms + ranges[3]] = start, end
    for index in range(first, table.term_count):
        low, high = bounds_of(lanes, data, index, ranges)
        if 2 <= index < 2 + table.shared and medium != AS_SEEN:
            bracket = table.horizon + index - 1
            low = lanes[bracket] if medium == IN_BRACKETS else 0.0
            high = lanes[bracket + table.shared] if medium == IN_BRACKETS else inf
        place = table.terms + TERM_SIZE * index
        lanes[place + ranges[2]], lanes[place + ranges[3]] = low, high


@inlined
def combinations(lanes: Pointer, law: Any, shift: Any) -> Any:
    first = law.constant * (lanes[shift + law.counts[0]] - law.taken[0])
    second = lanes[shift + law.counts[1]] - law.taken[1]
    return first * (second * (lanes[shift + law.counts[2]] - law.taken[2]))


@inlined
def _times(ways: float, factor: float) -> Any:
    """A product that is 0 without its reactants, even if the factor is infinite."""
    return select(ways == 0.0, 0.0, ways * factor)


@inlined
def rate_of(lanes: Pointer, data: Pointer, law: Any) -> Any:
    """A law's propensity at the present counts, and with the terms as they were last computed."""
    if law.formula >= 0:
        return value_of(lanes, data, ONE * law.formula)
    return _times(combinations(lanes, law, ZERO), lanes[law.still] * lanes[law.moving])


@inlined
def range_of(lanes: Pointer, data: Pointer, law: Any, ranges: Ranges) -> tuple[Any, Any]:
    """Bounds on a law's propensity. The low one is negative or NaN if it may not be valid."""
    if law.formula >= 0:
        return bounds_of(lanes, data, ONE * law.formula, ranges)
    still_low, still_high = lanes[law.still + ranges[2]], lanes[law.still + ranges[3]]
    moving_low, moving_high = lanes[law.moving + ranges[2]], lanes[law.moving + ranges[3]]
    most = combinations(lanes, law, ranges[1])
    if still_low >= 0.0 and moving_low >= 0.0:
        least = combinations(lanes, law, ranges[0]) * (still_low * moving_low)
        return least, _times(most, _times(still_high, moving_high))
    ends = max(still_low * moving_low, still_low * moving_high, still_high * moving_low)
    is_known = still_low <= still_high and moving_low <= moving_high and ends == ends
    return -most, _times(most, max(ends, still_high * moving_high, 0.0) if is_known else inf)


@helper
def range_out_of_line(lanes: Pointer, data: Pointer, index: int, ranges: Ranges) -> tuple[Any, Any]:
    """`range_of` for the law at a position. Where speed matters less, this compiles sooner."""
    return range_of(lanes, data, law_at(data, header_at(data, 0, 0).laws, index), ranges)


@helper
def may_fire(lanes: Pointer, data: Pointer, is_asked: Any, start: float, medium: Any) -> Any:
    """Whether any law can be above 0 from `start` on, at the present counts. True unless asked."""
    if not is_asked:
        return True
    table = header_at(data, 0, 0)
    bound_terms(lanes, data, ONE, start, inf, medium, _FROM_THEN_ON)
    witness = int(lanes[table.witness])  # the last law that could, which probably still can
    for turn in range(table.law_count):
        index = witness + turn - table.law_count * (witness + turn >= table.law_count)
        if not range_out_of_line(lanes, data, index, _FROM_THEN_ON)[1] <= 0.0:
            lanes[table.witness] = index
            return True
    return False


@inlined
def apply_effects(lanes: Pointer, data: Pointer, law: Any, times: float) -> None:
    effects = header_at(data, 0, 0).effects
    lanes[REACTIONS] += times * law.reactions
    for index in range(law.first_effect, law.last_effect):
        effect = effect_at(data, effects, index)
        lanes[effect.place] += times * effect.change


@helper
def sum_exchanges(lanes: Pointer, data: Pointer) -> None:
    """Write after the row the rates at which it gives each shared count, takes each, and reacts."""
    table = header_at(data, 0, 0)
    rates, shared = table.horizon, table.shared
    for index in range(2 * shared + 1):
        lanes[rates + index] = 0.0
    compute_totals(lanes, data)
    compute_terms(lanes, data, ONE, lanes[CLOCK])
    for index in range(table.law_count):
        law = law_at(data, table.laws, index)
        rate = rate_of(lanes, data, law)
        lanes[rates + 2 * shared] += rate
        for entry in range(law.first_effect, law.last_effect):
            effect = effect_at(data, table.effects, entry)
            if 0 <= effect.place - table.given < shared:
                side = shared * (effect.change < 0)
                lanes[rates + side + effect.place - table.given] += rate * abs(effect.change)
