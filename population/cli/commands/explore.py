from __future__ import annotations

import threading
import webbrowser
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from population.cli import options as opt
from population.sweeps.given import number_or_expression
from protocell import InputError
from protocell.common.arguments import import_extra, keyword, whole_number
from protocell.model.run_options import OPTIONS


@opt.with_run_options(*(name for name in OPTIONS if name != "sample"))
def command(
    path: Annotated[
        Path | None,
        Argument(metavar="[MODEL or RUN]", help="A model file, TOML or SBML, or a saved run."),
    ] = None,
    port: Annotated[int, opt.option("N", "The port to listen on; by default, any free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    columns: opt.Columns = None,
    **given: Any,
) -> None:
    """Move a model's sliders in a browser, and watch its cells grow.

    With no MODEL or RUN, it offers the landmark models. --set and the options of a run say where
    the controls start. The page needs no network, and only this computer can reach it.

    \b
    Examples:
      protocell explore
      protocell explore examples/corrector.toml --founders 4
      protocell explore runs/demo --port 8765 --no-browser
    """
    for module in ("starlette", "uvicorn", "tomli_w"):
        import_extra(module, "explore", "The explorer")
    from population.explore.plans import check_start
    from population.explore.server import Explorer
    from population.explore.sources import Source

    values, source = opt.assignments("--set", settings), None
    options = {name: value for name, value in given.items() if value is not None}
    options |= {
        name: keyword(options[name]) for name in options.keys() & ("regime", "scheme", "sampler")
    }
    if path is not None:
        size = None if system_size is None else number_or_expression(system_size)
        source = Source(path, size, values, options, columns or ())
        check_start(source)
    elif values or options or columns or system_size is not None:
        raise InputError("These options apply to one model. Give its file, or leave them out.")
    explorer = Explorer(source, whole_number("--port", port, 0, 65535))
    print(f"The explorer is at {explorer.url}\nPress Ctrl-C to end it.", flush=True)
    if not no_browser:  # some browsers do not return until they are closed
        threading.Thread(target=webbrowser.open, args=(explorer.url,), daemon=True).start()
    explorer.serve_until_stopped()
