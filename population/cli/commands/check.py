from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from population.cli import options as opt


@opt.with_run_options("scheme", "sampler")
def command(
    model: opt.ModelFile,
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    source: Annotated[
        bool, Option("--source", help="Print the step that is generated for it instead.")
    ] = False,
    whole: Annotated[
        bool, Option("--all", help="Print long lists and formulas whole, and not cut short.")
    ] = False,
    **given: Any,
) -> None:
    """Validate a model, and print its propensities and rules.

    \b
    Examples:
      protocell check examples/one_gmm.toml
      protocell check examples/one_gmm.toml --set X=5 --scheme second-order --source
    """
    from protocell.kernel import checked_method, step_source
    from protocell.model.description import describe

    loaded = opt.load_model(model, settings, system_size)
    scheme, sampler, _ = checked_method(
        loaded.dynamics,
        given["scheme"] or loaded.run.scheme or "adiabatic",
        given["sampler"] or loaded.run.sampler,
    )
    step = step_source(loaded, scheme, sampler)  # which also refuses a model too large to compile
    print(step if source else describe(loaded, scheme, sampler, whole=whole))
