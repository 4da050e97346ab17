"""The test of whether the medium, and the crowding, that cells respond to were steady."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from population.genealogy import Genealogy, shared_counts, to_numpy
from protocell import Model
from protocell.common.arrays import Floats
from protocell.common.caching import once_for_each
from protocell.expressions.expression import term
from protocell.model.scope import CELLS, VOLUME, count_name


class Limit(NamedTuple):
    """How far two counts may differ: by a factor, and beyond that by some counting noise."""

    factor: float
    sigmas: float

    def is_passed(self, one: float, other: float) -> bool:
        low, high = sorted((one, other))
        return high > self.factor * low + self.sigmas * math.sqrt(high)


# A turbidostat's medium is a sawtooth, so a single count may stray much further than a mean may
# drift. It also gets more room for noise, since it is the most extreme of many.
DRIFT, SWING, UNTOUCHED = Limit(1.1, 2), Limit(2, 5), Limit(1.01, 0)


class Series(NamedTuple):
    """A count that all cells see, through time. Each value holds until the next time."""

    label: str
    time: Floats
    level: Floats

    def within(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The values that held between two times, and for how long each did."""
        first = max(int(np.searchsorted(self.time, start, "right")) - 1, 0)
        stop = max(int(np.searchsorted(self.time, end)), first + 1)
        return self.level[first:stop], np.diff(np.r_[start, self.time[first + 1 : stop], end])

    def mean(self, start: float, end: float) -> float:
        counts, spans = self.within(start, end)
        return float(counts @ spans / spans.sum() if spans.any() else counts[0])

    def unsteadiness(self, start: float, end: float) -> str | None:
        """Words on how it drifted or swung between two times; None if it was steady."""
        counts, mean = self.within(start, end)[0], self.mean(start, end)
        third = (end - start) / 3
        early, late = self.mean(start, start + third), self.mean(end - third, end)
        if DRIFT.is_passed(early, late):
            return (
                f"{self.label} {'fell' if late < early else 'rose'} from a mean of {early:,.0f} in "
                f"the first third of that time to {late:,.0f} in the last"
            )
        low, high = float(counts.min()), float(counts.max())
        if SWING.is_passed(low, mean) or SWING.is_passed(mean, high):
            return f"{self.label} swung between {low:,.0f} and {high:,.0f}"
        return None

    @property
    def is_untouched(self) -> bool:
        """Whether it hardly changed in the whole run, so that cells had no effect on each other."""
        return not UNTOUCHED.is_passed(float(self.level.min()), float(self.level.max()))


@once_for_each
def felt_by_cells(genealogy: Genealogy) -> list[Series]:
    """The record of each species of the medium, and of the crowding, that affects the cells."""
    dynamics, refreshes = genealogy.model.dynamics, genealogy.provenance.script.refreshes
    if not (dynamics.shared and len(refreshes)):
        return []
    read, found = _read_by_cells(genealogy.model), []
    for name in dynamics.medium.counts:
        if count_name(name) in read:
            time, count = (to_numpy(genealogy.medium[column]) for column in ("time", name))
            found.append(Series(f"the medium's {name}", time, count))
    if CELLS in read:
        label = "the number of cells, which the model reads,"
        found.append(Series(label, *shared_counts(genealogy, CELLS)))
    return found


def _read_by_cells(model: Model) -> set[str]:
    """The names on which a cell's life depends. The vessel's rules and idle names do not count."""
    dynamics = model.dynamics
    rules = [term(VOLUME), *(process.propensity for process in dynamics.processes)]
    rules += [ending.condition for ending in dynamics.cycle.endings]
    rules += [encounter.chance for encounter in dynamics.encounters]
    for trigger in dynamics.triggers:
        rules += [trigger.level, *trigger.assignments.values()]
    tables = [channel.assignments for channel in dynamics.channels if channel.assignments]
    tables += [*dynamics.birth, *(encounter.assignments for encounter in dynamics.encounters)]
    return dynamics.scope.inputs([*rules, *(v for table in tables for v in table.values.values())])
