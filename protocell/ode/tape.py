"""Expressions flattened to a list of operations, which a solver can afford to call often."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from protocell.expressions.expression import PRIMITIVES, Expression
from protocell.model.dynamics import Dynamics
from protocell.model.scope import ARRIVAL, BIRTH_TIME, NOISE, SIZE, TIME

# Python's own operators are ten times as quick on floats, and these four never raise.
_FUNCTIONS: dict[str, Callable[..., Any]] = PRIMITIVES | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
}
_STEPS = ("<", "<=", "==", "floor")


class Tape:
    """The values of some expressions in a state. The caller silences numpy's warnings."""

    def __init__(self, dynamics: Dynamics, expressions: Iterable[Expression]) -> None:
        self._names = (*dynamics.inherited, TIME, BIRTH_TIME, NOISE, ARRIVAL)
        self._start = [0.0] * len(self._names)
        self._slots: dict[tuple[str, tuple[int, ...]], int] = {}
        self._numbers: dict[float, int] = {}
        inputs = {name: slot for slot, name in enumerate(self._names)}
        if container := dynamics.geometry.container:
            inputs[SIZE] = inputs[container]
        scope = dynamics.scope
        lookup = scope.bind(self, inputs, lambda name: self.number(scope.constants[name]))
        self._outputs = [expression.fold(self, lookup) for expression in expressions]

        needed = set(self._outputs)
        for (_, arguments), slot in reversed(self._slots.items()):
            if slot in needed:
                needed.update(arguments)
        kept = [(*key, slot) for key, slot in self._slots.items() if slot in needed]
        self._program = [(_FUNCTIONS[name], arguments, slot) for name, arguments, slot in kept]
        self._steps = [slot for name, _, slot in kept if name in _STEPS]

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
        values = self._run(state)
        return [float(values[slot]) for slot in self._outputs]

    def marks(self, state: Mapping[str, float]) -> list[bool | float]:
        """The truth of each expression, and every comparison within them.

        A solver may stride over the whole stretch in which ``5 < A and A < 6`` holds, but the
        comparisons then differ between the ends of the stride.
        """
        values = self._run(state)
        truths = [bool(values[slot]) for slot in self._outputs]
        return [*truths, *(float(values[slot]) for slot in self._steps)]

    def _run(self, state: Mapping[str, float]) -> list[float]:
        values = self._start.copy()
        values[: len(self._names)] = [state[name] for name in self._names]
        for function, arguments, slot in self._program:
            values[slot] = function(*[values[argument] for argument in arguments])
        return values
