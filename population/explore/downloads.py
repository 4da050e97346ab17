"""The files that the page offers: the run, its model, its figure and its report."""

from __future__ import annotations

import tempfile
from pathlib import Path

import tomli_w

from population.explore.running import Result
from population.plots import save_plot
from population.report import write_report
from protocell import InputError
from protocell.common.messages import quoted, suggest
from protocell.model.run_options import options_for

_SUFFIXES = ("parquet", "toml", "html", "png", "svg", "pdf")


def file_bytes(result: Result, suffix: str, color: str) -> bytes:
    """The file of this kind. A figure is the family tree, coloured by `color`."""
    if suffix not in _SUFFIXES:
        raise InputError(f"There is no download {quoted(suffix)}. {suggest(suffix, _SUFFIXES)}")
    if suffix == "toml":
        return _model_file(result).encode("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"download.{suffix}"
        if suffix == "parquet":
            result.genealogy.save(path)
        elif suffix == "html":
            write_report(result.genealogy, path, columns=result.source.columns)
        else:
            save_plot(result.genealogy, path, color=color)
        return path.read_bytes()


def _model_file(result: Result) -> str:
    """The model with its values on screen, and a [run] table that repeats the run."""
    tables = result.genealogy.model.to_dict()
    if result.plan:
        arguments, stop = result.plan.arguments()
        regime = arguments.pop("regime").to_dict()
        settings = {
            key: regime[key] for key in options_for("regime") if regime.get(key) is not None
        }
        tables["run"] = {**arguments, "regime": regime["name"], **settings, **stop}
    return tomli_w.dumps(tables)
