"""Bounds on expressions, as an algebra over a `Graph`."""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

from protocell.expressions.expression import COMPARISONS
from protocell.expressions.graph import Graph, Node


class Span(NamedTuple):
    """The interval in which a value lies. If the value is fixed, both ends are the same node."""

    low: Node
    high: Node


class Spans:
    """Interval arithmetic. An infinite or NaN end means that there is no bound."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def number(self, value: float) -> Span:
        return Span(self._graph.number(value), self._graph.number(value))

    def call(self, operator: str, *arguments: Span) -> Span:
        call = self._graph.call
        lows, highs = zip(*arguments, strict=True)
        if all(low is high for low, high in arguments):
            return Span(call(operator, *lows), call(operator, *lows))
        x, y = arguments[0], arguments[-1]
        match operator:
            case "+" | "min" | "max" | "exp" | "floor" | "tanh":
                return Span(call(operator, *lows), call(operator, *highs))
            case "log" | "sqrt":
                return Span(*(call(operator, call("max", end, 0)) for end in x))
            case "-":
                return Span(x.low - y.high, x.high - y.low)
            case "neg":
                return Span(-x.high, -x.low)
            case "*":
                return self._hull([self._times(a, b) for a in x for b in y])
            case "/":
                return self.call("*", x, self._reciprocal(y))
            case "^":
                return self._power(x, y)
            case "abs":
                return Span(
                    call("max", call("max", x.low, -x.high), 0), call("max", -x.low, x.high)
                )
            case "sin" | "cos":  # their slope is at most 1
                start, reach = call(operator, x.low), x.high - x.low
                wide = ~(reach < 2)
                low, high = call("max", start - reach, -1), call("min", start + reach, 1)
                return Span(wide.choose(-1, low), wide.choose(1, high))
            case "if":
                surely, maybe = self._truth(x)
                either = self._hull([*arguments[1], *y])
                ends = zip(arguments[1], either, y, strict=True)
                return Span(*(surely.choose(a, maybe.choose(b, c)) for a, b, c in ends))
        return self._logic(operator, x, y)

    def _logic(self, operator: str, x: Span, y: Span) -> Span:
        call = self._graph.call
        # "Maybe" is written as a negation, so that an end of NaN leaves it true.
        if operator == "<":
            return Span(x.high < y.low, ~(y.high <= x.low))
        if operator == "<=":
            return Span(x.high <= y.low, ~(y.high < x.low))
        if operator == "==":
            surely = x.low.equals(y.high) & x.high.equals(y.low)
            return Span(surely, ~((y.high < x.low) | (x.high < y.low)))
        x, y = self._truth(x), self._truth(y)
        if operator == "not":
            return Span(~x.high, ~x.low)
        return Span(call(operator, x.low, y.low), call(operator, x.high, y.high))

    def _truth(self, x: Span) -> Span:
        """Whether a value is surely true (the low end), and whether it may be (the high end)."""
        if x.low.is_truth and x.high.is_truth:
            return x
        return Span((x.low > 0) | (x.high < 0), ~(x.low.equals(0) & x.high.equals(0)))

    def _times(self, a: Node, b: Node) -> Node:
        """A product in which 0 times infinity is 0: an infinite end stands for finite values."""
        return (a.equals(0) | b.equals(0)).choose(0, a * b)

    def _reciprocal(self, x: Span) -> Span:
        one = self._graph.number(1)
        low = ((x.low < 0) & (x.high >= 0)).choose(-math.inf, one / x.high)
        return Span(low, ((x.low <= 0) & (x.high >= 0)).choose(math.inf, one / x.low))

    def _power(self, x: Span, y: Span) -> Span:
        """Bound a power. Positive and negative bases are bounded separately, by their corners."""
        call = self._graph.call

        def corners(base: Span) -> Span:
            return self._hull([call("^", call("max", a, 0), b) for a in base for b in y])

        above, size = corners(x), corners(Span(-x.high, -x.low))
        # Below 0 a power is defined at whole exponents, and its sign alternates with them.
        fixed = y.low.equals(y.high)
        even = fixed & call("floor", y.low / 2).equals(y.low / 2)
        defined = (x.low < 0) & (call("floor", y.high) >= y.low)
        below = Span(
            even.choose(size.low, -size.high), (fixed & ~even).choose(-size.low, size.high)
        )
        ends = zip(below, self._hull([*below, *above]), above, strict=True)
        return Span(*(defined.choose((x.high < 0).choose(a, b), c) for a, b, c in ends))

    def _hull(self, nodes: list[Node]) -> Span:
        """The smallest interval that holds all these values."""
        call, distinct = self._graph.call, dict.fromkeys(nodes)
        return Span(*(reduce(lambda a, b: call(end, a, b), distinct) for end in ("min", "max")))


class Truths(Spans):
    """Spans for a condition. A comparison with NaN is false, so it stays false over an interval."""

    def _logic(self, operator: str, x: Span, y: Span) -> Span:
        surely, maybe = super()._logic(operator, x, y)
        for operand in (x, y) if operator in COMPARISONS else ():
            maybe = maybe & (operand.low.equals(operand.low) | operand.high.equals(operand.high))
        return Span(surely, maybe)
