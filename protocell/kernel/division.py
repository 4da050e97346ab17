"""Birth and division of rows. Tables say what the model asks, so this compiles once for all."""

from __future__ import annotations

import math

import numpy as np

from protocell.compiler.jit import entry, helper
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DUE,
    INHERITED,
    KEY,
    LAST_VOLUME,
    REACTIONS,
    RUNNING,
    STATUS,
    STREAM,
    WINDOW,
    Floats,
    Layout,
    Records,
    U,
)
from protocell.kernel.elementary import exp, power
from protocell.kernel.intrinsics import as_bits, as_float, floor
from protocell.kernel.streams import (
    FOR_DAUGHTERS,
    FOR_DIVISION,
    FOR_LIFE,
    FOR_NOISE,
    philox,
    seed_stream,
)
from protocell.kernel.variates import beta, binomial, normal, uniform
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, BIRTH_SIZE, NOISE
from protocell.model.triggers import NEW_AGE

COPIED, BINOMIAL, EVEN, CONTAINER, NORMAL, LOGNORMAL, UNIFORM, SIZE, NOISY, FRESH = range(10)
_SPECIES = {"copied": COPIED, "binomial": BINOMIAL, "even": EVEN, "container": CONTAINER}
_STEPS = {"normal": NORMAL, "lognormal": LOGNORMAL, "uniform": UNIFORM}

# One record for each field of a row. Record 0 belongs to no inherited field, and describes the
# split itself: `source` is the container's field (0 for none), `chance` the mean share, `size`
# the sum of the share's beta parameters (0 for no noise), and `high` the volume's power.
_RULE = np.dtype(
    [
        ("mode", "i8"),
        ("source", "i8"),
        *((name, "f8") for name in ("chance", "size", "low", "high")),
    ]
)


def plan_division(dynamics: Dynamics, layout: Layout) -> Records:
    """The table that `divide` and `begin` follow."""
    rules = np.zeros(layout.width, _RULE)
    inheritance, geometry, fields = dynamics.inheritance, dynamics.geometry, layout.fields
    container = fields[geometry.container] if geometry.container else 0
    share, noise = inheritance.share, inheritance.noise
    spread = share * (1 - share) / noise**2 - 1 if noise > 1e-100 else 0.0
    rules[0] = (COPIED, container, share, spread, 0, geometry.power)
    for name, mode in inheritance.modes.items():
        rules["mode"][fields[name]] = _SPECIES[mode]
    for name, (step, *settings) in inheritance.mutations.items():
        rules[fields[name]] = (_STEPS[step], 0, *settings)
    if BIRTH_SIZE in fields:
        rules[fields[BIRTH_SIZE]] = (SIZE, fields.get(LAST_VOLUME, 0), 0, 0, 0, 0)
    if NOISE in fields:
        sigma = math.sqrt(2 * math.log(math.hypot(1, dynamics.cycle.noise)))
        rules[fields[NOISE]] = (NOISY, 0, 0, sigma, 0, 0)
    for name, first_value in ((WINDOW, 1.0), (ARRIVAL, NEW_AGE)):
        if name in fields:
            rules[fields[name]] = (FRESH, 0, 0, first_value, 0, 0)
    return rules


@helper
def begin(row: Floats, rules: Records) -> None:
    """Start the life of a row that holds a key, a birth time and an inherited state."""
    key0, key1, stream = as_bits(row[KEY]), as_bits(row[KEY + 1]), row[STREAM:]
    for field in range(INHERITED, len(row)):
        if rules[field].mode == NOISY:
            seed_stream(stream, key0, key1, FOR_NOISE)
            sigma = rules[field].size
            row[field] = exp(sigma * normal(stream) - sigma * sigma / 2)  # its mean is 1
        elif rules[field].mode == FRESH:
            row[field] = rules[field].size
    seed_stream(stream, key0, key1, FOR_LIFE)
    row[STATUS], row[DUE], row[CLOCK], row[REACTIONS] = RUNNING, row[BORN], row[BORN], 0.0


@entry
def begin_all(rows: Floats, rules: Records) -> None:
    for index in range(len(rows)):
        begin(rows[index], rules)


@helper
def _portion(stream: Floats, count: float, share: float) -> float:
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
        first[container] = _portion(stream, mother[container], share)
        second[container] = mother[container] - first[container]
        if share != 0.5:  # an even split is a fair coin, even when the container is odd
            chance = 1.0 / (1.0 + power(second[container] / first[container], split.high))

    for field in range(INHERITED, len(mother)):
        mode, held = rules[field].mode, mother[field]
        if mode == BINOMIAL:
            first[field] = binomial(stream, held, chance)
            second[field] = held - first[field]
        elif mode == EVEN:
            first[field] = _portion(stream, held, 0.5)
            second[field] = held - first[field]
        elif mode == SIZE and container:
            first[field], second[field] = first[container], second[container]
        elif mode == SIZE:
            volume = mother[rules[field].source]
            first[field], second[field] = volume * share, volume * (1.0 - share)
        elif NORMAL <= mode <= UNIFORM:
            first[field] = _mutated(stream, held, rules, field)
            second[field] = _mutated(stream, held, rules, field)
        elif mode != CONTAINER:
            first[field] = second[field] = held
    coin = uniform(stream) < 0.5

    a, b, c, d = philox(key0, key1, U(0), FOR_DAUGHTERS)
    first[KEY], first[KEY + 1] = as_float(a), as_float(b)
    second[KEY], second[KEY + 1] = as_float(c), as_float(d)
    first[BORN] = second[BORN] = mother[CLOCK]
    begin(first, rules)
    begin(second, rules)
    return coin


@entry
def divide_one(mother: Floats, daughters: Floats, rules: Records) -> None:
    divide(mother, daughters[0], daughters[1], rules)
