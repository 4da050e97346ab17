"""Writing a model's laws in the names that its author used."""

from __future__ import annotations

from protocell.expressions.expression import Expression
from protocell.expressions.substitution import substitute
from protocell.model.chemistry import Channel
from protocell.model.scope import AGE, VOLUME, Scope


def in_users_names(expression: Expression, scope: Scope) -> Expression:
    """The expression without the names that the scope made up for its constants."""
    while made_up := {
        name: scope.formulas[name]
        for name in expression.names
        if name.startswith("`") and name in scope.formulas and name not in (VOLUME, AGE)
    }:
        expression = substitute(expression, made_up)
    return expression


def written_law(channel: Channel, scope: Scope) -> Expression:
    """A channel's propensity in the user's names, without a custom law's check of its reactants."""
    law = channel.propensity if channel.mass_action else channel.mean_field
    return in_users_names(law, scope)
