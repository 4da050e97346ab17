"""One tree larger than memory: whole commands, on threads and on a local Dask cluster."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from benchmarks.ours import Cost
from benchmarks.table import Row, Value

Run = Callable[..., Cost]  # times `protocell run` on small cells, with more words and `threads`

_SAMPLE = ("--sample", 1000)


def _until(cells: float) -> tuple[str, float]:
    """With seed 1, the tree of small cells has just over 1.41 exp(600 t) cells by time t."""
    return "--until", math.log(cells / 1.41) / 600


def _ratio(label: str, **costs: Cost) -> Row:
    """The time of the first of two runs of one tree, over that of the second."""
    first, second = costs.values()
    times = {name: Value(cost.per_cell, "ns a cell") for name, cost in costs.items()}
    return Row(label, Value(first.seconds / second.seconds, "×"), times)


def _on_dask(run: Run, workers: int, cells: float) -> Cost:
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, processes=True, **settings) as cluster:
        words = (*_SAMPLE, "--scheduler", cluster.scheduler_address)
        run(*words, *_until(cells / 20))  # so that each worker has imported protocell
        return run(*words, *_until(cells))


def time_sampling(run: Run, scale: float) -> Iterator[Row]:
    run(*_SAMPLE, *_until(100))  # these two warm the kernel cache
    run(*_until(100))
    for cells in (round(10**8 * scale), round(10**9 * scale)):
        cost = run(*_until(cells), *_SAMPLE, threads=2)
        label = f"A sample of 1,000 from {cells:,} small cells, on two threads: peak memory"
        yield Row(label, Value(cost.megabytes, "MB"), {"whole run": Value(cost.seconds, "s")})

    cells = round(10**7 * scale)
    sampled, full = run(*_until(cells), *_SAMPLE), run(*_until(cells), "--max-cells", cells)
    yield _ratio(f"{cells:,} cells: time over that of a full run", sampled=sampled, all=full)

    cells = round(2 * 10**8 * scale)
    one, two = (run(*_until(cells), *_SAMPLE, threads=threads) for threads in (1, 2))
    yield _ratio(f"{cells:,} cells: speed-up of two threads over one", one=one, two=two)
    one, two = (_on_dask(run, workers, cells) for workers in (1, 2))
    yield _ratio(f"{cells:,} cells: speed-up of two Dask workers over one", one=one, two=two)
