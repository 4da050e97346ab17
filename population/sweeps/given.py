"""Models, values and run options as a user gives them, on the command line or in the explorer."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from population.genealogy import Genealogy
from population.genealogy.runfile import FILE_NAME
from population.regimes import make_regime
from protocell import InputError, Model
from protocell.common.arguments import keyword
from protocell.files import is_parquet
from protocell.model.run_options import options_for

_STOPS, _REGIME_SETTINGS = options_for("stop"), options_for("regime")


def is_saved_run(path: Path) -> bool:
    """Whether a path leads to a run folder or a run file, and not to a model file."""
    with suppress(OSError):  # reading it as a model will then say what is wrong
        return (path / FILE_NAME).exists() if path.is_dir() else is_parquet(path)
    return False


def model_in(path: Path, system_size: float | str | None = None) -> Model:
    """The model in a TOML or SBML file, or that of a saved run."""
    if not is_saved_run(path):
        return Model.load(path, system_size=system_size)
    refuse_system_size(path, system_size)
    return Genealogy.load(path).model


def refuse_system_size(run: Path, system_size: float | str | None) -> None:
    if system_size is not None:
        raise InputError(
            f"{run} is a saved run, whose model is already in molecules. Leave out --system-size."
        )


def number_or_expression(text: str) -> float | str:
    """A number if the text is a plain one, so that it is recorded as such."""
    if any(character.isdigit() for character in text):  # "inf" may be a parameter
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
    return text


def still_applying(defaults: Mapping[str, Any], regime: object) -> dict[str, Any]:
    """Some default options, less the settings of their regime if another one is given."""
    is_other = keyword(regime) not in (None, defaults.get("regime"))
    return {k: v for k, v in defaults.items() if not (is_other and k in _REGIME_SETTINGS)}


def run_options(model: Model, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments for `Population`, and the stop conditions for its `run`.

    The options that were given override the model's [run] table.
    """
    chosen = {key: value for key, value in given.items() if value is not None}
    options = still_applying(model.run.to_dict(), chosen.get("regime")) | chosen
    settings = {key: options.pop(key) for key in _REGIME_SETTINGS if key in options}
    options["regime"] = make_regime(options.get("regime", "free"), **settings)
    return options, {key: options.pop(key) for key in _STOPS if key in options}
