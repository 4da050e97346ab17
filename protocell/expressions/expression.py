"""Expressions as trees in postfix order, and the one loop that walks them.

Evaluation, differentiation, bounding, printing and code generation are each an `Algebra`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

T = TypeVar("T")


class Call(NamedTuple):
    """Apply `operator` to the last `arity` values."""

    operator: str
    arity: int


class Algebra(Protocol[T]):
    """A meaning for numbers and for each operator in `PRIMITIVES`."""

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
        """Its value in an algebra, which sees primitives only."""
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
    """A number or a name as an expression."""
    if isinstance(operand, Expression):
        return operand
    return Expression((operand if isinstance(operand, str) else float(operand),))


def call(operator: str, *operands: Operand) -> Expression:
    """An operator applied to expressions, numbers or names."""
    program = [item for operand in operands for item in term(operand).program]
    return Expression((*program, Call(operator, len(operands))))


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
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
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    "==": _truth(np.equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "if": lambda condition, then, otherwise: np.where(condition != 0, then, otherwise),
}

_x, _y, _z = term("x"), term("y"), term("z")
# A hair short of overflow, so that thinning finds a finite bound across the change of form.
_HUGE = 1.797692e308
# A divisor may overflow by itself, while that leaves a quotient below 1e-100.
_FITS = call("<", call("max", call("abs", _x), call("min", _y, _x * 1e100)), _HUGE)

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
# With those that overflow.py writes, which no model can name.
_ALL_COMPOSITES = COMPOSITES | {
    "`quotient": call("if", _FITS, _x / _y, call("exp", _z)),  # z is log(x / y)
    "`log": call("if", call("<", _x, _HUGE), call("log", _x), _y),  # y is log(x)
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
    """The numeric value. Overflow gives inf and an undefined result NaN, without warnings."""
    with np.errstate(all="ignore"):
        return expression.fold(Numbers(), lookup)
