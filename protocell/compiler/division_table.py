"""The table that tells the kernel what to do with each field of a row at a birth."""

from __future__ import annotations

import math

import numpy as np

from protocell.common.arrays import Records
from protocell.compiler.layout import LAST_VOLUME, WINDOW, Layout
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, BIRTH_SIZE, NOISE
from protocell.model.triggers import NEW_AGE

COPIED, BINOMIAL, EVEN, CONTAINER, NORMAL, LOGNORMAL, UNIFORM, SIZE_AT_BIRTH, NOISY, FRESH = range(
    10
)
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
        rules[fields[BIRTH_SIZE]] = (SIZE_AT_BIRTH, fields.get(LAST_VOLUME, 0), 0, 0, 0, 0)
    if NOISE in fields:
        sigma = math.sqrt(2 * math.log(math.hypot(1, dynamics.cycle.noise)))
        rules[fields[NOISE]] = (NOISY, 0, 0, sigma, 0, 0)
    for name, first_value in ((WINDOW, 1.0), (ARRIVAL, NEW_AGE)):
        if name in fields:
            rules[fields[name]] = (FRESH, 0, 0, first_value, 0, 0)
    return rules
