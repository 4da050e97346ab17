"""Where the runs of a sweep are carried out."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from population.sweeps.plan import Finished, Task
from protocell import InputError
from protocell.errors import import_extra, quoted
from protocell.kernel.kernel import thread_count

_AHEAD = 4  # runs queued for each thread, so that none waits and few are held in memory


class Workers(NamedTuple):
    """How to start a run, and how many to have under way. A cluster's size can change."""

    submit: Callable[[Task], Future[Finished]]
    room: Callable[[], int]


@contextmanager
def local_workers(threads: int | None) -> Iterator[Workers]:
    """Threads of this process. The kernel releases the GIL, and scripts need no main guard."""
    count, cancelled = thread_count(threads), threading.Event()
    pool = ThreadPoolExecutor(count, "protocell-sweep")
    try:
        yield Workers(lambda task: pool.submit(task, cancelled.is_set), lambda: _AHEAD * count)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(scheduler: Any) -> Iterator[Workers]:
    """A Dask cluster, by address or Client. Dask runs again what a lost worker was running."""
    distributed = import_extra("distributed", "dask", "A sweep on a cluster")
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {quoted(scheduler)} ({error}). Start one with "
                    "'dask scheduler', and give the address that it prints."
                ) from None
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler is {quoted(scheduler)}. Give an address or a Dask Client.")
        executor = client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        try:
            yield Workers(
                lambda task: executor.submit(_run_on_worker, task),
                lambda: _AHEAD * max(sum(client.nthreads().values()), 1),
            )
        except distributed.KilledWorker as error:
            raise InputError(
                f"One run was under way on each of several workers that died ({error}). See their "
                "logs; if they ran out of memory, lower max_cells. Finished runs are kept."
            ) from None


def _run_on_worker(task: Task) -> Finished:
    """Dask cannot stop a thread. It only marks the task, once no client wants its result."""
    from distributed import get_worker

    worker = get_worker()
    marked = worker.state.tasks[worker.get_current_task()]
    return task(lambda: bool(marked.state == "cancelled"))
