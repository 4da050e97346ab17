"""The finished runs of a sweep: in memory and, given a folder, on disk as each one ends."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from population.sweeps.plan import Finished, Plan, Task
from protocell import InputError
from protocell.files import atomic_write, check_writable, unwritable, write_csv

SETTINGS, JOURNAL, TABLE, RUNS = "sweep.json", "finished.jsonl", "sweep.csv", "runs"
_FORMAT_VERSION = 1


def stored_settings(folder: Path | None) -> dict[str, Any]:
    """What an earlier sweep in this folder was; empty if there was none."""
    if folder is None or not (folder / SETTINGS).exists():
        return {}
    try:
        return dict(json.loads((folder / SETTINGS).read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{folder / SETTINGS} cannot be read ({error}). Restore it, or choose another folder."
        ) from None


class Store:
    """Statistics by the seed of their run, which follows from its point and replicate."""

    def __init__(self, plan: Plan, folder: Path | None) -> None:
        self._plan, self._folder = plan, folder
        self._finished: dict[int, dict[str, Any]] = {}
        if folder is not None:
            self._open(folder)

    def _open(self, folder: Path) -> None:
        settings = {"format_version": _FORMAT_VERSION, **self._plan.identity()}
        earlier = stored_settings(folder)
        if earlier.get("version") == "0.1.0":
            settings["version"] = "0.1.0"
        # As text, because the order of species decides the random numbers that each one gets.
        differ = [k for k, v in settings.items() if json.dumps(earlier.get(k)) != json.dumps(v)]
        if earlier and differ:
            raise InputError(
                f"{folder} holds a sweep that differs in {', '.join(differ)}. "
                "Choose another folder. Only the grid and the replicates may change."
            )
        check_writable(folder / TABLE)
        if not earlier:
            if any((folder / name).exists() for name in (JOURNAL, TABLE, RUNS)):
                raise InputError(
                    f"{folder} holds files that a sweep would replace. Choose another."
                )
            with atomic_write(folder / SETTINGS) as to:
                to.write_text(json.dumps(settings, indent=2), encoding="utf-8")
        if (folder / JOURNAL).exists():
            for line in (folder / JOURNAL).read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # torn by a kill; that run is done again
                    seed, statistics = json.loads(line)
                    self._finished[seed] = statistics

    def has(self, task: Task) -> bool:
        if task.keep and self._folder and not (self._folder / _run_file(task)).exists():
            return False
        return task.setup.seed in self._finished

    def add(self, task: Task, finished: Finished) -> None:
        self._finished[task.setup.seed] = finished.statistics
        if self._folder is None:
            return
        if finished.run_file is not None:
            with atomic_write(self._folder / _run_file(task), run_file=True) as to:
                to.write_bytes(finished.run_file)
        try:
            with (self._folder / JOURNAL).open("a", encoding="utf-8") as journal:
                # The line break comes first, so that a torn line cannot spoil this one.
                journal.write("\n" + json.dumps([task.setup.seed, finished.statistics]))
        except OSError as error:
            raise unwritable(self._folder / JOURNAL, error) from error

    def table(self) -> pa.Table:
        """One row a run, in the plan's order. It is written to the folder too."""
        parts = [self._row(task) for task in self._plan]
        measured = dict.fromkeys(key for _, facts in parts for key in facts)
        columns = {
            f"{name}_value" if name in measured else name: [point[name] for point, _ in parts]
            for name in self._plan.grid
        }
        columns |= {key: [facts.get(key) for _, facts in parts] for key in measured}
        if self._folder:
            write_csv(self._folder / TABLE, [columns, *zip(*columns.values(), strict=True)])
        try:
            return pa.table(columns, metadata={"seed": str(self._plan.base.seed)})
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"measure mixes kinds of value ({error}). Keep to one.") from None

    def _row(self, task: Task) -> tuple[dict[str, Any], dict[str, Any]]:
        about: dict[str, Any] = {"replicate": task.replicate, "seed": task.setup.seed}
        about |= {"run_file": _run_file(task)} if task.keep else {}
        return task.point, about | self._finished[task.setup.seed] | about


def _run_file(task: Task) -> str:
    return f"{RUNS}/{task.setup.seed}.parquet"
