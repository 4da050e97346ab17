"""Text to `Expression`, by the shunting-yard method. Nothing here is evaluated as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from protocell.common import limits
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.expressions.expression import COMPOSITES, Call, Expression, term

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<function>[^\W\d]\w*)\s*\(
      | (?P<word>[^\W\d]\w*)
      | `(?P<name>[^`]+)`
      | (?P<symbol>\*\*|<=|>=|==|!=|&&|\|\||\S)
    )""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
_SYNONYMS = {"**": "^", "&&": "and", "||": "or", "!": "not"}
_LOGIC = ("and", "or", "not")

_COMPARISON = 4
_BINARY = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "^": 8,
}
_PREFIX = {"not": ("not", 3), "-": ("neg", 7)}

# The number of arguments of each function; None where it varies.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "floor", "sin", "cos", "tanh"), 1),
    **{name: len(body.names) for name, body in COMPOSITES.items() if name.isidentifier()},
    **dict.fromkeys(("min", "max", "piecewise")),
}


@dataclass
class _Bracket:
    function: str
    arguments: int = 1


def parse(source: float | str) -> Expression:
    """Read a number or an expression, or raise ModelError."""
    if not isinstance(source, str):
        return term(source)
    try:
        if len(source) > limits.EXPRESSION_LENGTH:
            raise ModelError(
                f"it is longer than {limits.EXPRESSION_LENGTH:,} characters. "
                "Name its parts in [derived]."
            )
        if re.search(r"(?<![\w.])\d+,\d", source) and ", " in source:
            raise ModelError("a comma may be a decimal one. Write 0.5, or put a space after it.")
        return _Parser().read(source)
    except ModelError as error:
        raise ModelError(f"cannot read {quoted(source)}: {error.problem}") from None


def _tokens(source: str) -> Iterator[tuple[str, str]]:
    for match in _TOKEN.finditer(source.strip()):
        kind = str(match.lastgroup)
        text = match[kind]
        if kind in ("word", "function") and text.lower() in _LOGIC:
            yield "symbol", text.lower()
            if kind == "function":
                yield "symbol", "("
        elif kind == "symbol":
            text = text.translate(_TYPOGRAPHY)
            yield kind, _SYNONYMS.get(text, text)
        else:
            yield kind, text


class _Parser:
    def __init__(self) -> None:
        self.output: list[float | str | Call] = []
        self.waiting: list[tuple[Call, int] | _Bracket] = []

    def read(self, source: str) -> Expression:
        wants_value = True
        for kind, text in _tokens(source):
            wants_value = self._value(kind, text) if wants_value else self._operator(kind, text)
            if len(self.waiting) > limits.NESTING:
                raise ModelError(
                    f"it nests deeper than {limits.NESTING}. Name its parts in [derived]."
                )
        if wants_value:
            raise ModelError("it ends where a number or a name should follow. Complete it.")
        self._flush(0)
        if self.waiting:
            raise ModelError("a bracket is left open. Add the ')'.")
        return Expression(tuple(self.output))

    def _value(self, kind: str, text: str) -> bool:
        """Take a token where a value must start; return whether one is still wanted."""
        if kind == "number":
            if not math.isfinite(float(text)):
                raise ModelError(f"{quoted(text)} is too large. Keep numbers below 1e308.")
            self.output.append(float(text))
        elif kind in ("word", "name"):
            self.output.append(text)
        elif kind == "function":
            if text.lower() not in FUNCTIONS:
                raise ModelError(f"unknown function {quoted(text)}. {suggest(text, FUNCTIONS)}")
            self.waiting.append(_Bracket(text.lower()))
        elif text == "(":
            self.waiting.append(_Bracket(""))
        elif text in _PREFIX:
            operator, precedence = _PREFIX[text]
            self.waiting.append((Call(operator, 1), precedence))
        elif text != "+":
            raise ModelError(f"found {text!r} where a number or a name should be. Remove it.")
        return kind in ("function", "symbol")

    def _operator(self, kind: str, text: str) -> bool:
        """Take a token that follows a value; return whether another value is wanted."""
        if kind == "symbol" and text in _BINARY:
            precedence = _BINARY[text]
            passed = self._flush(precedence + (text == "^"))  # a^b^c is a^(b^c)
            if precedence == _COMPARISON and _COMPARISON in passed:
                raise ModelError("comparisons do not chain. Write 'a < b and b < c'.")
            self.waiting.append((Call(text, 2), precedence))
            return True
        if kind != "symbol" or text not in ",)":
            raise ModelError(
                f"found {quoted(text)} where an operator should be. Use + - * / ^, a comparison, "
                "'and' or 'or'; a product needs its *."
            )
        self._flush(0)
        bracket = self.waiting[-1] if self.waiting else None
        if text == ",":
            if not (isinstance(bracket, _Bracket) and bracket.function):
                raise ModelError("a comma stands outside a function. Write decimals with a point.")
            bracket.arguments += 1
            return True
        if not isinstance(bracket, _Bracket):
            raise ModelError("a ')' closes nothing. Remove it.")
        self.waiting.pop()
        if bracket.function:
            self._apply(bracket.function, bracket.arguments)
        return False

    def _flush(self, lowest: int) -> list[int]:
        passed = []
        while self.waiting and isinstance(top := self.waiting[-1], tuple) and top[1] >= lowest:
            self.waiting.pop()
            self.output.append(top[0])
            passed.append(top[1])
        return passed

    def _apply(self, function: str, count: int) -> None:
        if function == "piecewise":
            if count < 3 or count % 2 == 0:
                raise ModelError(
                    "piecewise takes pairs and a last value. "
                    "Write piecewise(value, condition, ..., otherwise)."
                )
            self.output += [Call("?", 3)] * (count // 2)
        elif FUNCTIONS[function] is None:
            self.output += [Call(function, 2)] * (count - 1)
        elif FUNCTIONS[function] == count:
            self.output.append(Call(function, count))
        else:
            raise ModelError(f"{function} got {count} arguments. Give it {FUNCTIONS[function]}.")
