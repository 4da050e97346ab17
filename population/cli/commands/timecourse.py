from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from population.cli import options as opt
from population.cli.pictures import draw_beside
from population.cli.progress import progress_bar, progress_callback
from population.plots.tables import origin_path, save_origin
from protocell import InputError, timecourse
from protocell.common.messages import counted
from protocell.files import check_writable
from protocell.time_course import CSV_SUFFIXES

_PASSED_ON = ("seed", "scheme", "sampler", "tolerance", "max_events", "threads")


@opt.with_run_options("until", *_PASSED_ON)
def command(
    model: opt.ModelFile,
    out: Annotated[Path, opt.out("FILE.csv", "The table to write.")],
    points: Annotated[
        int, opt.option("K", "Times from 0 to T, both included. [default: 101]")
    ] = 101,
    replicates: Annotated[int, opt.option("N", "Independent cells. [default: 1]")] = 1,
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file whose name does not end in .csv.")
    ] = False,
    no_plots: Annotated[bool, Option("--no-plots", help="Do not draw NAME.png.")] = False,
    **given: Any,
) -> None:
    """Follow cells through time, without division or death.

    The table NAME.csv holds the mean and standard deviation of each species at each time. NAME.png
    shows them with the ODE, and NAME.csv.json records the model for 'protocell plot'. Each cell
    has the medium, if there is one, to itself, and meets no other.

    \b
    Example:
      protocell timecourse examples/one_gmm.toml --until 0.008 --points 41 \\
        --replicates 1000 --seed 1 --out course.csv
    """
    loaded = opt.load_model(model, settings, system_size)
    arguments, stop = opt.run_options(loaded, given)
    if not given["scheme"] and arguments.get("scheme") != "leap":
        arguments.pop("scheme", None)  # a second-order scheme in [run] is meant for populations
    if "until" not in stop:
        raise InputError("A time course needs an end. Give --until T.")
    if out.resolve() == model.resolve():
        raise InputError(f"--out {out} is the model itself. Give another name.")
    check_writable(out, CSV_SUFFIXES, overwrite=overwrite)
    check_writable(origin_path(out))
    with progress_bar("Following") as show:
        course = timecourse(
            loaded,
            until=stop["until"],
            points=points,
            replicates=replicates,
            on_progress=progress_callback(show, "points"),
            **{name: arguments[name] for name in _PASSED_ON if name in arguments},
        )
    course.save(out, overwrite=overwrite)
    save_origin(course, out)
    print(
        f"Wrote {out}: {counted(course.replicates, 'replicate')}, {points:,} points, "
        f"{counted(course.reactions, 'reaction')}, seed {course.seed}."
    )
    draw_beside(course, out.with_suffix(".png"), "timecourse", wanted=not no_plots)
