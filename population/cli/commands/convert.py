from __future__ import annotations

from pathlib import Path
from typing import Annotated

from population.cli import options as opt
from protocell import InputError


def command(
    model: opt.ModelFile,
    out: Annotated[Path, opt.out("FILE.xml", "The SBML file to write.")],
    settings: opt.Settings = None,
    system_size: opt.SystemSize = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Write a model's chemistry as SBML, and say what is left out.

    SBML describes one cell, so it holds the reactions, volume and events, but not division or
    death.

    \b
    Example:
      protocell convert examples/one_gmm.toml --out one_gmm.xml
    """
    from protocell.sbml import write_sbml
    from protocell.sbml.exporting import SUFFIXES

    loaded = opt.load_model(model, settings, system_size)
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out {out} would hold SBML. Give a name that ends in .xml or .sbml.")
    if out.exists() and out.samefile(model):
        raise InputError(f"--out {out} is the model itself. Give another name.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists. Choose another --out, or add --overwrite.")
    write_sbml(loaded, out)
    print(f"Wrote {out}: SBML Level 3 Version 2, with species as counts and laws as propensities.")
