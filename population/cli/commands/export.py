from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from population.cli import options as opt
from population.exports.formats import FORMATS, format_name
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
    subtree: Annotated[
        int | None, opt.option("ID", "Keep only this cell and its descendants.")
    ] = None,
    survivors: Annotated[
        bool, Option("--survivors", help="Keep only the living cells and their ancestors.")
    ] = False,
    sample: Annotated[
        int | None, opt.option("N", "Keep only the reduced tree of N random living cells.")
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
    """Write a run's family trees for another tool.

    \b
    Examples:
      protocell export runs/demo --format newick --out runs/demo/tree.nwk
      protocell export runs/demo --sample 20 --out runs/demo/sample.nhx
    """
    name = format_name(out, format)
    if seed is not None and sample is None:
        raise InputError("--seed is only for drawing a sample. Add --sample N, or leave it out.")
    genealogy = Genealogy.load(folder)
    if subtree is not None:
        genealogy = genealogy.subtree(subtree)
    if survivors:
        genealogy = genealogy.survivors()
    if sample is not None:
        seed = genealogy.provenance.setup.seed if seed is None else seed
        genealogy = genealogy.reduced(genealogy.sample(sample, seed=seed))
    genealogy.export(out, name, overwrite=overwrite, common_root=common_root)
    print(
        f"Wrote {out}: {counted(len(genealogy), 'cell')} ({genealogy.provenance.holds}), as {name}."
    )
    roots = int((genealogy.mother_rows < 0).sum())
    if roots > 1 and FORMATS[name].can_join and not common_root:
        print(f"It holds {roots:,} trees, one on each line. For ete3 or ape, add --common-root.")
