"""Finding the rate rules that are laws of linear or exponential growth, and so need no noise."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from protocell.common.messages import quoted
from protocell.expressions.expression import Expression, substitute, term
from protocell.model.scope import TIME
from protocell.sbml.document import about
from protocell.sbml.formulas import Formulas, dependencies, power_of


class Growth(NamedTuple):
    """A law of growth.

    Attributes
    ----------
    law : str
        "linear" or "exponential".
    rate : Expression
        Its rate, in the file's names. It stays the same between reactions.
    is_fixed : bool
        Whether the rate never changes at all.
    """

    law: str
    rate: Expression
    is_fixed: bool


def growth_laws(
    formulas: Formulas,
    quantities: Mapping[str, Any],
    ruled: Mapping[str, Any],
    rated: Mapping[str, Any],
    set_otherwise: Collection[str],
) -> dict[str, Growth]:
    """The law of each compartment that has one, and of each parameter with a linear one.

    `ruled` and `rated` hold the trees of assignment rules and of rate rules.
    """
    kinds = {name: item.getElementName() for name, item in quantities.items()}
    candidates = [n for n in rated if kinds[n] != "species" and n not in set_otherwise]
    if not candidates:
        return {}
    species = {name: quantities[name] for name in kinds if kinds[name] == "species"}
    reads = {
        name: term(item.getCompartment())
        for name, item in species.items()
        if not item.getHasOnlySubstanceUnits()
    }
    for name in (*ruled, *candidates):
        with about(quantities[name] if name in ruled else f"the rate rule for {quoted(name)}"):
            reads[name] = formulas.read((ruled if name in ruled else rated)[name])
    rates = {name: reads.pop(name) for name in candidates}
    # What may change between reactions, and what may change at all.
    smooth = {TIME, *candidates, *(name for name in kinds if kinds[name] == "reaction")}
    smooth |= {name for name in set_otherwise if kinds.get(name) == "compartment"}
    changing = {*rated, *set_otherwise, *species}

    laws = {}
    for name, rate in rates.items():
        law = "linear"
        if kinds[name] == "compartment" and math.isclose(power_of(name, rate), 1):
            law, rate = "exponential", substitute(rate, {name: term(1)})
        if smooth.isdisjoint(inputs := dependencies(rate.names, reads)):
            laws[name] = Growth(law, rate, changing.isdisjoint(inputs))
    return laws
