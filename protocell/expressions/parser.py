"""Parsing text into an `Expression` by the shunting-yard method. No text is run as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from protocell.common import limits
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.expressions.draws import DRAWS
from protocell.expressions.expression import (
    COMPOSITES,
    LOGIC,
    Call,
    Expression,
    Program,
    check_length,
    term,
)

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{_NUMBER})
      | (?P<function>[^\W\d]\w*)\s*\(
      | (?P<word>[^\W\d]\w*)
      | `(?P<name>[^`]+)`
      | (?P<symbol>\*\*|<=|>=|==|!=|&&|\|\||\S)
    )""",
    re.VERBOSE,
)
# The same tokens, as the text up to the next number or name, and then that number or name.
_LEAF = re.compile(
    rf"""((?: [^\w.`] | [^\W\d]\w*+\s*+\( | (?ai:{"|".join(LOGIC)})(?!\w) )*+)
        (?: ({_NUMBER}) | ([^\W\d]\w*) | `([^`]+)` | (.) | \Z )""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
_SYNONYMS = {"**": "^", "&&": "and", "||": "or", "!": "not"}

# The precedence of each operator, which the printer reads too. A higher one binds more tightly.
COMPARISON = 4
BINARY = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), COMPARISON),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "^": 8,
}
PREFIX = {"not": ("not", 3), "-": ("neg", 7)}  # each symbol's operator and precedence

# The number of arguments of each function; None where it varies.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "floor", "sin", "cos", "tanh"), 1),
    **{name: len(body.names) for name, body in COMPOSITES.items() if name.isidentifier()},
    **{name: len(draw.parameters) for name, draw in DRAWS.items()},
    **dict.fromkeys(("min", "max", "piecewise")),
    "other": 1,
}
OTHER = "`other:"  # other(...) is no operator: it puts this before each name inside it


@dataclass
class _Bracket:
    """An open bracket. `function` is the name before it, or "" if it only groups."""

    function: str
    start: int  # where its contents begin in the program
    arguments: int = 1


def _is_plain_name(text: str) -> bool:
    """Whether a text is one word of ASCII that stands for a name."""
    return text.isidentifier() and text.isascii() and text.lower() not in LOGIC


def parse(source: float | str) -> Expression:
    """Read a number or an expression, or raise ModelError."""
    if not isinstance(source, str) or _is_plain_name(source):
        return term(source)
    try:
        if len(source) > limits.EXPRESSION_LENGTH:
            raise ModelError(
                f"it is longer than {limits.EXPRESSION_LENGTH:,} characters. "
                "Name its parts in [derived]."
            )
        if ", " in source and re.search(r"(?<![\w.])\d+,\d", source):
            raise ModelError("a comma may be a decimal one. Write 0.5, or put a space after it.")
        expression = _read_by_shape(source) or _Parser().read(source)
        check_length(expression.length)
        return expression
    except ModelError as error:
        raise ModelError(f"cannot read {quoted(source)}: {error.problem}") from None


def _read_by_shape(source: str) -> Expression | None:
    """Put the text's numbers and names into the program of its shape; None if that cannot be done.

    The laws of a network have few shapes, so most need not be parsed token by token.
    """
    leaves: list[float | str] = []
    operators = []
    for before, number, word, name, stray in _LEAF.findall(source):
        if stray:
            return None
        operators.append(before)
        if not (number or word or name):
            break
        leaves.append(float(number) if number else word or name)
    shape = _shape("`x`".join(operators))
    if shape is None or math.inf in leaves:
        return None
    take = iter(leaves).__next__
    return Expression(tuple([take() if item == "x" else item for item in shape]))


@lru_cache(maxsize=256)
def _shape(text: str) -> Program | None:
    try:
        expression = _Parser().read(text)
    except ModelError:  # its message would quote the shape
        return None
    return expression.program if expression.names == ("x",) else None


def _tokens(source: str) -> Iterator[tuple[str, str]]:
    """Yield the kind and text of each token, with operators in their standard spelling."""
    for match in _TOKEN.finditer(source.strip()):
        kind = str(match.lastgroup)
        text = match[kind]
        if kind in ("word", "function") and text.lower() in LOGIC:
            yield "symbol", text.lower()
            if kind == "function":
                yield "symbol", "("
        elif kind == "symbol":
            text = text.translate(_TYPOGRAPHY)
            yield kind, _SYNONYMS.get(text, text)
        else:
            yield kind, text


class _Parser:
    """Builds a postfix program in `output`. Operators and open brackets wait on `stack`."""

    def __init__(self) -> None:
        self.output: list[float | str | Call] = []
        self.stack: list[tuple[Call, int] | _Bracket] = []

    def read(self, source: str) -> Expression:
        wants_value = True
        for kind, text in _tokens(source):
            wants_value = (
                self._read_value(kind, text) if wants_value else self._read_operator(kind, text)
            )
            if len(self.stack) > limits.NESTING:
                raise ModelError(
                    f"it nests deeper than {limits.NESTING:,}. Name its parts in [derived]."
                )
        if wants_value:
            raise ModelError("it ends where a number or a name should follow. Complete it.")
        self._pop_operators(0)
        if self.stack:
            raise ModelError("a bracket is left open. Add the ')'.")
        return Expression(tuple(self.output))

    def _read_value(self, kind: str, text: str) -> bool:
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
            self.stack.append(_Bracket(text.lower(), len(self.output)))
        elif text == "(":
            self.stack.append(_Bracket("", len(self.output)))
        elif text in PREFIX:
            operator, precedence = PREFIX[text]
            self.stack.append((Call(operator, 1), precedence))
        elif text != "+":
            raise ModelError(f"found {text!r} where a number or a name should be. Remove it.")
        return kind in ("function", "symbol")

    def _read_operator(self, kind: str, text: str) -> bool:
        """Take a token that follows a value; return whether another value is wanted."""
        if kind == "symbol" and text in BINARY:
            precedence = BINARY[text]
            popped = self._pop_operators(precedence + (text == "^"))  # a^b^c is a^(b^c)
            if precedence == COMPARISON and COMPARISON in popped:
                raise ModelError("comparisons do not chain. Write 'a < b and b < c'.")
            self.stack.append((Call(text, 2), precedence))
            return True
        if kind != "symbol" or text not in ",)":
            raise ModelError(
                f"found {quoted(text)} where an operator should be. Use + - * / ^, a comparison, "
                "'and' or 'or'; a product needs its *."
            )
        self._pop_operators(0)
        bracket = self.stack[-1] if self.stack else None
        if text == ",":
            if not (isinstance(bracket, _Bracket) and bracket.function):
                raise ModelError("a comma stands outside a function. Write decimals with a point.")
            bracket.arguments += 1
            return True
        if not isinstance(bracket, _Bracket):
            raise ModelError("a ')' closes nothing. Remove it.")
        self.stack.pop()
        if (bracket.function, bracket.arguments) == ("other", 1):
            self._mark_as_other(bracket.start)
        elif bracket.function:
            self._call_function(bracket.function, bracket.arguments)
        return False

    def _mark_as_other(self, start: int) -> None:
        for position, item in enumerate(self.output[start:], start):
            if isinstance(item, str):
                if item.startswith(OTHER):
                    raise ModelError("other(...) stands inside another. Remove one.")
                self.output[position] = OTHER + item

    def _pop_operators(self, lowest: int) -> list[int]:
        """Output the waiting operators of precedence `lowest` or more; return their precedences."""
        popped = []
        while self.stack and isinstance(top := self.stack[-1], tuple) and top[1] >= lowest:
            self.stack.pop()
            self.output.append(top[0])
            popped.append(top[1])
        return popped

    def _call_function(self, function: str, count: int) -> None:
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
