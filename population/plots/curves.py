"""Counts through time: the population's size, and the lines that lead to its living cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population import stats
from population.genealogy import Genealogy, selections
from population.plots import style
from population.plots.fitting import fitted
from population.plots.labels import selection_note
from protocell.common.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_SLICES = 4000  # a long curve is cut into this many slices of time, finer than a printer's dots
LOG_RATIO = 20  # counts that vary by more than this factor get a logarithmic axis
_HEADROOM = 1.05


@fitted
def size_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    log: bool | None = None,
    label: str | None = None,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the number of living cells through time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made. Runs that are drawn on the same
        Axes get different colours.
    log : bool, optional
        Use a logarithmic scale. By default it is used if the number changes more than twenty-fold.
    label : str, optional
        A name for this run in the legend.
    size : (float, float), optional
        The width and the height of a new figure, in inches.
    font_size : float, optional
        The size of the axes' labels, in points; other text is in proportion. By default it suits
        the size of the plot.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Examples
    --------
    >>> from population import Population, plots
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> plots.size_plot(genealogy).get_yscale()
    'log'
    """
    curve = stats.population_size(genealogy)
    ax = style.axes(ax)
    _add_curve(ax, curve.time, curve.count, label)
    if selections.holds_clones(genealogy):  # else the curve was counted over the whole tree
        style.footnote(ax, selection_note(genealogy))
    return _scale_and_label(ax, "Living cells", log)


@fitted
def lineages_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    cells: ArrayLike | None = None,
    log: bool | None = None,
    label: str | None = None,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw lineages through time: the number of cells that have descendants alive at the end.

    If the genealogy holds every cell and no `label` is given, the population's size is drawn behind
    the curve.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    cells : sequence of int, optional
        The ids of the cells whose lines are counted. By default, all the living cells.
    log : bool, optional
        Use a logarithmic scale. By default it is used if the number changes more than twenty-fold.
    label : str, optional
        A name for this run in the legend.
    size : (float, float), optional
        The width and the height of a new figure, in inches.
    font_size : float, optional
        The size of the axes' labels, in points; other text is in proportion. By default it suits
        the size of the plot.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.
    """
    curve = stats.lineages_through_time(genealogy, cells)
    ax = style.axes(ax)
    if label is None and selections.knows_size(genealogy):
        living = stats.population_size(genealogy)
        is_whole = cells is None and selections.holds_clones(genealogy)
        _add_curve(ax, living.time, living.count, "all cells", color=style.FAINT, lw=3.5)
        label = f"ancestors of the {'living' if is_whole else 'sample'}"
    _add_curve(ax, curve.time, curve.count, label)
    style.footnote(ax, style.sample_note(curve.sample))
    return _scale_and_label(ax, "Lineages", log)


def draw_steps(ax: Axes, time: Floats, values: NDArray[Any], **props: Any) -> Line2D:
    """Draw values as steps. A very long series is reduced to the extremes in each slice of time."""
    if len(time) > 4 * _SLICES:
        edges = np.linspace(time[0], time[-1], _SLICES, endpoint=False)
        firsts = np.unique(np.searchsorted(time, edges))
        lasts = np.append(firsts[1:], len(time)) - 1
        extremes = (extreme.reduceat(values, firsts) for extreme in (np.minimum, np.maximum))
        time = time[np.column_stack((firsts, lasts, lasts, lasts))].ravel()
        values = np.column_stack((values[firsts], *extremes, values[lasts])).ravel()
    lone_point: dict[str, Any] = {"marker": "o"} if time[0] == time[-1] else {}
    return ax.plot(time, values, drawstyle="steps-post", **lone_point, **props)[0]


def _add_curve(
    ax: Axes, time: Floats, count: NDArray[Any], label: str | None, **props: Any
) -> None:
    drawn = sum(line.get_color() in style.PALETTE for line in ax.lines)
    props = {"color": style.PALETTE[drawn % len(style.PALETTE)], "lw": 1.4, **props}
    line = draw_steps(ax, time, count, **props)
    if label is not None:
        line.set(label=label, gid="named")


def _scale_and_label(ax: Axes, title: str, log: bool | None) -> Axes:
    counts = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
    counts = counts[counts > 0]
    named = [(line, str(line.get_label())) for line in ax.lines if line.get_gid() == "named"]
    if len(counts) and (counts.max() > LOG_RATIO * counts.min() if log is None else log):
        bottom = 10 ** np.floor(np.log10(counts.min())) / 1.3
        ax.set_yscale("log")
        ax.set_ylim(bottom, bottom * (counts.max() / bottom) ** _HEADROOM)
        style.plain_log_labels(ax.yaxis)
    else:
        ax.set_yscale("linear")
        ax.set_ylim(0, _HEADROOM * counts.max(initial=1))
        ax.yaxis.set_major_locator(style.round_ticks(integer=True))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.margins(x=0.01)
    style.label(ax, "Time", title)
    style.legend(ax, named)
    return ax
