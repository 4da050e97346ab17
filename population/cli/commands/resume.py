from __future__ import annotations

from typing import Any

from population.cli import options as opt
from population.cli.growing import Scheduler, grow, grow_sample
from population.engine.checkpoints import DEFAULT_SECONDS
from population.genealogy import Genealogy, Provenance
from population.genealogy.runfile import existing, reserved, stored_provenance
from population.population import Population
from population.sampling import arguments_of
from protocell import InputError
from protocell.model.run_options import options_for

_GO_FURTHER = "To go further, give a new stop: --until, --generations or --max-cells."
_SAMPLE_AGAIN = "To go further, repeat 'protocell run' with the same seed and a later --until."
_ADVICE_IF_FINISHED = {
    **dict.fromkeys(options_for("stop"), _GO_FURTHER),
    "cell_cap": "To go further, give --max-cells.",
    "extinction": "No cell is left, so start a new run with 'protocell run'.",
    "inert": "Nothing more can happen in it, so start a new run with 'protocell run'.",
}


@opt.with_run_options(*options_for("stop"), "max_events", "threads")
def command(
    folder: opt.RunFolder,
    checkpoint: opt.Checkpoint = DEFAULT_SECONDS,
    no_plots: opt.NoPlots = False,
    scheduler: Scheduler = None,
    **given: Any,
) -> None:
    """Go on with a saved run, exactly as if it had never stopped.

    With no stop option, it keeps the stop conditions that the run was last given. A sampled
    tree goes on to its own --until, on any number of threads or on any cluster.

    \b
    Examples:
      protocell resume runs/demo
      protocell resume runs/demo --max-cells 10000
    """
    file = existing(folder)
    stop = {key: value for key in options_for("stop") if (value := given.pop(key)) is not None}
    with reserved(file, "command"):
        stored = stored_provenance(file)
        if stored and stored.sampling and not stored.is_selection:
            asked = _as_before(stored, stop) | {k: v for k, v in given.items() if v is not None}
            asked |= {"scheduler": scheduler, "checkpoint_every": checkpoint}
            grow_sample(asked, file, plots=not no_plots, changes=stored.is_unfinished_sample)
            if not stored.is_unfinished_sample:
                print(f"This run had already finished, and is unchanged. {_SAMPLE_AGAIN}")
            return
        if stored and scheduler is not None:
            raise InputError("--scheduler is only for a run that was started with --sample.")
        # It is popped from this list when the run starts, so that its memory can be freed.
        saved = [Genealogy.load(file)]
        advice = None if stop else _ADVICE_IF_FINISHED.get(saved[0].provenance.stop_reason)
        grow(
            lambda: Population.resume(saved.pop(), **given),
            stop or saved[0].provenance.stop,
            file,
            checkpoint=None if advice else checkpoint,
            plots=not no_plots,
        )
    if advice:
        print(f"This run had already finished, and is unchanged. {advice}")


def _as_before(stored: Provenance, stop: dict[str, Any]) -> dict[str, Any]:
    """The arguments with which `sample_tree` was called."""
    if stop and stop != stored.stop:
        raise InputError(
            "A sampled tree cannot take a new stop, because the cells that it has forgotten cannot "
            f"grow on. {_SAMPLE_AGAIN}"
        )
    size = stored.sampling and stored.sampling.size
    return {**arguments_of(stored.setup), **stored.stop, "size": size}
