"""One lane's cell, as nodes of a graph: what the generated step reads."""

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
Reader = Callable[[Expression], T]


def slot(field: int) -> str:
    """The source of a field of the current lane."""
    return f"lanes[{field * STRIDE} + lane]"


class CellGraph:
    """Evaluates a model's expressions in the state of the current lane.

    `draws` holds all that happens at random: `channels`, then `groups`, then hazards.
    """

    def __init__(self, dynamics: Dynamics, layout: Layout, tables: NetworkTables) -> None:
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
        self.draws: list[Channel | Group | Hazard] = [
            *self.channels,
            *self.groups,
            *dynamics.cycle.hazards,
        ]
        self.time = self.state[TIME]
        self.now = self.given({})

    def read(self, field: int) -> Node:
        return self.graph.input(slot(field))

    def given(self, changes: Mapping[str, Node]) -> Reader[Node]:
        """Values, with some of the state replaced."""
        lookup = self._bind(self.graph, lambda node: node, changes)
        if self.volume_is_moderate:
            self.graph.moderate.add(lookup(VOLUME))
        return lambda expression: expression.fold(self.graph, lookup)

    def sloped(self, name: str, slope: Node) -> Reader[Sloped]:
        """Values and their rates of change, as one name of the state changes."""
        algebra = Slopes(self.graph)
        lookup = self._bind(algebra, Sloped, {name: Sloped(self.state[name], slope)})
        return lambda expression: expression.fold(algebra, lookup)

    def between(self, start: Node, end: Node) -> Reader[Span]:
        """Bounds on values over a stretch of time, if no reaction fires."""
        algebra = Spans(self.graph)
        lookup = self._bind(algebra, lambda node: Span(node, node), {TIME: Span(start, end)})
        return lambda expression: expression.fold(algebra, lookup)

    def total(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__add__, nodes, self.graph.number(0))

    def any(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__or__, nodes, self.graph.number(0))

    def running_sums(self, nodes: Iterable[Node]) -> list[Node]:
        """0, the first, the first two, and so on."""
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
