"""The state of one cell as nodes of a graph, from which the step is generated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, reduce
from itertools import accumulate
from typing import TypeVar

from protocell.common import limits
from protocell.compiler.law_table import LawTable
from protocell.compiler.layout import INHERITED, in_row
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
Tables = NetworkTables | LawTable


class _State(dict[str, Node]):
    """Nodes by name, each made when it is first asked for. A rule reads few of 10,000 counts."""

    def __init__(self, make: Callable[[str], Node]) -> None:
        self._make = make

    def __missing__(self, name: str) -> Node:
        return self.setdefault(name, self._make(name))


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
        What the step picks among: the written-out `channels`, the tabulated `groups`, then the
        `hazards`. There are none if a `table` holds all the laws.
    locate : callable
        Gives the source text that refers to a field of the cell.
    now : callable
        Evaluates an expression in the cell's current state.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        tables: Tables,
        *,
        is_row: bool = False,
        is_bracketed: bool = False,
    ) -> None:
        """The code works on the current lane or, if `is_row`, on a row with no working memory."""
        self.dynamics, self.layout, self.graph = dynamics, tables.layout, Graph()
        layout, self.table = self.layout, tables if isinstance(tables, LawTable) else None
        self.locate, self.fields = in_row if is_row else layout.in_lane, layout.fields
        self.state, self._is_row = _State(self._read_name), is_row
        self.channels, self.groups = tables.written, tables.groups
        self.hazards = [] if self.table else dynamics.cycle.hazards
        self.processes: list[Channel | Group | Hazard] = [
            *self.channels,
            *self.groups,
            *self.hazards,
        ]
        for group in tables.groups:
            self.state[group.name] = self.graph.input(f"lanes[scratch + {group.root}]")
        self.time = self.state[TIME]
        self.now = self.with_state({})
        shared = dynamics.shared if is_bracketed else ()
        self.brackets = {
            name: Span(*(self.read(layout.bound(at)) for at in (index, len(shared) + index)))
            for index, name in enumerate(shared)
        }

    def read(self, field: int) -> Node:
        return self.graph.input(self.locate(field))

    def _read_name(self, name: str) -> Node:
        own = name.removeprefix(OTHER)
        if own == SIZE:
            return self.state[name.replace(SIZE, self.dynamics.geometry.container or "")]
        if self.table and own in (totals := list(self.table.totals.names.values())):
            if not self._is_row:
                return self.read(self.layout.lane_size + totals.index(own))
            row = f"pointer_into(lanes, {self.layout.width * (own != name)})"
            total = self.graph.input(f"total_of({row}, data, int64({totals.index(own)}))")
            return total.named(f"total{totals.index(own)}{'_other' * (own != name)}")
        field, labels = self.fields[name], {TIME: "time", BIRTH_TIME: "birth_time"}
        is_species = 0 <= field - INHERITED < len(self.dynamics.species)
        label = f"x{field - INHERITED}" if is_species else labels.get(name, f"y{field}")
        return self.read(field).named(label)

    def with_state(self, changes: Mapping[str, Node]) -> Evaluator[Node]:
        """Return an evaluator for the current state with some of its values replaced."""
        values = self._evaluator(self.graph, lambda node: node, changes)
        if self.volume_is_moderate:
            self.graph.moderate.add(values(term(VOLUME)))
        return values

    def with_slope(self, name: str, slope: Node) -> Evaluator[Sloped]:
        """Return an evaluator of values and derivatives, as `name` changes at the rate `slope`."""
        return self._evaluator(Slopes(self.graph), Sloped, {name: Sloped(self.state[name], slope)})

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
        spans = {TIME: Span(start, end), **shared}
        return self._evaluator(kind(self.graph), lambda node: Span(node, node), spans)

    def highest_rate(self, start: Node, end: Node, shared: Mapping[str, Span]) -> Node:
        """A bound on the sum of the propensities; see `bounds_between`."""
        spans = self.bounds_between(start, end, Spans, shared)
        return self.total(
            self.graph.call("max", spans(process.propensity).high, 0) for process in self.processes
        )

    def table_may_fire(self, is_asked: Node, start: Node, medium: str) -> Node:
        """Whether a law of the table can be above 0 from `start` on. True unless `is_asked`."""
        text = f"may_fire(lanes, data, {{}} != 0.0, {{}}, {medium})"
        return self.graph.input(text, self.graph.as_real(is_asked), start, is_truth=True)

    def total(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__add__, nodes, self.graph.number(0))

    def any(self, nodes: Iterable[Node]) -> Node:
        return reduce(Node.__or__, nodes, self.graph.number(0))

    def running_sums(self, nodes: Iterable[Node]) -> list[Node]:
        """Return 0, the first node, the sum of the first two, and so on."""
        return list(accumulate(nodes, initial=self.graph.number(0)))

    def _evaluator(
        self, algebra: Algebra[T], lift: Callable[[Node], T], changes: Mapping[str, T], of: str = ""
    ) -> Evaluator[T]:
        """Evaluate in the state with some `changes`. `of` is the prefix of its names."""
        scope = self.dynamics.scope

        def given(name: str) -> T:
            if name in scope.constants:
                return lift(self.graph.data(name, scope.constants[name]))
            return lift(self.state[of + name])

        if self.table:
            return self.table.totals.evaluator(algebra, dict(changes), given)
        lookup = scope.on_demand(algebra, dict(changes), given)
        # Define every name before the volume is marked as moderate, which alters how its powers
        # are rounded. Saved runs depend on that.
        for name in scope.definitions:
            with suppress(KeyError):  # it reads what a row in this role lacks
                lookup(name)
        return lambda expression: expression.fold(algebra, lookup)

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

    def __init__(self, dynamics: Dynamics, tables: Tables) -> None:
        super().__init__(dynamics, tables, is_row=True)
        width, own = self.layout.width, self.now
        self.fields = self.fields | {OTHER + name: width + at for name, at in self.fields.items()}
        other = self._evaluator(self.graph, lambda node: node, {}, OTHER)

        def lookup(name: str) -> Node:
            return (other if name.startswith(OTHER) else own)(term(name.removeprefix(OTHER)))

        self.now = lambda expression: expression.fold(self.graph, lookup)
