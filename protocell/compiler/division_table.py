"""The table that tells the kernel what to do with each field of a row at a birth."""

from __future__ import annotations

import math

import numpy as np

from protocell.common.arrays import Records
from protocell.compiler.layout import FAULT, LAST_VOLUME, REACH, WINDOW, Layout
from protocell.model.dynamics import Dynamics
from protocell.model.scope import (
    ARRIVAL,
    BASE_TIME,
    BASE_VOLUME,
    BIRTH_SIZE,
    DAUGHTER,
    GENERATION,
    NOISE,
)
from protocell.model.triggers import NEW_AGE

COPIED, BINOMIAL, EVEN, HALVES, CONTAINER = range(5)  # how a species is partitioned
NORMAL, LOGNORMAL, UNIFORM = range(5, 8)  # how a trait mutates
# Values that are set anew at each birth.
SIZE_AT_BIRTH, TIME_OF_BIRTH, ONE_MORE, WHICH_DAUGHTER, TARGET_NOISE, RESET = range(8, 14)
_PARTITION_MODES = {
    "copied": COPIED,
    "binomial": BINOMIAL,
    "even": EVEN,
    "halves": HALVES,
    "container": CONTAINER,
}
_BUILT_IN_MODES = {BASE_TIME: TIME_OF_BIRTH, GENERATION: ONE_MORE, DAUGHTER: WHICH_DAUGHTER}
_FIRST_VALUES = {WINDOW: 1.0, REACH: 1.0, ARRIVAL: NEW_AGE, FAULT: 0.0}
_MUTATION_MODES = {"normal": NORMAL, "lognormal": LOGNORMAL, "uniform": UNIFORM}
# One record for each field of a row. A trait mutates with probability `chance`, by a step of scale
# `size`, and is clipped to `low` and `high`. For TARGET_NOISE, `size` is the lognormal's sigma, and
# for RESET it is the value. For SIZE_AT_BIRTH, `source` is the field of the mother's volume.
#
# Field 0 is not inherited, so record 0 describes the split itself: `source` is the container's
# field (0 for none), `chance` the first daughter's mean share, `size` the sum of the parameters of
# that share's beta distribution (0 for no noise), and `high` the container's power in the volume.
# Its `mode` is HALVES if any species has that mode.
_RULE = np.dtype(
    [
        ("mode", "i8"),
        ("source", "i8"),
        *((name, "f8") for name in ("chance", "size", "low", "high")),
    ]
)


def division_table(dynamics: Dynamics, layout: Layout) -> Records:
    """Return the rule for each field of a row, which `divide` and `start_life` follow."""
    rules = np.zeros(layout.width, _RULE)
    inheritance, geometry, fields = dynamics.inheritance, dynamics.geometry, layout.fields
    container = fields[geometry.container] if geometry.container else 0
    share, noise = inheritance.share, inheritance.noise
    concentration = share * (1 - share) / noise**2 - 1 if noise > 1e-100 else 0.0
    pools = "halves" in inheritance.modes.values()
    rules[0] = (HALVES if pools else COPIED, container, share, concentration, 0, geometry.power)
    for name, mode in (inheritance.modes | dict.fromkeys(dynamics.pending, "binomial")).items():
        rules["mode"][fields[name]] = _PARTITION_MODES[mode]
    for name in fields.keys() & _BUILT_IN_MODES.keys():
        rules["mode"][fields[name]] = _BUILT_IN_MODES[name]
    for name, (mutation, *settings) in inheritance.mutations.items():
        rules[fields[name]] = (_MUTATION_MODES[mutation], 0, *settings)
    for name in fields.keys() & {BIRTH_SIZE, BASE_VOLUME}:
        rules[fields[name]] = (SIZE_AT_BIRTH, fields.get(LAST_VOLUME, 0), 0, 0, 0, 0)
    if NOISE in fields:
        sigma = math.sqrt(2 * math.log(math.hypot(1, dynamics.cycle.noise)))
        rules[fields[NOISE]] = (TARGET_NOISE, 0, 0, sigma, 0, 0)
    first_values = _FIRST_VALUES | dict.fromkeys(dynamics.given, 0.0)
    for name in fields.keys() & first_values.keys():
        rules[fields[name]] = (RESET, 0, 0, first_values[name], 0, 0)
    rules["mode"][layout.kept.start : layout.kept.stop] = RESET
    return rules
