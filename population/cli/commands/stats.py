from __future__ import annotations

import json
import textwrap
from typing import Annotated

from typer import Option

from population.cli import options as opt
from population.genealogy import Genealogy


def command(
    folder: opt.RunFolder,
    since: Annotated[
        float | None,
        Option(
            metavar="T",
            help="Take rates, lifetimes and correlations from this time on. By default, from when "
            "half of the generations had passed.",
        ),
    ] = None,
    columns: opt.Columns = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print a run's growth rate, lifetimes and other statistics.

    A value that the run cannot show, or that pruning would bias, is n/a, or null in JSON. So is a
    correlation from fewer than 10 pairs.

    \b
    Examples:
      protocell stats runs/demo
      protocell stats runs/demo --since 0.015 --json
      protocell stats runs/demo --column "X / volume"
    """
    from population.stats.main_statistics import sections

    parts = [part for part in sections(Genealogy.load(folder), since, columns or ()) if part.values]
    values = {key: value for part in parts for key, value in part.values.items()}
    if as_json:
        samples = {part.title.lower(): part.sample for part in parts}
        pairs = {key: count for part in parts for key, count in part.pairs.items()}
        data = values | {"samples": samples | {"pairs": pairs}}
        print(json.dumps(data, indent=2, allow_nan=False))
        return
    width = max(map(len, values))
    for part in parts:
        print(textwrap.fill(f"{part.title} (sample: {part.sample})", 100))
        for key, value in part.values.items():
            print(f"  {key:<{width}}  {_formatted(value)}")
            if key in part.pairs:
                name = key.removesuffix("correlation") + "pairs"
                print(f"  {name:<{width}}  {part.pairs[key]:,}")


def _formatted(value: float | None) -> str:
    if value is None:
        return "n/a"
    return f"{value:,}" if isinstance(value, int) else f"{value:.5g}"
