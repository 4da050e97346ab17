"""`sample_tree`, and the checks that come before its walk."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from population.engine.checkpoints import DEFAULT_SECONDS
from population.engine.founders import Founders
from population.engine.interrupts import deferred_signals
from population.engine.memory import MemoryWatch, Need
from population.engine.setups import checked_setup
from population.engine.workers import Job, dask_workers, local_workers
from population.genealogy import Genealogy, Provenance, Setup, runfile
from population.genealogy.provenance import SAMPLE, current_versions
from population.regimes import Free, Regime, make_regime
from population.sampling import checkpoints
from population.sampling.cells import KEY_END, blank
from population.sampling.forecast import Forecast
from population.sampling.lines import table_of
from population.sampling.pieces import empty_tally
from population.sampling.progress import DAY, Progress, duration
from population.sampling.state import Request, State
from population.sampling.walking import walk_tree
from protocell import InputError, Model, ProtocellWarning
from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.messages import quoted
from protocell.common.progress import notebook_progress
from protocell.files import FileInUseError, PathLike, check_writable
from protocell.kernel import Kernel
from protocell.model.model import check_model
from protocell.model.run_options import DEFAULT_TOLERANCE, OPTIONS, checked_option

_GO_ON = "If the run has a checkpoint, it can go on from there."
_JOB = Job("run", "piece", f"See their logs. {_GO_ON}", f"Start the cluster again. {_GO_ON}")


def sample_tree(
    model: Model,
    founders: Founders = 1,
    *,
    until: float | None = None,
    size: int,
    seed: int | None = None,
    scheduler: Any = None,
    threads: int | None = None,
    scheme: str = "adiabatic",
    sampler: str | None = None,
    regime: Regime | str = "free",
    tolerance: float = DEFAULT_TOLERANCE,
    max_events: int = limits.DEFAULT_EVENTS,
    on_progress: Callable[[Progress], object] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = DEFAULT_SECONDS,
    overwrite: bool = False,
) -> Genealogy:
    """Grow a tree that may be larger than memory, and keep a uniform sample of its living cells.

    Every cell is simulated and counted, and most are then forgotten. The sampled cells are the very
    cells of ``Population(model, founders, seed=seed).run(until=until)``, with new ids. The result
    does not depend on the threads or the cluster. It warns early if the tree would take over a day.

    Parameters
    ----------
    model : Model
        The model that every cell follows. Its cells must be independent: it may have no medium and
        no encounters, and may not read ``cells``.
    founders : int or sequence of mapping or Protocell
        The cells to start with, as in `Population`.
    until : float
        The time at which the sample is taken. It is required.
    size : int
        The number of living cells to keep. If fewer are alive, all are kept.
    seed : int, optional
        The seed of all random numbers. By default it is that of the checkpoint, or a fresh one.
    scheduler : str or distributed.Client, optional
        The address or client of a Dask cluster to run on. Its workers need not share a disk.
    threads : int, optional
        The most threads to use on this machine; by default, one for each available processor.
    scheme, sampler, tolerance, max_events
        As in `Population`.
    regime : Regime or str
        It must be "free". Any other ties a cell's fate to the rest of the population.
    on_progress : callable, optional
        Called every so often with a `Progress`, which has ``cells``, ``expected_cells`` and
        ``seconds_left``, and prints as a line of text. Without it, a long run in a notebook shows a
        progress bar.
    checkpoint : path, optional
        A run file or run folder. The walk is saved there at intervals, and if it is interrupted;
        the same call then goes on from it. In the end it holds the result.
    checkpoint_every : float
        The seconds between checkpoints.
    overwrite : bool
        Start afresh, and replace whatever run the checkpoint holds.

    Returns
    -------
    Genealogy
        The sampled cells and their ancestors. Its ``provenance.totals``, `stats.growth_rate` and
        `stats.population_size` are those of the whole tree. A statistic that needs the forgotten
        cells raises `BiasError`.

    Raises
    ------
    SimulationError
        If any cell meets a value that is not valid, or uses up `max_events`.

    Examples
    --------
    >>> from population import sample_tree
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = sample_tree(model, until=0.03, size=10, seed=1)
    >>> int(genealogy.has_fate("alive").sum()), genealogy.provenance.totals.fates["alive"]
    (10, 624)
    """
    check_model(model)
    regime = regime if isinstance(regime, Regime) else make_regime(regime)
    check_can_be_sampled(model, regime, {"until": until})
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"Got {quoted(on_progress)} as a callback. Give a function.")
    every = real_number("The time between checkpoints", checkpoint_every, 0)
    file = None if checkpoint is None else runfile.locate(checkpoint)
    if file:
        check_writable(file, run_file=True)
    with runfile.reserved(file, "run") if file else nullcontext():
        earlier = file if file and file.exists() and not overwrite else None
        saved = runfile.stored_provenance(earlier) if earlier else None
        if saved:
            seed = saved.setup.seed if seed is None else seed
            sampler = sampler or (saved.setup.sampler if saved.setup.scheme == scheme else None)
        setup = checked_setup(
            model, founders, seed, scheme, sampler, regime, tolerance, False, max_events
        )
        size = whole_number("size", size, 1, int(OPTIONS["sample"].most))
        request = Request(setup, checked_option("until", until), size)
        if earlier:
            checkpoints.check_is_same(request, saved, earlier)
            if saved and not saved.is_unfinished_sample:
                return Genealogy.load(earlier)
        for warning in model.dynamics.warnings():
            warnings.warn(warning, ProtocellWarning, stacklevel=2)

        kernel = setup.kernel(threads)
        state = State(empty_tally(kernel), blank(0, KEY_END), {}, 0)
        state = checkpoints.read(request, kernel, earlier) if earlier else state
        return _finish(request, kernel, state, scheduler, on_progress, file, every)


def arguments_of(setup: Setup) -> dict[str, Any]:
    """A setup as `sample_tree` takes it."""
    return {name: value for name, value in vars(setup).items() if name != "ancestors_only"}


def check_can_be_sampled(model: Model, regime: Regime, stop: Mapping[str, Any]) -> None:
    """Raise InputError unless the cells are independent, and the only stop is a time."""
    ties = {
        "share a medium": model.medium,
        "meet in encounters": model.encounters,
        "read the number of living cells, as 'cells'": model.dynamics.shared,
    }
    for tie in (words for words, is_there in ties.items() if is_there):
        raise InputError(
            f"A sampled tree needs independent cells, but this model's cells {tie}. Run the whole "
            "population, and draw a sample with genealogy.sample or 'protocell export --sample'."
        )
    if regime != Free():
        raise InputError(
            f"A sampled tree needs the regime 'free', but the regime is {regime.name!r}. Use "
            "'free' or, to save memory under this regime, ancestors_only in place of a sample."
        )
    if stop.get("until") is None:
        raise InputError(
            "A sampled tree needs until (--until T), the time at which the sample is taken. It is "
            "not grown in time order, so no other stop applies."
        )
    for name in (name for name, value in stop.items() if name != "until" and value is not None):
        raise InputError(
            f"{name} (--{name.replace('_', '-')}) cannot stop a sampled tree, which is not grown "
            "in time order. Give until alone."
        )


def _finish(
    request: Request,
    kernel: Kernel,
    state: State,
    scheduler: Any,
    on_progress: Callable[[Progress], object] | None,
    file: Path | None,
    every: float,
) -> Genealogy:
    """Walk the rest of the tree, and return its sample. Whatever goes wrong, save the walk."""
    forecast = Forecast(request.setup, kernel, request.until)
    _check_memory(request, kernel, forecast)
    place = local_workers(kernel.threads) if scheduler is None else dask_workers(scheduler, _JOB)
    with place as workers, notebook_progress("Growing", wanted=on_progress is None) as show:
        _save(request, state, file)
        due, has_warned, signals = time.monotonic() + every, False, []
        try:
            with deferred_signals(lambda: signals.append(True)):
                for state, progress in walk_tree(request, kernel, state, workers, forecast):  # noqa: B020
                    if not has_warned and (progress.seconds_left or 0) > DAY:
                        has_warned = True
                        warnings.warn(_too_long(request, progress), ProtocellWarning, stacklevel=3)
                    show(progress.share, str(progress))
                    if on_progress:
                        on_progress(progress)
                    if signals or time.monotonic() >= due:
                        _save(request, state, file)
                        due = time.monotonic() + every
                    if signals:
                        break
            genealogy = _genealogy(request, kernel, state)
        except BaseException:
            _save(request, state, file)
            raise
    if file:
        genealogy.save(file)
    return genealogy


def _save(request: Request, state: State, file: Path | None) -> None:
    try:
        if file:
            checkpoints.write(request, state, file)
    except FileInUseError as error:
        warnings.warn(f"This checkpoint is skipped. {error}", ProtocellWarning, stacklevel=4)


def _check_memory(request: Request, kernel: Kernel, forecast: Forecast) -> None:
    """Refuse now, and not after the walk, a sample whose table would not fit."""
    rows = int(np.minimum(forecast.counts, request.size).sum())
    with MemoryWatch() as memory:  # each has two kernel rows, a record, and its place in the tree
        if shortage := memory.shortage(Need(rows * 8 * (4 * kernel.layout.width + 12))):
            raise InputError(
                f"There is no room for a sample of {request.size:,} and its ancestors, about "
                f"{rows:,} cells: {shortage}. Take a smaller sample, or give an earlier until."
            )


def _too_long(request: Request, progress: Progress) -> str:
    return (
        f"By time {request.until:g} this tree will have about {progress.expected_cells:.1e} cells, "
        f"which at this speed will take about {duration(progress.seconds_left or 0)}. The run goes "
        "on, and Ctrl-C stops it. Give an earlier until, or use a larger cluster."
    )


def _genealogy(request: Request, kernel: Kernel, state: State) -> Genealogy:
    setup, until, size = request
    provenance = Provenance(
        setup,
        until if state.sample.size else float(state.tally.last_death[0]),
        {"until": until},
        "until" if state.sample.size else "extinction",
        state.tally.totals(setup),
        SAMPLE,
        current_versions(),
        None,
        sampling=state.tally.sampling(setup, until, size),
    )
    return Genealogy(table_of(setup, kernel, state.sample, until), provenance)
