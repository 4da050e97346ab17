from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from population.cli import options as opt
from population.cli.growing import PICTURES, SUMMARY, Scheduler, grow, grow_sample
from population.engine.checkpoints import DEFAULT_SECONDS
from population.genealogy import Genealogy
from population.genealogy.runfile import FILE_NAME, reserved, stored_provenance
from population.population import Population
from population.sampling import check_can_be_sampled
from population.sampling.checkpoints import OtherRunError
from protocell import InputError
from protocell.model.run_options import checked_option, choose_seed


@opt.with_run_options()
def command(
    model: opt.ModelFile,
    out: Annotated[Path, opt.out("DIR", "The folder for the run.")],
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    checkpoint: opt.Checkpoint = DEFAULT_SECONDS,
    no_plots: opt.NoPlots = False,
    overwrite: opt.Overwrite = False,
    scheduler: Scheduler = None,
    **given: Any,
) -> None:
    """Grow a population from a model, and draw its family tree.

    The run stops at the first of --until, --generations and --max-cells, or when no cell is left.
    Stops in the model's [run] table apply too, unless the same option overrides them.
    DIR receives cells.parquet, summary.json and tree.png, and medium.png if there is a medium.

    With --until and --sample, it grows the whole tree but keeps only a uniform sample of the living
    cells and their ancestors. The tree may then be far larger than memory.

    \b
    Examples:
      protocell run examples/one_gmm.toml --max-cells 256 --seed 1 --out runs/demo
      protocell run examples/dilution.toml --founders 20 --generations 6 --out runs/tiny
      protocell run examples/two_gmm.toml --regime moran --capacity 100 --until 0.1 --out runs/moran
      protocell run examples/one_gmm.toml --until 0.035 --sample 100 --out runs/sample
    """
    loaded = opt.load_model(model, settings, system_size)
    arguments, stop = opt.run_options(loaded, given)
    file = out / FILE_NAME
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a folder.")
    if "sample" in arguments:
        stop = opt.stops_of_sample(stop, given)
        check_can_be_sampled(loaded, arguments["regime"], stop)
        arguments |= {"scheduler": scheduler, "checkpoint_every": checkpoint}
        _sample({"model": loaded, "overwrite": overwrite, **arguments, **stop}, out, not no_plots)
        return
    if scheduler is not None:
        raise InputError(
            "--scheduler needs --sample N, because a run that keeps all cells is one process. To "
            "run replicates on a cluster, use 'protocell sweep'."
        )

    def start() -> Population:
        if earlier and earlier.provenance.setup.scheme == arguments.get("scheme", "adiabatic"):
            arguments.setdefault("sampler", earlier.provenance.setup.sampler)
        population = Population(loaded, **arguments)
        if earlier:
            ours = population.genealogy.provenance.setup
            # A pooling adds founders as it goes. Whether they are the same shows in the tables.
            differ = ours.differences(earlier.provenance.setup.with_actions(ours.actions))
            if stop != earlier.provenance.stop:
                differ.append("stop conditions")
            if earlier.provenance.sampling:
                differ.append("sample")
            if differ:
                raise _folder_in_use(out, f"a run that differs in its {', '.join(differ)}")
        return population

    def compare(genealogy: Genealogy) -> None:
        if earlier and not _have_same_tables(earlier, genealogy):
            raise _folder_in_use(out, "a run that is unfinished, or came out differently")
        print(f"{file} already holds this very run, and is unchanged.")

    with reserved(file, "command"):
        earlier = None if overwrite else _earlier_run(out)
        grow(
            start,
            stop,
            file,
            checkpoint=None if earlier else checkpoint,
            plots=not no_plots,
            finish=compare if earlier else None,
            stop_notes=opt.notes_on_stops(model, loaded, given),
        )


def _sample(arguments: dict[str, Any], out: Path, plots: bool) -> None:
    arguments["size"] = checked_option("sample", arguments.pop("sample"))
    arguments["seed"] = choose_seed(arguments.get("seed"))
    arguments.pop("ancestors_only", None)  # a sampled tree keeps no others anyway
    file = out / FILE_NAME
    with reserved(file, "command"):
        is_new = arguments["overwrite"] or _earlier_run(out) is None
        try:
            grow_sample(arguments, file, plots=plots, changes=is_new)
        except OtherRunError as error:
            raise _folder_in_use(out, error.what) from None
    if not is_new:
        print(f"{file} already holds this very run, and is unchanged.")


def _have_same_tables(one: Genealogy, other: Genealogy) -> bool:
    tables = ("table", "medium", "encounters")
    return all(getattr(one, name).equals(getattr(other, name)) for name in tables)


def _earlier_run(out: Path) -> Genealogy | None:
    if not (out / FILE_NAME).exists():
        for name in (SUMMARY, *PICTURES.values()):
            if (out / name).exists():
                raise _folder_in_use(out, f"a {name}")
        return None
    if (saved := stored_provenance(out)) and saved.is_unfinished_sample:
        raise _folder_in_use(out, "an unfinished run")
    try:
        earlier = Genealogy.load(out)
    except InputError:
        raise _folder_in_use(out, f"a {FILE_NAME} that cannot be read") from None
    if earlier.provenance.stop_reason in ("running", "interrupted", "memory"):
        raise _folder_in_use(out, "an unfinished run")
    return earlier


def _folder_in_use(out: Path, what: str) -> InputError:
    resume = f", go on with 'protocell resume {out}'" if "run" in what else ""
    return InputError(
        f"{out} already holds {what}, which is left as it is. "
        f"Choose another --out{resume}, or add --overwrite."
    )
