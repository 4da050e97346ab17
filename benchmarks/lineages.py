"""CPU seconds of the tree queries, statistics and exports, on three shapes of genealogy."""

from functools import partial

from benchmarks.models import ONE_GMM
from benchmarks.ours import cpu_seconds
from benchmarks.table import Row, Value
from population import Moran, Population, stats
from population.exports import FORMATS
from protocell import Model

STATISTICS = ("growth_rate", "clone_sizes", "coalescence_times", "lifetimes", "overview")


def time_queries(scale):
    def tasks(genealogy):
        living = genealogy.alive_at(genealogy.time)
        sample = genealogy.sample(min(len(living), 1000), seed=1)
        return {
            "`ancestors`": partial(genealogy.ancestors, living[-1]),
            "`descendants`": partial(genealogy.descendants, 0),
            "`common_ancestor` of all living cells": partial(genealogy.common_ancestor, living),
            "`survivors`": genealogy.survivors,
            "`reduced`": partial(genealogy.reduced, sample),
            "`counts_at`": partial(genealogy.counts_at, genealogy.time),
            "`replay_line`": partial(genealogy.replay_line, living[-1]),
            **{f"`stats.{name}`": partial(getattr(stats, name), genealogy) for name in STATISTICS},
        }

    return _time_each(tasks, scale)


def time_exports(folder, scale):
    def tasks(genealogy):
        return {
            f"`{name}`": partial(genealogy.export, folder / name, name, overwrite=True)
            for name in FORMATS
        }

    return _time_each(tasks, scale)


def _time_each(tasks, scale):
    """Yield a row for each of the named calls that `tasks(genealogy)` returns."""
    population = partial(Population, Model.load(ONE_GMM).with_values(X=60, C=50), seed=1)
    for task in tasks(population().run(max_cells=9).genealogy).values():
        task()  # so that no import is timed
    free, moran, line = (
        {label: Value(cpu_seconds(task), "s") for label, task in tasks(run.genealogy).items()}
        for run in (
            population().run(max_cells=round(500_000 * scale)),
            population(regime=Moran(1000)).run(generations=round(740 * scale)),
            population(regime="line").run(generations=round(100_000 * scale)),
        )
    )
    for label in free:
        yield Row(label, free[label], {"Moran": moran[label], "line": line[label]})
