"""From the text in the controls to a run that is ready to start, or to the mistake in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from population.explore.controls import OFFERED_OPTIONS, as_text, is_whole, value_controls
from population.explore.sources import Contents, Source
from population.sweeps.given import number_or_expression, run_options
from population.sweeps.settings import changed_model
from protocell import InputError, Model, ModelError
from protocell.common.messages import quoted
from protocell.model.run_options import RunDefaults, checked_option

MOST_CELLS = 50_000  # born in one run
_MOST_TRIED_ALONE = 20


class ControlError(InputError):
    """A mistake that lies in one control, which `kind` and `name` identify."""

    def __init__(self, message: str, kind: str, name: str) -> None:
        super().__init__(message)
        self.kind, self.name = kind, name


@dataclass(frozen=True)
class Plan:
    """A run, in the terms of the command line.

    Attributes
    ----------
    original, model : Model
        The model in the source's file, and the same with `values` set.
    values : mapping
        The arguments of --set.
    options : mapping
        The other options, which override the model's [run] table.
    """

    source: Source
    original: Model
    model: Model
    values: Mapping[str, float | str]
    options: Mapping[str, Any]

    def arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments for `Population`, and the stop conditions for its `run`."""
        return run_options(self.model, self.options)

    def until(self, time: float) -> Self:
        return replace(self, options={**self.options, "until": time})


def make_plan(
    source: Source, contents: Contents, values: Mapping[str, str], options: Mapping[str, str]
) -> Plan:
    """Read the controls. An empty one stands for the model's own value."""
    if contents.model.run.sample is not None:
        raise InputError(
            "The explorer keeps every cell, and this model's [run] table asks for a sample. Take "
            "sample out of the model, or make the tree with protocell run and explore its folder."
        )
    defaults = {control.name: control.default for control in value_controls(source, contents.model)}
    for name in (*(values.keys() - defaults.keys()), *(options.keys() - set(OFFERED_OPTIONS))):
        raise InputError(f"There is no control for {quoted(name)}. Load the page again.")
    changes = {
        name: number_or_expression(text.strip())
        for name, text in values.items()
        if text.strip() not in ("", defaults[name])
    }
    chosen: dict[str, Any] = {"seed": 1} if contents.model.run.seed is None else {}
    chosen |= {name: _option(name, text.strip()) for name, text in options.items() if text.strip()}
    if "threads" in source.options:
        chosen["threads"] = checked_option("threads", source.options["threads"])
    plan = Plan(source, contents.model, _changed(contents.model, changes), changes, chosen)
    for name in ("founders", "compartments"):
        if (chosen.get(name) or getattr(plan.model.run, name) or 0) > MOST_CELLS:
            message = (
                f"The explorer takes at most {MOST_CELLS:,} {name}. For more, use protocell run."
            )
            raise ControlError(message, "options", name)
    return plan


def _option(name: str, text: str) -> Any:
    value: Any = text if name == "species" else number_or_expression(text)
    if name == "ancestors_only":
        return text == "true"
    if is_whole(name) and isinstance(value, float) and value.is_integer():
        value = int(value)
    with _blaming("options", name):
        if name in ("scheme", "sampler"):
            return getattr(RunDefaults(**{name: value}), name)
        return checked_option(name, value)


def _changed(model: Model, changes: Mapping[str, float | str]) -> Model:
    try:
        return changed_model(model, changes)
    except ModelError:
        for name, value in list(changes.items())[:_MOST_TRIED_ALONE]:
            with _blaming("values", name):
                changed_model(model, {name: value})
        raise  # they are wrong only together


@contextmanager
def _blaming(kind: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ControlError(str(error), kind, name) from None


def check_start(source: Source) -> None:
    """Raise InputError if the file, or a value or option that was given with it, is not valid."""
    contents = source.read()
    changed_model(
        contents.model, {k: number_or_expression(str(v)) for k, v in source.values.items()}
    )
    values = {name: as_text(value) for name, value in source.values.items()}
    options = {name: as_text(value) for name, value in source.options.items() if name != "threads"}
    if contents.saved is None:
        make_plan(source, contents, values, options).arguments()
    elif source.is_changed:  # the saved run may supply the settings of its regime
        make_plan(source, contents, values, options)
