"""The state of one cell as nodes of a graph, from which the step is generated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from itertools import accumulate
from typing import TypeVar

from protocell.common import limits
from protocell.compiler.layout import STRIDE, Layout
from protocell.compiler.network_tables import Group, NetworkTables
from protocell.expressions.bounds import Span, Spans
from protocell.expressions.expression import Algebra, Expression
from protocell.expressions.graph import Graph, Node
from protocell.expressions.slopes import Sloped, Slopes
from protocell.model.chemistry import Channel
from protocell.model.cycle import Hazard
from protocell.model.dynamics import Dynamics
from protocell.model.scope import BIRTH_TIME, SIZE, TIME, VOLUME, Varies

T = TypeVar("T")
Evaluator = Callable[[Expression], T]


def lane_field(field: int) -> str:
    """Return the source text that refers to a field of the cell in the current SIMD lane."""
    return f"lanes[{field * STRIDE} + lane]"


class CellGraph:
    """Turns a model's expressions into nodes that compute them from a cell's state.

    Attributes
    ----------
    state : dict of str to Node
        The node that reads each name of the state.
    processes : list
        All that fires at random: the written-out `channels`, the tabulated `groups`, then hazards.
    locate : callable
        Gives the source text that refers to a field of the cell.
    now : callable
        Evaluates an expression in the cell's current state.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        layout: Layout,
        tables: NetworkTables,
        locate: Callable[[int], str] = lane_field,
    ) -> None:
        self.locate = locate
        self.dynamics, self.layout, self.graph = dynamics, layout, Graph()
        labels = {TIME: "time", BIRTH_TIME: "birth_time"}
        labels |= {name: f"x{index}" for index, name in enumerate(dynamics.species)}
        self.state = {
            name: self.read(field).named(labels.get(name, f"y{field}"))
            for name, field in layout.fields.items()
        }
        if dynamics.geometry.container:
            self.state[SIZE] = self.state[dynamics.geometry.container]
        for group in tables.groups:
            self.state[group.name] = self.graph.input(f"lanes[scratch + {group.root}]")
        self.channels, self.groups = tables.written, tables.groups
        self.processes: list[Channel | Group | Hazard] = [
            *self.channels,
            *self.groups,
            *dynamics.cycle.hazards,
        ]
        self.time = self.state[TIME]
        self.now = self.with_state({})

    def read(self, field: int) -> Node:
        return self.graph.input(self.locate(field))

    def with_state(self, changes: Mapping[str, Node]) -> Evaluator[Node]:
        """Return an evaluator for the current state with some of its values replaced."""
        lookup = self._bind(self.graph, lambda node: node, changes)
        if self.volume_is_moderate:
            self.graph.moderate.add(lookup(VOLUME))
        return lambda expression: expression.fold(self.graph, lookup)

    def with_slope(self, name: str, slope: Node) -> Evaluator[Sloped]:
        """Return an evaluator of values and derivatives, as `name` changes at the rate `slope`."""
        algebra = Slopes(self.graph)
        lookup = self._bind(algebra, Sloped, {name: Sloped(self.state[name], slope)})
        return lambda expression: expression.fold(algebra, lookup)

    def bounds_between(self, start: Node, end: Node, kind: type[Spans] = Spans) -> Evaluator[Span]:
        """Return an evaluator of bounds that hold from `start` to `end`, if no reaction fires."""
        algebra = kind(self.graph)
        lookup = self._bind(algebra, lambda node: Span(node, node), {TIME: Span(start, end)})
        return lambda expression: expression.fold(algebra, lookup)

    def total(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__add__, nodes, self.graph.number(0))

    def any(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__or__, nodes, self.graph.number(0))

    def running_sums(self, nodes: Iterable[Node]) -> list[Node]:
        """Return 0, the first node, the sum of the first two, and so on."""
        return list(accumulate(nodes, initial=self.graph.number(0)))

    def _bind(
        self, algebra: Algebra[T], lift: Callable[[Node], T], changes: Mapping[str, T]
    ) -> Callable[[str], T]:
        scope = self.dynamics.scope
        state = {name: lift(node) for name, node in self.state.items()} | dict(changes)
        return scope.bind(
            algebra, state, lambda name: lift(self.graph.data(name, scope.constants[name]))
        )

    @cached_property
    def volume_is_moderate(self) -> bool:
        """Whether every living cell's volume is so far from overflow that powers need no guards."""
        scope, geometry = self.dynamics.scope, self.dynamics.geometry
        if geometry.container is None or any(
            scope.varies[name] > Varies.NEVER
            for name in scope.definitions[VOLUME].names
            if name != SIZE
        ):
            return False
        extremes = (scope.numbers({SIZE: size})(VOLUME) for size in (1.0, 10.0 * limits.COUNT))
        return all(1e-30 < volume < 1e30 for volume in extremes)
