"""Expressions, stored as trees in postfix order, and the one loop that walks them.

An `Algebra` gives a meaning to numbers and operators, and `Expression.fold` applies it to a tree.
Evaluation, differentiation, bounding, printing and code generation are each an algebra.

An algebra needs to know only the `PRIMITIVES`. Every other function is one of the `COMPOSITES`,
which are defined in terms of the primitives.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from protocell.common import limits
from protocell.errors import ModelError

T = TypeVar("T")


class Call(NamedTuple):
    """An operator in a postfix program. It applies to the last `arity` values."""

    operator: str
    arity: int


class Algebra(Protocol[T]):
    """One way to interpret expressions: what a number gives, and what each primitive gives."""

    def number(self, value: float) -> T: ...

    def call(self, operator: str, *arguments: T) -> T: ...


@dataclass(frozen=True)
class Expression:
    """A validated tree: numbers, names and calls of primitives or composites, in postfix order."""

    program: tuple[float | str | Call, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names that it reads, in order of first use."""
        return tuple(dict.fromkeys(item for item in self.program if isinstance(item, str)))

    def fold(self, algebra: Algebra[T], lookup: Callable[[str], T]) -> T:
        """Interpret the expression in an algebra. `lookup` gives the value of each name."""
        stack: list[T] = []
        for item in self.program:
            if isinstance(item, str):
                stack.append(lookup(item))
            elif isinstance(item, Call):
                arguments = stack[-item.arity :]
                del stack[-item.arity :]
                if item.operator in _ALL_COMPOSITES:
                    bound = dict(zip("xyz", arguments, strict=False))
                    stack.append(_ALL_COMPOSITES[item.operator].fold(algebra, bound.__getitem__))
                else:
                    stack.append(algebra.call(item.operator, *arguments))
            else:
                stack.append(algebra.number(item))
        return stack[0]

    def __add__(self, other: Operand) -> Expression:
        return call("+", self, other)

    def __sub__(self, other: Operand) -> Expression:
        return call("-", self, other)

    def __mul__(self, other: Operand) -> Expression:
        return call("*", self, other)

    def __truediv__(self, other: Operand) -> Expression:
        return call("/", self, other)

    def __pow__(self, other: Operand) -> Expression:
        return call("^", self, other)

    def __neg__(self) -> Expression:
        return call("neg", self)


Operand = Expression | float | str


def term(operand: Operand) -> Expression:
    """Turn a number or a name into an expression."""
    if isinstance(operand, Expression):
        return operand
    return Expression((operand if isinstance(operand, str) else float(operand),))


def call(operator: str, *operands: Operand) -> Expression:
    """Build the expression that applies an operator to expressions, numbers or names."""
    program = [item for operand in operands for item in term(operand).program]
    return Expression((*program, Call(operator, len(operands))))


def substitute(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """Replace some of an expression's names by other expressions.

    A chain of n definitions that each use the previous one twice has 2^n terms when it is written
    out, so the length is checked as it grows.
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


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: test(*arguments) * 1.0


# Truth is 1 or 0, and any value but 0 counts as true.
PRIMITIVES: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.true_divide,
    "^": np.float_power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "min": np.minimum,
    "max": np.maximum,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    "==": _as_number(np.equal),
    "and": _as_number(np.logical_and),
    "or": _as_number(np.logical_or),
    "not": _as_number(np.logical_not),
    "if": lambda condition, then, otherwise: np.where(condition != 0, then, otherwise),
}
LOGIC = ("and", "or", "not")
COMPARISONS = ("<", "<=", "==")  # the others are composites
BOOLEAN = (*COMPARISONS, *LOGIC)  # the primitives whose result is true or false

_x, _y, _z = term("x"), term("y"), term("z")
# Just below the largest double, so that thinning finds a finite bound at the point where
# overflow.py switches to logarithms.
_NEAR_OVERFLOW = 1.797692e308
# Whether x / y can be computed directly. y alone may overflow if the true quotient is below 1e-100.
_QUOTIENT_FITS = call(
    "<", call("max", call("abs", _x), call("min", _y, _x * 1e100)), _NEAR_OVERFLOW
)

# Written in terms of their arguments x, y and z, so that no algebra needs to know them.
COMPOSITES: dict[str, Expression] = {
    ">": call("<", _y, _x),
    ">=": call("<=", _y, _x),
    "!=": call("not", call("==", _x, _y)),
    "?": call("if", _y, _x, _z),  # one piece of piecewise: value, condition, otherwise
    "pow": _x**_y,
    "ln": call("log", _x),
    "log2": call("log", _x) / float(np.log(2)),
    "log10": call("log", _x) / float(np.log(10)),
    "ceil": -call("floor", -_x),
    "mod": _x - _y * call("floor", _x / _y),
    "tan": call("sin", _x) / call("cos", _x),
    "sinh": (call("exp", _x) - call("exp", -_x)) / 2,
    "cosh": (call("exp", _x) + call("exp", -_x)) / 2,
    "michaelis_menten": _x / (_y + _x),
    "hill": _x**_z / (_y**_z + _x**_z),
}
# These four are used by overflow.py. The backtick keeps a model from naming them.
_ALL_COMPOSITES = COMPOSITES | {
    "`quotient": call("if", _QUOTIENT_FITS, _x / _y, call("exp", _z)),  # z is log(x / y)
    "`log": call("if", call("<", _x, _NEAR_OVERFLOW), call("log", _x), _y),  # y is log(x)
    "`log_sum": call("max", _x, _y) + call("log", call("exp", -call("abs", _x - _y)) + 1),
    "`log_difference": _x + call("log", -call("exp", _y - _x) + 1),
}


class Numbers:
    """The algebra of floats and numpy arrays."""

    def number(self, value: float) -> Any:
        return value

    def call(self, operator: str, *arguments: Any) -> Any:
        return PRIMITIVES[operator](*arguments)


def evaluate(expression: Expression, lookup: Callable[[str], Any]) -> Any:
    """Compute the value. Overflow gives inf and an undefined result NaN, without warnings."""
    with np.errstate(all="ignore"):
        return expression.fold(Numbers(), lookup)
