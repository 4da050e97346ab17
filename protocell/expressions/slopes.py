"""Derivatives of expressions, as an algebra over a `Graph`."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

from protocell.expressions.graph import Graph, Node


class Sloped(NamedTuple):
    """A value and its derivative. The derivative is None if it is known to be 0."""

    value: Node
    slope: Node | None = None


class Slopes:
    """Forward-mode differentiation. Step functions, such as floor and <, have the derivative 0."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def number(self, value: float) -> Sloped:
        return Sloped(self._graph.number(value))

    def call(self, operator: str, *arguments: Sloped) -> Sloped:
        values = [argument.value for argument in arguments]
        result = self._graph.call(operator, *values)
        if operator in ("if", "min", "max") and any(a.slope for a in arguments[-2:]):
            first = values[0] if operator == "if" else result.equals(values[0])
            return Sloped(result, first.choose(*(a.slope or 0.0 for a in arguments[-2:])))
        parts = [
            argument.slope * partial
            for index, argument in enumerate(arguments)
            if argument.slope and (partial := self._partial(operator, index, result, *values))
        ]
        return Sloped(result, reduce(Node.__add__, parts) if parts else None)

    def _partial(
        self, operator: str, index: int, result: Node, x: Node, *rest: Node
    ) -> Node | float | None:
        """The partial derivative of an operation with respect to its argument number `index`."""
        call, one = self._graph.call, self._graph.number(1)
        match operator, index:
            case ("+", _) | ("-", 0):
                return 1.0
            case ("-", 1) | ("neg", _):
                return -1.0
            case "*", _:
                return x if index else rest[0]
            case "/", _:
                return -result / rest[0] if index else one / rest[0]
            case "^", 0:  # at x = 0, as in a Hill law of an absent species, the quotient is 0 / 0
                return x.equals(0).choose(rest[0].equals(1), rest[0] * result / x)
            case "^", 1:
                return x.equals(0).choose(0, result * call("log", x))
            case "exp", _:
                return result
            case "log", _:
                return one / x
            case "sqrt", _:
                return x.equals(0).choose(0, one / (result * 2))
            case "abs", _:
                return (x < 0).choose(-1, 1)
            case "sin", _:
                return call("cos", x)
            case "cos", _:
                return -call("sin", x)
            case "tanh", _:
                return one - result * result
        return None
