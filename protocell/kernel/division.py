"""Birth and division of cells' rows.

The model's rules come as a table (see `compiler/division_table.py`), so this code is compiled once
for all models.
"""

from __future__ import annotations

from typing import Any

from protocell.common.arrays import Floats, Records
from protocell.compiler.division_table import (
    BINOMIAL,
    CONTAINER,
    EVEN,
    HALVES,
    LOGNORMAL,
    NORMAL,
    ONE_MORE,
    RESET,
    SIZE_AT_BIRTH,
    TARGET_NOISE,
    TIME_OF_BIRTH,
    UNIFORM,
    WHICH_DAUGHTER,
)
from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DUE,
    INHERITED,
    KEY,
    REACTIONS,
    RUNNING,
    STATUS,
    STREAM,
    U,
)
from protocell.kernel.elementary import exp, power
from protocell.kernel.intrinsics import as_bits, as_float, call_step, floor
from protocell.kernel.streams import (
    FOR_BIRTH,
    FOR_DAUGHTERS,
    FOR_DIVISION,
    FOR_LIFE,
    FOR_NOISE,
    philox,
    seed_stream,
)
from protocell.kernel.variates import beta, binomial, hypergeometric, normal, uniform


@helper
def start_life(row: Floats, rules: Records) -> None:
    """Start the life of a row that holds a key, a birth time and an inherited state."""
    key0, key1, stream = as_bits(row[KEY]), as_bits(row[KEY + 1]), row[STREAM:]
    for field in range(INHERITED, len(row)):
        if rules[field].mode == TARGET_NOISE:
            seed_stream(stream, key0, key1, FOR_NOISE)
            sigma = rules[field].size
            row[field] = exp(sigma * normal(stream) - sigma * sigma / 2)  # its mean is 1
        elif rules[field].mode == RESET:
            row[field] = rules[field].size
    seed_stream(stream, key0, key1, FOR_LIFE)
    row[STATUS], row[DUE], row[CLOCK], row[REACTIONS] = RUNNING, row[BORN], row[BORN], 0.0


@entry
def start_lives(rows: Floats, rules: Records) -> None:
    for index in range(len(rows)):
        start_life(rows[index], rules)


@helper
def assign_at_birth(row: Floats, address: int, data: Floats, is_founder: Any) -> None:
    """Call a model's code for births on a row whose life has been started."""
    key0, key1, stream = as_bits(row[KEY]), as_bits(row[KEY + 1]), row[STREAM:]
    seed_stream(stream, key0, key1, FOR_BIRTH)
    call_step(address, row, data, is_founder, 0, 0)
    seed_stream(stream, key0, key1, FOR_LIFE)


@entry
def assign_at_births(rows: Floats, address: int, data: Floats, is_founder: int) -> None:
    for index in range(len(rows)):
        assign_at_birth(rows[index], address, data, is_founder)


@helper
def _deal_halves(
    stream: Floats, mother: Floats, first: Floats, second: Floats, rules: Records
) -> None:
    """Pool the species in the mode HALVES, and deal them out. An odd molecule goes by a coin."""
    left = 0.0
    for field in range(INHERITED, len(mother)):
        left += mother[field] if rules[field].mode == HALVES else 0.0
    places = _rounded_share(stream, left, 0.5)
    for field in range(INHERITED, len(mother)):
        if rules[field].mode == HALVES:
            left -= mother[field]
            first[field] = hypergeometric(stream, mother[field], left, places)
            second[field], places = mother[field] - first[field], places - first[field]


@helper
def _rounded_share(stream: Floats, count: float, share: float) -> float:
    """count * share, rounded up or down at random so as to keep its mean."""
    whole: float = floor(count * share)
    return whole + (uniform(stream) < count * share - whole)


@helper
def _mutated(stream: Floats, value: float, rules: Records, field: int) -> float:
    rule = rules[field]
    if uniform(stream) >= rule.chance:
        return value
    step = rule.size * (2.0 * uniform(stream) - 1.0 if rule.mode == UNIFORM else normal(stream))
    value = value * exp(step) if rule.mode == LOGNORMAL else value + step
    result: float = rule.low if value < rule.low else rule.high if value > rule.high else value
    return result


@helper
def divide(mother: Floats, first: Floats, second: Floats, rules: Records) -> bool:
    """Fill two rows with a mother's daughters. Returns a fair coin, for picking one of them."""
    key0, key1, stream = as_bits(mother[KEY]), as_bits(mother[KEY + 1]), first[STREAM:]
    seed_stream(stream, key0, key1, FOR_DIVISION)
    split = rules[0]
    share = split.chance
    if split.size > 0.0:
        share = beta(stream, share * split.size, (1.0 - share) * split.size)
    chance, container = share, split.source
    if container:
        first[container] = _rounded_share(stream, mother[container], share)
        second[container] = mother[container] - first[container]
        if share != 0.5:  # an even split is a fair coin, even when the container is odd
            chance = 1.0 / (1.0 + power(second[container] / first[container], split.high))

    for field in range(INHERITED, len(mother)):
        mode, value = rules[field].mode, mother[field]
        if mode == BINOMIAL:
            first[field] = binomial(stream, value, chance)
            second[field] = value - first[field]
        elif mode == EVEN:
            first[field] = _rounded_share(stream, value, 0.5)
            second[field] = value - first[field]
        elif mode == SIZE_AT_BIRTH and container:
            first[field], second[field] = first[container], second[container]
        elif mode == SIZE_AT_BIRTH:
            volume = mother[rules[field].source]
            first[field], second[field] = volume * share, volume * (1.0 - share)
        elif NORMAL <= mode <= UNIFORM:
            first[field] = _mutated(stream, value, rules, field)
            second[field] = _mutated(stream, value, rules, field)
        elif mode == WHICH_DAUGHTER:
            first[field], second[field] = 0.0, 1.0
        elif mode == TIME_OF_BIRTH:
            first[field] = second[field] = mother[CLOCK]
        elif mode != CONTAINER:
            first[field] = second[field] = value + 1.0 if mode == ONE_MORE else value
    if split.mode == HALVES:
        _deal_halves(stream, mother, first, second, rules)
    coin = uniform(stream) < 0.5

    a, b, c, d = philox(key0, key1, U(0), FOR_DAUGHTERS)
    first[KEY], first[KEY + 1] = as_float(a), as_float(b)
    second[KEY], second[KEY + 1] = as_float(c), as_float(d)
    first[BORN] = second[BORN] = mother[CLOCK]
    start_life(first, rules)
    start_life(second, rules)
    return coin


@inlined
def is_shared_out(rules: Records, field: int) -> Any:
    """Whether `divide` shares a field's molecules between the daughters."""
    return BINOMIAL <= rules[field].mode <= CONTAINER


@entry
def divide_one(mother: Floats, daughters: Floats, rules: Records) -> None:
    divide(mother, daughters[0], daughters[1], rules)
