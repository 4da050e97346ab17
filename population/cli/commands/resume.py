from __future__ import annotations

from typing import Any

from population.cli import options as opt
from population.cli.growing import grow
from population.engine.checkpoints import DEFAULT_SECONDS
from population.genealogy import Genealogy
from population.genealogy.runfile import existing, reserved
from population.population import Population
from protocell.model.run_options import options_for

_GO_FURTHER = "To go further, give a new stop: --until, --generations or --max-cells."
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
    **given: Any,
) -> None:
    """Go on with a saved run, exactly as if it had never stopped.

    With no stop option, it keeps the stop conditions that the run was last given.

    \b
    Examples:
      protocell resume runs/demo
      protocell resume runs/demo --max-cells 10000
    """
    file = existing(folder)
    stop = {key: value for key in options_for("stop") if (value := given.pop(key)) is not None}
    with reserved(file, "command"):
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
