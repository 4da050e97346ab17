"""Drawing a plot straight to a file, with no window and no pyplot."""

from __future__ import annotations

import base64
import inspect
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from population.genealogy import Genealogy
from population.plots import style, tables
from population.plots.curves import lineages_plot, size_plot
from population.plots.distributions import lifetimes_plot, relatives_plot
from population.plots.fitting import checked_font_size, checked_size, fit
from population.plots.living import distribution_plot
from population.plots.medium_curves import medium_plot
from population.plots.muller import muller_plot
from population.plots.sweeps import sweep_plot
from population.plots.time_courses import timecourse_plot
from population.plots.trajectories import life_plot, line_plot
from population.plots.tree import family_tree
from population.stats.arguments import checked
from protocell import TimeCourse
from protocell.common.arguments import whole_number
from protocell.common.messages import quoted
from protocell.errors import InputError
from protocell.files import PathLike, atomic_write, check_writable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Kind(NamedTuple):
    """A kind of plot: the function that draws it, and its default size in inches."""

    draw: Callable[..., Axes]
    size: tuple[float, float]

    @property
    def options(self) -> list[str]:
        _, *names = inspect.signature(self.draw).parameters
        return [name for name in names if name not in ("ax", "size", "font_size")]


KINDS: Mapping[str, Kind] = {
    "tree": Kind(family_tree, style.WIDE),
    "muller": Kind(muller_plot, style.WIDE),
    "size": Kind(size_plot, style.COMPACT),
    "medium": Kind(medium_plot, style.WIDE),
    "lineages": Kind(lineages_plot, style.COMPACT),
    "life": Kind(life_plot, style.WIDE),
    "line": Kind(line_plot, style.WIDE),
    "lifetimes": Kind(lifetimes_plot, style.COMPACT),
    "relatives": Kind(relatives_plot, style.SMALL_SQUARE),
    "distribution": Kind(distribution_plot, style.COMPACT),
}
# The plots of other results than a run.
TABLE_KINDS: Mapping[str, Kind] = {
    "sweep": Kind(sweep_plot, style.COMPACT),
    "timecourse": Kind(timecourse_plot, style.WIDE),
}
ALL_KINDS = {**KINDS, **TABLE_KINDS}

SOFTWARE = "protocell, with matplotlib"  # by which a command knows a picture as its own
# With no date, the same run gives the same file, byte for byte.
_METADATA: Mapping[str, dict[str, Any]] = {
    ".png": {"Software": SOFTWARE},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
_MOST_PIXELS = 2 * 10**8


def save_plot(
    genealogy: Genealogy | pa.Table | TimeCourse | PathLike,
    path: PathLike,
    kind: str = "tree",
    *,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    dpi: int = 200,
    font_size: float | None = None,
    **options: Any,
) -> None:
    """Draw one plot and write it to a file, without opening a window.

    Parameters
    ----------
    genealogy : Genealogy, pyarrow.Table, TimeCourse or path
        The run, or a selection that this kind of plot accepts. For the kinds "sweep" and
        "timecourse", what `sweep_plot` and `timecourse_plot` take.
    path : str or path
        The file to write, whose name ends in .png, .svg or .pdf. An existing file is replaced only
        once the new one is complete.
    kind : str
        The plot to draw. "tree" is `family_tree`. Each other plot goes by the name of its function,
        so "muller" is `muller_plot`.
    title : str, optional
        The title above the plot. By default the model's title, if it has one.
    size : (float, float), optional
        The width and the height, in inches. The default depends on the kind.
    dpi : int
        Dots per inch. In SVG and PDF, it applies to the layers that are too dense to keep as
        vectors.
    font_size : float, optional
        The size of the axes' labels, in points; other text is in proportion. By default it is 8 at
        3.4 by 2.5 inches, and grows with the figure up to matplotlib's ``font.size``.
    **options
        Passed to the function that draws the plot.

    Examples
    --------
    >>> from pathlib import Path
    >>> from population import Population, plots
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=20).genealogy
    >>> plots.save_plot(genealogy, "tree.pdf", layout="radial")
    >>> Path("tree.pdf").read_bytes()[:4]
    b'%PDF'
    """
    _checked_target(path, dpi)
    if kind == "timecourse" and isinstance(genealogy, str | Path):
        genealogy = tables.time_course(genealogy)  # read once, for the title and the plot
    title = _title(genealogy, kind, options) if title is None else title
    save_figure(draw_figure(genealogy, kind, title, size, options, font_size), path, dpi=dpi)


def save_figure(figure: Figure, path: PathLike, *, dpi: int = 200) -> None:
    """Write any matplotlib figure as `save_plot` does, with its text kept as text in SVG and PDF.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure, such as one with several plots.
    path : str or path
        The file to write, whose name ends in .png, .svg or .pdf.
    dpi : int
        Dots per inch, as in `save_plot`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from matplotlib.figure import Figure
    >>> from population import plots
    >>> figure = Figure((3.4, 2.5))
    >>> _ = figure.suptitle("Editable")
    >>> plots.save_figure(figure, "figure.svg")
    >>> "Editable</text>" in Path("figure.svg").read_text()
    True
    """
    from matplotlib.figure import Figure

    from population.plots.figures import text_as_text

    if not isinstance(figure, Figure):
        raise InputError(f"Got {quoted(figure)} as a figure. Give a matplotlib Figure: ax.figure.")
    suffix, dpi = _checked_target(path, dpi)
    if figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"At {dpi} dpi the picture has too many pixels. Lower dpi or size.")
    with atomic_write(path) as scratch, text_as_text(figure, suffix[1:]):
        figure.savefig(scratch, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])


def draw_figure(
    source: Any,
    kind: str,
    title: str,
    size: tuple[float, float] | None,
    options: Mapping[str, Any],
    font_size: float | None = None,
) -> Figure:
    """Draw one plot on a new figure, which is not registered with pyplot."""
    from population.plots.figures import PlotFigure

    chosen = ALL_KINDS[style.choice("kind", kind, ALL_KINDS)]
    font_size = checked_font_size(font_size)
    for name in options:
        if name not in chosen.options:
            takes = ", ".join(chosen.options)
            raise InputError(f"The plot {kind!r} has no option {quoted(name)}. It takes: {takes}.")
    usual = style.SQUARE if options.get("layout") == "radial" else chosen.size
    figure = PlotFigure(usual if size is None else checked_size(size))
    ax = style.only_axes(figure)
    style.words_of(ax).title = str(title or "")
    fit(inspect.unwrap(chosen.draw)(source, ax=ax, **options), font_size)
    return figure


def small_tree(genealogy: Genealogy) -> str:
    """A small picture of the family tree as HTML, for a notebook."""
    figure = draw_figure(genealogy, "tree", "", (4.4, 3), {"limit": 2000, "encounters": 20})
    figure.savefig(picture := io.BytesIO(), format="png", dpi=200)
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="Family tree" width="440" src="data:image/png;base64,{data}">'


def _checked_target(path: PathLike, dpi: int) -> tuple[str, int]:
    suffix, dpi = Path(path).suffix.lower(), whole_number("dpi", dpi, 20, 2400)
    if suffix not in _METADATA:
        raise InputError(f"{path}: cannot tell the format. End its name in .png, .svg or .pdf.")
    check_writable(path)
    return suffix, dpi


def _title(source: Any, kind: str, options: Mapping[str, Any]) -> str:
    """The title of the model behind a plot, if that is known."""
    if kind == "sweep":
        return tables.sweep_title(source)
    if kind == "timecourse":
        return getattr(options.get("model") or tables.time_course(source).model, "title", "")
    if isinstance(source, pa.Table | TimeCourse):
        right = "timecourse" if isinstance(source, TimeCourse) else "sweep"
        raise InputError(f"The plot {quoted(kind)} needs a genealogy. Give kind={right!r}.")
    return checked(source).model.title
