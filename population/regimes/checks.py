"""Checking a regime against the model that it is used with."""

from __future__ import annotations

from population.regimes.regime import Regime
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.expressions.expression import Expression
from protocell.model.dynamics import Dynamics
from protocell.model.model import Model
from protocell.model.scope import CHANCE, Varies, check_range


def read_chance(regime: Regime, model: Model) -> tuple[Dynamics, Expression]:
    """A cell's chance of being kept at a transfer, and the dynamics in which to compute that.

    Reading may define more names, so these are not the model's own dynamics.
    """
    dynamics, place = Dynamics(model), ("fraction",)
    try:
        chance = dynamics.scope.read(regime.passage.chance or 0, place)
        if dynamics.scope.variation(chance) == Varies.NEVER:
            check_range(dynamics.scope.initial(chance), CHANCE, place)
    except ModelError as error:
        raise InputError(f"The fraction of the regime {regime.name!r}: {error.problem}") from None
    return dynamics, chance


def check_passage(regime: Regime, model: Model) -> None:
    """Raise InputError if the regime's transfers cannot be made in this model."""
    passage, name = regime.passage, repr(regime.name)
    if passage.reads_cells:
        read_chance(regime, model)
    for species in passage.pooled:
        if species not in model.species:
            raise InputError(
                f"The regime {name} pools {quoted(species)}, which is not a species of the cells. "
                + suggest(species, model.species)
            )
        if species == model.dynamics.geometry.container:
            raise InputError(
                f"The regime {name} pools the container {species}, so a new cell might have none. "
                "Leave it out; each new cell then starts with the model's count."
            )
    if model.medium and regime.culling.interval and passage.dilution is None:
        raise InputError(
            f"The model has a medium, so the regime {name} needs a dilution. Give the share of the "
            "medium that a transfer keeps, from 0 to 1."
        )
    if (
        not model.medium
        and regime.to_dict().get("dilution") is not None
        and regime.name == "transfer"
    ):
        raise InputError("The model has no [medium] to dilute. Leave out the transfer's dilution.")
