"""What `run` and `resume` share: running under a progress bar, and writing the run folder."""

from __future__ import annotations

import json
import signal
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from population.cli.options import option
from population.cli.progress import progress_bar
from population.engine.checkpoints import SavedElsewhereWarning
from population.engine.interrupts import handling_signals
from population.engine.memory import MemoryWatch, Need
from population.genealogy import Genealogy
from population.genealogy.runfile import FILE_NAME, stored_provenance
from population.population import Population
from population.sampling import Progress, sample_tree
from population.stats.summary import describe, summarize
from protocell import InputError, ProtocellWarning, SimulationError
from protocell.files import atomic_write

SUMMARY, REPORT = "summary.json", "report.html"
PICTURES = {"tree": "tree.png", "medium": "medium.png"}  # by the kind of plot
_CAPTIONS = {"tree": "Family tree", "medium": "Medium plot"}
_PICTURE_BYTES, _BYTES_PER_CELL = 130 << 20, 50  # the memory that drawing takes

Scheduler = Annotated[str | None, option("ADDRESS", "Grow a sampled tree on this Dask cluster.")]


def grow(
    start: Callable[[], Population],
    stop: Mapping[str, Any],
    file: Path,
    *,
    checkpoint: float | None,
    plots: bool,
    finish: Callable[[Genealogy], None] | None = None,
    stop_notes: Mapping[str, str] | None = None,
) -> None:
    """Run the population that `start` makes, and print its summary.

    The run is saved to `file` every `checkpoint` seconds and at its end, or not at all if that is
    None. A signal or an error in the model ends the command, but only once the run is saved.
    `finish` is called with the genealogy unless a signal came. `stop_notes` maps a stop reason to a
    note on where that stop condition came from.
    """
    settings = {"checkpoint": file, "checkpoint_every": checkpoint, "overwrite": True}
    saving = {} if checkpoint is None else settings
    with progress_bar("Growing") as show:
        genealogy, signals, fault = _run(start(), stop, saving, show)
        if finish and not signals:
            finish(genealogy)
        show(1, "writing")
        summary = summarize(genealogy)
        in_folder = file.name == FILE_NAME  # write nothing beside a file with another name
        drawn = _kinds_to_draw(genealogy) if in_folder and plots and not signals else []
        if in_folder and (saving or not signals):
            _write_outputs(genealogy, summary, file.parent, drawn=drawn, changed=bool(saving))

    if fault:
        raise SimulationError(f"{fault} The run up to then is in {file}.")
    _print_outcome(summary, (stop_notes or {}).get(genealogy.provenance.stop_reason), file, drawn)
    if signals:
        print(_how_to_go_on(file))
        raise typer.Exit(128 + signals[0])


def grow_sample(arguments: Mapping[str, Any], file: Path, *, plots: bool, changes: bool) -> None:
    """Call `sample_tree` with `file` as its checkpoint, and print its summary.

    `changes` is false if the file already holds the result.
    """
    signals: list[int] = []

    def on_signal(number: int) -> None:
        signals.append(number)
        raise KeyboardInterrupt  # at which the walk is saved

    def on_progress(progress: Progress) -> None:
        show(progress.share, str(progress))

    try:
        with progress_bar("Growing") as show:
            with handling_signals(on_signal):
                genealogy = sample_tree(**arguments, checkpoint=file, on_progress=on_progress)
            show(1, "writing")
            summary, in_folder = summarize(genealogy), file.name == FILE_NAME
            drawn = _kinds_to_draw(genealogy) if in_folder and plots else []
            if in_folder:
                _write_outputs(genealogy, summary, file.parent, drawn=drawn, changed=changes)
    except KeyboardInterrupt:
        if (saved := stored_provenance(file)) and saved.is_unfinished_sample:
            print(f"Stopped after {saved.totals.born:,} cells. {_how_to_go_on(file)}")
        raise typer.Exit(128 + (signals or [signal.SIGINT])[0]) from None
    _print_outcome(summary, None, file, drawn)


def _print_outcome(
    summary: Mapping[str, Any], stop_note: str | None, file: Path, drawn: list[str]
) -> None:
    print(describe(summary))
    if stop_note:
        print(f"{'Stopped by':<14}{stop_note}")
    print(f"{'Run file':<14}{file}")
    for kind in drawn:
        print(f"{_CAPTIONS[kind]:<14}{file.parent / PICTURES[kind]}")


def _how_to_go_on(file: Path) -> str:
    return f"To go on: protocell resume {file.parent if file.name == FILE_NAME else file}"


def _run(
    population: Population,
    stop: Mapping[str, Any],
    saving: Mapping[str, Any],
    show: Callable[[float | None, str], None],
) -> tuple[Genealogy, list[int], SimulationError | None]:
    """Run to the stop. Returns the genealogy, and any signals or error that cut the run short."""
    signals: list[int] = []

    def on_progress(_: Population) -> None:
        show(*population._progress())

    def on_signal(number: int) -> None:
        signals.append(number)
        population.stop()

    with handling_signals(on_signal), warnings.catch_warnings():
        # Fail if the run was saved elsewhere, or a script would read an earlier checkpoint instead.
        warnings.simplefilter("error", SavedElsewhereWarning)
        try:
            population.run(**stop, **saving, on_progress=on_progress)
        except SavedElsewhereWarning as warning:
            raise InputError(str(warning)) from None
        except SimulationError as fault:
            return population.genealogy, signals, fault
        return population.genealogy, signals, None


def _kinds_to_draw(genealogy: Genealogy) -> list[str]:
    """The plots for a run's folder. If there is too little memory, it warns and gives none."""
    kinds = ["tree", "medium"] if genealogy.model.medium else ["tree"]
    with MemoryWatch() as memory:
        shortage = memory.shortage(Need(_PICTURE_BYTES + _BYTES_PER_CELL * len(genealogy)))
    if shortage:
        for kind in kinds:
            message = f"{PICTURES[kind]} is not drawn: {shortage}."
            warnings.warn(message, ProtocellWarning, stacklevel=1)
    return [] if shortage else kinds


def _write_outputs(
    genealogy: Genealogy,
    summary: Mapping[str, Any],
    folder: Path,
    *,
    drawn: list[str],
    changed: bool,
) -> None:
    """Write the summary and the plots in `drawn`, and warn of older files that are now stale."""
    with atomic_write(folder / SUMMARY) as to:
        to.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    for kind in drawn:
        from population.plots import save_plot

        save_plot(genealogy, folder / PICTURES[kind], kind)
    for name in (REPORT, *(name for kind, name in PICTURES.items() if kind not in drawn)):
        if changed and (folder / name).exists():
            stale = f"{folder / name} was made before this run was saved. Make it again."
            warnings.warn(stale, ProtocellWarning, stacklevel=1)
