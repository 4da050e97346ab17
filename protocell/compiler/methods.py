"""Which scheme and sampler a model is simulated with, and which of them suit it."""

from __future__ import annotations

from typing import NamedTuple, get_args

from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
from protocell.model.dynamics import Dynamics
from protocell.model.run_options import DEFAULT_TOLERANCE, Sampler, Scheme, checked_option

# With fewer reactions, and fewer numbers, names and operators in them, SIMD lanes are about as
# quick as a table, and compile in seconds.
_MANY_REACTIONS, _MANY_ITEMS = 200, 5000


class Method(NamedTuple):
    """How reactions are drawn. The tolerance is that of leaps, and 0 in the other schemes."""

    scheme: str = "adiabatic"
    sampler: str = "direct"
    tolerance: float = 0.0


def checked_method(
    dynamics: Dynamics,
    scheme: str = "adiabatic",
    sampler: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Method:
    """The method in its usual spelling, or InputError if it is unknown or does not suit the model.

    If no sampler is given, it is chosen by the size of the network.
    """
    scheme, tolerance = _one_of(Scheme, scheme, "scheme"), checked_option("tolerance", tolerance)
    if scheme.startswith("second-order"):
        _check_second_order(scheme, dynamics)
    if sampler is None:
        suits = scheme == "adiabatic" and _is_large(dynamics) and not dynamics.may_have_pole
        sampler = "rejection" if suits else "direct"
    sampler = _one_of(Sampler, sampler, "sampler")
    if sampler == "rejection" and scheme != "adiabatic":
        raise InputError(
            f"Rejection sampling is a way to run the adiabatic scheme, not the {scheme} scheme. "
            "Leave out the sampler or the scheme."
        )
    if (sampler == "rejection" or scheme == "leap") and dynamics.may_have_pole:
        raise InputError(
            f"{'Leaping' if scheme == 'leap' else 'Rejection sampling'} cannot follow a law that "
            "may be infinite at some instant, as 1 / sqrt(age) is. Cap the law with min(..., a "
            "limit), or use the adiabatic scheme with the direct sampler."
        )
    return Method(scheme, sampler, tolerance * (scheme == "leap"))


def _one_of(kind: object, word: str, what: str) -> str:
    spelled: str = keyword(word)
    if spelled not in get_args(kind):
        raise InputError(f"Unknown {what} {quoted(word)}. {suggest(word, get_args(kind))}")
    return spelled


def _is_large(dynamics: Dynamics) -> bool:
    laws = [channel.propensity for channel in dynamics.channels if not channel.stage]
    rules = [ending.condition for ending in dynamics.cycle.endings]
    expressions = (*laws, *rules, *dynamics.scope.definitions.values())
    return len(laws) >= _MANY_REACTIONS or sum(len(e.program) for e in expressions) >= _MANY_ITEMS


def _check_second_order(scheme: str, dynamics: Dynamics) -> None:
    if dynamics.geometry.container is None or dynamics.is_time_dependent:
        raise InputError(
            f"The {scheme} scheme estimates how a container grows between reactions, so it needs "
            "a [container] and laws that do not use time or age. Use the adiabatic scheme, which "
            "samples this model exactly."
        )
    if dynamics.shared:
        raise InputError(
            f"The {scheme} scheme estimates how a cell changes between its own reactions, and "
            "cannot allow for a [medium] or for the number of cells. Use the adiabatic scheme."
        )
    if dynamics.searched_conditions:
        raise InputError(
            f"The {scheme} scheme cannot follow a condition that computes with time or age, since "
            "the search for its instant would change the scheme's estimate. Use the adiabatic "
            "scheme, or compare time or age itself with a value."
        )
