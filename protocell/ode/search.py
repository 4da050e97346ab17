"""Finding a condition that turns, and turns back, within one step of the solver.

The step is cut into pieces until interval bounds show that no condition turns in each. The bounds
on time are exact. Those on an integrated variable come from the solver's interpolant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.errors import InputError, SimulationError
from protocell.expressions.bounds import Span, Truths
from protocell.expressions.expression import PRIMITIVES, Expression, evaluate
from protocell.expressions.graph import Graph, Node
from protocell.model.dynamics import Dynamics
from protocell.model.scope import SIZE, TIME
from protocell.ode.evaluator import state_names
from protocell.ode.means import dependents
from protocell.ode.rate_equations import State, describe
from protocell.ode.ties import read_with_ties
from protocell.ode.totals import Totals

# Rounding can make a condition flicker as it turns. As in the kernel, nothing is looked for in a
# stretch that is shorter than this share of the time.
RESOLUTION = 2.0**-40
_CUTS = np.linspace(0, 1, 9)
# The most pieces that are cut in one round. While so many are in doubt, the variables are tested at
# the pieces' ends only: bounds could never show that A > B stays false as A and B rise together.
_AT_ONCE = 512
_MOST_ROUNDS = 2000
# How far to each side of an instant a condition is read, in those shortest stretches.
_NEARBY = 1000


class Search:
    """Finds the first turn of some conditions, each under the label that messages give it."""

    def __init__(
        self, dynamics: Dynamics, conditions: Mapping[str, Expression], variables: Iterable[str]
    ) -> None:
        self._dynamics, self._conditions, self._variables = dynamics, conditions, set(variables)
        flowing = dependents(dynamics, self._variables)
        self._on_counts = {k: c for k, c in conditions.items() if flowing & set(c.names)}
        scope, totals = dynamics.scope, Totals(dynamics.scope)
        shortened = list(map(totals.shortened, conditions.values()))
        # Bounds on a name that no condition reads would only cost time.
        needed, definitions = {name for one in shortened for name in one.names}, {}
        carried = dict.fromkeys(state_names(dynamics))
        for name, definition in reversed(scope.definitions.items()):
            if name in needed and name not in carried:
                definitions[name] = totals.shortened(definition)
                needed.update(definitions[name].names)
        needed.update([dynamics.geometry.container or ""] * (SIZE in needed))
        self._totals = totals.found
        self._variables.update(self._totals)
        graph, moving = Graph(), {*self._variables, TIME}
        self._inputs = {
            name: Span(graph.input(f"low {name}"), graph.input(f"high {name}"))
            if name in moving
            else Span(*[graph.input(f"low {name}")] * 2)
            for name in (*carried, *self._totals)
            if name in needed
        }
        algebra, known = Truths(graph), dict(self._inputs)
        if SIZE in needed:
            known[SIZE] = known[dynamics.geometry.container or ""]

        def lookup(name: str) -> Span:
            return known[name] if name in known else algebra.number(scope.constants[name])

        for name, definition in reversed(definitions.items()):
            known[name] = definition.fold(algebra, lookup)
        self._bounds = [
            algebra.call("not", condition.fold(algebra, lookup)) for condition in shortened
        ]
        self._program = graph.nodes

    def first_turn(
        self, first: State, states_at: Callable[[Floats], dict[str, Any]], low: float, high: float
    ) -> float | None:
        """The first offset from `low` to `high` at which a condition differs from that in `first`.

        `states_at` gives the states at an array of offsets, which are times since `first`.
        """
        low, before = max(low, first[TIME] * RESOLUTION), self._truths(first, 1)
        pieces, turn = np.array([[low, high]] if low < high else []), None
        for _ in range(_MOST_ROUNDS):
            if not len(pieces):
                return turn
            batch, pieces = pieces[:_AT_ONCE], pieces[_AT_ONCE:]
            edges = batch[:, :1] + np.diff(batch) * _CUTS
            edges[:, -1] = batch[:, 1]
            starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
            states = [states_at(offsets) for offsets in (starts, (starts + ends) / 2, ends)]
            turned = (self._truths(states[2], len(ends)) != before).any(axis=0)
            in_doubt = self._may_turn(states, before, len(ends))
            is_open = in_doubt.any(axis=0) | turned
            if turned.any():
                turn, pieces = float(ends[turned.argmax()]), pieces[:0]
                is_open &= ends <= turn
            if (is_shortest := is_open & (ends - starts <= _shortest(first, ends))).any():
                self.refuse_ties(
                    first, states_at, np.append(starts[is_shortest], ends[is_shortest])
                )
                is_open &= ~is_shortest
            pieces = np.concatenate([np.column_stack([starts, ends])[is_open], pieces])
        label = list(self._conditions)[in_doubt.sum(axis=1).argmax()]
        raise SimulationError(
            f"The ODE cannot tell when the condition of {label} turns, because it stays too close "
            f"to turning. The search began {describe(self._dynamics, first)}. Simplify the "
            "condition, or give a short max_step."
        )

    def refuse_ties(
        self, first: State, states_at: Callable[[Floats], dict[str, Any]], offsets: Floats
    ) -> None:
        """Raise InputError if a condition on counts turns at one of `offsets`, and only there."""
        if not self._on_counts:
            return
        reach = _NEARBY * _shortest(first, offsets)
        states = states_at(
            np.concatenate([np.maximum(offsets - reach, 0), offsets, offsets + reach])
        )
        truths = read_with_ties(self._dynamics, self._on_counts.values(), states, len(offsets))
        for label, (before, at, after) in zip(self._on_counts, truths, strict=True):
            if (is_lone := (at != before) & (at != after)).any():
                index = is_lone.argmax()
                raise InputError(
                    f"The ODE cannot follow {label}: at time {first[TIME] + offsets[index]:.6g} it "
                    f"is {'true' if at[index] else 'false'} at just one value of a count, as with "
                    "== or !=, and counts are real numbers there. Give it a range, as in "
                    "A > 4.5 and A < 5.5."
                )

    def _truths(self, state: Mapping[str, Any], size: int) -> Any:
        lookup = self._dynamics.lookup(state)
        return np.array(
            [np.full(size, evaluate(c, lookup) != 0) for c in self._conditions.values()]
        )

    def _totals_in(self, state: Mapping[str, Any]) -> dict[str, Any]:
        lookup = self._dynamics.lookup(state)
        return {name: evaluate(total, lookup) for name, total in self._totals.items()}

    def _may_turn(self, states: Sequence[Mapping[str, Any]], before: Any, size: int) -> Any:
        """For each condition and piece, whether the bounds leave a turn possible."""
        values: dict[Node, Any] = {}
        if self._totals:
            states = [{**state, **self._totals_in(state)} for state in states]
        for name, span in self._inputs.items():
            start, middle, end = (state[name] for state in states)
            if name in self._variables and size >= _AT_ONCE * (len(_CUTS) - 1):
                end = start
            elif name in self._variables:
                bend = np.abs((start + end) / 2 - middle)
                start, end = np.minimum(start, end) - bend, np.maximum(start, end) + bend
            values[span.high], values[span.low] = end, start
        for node in self._program:
            if node.value is not None:
                values[node] = node.value
            elif node.arguments:
                values[node] = PRIMITIVES[node.operator](*map(values.get, node.arguments))
        # The bounds are those of each condition's negation.
        doubts = (
            values[span.high] != 0 if held else values[span.low] == 0
            for span, held in zip(self._bounds, before[:, 0], strict=True)
        )
        return np.array([np.full(size, doubt) for doubt in doubts])


def _shortest(first: State, offsets: Floats) -> Floats:
    """The length of the shortest stretch that is searched at each offset."""
    return RESOLUTION * (first[TIME] + offsets) + 1e-30
