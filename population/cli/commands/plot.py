from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from population.cli import options as opt
from population.genealogy import Genealogy
from protocell import InputError
from protocell.errors import quoted

_KINDS = "tree, muller, size, lineages, life, line, lifetimes or relatives."
_COLORS = "a column, clone, composition, type, NAME_count or none."
_SHAPE = "Width and height in inches, as in 7x4."

Word = str | None
Words = list[str] | None
Whole = int | None
Switch = bool | None


def _for(kinds: str, metavar: str, text: str, *names: str) -> Any:
    return opt.option(metavar, f"({kinds}) {text}", *names)


def command(
    folder: opt.RunFolder,
    out: Annotated[Path, opt.out("FILE", "The picture: .png, .svg or .pdf.")],
    kind: Annotated[str, Option(metavar="NAME", help=_KINDS)] = "tree",
    subtree: Annotated[Whole, opt.option("ID", "Keep only this cell's clade.")] = None,
    title: Annotated[Word, Option(metavar="TEXT", help="By default, the model's.")] = None,
    size: Annotated[Word, Option(metavar="WxH", help=_SHAPE)] = None,
    dpi: Annotated[int, opt.option("N", "Dots per inch. [default: 200]")] = 200,
    color: Annotated[
        Word, _for("tree", "NAME", f"Colour by {_COLORS}", "--color", "--colour")
    ] = None,
    layout: Annotated[Word, _for("tree", "NAME", "rectangular or radial.")] = None,
    axis: Annotated[Word, _for("tree", "NAME", "time or generation.")] = None,
    line: Annotated[Words, _for("tree", "ID,...", "Highlight the lines to these cells.")] = None,
    clade: Annotated[Words, _for("tree", "ID,...", "Highlight these cells' clades.")] = None,
    survivors: Annotated[
        Switch, _for("tree", "", "Only the living cells and their ancestors.", "--survivors")
    ] = None,
    marks: Annotated[Word, _for("tree", "FATES", "auto, all, none, or fates to mark.")] = None,
    ids: Annotated[Switch, _for("tree", "", "Write ids on branches.", "--ids/--no-ids")] = None,
    limit: Annotated[Whole, _for("tree", "N", "Thin the tree to this many cells.")] = None,
    legend: Annotated[
        Switch, _for("tree, muller", "", "Explain the colours.", "--legend/--no-legend")
    ] = None,
    replicators: Annotated[
        Word, _for("tree, muller", "A,B", "The species for composition and type.")
    ] = None,
    by: Annotated[Word, _for("muller", "NAME", "clone, type or NAME_trait.")] = None,
    relative: Annotated[
        Switch, _for("muller", "", "Shares or numbers of cells.", "--relative/--absolute")
    ] = None,
    since: Annotated[
        float | None,
        _for("tree, muller, lifetimes, relatives", "T", "When clones or samples start."),
    ] = None,
    log: Annotated[Switch, _for("size, lineages", "", "The scale.", "--log/--linear")] = None,
    cell: Annotated[Whole, _for("life, line", "ID", "By default, a random cell.")] = None,
    species: Annotated[Word, _for("life, line", "A,B", "By default, the first six.")] = None,
    ode: Annotated[Word, _for("life, line", "FROM", "births, start or none.")] = None,
    generations: Annotated[Whole, _for("line", "G", "The most lives to draw.")] = None,
    bins: Annotated[Whole, _for("lifetimes", "N", "The number of bins.")] = None,
    column: Annotated[Word, _for("relatives", "NAME", "By default, lifetime.")] = None,
    relation: Annotated[
        Word, _for("relatives", "NAME", "mother-daughter, sister or cousin.")
    ] = None,
) -> None:
    """Draw a run's family tree, or another plot of it.

    Brackets name the kinds of plot that take an option. An ID is written 17, or c17 as in Newick.

    \b
    Examples:
      protocell plot runs/demo --layout radial --color clone --out radial.pdf
      protocell plot runs/demo --kind line --cell 300 --out line.svg
      protocell plot runs/demo --kind relatives --column X_birth --relation sister --out sisters.png
    """
    given = {name: value for name, value in locals().items() if value is not None}
    from population.plots import save_plot

    options = _plot_options(kind, given)
    inches = None if size is None else _inches(size)
    genealogy = Genealogy.load(folder)
    if subtree is not None:
        genealogy = genealogy.subtree(subtree)
    save_plot(genealogy, out, kind, title=title, size=inches, dpi=dpi, **options)
    print(f"Wrote {out}.")


def _plot_options(kind: str, given: dict[str, Any]) -> dict[str, Any]:
    """Those of the given options that are for the plot's own function."""
    from population.plots.saving import KINDS
    from population.plots.style import choice

    choice("--kind", kind, KINDS)
    options = {}
    for name, value in given.items():
        takers = [other for other in KINDS if name in KINDS[other].options]
        if takers and kind not in takers:
            raise InputError(
                f"--kind {kind} takes no --{name}. Leave it out, or choose --kind "
                f"{' or '.join(takers)}."
            )
        if name in ("line", "clade"):
            value = opt.listed(value, opt.cell_id)
        is_list = name in ("species", "replicators") or (name == "marks" and "," in value)
        if takers:
            options[name] = [word.strip() for word in value.split(",")] if is_list else value
    return options


def _inches(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, text.lower().replace("×", "x").split("x"))
    except ValueError:
        raise InputError(f"--size is {quoted(text)}. Give inches, as in --size 7x4.") from None
    return width, height
