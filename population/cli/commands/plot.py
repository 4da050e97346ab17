from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from population.cli import options as opt
from population.genealogy import Genealogy
from population.plots.saving import ALL_KINDS, TABLE_KINDS, save_plot
from population.plots.style import choice
from population.plots.tables import kind_of_output
from protocell import InputError
from protocell.common.messages import quoted

_COLORS = "a column, an expression, clone, composition, type, NAME_count or none."
# The options that are passed to the plot's function: the type, metavar, help and flags of each.
_PLOT_OPTIONS: dict[str, tuple[Any, ...]] = {
    "color": (str, "NAME", f"Colour by {_COLORS}", "--color", "--colour"),
    "layout": (str, "NAME", "rectangular or radial."),
    "axis": (str, "NAME", "time or generation."),
    "line": (list[str], "ID,...", "Highlight the lines to these cells."),
    "clade": (list[str], "ID,...", "Highlight these cells' clades."),
    "survivors": (bool, "", "Only the living cells and their ancestors.", "--survivors"),
    "marks": (str, "FATES", "auto, all, none, or fates to mark."),
    "ids": (bool, "", "Write ids on branches.", "--ids/--no-ids"),
    "limit": (int, "N", "Thin the tree to this many cells."),
    "encounters": (str, "MOST", "How many encounters to draw: a number, auto, all or none."),
    "legend": (bool, "", "Explain the colours.", "--legend/--no-legend"),
    "replicators": (str, "A,B", "The species for composition and type."),
    "by": (str, "NAME", "Bands for clone, type or a value fixed at birth; or lines for a name."),
    "relative": (bool, "", "Draw shares or numbers of cells.", "--relative/--absolute"),
    "since": (float, "T", "The time at which clones start, or from which cells are used."),
    "log": (bool, "", "Use a logarithmic or a linear scale.", "--log/--linear"),
    "cell": (int, "ID", "The cell to draw; by default, a random one."),
    "species": (str, "A,B", "The species to draw, of the cell or of the medium."),
    "ode": (str, "FROM", "Where the ODE starts from: births, start or none."),
    "generations": (int, "G", "The most lives to draw."),
    "bins": (int, "N", "The number of bins."),
    "column": (str, "NAME", "The column, expression or sweep's statistic to draw."),
    "relation": (str, "NAME", "mother-daughter, sister or cousin."),
    "force": (bool, "", "Draw it even if the medium or removals may bias it.", "--force"),
    "x": (str, "NAME", "The name along the horizontal axis.", "--x"),
    "y": (str, "NAME", "The name along the vertical axis of a heat map.", "--y"),
    "where": (list[str], "NAME=VALUE", "Use only the runs with this value. Repeatable."),
}


def _kinds_that_take(name: str) -> list[str]:
    return [kind for kind in ALL_KINDS if name in ALL_KINDS[kind].options]


def _annotation(name: str, kind: Any, metavar: str, text: str, *flags: str) -> Any:
    text = f"({', '.join(_kinds_that_take(name))}) {text}"
    return Annotated[kind | None, opt.option(metavar, text, *flags)]


@opt.with_options({name: _annotation(name, *about) for name, about in _PLOT_OPTIONS.items()})
def command(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A run, a sweep's folder, or a time course's CSV file.")
    ],
    out: Annotated[Path, opt.out("FILE", "The picture: .png, .svg or .pdf.")],
    kind: Annotated[
        str | None, opt.option("NAME", f"{', '.join(ALL_KINDS)}. [default for a run: tree]")
    ] = None,
    subtree: Annotated[int | None, opt.option("ID", "Keep only this cell's clade.")] = None,
    title: Annotated[str | None, opt.option("TEXT", "The title; by default, the model's.")] = None,
    size: Annotated[str | None, opt.option("WxH", "Width and height in inches, as in 7x4.")] = None,
    dpi: Annotated[int, opt.option("N", "Dots per inch. [default: 200]")] = 200,
    font_size: Annotated[
        float | None, opt.option("POINTS", "The size of the labels; by default, to suit --size.")
    ] = None,
    **given: Any,
) -> None:
    """Draw a run's family tree or another plot of it, a sweep, or a time course.

    Brackets name the kinds of plot that take an option. An ID is written 17, or c17 as in Newick.

    \b
    Examples:
      protocell plot runs/demo --layout radial --color clone --out radial.pdf
      protocell plot runs/demo --kind line --cell 300 --out line.svg
      protocell plot runs/demo --kind relatives --column X_birth --relation sister --out sisters.png
      protocell plot runs/demo --kind distribution --column X --size 3.4x2.5 --out counts.pdf
    """
    held = kind_of_output(folder)
    kind = choice("--kind", (held or "tree") if kind is None else kind, ALL_KINDS)
    if held not in (None, kind):
        raise InputError(f"{folder} holds a {held}, so it has no plot {kind!r}. Leave out --kind.")
    if kind in TABLE_KINDS and held is None and folder.is_dir():
        raise InputError(f"{folder} holds no {kind}. Give what 'protocell {kind}' wrote.")
    options = {
        name: _parse(kind, name, value) for name, value in given.items() if value is not None
    }
    inches = None if size is None else _inches(size)
    source: Genealogy | Path = folder
    if kind not in TABLE_KINDS:
        source = Genealogy.load(folder)
        source = source if subtree is None else source.subtree(subtree)
    elif subtree is not None:
        raise InputError(f"A {kind} holds no family tree. Leave out --subtree.")
    save_plot(source, out, kind, title=title, size=inches, dpi=dpi, font_size=font_size, **options)
    print(f"Wrote {out}.")


def _parse(kind: str, name: str, value: Any) -> Any:
    """An option's value as the plot's function takes it."""
    if name not in ALL_KINDS[kind].options:
        own = ", ".join(f"--{key}" for key in ALL_KINDS[kind].options if key in _PLOT_OPTIONS)
        raise InputError(
            f"--kind {kind} takes no --{name}. Leave it out, or choose --kind "
            f"{' or '.join(_kinds_that_take(name))}. Its own options are {own}."
        )
    if name in ("line", "clade"):
        return opt.number_list(value, opt.cell_id)
    if name == "where":
        pairs = opt.assignments("--where", value)
        return {key: opt.number_or_expression(text) for key, text in pairs.items()}
    if name == "encounters":
        return value if value.isalpha() else opt.whole_number(value)
    is_list = name in ("species", "replicators") or (name == "marks" and "," in value)
    return [word.strip() for word in value.split(",")] if is_list else value


def _inches(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, text.lower().replace("×", "x").split("x"))
    except ValueError:
        raise InputError(f"--size is {quoted(text)}. Give inches, as in --size 7x4.") from None
    return width, height
