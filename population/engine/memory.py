"""Stopping a run before it is killed for want of memory."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import ClassVar, NamedTuple, Self

from protocell.common.messages import quoted
from protocell.errors import InputError

_PROC = Path("/proc/self")
# By kind of file system: the files of a cgroup's limit and usage, and the part of that usage, in
# memory.stat, that only caches files.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ("inactive_file", "active_file")),
    "cgroup": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
}
_CHECK_SECONDS = 0.1  # while the limits are far off
_NEGLIGIBLE_BYTES = 8 << 20  # a run that needs less is not checked at its start


class Need(NamedTuple):
    """Memory that will be needed, in bytes: `used` is written to, `reserved` only allocated."""

    used: int
    reserved: int = 0


class Limit(NamedTuple):
    """A limit on memory.

    Attributes
    ----------
    free : float
        The bytes that it leaves free.
    name : str
        What a message calls it.
    counts_reserved : bool
        Whether memory that is allocated but never written to counts against it.
    """

    free: float
    name: str
    counts_reserved: bool = False


class MemoryWatch:
    """Checks one run's needs against every limit on this process. Use it in a `with` block."""

    _needs: ClassVar[dict[MemoryWatch, Need]] = {}  # of the runs under way; a sweep has several

    def __init__(self) -> None:
        self._checked_at, self._free = time.monotonic(), 2.0 * _NEGLIGIBLE_BYTES

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._needs.pop(self, None)

    def shortage(self, need: Need) -> str | None:
        """None if the need can be met; otherwise a few words on which limit is too near."""
        self._needs[self] = need
        if time.monotonic() < self._checked_at + _CHECK_SECONDS and sum(need) < self._free / 2:
            return None
        used, reserved = map(sum, zip(*self._needs.copy().values(), strict=True))
        limits = list(_limits())
        self._checked_at, self._free = time.monotonic(), min(limit.free for limit in limits)
        for limit in limits:
            if limit.free < (wanted := used + reserved * limit.counts_reserved):
                return (
                    f"{limit.name} leaves {_megabytes(max(limit.free, 0))} free, and going on "
                    f"would need {_megabytes(wanted)}"
                )
        return None


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def _limits() -> Iterator[Limit]:
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    free = psutil.virtual_memory().available
    with suppress(OSError, RuntimeError):  # Windows may have its counters of swap turned off
        free += psutil.swap_memory().free
    yield Limit(free, "the machine's memory")
    yield from _cgroup_limits()
    if text := os.environ.get("PROTOCELL_MEMORY_MB"):
        yield Limit(_checked_megabytes(text) * 1e6 - held.rss, f"PROTOCELL_MEMORY_MB={text}")
    for name, field, flag in (("RLIMIT_AS", "vms", "-v"), ("RLIMIT_DATA", "data", "-d")):
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) > 0:
            yield Limit(limit - getattr(held, field), f"ulimit {flag} of {_megabytes(limit)}", True)


def _checked_megabytes(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise InputError(f"PROTOCELL_MEMORY_MB is {quoted(text)}. Give megabytes, such as 4000.")


def _cgroup_limits() -> Iterator[Limit]:
    """The limits of Linux's control groups, which containers and batch systems set."""
    for kind, folder in _cgroup_folders():
        limit_file, usage_file, caches = _CGROUP_FILES[kind]
        with suppress(OSError, ValueError):  # a group with no limit has no file, or says "max"
            limit, usage = (int((folder / name).read_text()) for name in (limit_file, usage_file))
            lines = map(str.split, (folder / "memory.stat").read_text().splitlines())
            usage -= sum(int(size) for name, size in lines if name in caches)
            yield Limit(limit - usage, f"the cgroup's limit of {_megabytes(limit)}")


def _cgroup_folders() -> Iterator[tuple[str, Path]]:
    """The kind and folder of this process's memory cgroup, and of each group that contains it."""
    try:
        groups, mounts = (
            (_PROC / name).read_text(errors="replace").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    paths = {
        "cgroup" if controllers else "cgroup2": Path(path)
        for _, controllers, path in (line.split(":", 2) for line in groups)
        if not controllers or "memory" in controllers.split(",")
    }
    for line in mounts:
        mounted, _, about = (part.split() for part in line.partition(" - "))
        if path := paths.get(about[0]):
            root, top = map(Path, mounted[3:5])
            # A container may see only its own group, mounted as if it were the top one.
            inner = path.relative_to(root) if path.is_relative_to(root) else Path()
            yield from ((about[0], top / group) for group in (inner, *inner.parents))
