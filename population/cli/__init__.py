"""The `protocell` command. Each module in `commands` defines one `command`, named as the module."""

from __future__ import annotations

import atexit
import gc
import importlib
import inspect
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from population.cli import commands
from protocell import ProtocellError, ProtocellWarning, __version__

__all__ = ["main"]

_OUT_OF_MEMORY = "out of memory. Ask for fewer cells, or keep ancestors only."


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"protocell {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Grow populations of dividing cells, exactly, and study their family trees.

    \b
    Examples:
      protocell new cell.toml
      protocell run cell.toml --max-cells 256 --seed 1 --out runs/first
      protocell stats runs/first
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for found in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{found.name}").command
        # typer wraps a summary that is passed to it, but truncates one that it finds for itself.
        summary = inspect.cleandoc(command.__doc__ or "").partition("\n")[0]
        app.command(found.name, short_help=summary)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: 0 on success, 2 on bad input, 128 + N after signal N."""
    # Importing and compiling make millions of long-lived objects. By default the garbage collector
    # would search them repeatedly, and again at exit, which takes a third of a small run's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name such as α must not crash an old console
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ProtocellWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        try:
            build_app()(args=arguments, prog_name="protocell")
        except (ProtocellError, MemoryError) as error:
            message = error if isinstance(error, ProtocellError) else _OUT_OF_MEMORY
            print(f"Error: {message}", file=sys.stderr)
            sys.exit(2)
