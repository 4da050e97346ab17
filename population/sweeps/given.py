"""Values and run options as a user gives them, on the command line or in the explorer."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from population.regimes import make_regime
from protocell import Model
from protocell.common.arguments import keyword
from protocell.model.run_options import options_for

_STOPS, _REGIME_SETTINGS = options_for("stop"), options_for("regime")


def number_or_expression(text: str) -> float | str:
    """A number if the text is a plain one, so that it is recorded as such."""
    if any(character.isdigit() for character in text):  # "inf" may be a parameter
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
    return text


def run_options(model: Model, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments for `Population`, and the stop conditions for its `run`.

    The options that were given override the model's [run] table.
    """
    defaults = model.run.to_dict()
    chosen = {key: value for key, value in given.items() if value is not None}
    if keyword(chosen.get("regime")) not in (None, defaults.get("regime")):
        defaults = {key: value for key, value in defaults.items() if key not in _REGIME_SETTINGS}
    options = defaults | chosen
    settings = {key: options.pop(key) for key in _REGIME_SETTINGS if key in options}
    options["regime"] = make_regime(options.get("regime", "free"), **settings)
    return options, {key: options.pop(key) for key in _STOPS if key in options}
