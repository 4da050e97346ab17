"""The arguments and options that several commands share, and the parsing of their values."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from typer import Argument, BadParameter, Option

from population.regimes import REGIMES
from population.sweeps.given import model_in
from population.sweeps.given import number_or_expression as number_or_expression
from population.sweeps.given import run_options as run_options
from population.sweeps.settings import changed_model
from protocell import InputError, Model, ModelError, ProtocellWarning
from protocell.common.messages import quoted
from protocell.model.run_options import OPTIONS, RunDefaults, options_for


def whole_number(text: str) -> int:
    """A whole number, which may be written 1e6."""
    number = number_or_expression(str(text))
    if isinstance(number, str) or not (isinstance(number, int) or number.is_integer()):
        raise BadParameter(f"{quoted(text)} is not a whole number. Write it as 1000 or 1e3.")
    return int(number)


def cell_id(text: str) -> int:
    """A cell's id, which may be written c17, as in Newick."""
    return whole_number(re.sub(r"^\s*[cC](?=\d)", "", str(text)))


def number_list(texts: Sequence[str], parse: Callable[[str], int]) -> list[int]:
    """The numbers given to an option that may be repeated, and may hold a list such as 3,4."""
    return [parse(part) for text in texts for part in text.split(",")]


def option(metavar: str, text: str, *names: str) -> Any:
    """An option with help text. The metavars N, G and K stand for whole numbers, ID for a cell."""
    parser = {"N": whole_number, "G": whole_number, "K": whole_number, "ID": cell_id}.get(metavar)
    return Option(*names, metavar=metavar or None, help=text, show_default=False, parser=parser)


def out(metavar: str, text: str) -> Any:
    """The option that says where a command writes."""
    return option(metavar, text, "--out", "-o")


ModelFile = Annotated[
    Path, Argument(metavar="MODEL", help="A model file, TOML or SBML, or a saved run.")
]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="A run folder, or its cells.parquet.")]
Settings = Annotated[
    list[str] | None,
    option(
        "NAME=VALUE",
        "Override a parameter, a buffered amount, a count in a cell or in the medium, or a key "
        "such as division.when. Repeatable.",
        "--set",
    ),
]
SystemSize = Annotated[
    str | None,
    option(
        "SIZE",
        "For SBML: the molecules in one unit of the file's amounts, or 'units' to read that from "
        "the file.",
    ),
]
Columns = Annotated[
    list[str] | None,
    option("EXPRESSION", "Also show this derived name or expression. Repeatable.", "--column"),
]
NoPlots = Annotated[bool, Option("--no-plots", help="Do not draw tree.png or medium.png.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is already at --out.")]
Checkpoint = Annotated[
    float, Option("--checkpoint", metavar="SECONDS", help="Save this often while running.")
]

_STOPS = options_for("stop")
Command = TypeVar("Command", bound=Callable[..., None])


def with_options(annotations: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command more options. Its ``**given`` gets their values, with None if left out."""
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command, eval_str=True).parameters.values()
        every = [*own, *added]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        vars(command)["__signature__"] = inspect.Signature(every)
        return command

    return decorate


def with_run_options(*names: str) -> Callable[[Command], Command]:
    """Give a command these run options, or all of them."""

    def annotation(name: str) -> Any:
        declared, kinds = OPTIONS[name], get_args(RunDefaults.model_fields[name].annotation)
        kind: Any = next((kind for kind in (str, int, float, bool) if kind in kinds), str)
        text = declared.help.format(regimes=", ".join(REGIMES))
        return Annotated[kind | None, option(declared.metavar, text, *declared.flags)]

    return with_options({name: annotation(name) for name in names or OPTIONS})


def assignments(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs given to an option."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        # A name may hold "=", and a value may hold comparisons, so split at the last lone one.
        match = re.fullmatch(r"(.*[^<>=!])=(?!=)(.*)", text, re.DOTALL)
        name, value = map(str.strip, match.groups() if match else text.rpartition("=")[::2])
        if not (name and value):
            raise InputError(f"{flag} {quoted(text)}: write NAME=VALUE, as in {flag} eta=2.")
        if name in pairs:
            raise InputError(f"{flag} gives {quoted(name)} twice. Keep one.")
        pairs[name] = value
    return pairs


def load_model(path: Path, settings: Sequence[str] | None, system_size: str | None = None) -> Model:
    """The model in a file or a saved run, with the overrides of --set and --system-size."""
    size = None if system_size is None else number_or_expression(system_size)
    model, pairs = model_in(path, size), assignments("--set", settings)
    try:
        values = {name: number_or_expression(text) for name, text in pairs.items()}
        return changed_model(model, values)
    except ModelError as error:
        raise error.within(file=f"{path}, with --set") from None


def stops_of_sample(stop: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The stop conditions, less those of the model's [run] table that a sampled tree cannot use."""
    unused = [name for name in stop if name != "until" and given.get(name) is None]
    for name in unused if "until" in stop else ():
        message = f"{name} in the model's [run] table does not apply to a sampled tree."
        warnings.warn(message, ProtocellWarning, stacklevel=1)
    return {name: value for name, value in stop.items() if name not in unused}


def notes_on_stops(path: Path, model: Model, given: Mapping[str, Any]) -> dict[str, str]:
    """For each stop condition that comes from the model file, a note that says so."""
    return {
        key: f"{key} = {value}, from the [run] table of {path}. Every stop applies; to override "
        f"this one, give --{key.replace('_', '-')}."
        for key, value in model.run.to_dict().items()
        if key in _STOPS and given.get(key) is None
    }
