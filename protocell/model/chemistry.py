"""Reactions as channels. A channel is one direction of a reaction: its changes and propensity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, term
from protocell.model.equation import EquationReader
from protocell.model.geometry import Geometry
from protocell.model.parts import Reaction
from protocell.model.scope import NOT_NEGATIVE, VOLUME, Scope
from protocell.model.tables import ModelTables


@dataclass(frozen=True)
class MassAction:
    """The propensity `constant` * (falling factorials of `molecules`) * V^`exponent`.

    Attributes
    ----------
    constant : Expression
        k, the combinations of buffered reactants, and 1/n! for each other reactant.
    molecules : dict
        Coefficients of the reactants that are not buffered.
    exponent : float
        The power of the volume.
    power : Expression
        The exponent as an expression: a number if it is whole, and otherwise a named constant.
    """

    constant: Expression
    molecules: dict[str, int]
    exponent: float
    power: Expression

    def combinations(self, *, mean_field: bool = False) -> Expression:
        """The law without its power of the volume. In the mean field A (A - 1) becomes A^2."""
        law = self.constant
        for name, count in self.molecules.items():
            for taken in range(count):
                law = law * (term(name) - taken if taken and not mean_field else name)
        return law

    def propensity(self, *, mean_field: bool = False) -> Expression:
        law = self.combinations(mean_field=mean_field)
        return law * term(VOLUME) ** self.power if self.exponent else law


@dataclass(frozen=True)
class Channel:
    """One direction of one reaction.

    Attributes
    ----------
    number : int
        The position of its reaction in the model, from 1.
    reaction : Reaction
        The reaction as it was written.
    backward : bool
        Whether this is the reaction's backward direction.
    reactants, products : dict
        Coefficients as written, buffered species included.
    changes : dict
        The net change of each species that changes.
    propensity : Expression
        The propensity, which is 0 while the cell has too few molecules of a reactant.
    mean_field : Expression
        The flux in the limit of large counts. For a custom law, it is the law as written.
    surface_propensity : Expression
        The propensity that it would have at the surface, for the paper's literal scheme.
    mass_action : MassAction or None
        None for a custom law.
    """

    number: int
    reaction: Reaction
    backward: bool
    reactants: dict[str, int]
    products: dict[str, int]
    changes: dict[str, int]
    propensity: Expression
    mean_field: Expression
    surface_propensity: Expression
    mass_action: MassAction | None

    @property
    def label(self) -> str:
        """How messages name it."""
        name = self.reaction.name or self.reaction.equation
        return f"reaction #{self.number} ({name}){', backward' if self.backward else ''}"


def read_channels(model: ModelTables, scope: Scope, geometry: Geometry) -> list[Channel]:
    """The channels of a model's reactions, in order, each backward one after its forward one."""
    reader = EquationReader({**model.species, **model.buffered})
    builder = _ChannelBuilder(model, scope, geometry)
    channels = []
    for index, reaction in enumerate(model.reactions):
        try:
            left, right, reversible = reader.read(reaction.equation)
        except ModelError as error:
            raise error.within("reactions", index, "equation") from None
        if reversible != (reaction.reverse_rate is not None):
            raise ModelError(
                "'<->' and reverse_rate go together. Give both, with rate, or write each "
                "direction as a reaction of its own.",
                ("reactions", index),
            )
        channels.append(builder.channel(reaction, index, left, right, backward=False))
        if reversible:
            channels.append(builder.channel(reaction, index, right, left, backward=True))
    return channels


@dataclass
class _ChannelBuilder:
    model: ModelTables
    scope: Scope
    geometry: Geometry

    def channel(
        self,
        reaction: Reaction,
        index: int,
        reactants: dict[str, int],
        products: dict[str, int],
        *,
        backward: bool,
    ) -> Channel:
        species = self.model.species
        net = {
            name: products.get(name, 0) - reactants.get(name, 0) for name in reactants | products
        }
        changes = {name: change for name, change in net.items() if change and name in species}
        molecules = {name: count for name, count in reactants.items() if name in species}

        channel = partial(Channel, index + 1, reaction, backward, reactants, products, changes)

        if reaction.propensity is not None:
            place = ("reactions", index, "propensity")
            guarded = law = self.scope.law(reaction.propensity, place, f"`law{index}")
            for name, count in molecules.items():
                guarded = call("if", call("<", name, count), 0, guarded)
            return channel(guarded, law, guarded, None)

        key = "reverse_rate" if backward else "rate"
        rate = self.scope.setting(getattr(reaction, key), ("reactions", index, key), NOT_NEGATIVE)
        constant = self.scope.define(f"`{key}{index}", self._constant(rate, reactants))
        order = sum(reactants.values())
        at_site, at_surface = (
            MassAction(constant, molecules, *self._power(order, site))
            for site in (reaction.site, "surface")
        )
        mean_field = at_site.propensity(mean_field=True)
        return channel(at_site.propensity(), mean_field, at_surface.propensity(), at_site)

    def _constant(self, rate: Expression, reactants: dict[str, int]) -> Expression:
        """The part of a mass-action law that no reaction changes; see `MassAction.constant`."""
        for name, count in reactants.items():
            if name in self.model.buffered:
                rate = rate * name
                for taken in range(
                    1, count
                ):  # an amount need not be whole, so avoid a negative factor
                    rate = rate * call("max", term(name) - taken, 0)
            if count > 1:
                rate = rate / math.factorial(count)
        return rate

    def _power(self, order: int, site: str) -> tuple[float, Expression]:
        exponent = 1 - order + (self.geometry.shape if site == "surface" else 0.0)
        if exponent.is_integer():
            return exponent, term(exponent)
        # A named constant is passed to the kernel as data, so a sweep over shape compiles once.
        return exponent, self.scope.define(f"`exponent{order}", term(exponent))
