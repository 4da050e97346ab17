"""Writing an `Expression` as MathML."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.expressions.expression import BOOLEAN, LOGIC, Expression
from protocell.model.scope import TIME
from protocell.sbml.xml_checks import MATHML

_TIME = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
)
_TAGS = {
    **{name: name for name in ("exp", "abs", "floor", "sin", "cos", "tanh", "min", "max")},
    **{name: name for name in LOGIC},
    **{"+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power"},
    **{"log": "ln", "sqrt": "root", "<": "lt", "<=": "leq", "==": "eq"},
}
_LONGEST = 2_000_000  # composites repeat their arguments, so nesting them doubles the length


class _Element(NamedTuple):
    text: str
    operator: str = ""

    # Many tools keep truths and numbers apart, as SBML did before Level 3 Version 2.
    def as_truth(self) -> str:
        if self.operator in BOOLEAN:
            return self.text
        return f"<apply><neq/>{self.text}<cn>0</cn></apply>"

    def as_number(self) -> str:
        if self.operator in BOOLEAN:
            return _choice("<cn>1</cn>", self.text, "<cn>0</cn>")
        return self.text


class _MathML:
    """The algebra of MathML's content elements."""

    def number(self, value: float) -> _Element:
        return _Element("<pi/>" if value == math.pi else f"<cn>{float(value)!r}</cn>")

    def call(self, operator: str, *arguments: _Element) -> _Element:
        if sum(len(argument.text) for argument in arguments) > _LONGEST:
            raise ModelError("an expression is too long for SBML. Name its parts in [derived].")
        if operator == "if":
            condition, then, otherwise = arguments
            return _Element(_choice(then.as_number(), condition.as_truth(), otherwise.as_number()))
        texts = [a.as_truth() if operator in LOGIC else a.as_number() for a in arguments]
        opening = f"<apply><{_TAGS[operator]}/>"
        if operator in ("+", "*") and arguments[0].operator == operator:  # keep long sums flat
            texts[0] = texts[0].removeprefix(opening).removesuffix("</apply>")
        return _Element(f"{opening}{''.join(texts)}</apply>", operator)


def _choice(then: str, condition: str, otherwise: str) -> str:
    return (
        f"<piecewise><piece>{then}{condition}</piece><otherwise>{otherwise}</otherwise></piecewise>"
    )


def to_mathml(expression: Expression, ids: Callable[[str], str], *, truth: bool = False) -> str:
    """A <math> element whose value is a number or, if `truth` is set, a boolean."""
    element = expression.fold(
        _MathML(), lambda name: _Element(_TIME if name == TIME else f"<ci>{ids(name)}</ci>")
    )
    return f'<math xmlns="{MATHML}">{element.as_truth() if truth else element.as_number()}</math>'
