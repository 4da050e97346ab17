"""`Expression` to text that the parser reads back."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from protocell.expressions.expression import COMPOSITES, Call, Expression

_NOT, _COMPARISON, _PRODUCT, _SIGN, _POWER, _ATOM = 3, 4, 6, 7, 8, 9
_INFIX = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", _PRODUCT),
}
_VARIADIC = ("piecewise", "min", "max")
_WHOLE = "`"  # marks a composite, so that folding hands it over as it was written


class _Text(NamedTuple):
    text: str
    precedence: int = _ATOM
    function: str = ""

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


class _Printer:
    """The algebra of text. It keeps each bracket that decides the order of rounding."""

    def __init__(self, *, exact: bool) -> None:
        self._exact = exact

    def number(self, value: float) -> _Text:
        text = repr(float(value)).removesuffix(".0")
        if not self._exact and len(text) > 12:
            near = Fraction(value).limit_denominator(12)
            if near.denominator > 1 and abs(near - value) < 1e-14:
                return _Text(str(near), _PRODUCT)
            text = f"{value:.10g}"
        return _Text(text, _SIGN if text.startswith("-") else _ATOM)

    def call(self, operator: str, *arguments: _Text) -> _Text:
        operator, first, last = operator.removeprefix(_WHOLE), arguments[0], arguments[-1]
        if operator in _INFIX:
            level = _INFIX[operator]
            left = first.within(level + (level == _COMPARISON))
            return _Text(f"{left} {operator} {last.within(level + 1)}", level)
        if operator == "^":
            if last.text == "1" and not self._exact:
                return first
            return _Text(f"{first.within(_ATOM)}^{last.within(_ATOM)}", _POWER)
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
    """The expression as a user would write it.

    Parameters
    ----------
    expression : Expression
    rename : callable
        Gives the name to print for each name. Built-in names lose their mark.
    exact : bool
        If False, long numbers are shown as simple fractions or to ten digits.
    """

    def name(given: str) -> _Text:
        word = rename(given).lstrip("`")
        plain = word.replace("_", "a").isalnum() and word.lower() not in ("and", "or", "not")
        return _Text(word if plain else f"`{word}`")

    marked = tuple(
        Call(_WHOLE + item.operator, item.arity)
        if isinstance(item, Call) and item.operator in COMPOSITES
        else item
        for item in expression.program
    )
    return Expression(marked).fold(_Printer(exact=exact), name).text


def show_equation(reactants: dict[str, int], products: dict[str, int]) -> str:
    """One direction of a reaction, such as ``X + P -> 2 X``."""
    left, right = (
        " + ".join(name if count == 1 else f"{count} {name}" for name, count in side.items())
        for side in (reactants, products)
    )
    return f"{left} -> {right}".strip()
