"""Formulas as short programs, which `kernel/interpreter.py` runs. Nothing is compiled for them.

Formulas that differ only in their fields, terms and constants have one *shape*. They share its two
programs, one for the value and one for bounds on it, and each has its own list of *arguments*.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np

from protocell.compiler.laws import FIELD, TERM, Formula, Operand, parts
from protocell.expressions.bounds import Span, Truths
from protocell.expressions.expression import PRIMITIVES, Algebra
from protocell.expressions.graph import Graph, Node

T = TypeVar("T")

# These load an argument: itself, or an end of the range of the field or term that it names.
_LOADS = ("constant", "field_low", "field_high", "term_low", "term_high")
OPERATORS = (*_LOADS, "literal", "copy", *PRIMITIVES)
# Each instruction fills one register, from the registers x, y and z, or from the argument x.
INSTRUCTION = np.dtype(
    [("operator", "i4"), ("x", "i4"), ("y", "i4"), ("z", "i4"), ("literal", "f8")]
)
# A program's instructions, and where the arguments of one formula start.
FORMULA = [(name, "i4") for name in ("value", "bounds", "stop", "arguments")]

# Operators, each with earlier positions; or loads, each with an argument and its sign (0: unknown).
Shape = tuple[tuple[str, tuple[float, ...]], ...]


class _SignedSpans(Truths):
    """Spans that are quick where nothing is negative, as in most laws.

    Attributes
    ----------
    positive, negative : set of Span
        Those that are known never to lie below 0, and the constants that do lie below it.
    doubts : list of Node
        Where a value may be undefined, which its bounds alone would hide.
    """

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.positive: set[Span] = set()
        self.negative: set[Span] = set()
        self.doubts: list[Node] = []

    def number(self, value: float) -> Span:
        span = super().number(value)
        (self.positive if value >= 0 else self.negative).add(span)
        return span

    def call(self, operator: str, *arguments: Span) -> Span:
        x, y, call = arguments[0], arguments[-1], self._graph.call
        is_signed = x in self.positive and y in self.positive
        if operator == "^" and x in self.positive and y.low is y.high and y in self.negative:
            span = Span(call("^", x.high, y.low), call("^", x.low, y.low))
        elif is_signed and (operator in ("+", "sqrt") or (operator == "^" and y.low is y.high)):
            span = Span(*(call(operator, *ends) for ends in zip(*arguments, strict=True)))
        elif is_signed and operator == "*":
            span = Span(x.low * y.low, self._times(x.high, y.high))
        elif is_signed and operator == "/":
            span = Span(x.low / y.high, x.high / y.low)
        else:
            if operator in ("log", "sqrt") or (operator == "^" and not y.low.is_literal()):
                self.doubts.append(~(x.low >= 0))
            if operator == "/":
                self.doubts.append(~((y.low > 0) | (y.high < 0)))
            return super().call(operator, *arguments)
        self.positive.add(span)
        return span


class Shapes:
    """Collects the programs and arguments of formulas.

    Attributes
    ----------
    instructions, arguments : list
        Those of all the formulas so far.
    registers : int
        The length of the longest program.
    """

    def __init__(self, locate: Callable[[Formula], int]) -> None:
        """`locate` gives the place of a field or a term in a lane."""
        self._locate = locate
        self._programs: dict[tuple[Shape, str], tuple[int, int, int]] = {}
        self.instructions: list[tuple[int, int, int, int, float]] = []
        self.arguments: list[float] = []
        self.registers = 0

    def add(self, formula: Operand, kind: str) -> tuple[int, int, int, int]:
        """Return the FORMULA record of a "law", a "term" or a "rule".

        The low end of a law's bounds is negative wherever the law may be undefined.
        """
        first = len(self.arguments)
        steps: list[tuple[str, tuple[float, ...]]] = []
        positions: dict[Formula, int] = {}

        def position(operand: Operand, *, is_exponent: bool = False) -> int:
            if isinstance(operand, Formula):
                return positions[operand]
            if is_exponent and operand.is_integer() and abs(operand) <= 32:
                steps.append(("literal", (operand,)))
            else:
                steps.append(("constant", (len(self.arguments) - first, 1 if operand >= 0 else -1)))
                self.arguments.append(operand)
            return len(steps) - 1

        for part in parts(formula):
            if part.operator in (FIELD, TERM):
                sign = 0 if part.may_be_negative else 1
                steps.append((part.operator, (len(self.arguments) - first, sign)))
                self.arguments.append(self._locate(part))
            else:
                is_power = part.operator == "^"
                given = [
                    position(one, is_exponent=is_power and index == 1)
                    for index, one in enumerate(part.arguments)
                ]
                steps.append((part.operator, tuple(given)))
            positions[part] = len(steps) - 1
        position(formula)
        if (key := (tuple(steps), kind)) not in self._programs:
            self._programs[key] = self._write_programs(*key)
        return (*self._programs[key], first)

    def _write_programs(self, shape: Shape, kind: str) -> tuple[int, int, int]:
        graph, start = Graph(), len(self.instructions)
        spans = _SignedSpans(graph)

        def load(what: str, argument: float, sign: float, end: str = "high") -> Node:
            return graph.input(f"{what}{f'_{end}' * (what != 'constant')} {argument}")

        self._write(graph, [_fold(shape, graph, load)])
        middle = len(self.instructions)

        def load_range(what: str, argument: float, sign: float) -> Span:
            span = Span(load(what, argument, sign, "low"), load(what, argument, sign))
            if sign:
                (spans.positive if sign > 0 else spans.negative).add(span)
            return span

        low, high = _fold(shape, spans, load_range)
        if kind == "law":
            low = reduce(Node.__or__, spans.doubts, graph.number(0)).choose(-1, low)
        self._write(graph, [low, high])
        return start, middle, len(self.instructions)

    def _write(self, graph: Graph, results: list[Node]) -> None:
        """Add the program that leaves these results in its last registers."""
        registers = {node: at for at, node in enumerate(graph.needed_for(results))}
        for node in registers:
            operator, given = node.operator, [registers[one] for one in node.arguments]
            if operator == "input":
                operator, given = node.text.split()[0], [int(node.text.split()[1])]
            x, y, z = (*given, 0, 0, 0)[:3]
            self.instructions.append((OPERATORS.index(operator), x, y, z, node.value or 0.0))
        copies = [] if list(registers)[-len(results) :] == results else results
        self.instructions += [(OPERATORS.index("copy"), registers[n], 0, 0, 0.0) for n in copies]
        self.registers = max(self.registers, len(registers) + len(copies))


def _fold(shape: Shape, algebra: Algebra[T], load: Callable[[str, float, float], T]) -> T:
    values: list[T] = []
    for operator, given in shape:
        if operator == "literal":
            values.append(algebra.number(given[0]))
        elif operator in PRIMITIVES:
            values.append(algebra.call(operator, *(values[int(at)] for at in given)))
        else:
            values.append(load(operator, given[0], given[1]))
    return values[-1]
