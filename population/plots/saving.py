"""Drawing a plot straight to a file, with no window and no pyplot."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from population.genealogy import Genealogy
from population.plots import style
from population.plots.curves import lineages_plot, size_plot
from population.plots.distributions import lifetimes_plot, relatives_plot
from population.plots.medium_curves import medium_plot
from population.plots.muller import muller_plot
from population.plots.trajectories import life_plot, line_plot
from population.plots.tree import family_tree
from population.stats.arguments import checked
from protocell.common.arguments import real_number, whole_number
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
        return list(inspect.signature(self.draw).parameters)[2:]  # after the genealogy and ax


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
}

# With no date, the same run gives the same file, byte for byte.
_METADATA: Mapping[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
# Text that can be edited, and no Type 3 fonts, which many journals refuse.
_VECTOR_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "protocell", "pdf.fonttype": 42}
_MOST_PIXELS = 2 * 10**8


def save_plot(
    genealogy: Genealogy,
    path: PathLike,
    kind: str = "tree",
    *,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    dpi: int = 200,
    **options: Any,
) -> None:
    """Draw one plot and write it to a file, without opening a window.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection that this kind of plot accepts.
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
    from matplotlib import rc_context

    suffix, dpi = Path(path).suffix.lower(), whole_number("dpi", dpi, 20, 2400)
    if suffix not in _METADATA:
        raise InputError(f"{path}: cannot tell the format. End its name in .png, .svg or .pdf.")
    check_writable(path)
    title = checked(genealogy).model.title if title is None else title
    figure = draw_figure(genealogy, kind, title, size, options)
    if figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"At {dpi} dpi the picture has too many pixels. Lower dpi or size.")
    settings = nullcontext() if suffix == ".png" else rc_context(_VECTOR_SETTINGS)
    with atomic_write(path) as scratch, settings:
        figure.savefig(scratch, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])


def draw_figure(
    genealogy: Genealogy,
    kind: str,
    title: str,
    size: tuple[float, float] | None,
    options: Mapping[str, Any],
) -> Figure:
    """Draw one plot on a new figure, which is not registered with pyplot."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    chosen = KINDS[style.choice("kind", kind, KINDS)]
    for name in options:
        if name not in chosen.options:
            takes = ", ".join(chosen.options)
            raise InputError(f"The plot {kind!r} has no option {quoted(name)}. It takes: {takes}.")
    usual = style.SQUARE if options.get("layout") == "radial" else chosen.size
    margins = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1, compress=True)
    figure = Figure(usual if size is None else _checked_size(size), layout=margins)
    ax = chosen.draw(genealogy, ax=figure.add_subplot(), **options)
    if title:
        width = int(9 * figure.get_figwidth())
        words = textwrap.fill(str(title), width, max_lines=2, placeholder=" …")
        ax.set_title(words, loc="left", fontsize=11, parse_math=False)
    return figure


def _checked_size(size: object) -> tuple[float, float]:
    if not isinstance(size, tuple | list) or len(size) != 2:
        raise InputError(f"size is {quoted(size)}. Give a width and a height in inches.")
    return real_number("The width", size[0], 2), real_number("The height", size[1], 2)
