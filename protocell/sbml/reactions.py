"""Reading what each reaction and each rate rule changes, and at what net rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from protocell.common import limits
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Expression, term
from protocell.model.scope import member
from protocell.sbml.symbols import Symbols
from protocell.sbml.units import GIVE_SYSTEM_SIZE


@dataclass(frozen=True)
class Flow:
    """A reaction or a rate rule of the file. Its law may be negative.

    Attributes
    ----------
    name, label : str
        The name of its `Reaction`, and how messages name it.
    changes : dict
        The net change of each count.
    law : Expression
        Its rate, in the file's units of amount for each unit of time.
    reactants, products : dict
        The stoichiometries as written, of the species that are not at the boundary.
    reversible : bool or None
        What a reaction declares; None for a rate rule.
    bundle : int
        How many of the file's reactions one firing stands for, so that `changes` are whole.
    """

    name: str
    label: str
    changes: dict[str, int]
    law: Expression
    reactants: dict[str, float] = field(default_factory=dict)
    products: dict[str, float] = field(default_factory=dict)
    reversible: bool | None = None
    bundle: int = 1


def read_reaction(name: str, symbols: Symbols) -> Flow:
    """A reaction, which may change no count."""
    reaction = symbols.reactions[name]
    if reaction.isSetFast() and reaction.getFast():
        raise ModelError(
            'it is marked fast, which is not supported. Set fast="false", with large rate '
            "constants in both directions."
        )
    net: dict[str, float] = {}
    sides: dict[int, dict[str, float]] = {-1: {}, 1: {}}
    usual_factor = reaction.getModel().getConversionFactor()
    for sign, reference in symbols.participants[name]:
        species = member(reference.getSpecies(), symbols.species, "a species", ())
        if symbols.is_boundary(species):
            continue
        if not symbols.is_count(species) or species in symbols.rates:
            raise ModelError(
                f"it changes {quoted(species)}, which is constant or set by a rule. "
                'Give that species boundaryCondition="true".'
            )
        amount = _stoichiometry(reference, symbols)
        if factor := symbols.species[species].getConversionFactor() or usual_factor:
            amount = amount * symbols.meaning(factor)
        count = symbols.freeze(amount)
        sides[sign][species] = sides[sign].get(species, 0) + count
        net[species] = net.get(species, 0) + sign * count
    bundle = _bundle(net, symbols)
    changes = {species: round(n * bundle) for species, n in net.items() if round(n * bundle)}
    law, label = symbols.rules[name], f"reaction {quoted(name)}"
    return Flow(name, label, changes, law, sides[-1], sides[1], reaction.getReversible(), bundle)


def read_rate_rule(name: str, symbols: Symbols) -> list[Flow]:
    """A rate rule, as a reaction that makes its quantity, and any that offsets its dilution."""
    law, offsets = symbols.rates[name], {}
    if symbols.is_concentration(name):
        home = symbols.species[name].getCompartment()
        law = symbols.meaning(home) * law
        if home in symbols.rates:
            offsets[f"{name} keeps up with {home}"] = symbols.meaning(name) * symbols.rates[home]
        elif symbols.has_moving_rule(home):
            raise ModelError(
                f"it gives the rate of a concentration in {quoted(home)}, whose size follows an "
                "assignment rule. Make the species an amount, with hasOnlySubstanceUnits."
            )
    elif not (name in symbols.species or symbols.system_size):
        raise ModelError(
            f"it becomes reactions that make and remove {quoted(name)} in small steps, and needs a "
            f"system size to say how small. {GIVE_SYSTEM_SIZE.format(1000)}"
        )
    laws, label = {f"rate of {name}": law} | offsets, f"the rate rule for {quoted(name)}"
    return [Flow(title, label, {name: 1}, law) for title, law in laws.items()]


def _stoichiometry(reference: Any, symbols: Symbols) -> Expression:
    if reference.isSetStoichiometryMath():
        return symbols.read(reference.getStoichiometryMath().getMath())
    if reference.getLevel() > 2 and reference.isSetId():
        return symbols.meaning(reference.getId())
    if math.isnan(reference.getStoichiometry()):
        raise ModelError(f"{quoted(reference.getSpecies())} has no stoichiometry. Give it one.")
    return term(reference.getStoichiometry() / reference.getDenominator())


def _is_whole(change: float) -> bool:
    return math.isfinite(change) and math.isclose(change, round(change), abs_tol=1e-12)


def _bundle(net: dict[str, float], symbols: Symbols) -> int:
    """The least number of reactions that together change every count by a whole number."""
    bundle, largest = 1, max(map(abs, net.values()), default=0)
    for name, change in net.items():
        if _is_whole(change):
            continue
        if math.isfinite(change):
            near = Fraction(change).limit_denominator(math.ceil(limits.COEFFICIENT / abs(change)))
            bundle = math.lcm(bundle, near.denominator)
        problem = f"it changes {quoted(name)} by {change:.15g} molecules"
        if not (_is_whole(change * bundle) and round(largest * bundle) <= limits.COEFFICIENT):
            raise ModelError(
                f"{problem}, and no multiple of the reaction has whole stoichiometries up to "
                f"{limits.COEFFICIENT:,}. Round them to fewer digits."
            )
        if not symbols.system_size:
            raise ModelError(f"{problem}, which is not a count. {GIVE_SYSTEM_SIZE.format(1000)}")
    return bundle
