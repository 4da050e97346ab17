"""Translating an SBML reaction, and checking that its law can serve as a propensity."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Expression, evaluate, term
from protocell.expressions.printing import show_equation
from protocell.model.scope import TIME, member
from protocell.sbml.components import participants
from protocell.sbml.symbols import Symbols

# The counts at which a reversible law is tested for its sign. The rows are for its reactants, its
# products and other species. NaN stands for the initial count.
_PROBES = np.array(
    list(itertools.product((math.nan, 0, 1), (math.nan, 1, 1e3, 1e9), (math.nan, 1)))
).T
_SPLIT = (
    "Split it into a forward and a backward reaction, each with a law of its own that is never "
    "negative."
)


def read_reaction(name: str, symbols: Symbols) -> dict[str, Any] | None:
    """The fields of a `Reaction`, or None if it changes no count."""
    reaction = symbols.reactions[name]
    if reaction.isSetFast() and reaction.getFast():
        raise ModelError(
            'it is marked fast, which is not supported. Set fast="false", with large rate '
            "constants in both directions."
        )
    changes = _changes(reaction, symbols.participants[name], symbols)
    if not changes:
        return None
    law = symbols.rules[name]
    if symbols.value(law) < 0:
        raise ModelError(
            f"its law starts at {symbols.value(law):.6g}, which is no propensity. {_SPLIT}"
        )
    if reaction.getReversible() and _goes_negative(reaction, symbols):
        raise ModelError(
            "it is reversible, and its law goes negative: it is a net rate and no propensity. "
            + _SPLIT
        )
    # Only net changes are listed. A catalyst in the equation would switch the law off while it is
    # absent, whereas in SBML that is for the law alone to say.
    sides = (
        {symbols.name(s): sign * change for s, change in changes.items() if sign * change > 0}
        for sign in (-1, 1)
    )
    return {
        "name": name,
        "equation": show_equation(*sides),
        "propensity": law * symbols.system_size if symbols.system_size else law,
    }


def _changes(reaction: Any, references: list[tuple[int, Any]], symbols: Symbols) -> dict[str, int]:
    net: dict[str, float] = {}
    usual_factor = reaction.getModel().getConversionFactor()
    for sign, reference in references:
        name = member(reference.getSpecies(), symbols.species, "a species", ())
        species = symbols.species[name]
        if species.getBoundaryCondition():
            continue
        if species.getConstant() or name in symbols.rules:
            raise ModelError(
                f"it changes {quoted(name)}, which is constant or set by a rule. "
                'Give that species boundaryCondition="true".'
            )
        amount = _stoichiometry(reference, symbols)
        if factor := species.getConversionFactor() or usual_factor:
            amount = amount * symbols.meaning(factor)
        net[name] = net.get(name, 0) + sign * symbols.freeze(amount)
    for name, change in net.items():
        if not (math.isfinite(change) and math.isclose(change, round(change), abs_tol=1e-12)):
            raise ModelError(
                f"it changes {quoted(name)} by {change:.15g} molecules. Multiply its "
                "stoichiometries until they are whole, and divide its law by the same factor."
            )
    return {name: round(change) for name, change in net.items() if round(change)}


def _stoichiometry(reference: Any, symbols: Symbols) -> Expression:
    if reference.isSetStoichiometryMath():
        return symbols.read(reference.getStoichiometryMath().getMath())
    if reference.getLevel() > 2 and reference.isSetId():
        return symbols.meaning(reference.getId())
    if math.isnan(reference.getStoichiometry()):
        raise ModelError(f"{quoted(reference.getSpecies())} has no stoichiometry. Give it one.")
    return term(reference.getStoichiometry() / reference.getDenominator())


def _goes_negative(reaction: Any, symbols: Symbols) -> bool:
    """Whether a law is negative at some test counts, at which products outweigh reactants.

    The attribute "reversible" says little, since Level 2 sets it by default. Nor can the check be
    left to the run: a net rate may come to rest at 0, or be negative only while a reactant is
    missing.
    """
    roles = {reference.getSpecies(): int(sign > 0) for sign, reference in participants(reaction)}
    state: dict[str, Any] = {TIME: 0.0}
    for name in symbols.in_order(symbols.reads([term(reaction.getId())])):
        state[name] = symbols.values[name]
        if name in symbols.rules and name not in symbols.initial:
            state[name] = evaluate(symbols.rules[name], state.__getitem__)
        elif name in symbols.species and not symbols.species[name].getBoundaryCondition():
            probes = _PROBES[roles.get(name, 2)]
            state[name] = np.where(np.isnan(probes), state[name], probes)
    return bool(np.any(state[reaction.getId()] < 0))
