"""Generating the code for `set` tables: those of events, reactions, births and encounters.

Assignments are rare beside reactions, and their draws need loops. So they are made one cell at a
time, in functions of their own, and the step stays free of branches.
"""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from protocell.common import limits
from protocell.compiler.cell_graph import CellGraph, PairGraph, Tables
from protocell.compiler.layout import FAULT, FAULT_VALUE, STREAM, TO_ASSIGN
from protocell.compiler.rendering import render
from protocell.expressions.draws import DRAWS
from protocell.expressions.expression import Expression, term
from protocell.expressions.graph import Node
from protocell.expressions.parser import OTHER
from protocell.model.assignments import Assignments
from protocell.model.dynamics import Dynamics
from protocell.model.encounters import EncounterRule
from protocell.model.scope import BIRTH_SIZE, plain_name
from protocell.model.value import FrozenDict

ALL_EVENTS = -1  # in a lane's TO_ASSIGN. A number n above 0 stands for numbered channel n - 1.
_COIN = "`coin"
_MOST_DRAWN = 25  # initial counts in one function; compiling is quickest at about this size

_ASSIGN = """\
@helper
def assign(lanes, lane, data):
    which = {which}
{branches}

"""
# It has the step's signature, so that it is compiled and called in the same way.
_BIRTH = """\
def step(lanes, data, is_founder, steps, budget):
    stream = pointer_into(lanes, {start})
    if is_founder:
{founder}
{everyone}
"""


class _Checked(NamedTuple):
    """A value, the number of a check that it fails (0 for none), and the value at fault."""

    value: Node
    fault: Node
    culprit: Node


class Assigner:
    """Writes the code for one model's assignments.

    Attributes
    ----------
    faults : list of tuple
        For each check, from number 1 on, its message before and after the value at fault.
    """

    def __init__(self, dynamics: Dynamics, tables: Tables, data: list[float]) -> None:
        self._dynamics, self._tables, self._data = dynamics, tables, data
        self.faults: list[tuple[str, str]] = []
        self._functions: list[str] = []

    def with_functions(self, source: str) -> str:
        """Put before some source the functions that were written since the last call."""
        functions, self._functions = self._functions, []
        return "".join((*functions, source))

    def during_life(self) -> str:
        """The source of `assign`, which the step calls for a lane; empty if nothing is assigned."""
        blocks = {ALL_EVENTS: self._events()} if self._dynamics.triggers else {}
        for number, channel in enumerate(self._tables.numbered, start=1):
            if channel.assignments:
                cell = CellGraph(self._dynamics, self._tables)
                # What the cell sees of the medium does not yet show this reaction.
                pairs = zip(self._dynamics.shared, self._dynamics.given, strict=False)
                after = {name: cell.state[name] + channel.changes.get(g, 0) for name, g in pairs}
                cell.now = cell.with_state(after)
                blocks[number] = self._code(cell, [(channel.assignments, cell.graph.number(1))])
        branches, field = [], self._tables.layout.in_lane
        lane_stream = [
            f"stream = pointer_into(lanes, {self._tables.layout.spare_stream})",
            f"key0, key1 = as_bits({field(STREAM)}), as_bits({field(STREAM + 1)})",
            "seed_stream(stream, key0, key1, FOR_ASSIGNMENTS)",
        ]
        for number, lines in blocks.items():
            seeding = lane_stream * any("stream" in line for line in lines)
            branches += [f"    if which == {number}:", indented([*seeding, *lines], 2)]
        source = _ASSIGN.format(which=field(TO_ASSIGN), branches="\n".join(branches))
        return self.with_functions(source) if blocks else ""

    def at_birth(self) -> str:
        """The source of the function that sets a newborn's row; empty if nothing is assigned."""
        counts = self._dynamics.random_counts
        if not (counts.values or self._dynamics.birth):
            return ""
        founder, everyone = ["pass"], []
        for start in range(0, len(counts.values), _MOST_DRAWN):
            cell, some = self._row(), islice(counts.values.items(), start, start + _MOST_DRAWN)
            # The caller marks with NaN the counts that are to be drawn, and not given.
            parts = [
                (counts._replace(values={name: value}), ~cell.state[name].equals(cell.state[name]))
                for name, value in some
            ]
            founder += self._code(cell, parts)
        for assignments in self._dynamics.birth:
            cell = self._row()
            everyone += self._code(cell, [(assignments, cell.graph.number(1))])
        bodies = {"founder": indented(founder, 2), "everyone": indented(everyone, 1)}
        return self.with_functions(_BIRTH.format(start=STREAM, **bodies))

    def at_encounter(self, rule: EncounterRule, coin: int) -> list[str]:
        """Lines that decide a meeting of two rows, and make its assignments.

        The field `coin` holds a uniform draw, and gets 1 if the meeting has its effect, or else 0.
        """
        pair = PairGraph(self._dynamics, self._tables)
        pair.state[_COIN], pair.fields[_COIN] = pair.read(coin).named("coin"), coin
        chance = pair.graph.as_real(pair.now(rule.chance))
        self.faults.append((f"{rule.assignments.label} has the chance ", ". Keep it from 0 to 1."))
        pair.state[FAULT] = ((chance >= 0) & (chance <= 1)).choose(0, len(self.faults))
        pair.state[FAULT_VALUE], happens = chance, pair.state[_COIN] < chance
        return self._code(pair, [(rule.assignments, happens)], {_COIN: happens})

    def _row(self) -> CellGraph:
        return CellGraph(self._dynamics, self._tables, is_row=True)

    def _events(self) -> list[str]:
        cell = CellGraph(self._dynamics, self._tables)
        triggers = self._dynamics.triggers
        levels = {trigger.held: cell.now(trigger.level) for trigger in triggers}
        parts = [
            (Assignments(t.label, t.assignments), levels[t.held] > cell.state[t.held])
            for t in triggers
        ]
        return self._code(cell, parts, levels)

    def _code(
        self,
        cell: CellGraph,
        parts: list[tuple[Assignments, Node]],
        also: Mapping[str, Node] = FrozenDict(),
    ) -> list[str]:
        """Lines that make each part's assignments if its condition holds, the later part winning.

        If a check fails, they change nothing but FAULT and FAULT_VALUE.
        """
        new, state = dict(also), cell.state
        fault, culprit = state[FAULT], state[FAULT_VALUE]
        for (label, values), applies in parts:
            for name, expression in values.items():
                algebra = _Checking(cell, self.faults, f"{label} sets {_described(name)}")
                result = algebra.assigned(expression, name)
                fails = applies & result.fault & ~fault
                fault, culprit = (
                    fails.choose(result.fault, fault),
                    fails.choose(result.culprit, culprit),
                )
                new[name] = applies.choose(result.value, new.get(name, state[name]))
        new = {name: fault.choose(state[name], value) for name, value in new.items()}
        new |= {FAULT: fault, FAULT_VALUE: culprit}
        outputs = {cell.locate(cell.fields[name]): node for name, node in new.items()}
        code = render(cell.graph, outputs, self._data)
        body = indented([*code.loads, *code.lines], 1)
        used = (f", {name}" for name in ("lane", "stream") if re.search(rf"\b{name}\b", body))
        call = f"set{len(self._functions)}(lanes, data{''.join(used)})"
        self._functions.append(f"@straight_line\ndef {call}:\n{body}\n\n\n")
        return [call]


class _Checking:
    """The algebra that computes one assigned value, makes its draws and checks their arguments."""

    def __init__(self, cell: CellGraph, faults: list[tuple[str, str]], subject: str) -> None:
        self._cell, self._graph, self._faults, self._subject = cell, cell.graph, faults, subject

    def assigned(self, expression: Expression, name: str) -> _Checked:
        """The new value of a name, which must be finite and, for a species, a count."""
        call = self._graph.call
        result = expression.fold(self, lambda used: self._valid(self._cell.now(term(used))))
        value, subject = self._graph.as_real(result.value), f"{self._subject} to "
        if name == BIRTH_SIZE:  # the step checks the volume itself
            return result
        result = self._check(
            result, call("abs", value) < math.inf, value, subject, ". Make its value finite."
        )
        dynamics, name = self._cell.dynamics, name.removeprefix(OTHER)
        if name in dynamics.traits and isinstance(self._cell, PairGraph):
            low, high = dynamics.inheritance.mutations[name][-2:]
            advice = f", outside the trait's bounds. Keep it from {low:g} to {high:g}."
            return self._check(result, (value >= low) & (value <= high), value, subject, advice)
        if name not in (*dynamics.species, *dynamics.shared):
            return result
        whole = call("floor", value + 0.5)
        is_count = (call("abs", value - whole) < 1e-6) & (whole >= 0) & (whole <= limits.COUNT)
        advice = (
            ", which is not a count. Keep it whole with floor(...), and at 0 or more with "
            "max(..., 0)."
        )
        return self._check(result._replace(value=whole), is_count, value, subject, advice)

    def number(self, value: float) -> _Checked:
        return self._valid(self._graph.number(value))

    def call(self, operator: str, *arguments: _Checked) -> _Checked:
        values, checked = [argument.value for argument in arguments], list(arguments)
        if operator == "if":  # a draw in the branch that is not taken cannot be at fault
            branches = zip(*arguments[1:], strict=True)
            checked[1:] = [_Checked(*(values[0].choose(a, b) for a, b in branches))]
        result = checked[-1]
        for _, fault, culprit in checked[:-1]:
            result = _Checked(
                result.value,
                fault.choose(fault, result.fault),
                fault.choose(culprit, result.culprit),
            )
        if operator not in DRAWS:
            return result._replace(value=self._graph.call(operator, *values))

        named = dict(zip("xy", values, strict=False))
        for (name, test, allowed), value in zip(DRAWS[operator].parameters, values, strict=True):
            subject = f"{self._subject} by {operator}(...), whose {name} is "
            holds = test.fold(self._graph, named.__getitem__)
            result = self._check(result, holds, value, subject, f". Make it {allowed}.")
        # A sampler might never end on such arguments, so it gets harmless ones.
        safe = (result.fault.choose(1, value) for value in values)
        return result._replace(value=self._graph.draw(operator, *safe))

    def _valid(self, value: Node) -> _Checked:
        return _Checked(value, self._graph.number(0), self._graph.number(0))

    def _check(
        self, so_far: _Checked, holds: Node, value: Node, before: str, after: str
    ) -> _Checked:
        self._faults.append((before, after))
        fails = ~holds & ~so_far.fault
        fault = fails.choose(len(self._faults), so_far.fault)
        return _Checked(so_far.value, fault, fails.choose(value, so_far.culprit))


def _described(name: str) -> str:
    return f"other({plain_name(name)})" if name.startswith(OTHER) else plain_name(name)


def indented(lines: list[str], levels: int) -> str:
    return textwrap.indent("\n".join(lines), "    " * levels)
