"""Carrying out a sweep."""

from __future__ import annotations

import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from population.genealogy.provenance import CUT_SHORT
from population.population import Population
from population.sweeps.plan import Finished, Grid, Measure, Plan, Task
from population.sweeps.store import Store, stored_settings
from population.sweeps.workers import Workers, dask_workers, local_workers
from protocell import InputError, Model, ProtocellWarning
from protocell.common.locks import locked
from protocell.files import PathLike

if TYPE_CHECKING:
    import pyarrow as pa


def sweep(
    model: Model,
    grid: Grid | None = None,
    *,
    replicates: int = 1,
    seed: int | None = None,
    until: float | None = None,
    generations: int | None = None,
    max_cells: int | None = None,
    measure: Measure | None = None,
    out: PathLike | None = None,
    keep_runs: bool = False,
    scheduler: Any = None,
    threads: int | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> pa.Table:
    """Run replicate populations at every point of a grid.

    Parameters
    ----------
    model : Model
    grid : mapping of str to numbers, optional
        Values of parameters, buffered amounts, initial counts, the regime's settings or
        "founders". Every combination is run.
    replicates : int
    seed : int, optional
        Each run's own seed follows from this one, its values and its replicate. By default it is
        that of the sweep in `out`, or else a fresh one.
    until, generations, max_cells : optional
        When each run stops, as in `Population.run`.
    measure : callable, optional
        Takes a run's `Genealogy` and returns a dict of numbers or text. By default,
        `population.stats.overview`. A key that another column has, such as "seed", gets the suffix
        ``_measured``.
    out : path, optional
        A folder for sweep.csv and a journal. Called again, the sweep skips what is finished,
        also if the grid or the replicates have grown.
    keep_runs : bool
        Keep each run's file in `out`, named in the column ``run_file``.
    scheduler : str or distributed.Client, optional
        Run on this Dask cluster, with the same results. It need not share a disk. While it has no
        workers, the sweep warns and waits.
    threads : int, optional
        How many runs go on at once without a cluster.
    on_progress : callable, optional
        Called with the number of runs finished and the total.
    **options
        founders, scheme, regime, ancestors_only and max_events, as in `Population`.

    Returns
    -------
    pyarrow.Table
        One row a run: the grid's values, ``replicate``, ``seed``, ``stop_reason``, ``error`` and
        the statistics. The sweep's own seed is in the schema's metadata.
    """
    folder = None if out is None else Path(out)
    if keep_runs and folder is None:
        raise InputError("keep_runs needs a folder to keep them in. Give out.")
    seed = stored_settings(folder).get("seed") if seed is None else seed
    base = Population(model, seed=seed, **options).genealogy.provenance.setup
    stop = {"until": until, "generations": generations, "max_cells": max_cells}
    plan = Plan(base, stop, grid or {}, replicates, measure, keep_runs)

    with (
        locked(folder, "sweep") if folder else nullcontext(),
        local_workers(threads) if scheduler is None else dask_workers(scheduler) as workers,
    ):
        store = Store(plan, folder)
        done = sum(map(store.has, plan))
        report = on_progress or (lambda done, total: None)
        report(done, len(plan))
        for task, finished in _as_finished(itertools.filterfalse(store.has, plan), workers):
            store.add(task, finished)
            done += 1
            report(done, len(plan))
        table = store.table()

    reasons = Counter(table["stop_reason"].to_pylist())
    if cut := [f"{reasons[r]:,} by {r}" for r in (*CUT_SHORT, "error") if reasons[r]]:
        warnings.warn(
            f"Some of the {len(plan):,} runs were cut short: {', '.join(cut)}. "
            "See the columns stop_reason and error.",
            ProtocellWarning,
            stacklevel=2,
        )
    return table


def _as_finished(tasks: Iterator[Task], workers: Workers) -> Iterator[tuple[Task, Finished]]:
    running: dict[Future[Finished], Task] = {}
    try:
        while True:
            for task in itertools.islice(tasks, max(workers.room() - len(running), 0)):
                running[workers.submit(task)] = task
            if not running:
                return
            # The timeout lets new workers be fed, and lets Ctrl-C through on Windows.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except Exception:  # one failure must not cost the other runs that have finished
        for future, task in running.items():
            if future.done() and not future.cancelled() and not future.exception():
                yield task, future.result()
        raise
