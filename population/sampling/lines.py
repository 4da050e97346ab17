"""Computing cells again from their addresses, a generation at a time, and making their table."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from population.engine.history import empty_history, store_ends, typed_values
from population.engine.tables import to_table
from population.genealogy import Setup
from population.sampling.cells import (
    BITS,
    FOUNDER,
    GENERATION,
    KEY_END,
    PATH,
    Cells,
    blank,
    founders,
    with_room,
)
from population.sampling.pieces import check_for_faults
from population.sampling.walker import divide_each
from protocell import InputError
from protocell.common.arrays import Floats, Ints
from protocell.kernel import BORN, CLOCK, DIVIDING, INHERITED, KEY, PAUSED, RUNNING, STATUS, Kernel


class Generation(NamedTuple):
    """The cells of one generation on the lines to some addresses.

    Attributes
    ----------
    births, ends : array
        The cells' kernel rows at birth, and at their ends.
    founder : array
        Each cell's founder.
    place : array
        Twice the index of its mother in the generation before, plus 1 for a second daughter.
    arrived, cell : array
        The indices of the addresses that lie in this generation, and the cell that each names.
    """

    births: Floats
    ends: Floats
    founder: Ints
    place: Ints
    arrived: Ints
    cell: Ints


def daughters_of(kernel: Kernel, mothers: Cells) -> Cells:
    """The two daughters of each mother, in turn."""
    mothers = with_room(mothers)
    daughters = blank(2 * mothers.size, kernel.layout.width, mothers.addresses.shape[1])
    divide_each(kernel.step, mothers, daughters)
    check_for_faults(kernel, mothers)
    return daughters


def descend(setup: Setup, kernel: Kernel, addresses: Ints, until: float) -> Iterator[Generation]:
    """Follow the lines from the founders down to these addresses."""
    place, cell = np.unique(addresses[:, FOUNDER], return_inverse=True)
    cells, going = founders(setup, kernel, place), np.arange(len(addresses))
    for generation in range(int(addresses[:, GENERATION].max(initial=0)) + 1):
        ends = cells._replace(rows=cells.rows.copy())
        kernel.advance(ends.rows, until)
        here = addresses[going, GENERATION] == generation
        founder = cells.addresses[:, FOUNDER].copy()
        yield Generation(cells.rows, ends.rows, founder, place, going[here], cell[here])
        going, cell = going[~here], cell[~here]
        if not len(going):
            return
        _require(ends.rows[cell, STATUS] == DIVIDING)
        side = addresses[going, PATH + generation // BITS] >> generation % BITS & 1
        place, cell = np.unique(2 * cell + side, return_inverse=True)
        mothers, index = np.unique(place // 2, return_inverse=True)
        cells = daughters_of(kernel, ends.take(mothers)).take(2 * index + place % 2)


def at_birth(setup: Setup, kernel: Kernel, addresses: Ints, until: float) -> Cells:
    """The cells with these addresses, as they were born."""
    rows = np.zeros((len(addresses), kernel.layout.width))
    for generation in descend(setup, kernel, addresses, until):
        rows[generation.arrived] = generation.births[generation.cell]
    return Cells(rows, addresses)


def table_of(setup: Setup, kernel: Kernel, sample: Cells, until: float) -> pa.Table:
    """The table of some living cells and their ancestors."""
    generations = list(descend(setup, kernel, sample.addresses, until))
    for each in generations:
        _require(each.ends[each.cell, STATUS] == PAUSED)
    sizes = [len(each.births) for each in generations]
    starts = np.cumsum([0, *sizes])
    generation = np.repeat(np.arange(len(sizes)), sizes)
    place = np.concatenate([each.place for each in generations])
    mothers = np.where(generation, starts[generation - 1] + place // 2, -1)
    end_times = np.concatenate([each.ends[:, CLOCK] for each in generations])
    ids = _ids(setup.founder_count, mothers, place, end_times)
    records = np.argsort(np.argsort(ids))

    species, inherited = len(kernel.dynamics.species), len(kernel.dynamics.inherited)
    history = empty_history(len(ids), inherited)
    history.id[records], history.parent[records] = ids, np.where(mothers < 0, -1, ids[mothers])
    history.generation[records] = generation
    for each, some in zip(generations, np.split(records, starts[1:-1]), strict=True):
        is_alive = each.ends[:, STATUS] == PAUSED
        history.founder[some], history.birth_time[some] = each.founder, each.births[:, BORN]
        history.keys[:, some] = each.births[:, KEY:KEY_END].T
        for index, values in enumerate(typed_values(history.at_birth, species)):
            values[some] = each.births[:, INHERITED + index]
        history.end_time[some] = np.where(is_alive, until, each.ends[:, CLOCK])
        history.status[some] = np.where(is_alive, RUNNING, DIVIDING)
        store_ends(history, some, each.ends, species)
    return to_table(history, setup)


def _ids(founder_count: int, mothers: Ints, place: Ints, end_times: Floats) -> Ints:
    """Number the cells as a full run would if these were the only divisions.

    Each division takes a pair of ids even if one daughter is missing, since an id tells which
    daughter a cell is. Mothers divide in order of time, and then of id.
    """
    ids, is_founder = place.copy(), mothers < 0  # a founder's place is its id
    daughters = np.full((len(mothers), 2), -1)
    daughters[mothers[~is_founder], place[~is_founder] % 2] = np.flatnonzero(~is_founder)
    divides = daughters.max(axis=1) >= 0
    first = np.flatnonzero(is_founder & divides).tolist()
    queue = sorted((end_times.item(row), ids.item(row), row) for row in first)
    next_id = founder_count
    while queue:
        for side, row in enumerate(daughters[heapq.heappop(queue)[2]].tolist()):
            if row >= 0:
                ids[row] = next_id + side
                if divides[row]:
                    heapq.heappush(queue, (end_times.item(row), next_id + side, row))
        next_id += 2
    return ids


def _require(is_as_walked: np.typing.NDArray[np.bool_]) -> None:
    if not is_as_walked.all():
        raise InputError(
            "Computing the sampled tree's cells again does not give the lives that its walk found. "
            "Use one version of protocell, on one kind of system, for every worker and for a "
            "checkpoint."
        )
