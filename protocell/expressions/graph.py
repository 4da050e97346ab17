"""A graph of operations, from which the compiler generates a model's step.

Equal operations share one node, and constant ones are computed as the graph is built. A model's
constants become "data" nodes, whose values are passed in at run time. So the generated code
depends only on the model's structure, and changing a parameter needs no new compilation.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from protocell.common import limits
from protocell.errors import ModelError
from protocell.expressions.expression import BOOLEAN, PRIMITIVES

# log_normal and exp_moderate are a faster log and exp, for arguments far from overflow.
_EVALUATORS = dict(PRIMITIVES, log_normal=PRIMITIVES["log"], exp_moderate=PRIMITIVES["exp"])


@dataclass(eq=False)
class Node:
    """One value in the step.

    Attributes
    ----------
    operator : str
        A primitive, a draw, "log_normal", "exp_moderate", "input", "data" or "literal".
    text : str
        For an input, the source code that reads it.
    value : float or None
        The value, if it is known before the run.
    is_truth : bool
        Whether it is a boolean in the generated code, and not a float.
    label : str
        The name of its variable in the generated code, if it has one.
    """

    graph: Graph = field(repr=False)
    operator: str
    arguments: tuple[Node, ...] = ()
    text: str = ""
    value: float | None = None
    is_truth: bool = False
    label: str = ""

    def named(self, label: str) -> Node:
        """Give the node a variable of this name in the generated code, unless it has one."""
        self.label = self.label or label
        return self

    def __add__(self, other: Operand) -> Node:
        return self.graph.call("+", self, other)

    def __sub__(self, other: Operand) -> Node:
        return self.graph.call("-", self, other)

    def __mul__(self, other: Operand) -> Node:
        return self.graph.call("*", self, other)

    def __truediv__(self, other: Operand) -> Node:
        return self.graph.call("/", self, other)

    def __neg__(self) -> Node:
        return self.graph.call("neg", self)

    def __lt__(self, other: Operand) -> Node:
        return self.graph.call("<", self, other)

    def __le__(self, other: Operand) -> Node:
        return self.graph.call("<=", self, other)

    def __gt__(self, other: Operand) -> Node:
        return self.graph.call("<", other, self)

    def __ge__(self, other: Operand) -> Node:
        return self.graph.call("<=", other, self)

    def __and__(self, other: Operand) -> Node:
        return self.graph.call("and", self, other)

    def __or__(self, other: Operand) -> Node:
        return self.graph.call("or", self, other)

    def __invert__(self) -> Node:
        return self.graph.call("not", self)

    def equals(self, other: Operand) -> Node:
        return self.graph.call("==", self, other)

    def choose(self, then: Operand, otherwise: Operand) -> Node:
        """`then` where this node is true, and `otherwise` where it is false."""
        return self.graph.call("if", self, then, otherwise)

    def is_literal(self, value: float | None = None) -> bool:
        """Whether it is a number in the generated code and, if `value` is given, that number."""
        return self.operator == "literal" and value in (None, self.value)


Operand = Node | float


class Graph:
    """The algebra that builds a step. Equal operations are built once."""

    def __init__(self) -> None:
        self._nodes: dict[object, Node] = {}
        self.moderate: set[Node] = set()  # known to be positive, and far from 0 and overflow

    @property
    def nodes(self) -> list[Node]:
        """All the nodes, each after those that it reads."""
        return list(self._nodes.values())

    def needed_for(self, results: list[Node]) -> list[Node]:
        """These nodes and all that they read, in the order of `nodes`."""
        needed = set(results)
        for node in reversed(self._nodes.values()):
            if node in needed:
                needed.update(node.arguments)
        return [node for node in self._nodes.values() if node in needed]

    def number(self, value: float) -> Node:
        return self._add(repr(float(value)), Node(self, "literal", value=float(value)))

    def data(self, name: object, value: float) -> Node:
        """A constant of the model, whose value is passed in at run time."""
        return self._add(("data", name), Node(self, "data", value=value))

    def input(self, text: str, *arguments: Node, is_truth: bool = False) -> Node:
        """A value that the generated code reads with the source `text`, after the `arguments`.

        Each ``{}`` in the text stands for one of those.
        """
        node = Node(self, "input", arguments, text, is_truth=is_truth)
        return self._add(("input", text, arguments), node)

    def draw(self, name: str, *arguments: Node) -> Node:
        """A random draw, which is independent of every other and so is never shared."""
        return self._add(object(), Node(self, name, tuple(map(self.as_real, arguments))))

    def call(self, operator: str, *operands: Operand) -> Node:
        nodes = tuple(o if isinstance(o, Node) else self.number(o) for o in operands)
        if all(node.value is not None for node in nodes):
            with np.errstate(all="ignore"):
                value = float(_EVALUATORS[operator](*(node.value for node in nodes)))
            if all(node.is_literal() for node in nodes):
                return self.number(value)
            return self.data((operator, nodes), value)
        if (simpler := self._simplified(operator, *nodes)) is not None:
            return simpler
        truths = {"and": 2, "or": 2, "not": 1, "if": 1}.get(operator, 0)
        nodes = (*map(self._as_truth, nodes[:truths]), *map(self.as_real, nodes[truths:]))
        return self._add(
            (operator, nodes), Node(self, operator, nodes, is_truth=operator in BOOLEAN)
        )

    def _add(self, key: object, node: Node) -> Node:
        if len(self._nodes) >= limits.OPERATIONS:
            raise ModelError(
                f"The model needs over {limits.OPERATIONS:,} operations, which would take "
                "too long to compile. Shorten its rules and assignments, and leave the sampler "
                "and the scheme at their defaults: large networks are then not compiled."
            )
        return self._nodes.setdefault(key, node)

    def _as_truth(self, node: Node) -> Node:
        if node.is_truth:
            return node
        arguments = (node, self.number(0))  # not by `call`, which would make data of a constant
        return ~self._add(("==", arguments), Node(self, "==", arguments, is_truth=True))

    def as_real(self, node: Node) -> Node:
        """The node as a float: a boolean becomes 1 or 0."""
        return node.choose(1, 0) if node.is_truth else node

    def _simplified(self, operator: str, x: Node, *rest: Node) -> Node | None:
        """A cheaper node with the same value as this operation, or None if there is none."""
        if operator == "if" and (x.is_literal() or rest[0] is rest[1]):
            return rest[0] if x.value else rest[1]
        if operator in ("min", "max"):  # each passes on a NaN, as numpy's do
            y = rest[0]
            keep = (x < y if operator == "min" else y < x) | ~x.equals(x)
            return keep.choose(x, y)
        if operator == "^":
            return self._power(x, rest[0])
        neutral = {"+": 0, "-": 0, "or": 0, "*": 1, "/": 1, "and": 1}.get(operator)
        if neutral is not None:
            sides = [(x, rest[0])] if operator in "-/" else [(x, rest[0]), (rest[0], x)]
            for kept, other in sides:
                if other.is_literal(neutral):
                    return self._as_truth(kept) if operator in BOOLEAN else kept
                if operator in BOOLEAN and other.is_literal(1 - neutral):
                    return other
        return None

    def _power(self, base: Node, exponent: Node) -> Node | None:
        if exponent.value is None:
            return None
        if base in self.moderate and base.operator == "/" and abs(exponent.value) <= 3:
            # (C / density)^e as C^e times a constant. Division is the slowest SIMD operation.
            count, density = base.arguments
            self.moderate.add(count)
            return self.call("^", count, exponent) * self.call("^", density, -exponent)
        if exponent.is_literal() and exponent.value in range(-32, 33):
            result, square, left = self.number(1), base, abs(int(exponent.value))
            while left:
                result = result * square if left % 2 else result
                square, left = square * square, left // 2
            return self.number(1) / result if exponent.value < 0 else result
        if base in self.moderate and abs(exponent.value) <= 3:
            return self.call("exp_moderate", exponent * self.call("log_normal", base))
        return None
