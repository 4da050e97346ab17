"""Where the runs of a sweep are carried out."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from population.sweeps.plan import Finished, Task
from protocell import InputError, ProtocellWarning
from protocell.common.arguments import import_extra
from protocell.common.messages import quoted
from protocell.kernel import thread_count

_AHEAD = 4  # runs queued for each thread, so that none waits and few are held in memory
_PATIENCE = 3.0  # seconds to wait for a cluster in silence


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
                client = distributed.Client(scheduler, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {quoted(scheduler)} ({error}). Start one with "
                    "'dask scheduler', and give the address that it prints."
                ) from None
            stack.callback(_quietly, client.close, timeout=_PATIENCE)
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler is {quoted(scheduler)}. Give an address or a Dask Client.")
        cluster = _Cluster(client)
        stack.callback(_quietly, cluster.executor.shutdown, wait=False)
        try:
            yield Workers(cluster.submit, cluster.room)
        except distributed.KilledWorker as error:
            raise InputError(
                f"One run was under way on each of several workers that died ({error}). See their "
                "logs; if they ran out of memory, lower max_cells. Finished runs are kept."
            ) from None
        except CancelledError:  # as Dask does with every run when it loses the scheduler
            raise _lost() from None
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot load a run ({error}). Install the same protocell on every "
                "worker, and any module that your measure or regime needs."
            ) from None


class _Cluster:
    """Sends runs to a Dask cluster, and tells the user when it cannot carry them out."""

    def __init__(self, client: Any) -> None:
        self._client, self.executor = client, client.get_executor(pure=False)
        self._last_ready, self._warned = time.monotonic(), False

    def submit(self, task: Task) -> Future[Finished]:
        from distributed.protocol.pickle import dumps

        # Dask sends a nested function by value, so this one also runs where protocell is missing.
        def unpack_and_run(packed: bytes) -> Any:
            import pickle

            try:
                run, task = pickle.loads(packed)
            except AttributeError as error:  # the module is there, but in another version
                raise ImportError(str(error)) from None
            return run(task)

        try:
            packed = dumps((_run_on_worker, task))
        except Exception as error:  # whatever a user's object raises when it is pickled
            raise InputError(
                f"A run cannot be sent to the cluster ({error}). Give a measure and a regime that "
                "can be pickled."
            ) from error
        future: Future[Finished] = self.executor.submit(unpack_and_run, packed)
        return future

    def room(self) -> int:
        """How many runs to have under way. Workers may come later, so their lack only warns."""
        threads, problem = 0, "The Dask scheduler does not answer. Check its machine and network"
        if self._client.status == "running":
            with suppress(OSError):  # TimeoutError is one
                threads = sum(self._client.nthreads(callback_timeout=_PATIENCE).values())
                problem = "The Dask cluster has no workers. Start some with 'dask worker ADDRESS'"
        if self._client.status != "running":
            raise _lost()
        if threads:
            self._last_ready, self._warned = time.monotonic(), False
        elif not self._warned and time.monotonic() - self._last_ready >= _PATIENCE:
            self._warned = True
            warnings.warn(
                f"{problem}. The sweep is waiting; Ctrl-C stops it.",
                ProtocellWarning,
                stacklevel=4,
            )
        return _AHEAD * max(threads, 1)


def _lost() -> InputError:
    return InputError(
        "The connection to the Dask scheduler was lost, or it cancelled the runs. Finished runs "
        "are kept in the sweep's folder, if it has one. Start the cluster again, and repeat the "
        "sweep."
    )


def _quietly(clean_up: Callable[..., object], **options: Any) -> None:
    """Cleaning up fails in many ways once the scheduler is lost, and must not hide that loss."""
    with suppress(Exception):
        clean_up(**options)


def _run_on_worker(task: Task) -> Finished:
    """Dask cannot stop a thread. It only marks the task, once no client wants its result."""
    from distributed import get_worker

    worker = get_worker()
    marked = worker.state.tasks[worker.get_current_task()]
    return task(lambda: bool(marked.state == "cancelled"))
