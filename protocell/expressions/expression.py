"""Expressions, stored as trees in postfix order, and the one loop that walks them.

An `Algebra` gives a meaning to numbers and operators, and `Expression.fold` applies it to a tree.
Evaluation, differentiation, bounding, printing and code generation are each an algebra.

An algebra needs to know only the `PRIMITIVES`. Every other function is one of the `COMPOSITES`,
which are defined in terms of the primitives.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from protocell.common import limits
from protocell.errors import ModelError

T = TypeVar("T")


class Call(NamedTuple):
    """An operator in a postfix program. It applies to the last `arity` values."""

    operator: str
    arity: int


Program = tuple[float | str | Call, ...]
_LONGEST_COPIED = 500


class Algebra(Protocol[T]):
    """One way to interpret expressions: what a number gives, and what each primitive gives."""

    def number(self, value: float) -> T: ...

    def call(self, operator: str, *arguments: T) -> T: ...


class Expression:
    """A validated tree: numbers, names and calls of primitives or composites, in postfix order.

    It is a value: do not change it.
    """

    __slots__ = ("_names", "program")

    def __init__(self, program: Program) -> None:
        self.program = program
        self._names: tuple[str, ...] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names that it reads, in order of first use."""
        if self._names is None:
            self._names = tuple({item: None for item in self.program if isinstance(item, str)})
        return self._names

    @property
    def length(self) -> int:
        """The length of its program."""
        return len(self.program)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        return self.length == other.length and self.program == other.program

    def __hash__(self) -> int:
        return hash(self.program)

    def __repr__(self) -> str:
        return f"Expression({self.program})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.program,)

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


class _LongCall(Expression):
    """A call whose program is written out only when it is first read.

    To copy the operands' programs at each call would make a sum of n terms cost n^2.
    """

    __slots__ = ("_length", "_parts")

    def __init__(self, operands: list[Expression], last: Call) -> None:
        self._names, self._parts = None, (*operands, Expression((last,)))
        self._length = sum(part.length for part in self._parts)

    @property
    def length(self) -> int:
        return self._length

    def __getattr__(self, name: str) -> Program:  # Python calls this while `program` is not set
        if name != "program":
            raise AttributeError(name)
        items: list[float | str | Call] = []
        waiting: list[Expression] = [self]
        while waiting:
            part = waiting.pop()
            if isinstance(part, _LongCall) and (parts := part._parts):
                waiting += reversed(parts)
            else:
                items += part.program
        self.program, self._parts = tuple(items), ()
        return self.program


Operand = Expression | float | str
_call_of = cache(Call)


def term(operand: Operand) -> Expression:
    """Turn a number or a name into an expression."""
    if isinstance(operand, Expression):
        return operand
    return Expression((operand if isinstance(operand, str) else float(operand),))


def call(operator: str, *operands: Operand) -> Expression:
    """Build the expression that applies an operator to expressions, numbers or names."""
    program: Program = ()
    last = _call_of(operator, len(operands))
    for operand in operands:
        if not isinstance(operand, Expression):
            program += (operand if isinstance(operand, str) else float(operand),)
        elif operand.length <= _LONGEST_COPIED:
            program += operand.program
        else:
            return _LongCall(list(map(term, operands)), last)
    return Expression((*program, last))


def check_length(length: int) -> None:
    """Raise ModelError if a program of this length is too long."""
    if length > limits.TERMS:
        raise ModelError(
            f"written out in full it has over {limits.TERMS:,} terms. "
            "Give its parts names of their own."
        )


def substitute(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """Replace some of an expression's names by other expressions.

    A chain of n definitions that each use the previous one twice has 2^n terms when it is written
    out, so the length is checked as it grows.
    """
    program: list[float | str | Call] = []
    for item in expression.program:
        if isinstance(item, str) and item in meanings:
            program += meanings[item].program
            check_length(len(program))
        else:
            program.append(item)
    check_length(len(program))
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
    if len(program := expression.program) == 1:
        return lookup(program[0]) if isinstance(program[0], str) else program[0]
    with np.errstate(all="ignore"):
        return expression.fold(Numbers(), lookup)
