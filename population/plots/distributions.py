"""Plots of the distribution of lifetimes, and of the correlation between relatives."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from population import stats
from population.genealogy import Genealogy
from population.plots import legends, style
from population.plots.fitting import fitted
from population.plots.labels import column_label
from population.stats.arguments import checked, numeric_column
from population.stats.correlations import MINIMUM_PAIRS
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GENERATIONS_FOR_BURN_IN = 6
_MOST_DOTS = 3000
_SQUARES = 60
_ROLES = {
    "mother-daughter": ("mother", "daughter"),
    "sister": ("one sister", "the other"),
    "cousin": ("one cousin", "the other"),
}


@fitted
def lifetimes_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    since: float | None = None,
    bins: int | None = None,
    force: bool = False,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the distribution of the age at division.

    The filled histogram is corrected for the lives that the snapshot or a removal cut short, as in
    `population.stats.lifetimes`. The outline shows the divisions that were seen, which are biased
    towards short lives.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    since : float, optional
        Use only the cells born at this time or later. Founders are seldom typical, so by default a
        run of six generations or more is used from `population.stats.midpoint` on.
    bins : int, optional
        The number of bins. By default from 5 to 80, depending on the number of divisions.
    force : bool
        Draw it even if the medium was not steady, or cells were selected, removed or changed. By
        default that raises `BiasError`. The footnote then says what happened.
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
    lives = stats.lifetimes(genealogy, since=_burn_in(genealogy, since), force=force)
    seen = lives.completed
    count = round(min(max(2 * len(seen) ** (1 / 3), 5), 80))
    count = count if bins is None else whole_number("bins", bins, 1, 10_000)
    ax = style.axes(ax)
    style.label(ax, "Age at division", "Probability density")
    if not len(seen):
        style.footnote(ax, style.sample_note(lives.sample))
        return style.show_message(ax, "No cell divided")

    mass = lives.mass.copy()
    mass[-1] = max(mass[-1] - lives.unresolved, 0)  # those lives end at no known age
    longest, tail = float(seen.max()), lives.quantile(0.99)
    edges = bin_edges(float(seen.min()), tail if 0 < 2 * tail < longest else longest, count)
    weight = lives.mass.sum() * np.diff(edges)
    density = np.histogram(lives.age, edges, weights=mass)[0] / weight
    corrected = ax.stairs(density, edges, fill=True)
    raw = ax.stairs(np.histogram(seen, edges)[0] / (len(seen) * np.diff(edges)), edges)
    corrected.set(color=style.paler(style.BLUE, 0.35), lw=0)
    raw.set(edgecolor=style.INK, lw=0.9)
    entries = [(corrected, "corrected for censoring"), (raw, f"as seen ({len(seen):,})")]
    style.legend(ax, entries)
    ax.locator_params(axis="x", nbins=7)
    beyond = 1 - mass[lives.age <= edges[-1]].sum() / lives.mass.sum()
    cut = f"{beyond:.1%} of the corrected distribution lies further right." * bool(beyond > 5e-4)
    style.footnote(ax, style.sample_note(lives.sample), cut)
    return ax


@fitted
def relatives_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    column: str = "lifetime",
    relation: str = "mother-daughter",
    since: float | None = None,
    force: bool = False,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the value of a column in each cell against its value in a relative.

    The pairs are those of `population.stats.relatives`. Their correlation is shown if there are 10
    pairs or more. Where dots would hide each other, squares are shaded by their number of pairs.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    column : str
        A numeric column, "lifetime", or an expression as in `Genealogy.evaluate`.
    relation : {"mother-daughter", "sister", "cousin"}
        How the two cells of a pair are related.
    since : float, optional
        Use only the cells born at this time or later. Founders are seldom typical, so by default a
        run of six generations or more is used from `population.stats.midpoint` on.
    force : bool
        Draw it even if the medium was not steady, or cells were selected, removed or changed. By
        default that raises `BiasError`. The footnote then says what happened.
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
    since = _burn_in(genealogy, since)
    pairs = stats.relatives(genealogy, column, relation, since=since, force=force)
    ax, name = style.axes(ax, style.SMALL_SQUARE), column_label(genealogy, column)
    style.label(ax, *(f"{name}, {who}" for who in _ROLES[relation]))
    style.footnote(ax, style.sample_note(pairs.sample))
    if not len(pairs):
        return style.show_message(ax, "No such pairs")

    both = np.concatenate((pairs.first, pairs.second))
    low, high = float(both.min()), float(both.max())
    whole = numeric_column(genealogy, column).dtype.kind in "iu"
    if whole:  # squares that held unequal numbers of integers would show stripes
        step = math.ceil((high - low + 1) / _SQUARES)
        edges = np.arange(low - 0.5, high + step, step)
    else:
        edges = bin_edges(low, high, _SQUARES)
    if len(pairs) > _MOST_DOTS or (whole and len(pairs) > 20 and high - low < _SQUARES):
        _draw_histogram_2d(ax, pairs.first, pairs.second, edges)
    else:
        area, alpha = np.interp(math.log10(len(pairs)), (1, 3.5), (30, 5)), 0.55
        ax.scatter(pairs.first, pairs.second, area, style.BLUE, alpha=alpha, linewidths=0)
    margin = 0.04 * (edges[-1] - edges[0])
    headroom = (edges[-1] - edges[0]) * 16 / style.size_in_points(ax)[1]  # for the correlation
    limits = (edges[0] - margin, edges[-1] + margin + headroom)
    ax.plot(limits, limits, color=style.MUTED, lw=0.7, ls="--")
    ax.set(xlim=limits, ylim=limits)
    ax.locator_params(nbins=6, integer=whole)
    if math.isfinite(pairs.correlation) or len(pairs) < MINIMUM_PAIRS:
        words = f"r = {pairs.correlation:.2f}".replace("-", "−")
        if len(pairs) < MINIMUM_PAIRS:
            words = f"r = n/a (fewer than {MINIMUM_PAIRS} pairs)"
        background = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}
        ax.text(0.04, 0.97, words, transform=ax.transAxes, va="top", bbox=background, gid="remark")
    return ax


def _burn_in(genealogy: Genealogy, since: float | None) -> float:
    if since is not None:
        return since
    generation = checked(genealogy)["generation"]
    long_enough = len(generation) and np.ptp(generation) >= _GENERATIONS_FOR_BURN_IN
    return stats.midpoint(genealogy) if long_enough else 0.0


def bin_edges(low: float, high: float, count: int) -> Floats:
    """The edges of equal bins. Values that differ only by rounding all go in the middle bin."""
    if high - low <= 1e-9 * abs(high):
        margin = abs(high) / 10 or 1
        return np.linspace(low - margin, high + margin, (count | 1) + 1)
    return np.linspace(low, high, count + 1)


def _draw_histogram_2d(ax: Axes, x: Floats, y: Floats, edges: Floats) -> None:
    from matplotlib.colors import LinearSegmentedColormap, LogNorm
    from matplotlib.ticker import NullFormatter

    counts = np.histogram2d(y, x, (edges, edges))[0]
    blues = [style.paler(style.BLUE, 0.8), style.BLUE, "#081d3f"]
    mesh = ax.pcolormesh(
        edges,
        edges,
        np.ma.masked_equal(counts, 0),
        cmap=LinearSegmentedColormap.from_list("pairs", blues),
        norm=LogNorm(1, max(counts.max(), 10)),
        rasterized=True,  # viewers of vector files show seams between squares
    )
    bar = legends.color_bar(ax, mesh, "Pairs")
    bar.ax.yaxis.set_major_formatter("{x:,.0f}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
