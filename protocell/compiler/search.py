"""Finding the instant at which a condition such as ``mod(time, 2) >= 1`` turns.

A cell may run on only as far as interval bounds prove that no such condition turns. That stretch,
its reach, doubles when the cell gets to its end, and halves when the bounds cannot tell. Once it is
down to the next time that a double can represent, the cell steps there without proof. So a
condition is found to turn at the first representable time at which it does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from protocell.compiler.cell_graph import CellGraph
from protocell.compiler.layout import REACH
from protocell.expressions.bounds import Truths
from protocell.expressions.graph import Node

# Rounding can make a condition flicker for a few representable times as it turns, which must not
# fire its event again. So for this share of the time after a turn, nothing is looked at.
INSTANT = 2.0**-40


class Search(NamedTuple):
    """The time up to which a cell may run on, and its next REACH as a function of what it does."""

    limit: Node
    next_reach: Callable[[Node, Node], Node]


def search(cell: CellGraph) -> Search:
    """The part of the step that guards the searched conditions."""
    graph, time, stored = cell.graph, cell.time, cell.state[REACH]

    def none_turns_by(end: Node) -> Node:
        bounds = cell.bounds_between(time, end, Truths)
        pairs = ((cell.now(c), bounds(c)) for c in cell.dynamics.searched_conditions)
        return ~cell.any(now.choose(~span.low, span.high) for now, span in pairs)

    # A negative REACH remembers a turn, as a cell may fire an event or pause before it moves on.
    triggers = (trigger for trigger in cell.dynamics.triggers if trigger.needs_search)
    has_turned = (stored < 0) | cell.any(
        ~cell.now(t.condition).equals(cell.state[t.held]) for t in triggers
    )
    shortest = time * (0.625 * 2.0**-52) + 1e-300  # adding it rounds to the next double
    reach = graph.call("max", graph.call("abs", stored), shortest)
    end = (time + has_turned.choose(time * INSTANT + shortest, reach)).named("reach_end")
    is_proven = none_turns_by(end)
    may_go = is_proven | has_turned | (reach <= shortest)
    limit = none_turns_by(graph.number(math.inf)).choose(math.inf, may_go.choose(end, time))

    def next_reach(taken: Node, due: Node) -> Node:
        factor = is_proven.choose(due.equals(end).choose(2, 1), 0.5)
        after_turn = (taken & (due > time)).choose(graph.call("max", reach, time * INSTANT), -reach)
        return has_turned.choose(
            after_turn, taken.choose(graph.call("min", reach * factor, 1e300), stored)
        )

    return Search(limit, next_reach)
