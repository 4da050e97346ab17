"""From libsbml's MathML trees to expressions, with function definitions written out."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import Call, Expression, call, check_length, substitute, term
from protocell.expressions.parser import parse
from protocell.model.scope import TIME
from protocell.sbml.document import libsbml
from protocell.sbml.logic import exhaustive

AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
_MOST_TERMS = 5_000_000  # copied while writing out all of a file's formulas: a second or two
_MORE_TERMS = 500  # for each of its reactions

# Each is keyed by libsbml's name for the type of node, without "AST_".
_CONSTANTS = {
    "CONSTANT_E": math.e,
    "CONSTANT_PI": math.pi,
    "CONSTANT_TRUE": 1.0,
    "CONSTANT_FALSE": 0.0,
    "NAME_AVOGADRO": AVOGADRO,
}
_CHAINS = {  # the operator, and the value of an empty chain
    "PLUS": ("+", 0),
    "TIMES": ("*", 1),
    "LOGICAL_AND": ("and", 1),
    "LOGICAL_OR": ("or", 0),
    "FUNCTION_MIN": ("min", math.nan),
    "FUNCTION_MAX": ("max", math.nan),
}
_RELATIONS = {
    f"RELATIONAL_{name}": operator
    for name, operator in {"EQ": "==", "GEQ": ">=", "GT": ">", "LEQ": "<=", "LT": "<"}.items()
}
_TRUNCATED = "piecewise(floor(x / y), x / y >= 0, ceil(x / y))"
_TEMPLATES = {
    "MINUS": "x - y",
    "DIVIDE": "x / y",
    "POWER": "x^y",
    "RELATIONAL_NEQ": "x != y",
    "LOGICAL_NOT": "not x",
    "LOGICAL_IMPLIES": "not x or y",
    **{
        f"FUNCTION_{name.upper()}": f"{name}(x)"
        for name in ("abs", "exp", "ln", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "FUNCTION_POWER": "x^y",
    "FUNCTION_CEILING": "ceil(x)",
    "FUNCTION_LOG": "ln(y) / ln(x)",
    "FUNCTION_ROOT": "y^(1 / x)",
    "FUNCTION_QUOTIENT": _TRUNCATED,
    "FUNCTION_REM": f"x - y * {_TRUNCATED}",
    "FUNCTION_SEC": "1 / cos(x)",
    "FUNCTION_CSC": "1 / sin(x)",
    "FUNCTION_COT": "cos(x) / sin(x)",
    "FUNCTION_SECH": "1 / cosh(x)",
    "FUNCTION_CSCH": "1 / sinh(x)",
    "FUNCTION_COTH": "1 / tanh(x)",
    "FUNCTION_ARCSINH": "ln(x + sqrt(x^2 + 1))",
    "FUNCTION_ARCCOSH": "ln(x + sqrt(x^2 - 1))",
    "FUNCTION_ARCTANH": "ln((1 + x) / (1 - x)) / 2",
}
_REMEDIES = {
    "FUNCTION_DELAY": ("delay", "Model the delay as a chain of first-order reactions."),
    "FUNCTION_RATE_OF": ("rateOf", "Counts jump, and have no rate of change; use the laws."),
}
# These annotations mark a function whose body is a placeholder for a random draw or a derivative.
_PLACEHOLDER_MARKS = ("sbml.org/annotations/distribution", "sbml.org/annotations/symbols")


def number(value: float) -> Expression:
    """Any float as an expression. Infinity and NaN have no literal, so are written as x / 0."""
    if math.isfinite(value):
        return term(value)
    return term(0 if math.isnan(value) else math.copysign(1, value)) / 0


def dependencies(names: Iterable[str], definitions: Mapping[str, Expression]) -> set[str]:
    """The names, and all those that their definitions read in turn."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += definitions[name].names if name in definitions else ()
    return found


def power_of(name: str, formula: Expression) -> float:
    """n, if a formula is `name`^n times something that does not hold the name; otherwise NaN."""
    return formula.fold(_Powers(), lambda used: (float(used == name), math.nan))[0]


class _Powers:
    """The algebra of `power_of`. A value is a power, and the number itself if it is a plain one."""

    def number(self, value: float) -> tuple[float, float]:
        return 0.0, value

    def call(self, operator: str, *arguments: tuple[float, float]) -> tuple[float, float]:
        (x, _), (y, exponent) = arguments[0], arguments[-1]
        if not any(power for power, _ in arguments):
            return 0.0, math.nan
        same = x if x == y else math.nan
        powers = {"*": x + y, "/": x - y, "^": x * exponent, "+": same, "-": same, "neg": x}
        return powers.get(operator, math.nan), math.nan


class Formulas:
    """Reads the formulas of one model. Names stay as they are, and the time symbol is TIME."""

    def __init__(self, model: Any) -> None:
        self._terms, self._budget = 0, _MOST_TERMS + _MORE_TERMS * model.getNumReactions()
        self._functions: dict[str, tuple[list[str], Expression] | ModelError] = {}
        defined = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        calls = {
            name: [n.getName() for n, kind, _ in _postfix(f.getBody()) if kind == "FUNCTION"]
            for name, f in defined.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(calls).static_order())
        except graphlib.CycleError as error:
            raise ModelError(
                f"the function {quoted(error.args[1][0])} calls itself. Write it without recursion."
            ) from None
        for name in filter(defined.__contains__, order):
            try:
                self._functions[name] = self._define(defined[name])
            except ModelError as error:  # which matters only if the function is used
                known = error.problem.startswith("in the function")
                where = "" if known else f"in the function {quoted(name)}, "
                self._functions[name] = ModelError(where + error.problem)

    def read(self, tree: Any) -> Expression:
        """The expression for a tree."""
        if tree is None:
            raise ModelError("it has no formula. Add its <math>, or remove it.")
        stack: list[Expression] = []
        for node, kind, count in _postfix(tree):
            first = len(stack) - count
            stack[first:] = [self._within_budget(self._node(node, kind, stack[first:]))]
        return stack[0]

    def substitute(self, expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
        """Replace names, within a budget for the whole file."""
        return self._within_budget(substitute(expression, meanings))

    def _within_budget(self, expression: Expression) -> Expression:
        self._terms += expression.length
        if self._terms > self._budget:
            raise ModelError(
                f"writing out the file's formulas takes over {self._budget:,} terms. "
                "Put what they share in assignment rules."
            )
        return expression

    def _define(self, function: Any) -> tuple[list[str], Expression]:
        if any(mark in function.getAnnotationString() for mark in _PLACEHOLDER_MARKS):
            raise ModelError(
                "an annotation asks for a random draw or a derivative, which is not supported. "
                "Remove the annotation to use the formula as it stands."
            )
        arguments = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        body = self.read(function.getBody())
        for name in body.names:
            if name not in (*arguments, TIME):
                raise ModelError(f"{quoted(name)} is not an argument. Add it as one.")
        return arguments, body

    def _node(self, node: Any, kind: str, values: list[Expression]) -> Expression:
        if kind == "FUNCTION":
            return self._apply(node.getName(), values)
        if kind in _CHAINS:
            return _chain(*_CHAINS[kind], values)
        if kind in _RELATIONS and len(values) > 1:
            return _chain("and", 1, [call(_RELATIONS[kind], *pair) for pair in pairwise(values)])
        if kind == "LOGICAL_XOR":
            truths = [call("not", call("not", value)) for value in values]
            return _chain("!=", 0, truths)
        if kind == "FUNCTION_PIECEWISE":
            return _piecewise(values)
        if kind == "MINUS" and len(values) == 1:
            return -values[0]
        if kind == "FUNCTION_ROOT" and values[:-1] == [term(2)]:
            return call("sqrt", values[1])
        if kind == "FUNCTION_LOG" and values[:-1] == [term(10)]:
            return call("log10", values[1])
        if kind in _TEMPLATES:
            body = _template(kind)
            return self._bind(node.getName() or kind.lower(), sorted(body.names), body, values)
        return _leaf(node, kind)

    def _apply(self, name: str, values: list[Expression]) -> Expression:
        if name not in self._functions:
            raise ModelError(f"the function {quoted(name)} is not defined. Add its definition.")
        function = self._functions[name]
        if isinstance(function, ModelError):
            raise function
        return self._bind(name, *function, values)

    def _bind(
        self, name: str, arguments: list[str], body: Expression, values: list[Expression]
    ) -> Expression:
        if len(values) != len(arguments):
            raise ModelError(f"{name} got {len(values)} arguments. Give it {len(arguments)}.")
        return substitute(body, dict(zip(arguments, values, strict=True)))


def _leaf(node: Any, kind: str) -> Expression:
    if kind == "NAME":
        return term(node.getName())
    if kind == "NAME_TIME":
        return term(TIME)
    if kind in _CONSTANTS:
        return term(_CONSTANTS[kind])
    if kind == "REAL_E":  # libsbml's own product of the two parts can be a digit off
        digits, _, power = repr(node.getMantissa()).partition("e")
        return number(float(f"{digits}e{int(power or 0) + node.getExponent()}"))
    if node.isNumber():
        return number(node.getValue())
    name, remedy = _REMEDIES.get(kind, (node.getName() or kind, "Write the formula without it."))
    raise ModelError(f"this use of {quoted(name)} is not supported. {remedy}")


def _chain(operator: str, empty: float, values: list[Expression]) -> Expression:
    """Join any number of values with one operator. `empty` is the result if there are none."""
    if not values:
        return number(empty)
    if operator in ("min", "max"):  # grouped from the right, these print as one call
        return _joined(values, [Call(operator, 2)] * (len(values) - 1))
    step = Expression((Call(operator, 2),))
    return _joined([values[0], *(part for value in values[1:] for part in (value, step))], [])


def _piecewise(values: list[Expression]) -> Expression:
    if len(values) % 2 == 0:
        # With no <otherwise> it is undefined where no piece applies. Thinning finds no bound for a
        # law that might be NaN, so that case is left out if it cannot arise.
        values = values[:-1] if exhaustive(values[1::2]) else [*values, number(math.nan)]
    return _joined(values, [Call("?", 3)] * (len(values) // 2))


def _joined(values: list[Expression], calls: list[Call]) -> Expression:
    """Concatenate postfix programs."""
    check_length(sum(value.length for value in values) + len(calls))
    return Expression((*(item for value in values for item in value.program), *calls))


def _postfix(tree: Any) -> list[tuple[Any, str, int]]:
    """List a tree's nodes, each after its operands, with its kind and their number."""
    nodes, waiting = [], [] if tree is None else [tree]
    while waiting:
        node = waiting.pop()
        kind, operands = _kind(node), _children(node)
        # libsbml nests a long sum in pairs, and joining it pair by pair takes quadratic time.
        while kind in ("PLUS", "TIMES") and operands and _kind(operands[0]) == kind:
            operands[:1] = _children(operands[0])
        nodes.append((node, kind, len(operands)))
        waiting += operands
    return nodes[::-1]


def _children(node: Any) -> list[Any]:
    return list(map(node.getChild, range(node.getNumChildren())))


def _kind(node: Any) -> str:
    return _kinds().get(node.getType(), "UNKNOWN")


@cache
def _kinds() -> dict[int, str]:
    names = vars(libsbml()).items()
    return {
        code: name[4:] for name, code in names if name.startswith("AST_") and "TYPE" not in name
    }


@cache
def _template(kind: str) -> Expression:
    return parse(_TEMPLATES[kind])
