"""Putting expressions in the place of names."""

from __future__ import annotations

from collections.abc import Mapping

from protocell.common import limits
from protocell.errors import ModelError
from protocell.expressions.expression import Call, Expression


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
