"""The finished runs of a sweep. Given a folder, each is also written to disk when it ends."""

from __future__ import annotations

import json
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from population.genealogy import REASONS
from population.genealogy.corrections import known_fault
from population.genealogy.runfile import SWEEP_SETTINGS as SETTINGS
from population.regimes.recorded import recorded_culling
from population.stats import overview
from population.sweeps.fingerprints import values_fingerprint
from population.sweeps.plan import Plan
from population.sweeps.task import RunResult, Task
from protocell import InputError, __version__
from protocell.files import atomic_write, check_writable, unwritable, write_csv

JOURNAL, TABLE, RUNS = "finished.jsonl", "sweep.csv", "runs"
_FORMAT_VERSION = 1
_CONTINUED_VERSIONS = ("0.1.0",)  # earlier versions whose sweeps this one can continue


class Row(NamedTuple):
    """A finished run, as a line of the journal holds it."""

    seed: int
    stop_reason: str
    error: str
    measured: dict[str, Any]
    version: str
    measure_values: str = ""  # see `values_fingerprint`
    culling: dict[str, Any] | None = None  # see `recorded_culling`


def _is_outdated(row: Row, task: Task) -> bool:
    """Whether an earlier version may have got this row wrong, so that it is computed again."""
    if known_fault(task.setup.model, row.version):
        return True
    if row.version != "0.1.0":
        return False
    # In 0.1.0, a measure that returned the key "error" or "stop_reason" overwrote the run's own.
    ended_well = row.error == "" and row.stop_reason in REASONS.keys() - {"error"}
    return task.measure is not overview and not ended_well


def stored_settings(folder: Path | None) -> dict[str, Any]:
    """The settings of the sweep that is already in this folder; empty if there is none."""
    if folder is None or not (folder / SETTINGS).exists():
        return {}
    try:
        return dict(json.loads((folder / SETTINGS).read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{folder / SETTINGS} cannot be read ({error}). Restore it, or choose another folder."
        ) from None


class Store:
    """The finished runs, looked up by seed. A seed identifies a grid point and a replicate."""

    def __init__(self, plan: Plan, folder: Path | None) -> None:
        self._plan, self._folder = plan, folder
        self._finished: dict[int, Row] = {}
        self._measure_values = ""
        if folder is not None:
            if plan.measure is not overview:
                self._measure_values = values_fingerprint(plan.measure)
            self._claim_folder(folder)
            self._read_journal(folder / JOURNAL)

    def _claim_folder(self, folder: Path) -> None:
        """Record this sweep's settings, unless the folder holds other work."""
        earlier = stored_settings(folder)
        settings = {"format_version": _FORMAT_VERSION, **self._plan.settings()}
        _ignore_grid_settings(settings, earlier, self._plan.grid)
        if earlier and (differ := _differences(settings, earlier)):
            raise InputError(
                f"{folder} holds a sweep that differs in {', '.join(differ)}. "
                "Choose another folder. Only the grid and the replicates may change."
            )
        check_writable(folder / TABLE)
        if not earlier and any((folder / name).exists() for name in (JOURNAL, TABLE, RUNS)):
            raise InputError(f"{folder} holds files that a sweep would replace. Choose another.")
        if settings != earlier:
            with atomic_write(folder / SETTINGS) as to:
                to.write_text(json.dumps(settings, indent=2), encoding="utf-8")

    def _read_journal(self, journal: Path) -> None:
        for line in journal.read_bytes().splitlines() if journal.exists() else ():
            # A killed process may leave half a line. That run is computed again.
            with suppress(ValueError, TypeError, LookupError):
                row = _parse_row(line)
                # A run that was short of memory may get further this time.
                if row.measure_values == self._measure_values and row.stop_reason != "memory":
                    self._finished[row.seed] = row

    def has(self, task: Task) -> bool:
        """Whether this run is finished, and need not be computed again."""
        row = self._finished.get(task.setup.seed)
        if row is None or row.culling != _culling(task) or _is_outdated(row, task):
            return False
        file = task.keep and _run_file(task, row)
        return not (file and self._folder) or (self._folder / file).exists()

    def add(self, task: Task, result: RunResult) -> None:
        row = self._finished[task.setup.seed] = Row(
            task.setup.seed,
            result.stop_reason,
            result.error,
            result.measured,
            __version__,
            self._measure_values,
            _culling(task),
        )
        if self._folder is None:
            return
        if result.run_file is not None:
            with atomic_write(self._folder / _run_file(task, row), run_file=True) as to:
                to.write_bytes(result.run_file)
        try:
            with (self._folder / JOURNAL).open("a", encoding="utf-8") as journal:
                # The line break comes first, so that an unfinished line cannot spoil this one.
                journal.write("\n" + json.dumps(row._asdict()))
        except OSError as error:
            raise unwritable(self._folder / JOURNAL, error) from error

    def table(self) -> pa.Table:
        """The table of results, with the runs in the plan's order. It is also saved as CSV."""
        points, rows, files = [], [], []
        for task in self._plan:
            points.append(task.point)
            rows.append(self._finished[task.setup.seed])
            files += [_run_file(task, rows[-1])] * task.keep
        columns: dict[str, list[Any]] = {
            "replicate": [index % self._plan.replicates for index in range(len(rows))],
            "seed": [row.seed for row in rows],
            **({"run_file": files} if files else {}),
            "stop_reason": [row.stop_reason for row in rows],
            "error": [row.error for row in rows],
        }
        keys = dict.fromkeys(key for row in rows for key in row.measured)
        measured = {key: [row.measured.get(key) for row in rows] for key in keys}
        columns |= _with_unique_names(measured, columns, "_measured")
        grid = {name: [point[name] for point in points] for name in self._plan.grid}
        columns = _with_unique_names(grid, columns, "_value") | columns
        if self._folder:
            write_csv(self._folder / TABLE, [columns, *zip(*columns.values(), strict=True)])
        try:
            return pa.table(columns, metadata={"seed": str(self._plan.base.seed)})
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"measure mixes kinds of value ({error}). Keep to one.") from None


def _ignore_grid_settings(
    settings: dict[str, Any], earlier: dict[str, Any], grid: Iterable[str]
) -> None:
    """For each name in the grid, make `settings` agree with the folder's `earlier` settings.

    The grid overrides those values, so a difference in them is no conflict. Runs with and without a
    name in their grid have different seeds, so they are never confused.
    """
    for name in grid:
        for ours, theirs in zip(_settings_tables(settings), _settings_tables(earlier), strict=True):
            if name in ours:
                if name in theirs:
                    ours[name] = theirs[name]
                elif ours is settings or ours is settings["regime"]:
                    del ours[name]
                break


def _settings_tables(settings: dict[str, Any]) -> list[dict[str, Any]]:
    """The tables of the settings in which a grid's name is looked up, in order."""
    model = settings.get("model", {})
    values = [model.get(table, {}) for table in ("species", "buffered", "parameters")]
    values.append(model.get("medium", {}).get("species", {}))
    return [*values, settings.get("regime", {}), settings]


def _differences(settings: dict[str, Any], earlier: dict[str, Any]) -> list[str]:
    """The names of the settings that conflict with the folder's.

    The folder lacks the settings that have always been in its grid, and those cannot conflict.
    """
    known = {key: settings.get(key) for key in ("founders", "tolerance")} | earlier
    known["regime"] = settings["regime"] | earlier.get("regime", {})
    if known.get("version") in _CONTINUED_VERSIONS:
        known["version"] = __version__
    # As text, because the order of species decides the random numbers that each one gets.
    keys = dict.fromkeys([*settings, "sampler", "sample"])
    return [key for key in keys if json.dumps(known.get(key)) != json.dumps(settings.get(key))]


def _parse_row(line: bytes) -> Row:
    """Read a line of the journal. Version 0.1.0 wrote lists, where later versions write dicts."""
    entry = json.loads(line)
    if isinstance(entry, dict):
        return Row(**entry)
    seed, measured = entry[0], dict(entry[1])
    return Row(seed, measured.pop("stop_reason"), measured.pop("error"), measured, "0.1.0")


def _with_unique_names(
    columns: dict[str, Any], taken: Container[str], suffix: str
) -> dict[str, Any]:
    """The columns, with a suffix on each name that is taken."""
    renamed: dict[str, Any] = {}
    for name, values in columns.items():
        free = name
        while free in taken or free in renamed or (free != name and free in columns):
            free += suffix
        renamed[free] = values
    return renamed


def _culling(task: Task) -> dict[str, Any] | None:
    """What the run's regime does, in the form that it has when read back from the journal."""
    setup = task.setup
    culling = recorded_culling(
        setup.regime, setup.founder_count, has_medium=bool(setup.model.medium)
    )
    return culling and dict(json.loads(json.dumps(culling)))


def _run_file(task: Task, row: Row) -> str:
    """Where a run is kept. A sampled tree that met an error has no genealogy, and so no file."""
    return "" if task.sample and row.error else f"{RUNS}/{task.setup.seed}.parquet"
