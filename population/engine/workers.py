"""Where tasks are carried out: the runs of a sweep, or the pieces of a sampled tree."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from protocell import InputError, ProtocellWarning, __version__
from protocell.common.arguments import import_extra
from protocell.common.messages import quoted
from protocell.kernel import thread_count

_WAIT_SECONDS = 3.0  # how long to wait for a cluster before warning

# A task is called with a function that says whether it has been cancelled.
Task = Callable[[Callable[[], bool]], Any]


class Job(NamedTuple):
    """What messages call a job and its tasks, and the advice that they give.

    Attributes
    ----------
    if_killed, if_lost : str
        What to do if a task kills its workers, and if the scheduler is lost.
    """

    name: str
    task: str
    if_killed: str
    if_lost: str


def check_version(version: str, job: str) -> None:
    """On a worker, raise InputError unless it has the version that started a sweep or a run."""
    if version != __version__:
        raise InputError(
            f"A worker has protocell {__version__}, but the {job} was started with {version}. "
            "Install the same version everywhere."
        )


class Workers(NamedTuple):
    """A function that starts a task, and one that says how many threads there are to run them.

    The second is asked repeatedly, because a cluster's size can change.
    """

    submit: Callable[[Task], Future[Any]]
    threads: Callable[[], int]


@contextmanager
def local_workers(threads: int | None) -> Iterator[Workers]:
    """Run on threads. The kernel releases the GIL, and threads need no main guard in scripts."""
    count, cancelled = thread_count(threads), threading.Event()
    pool = ThreadPoolExecutor(count, "protocell-worker")
    try:
        yield Workers(lambda task: pool.submit(task, cancelled.is_set), lambda: count)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(scheduler: Any, job: Job) -> Iterator[Workers]:
    """Run on a Dask cluster, given by address or Client. Dask repeats a lost worker's tasks."""
    distributed = import_extra("distributed", "dask", f"A {job.name} on a cluster")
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
            stack.callback(_ignoring_errors, client.close, timeout=_WAIT_SECONDS)
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler is {quoted(scheduler)}. Give an address or a Dask Client.")
        cluster = _Cluster(client, job)
        stack.callback(_ignoring_errors, cluster.executor.shutdown, wait=False)
        try:
            yield Workers(cluster.submit, cluster.threads)
        except distributed.KilledWorker as error:
            raise InputError(
                f"One {job.task} was under way on each of several workers that died ({error}). "
                + job.if_killed
            ) from None
        except CancelledError:  # as Dask does with every run when it loses the scheduler
            raise _scheduler_lost(job) from None
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot load a {job.task} ({error}). Install the same protocell on "
                "every worker, and any module that your measure or regime needs."
            ) from None


class _Cluster:
    """Sends tasks to a Dask cluster, and tells the user when it cannot carry them out."""

    def __init__(self, client: Any, job: Job) -> None:
        self._job = job
        self._client, self.executor = client, client.get_executor(pure=False)
        self._last_ready, self._warned = time.monotonic(), False

    def submit(self, task: Task) -> Future[Any]:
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
        future: Future[Any] = self.executor.submit(unpack_and_run, packed)
        return future

    def threads(self) -> int:
        """The cluster's threads, or 1. With no workers it only warns, as some may yet come."""
        threads, problem = 0, "The Dask scheduler does not answer. Check its machine and network"
        if self._client.status == "running":
            with suppress(OSError):  # TimeoutError is one
                threads = sum(self._client.nthreads(callback_timeout=_WAIT_SECONDS).values())
                problem = "The Dask cluster has no workers. Start some with 'dask worker ADDRESS'"
        if self._client.status != "running":
            raise _scheduler_lost(self._job)
        if threads:
            self._last_ready, self._warned = time.monotonic(), False
        elif not self._warned and time.monotonic() - self._last_ready >= _WAIT_SECONDS:
            self._warned = True
            warnings.warn(
                f"{problem}. The {self._job.name} is waiting; Ctrl-C stops it.",
                ProtocellWarning,
                stacklevel=4,
            )
        return max(threads, 1)


def _scheduler_lost(job: Job) -> InputError:
    return InputError(
        f"The connection to the Dask scheduler was lost, or it cancelled the {job.task}s. "
        + job.if_lost
    )


def _ignoring_errors(clean_up: Callable[..., object], **options: Any) -> None:
    """Call `clean_up`. It may fail if the scheduler was lost, and must not hide that error."""
    with suppress(Exception):
        clean_up(**options)


def _run_on_worker(task: Task) -> Any:
    """Run a task, and stop it if Dask marks it as cancelled. Dask itself cannot stop a thread."""
    from distributed import get_worker

    worker = get_worker()
    state_on_worker = worker.state.tasks[worker.get_current_task()]
    return task(lambda: bool(state_on_worker.state == "cancelled"))
