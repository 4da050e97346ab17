"""Saving a run from time to time."""

from __future__ import annotations

import secrets
import time
import warnings
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from population.genealogy import Genealogy, Provenance, Setup
from population.genealogy.runfile import locate, reserved, stored_provenance
from protocell.common.arguments import real_number
from protocell.errors import InputError, ProtocellWarning
from protocell.files import FileInUseError, PathLike, check_writable

DEFAULT_SECONDS = 300.0


class SavedElsewhereWarning(ProtocellWarning):
    """The last save of a run went to another file than the one that was asked for."""


class Checkpoints:
    """Saves the genealogy that `snapshot` returns to one file, replacing it each time."""

    def __init__(self, path: Path, seconds: float, snapshot: Callable[[], Genealogy]) -> None:
        self._path, self._seconds, self._snapshot = path, seconds, snapshot
        self._due = time.monotonic() + seconds
        self._failed = False

    def save_if_due(self) -> None:
        """Save if the interval has passed. If a reader blocks the file, warn and go on."""
        if time.monotonic() < self._due:
            return
        try:
            self._save(self._path)
        except FileInUseError:
            warnings.warn(
                f"{self._path} is open in another program, so this checkpoint is skipped and the "
                "run goes on. Close that program.",
                ProtocellWarning,
                stacklevel=3,
            )
        self._due = time.monotonic() + self._seconds

    def save_at_end(self) -> None:
        """Save for the last time. If a reader blocks the file, save beside it and warn."""
        if self._failed:  # that failure is what ended the run, and its error is being raised
            return
        try:
            self._save(self._path)
        except FileInUseError:
            beside = self._path.with_name(f"{self._path.stem}-{secrets.token_hex(4)}.parquet")
            self._save(beside)
            warnings.warn(
                f"{self._path} is open in another program, so the run is saved as {beside} "
                f"instead. Close that program, and rename the new file to {self._path.name}.",
                SavedElsewhereWarning,
                stacklevel=3,
            )

    def _save(self, path: Path) -> None:
        genealogy = self._snapshot()
        try:
            genealogy.save(path)
        except FileInUseError:
            raise
        except InputError as error:
            self._failed = True
            advice = self._last_good_save(genealogy.provenance.setup)
            raise InputError(f"{error} {advice}") from error

    def _last_good_save(self, setup: Setup) -> str:
        saved = stored_provenance(self._path)
        if saved is None or not _is_same_run(saved.setup, setup):
            return "No earlier stage of this run was saved there."
        return (
            f"The last good save is {self._path}, at time {saved.time:.6g} with "
            f"{saved.totals.fates['alive']:,} living. Go on from it with 'protocell resume "
            f"{self._path}', or in Python with Population.resume."
        )


@contextmanager
def checkpointing(
    path: PathLike | None,
    seconds: float,
    snapshot: Callable[[], Genealogy],
    digests: Container[str],
    *,
    overwrite: bool,
) -> Iterator[Checkpoints | None]:
    """Reserve a run file for the length of a run, and yield what saves to it; None for no path.

    `digests` are those of the user's actions at the known earlier stages of the run.
    """
    if path is None:
        yield None
        return
    file, seconds = locate(path), real_number("The time between checkpoints", seconds, 0)
    check_writable(file, run_file=True)
    with reserved(file, "run"):
        if file.exists() and not overwrite:
            _refuse_to_lose_work(file, snapshot().provenance, digests)
        yield Checkpoints(file, seconds, snapshot)


def _refuse_to_lose_work(file: Path, now: Provenance, digests: Container[str]) -> None:
    """Raise InputError unless the file holds this run, at this stage or an earlier one."""
    saved = stored_provenance(file)
    if saved is None or saved.sampling or not _is_same_run(saved.setup, now.setup):
        what = "another run"
    elif _stage(saved) > _stage(now):
        what = "this run at a later stage"
    elif saved.setup.actions.calls and saved.setup.actions.digest not in digests:
        what = "a run whose cells were removed, changed or added otherwise"
    else:
        return
    raise InputError(
        f"{file} holds {what}, and is left as it is. Go on with it by Population.resume, choose "
        "another checkpoint, or pass overwrite=True."
    )


def _is_same_run(one: Setup, other: Setup) -> bool:
    return set(one.differences(other)) <= {"max_events", "actions"}  # which change as it goes on


def _stage(run: Provenance) -> tuple[int, int, float]:
    """The cells born, the cells ended and the time. None of them falls as a run goes on."""
    return run.totals.born, run.totals.born - run.totals.fates["alive"], run.time
