"""The settings of partition and mutation, which decide what each daughter gets."""

from __future__ import annotations

import math
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.model.geometry import Geometry
from protocell.model.parts import Trait
from protocell.model.scope import CHANCE, FINITE, NOT_NEGATIVE, SHARE, Scope, member
from protocell.model.tables import ModelTables


class Mutation(NamedTuple):
    """A `Trait` with its settings evaluated."""

    step: str
    chance: float
    size: float
    low: float
    high: float


class Inheritance:
    """A model's settings for partition and mutation, checked and evaluated.

    Attributes
    ----------
    share, noise : float
        Mean and standard deviation of the first daughter's share.
    modes : dict
        "container", "binomial", "even", "halves" or "copied" for each species.
    mutations : dict
        A `Mutation` for each trait.
    """

    def __init__(self, model: ModelTables, scope: Scope, geometry: Geometry) -> None:
        part = model.partition
        self.share = scope.number(part.share, ("partition", "share"), SHARE)
        self.noise = scope.number(part.noise, ("partition", "noise"), NOT_NEGATIVE)
        widest = math.sqrt(self.share * (1 - self.share))
        if self.noise >= widest:
            raise ModelError(
                f"no share with mean {self.share:g} has a standard deviation of {self.noise:g}. "
                f"Give less than {widest:.3g}.",
                ("partition", "noise"),
            )
        self.modes: dict[str, str] = dict.fromkeys(model.species, part.default)
        for name, mode in part.species.items():
            place = ("partition", "species", name)
            self.modes[member(name, model.species, "a species", place)] = mode
            if name == geometry.container:
                raise ModelError("the container is split by share and noise. Remove it.", place)
        if geometry.container:
            self.modes[geometry.container] = "container"

        heritable = {**model.parameters, **model.buffered}
        self.mutations = {
            member(name, heritable, "a parameter", ("traits",)): _mutation(name, trait, scope)
            for name, trait in model.traits.items()
        }


def _mutation(name: str, trait: Trait, scope: Scope) -> Mutation:
    place = ("traits", name)
    mutation = Mutation(
        trait.step,
        scope.number(trait.chance, (*place, "chance"), CHANCE),
        scope.number(trait.size, (*place, "size"), NOT_NEGATIVE),
        scope.number(trait.min, (*place, "min"), FINITE),
        math.inf if trait.max is None else scope.number(trait.max, (*place, "max"), FINITE),
    )
    if not mutation.low <= scope.values[name] <= mutation.high:
        raise ModelError(
            f"it starts at {scope.values[name]:g}, outside its bounds {mutation.low:g} to "
            f"{mutation.high:g}. Change min or max.",
            place,
        )
    return mutation
