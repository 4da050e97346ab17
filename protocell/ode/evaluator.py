"""Expressions flattened to a list of operations, so that the solver can evaluate them quickly."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.common.collector import collector_paused
from protocell.expressions.expression import COMPARISONS, PRIMITIVES, Expression
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, BIRTH_TIME, NOISE, TIME, VOLUME, count_name
from protocell.ode.batches import in_batches, run_batches

# Python's own operators are ten times as quick on floats, and these never raise.
_FUNCTIONS: dict[str, Callable[..., Any]] = PRIMITIVES | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
    "/": lambda x, y: x / y if y else np.true_divide(x, y),
}
_FEW_OPERATIONS = 1000  # more are done with arrays


def counted_names(dynamics: Dynamics) -> dict[str, str]:
    """For each species of the cell and then of the medium, the name of its count in a state."""
    in_medium = {name: count_name(name) for name in dynamics.medium.counts}
    return {name: name for name in dynamics.species} | in_medium


def state_names(dynamics: Dynamics) -> tuple[str, ...]:
    """The names that expressions read from a state. A volume whose rate changes is integrated."""
    volume = [VOLUME] * dynamics.geometry.rate_can_change
    return (*dynamics.inherited, *volume, TIME, BIRTH_TIME, NOISE, ARRIVAL)


class Evaluator:
    """Evaluates some expressions in a state. The caller must silence numpy's warnings.

    It is also the algebra that flattens them: each value is the index of a slot in one list.
    """

    @collector_paused()
    def __init__(self, dynamics: Dynamics, expressions: Iterable[Expression]) -> None:
        self._names = state_names(dynamics)
        self._start = [0.0] * len(self._names)
        self._slots: dict[tuple[str, tuple[int, ...]], int] = {}
        self._numbers: dict[float, int] = {}
        inputs = {name: slot for slot, name in enumerate(self._names)}
        lookup = dynamics.scope.lookup(self, inputs)
        self._outputs = [expression.fold(self, lookup) for expression in expressions]

        needed = set(self._outputs)
        for (_, arguments), slot in reversed(self._slots.items()):
            if slot in needed:
                needed.update(arguments)
        kept = [(*key, slot) for key, slot in self._slots.items() if slot in needed]
        self._switches = [slot for name, _, slot in kept if name in (*COMPARISONS, "floor")]
        self._program, self._batches = [], []
        if len(kept) <= _FEW_OPERATIONS:
            self._program = [(_FUNCTIONS[name], arguments, slot) for name, arguments, slot in kept]
        else:
            self._batches = in_batches(kept, self._outputs, len(self._start))
            self._start_array, self._output_array = np.array(self._start), np.array(self._outputs)
        self._read = [(slot, name) for slot, name in enumerate(self._names) if slot in needed]

    def number(self, value: float) -> int:
        if value not in self._numbers:
            self._numbers[value] = len(self._start)
            self._start.append(value)
        return self._numbers[value]

    def call(self, operator: str, *arguments: int) -> int:
        if (operator, arguments) not in self._slots:
            self._slots[operator, arguments] = len(self._start)
            self._start.append(0.0)
        return self._slots[operator, arguments]

    def __call__(self, state: Mapping[str, float]) -> list[float]:
        if self._batches:
            return list(self.array(state).tolist())
        values = self._run(state)
        return [float(values[slot]) for slot in self._outputs]

    def array(self, state: Mapping[str, float]) -> Floats:
        """The values of the expressions, as an array."""
        return (
            self._run_batches(state)[self._output_array] if self._batches else np.array(self(state))
        )

    def branches(self, state: Mapping[str, float]) -> list[bool | float]:
        """The truth of each expression, followed by every comparison and floor within them.

        One solver step may cross the whole interval in which ``5 < A and A < 6`` holds. The
        condition is then false at both ends of the step, but its comparisons differ.
        """
        values = self._run_batches(state) if self._batches else self._run(state)
        truths = [bool(values[slot]) for slot in self._outputs]
        return [*truths, *(float(values[slot]) for slot in self._switches)]

    def _run(self, state: Mapping[str, float]) -> list[float]:
        values = self._start.copy()
        for slot, name in self._read:
            values[slot] = state[name]
        for function, arguments, slot in self._program:
            if len(arguments) == 2:  # most are, and this is twice as quick
                values[slot] = function(values[arguments[0]], values[arguments[1]])
            else:
                values[slot] = function(*[values[argument] for argument in arguments])
        return values

    def _run_batches(self, state: Mapping[str, float]) -> Floats:
        values = self._start_array.copy()
        values[: len(self._names)] = [state[name] for name in self._names]
        run_batches(self._batches, values)
        return values
