from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated, Any

from population.cli import options as opt
from population.cli.progress import progress_bar, progress_callback
from protocell import InputError
from protocell.common.locks import locked
from protocell.files import check_writable


@opt.with_run_options("seed", "threads")
def command(
    out: Annotated[Path, opt.out("DIR", "The folder for figures and tables.")],
    figure: Annotated[
        list[str] | None,
        opt.option("N,...", "Only these figures, from 1 to 13. Repeatable."),
    ] = None,
    overwrite: opt.Overwrite = False,
    **given: Any,
) -> None:
    """Reproduce and check the 13 figures of Carletti and Filisetti.

    DIR receives figure01.png to figure13.png, the points of each scan as CSV, comparison.csv, and
    comparison.md, which also says how each figure settles what the paper leaves open.

    \b
    Examples:
      protocell paper --seed 1 --out runs/paper
      protocell paper --figure 7,12 --out runs/exponents
    """
    from population.paper.comparison import RULES
    from population.paper.reproduction import REPORT, earlier_results, reproduce_paper

    figures = opt.number_list(figure, opt.whole_number) if figure else None
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a folder.")
    check_writable(out / REPORT)
    with locked(out, "command"), progress_bar("Reproducing") as show:
        if not overwrite and (earlier := earlier_results(out)):
            raise InputError(
                f"{out} already holds {earlier[0].name}, which is left as it is. "
                "Choose another --out, or add --overwrite."
            )
        result = reproduce_paper(figures, **given, on_progress=progress_callback(show, "figures"))
        show(1, "drawing")
        result.save(out)
    print(result, textwrap.fill(RULES, 100), sep="\n\n")
    print(
        f"Wrote {out / REPORT}, with its figures and the choices behind them; seed {result.seed}."
    )
