"""Small runs with a medium, encounters or a user's actions, for exports, plots and reports."""

from functools import cache

from population import Chemostat, Moran, Pooling, Population
from tests.interacting import meeting, monod
from tests.lineages import grown, yule

CAUSES = ["sampled", 'it\'s "a", (b); [c:d=e] <f>&{0}%41 $x_$', "=試料 α", " 12 "]
SAMPLING_TIMES = [2.0, 2.75, 3.5, 4.25]


def serial_samples(ancestors_only=False):
    """Each sample has its own cause. Two founders are added, and a trait changes."""
    population = Population(yule(), 3, seed=1, ancestors_only=ancestors_only)
    population.run(until=1).add(2)
    population.change(population.census().cells[::2], {"b": 1.25, "X": 7})
    for time, cause in zip(SAMPLING_TIMES, CAUSES, strict=True):
        population.remove(population.run(until=time).census().cells[::4], cause=cause)
    return population.run(until=4.5).genealogy


def _dividing(**rates):
    model = meeting(**rates).with_values({"X": 40})
    return model.replace(division={"rule": "timer", "target": 1})


def _met():
    """Cells give, mix and fuse, and a user changes, removes and adds some."""
    population = Population(_dividing(give=0.6, mix=0.3, fuse=0.15), 4, seed=1).run(until=1.5)
    first, second, *_ = population.census().cells
    population.change(first, {"X": 30, "loss": 1})
    population.remove(second, cause=CAUSES[1])
    population.add(1)
    return population.run(until=3.7).genealogy


_RUNS = {
    "samples": serial_samples,
    "samples, ancestors": lambda: serial_samples(ancestors_only=True),
    "met": _met,
    "met often": lambda: grown(_dividing(give=4, mix=1, fuse=0.1), 20, until=3.5),
    "met, ancestors": lambda: grown(
        _dividing(give=0.6, fuse=0.1), 10, regime=Moran(20), ancestors_only=True, until=6.5
    ),
    "batch": lambda: grown(monod(20, 100), 2, until=15),
    "chemostat": lambda: grown(monod(20, 100), 5, regime=Chemostat(0.3), until=12),
    "chemostat, ancestors": lambda: grown(
        monod(20, 100), 5, regime=Chemostat(0.3), ancestors_only=True, until=12
    ),
    "pooling": lambda: grown(meeting(give=1), 6, regime=Pooling(1, 6, 4, ["X", "Y"]), until=3.5),
}
EVERY_RUN = list(_RUNS)


@cache
def run(kind):
    return _RUNS[kind]()
