"""A long list of operations, regrouped so that numpy does all those of one kind in one call.

Each operation keeps its operands and their order, so each value is the same to the last bit.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from protocell.common.arrays import Floats, Ints
from protocell.expressions.expression import PRIMITIVES

Operation = tuple[str, Sequence[int], int]  # an operator, its arguments' slots and its own slot


class Batch(NamedTuple):
    """Operations that do not read each other. `arguments` has a row for each argument."""

    function: Callable[..., Any]
    arguments: Ints
    slots: Ints


def in_batches(operations: Sequence[Operation], kept: Iterable[int], size: int) -> list[Batch]:
    """Group operations on `size` slots. Only the slots in `kept` are sure to be filled."""
    depths = [0] * size
    groups: dict[tuple[int, str, int], list[int]] = defaultdict(list)
    for operator, arguments, slot in _with_whole_sums(operations, kept):
        depth = depths[slot] = 1 + max(map(depths.__getitem__, arguments))
        groups[depth, operator, len(arguments)] += (slot, *arguments)
    batches = []
    for (_, operator, count), numbers in sorted(groups.items()):
        table = np.array(numbers).reshape(-1, count + 1).T.copy()
        function = _sums if operator == "+" and count > 2 else _spread(PRIMITIVES[operator])
        batches.append(Batch(function, table[1:], table[0]))
    return batches


def run_batches(batches: Iterable[Batch], values: Floats) -> None:
    """Fill the slots in `values`."""
    for function, arguments, slots in batches:
        values[slots] = function(values.take(arguments))


def _with_whole_sums(operations: Sequence[Operation], kept: Iterable[int]) -> list[Operation]:
    """Make (a + b) + c one operation, so that a sum of 10,000 counts is not 10,000 batches."""
    uses = Counter(argument for _, arguments, _ in operations for argument in arguments)
    uses.update(kept)
    joined: dict[int, Operation] = {}
    sums: dict[int, list[int]] = {}
    for operator, arguments, slot in operations:
        if operator == "+" and arguments[0] in sums and uses[arguments[0]] == 1:
            del joined[arguments[0]]
            sums[slot] = sums.pop(arguments[0])
            sums[slot].append(arguments[1])
        elif operator == "+":
            sums[slot] = list(arguments)
        joined[slot] = operator, sums.get(slot, arguments), slot
    return list(joined.values())


def _sums(terms: Floats) -> Any:
    return np.add.accumulate(terms)[-1]  # from left to right, unlike np.sum


def _spread(function: Callable[..., Any]) -> Callable[[Floats], Any]:
    return lambda rows: function(*rows)
