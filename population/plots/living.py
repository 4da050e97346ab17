"""The distribution of a count, or of any expression, over the living cells."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from population.genealogy import Genealogy
from population.plots import style
from population.plots.distributions import bin_edges
from population.plots.fitting import fitted
from population.plots.labels import column_label
from population.stats.arguments import checked, numeric_column
from population.stats.facts import most_abundant, non_container_species
from population.stats.result import in_selection
from protocell.common.arguments import whole_number
from protocell.common.limits import FEW_SPECIES
from protocell.common.messages import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@fitted
def distribution_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    column: str | None = None,
    bins: int | None = None,
    log: bool = False,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw a histogram of a count, or of any expression, over the cells alive at the end.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    column : str, optional
        A species, a numeric column, or an expression as in `Genealogy.evaluate`. By default the
        first species that differs between the cells, other than the container, or the most
        abundant of more than 20.
    bins : int, optional
        The number of bins; by default it depends on the number of cells. For whole numbers it is
        the most bins, since each must hold equally many of them.
    log : bool
        Use a logarithmic scale for the number of cells.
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
    >>> ax = plots.distribution_plot(genealogy, column="X / volume")
    >>> int(ax.patches[0].get_data().values.sum())
    200
    """
    column = _default_column(checked(genealogy)) if column is None else column
    living = numeric_column(genealogy, column)[genealogy.has_fate("alive")]
    values = living[np.isfinite(living)]
    is_whole = np.array_equal(values, np.round(values))
    count = round(min(max(2 * len(values) ** (1 / 3), 30 if is_whole else 5), 80))
    count = count if bins is None else whole_number("bins", bins, 1, 10_000)

    ax = style.axes(ax)
    is_count = column in genealogy.model.species
    name = f"Molecules of {column}" if is_count else column_label(genealogy, column)
    style.label(ax, name.removesuffix(" at end"), "Living cells")
    sample = f"{counted(len(living), 'cell')} alive at time {genealogy.time:.6g}"
    left_out = len(living) - len(values)
    undefined = f"Left out: {left_out:,} with no finite value." * bool(left_out)
    notes = style.sample_note(sample + in_selection(genealogy)), undefined
    if not len(values):
        style.footnote(ax, *notes)
        return style.show_message(ax, "No cell has a value" if len(living) else "No cell is alive")

    low, high = float(values.min()), float(values.max())
    if is_whole and max(-low, high) < 2**50:
        step = math.ceil((high - low + 1) / count)
        edges = low - 0.5 + step * np.arange(math.ceil((high - low + 1) / step) + 1)
        ax.xaxis.set_major_locator(style.round_ticks(integer=True, min_n_ticks=1))
    else:
        edges = bin_edges(low, high, count)
    cells = np.histogram(values, edges)[0]
    ax.stairs(cells, edges, fill=True, color=style.paler(style.BLUE, 0.35), lw=0)
    if len(cells) == 1:  # a lone bar should not fill the picture
        ax.margins(x=2)
    ax.axvline(mean := float(values.mean()), color=style.INK, lw=0.9, ls="--", gid="mean")
    style.footnote(ax, *notes, f"Mean {mean:.4g} (dashed), standard deviation {values.std():.4g}.")
    if log:
        ax.set(yscale="log", ylim=(0.7, 1.3 * cells.max()))
        style.plain_log_labels(ax.yaxis)
    else:
        ax.yaxis.set_major_locator(style.round_ticks(integer=True))
    return ax


def _default_column(genealogy: Genealogy) -> str:
    names, is_alive = non_container_species(genealogy.model), genealogy.has_fate("alive")
    if len(names) > FEW_SPECIES:
        names = most_abundant(genealogy, names, 1)
    varied = [name for name in names if len(np.unique(genealogy[f"{name}_end"][is_alive])) > 1]
    return [*varied, *names, "volume"][0]
