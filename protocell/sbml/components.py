"""Reading libsbml's components in ways that work at every SBML Level."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import ModelError


def participants(reaction: Any) -> list[tuple[int, Any]]:
    """A reaction's species references, each with -1 for a reactant or 1 for a product."""
    reactants = map(reaction.getReactant, range(reaction.getNumReactants()))
    products = map(reaction.getProduct, range(reaction.getNumProducts()))
    return [*((-1, item) for item in reactants), *((1, item) for item in products)]


def label(item: Any) -> str:
    """How messages name a component, such as "species 'X'" or "reaction 'decay'"."""
    return f"{item.getElementName()} {quoted(item.getId())}"


def by_id(*items: Any) -> dict[str, Any]:
    """Components by their ids, which must differ."""
    found = {item.getId(): item for item in items}
    if len(found) < len(items):
        twice = next(n for n, count in Counter(i.getId() for i in items).items() if count > 1)
        raise ModelError(f"the id {quoted(twice)} is declared twice. Rename one.")
    return found


def given_value(item: Any) -> float | None:
    """The number in a quantity's own attribute, if there is one."""
    kind, value = item.getElementName(), math.nan
    if kind == "reaction":
        return None
    if kind == "species" and item.isSetInitialAmount() and item.isSetInitialConcentration():
        raise ModelError(f"{label(item)} has both an amount and a concentration. Keep one.")
    if kind == "speciesReference":
        value = item.getStoichiometry() if item.getLevel() > 2 else math.nan
    for attribute in ("InitialAmount", "InitialConcentration", "Size", "Value"):
        if hasattr(item, f"isSet{attribute}") and getattr(item, f"isSet{attribute}")():
            value = getattr(item, f"get{attribute}")()
    return None if math.isnan(value) else value


def is_constant(item: Any) -> bool:
    """Whether a quantity is declared constant. Level 3 has no default, so a slip says nothing."""
    return bool(item.getConstant() and (item.getLevel() < 3 or item.isSetConstant()))


def rule_trees(model: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The formula of each assignment rule, and of each rate rule. Algebraic rules are refused."""
    rules = list(model.getListOfRules())
    for index, rule in enumerate(rules):
        if rule.isAlgebraic():
            raise ModelError(
                f"rule #{index + 1} is an algebraic rule, which is not supported. "
                "Solve it for one quantity, and write that as an assignment rule."
            )
    trees = assignment_trees(rules)
    rates = {rule.getVariable(): rule.getMath() for rule in rules if rule.isRate()}
    return {name: tree for name, tree in trees.items() if name not in rates}, rates


def assignment_trees(items: Iterable[Any]) -> dict[str, Any]:
    """The formula of each rule, initial assignment or event assignment, by what it sets."""
    trees = {}
    for item in items:
        name = item.getSymbol() if hasattr(item, "getSymbol") else item.getVariable()
        if name in trees:
            raise ModelError(f"{quoted(name)} has more than one {item.getElementName()}. Keep one.")
        trees[name] = item.getMath()
    return trees
