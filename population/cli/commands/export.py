from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from population.cli import options as opt
from population.exports.formats import FORMATS, format_name
from population.exports.to_csv import TABLES
from population.genealogy import Genealogy
from protocell import InputError
from protocell.common.messages import counted

_FORMAT_HELP = (
    f"{', '.join(FORMATS)}; nhx is Newick with attributes. By default, the one that the suffix of "
    "--out means."
)


def command(
    folder: opt.RunFolder,
    out: Annotated[Path, opt.out("PATH", "The file to write; for geff, a folder.")],
    format: Annotated[str | None, opt.option("NAME", _FORMAT_HELP)] = None,
    table: Annotated[
        str, opt.option("NAME", f"For csv, the table to write: {', '.join(TABLES)}.")
    ] = "cells",
    subtree: Annotated[
        int | None, opt.option("ID", "Keep only this cell and its descendants.")
    ] = None,
    survivors: Annotated[
        bool, Option("--survivors", help="Keep only the living cells and their ancestors.")
    ] = False,
    sample: Annotated[
        int | None, opt.option("N", "Keep only the reduced tree of N random living cells.")
    ] = None,
    cause: Annotated[
        list[str] | None,
        opt.option(
            "TEXT",
            "Keep only the reduced tree of the cells that Population.remove took with this cause, "
            "and of any --sample. Repeatable.",
        ),
    ] = None,
    seed: Annotated[
        int | None, opt.option("N", "The seed for --sample; by default, the run's.")
    ] = None,
    common_root: Annotated[
        bool,
        Option(
            "--common-root",
            help="For newick and nhx: join the founders' trees into one, as ete3 and ape need.",
        ),
    ] = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file that is not named like an export.")
    ] = False,
) -> None:
    """Write a run's family trees, or another of its tables, for another tool.

    \b
    Examples:
      protocell export runs/demo --format newick --out runs/demo/tree.nwk
      protocell export runs/demo --sample 20 --out runs/demo/sample.nhx
      protocell export runs/demo --table changes --out runs/demo/changes.csv
    """
    name = format_name(out, format)
    if seed is not None and sample is None:
        raise InputError("--seed is only for drawing a sample. Add --sample N, or leave it out.")
    if cause and survivors:
        raise InputError("--survivors drops the removed cells that --cause asks for. Give one.")
    genealogy = Genealogy.load(folder)
    if subtree is not None:
        genealogy = genealogy.subtree(subtree)
    if survivors:
        genealogy = genealogy.survivors()
    tips = [genealogy.removed_as(*cause)] if cause else []
    if sample is not None:
        seed = genealogy.provenance.setup.seed if seed is None else seed
        tips.append(genealogy.sample(sample, seed=seed))
    if tips:
        genealogy = genealogy.reduced(np.concatenate(tips))
    genealogy.export(out, name, overwrite=overwrite, common_root=common_root, table=table)
    if table != "cells":
        print(f"Wrote {out}: {counted(len(getattr(genealogy, table)), 'row')} ({table}), as csv.")
        return
    print(
        f"Wrote {out}: {counted(len(genealogy), 'cell')} ({genealogy.provenance.holds}), as {name}."
    )
    roots = int((genealogy.mother_rows < 0).sum())
    if roots > 1 and FORMATS[name].can_join and not common_root:
        print(f"It holds {roots:,} trees, one on each line. For ete3 or ape, add --common-root.")
