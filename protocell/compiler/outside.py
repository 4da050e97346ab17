"""Generating the code that is called on one row at a time, when a cell is acted on from outside.

It is one function, with the step's signature. Its third argument says which job to do.
"""

from __future__ import annotations

import numpy as np

from protocell.compiler.assigning import Assigner, indented
from protocell.compiler.cell_graph import CellGraph, Tables
from protocell.compiler.layout import BORN, DUE, REACTIONS, in_row
from protocell.compiler.network_tables import Group
from protocell.compiler.rendering import render
from protocell.compiler.step import Program
from protocell.expressions.expression import term
from protocell.expressions.graph import Node
from protocell.model.dynamics import Dynamics, Role
from protocell.model.scope import BASE_TIME, BASE_VOLUME, TIME, VOLUME

# The jobs. What they give is written after the row.
REBASE = 0  # let a growing volume go on from what it is at the time in the field DUE
RATES = 1  # see `_cell_rates` and `_vessel_rates`
MEET = 2  # and the next number for each further encounter: two rows, a stream, then a coin

_SOURCE = """\
def step(lanes, data, job, steps, budget):
    stream = pointer_into(lanes, {stream})
{branches}
"""


def generate_outside(dynamics: Dynamics, tables: Tables) -> Program:
    """Generate the function. Its source is empty if the model has no job for it."""
    data, layout = [0.0] * len(tables.data), tables.layout
    assigner, jobs = Assigner(dynamics, tables, data), {}

    def cell() -> CellGraph:
        return CellGraph(dynamics, tables, is_row=True)

    if dynamics.geometry.rate_can_change:
        own = cell()
        time = own.read(DUE)
        new = {BASE_VOLUME: own.with_state({TIME: time})(term(VOLUME)), BASE_TIME: time}
        jobs[REBASE] = _lines({layout.fields[name]: node for name, node in new.items()}, data)
    if dynamics.given and layout.kept:
        jobs[RATES] = ["sum_exchanges(lanes, data)"]
    elif dynamics.shared and dynamics.role != Role.ALONE:
        rates = _vessel_rates(cell()) if dynamics.role == Role.VESSEL else _cell_rates(cell())
        jobs[RATES] = _lines(dict(enumerate(rates, layout.width)), data)
    for job, rule in enumerate(dynamics.encounters, MEET):
        jobs[job] = assigner.at_encounter(rule, coin=2 * layout.width + 4)
    branches = [f"    if job == {job}:\n{indented(code, 2)}" for job, code in jobs.items() if code]
    source = _SOURCE.format(stream=2 * layout.width, branches="\n".join(branches))
    constants = np.concatenate((tables.data, data[len(tables.data) :]))
    return Program(
        assigner.with_functions(source) if branches else "", "", constants, assigner.faults
    )


def _lines(outputs: dict[int, Node], data: list[float]) -> list[str]:
    if not outputs:
        return []
    graph = next(iter(outputs.values())).graph
    code = render(graph, {in_row(field): node for field, node in outputs.items()}, data)
    return [*code.loads, *code.lines]


def _cell_rates(cell: CellGraph) -> list[Node]:
    """The rates at which a cell gives each shared count, takes each, and takes steps."""
    rates = [
        cell.total(
            cell.now(channel.propensity) * (sign * channel.changes[name])
            for channel in cell.channels
            if sign * channel.changes.get(name, 0) > 0
        )
        for sign in (1, -1)
        for name in cell.dynamics.given
    ]
    steps = cell.total(cell.now(p.propensity) for p in cell.processes if not isinstance(p, Group))
    if cell.groups:  # their sums are kept only in lanes, so go by the life so far
        age = cell.time - cell.read(BORN)
        steps = steps + (age > 0).choose(cell.read(REACTIONS) / age, 0)
    return [*rates, steps]


def _vessel_rates(vessel: CellGraph) -> list[Node]:
    """Each propensity of the vessel; then how far each can range until the time in DUE."""
    spans = vessel.bounds_between(vessel.time, vessel.read(DUE))
    laws = [channel.propensity for channel in vessel.channels]
    return [*map(vessel.now, laws), *(spans(law).high - spans(law).low for law in laws)]
