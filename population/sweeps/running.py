"""Carrying out a sweep."""

from __future__ import annotations

import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from population.engine.workers import Job, Workers, dask_workers, local_workers
from population.genealogy.provenance import CUT_SHORT
from population.population import Population
from population.stats import overview
from population.stats.arguments import checked_columns
from population.sweeps.plan import Grid, Plan
from population.sweeps.store import Store, stored_settings
from population.sweeps.task import Measure, RunResult, Task
from protocell import InputError, Model, ProtocellWarning
from protocell.common.locks import locked
from protocell.common.progress import notebook_progress, progress_callback
from protocell.files import PathLike

if TYPE_CHECKING:
    import pyarrow as pa

_RUNS_PER_THREAD = 4  # enough queued runs to keep a thread busy, and few enough to hold in memory
_JOB = Job(
    "sweep",
    "run",
    "See their logs; if they ran out of memory, lower max_cells. Finished runs are kept.",
    "Finished runs are kept in the sweep's folder, if it has one. Start the cluster again, and "
    "repeat the sweep.",
)


def sweep(
    model: Model,
    grid: Grid | None = None,
    *,
    replicates: int = 1,
    seed: int | None = None,
    until: float | None = None,
    generations: int | None = None,
    max_cells: int | None = None,
    sample: int | None = None,
    measure: Measure | None = None,
    columns: Sequence[str] = (),
    out: PathLike | None = None,
    keep_runs: bool = False,
    scheduler: Any = None,
    threads: int | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> pa.Table:
    """Run replicate populations at every point of a grid, and tabulate their statistics.

    Parameters
    ----------
    model : Model
        The model that every run starts from.
    grid : mapping of str to sequence of float, optional
        The values to try for each name. A name is that of a parameter, a buffered amount, a species
        of the cells or of the medium (for its initial count) or a setting of the regime, or is
        "founders" or "tolerance". It may also be the path to a key of the model file, such as
        "reactions.2.delay.mean". Every combination is run.
    replicates : int
        The number of runs at each point of the grid.
    seed : int, optional
        The sweep's seed. Each run's seed is derived from it, the run's grid values and its
        replicate number. By default it is the seed of the sweep already in `out`, or else a fresh
        one.
    until : float, optional
        Stop each run at this time.
    generations : int, optional
        Stop each run at this generation, as in `Population.run`.
    max_cells : int, optional
        Stop each run at this number of living cells.
    sample : int, optional
        Make each run a sampled tree of this size, as `sample_tree` does, so that it may be larger
        than memory. `until` is then the only stop.
    measure : callable, optional
        Takes a run's `Genealogy` and returns a dict of numbers or text. By default,
        `population.stats.overview`. A key that another column already has, such as "seed", gets the
        suffix ``_measured``.
    columns : sequence of str
        Columns or expressions for the default `measure` to summarise too, as in
        `population.stats.overview`.
    out : str or path, optional
        A folder for sweep.csv and a journal of the finished runs. A later call with the same folder
        skips those runs, even if the grid or the number of replicates has grown.
    keep_runs : bool
        Keep each run's file in `out`. The column ``run_file`` names it.
    scheduler : str or distributed.Client, optional
        The address or client of a Dask cluster to run on, with the same results. The workers need
        not share a disk. While the cluster has no workers, the sweep warns and waits.
    threads : int, optional
        The number of runs to carry out at once when there is no cluster.
    on_progress : callable, optional
        Called with the number of finished runs and the total number. Without it, a long sweep in a
        notebook shows a progress bar.
    **options
        founders, scheme, sampler, regime, tolerance, ancestors_only and max_events, as in
        `Population`.

    Returns
    -------
    pyarrow.Table
        One row for each run: the grid's values, ``replicate``, ``seed``, ``stop_reason``, ``error``
        and the statistics. The sweep's own seed is in the schema's metadata.

    Examples
    --------
    >>> from population import sweep
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> table = sweep(model, {"eta": [1, 2]}, replicates=2, max_cells=100, seed=1)
    >>> table["eta"].to_pylist()
    [1, 1, 2, 2]
    >>> [round(rate) for rate in table["growth_rate"].to_pylist()]
    [301, 300, 592, 592]
    """
    folder = None if out is None else Path(out)
    if keep_runs and folder is None:
        raise InputError("keep_runs needs a folder to keep them in. Give out.")
    stored, scheme = stored_settings(folder), options.get("scheme", "adiabatic")
    seed = stored.get("seed") if seed is None else seed
    if options.get("sampler") is None and stored.get("scheme") == scheme:
        options["sampler"] = stored.get("sampler", "direct")
    founders = Population(model, seed=seed, **options).genealogy
    base = founders.provenance.setup
    if asked := checked_columns(founders, columns):
        if measure is not None:
            raise InputError(
                "columns adds to the default measure. Leave out measure, or call "
                "genealogy.evaluate(...) in it."
            )
        measure = partial(overview, columns=asked)
    stop = {"until": until, "generations": generations, "max_cells": max_cells}
    plan = Plan(base, stop, grid or {}, replicates, measure, keep_runs, sample)

    with (
        locked(folder, "sweep") if folder else nullcontext(),
        local_workers(threads) if scheduler is None else dask_workers(scheduler, _JOB) as workers,
        notebook_progress("Sweeping", wanted=on_progress is None) as show,
    ):
        store = Store(plan, folder)
        done = sum(map(store.has, plan))
        report = on_progress or progress_callback(show, "runs")
        report(done, len(plan))
        for task, result in _as_finished(itertools.filterfalse(store.has, plan), workers):
            store.add(task, result)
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


def _as_finished(tasks: Iterator[Task], workers: Workers) -> Iterator[tuple[Task, RunResult]]:
    """Keep the workers supplied with tasks, and yield each task with its result as it ends."""
    running: dict[Future[RunResult], Task] = {}
    try:
        while True:
            wanted = _RUNS_PER_THREAD * workers.threads()
            for task in itertools.islice(tasks, max(wanted - len(running), 0)):
                running[workers.submit(task)] = task
            if not running:
                return
            # The timeout lets us send runs to new workers, and lets Ctrl-C through on Windows.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except Exception:  # when one run fails, still keep the others that have finished
        for future, task in running.items():
            if future.done() and not future.cancelled() and not future.exception():
                yield task, future.result()
        raise
