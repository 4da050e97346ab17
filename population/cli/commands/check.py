from __future__ import annotations

from typing import Annotated

from typer import Option

from population.cli import options as opt


def command(
    model: opt.ModelFile,
    settings: opt.Settings = None,
    scheme: opt.SchemeName = None,
    source: Annotated[
        bool, Option("--source", help="Print the step that is generated for it instead.")
    ] = False,
) -> None:
    """Validate a model, and print its propensities and rules.

    \b
    Examples:
      protocell check examples/one_gmm.toml
      protocell check examples/one_gmm.toml --set X=5 --scheme second-order --source
    """
    from protocell.compiler.schemes import check_scheme
    from protocell.kernel.kernel import step_source
    from protocell.model.description import describe

    loaded = opt.load_model(model, settings)
    scheme = check_scheme(scheme or loaded.run.scheme or "adiabatic", loaded.dynamics)
    step = step_source(loaded, scheme)  # which also refuses a model too large to compile
    print(step if source else describe(loaded, scheme))
