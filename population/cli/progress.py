"""A progress bar on stderr, where that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from protocell.common.progress import Show, progress_callback, show_nothing

__all__ = ["progress_bar", "progress_callback"]


@contextmanager
def progress_bar(title: str) -> Iterator[Show]:
    """Yield a function that takes the share done (None if unknown) and a note."""
    if not sys.stderr.isatty():
        yield show_nothing
        return
    from rich import progress
    from rich.console import Console

    parts = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*parts, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None, note="preparing the kernel")

        def show(share: float | None, note: str) -> None:
            bar.update(task, total=None if share is None else 1, completed=share, note=note)

        yield show
