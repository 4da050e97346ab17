"""Putting expressions in the place of names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from protocell.common import limits
from protocell.errors import ModelError
from protocell.expressions.expression import Call, Expression
from protocell.model.scope import AGE, VOLUME, Scope

if TYPE_CHECKING:
    from protocell.model.chemistry import Channel


def substitute(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """The expression with some names replaced.

    Definitions that each use the one before twice grow as 2^n, so the length is checked on the way.
    """
    program: list[float | str | Call] = []
    for item in expression.program:
        program += meanings[item].program if isinstance(item, str) and item in meanings else [item]
        if len(program) > 2 * limits.EXPRESSION_LENGTH:
            raise ModelError(
                f"written out in full it has over {2 * limits.EXPRESSION_LENGTH:,} terms. "
                "Give its parts names of their own."
            )
    return Expression(tuple(program))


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
