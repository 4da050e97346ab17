"""Keeping two jobs from writing to one folder, or to one run file, at the same time."""

from __future__ import annotations

import errno
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from protocell.errors import InputError, ProtocellWarning
from protocell.files import unwritable

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as on some clusters' file systems
_jobs: dict[tuple[int, int, str], list[str]] = {}  # by process, thread and lock file


@contextmanager
def locked(folder: Path, job: str, *, only: str | None = None) -> Iterator[None]:
    """Reserve a folder, or `only` one file in it. Raise InputError if it is reserved already.

    `job` names the kind of work. One thread may reserve the same path again for another kind, as
    when a "command" starts a "run", which does a "save".
    The operating system holds the lock, and frees it if the process is killed.
    """
    target = folder / only if only else folder
    lock_file = Path(os.path.realpath(folder), f".{only or 'protocell'}.lock")
    key = (os.getpid(), threading.get_ident(), str(lock_file))
    with ExitStack() as stack:
        if key not in _jobs:
            try:
                stack.enter_context(_temporarily_made(lock_file.parent))
                stack.enter_context(_holding(lock_file, target))
            except OSError as error:
                raise unwritable(target, error) from error
            _jobs[key] = []
            stack.callback(_jobs.pop, key)
        if job in _jobs[key]:
            raise _in_use(target)
        _jobs[key].append(job)
        stack.callback(_jobs[key].remove, job)
        yield


@contextmanager
def _temporarily_made(folder: Path) -> Iterator[None]:
    """Make a folder and its parents, and afterwards remove the new ones that are still empty."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _holding(lock_file: Path, target: Path) -> Iterator[None]:
    """Hold the operating system's lock on `lock_file`. Messages name `target`."""
    import filelock

    # On Windows, filelock takes a folder that cannot be written for a lock that is held.
    with suppress(FileExistsError):
        lock_file.touch(exist_ok=False)
    # A "soft" lock is only a file, which would go on blocking if its process were killed.
    lock = filelock.FileLock(lock_file, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise _in_use(target) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        warnings.warn(
            f"{target} is on a file system without locks. Take care that no other job writes "
            "there at the same time.",
            ProtocellWarning,
            stacklevel=1,
        )
    try:
        yield
    finally:
        # Deleting is safe while we hold the lock, since filelock rejects a lock on a deleted file.
        # Windows refuses to delete it here, and there filelock does so on release.
        with suppress(OSError):
            lock_file.unlink()
        lock.release()


def _in_use(target: Path) -> InputError:
    return InputError(
        f"{target} is in use by another job that is still running. Wait until that ends, or "
        "choose another path."
    )
