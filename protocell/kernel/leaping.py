"""Midpoint tau-leaping, for a table of laws.

A leap lasts while no count that is read is expected to gain or lose more than the tolerance of
itself. Each *leapt* law fires a Poisson number of times in it, at the rate that is predicted for
its middle. The other laws are *exact*: they are sampled by thinning, and the first candidate cuts
the leap short. A law is exact if it ends the life, makes assignments, varies too much within the
leap, or changes a count that is scarce or that could soon turn the condition of a rule.

Each count stays within a *box* of six standard deviations, over which laws and rules are bounded.
The rare leap that would end outside it is drawn again. So no count turns negative, and no rule is
passed over.

A cell that pauses within a leap must show its state at that time, without changing its future. Its
row then gets a shorter leap, and keeps the fields that it had before, to go back to. Its first kept
field has the length to which the last leap had to be shortened, or 0. The next starts near that.
"""

from __future__ import annotations

from math import inf, nan
from typing import Any

from protocell.common import limits
from protocell.compiler.jit import helper, inlined
from protocell.compiler.law_table import NEAR, TERM_SIZE
from protocell.compiler.layout import CLOCK, DUE, INHERITED, INVALID, REACTIONS, STATUS, U
from protocell.kernel.interpreter import (
    Pointer,
    bounds_of,
    effect_at,
    formula_at,
    header_at,
    index_at,
    input_at,
    law_at,
)
from protocell.kernel.intrinsics import as_bits, as_float, floor, pointer_into, select, sqrt
from protocell.kernel.poisson import quick_poisson
from protocell.kernel.streams import FOR_LEAP, seed_stream
from protocell.kernel.tabled_laws import (
    AS_SEEN,
    AT_PRESENT_COUNTS,
    ONE,
    apply_effects,
    bound_terms,
    compute_terms,
    compute_totals,
    range_out_of_line,
    rate_of,
)

_FEWEST_MOVES = 16.0  # a count is scarce if the tolerance of it is fewer reactions than this
_FEW = 4.0  # so few expected reactions are stepped exactly, where the leap would have to shrink
_SIGMAS = 6.0
_SLACK, _MOST_SLACK = 10.0, 0.5  # a leapt law may range over so many tolerances of its top
_UNREAD_SHARE, _UNREAD_MOVES = 0.25, 1000.0  # how far a count that nothing reads may move
_SHORTER = 0.25
_LARGEST = float(limits.LARGEST_COUNT)
_FITS, _MARKED, _TOO_LONG = range(3)


@helper
def prepare(lanes: Pointer, data: Pointer, medium: Any) -> None:
    """Take a row that paused within a leap back to the start of that leap."""
    table = header_at(data, 0, 0)
    if lanes[table.kept_stop - 1]:
        lanes[table.kept_stop - 1] = 0.0
        lanes[CLOCK], lanes[REACTIONS] = lanes[table.kept + CLOCK], lanes[table.kept + REACTIONS]
        for field in range(INHERITED, table.kept):
            lanes[field] = lanes[table.kept + field]
    compute_totals(lanes, data)
    compute_terms(lanes, data, ONE, lanes[CLOCK])
    bound_terms(lanes, data, ONE, lanes[CLOCK], lanes[CLOCK], medium, AT_PRESENT_COUNTS)
    for place in range(table.terms + TERM_SIZE + 1):  # up to the number 1
        lanes[table.lows + place] = lanes[table.highs + place] = lanes[place]


@inlined
def _room(lanes: Pointer, table: Any, place: int) -> Any:
    """How much more of a shared count the cell may exchange; NaN for a count of its own."""
    if not 0 <= place - table.given < table.shared:
        return nan
    return lanes[table.horizon + 1 + table.shared + place - table.given] - abs(lanes[place])


@helper
def _longest(lanes: Pointer, data: Pointer) -> float:
    """Add up the flows of the leapt laws, and return the longest leap that the tolerance allows."""
    table, length = header_at(data, 0, 0), inf
    for entry in range(table.changed_count):
        place = index_at(data, table.changed, entry).value
        lanes[table.gains + place] = lanes[table.losses + place] = 0.0
    for index in range(table.law_count):
        law, rate = law_at(data, table.laws, index), lanes[table.rates + index]
        for entry in range(law.first_effect, law.last_effect):
            if lanes[table.is_exact + effect_at(data, table.effects, entry).place]:
                lanes[table.is_exact_law + index] = 1.0
        if lanes[table.is_exact_law + index] or not rate:
            continue
        length = min(length, _LARGEST / rate)
        for entry in range(law.first_effect, law.last_effect):
            effect = effect_at(data, table.effects, entry)
            flows = table.gains if effect.change > 0 else table.losses
            lanes[flows + effect.place] += rate * abs(effect.change)
    for entry in range(table.changed_count):
        place = index_at(data, table.changed, entry).value
        flux = max(lanes[table.gains + place], lanes[table.losses + place])
        if flux > 0.0:
            moves = max(_UNREAD_SHARE * abs(lanes[place]), _UNREAD_MOVES)
            if input_at(data, table.inputs, place).is_read:
                moves = table.tolerance * lanes[place]
            elif 0.0 < _room(lanes, table, place) < inf:
                moves = 0.6 * _room(lanes, table, place)
            length = min(length, moves / flux)
    return length


@inlined
def _mark_if_slow(lanes: Pointer, data: Pointer, place: int, length: float) -> int:
    """Respond to a count that could go too far: make it exact, or ask for a shorter leap."""
    table = header_at(data, 0, 0)
    moves = (lanes[table.gains + place] + lanes[table.losses + place]) * length
    if not moves > 0.0:
        return _FITS
    if moves >= _FEW * input_at(data, table.inputs, place).coefficient:
        return _TOO_LONG
    lanes[table.is_exact + place] = 1.0
    return _MARKED


@inlined
def _worse(one: int, other: int) -> int:
    """A new mark changes the flows, so it is followed up before the leap is shortened."""
    return _MARKED if one == _MARKED or other == _MARKED else max(one, other)


@helper
def _check_counts(
    lanes: Pointer, data: Pointer, start: float, length: float, slack: float, medium: Any
) -> int:
    """Set the boxes for a leap, and test them against 0, the allowances and the rules."""
    table, verdict = header_at(data, 0, 0), _FITS
    for entry in range(table.changed_count):
        place = ONE * index_at(data, table.changed, entry).value
        size = input_at(data, table.inputs, place).coefficient
        gain, loss = lanes[table.gains + place], lanes[table.losses + place]
        if gain:
            gain *= length / (1 - slack)
            gain = floor(gain + _SIGMAS * (sqrt(size * gain) + size))
        if loss:
            loss *= length / (1 - slack)
            loss = floor(loss + _SIGMAS * (sqrt(size * loss) + size))
        lanes[table.lows + place] = lanes[place] - loss
        lanes[table.highs + place] = lanes[place] + gain
        room = _room(lanes, table, place)
        if max(gain, loss) > room or (room != room and loss > lanes[place]):
            verdict = _worse(verdict, _mark_if_slow(lanes, data, place, length))
    if verdict != _FITS:
        return verdict
    boxes = (table.lows, table.highs, ONE * NEAR, ONE * NEAR + 1)
    bound_terms(lanes, data, table.first_moving, start, start + length, medium, boxes)
    for index in range(table.term_count, table.term_count + table.rule_count):
        low, high = bounds_of(lanes, data, index, boxes)
        rule = formula_at(data, table.formulas, index)
        if low == high:
            continue
        for entry in range(rule.first_field, rule.last_field):
            place = ONE * index_at(data, table.lists, entry).value
            verdict = _worse(verdict, _mark_if_slow(lanes, data, place, length))
    return verdict


@helper
def _check_laws(lanes: Pointer, data: Pointer, length: float, slack: float) -> tuple[int, float]:
    """Test that the leapt laws vary little within the boxes, and bound the exact ones."""
    table, verdict, total = header_at(data, 0, 0), _FITS, 0.0
    boxes = (table.lows, table.highs, ONE * NEAR, ONE * NEAR + 1)
    for index in range(table.law_count):
        low, high = range_out_of_line(lanes, data, index, boxes)
        if lanes[table.is_exact_law + index]:
            high = lanes[table.tree + index] = max(0.0, high) if high < inf else inf
            total += high
        elif not (high - low <= slack * high and low >= 0.0 and high < inf):
            is_few = high * length < _FEW or length == inf
            lanes[table.is_exact_law + index] = is_few
            verdict = _worse(verdict, _MARKED if is_few else _TOO_LONG)
    return verdict, total


@helper
def bound(lanes: Pointer, data: Pointer, start: float, end: float, medium: Any) -> Any:
    """Plan a leap that lasts until `end` at most, and return the rate of candidates within it.

    That is NaN if a law is not valid, or if a count is too large to be held exactly.
    """
    table, total = header_at(data, 0, 0), 0.0
    slack = min(_SLACK * table.tolerance, _MOST_SLACK)
    lanes[table.leap_end], lanes[table.is_leaping] = end, 0.0
    compute_terms(lanes, data, table.first_moving, start)
    for place in range(table.kept):
        lanes[table.lows + place] = lanes[table.highs + place] = lanes[place]
    for entry in range(table.changed_count):
        place = index_at(data, table.changed, entry).value
        record = input_at(data, table.inputs, place)
        is_scarce = table.tolerance * lanes[place] < _FEWEST_MOVES * record.coefficient
        lanes[table.is_exact + place] = is_scarce and record.is_read != 0
        total += nan if lanes[place] > _LARGEST else 0.0
    for index in range(table.law_count):
        rate = lanes[table.rates + index] = rate_of(lanes, data, law_at(data, table.laws, index))
        total += rate if rate >= 0.0 else nan
    if not total < inf:
        return nan

    length, verdict, candidates = end - start, _MARKED, 0.0
    if lanes[table.kept]:
        length = min(length, 2 * lanes[table.kept])
    may_leap, longest = medium == AS_SEEN and table.tolerance > 0.0, inf
    for index in range(table.law_count):
        acts = law_at(data, table.laws, index).acts != 0
        lanes[table.is_exact_law + index] = acts or not may_leap
    while verdict != _FITS:
        if verdict == _MARKED:
            longest = _longest(lanes, data)
        else:
            length *= _SHORTER
        length = min(length, longest)
        if may_leap and (length * total < 0.1 or start + length == start):
            for index in range(table.law_count):  # no leap is short enough to be safe
                lanes[table.is_exact_law + index] = 1.0
            length, verdict, may_leap = end - start, _MARKED, False
            continue
        verdict = _check_counts(lanes, data, start, length, slack, medium)
        if verdict == _FITS:
            verdict, candidates = _check_laws(lanes, data, length, slack)
        if verdict == _FITS and candidates == inf and longest < inf:
            verdict = _TOO_LONG
    lanes[table.leap_end] = end if length == end - start else start + length
    lanes[table.is_leaping] = longest < inf
    is_shortened = length < min(longest, end - start) and longest < inf
    lanes[table.shortened] = select(is_shortened, length, 0.0)
    return candidates


@helper
def leap(lanes: Pointer, data: Pointer, start: float, end: float, key0: Any, key1: Any) -> bool:
    """Take as much of the planned leap as lies between two times. Return whether there is any."""
    table, length, reactions = header_at(data, 0, 0), end - start, lanes[REACTIONS]
    lanes[table.kept] = lanes[table.shortened]
    if not (lanes[table.is_leaping] and length > 0.0):
        return False
    for entry in range(table.changed_count):
        place = index_at(data, table.changed, entry).value
        lanes[table.starts + place] = lanes[place]
        lanes[place] += (lanes[table.gains + place] - lanes[table.losses + place]) * (length / 2)
    compute_terms(lanes, data, table.first_moving, start + length / 2)
    for index in range(table.law_count):
        lanes[table.midpoint_rates + index] = 0.0
        if not lanes[table.is_exact_law + index]:
            lanes[table.midpoint_rates + index] = rate_of(
                lanes, data, law_at(data, table.laws, index)
            )
    stream, is_inside = pointer_into(lanes, table.stream), False
    seed_stream(stream, key0, key1, FOR_LEAP)
    while not is_inside:
        lanes[REACTIONS], is_inside = reactions, True
        for entry in range(table.changed_count):
            place = index_at(data, table.changed, entry).value
            lanes[place] = lanes[table.starts + place]
        for index in range(table.law_count):
            mean = lanes[table.midpoint_rates + index] * length
            if mean > 0.0:
                times = quick_poisson(stream, mean)
                apply_effects(lanes, data, law_at(data, table.laws, index), times)
        for entry in range(table.changed_count):
            place = index_at(data, table.changed, entry).value
            is_inside &= lanes[table.lows + place] <= lanes[place] <= lanes[table.highs + place]
    return True


@helper
def pause(lanes: Pointer, data: Pointer, key0: Any, key1: Any) -> None:
    """Show the state at the horizon, in a row whose next step is due after it."""
    table = header_at(data, 0, 0)
    start, horizon = lanes[CLOCK], lanes[table.horizon]
    if not (lanes[table.is_leaping] and lanes[DUE] > horizon):
        return
    if horizon > start:
        lanes[table.kept + CLOCK], lanes[table.kept + REACTIONS] = start, lanes[REACTIONS]
        for field in range(INHERITED, table.kept):
            lanes[table.kept + field] = lanes[field]
        lanes[table.shortened] = lanes[table.kept]
        leap(lanes, data, start, horizon, key0, key1)
        lanes[CLOCK], lanes[table.kept_stop - 1] = horizon, 1.0
    lanes[DUE] = as_float(as_bits(lanes[CLOCK]) + U(1))  # the row holds for this instant only


@helper
def fire(lanes: Pointer, data: Pointer, point: float) -> bool:
    """Try the candidate that lies at a point in the sum of the bounds. Return whether it fired."""
    table = header_at(data, 0, 0)
    for index in range(table.law_count):
        if not lanes[table.is_exact_law + index]:
            continue
        if point < lanes[table.tree + index]:
            law = law_at(data, table.laws, index)
            compute_terms(lanes, data, table.first_moving, lanes[CLOCK])
            rate = rate_of(lanes, data, law)
            if point < rate:
                apply_effects(lanes, data, law, 1.0)
            elif not rate >= 0.0:
                lanes[STATUS] = INVALID
            return bool(point < rate)
        point -= lanes[table.tree + index]
    return False
