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
from protocell.expressions.expression import Algebra, Expression, term
from protocell.expressions.graph import Graph, Node
from protocell.expressions.parser import OTHER
from protocell.expressions.slopes import Sloped, Slopes
from protocell.model.chemistry import Channel
from protocell.model.cycle import Hazard
from protocell.model.dynamics import Dynamics
from protocell.model.scope import BIRTH_TIME, SIZE, TIME, VOLUME, Varies
from protocell.model.value import FrozenDict

T = TypeVar("T")
Evaluator = Callable[[Expression], T]


def lane_field(field: int) -> str:
    """Return the source text that refers to a field of the cell in the current SIMD lane."""
    return f"lanes[{field * STRIDE} + lane]"


def row_field(field: int) -> str:
    """Return the source text that refers to a field, in code that is handed one row."""
    return f"lanes[{field}]"


class CellGraph:
    """Turns a model's expressions into nodes that compute them from a cell's state.

    Attributes
    ----------
    state : dict of str to Node
        The node that reads each name of the state.
    fields : dict of str to int
        Where each of those names lies.
    brackets : dict of str to Span
        In the bracketed step, the range of each shared count; otherwise empty.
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
        *,
        is_bracketed: bool = False,
    ) -> None:
        self.locate, self.fields = locate, layout.fields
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
        shared = dynamics.shared if is_bracketed else ()
        self.brackets = {
            name: Span(*(self.read(layout.bound(at)) for at in (index, len(shared) + index)))
            for index, name in enumerate(shared)
        }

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

    def bounds_between(
        self,
        start: Node,
        end: Node,
        kind: type[Spans] = Spans,
        shared: Mapping[str, Span] = FrozenDict(),
    ) -> Evaluator[Span]:
        """Return an evaluator of bounds that hold from `start` to `end`, if no reaction fires.

        `shared` gives the ranges within which other names may move meanwhile.
        """
        algebra, spans = kind(self.graph), {TIME: Span(start, end), **shared}
        lookup = self._bind(algebra, lambda node: Span(node, node), spans)
        return lambda expression: expression.fold(algebra, lookup)

    def highest_rate(self, start: Node, end: Node, shared: Mapping[str, Span]) -> Node:
        """A bound on the sum of the propensities; see `bounds_between`."""
        spans = self.bounds_between(start, end, Spans, shared)
        return self.total(
            self.graph.call("max", spans(process.propensity).high, 0) for process in self.processes
        )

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


class PairGraph(CellGraph):
    """Two cells whose rows lie one after the other. The second one's names start with OTHER."""

    def __init__(self, dynamics: Dynamics, layout: Layout, tables: NetworkTables) -> None:
        super().__init__(dynamics, layout, tables, row_field)
        fields = {name: layout.width + field for name, field in layout.fields.items()}
        theirs = {name: self.read(field).named(f"z{field}") for name, field in fields.items()}
        if dynamics.geometry.container:
            theirs[SIZE] = theirs[dynamics.geometry.container]
        own, other = self.now, self.with_state(theirs)
        self.state |= {OTHER + name: node for name, node in theirs.items()}
        self.fields = layout.fields | {OTHER + name: field for name, field in fields.items()}

        def lookup(name: str) -> Node:
            return (other if name.startswith(OTHER) else own)(term(name.removeprefix(OTHER)))

        self.now = lambda expression: expression.fold(self.graph, lookup)
