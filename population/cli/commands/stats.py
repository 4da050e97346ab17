from __future__ import annotations

import json
import textwrap
from typing import Annotated

from typer import Option

from population.cli import options as opt
from population.genealogy import Genealogy
from protocell.common.limits import FEW_SPECIES

_MOST_SPECIES = 5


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
    species: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The species to describe. By default all or, in the text for a model of more "
            f"than {FEW_SPECIES}, the {_MOST_SPECIES} most abundant.",
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    force: Annotated[
        bool,
        Option(
            "--force",
            help="Give estimates even if growth was not steady, or cells may have been removed for "
            "what they held.",
        ),
    ] = False,
) -> None:
    """Print a run's growth rate, lifetimes and other statistics.

    A value that the run cannot show, or that would be biased, is n/a, or null in JSON. So is a
    correlation from fewer than 10 pairs. The reason for a bias is given, such as a medium that is
    running out.

    \b
    Examples:
      protocell stats runs/demo
      protocell stats runs/demo --since 0.015 --json
      protocell stats runs/demo --column "X / volume"
    """
    from population.stats.arguments import checked_species
    from population.stats.facts import most_abundant, non_container_species
    from population.stats.main_statistics import sections

    genealogy, note = Genealogy.load(folder), ""
    names = non_container_species(genealogy.model)
    if species is not None:
        names = [checked_species(genealogy.model, name.strip()) for name in species.split(",")]
    elif len(names) > FEW_SPECIES and not as_json:
        note = (
            f"These are the {_MOST_SPECIES} most abundant of {len(names):,} species. Choose others "
            "with --species, or get all with --json."
        )
        names = most_abundant(genealogy, names, _MOST_SPECIES)
    found = sections(genealogy, since, columns or (), force, names)
    parts = [part for part in found if part.values]
    values = {key: value for part in parts for key, value in part.values.items()}
    if as_json:
        samples: dict[str, object] = {part.title.lower(): part.sample for part in parts}
        pairs = {key: count for part in parts for key, count in part.pairs.items()}
        if refusals := {part.title.lower(): part.refusals for part in parts if part.refusals}:
            samples["refusals"] = refusals
        data = values | {"samples": samples | {"pairs": pairs}}
        print(json.dumps(data, indent=2, allow_nan=False))
        return
    width = max(map(len, values))
    for part in parts:
        print(textwrap.fill(f"{part.title} (sample: {part.sample})", 100))
        for refusal in part.refusals:
            print(textwrap.fill(f"n/a: {refusal}", 100, break_on_hyphens=False))
        for key, value in part.values.items():
            print(f"  {key:<{width}}  {_formatted(value)}")
            if key in part.pairs:
                name = key.removesuffix("correlation") + "pairs"
                print(f"  {name:<{width}}  {part.pairs[key]:,}")
    if note:
        print(textwrap.fill(note, 100))


def _formatted(value: float | None) -> str:
    if value is None:
        return "n/a"
    return f"{value:,}" if isinstance(value, int) else f"{value:.5g}"
