"""Printing an `Expression` as text that the parser can read back."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from protocell.expressions.expression import COMPOSITES, LOGIC, Call, Expression
from protocell.expressions.parser import BINARY, COMPARISON, PREFIX

_NOT, _SIGN, _POWER = PREFIX["not"][1], PREFIX["-"][1], BINARY["^"]
_ATOM = _POWER + 1  # a number, a name or a function call, which never needs brackets
_VARIADIC = ("piecewise", "min", "max")
_UNEXPANDED = "`"  # a prefix that keeps `fold` from expanding a composite into primitives


class _Text(NamedTuple):
    text: str
    precedence: int = _ATOM
    function: str = ""

    def within(self, precedence: int) -> str:
        """The text as an operand that needs this precedence, in brackets if it has less."""
        return self.text if self.precedence >= precedence else f"({self.text})"


class _Printer:
    """The algebra that prints. It keeps every bracket that affects floating-point rounding."""

    def __init__(self, *, exact: bool) -> None:
        self._exact = exact

    def number(self, value: float) -> _Text:
        text = repr(float(value)).removesuffix(".0")
        if not self._exact and len(text) > 12:
            near = Fraction(value).limit_denominator(12)
            if near.denominator > 1 and abs(near - value) < 1e-14:
                return _Text(str(near), BINARY["/"])
            text = f"{value:.10g}"
        return _Text(text, _SIGN if text.startswith("-") else _ATOM)

    def call(self, operator: str, *arguments: _Text) -> _Text:
        operator, first, last = operator.removeprefix(_UNEXPANDED), arguments[0], arguments[-1]
        if operator == "^":
            if last.text == "1" and not self._exact:
                return first
            return _Text(f"{first.within(_ATOM)}^{last.within(_ATOM)}", _POWER)
        if operator in BINARY:
            level = BINARY[operator]
            left = first.within(level + (level == COMPARISON))
            return _Text(f"{left} {operator} {last.within(level + 1)}", level)
        if operator == "neg":
            return _Text(f"-{first.within(_POWER)}", _SIGN)
        if operator == "not":
            return _Text(f"not {first.within(_ATOM)}", _NOT)
        if operator == "if":
            operator, arguments = "?", (arguments[1], first, last)
        function = "piecewise" if operator == "?" else operator
        texts = [argument.text for argument in arguments]
        if function in _VARIADIC and last.function == function:
            texts[-1] = last.text[len(function) + 1 : -1]
        return _Text(f"{function}({', '.join(texts)})", function=function)


def show(expression: Expression, rename: Callable[[str], str] = str, *, exact: bool = True) -> str:
    """Print an expression as a user would write it.

    Parameters
    ----------
    expression : Expression
        The expression to print.
    rename : callable
        Gives the name to print for each name. Built-in names lose their leading backtick.
    exact : bool
        If False, long numbers are shown as simple fractions or to ten digits.
    """

    def name(given: str) -> _Text:
        word = rename(given).lstrip("`")
        plain = word.replace("_", "a").isalnum() and word.lower() not in LOGIC
        return _Text(word if plain else f"`{word}`")

    marked = tuple(
        Call(_UNEXPANDED + item.operator, item.arity)
        if isinstance(item, Call) and item.operator in COMPOSITES
        else item
        for item in expression.program
    )
    return Expression(marked).fold(_Printer(exact=exact), name).text


def show_equation(reactants: dict[str, int], products: dict[str, int]) -> str:
    """Print one direction of a reaction, such as ``X + P -> 2 X``."""
    left, right = (
        " + ".join(name if count == 1 else f"{count} {name}" for name, count in side.items())
        for side in (reactants, products)
    )
    return f"{left} -> {right}".strip()
