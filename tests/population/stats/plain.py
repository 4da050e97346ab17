"""Selections and statistics in plain Python, from the rows of a whole run as dicts."""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.optimize import brentq


class Case:
    """A selection, and what a statistic of it should describe.

    `cells` are the rows of the whole run by id. `kept` are those in the selection. `clone` are
    those that it stands for: all of them, or all that descend from the first cell of a subtree.
    """

    def __init__(self, whole):
        self.whole, self.genealogy, self.time, self.steps = whole, whole, whole.time, []
        self.regime = whole.provenance.setup.regime.name
        self.cells = {row["id"]: row for row in whole.table.to_pylist()}
        self.lines = {}
        for cell, row in self.cells.items():
            self.lines[cell] = [*self.lines.get(row["parent"], []), cell]
        self.kept = self.clone = list(self.cells.values())
        self.founders = [row for row in self.kept if row["parent"] < 0]
        self.start = self.founders[0]

    def select(self, step, cells=()):
        self.steps.append(step)
        if step == "subtree":
            (head,) = cells
            self.genealogy, self.start = self.genealogy.subtree(head), self.cells[head]
            self.clone = [row for row in self.clone if head in self.lines[row["id"]]]
            wanted = set(ids(self.clone))
        elif step == "survivors":
            self.genealogy, wanted = self.genealogy.survivors(), self.ancestry(self.living)
        else:
            self.genealogy = getattr(self.genealogy, step)(np.array(cells, int))
            wanted = self.ancestry(cells) if step == "ancestry" else {*cells, *self.meetings(cells)}
        self.kept = [row for row in self.kept if row["id"] in wanted]

    @property
    def living(self):
        return ids(alive(self.kept, self.time))

    def ancestry(self, cells):
        return {ancestor for cell in cells for ancestor in self.lines[cell]}

    def meeting(self, a, b):
        return max(set(self.lines[a]) & set(self.lines[b]), default=None)

    def meetings(self, cells):
        """For each ancestor at which the lines of some pairs meet, the number of those pairs."""
        met = (self.meeting(*pair) for pair in itertools.combinations(cells, 2))
        return Counter(cell for cell in met if cell is not None)

    def held_ancestors(self, cell):
        kept = set(ids(self.kept))
        return [ancestor for ancestor in self.lines[cell][:-1] if ancestor in kept]

    def branches(self):
        """For each kept cell, her nearest kept ancestor, and when her branch starts and ends."""
        found = {}
        for row in self.kept:
            above = self.held_ancestors(row["id"])[-1:]
            start = self.cells[above[0]]["end_time"] if above else self.root_time(row)
            found[row["id"]] = (above[0] if above else None, start, row["end_time"])
        return found

    def root_time(self, row):
        return max(self.start["birth_time"], self.cells[row["founder"]]["birth_time"])

    def clone_sizes(self, since, time, with_added=False):
        later = ids(alive(self.clone, time))
        heads = ids(alive(self.clone, since))
        heads += [row["id"] for row in self.clone if with_added and is_added(row, since)]
        return [sum(head in self.lines[cell] for cell in later) for head in heads]

    def lineages(self, time):
        return len(self.ancestry(self.living) & set(ids(alive(self.clone, time))))

    def midpoint(self, rows):
        if not rows:
            return 0
        half = (self.start["generation"] + max(row["generation"] for row in rows)) // 2
        return min(row["birth_time"] for row in rows if row["generation"] >= half)

    def pairs(self, relation):
        born = [row for row in self.clone if row is not self.start and row["parent"] >= 0]
        if relation == "mother-daughter":
            born = [row for row in born if not is_added(self.cells[row["parent"]])]
            return sorted([row["parent"], row["id"]] for row in born)
        depth = {"sister": 2, "cousin": 3}[relation]
        clone = set(ids(self.clone))
        return [
            [a, b]
            for a, b in itertools.combinations(ids(born), 2)
            if (met := self.meeting(a, b)) in clone
            and [met] == self.lines[a][-depth:][:1] == self.lines[b][-depth:][:1]
            and min(len(self.lines[a]), len(self.lines[b])) >= depth
        ]

    def growth_rate(self, method):
        if method == "totals":
            everyone = list(self.cells.values())
            size = len(alive(everyone, self.time)) / len(self.founders)
            return (math.log(size) + log_dilution(everyone, [self.time])[0]) / self.time
        if method != "euler-lotka":
            return self._slope(corrected=method == "corrected")
        masses = division_ages(self.kept, self.midpoint(self.kept))
        if len(self.kept) == len(self.clone):
            return euler_lotka(masses, 2)
        # Only the lines that survived are kept, so the rate at which lines die is taken off.
        fates = Counter(row["fate"] for row in self.clone)
        ended = fates["divided"] + fates["diluted"] + fates["died"]
        return euler_lotka(masses, 2) - euler_lotka(masses, ended / fates["divided"])

    def _slope(self, corrected):
        rows, start = self.clone, self.midpoint(self.clone)
        cycle = np.mean([age(r) for r in rows if r["fate"] == "divided" and r["end_time"] > start])
        end = max(row["end_time"] for row in rows)
        start = min(start, end - 2 * cycle)
        if start < self.start["birth_time"]:
            return math.nan

        def mean_log_size(first):
            times = first + (np.arange(8192) + 0.5) * cycle / 8192
            sizes = sum(is_alive(row, times) for row in rows)
            return np.mean(np.log(sizes) + corrected * log_dilution(rows, times))

        return (mean_log_size(end - cycle) - mean_log_size(start)) / (end - cycle - start)


def ids(rows):
    return [row["id"] for row in rows]


def age(row):
    return row["end_time"] - row["birth_time"]


def is_added(row, since=0):
    return row["parent"] < 0 and row["birth_time"] > since


def is_alive(row, time):
    return (row["birth_time"] <= time) & ((row["end_time"] > time) | (row["fate"] == "alive"))


def alive(rows, time):
    return [row for row in rows if is_alive(row, time)]


def log_dilution(rows, times):
    total = np.zeros(len(times))
    taken = Counter(r["end_time"] for r in rows if r["fate"] == "removed")
    taken.subtract(r["birth_time"] for r in rows[1:] if is_added(r))
    for time, count in taken.items():
        if left := len(alive(rows, time)):
            total += (np.array(times) >= time) * math.log((left + count) / left)
    return total


def division_ages(rows, since):
    """The chance of dividing at each age (Aalen-Johansen), one life at a time."""
    watched = [row for row in rows if row["birth_time"] >= since and not is_added(row, since)]
    watched.sort(key=lambda row: (age(row), row["fate"] in ("alive", "removed")))
    masses, surviving = Counter(), 1.0
    for index, row in enumerate(watched):
        if row["fate"] not in ("alive", "removed"):
            share = surviving / (len(watched) - index)
            masses[age(row)] += share * (row["fate"] == "divided")
            surviving -= share
    masses[age(watched[-1])] += surviving
    return masses


def euler_lotka(masses, daughters):
    def excess(rate):
        return daughters * sum(mass * math.exp(-rate * age) for age, mass in masses.items()) - 1

    return brentq(excess, -1e4, 1e5)
