"""Replay: simulating a recorded life again from the cell's birth state and key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import columns
from population.genealogy.corrections import known_fault
from population.genealogy.table import CellTable
from population.genealogy.trees import Rows
from protocell import InputError, Protocell, Trajectory, __version__
from protocell.cell import Identity
from protocell.common import limits
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import counted, listed
from protocell.kernel import CLOCK, DIVIDING, REACTIONS, STATUS, Kernel, Script
from protocell.model.cycle import Outcome
from protocell.model.scope import BIRTH_SIZE, REFRESH
from protocell.trajectory import NO_DERIVED_VALUES, Life, from_rows, joined, values_of

_CHUNK = 1 << 16  # kernel rows in memory at a time
_CHUNK_VALUES = 1 << 24  # or fewer, if they are wide
_MOST_VALUES = 5 * 10**8


@dataclass(frozen=True, eq=False)
class Census:
    """The exact state of each cell that was alive at one time.

    Get one from `Population.census` or `Genealogy.counts_at`.
    Each array has one value for each cell, and ``len(census)`` is the number of cells.

    Attributes
    ----------
    time : float
        The time of the census.
    cells : numpy.ndarray
        The ids of the cells, in order of birth.
    counts : mapping of str to numpy.ndarray
        The counts of each species. ``census["X"]`` is short for ``census.counts["X"]``.
    volume : numpy.ndarray
        The volume of each cell.
    derived : mapping of str to numpy.ndarray
        The values of the model's derived quantities. ``census["name"]`` gives these too.
    traits : mapping of str to numpy.ndarray
        Each trait, and each parameter that the model sets in a cell. ``census["name"]`` gives
        these too.
    """

    time: float
    cells: Ints
    counts: Mapping[str, Ints]
    volume: Floats
    derived: Mapping[str, Floats] = NO_DERIVED_VALUES
    traits: Mapping[str, Floats] = NO_DERIVED_VALUES

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, species: str) -> NDArray[Any]:
        return values_of(species, self.counts, self.derived, self.traits)

    def __repr__(self) -> str:
        cells = counted(len(self), "cell")
        return f"<Census of {listed(self.counts)}: {cells} at time {self.time:.6g}>"


def census(genealogy: CellTable, rows: Rows, time: float) -> Census:
    """Replay the given rows, in SIMD lanes, up to a time within each of their lives."""

    def chunks() -> Iterator[Floats]:
        for some, cells in _births_in_chunks(genealogy, rows):
            # Only the ends of lives are on record. A script can be followed only from birth.
            if genealogy.provenance.script.affects_lives:
                _checked_ends(genealogy, some, cells)
            _advance(genealogy, some, cells, time)
            if not genealogy.provenance.script.affects_lives:
                _checked_ends(genealogy, some, cells)
            yield cells

    return census_of(genealogy._kernel, time, genealogy["id"][rows], chunks())


def census_of(kernel: Kernel, time: float, ids: Ints, chunks: Iterable[Floats]) -> Census:
    """Make a census from arrays of kernel rows that have reached its time."""

    def at_time(rows: Floats) -> Floats:
        rows[:, CLOCK] = time
        return rows

    states = joined(kernel, map(at_time, chunks))
    return Census(time, ids, states.counts, states.volume, states.derived, states.traits)


def lives(genealogy: CellTable, rows: Rows) -> Iterator[Floats]:
    """For each row, kernel rows: at birth, after each change, and at the end if that is later."""
    points, species = _points(genealogy, rows).max(initial=0), len(genealogy.model.species)
    if species > limits.FEW_SPECIES and points * species > _MOST_VALUES:
        raise InputError(
            f"A life of {points:,} reactions among {species:,} species is too much to hold, event "
            "by event. Use counts_at(time) for the counts at chosen times."
        )
    for some, births in _births_in_chunks(genealogy, rows):
        _checked_ends(genealogy, some, births)
        facts = genealogy["id"][some], _last_refreshes(genealogy, some), genealogy["end_time"][some]
        for birth, cell, last, end in zip(births, *(f.tolist() for f in facts), strict=True):
            yield Life(genealogy._kernel, birth, _script(genealogy), cell, last).rows(end)


def replay_each(genealogy: CellTable, rows: Rows) -> Iterator[Trajectory]:
    """The life of each of these rows. It is quicker than replaying them one by one."""
    return (from_rows(genealogy._kernel, life) for life in lives(genealogy, rows))


def too_wide_to_trace(genealogy: CellTable, rows: Rows) -> bool:
    """Whether a plot of these lives should use `counts_within`, and not follow every event."""
    species = len(genealogy.model.species)
    values = species * int(genealogy["reactions"][rows].sum())
    return species > limits.FEW_SPECIES and values > _CHUNK_VALUES


def counts_within(
    genealogy: CellTable, rows: Rows, times: Floats, sizes: Ints, names: Sequence[str]
) -> dict[str, Ints]:
    """The exact counts of some species at some times within each of these rows' lives.

    `times` holds the rising times of each life in turn, and `sizes` says how many each has.
    """
    fields = [genealogy._kernel.layout.fields[name] for name in names]
    counts, firsts = np.empty((len(times), len(names)), np.int64), np.cumsum(sizes) - sizes
    # A script can be followed only from birth. Other lives go on from where they paused.
    goes_on, done = not genealogy.provenance.script.affects_lives, 0
    for some, cells in _births_in_chunks(genealogy, rows):
        _checked_ends(genealogy, some, cells)
        first, size = firsts[done : done + len(some)], sizes[done : done + len(some)]
        done += len(some)
        for step in range(size.max(initial=0)):
            active = np.flatnonzero(size > step)
            advanced, places = cells[active], first[active] + step
            _advance(genealogy, some[active], advanced, times[places])
            counts[places] = advanced[:, fields]
            if goes_on:
                cells[active] = advanced
    return dict(zip(names, counts.T, strict=True))


def birth_state(genealogy: CellTable, row: int) -> dict[str, float]:
    """All that a cell inherited, as `solve_ode` takes it for its `state`."""
    dynamics = genealogy.model.dynamics
    inherited = columns.birth_columns(dynamics)
    inherited.pop(REFRESH, None)
    if not dynamics.geometry.grows_by_itself:
        inherited.pop(BIRTH_SIZE, None)  # the ODE reads it from the container
    return {name: float(genealogy[column][row]) for name, column in inherited.items()}


def cell(genealogy: CellTable, row: int) -> Protocell:
    """The cell of a row, as it was at its end."""
    record = genealogy.table.slice(row, 1).to_pylist()[0]
    birth = _newborns(genealogy, np.array([row]))
    end = _checked_ends(genealogy, np.array([row]), birth)
    parent = None if record["parent"] < 0 else record["parent"]
    identity = Identity(genealogy.provenance.setup.seed, record["generation"], record["id"], parent)
    outcome = None if record["fate"] == "alive" else Outcome(record["fate"], record["cause"])
    return Protocell._unpack(
        genealogy._kernel,
        identity,
        birth[0],
        end[0],
        record["end_time"],
        outcome,
        _script(genealogy),
    )


def check_replay(genealogy: CellTable, rows: Rows, ends: Floats) -> None:
    """Refuse kernel rows, advanced to their cells' end times, that differ from the table.

    Counts and the values that events set must match. A cell that divided or died must have done so
    at its recorded time. A living, removed or fused one must not have ended before its recorded
    end, though it may have been about to at that very instant.
    """
    dynamics, layout = genealogy.model.dynamics, genealogy._kernel.layout
    same = ends[:, REACTIONS] == genealogy["reactions"][rows]
    at_end = genealogy._catalogue.at_end
    for name in (*dynamics.species, *dynamics.switched, *dynamics.pending):
        same &= ends[:, layout.fields[name]] == genealogy[at_end[name]][rows]
    status = ends[:, STATUS]
    recorded = columns.statuses(genealogy.table, genealogy.provenance.setup, rows)
    same &= (status < DIVIDING) | (ends[:, CLOCK] == genealogy["end_time"][rows])
    same &= (recorded < DIVIDING) | (recorded > max(layout.outcomes)) | (status == recorded)
    if same.all():
        return
    written = genealogy.provenance.versions["protocell"]
    advice = known_fault(genealogy.model, written) or (
        f"It was written by protocell {written}, and this is {__version__}. Use that version on "
        "the same kind of system, and a file that no other tool has edited."
    )
    raise InputError(
        f"Replaying this run does not give the states that it recorded. {advice} Its table can "
        "still be read."
    )


def check_for_known_faults(genealogy: CellTable) -> None:
    """Refuse a run in which any life was changed by a fault that has since been mended."""
    if known_fault(genealogy.model, genealogy.provenance.versions["protocell"]):
        for rows, births in _births_in_chunks(genealogy, np.arange(len(genealogy))):
            _checked_ends(genealogy, rows, births)


def trajectory(genealogy: CellTable, rows: Rows) -> Trajectory:
    """The lives of the given rows, one after another."""
    points = int(_points(genealogy, rows).sum()) + len(rows)
    if points * (len(genealogy.model.species) + 2) > _MOST_VALUES:
        raise InputError(
            f"This line has {points:,} points in {len(rows):,} generations, too many to hold. "
            "Give generations, to replay only the last ones."
        )

    def chunks() -> Iterator[Floats]:
        waiting, size = [], 0
        for index, life in enumerate(lives(genealogy, rows), start=1):
            waiting.append(life)
            size += len(life)
            if size >= _chunk_rows(genealogy) or index == len(rows):
                yield np.concatenate(waiting)
                waiting, size = [], 0

    return joined(genealogy._kernel, chunks())


def _checked_ends(genealogy: CellTable, rows: Rows, cells: Floats) -> Floats:
    """A copy of the kernel rows `cells`, advanced to the ends of their lives and checked."""
    ends = cells.copy()
    _advance(genealogy, rows, ends, genealogy["end_time"][rows])
    check_replay(genealogy, rows, ends)
    return ends


def _advance(genealogy: CellTable, rows: Rows, cells: Floats, times: Floats | float) -> None:
    ids, last = genealogy["id"][rows], _last_refreshes(genealogy, rows)
    genealogy.provenance.script.replay(genealogy._kernel, cells, times, ids, last)


def _script(genealogy: CellTable) -> Script | None:
    script = genealogy.provenance.script
    return script if script.affects_lives else None


def _last_refreshes(genealogy: CellTable, rows: Rows) -> Ints:
    if not genealogy.model.dynamics.shared:
        return np.zeros(len(rows), np.int64)
    column = genealogy._catalogue.at_end[REFRESH]
    return genealogy[column][rows].astype(np.int64)


def _points(genealogy: CellTable, rows: Rows) -> Ints:
    """About how many points each life has. Leaps are not on record, and are taken to be few."""
    return np.asarray(genealogy["reactions"][rows] * (not genealogy._kernel.leaps))


def _chunk_rows(genealogy: CellTable) -> int:
    return min(_CHUNK, genealogy._kernel.rows_in(_CHUNK_VALUES))


def _births_in_chunks(genealogy: CellTable, rows: Rows) -> Iterator[tuple[Rows, Floats]]:
    """Yield the rows in one or more chunks, each with its cells' kernel rows at birth."""
    size = _chunk_rows(genealogy)
    for start in range(0, max(len(rows), 1), size):
        some = rows[start : start + size]
        yield some, _newborns(genealogy, some)


def _newborns(genealogy: CellTable, rows: Rows) -> Floats:
    keys = np.column_stack([genealogy[name][rows] for name in columns.KEYS]).view(np.float64)
    inherited = genealogy._catalogue.at_birth
    state = {name: genealogy[column][rows] for name, column in inherited.items()}
    return genealogy._kernel.newborns(
        keys, genealogy["birth_time"][rows], genealogy["generation"][rows], state
    )
