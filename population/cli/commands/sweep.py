from __future__ import annotations

import math
import sys
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from population.cli import options as opt
from population.cli.pictures import draw_beside
from population.cli.progress import progress_bar, progress_callback
from population.engine.interrupts import handling_signals
from population.sweeps.plan import MOST_RUNS
from population.sweeps.running import sweep
from population.sweeps.store import TABLE
from protocell import InputError
from protocell.common.messages import counted, quoted

_GRID_HELP = (
    "Values of a parameter, amount, count, regime setting, founders or tolerance, or of a key "
    "such as reactions.2.delay.mean. START:END:COUNT stands for evenly spaced values. Repeatable."
)


@opt.with_run_options()
def command(
    model: opt.ModelFile,
    out: Annotated[Path, opt.out("DIR", "The folder for the sweep.")],
    grid: Annotated[list[str] | None, opt.option("NAME=A,B,...", _GRID_HELP)] = None,
    replicates: Annotated[int, opt.option("N", "Runs at each point. [default: 1]")] = 1,
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    columns: opt.Columns = None,
    keep_runs: Annotated[bool, typer.Option("--keep-runs", help="Keep each run file.")] = False,
    scheduler: Annotated[str | None, opt.option("ADDRESS", "Run on this Dask cluster.")] = None,
    no_plots: Annotated[bool, typer.Option("--no-plots", help="Do not draw sweep.png.")] = False,
    **given: Any,
) -> None:
    """Run replicates over a grid of values, and tabulate statistics.

    DIR receives sweep.csv, and sweep.png: the growth rate, or the mean of the first --column. Run
    the same command again to go on after an interruption, or with more values or replicates to
    add to it.

    \b
    Example:
      protocell sweep examples/one_gmm.toml --grid eta=0.5,1,2 --grid C=20:50:2 \\
        --replicates 10 --max-cells 200 --seed 1 --out runs/sweep
    """
    loaded = opt.load_model(model, settings, system_size)
    values = {
        name: _grid_values(name, text) for name, text in opt.assignments("--grid", grid).items()
    }
    for name in values.keys() & opt.assignments("--set", settings).keys():
        raise InputError(f"--grid and --set both give {quoted(name)}. Keep one.")
    for name in values.keys() & given.keys() - loaded.values.keys():
        given[name] = values[name][0]  # so that a required setting can come from the grid alone
    arguments, stop = opt.run_options(loaded, given)
    if "sample" in arguments:
        stop = opt.stops_of_sample(stop, given)

    def interrupt(number: int) -> None:
        print("Stopped. Finished runs are kept; repeat the command to go on.", file=sys.stderr)
        raise typer.Exit(128 + number)

    with progress_bar("Sweeping") as show, handling_signals(interrupt):
        table = sweep(
            loaded,
            values,
            replicates=replicates,
            columns=columns or (),
            out=out,
            keep_runs=keep_runs,
            scheduler=scheduler,
            on_progress=progress_callback(show, "runs"),
            **stop,
            **arguments,
        )
    used = int(table.schema.metadata[b"seed"])
    runs = counted(len(table), "run")
    print(f"Wrote {out / TABLE}: {runs}, {table.num_columns} columns, seed {used}.")
    reasons = table["stop_reason"].to_pylist()
    for reason, note in opt.notes_on_stops(model, loaded, given).items():
        if count := reasons.count(reason):
            print(f"{counted(count, 'run')} stopped by {note}")
    shown = {"column": f"{columns[0]}_mean"} if columns else {}
    draw_beside(table, out / "sweep.png", "sweep", wanted=not no_plots, title=loaded.title, **shown)


def _grid_values(name: str, text: str) -> list[float]:
    values: list[float] = []
    for item in text.split(","):
        match [opt.number_or_expression(part) for part in item.split(":")]:
            case [int() | float() as value]:
                values.append(value)
            case [int() | float() as start, int() | float() as end, int() as count] if (
                2 <= count <= MOST_RUNS and abs(start) + abs(end) < math.inf
            ):
                values += _evenly_spaced(start, end, count)
            case _:
                raise InputError(
                    f"--grid {name} has {quoted(text)}. List numbers, as in {name}=0.5,1,2, or "
                    f"give a start, an end and a count of 2 or more, as in {name}=0.5:2:4. To "
                    "vary an expression, let it read a parameter and list the values of that."
                )
    return values


def _evenly_spaced(start: float, end: float, count: int) -> list[float]:
    """Evenly spaced values, computed in exact fractions.

    So 0.1:0.5:5 gives exactly the 0.3 of a typed list, and therefore the same seeds.
    """
    first, last = Fraction(repr(start)), Fraction(repr(end))
    values = (first + (last - first) * index / (count - 1) for index in range(count))
    return [
        int(value) if value.denominator == 1 and abs(value) < 2**53 else float(value)
        for value in values
    ]
