"""Exact rejection sampling (Thanh, Priami and Zunino, 2014), for a table of laws.

Each count, and each term that moves, lies in a *bracket*. Each law has a bound that holds within
the brackets. A candidate is picked from a tree of sums of the bounds, and fires with the chance of
its true propensity over its bound. Bounds are renewed only when a value leaves its bracket.

The brackets are kept in the cell's row: the centre of each field's, and both ends of each moving
term's. All else is a function of the row, and so does not depend on pauses or on which cell the
lane held before. That is why sums are added afresh, and never corrected by differences.

A law is *in doubt* if its bounds do not prove that it is valid, and either 0 or near its bound. It
is then computed in every step. So an invalid law is found at once, and a total bound above 0 means
that something can fire.
"""

from __future__ import annotations

from math import inf, nan
from typing import Any

from protocell.compiler.jit import helper, inlined
from protocell.compiler.law_table import NEAR, TERM_SIZE
from protocell.compiler.layout import CLOCK, INVALID, REACTIONS, STATUS, U
from protocell.kernel.interpreter import Pointer, effect_at, header_at, index_at, input_at, law_at
from protocell.kernel.intrinsics import floor, select
from protocell.kernel.tabled_laws import (
    AS_SEEN,
    AT_PRESENT_COUNTS,
    ONE,
    bound_terms,
    combinations,
    compute_terms,
    compute_totals,
    range_out_of_line,
    rate_of,
)

_TERM_WIDTH = 0.12  # the share by which a moving term's bracket is wider than its range, either way
_LOOSEST = 16.0  # a law is in doubt if its bounds differ by more than this factor
_PATHS_PER_TREE = 24  # adding up the whole tree takes about as long as its leaves / this many paths


@inlined
def _set_bracket(lanes: Pointer, data: Pointer, place: int, low: float, high: float) -> None:
    """Let the laws that read a place be bounded anew, if its bracket has changed."""
    table = header_at(data, 0, 0)
    if low == lanes[table.lows + place] and high == lanes[table.highs + place]:
        return
    lanes[table.lows + place], lanes[table.highs + place] = low, high
    record = input_at(data, table.inputs, place)
    lanes[table.work] += record.last_reader - record.first_reader
    if record.last_reader > record.first_reader and lanes[table.work] <= table.law_count:
        lanes[table.pending + int(lanes[table.pending_count])] = place
        lanes[table.pending_count] += 1.0


@helper
def _bracket_field(lanes: Pointer, data: Pointer, place: int) -> None:
    table = header_at(data, 0, 0)
    centre, width = table.kept + place, input_at(data, table.inputs, place).width
    if abs(lanes[place] - lanes[centre]) > floor(lanes[centre] * width):
        lanes[centre] = lanes[place]
    reach = floor(lanes[centre] * width)
    _set_bracket(lanes, data, place, lanes[centre] - reach, lanes[centre] + reach)


@helper
def _bracket_terms(lanes: Pointer, data: Pointer, first: Any, stop: Any) -> None:
    """Give some terms brackets that hold their ranges in this step."""
    table = header_at(data, 0, 0)
    for index in range(first, stop):
        place = table.terms + TERM_SIZE * index
        low, high = lanes[place + NEAR], lanes[place + NEAR + 1]
        if not low <= high:
            low, high = -inf, inf
        if index >= table.first_moving:
            kept, size = table.kept_stop - 2 * (table.term_count - index), max(-low, high)
            is_snug = lanes[kept + 1] - lanes[kept] <= 2 * (high - low) + 4 * _TERM_WIDTH * size
            if not (lanes[kept] <= low and high <= lanes[kept + 1] and is_snug):
                lanes[kept] = min(low * (1 - _TERM_WIDTH), low * (1 + _TERM_WIDTH))
                lanes[kept + 1] = max(high * (1 - _TERM_WIDTH), high * (1 + _TERM_WIDTH))
            low, high = lanes[kept], lanes[kept + 1]
        lanes[table.sure_highs + place] = high if 0.0 <= high <= 2 * low else nan
        _set_bracket(lanes, data, place, low, high)


@helper
def _find_ranges(
    lanes: Pointer, data: Pointer, first: Any, start: float, end: float, medium: Any
) -> None:
    """Compute the terms from `first` on, and how far they can range in this step."""
    table = header_at(data, 0, 0)
    compute_terms(lanes, data, first, start)
    if table.reads_clock or medium != AS_SEEN:
        bound_terms(lanes, data, first, start, end, medium, AT_PRESENT_COUNTS)
        return
    for index in range(first, table.term_count):
        place = table.terms + TERM_SIZE * index
        lanes[place + NEAR] = lanes[place + NEAR + 1] = lanes[place]


@helper
def prepare(lanes: Pointer, data: Pointer, medium: Any) -> None:
    """Make a lane fit its row, which may be another cell's, or changed by assignments."""
    table = header_at(data, 0, 0)
    if not lanes[table.is_built]:
        lanes[table.is_built], lanes[table.work] = 1.0, inf
        for place in range(table.terms):
            lanes[table.lows + place], lanes[table.highs + place] = -inf, inf
    compute_totals(lanes, data)
    for index in range(table.read_count):
        _bracket_field(lanes, data, ONE * index_at(data, table.read_fields, index).value)
    _find_ranges(lanes, data, ONE, lanes[CLOCK], lanes[CLOCK], medium)
    _bracket_terms(lanes, data, ONE, table.first_moving)
    # The laws that read time itself are always in doubt.
    _set_bracket(lanes, data, table.terms, 0.0, inf)
    lanes[table.sure_highs + table.terms], lanes[table.is_stirred] = nan, 1.0


@inlined
def _set_leaf(lanes: Pointer, table: Any, index: int, bound: float, has_path: Any) -> None:
    """Set a law's bound and, if asked, the sums on the path from it to the root."""
    tree, node = U(table.tree), U(table.leaves + index)
    if bound == lanes[tree + node]:
        return
    lanes[tree + node] = bound
    while has_path and node > U(1):
        bound += lanes[tree + (node ^ U(1))]
        node >>= U(1)
        lanes[tree + node] = bound


@helper
def _note_doubt(lanes: Pointer, table: Any, index: int, is_sure: bool) -> None:
    """Keep a law in the list of those in doubt, or out of it."""
    position, count = int(lanes[table.doubt_places + index]), int(lanes[table.doubt_count])
    if is_sure == (position == 0):
        return
    if position:
        last = lanes[table.doubts + position - 1] = lanes[table.doubts + count - 1]
        lanes[table.doubt_places + int(last)] = position
    else:
        lanes[table.doubts + count] = index
    lanes[table.doubt_places + index] = 0 if position else count + 1
    lanes[table.doubt_count] += -1 if position else 1


@inlined
def _bound_law(lanes: Pointer, data: Pointer, index: int, has_path: Any) -> None:
    table = header_at(data, 0, 0)
    law, is_sure = law_at(data, table.laws, index), True
    # Mass action is never in doubt while the brackets of its terms are narrow.
    factor = lanes[table.sure_highs + law.still] * lanes[table.sure_highs + law.moving]
    high = combinations(lanes, law, table.highs) * factor
    if (law.formula >= 0) | (not high < inf):
        brackets = (table.lows, table.highs, table.lows, table.highs)
        low, high = range_out_of_line(lanes, data, index, brackets)
        is_sure = (high <= _LOOSEST * low) & (high < inf) & (low >= 0.0)
    if lanes[table.doubt_count] or not is_sure:
        _note_doubt(lanes, table, index, is_sure)
    _set_leaf(lanes, table, index, select(is_sure, high + 0.0, 0.0), has_path)


@helper
def _renew_bounds(lanes: Pointer, data: Pointer) -> None:
    """Bound the laws anew whose brackets have changed."""
    table = header_at(data, 0, 0)
    work, tree = lanes[table.work], table.tree
    has_path = work * _PATHS_PER_TREE < table.leaves
    if work > table.law_count:
        for index in range(table.law_count):
            _bound_law(lanes, data, index, has_path)
    else:
        for entry in range(int(lanes[table.pending_count])):
            record = input_at(data, table.inputs, int(lanes[table.pending + entry]))
            for reader in range(record.first_reader, record.last_reader):
                _bound_law(lanes, data, ONE * index_at(data, table.lists, reader).value, has_path)
    size = table.leaves >> 1
    while size and not has_path:
        for node in range(size, 2 * size):
            lanes[tree + node] = lanes[tree + 2 * node] + lanes[tree + 2 * node + 1]
        size >>= 1
    lanes[table.work] = lanes[table.pending_count] = 0.0


@helper
def _settle_doubts(lanes: Pointer, data: Pointer, can_drift: Any) -> bool:
    """Bound the laws in doubt at the present counts. Return whether all are valid."""
    table, is_valid = header_at(data, 0, 0), True
    for entry in range(int(lanes[table.doubt_count])):
        index = int(lanes[table.doubts + entry])
        bound = rate_of(lanes, data, law_at(data, table.laws, index))
        is_valid &= 0.0 <= bound < inf
        if can_drift:
            bound = range_out_of_line(lanes, data, index, AT_PRESENT_COUNTS)[1]
        _set_leaf(lanes, table, index, max(0.0, bound) if bound < inf else inf, True)
    return is_valid


@inlined
def bound(lanes: Pointer, data: Pointer, start: float, end: float, medium: Any) -> Any:
    """The rate of candidates between two times, or NaN if a law is not valid at the first."""
    table = header_at(data, 0, 0)
    if lanes[table.is_stirred] or table.reads_clock:
        lanes[table.is_stirred] = 0.0
        _find_ranges(lanes, data, table.first_moving, start, end, medium)
        _bracket_terms(lanes, data, table.first_moving, table.term_count)
    if lanes[table.work]:
        _renew_bounds(lanes, data)
    can_drift = table.reads_clock != 0 or medium != AS_SEEN
    if lanes[table.doubt_count] and not _settle_doubts(lanes, data, can_drift):
        return nan
    return lanes[table.tree + 1]


@inlined
def fire(lanes: Pointer, data: Pointer, point: float) -> bool:
    """Try the candidate that lies at a point in the sum of the bounds. Return whether it fired."""
    table = header_at(data, 0, 0)
    tree, node = U(table.tree), U(1)
    while node < U(table.leaves):
        node += node
        left = lanes[tree + node]
        point, node = select(point >= left, point - left, point), node + U(point >= left)
    if int(node) - table.leaves >= table.law_count:  # by a rounding error
        return False
    if table.reads_clock:
        compute_terms(lanes, data, table.first_moving, lanes[CLOCK])
    law = law_at(data, table.laws, int(node) - table.leaves)
    rate = rate_of(lanes, data, law)
    # What is left of the point is uniform under this law's bound, so it decides this too.
    if not point < rate:
        if not rate >= 0.0:
            lanes[STATUS] = INVALID
        return False
    lanes[REACTIONS], lanes[table.is_stirred] = lanes[REACTIONS] + law.reactions, law.stirs
    for index in range(law.first_effect, law.last_effect):
        effect = effect_at(data, table.effects, index)
        count = lanes[effect.place] = lanes[effect.place] + effect.change
        if (count < lanes[table.lows + effect.place]) | (count > lanes[table.highs + effect.place]):
            _bracket_field(lanes, data, ONE * effect.place)
    return True
