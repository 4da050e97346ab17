"""Reactions as channels. A channel is one direction of a reaction: its changes and propensity."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial

from protocell.common import limits
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Call, Expression, Program, call, term
from protocell.model.assignments import Assignments, read_assignments
from protocell.model.equation import EquationReader
from protocell.model.geometry import Geometry
from protocell.model.medium import check_has_medium, check_vessel_reads
from protocell.model.parts import Delay, Reaction
from protocell.model.scope import (
    MEDIUM_VOLUME,
    NOT_NEGATIVE,
    POSITIVE,
    SURFACE,
    VOLUME,
    Range,
    Scope,
    Varies,
    count_name,
)
from protocell.model.tables import ModelTables

_STEPS = Range(
    lambda x: x in range(1, limits.DELAY_STEPS + 1),
    f"a whole number from 1 to {limits.DELAY_STEPS}",
)
_TIMES, _MINUS, _POWER = Call("*", 2), Call("-", 2), Call("^", 2)
_LESS, _IF = Call("<", 2), Call("if", 3)


@dataclass(frozen=True, slots=True)
class MassAction:
    """The propensity `constant` * (falling factorials of `molecules`) * V^`exponent`.

    Attributes
    ----------
    constant : Expression
        k, the combinations of buffered reactants, and 1/n! for each other reactant.
    molecules : dict
        Coefficients of the reactants that are not buffered. The medium's have their `count_name`.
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
        return Expression(self._product(mean_field))

    def propensity(self, *, mean_field: bool = False) -> Expression:
        return Expression(self._product(mean_field) + _times_volume(self.exponent, self.power))

    def _product(self, mean_field: bool) -> Program:
        program = self.constant.program
        for name, count in self.molecules.items():
            program += (name, _TIMES)
            for taken in range(1, count):
                program += (name, _TIMES) if mean_field else (name, float(taken), _MINUS, _TIMES)
        return program


def _times_volume(exponent: float, power: Expression) -> Program:
    """What multiplies the program before it by a power of the volume."""
    return (VOLUME, *power.program, _POWER, _TIMES) if exponent else ()


@dataclass(frozen=True, slots=True)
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
        The net change of each count that changes, in the cell or in the medium.
    propensity : Expression
        The propensity, which is 0 while the cell has too few molecules of a reactant.
    mean_field : Expression
        The flux in the limit of large counts. For a custom law, it is the law as written.
    surface_propensity : Expression
        The propensity that it would have at the surface, for the paper's literal scheme.
    mass_action : MassAction or None
        None for a custom law.
    assignments : Assignments or None
        What it sets, after its changes.
    stage : int
        0, or for a delayed reaction, which step of the wait this channel ends. Such a channel
        moves one pending product on to the next step, and does not count as a reaction.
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
    assignments: Assignments | None = None
    stage: int = 0

    @property
    def in_vessel(self) -> bool:
        """Whether it is the vessel's own reaction."""
        return self.reaction.site == "medium"

    @property
    def label(self) -> str:
        """How messages name it."""
        name = self.reaction.name or self.reaction.equation
        return f"reaction #{self.number} ({name}){', backward' if self.backward else ''}"


def pending_name(number: int, stage: int) -> str:
    """The name that counts a delayed reaction's products in one step of their wait."""
    return f"`reaction{number}_step{stage}"


def read_channels(model: ModelTables, scope: Scope, geometry: Geometry) -> list[Channel]:
    """The channels of a model's reactions, in order, each backward one after its forward one."""
    reader = EquationReader({**model.species, **model.buffered, **scope.medium_counts})
    builder = _ChannelBuilder(model, scope, geometry)
    channels = []
    for index, reaction in enumerate(model.reactions):
        if reaction.site == "medium":
            check_has_medium(model, ("reactions", index))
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
        channel = builder.channel(reaction, index, left, right, backward=False)
        channels += builder.delayed(channel, reaction.delay) if reaction.delay else [channel]
        if reaction.set:
            place = ("reactions", index, "set")
            assignments = read_assignments(reaction.set, channel.label, place, model, scope)
            channels[-1] = replace(channels[-1], assignments=assignments)
        if reversible:
            channels.append(builder.channel(reaction, index, right, left, backward=True))
    return channels


@dataclass
class _ChannelBuilder:
    model: ModelTables
    scope: Scope
    geometry: Geometry
    _powers: dict[tuple[int, str], tuple[float, Expression]] = field(default_factory=dict)

    def channel(
        self,
        reaction: Reaction,
        index: int,
        reactants: dict[str, int],
        products: dict[str, int],
        *,
        backward: bool,
    ) -> Channel:
        in_vessel = reaction.site == "medium"
        net = {name: -count for name, count in reactants.items()}
        for name, count in products.items():
            net[name] = net.get(name, 0) + count
        changes = self._counted({name: change for name, change in net.items() if change})
        molecules = self._counted(reactants)
        if in_vessel:
            check_vessel_reads(map(term, net), self.scope, ("reactions", index))
        fields = index + 1, reaction, backward, reactants, products, changes

        if reaction.propensity is not None:
            place = ("reactions", index, "propensity")
            guarded = law = self.scope.law(reaction.propensity, place, f"`law{index}")
            if in_vessel:
                check_vessel_reads([self.scope.read(reaction.propensity, place)], self.scope, place)
            for name, count in molecules.items():
                guarded = Expression((name, float(count), _LESS, 0.0, *guarded.program, _IF))
            return Channel(*fields, guarded, law, guarded, None)

        if sum(reactants.values()) > limits.REACTANTS:
            raise ModelError(
                f"{quoted(reaction.equation)} has more than {limits.REACTANTS} reactant molecules. "
                "Split it into steps, or write its law as propensity.",
                ("reactions", index, "equation"),
            )
        key = "reverse_rate" if backward else "rate"
        rate = self.scope.setting(getattr(reaction, key), ("reactions", index, key), NOT_NEGATIVE)
        site, at_surface, order = reaction.site, "surface", sum(reactants.values())
        outside = 0
        if medium := self.scope.medium_counts:
            outside = sum(n for name, n in reactants.items() if name in medium)
        if in_vessel:
            check_vessel_reads([rate], self.scope, ("reactions", index, key))
            # The vessel's volume takes the place of the cell's.
            site, at_surface, order, outside = "bulk", "bulk", 1, order - 1
        if outside:
            rate = rate * term(MEDIUM_VOLUME) ** -outside
        if reaction.site == "surface" and self.geometry.has_surface_formula:
            rate, site, at_surface = rate * self.scope.require(term(SURFACE)), "bulk", "bulk"
        constant = self.scope.define(f"`{key}{index}", self._constant(rate, reactants))
        action = MassAction(constant, molecules, *self._power(order, site))
        mean_field = propensity = action.propensity()
        if sum(molecules.values()) > len(molecules):
            mean_field = action.propensity(mean_field=True)
        surface = action.combinations().program + _times_volume(*self._power(order, at_surface))
        return Channel(*fields, propensity, mean_field, Expression(surface), action)

    def _counted(self, coefficients: dict[str, int]) -> dict[str, int]:
        """The coefficients of all but buffered species, under the names of their counts."""
        if coefficients.keys() <= self.model.species.keys():
            return coefficients
        return {
            count_name(name) if name in self.scope.medium_counts else name: coefficient
            for name, coefficient in coefficients.items()
            if name not in self.model.buffered
        }

    def delayed(self, channel: Channel, delay: Delay) -> list[Channel]:
        """A reaction as a chain of channels: its start, and then each step of its wait."""
        scope, place = self.scope, ("reactions", channel.number - 1, "delay")
        steps = round(scope.number(delay.steps, (*place, "steps"), _STEPS))
        mean = scope.setting(delay.mean, (*place, "mean"), POSITIVE)
        rate = scope.define(f"`step_rate{channel.number}", term(steps) / mean)
        pending = [pending_name(channel.number, stage + 1) for stage in range(steps)]
        scope.varies |= dict.fromkeys(pending, Varies.BY_REACTION)

        used = {name: change for name, change in channel.changes.items() if change < 0}
        made = {name: change for name, change in channel.changes.items() if change > 0}
        chain = [replace(channel, changes=used | {pending[0]: 1})]
        for stage, name in enumerate(pending, start=1):
            law = MassAction(rate, {name: 1}, 0.0, term(0))
            changes = {name: -1} | ({pending[stage]: 1} if stage < steps else made)
            step = partial(Channel, channel.number, channel.reaction, False, {}, {}, changes)
            rule = law.propensity()
            chain.append(step(rule, rule, rule, law, stage=stage))
        return chain

    def _constant(self, rate: Expression, reactants: dict[str, int]) -> Expression:
        """The part of a mass-action law that no reaction changes; see `MassAction.constant`."""
        for name, count in reactants.items():
            if name in self.model.buffered:
                rate = rate * name
                # An amount need not be whole, so avoid a negative factor.
                for taken in range(1, count):
                    rate = rate * call("max", term(name) - taken, 0)
            if count > 1:
                rate = rate / math.factorial(count)
        return rate

    def _power(self, order: int, site: str) -> tuple[float, Expression]:
        if (order, site) not in self._powers:
            exponent = 1 - order + (self.geometry.shape if site == "surface" else 0.0)
            power = term(exponent)
            if not exponent.is_integer():
                # A named constant goes to the kernel as data, so a sweep over shape compiles once.
                power = self.scope.define(f"`exponent{order}", power)
            self._powers[order, site] = exponent, power
        return self._powers[order, site]
