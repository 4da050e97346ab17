from __future__ import annotations

from pathlib import Path
from typing import Annotated

from population.cli import options as opt
from population.cli.progress import progress_bar
from population.genealogy import Genealogy
from population.genealogy.runfile import FILE_NAME, locate


def command(
    folder: opt.RunFolder,
    out: Annotated[Path | None, opt.out("FILE", "The page. [default: DIR/report.html]")] = None,
    limit: Annotated[
        int | None,
        opt.option("N", "Thin the tree to this many cells; by default, at most 100,000."),
    ] = None,
    columns: opt.Columns = None,
) -> None:
    """Write a run as one HTML page, with a family tree to explore.

    The page needs no network.

    \b
    Examples:
      protocell report runs/demo
      protocell report runs/demo --limit 20000 --out demo.html
    """
    from population.report import write_report

    file = locate(folder)
    genealogy = Genealogy.load(file)
    if out is None:
        out = file.with_name("report.html" if file.name == FILE_NAME else f"{file.stem}.html")
    with progress_bar("Writing") as show:
        show(None, "drawing the plots")
        write_report(genealogy, out, limit=limit, columns=columns or ())
    print(f"Wrote {out}. Open it in a browser.")
