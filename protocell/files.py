"""Writing files safely: a crash damages nothing, and an output replaces only its own kind."""

from __future__ import annotations

import csv
import errno
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from protocell.errors import InputError

PathLike = str | os.PathLike[str]

_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6)


class FileInUseError(InputError):
    """A file could not be replaced. On Windows, that happens while any program has it open."""


@contextmanager
def atomic_write(path: PathLike, *, run_file: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once it is whole and on disk.

    Missing folders are made. Set `run_file` when writing a run file: only a run file may replace
    a run file, and it may replace nothing else.
    """
    target = Path(path)
    check_kind(target, run_file=run_file)
    scratch = scratch_path(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        move(scratch, target)
    except OSError as error:
        raise unwritable(target, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def scratch_path(target: Path) -> Path:
    """An unused, hidden name beside `target`, with its suffix, from which writers take the format.

    `tempfile` will not do: on Windows it tries 2**31 names in a folder that cannot be written.
    """
    return target.parent / f".{target.stem}.{secrets.token_hex(4)}.partial{target.suffix}"


def move(source: Path, target: Path) -> None:
    """Rename a file or folder. Retry for about a second if another program has it open."""
    for seconds in (*_RETRY_SECONDS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if seconds is None:
                raise FileInUseError(
                    f"{target}: cannot be replaced ({error.strerror or error}), and is unchanged. "
                    "Close any program that has it open, or choose another name."
                ) from error
            time.sleep(seconds)


def is_parquet(path: Path) -> bool:
    """Whether a file starts with the four bytes that mark Parquet, the format of run files."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def check_kind(target: Path, *, run_file: bool) -> None:
    """Refuse to put a run file in the place of another kind of file, or the reverse."""
    try:  # test both: a run file may have any name, and a damaged one may have lost its mark
        is_run = target.suffix.lower() == ".parquet" or is_parquet(target)
    except OSError as error:
        raise unwritable(target, error) from error
    if is_run and not run_file:
        raise InputError(f"{target} is a run file, or is named like one. Choose another name.")
    if run_file and not is_run and target.is_file() and target.stat().st_size:
        raise InputError(f"{target} is not a run file, and is left as it is. Choose another name.")


def check_writable(
    path: PathLike, suffixes: Sequence[str] = (), *, overwrite: bool = False, run_file: bool = False
) -> None:
    """Raise the error that writing `path` would raise, before a long run. No file is left behind.

    Given the `suffixes` of an output, also refuse to replace a file whose name has none of them,
    unless it is empty or `overwrite` is set.
    """
    target = Path(path)
    check_kind(target, run_file=run_file)
    try:
        if target.exists() and not target.is_file():
            raise OSError(errno.EINVAL, "it is a folder" if target.is_dir() else "it is not a file")
        named_otherwise = suffixes and target.suffix.lower() not in suffixes
        if named_otherwise and not overwrite and target.exists() and target.stat().st_size:
            raise InputError(
                f"{target} already exists, and is left as it is, since its name is not that of "
                f"this kind of output. Choose a name that ends in {suffixes[0]}, or ask to "
                "overwrite it."
            )
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        probe = scratch_path(folder / target.name)
        probe.touch(exist_ok=False)
        with suppress(OSError):
            probe.unlink()
    except OSError as error:
        raise unwritable(target, error) from error


def unwritable(target: Path, error: OSError) -> InputError:
    """The error for a file that could not be written."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, None)
    remedy = "Free some space, or choose" if full else "Choose"
    return InputError(
        f"{target}: cannot be written ({error.strerror or error}). Any earlier file there is "
        f"unchanged. {remedy} a path that you may write to."
    )


def csv_text(text: str) -> str:
    """Escape text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Write a small table, whose first row is the header, with its text escaped by `csv_text`."""
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
