"""A progress bar for long runs in a notebook. Anywhere else it shows nothing."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from protocell.common.display import html_text

Show = Callable[[float | None, str], None]  # takes the share done, or None if unknown, and a note

_FIRST_SECONDS, _NEXT_SECONDS = 0.5, 0.2  # until the bar appears, and between its updates
_one_bar = threading.Lock()  # a run that is part of another gets no bar of its own


def show_nothing(share: float | None, note: str) -> None:
    """What stands in for a bar where there is none."""


def progress_callback(show: Show, things: str) -> Callable[[int, int], None]:
    """An `on_progress` callback that moves a bar."""
    return lambda done, total: show(done / total, f"{done:,} of {total:,} {things}")


@contextmanager
def notebook_progress(title: str, *, wanted: bool = True) -> Iterator[Show]:
    """Yield a function that moves a bar, which appears once the run has taken half a second."""
    if not (wanted and _in_notebook() and _one_bar.acquire(blocking=False)):
        yield show_nothing
        return
    bar, ending = _Bar(title), "stopped after"
    try:
        yield bar.show
        ending = "done in"
    finally:
        _one_bar.release()
        bar.close(ending)


def _in_notebook() -> bool:
    """Whether this is the thread in which a Jupyter kernel runs the user's code."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread()


class _Bar:
    """Plain HTML that is updated in place, so it needs no widgets."""

    def __init__(self, title: str) -> None:
        self._title, self._note, self._start = title, "", monotonic()
        self._due = self._start + _FIRST_SECONDS
        self._share: float | None = None
        self._output: Any = None

    def show(self, share: float | None, note: str) -> None:
        self._share, self._note = None if share is None else min(share, 1), note
        if monotonic() >= self._due:
            self._draw("running for")
            self._due = monotonic() + _NEXT_SECONDS

    def close(self, ending: str) -> None:
        if self._output is not None:
            self._share = self._share or 0  # a bar with no value would go on moving
            self._draw(ending)

    def _draw(self, state: str) -> None:
        value = "" if self._share is None else f' value="{self._share:.3f}"'
        words = f"{self._note}; {state} {monotonic() - self._start:.1f} s"
        bar = f'<progress{value} style="vertical-align: middle; margin: 0 0.5em"></progress>'
        forms = {
            "text/html": f"<div><b>{html_text(self._title)}</b> {bar} {html_text(words)}</div>",
            "text/plain": f"{self._title}: {words}",
        }
        if self._output is None:
            self._output = sys.modules["IPython.display"].display(forms, raw=True, display_id=True)
        else:
            self._output.update(forms, raw=True)
