"""Muller plots: the clones or types that make up the population, through time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from population.genealogy import Genealogy, quantity, selections, trees
from population.plots import legends, style
from population.plots.coloring import (
    EARLIER,
    Categories,
    Coloring,
    color_cells,
    color_scale,
    founding_time,
)
from population.plots.fitting import fitted
from population.plots.labels import column_label
from population.plots.subsampling import subsample
from population.stats.arguments import birth_column, checked, checked_time
from population.stats.sizes import group_sizes
from protocell.common.arrays import Floats, Ints
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GROUPINGS = ("clone", "type")
_AS_BORN = "Each cell counts as it was born, whatever an encounter or a change did to it later."
_POINTS = 801
_MOST_BANDS = 300
_MOST_VECTOR_BANDS = 50
_OUTLINED = 0.04  # of the plot's height: a narrower band would vanish under its own outline


class Bands(NamedTuple):
    """The groups of cells in a Muller plot.

    Attributes
    ----------
    codes : numpy.ndarray
        For each cell, the index of its band, or -1 for the grey band of all the rest.
    parents : numpy.ndarray
        For each band, the index of the earlier band in which it arose, or -1.
    colors : sequence of str
        The colour of each band.
    coloring : ColorScale or Categories
        What the legend explains.
    note : str
        A footnote on the bands that are not drawn.
    """

    codes: Ints
    parents: Ints
    colors: Sequence[str]
    coloring: Coloring
    note: str


@fitted
def muller_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    by: str = "clone",
    since: float | None = None,
    relative: bool = True,
    replicators: Sequence[str] | None = None,
    legend: bool = True,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the living cells of each clone or type as a band through time.

    Parameters
    ----------
    genealogy : Genealogy
        A whole run or a subtree. Any other selection raises `BiasError` if it lacks cells.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    by : str
        What a band stands for. "clone" is the descendants of one cell. "type" is the set of
        replicators that a cell was born with. With "NAME_trait", each mutation of that trait starts
        a band, which is drawn inside the band in which it arose. So does each change from mother to
        daughter in any other column or expression that is fixed at birth.
    since : float, optional
        The time at which the plot starts. For "clone", each cell alive then starts a clone. By
        default the founders do or, if there is only one, the cells alive after the seventh
        division.
    relative : bool
        Draw shares of the living cells. If false, draw their numbers.
    replicators : sequence of str, optional
        The species that define a "type". By default, those that catalyse their own production.
    legend : bool
        Add a legend or a colour bar.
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
    >>> model = Model.load("examples/two_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=200).genealogy
    >>> ax = plots.muller_plot(genealogy, by="type")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['X1 only', 'X2 only', 'X1 + X2']
    """
    from matplotlib.collections import PolyCollection

    _check_by(checked(genealogy), by)
    selections.require(selections.holds_clones(genealogy), genealogy, "A Muller plot")
    if by == "clone":
        since = founding_time(genealogy, since)
    start = float(genealogy["birth_time"][0])
    start = start if since is None else max(start, checked_time(genealogy, "since", since))
    all_cells = subsample(genealogy, len(genealogy))
    if by not in _GROUPINGS:
        bands = _mutant_bands(genealogy, by)
    else:
        coloring = color_cells(genealogy, all_cells, by, replicators=replicators, since=since)
        assert isinstance(coloring, Categories)
        bands = _category_bands(coloring)

    ax = style.axes(ax, style.WIDE)
    style.label(ax, "Time", "Share of living cells" if relative else "Living cells")
    if start == genealogy.time:
        return style.show_message(ax, f"The run ends at time {start:.4g}, where this plot starts")
    times = np.linspace(start, genealogy.time, _POINTS)
    sizes = group_sizes(genealogy, bands.codes, len(bands.parents), times)
    lower, upper = stack(sizes, np.append(bands.parents, -1))
    living = sizes.sum(axis=0)
    lower, upper = living - upper, living - lower  # the first on top, as in the legend
    total = np.maximum(living, 1) if relative else 1
    peaks = ((upper - lower) / total).max(axis=1)
    shown = np.flatnonzero(peaks > 0)
    ax.add_collection(
        PolyCollection(
            [_outline(times, lower[band] / total, upper[band] / total) for band in shown],
            facecolors=np.array([*bands.colors, style.FAINT])[shown].tolist(),
            edgecolors="white",
            rasterized=len(shown) > _MOST_VECTOR_BANDS,
            linewidths=0.4 * (peaks[shown] > _OUTLINED * np.max(living / total)),
        )
    )
    ax.set(xlim=(start, genealogy.time), ylim=(0, 1 if relative else max(upper.max(), 1)))
    ax.locator_params(axis="y", integer=not relative)
    if legend:
        legends.explain_colors(ax, bands.coloring, thickness=7)
    changes = len(genealogy.encounters) + len(genealogy.provenance.setup.actions.changed)
    is_changed = by != "clone" and changes > 0
    style.footnote(ax, all_cells.note, bands.note, _AS_BORN * is_changed)
    return ax


def _check_by(genealogy: Genealogy, by: str) -> None:
    if isinstance(by, str) and by in _GROUPINGS:
        return
    try:
        quantity(genealogy, by)
    except InputError:
        if not isinstance(by, str) or by.isidentifier():
            traits = [f"{name}_trait" for name in genealogy.model.traits]
            style.choice("by", by, [*_GROUPINGS, *traits])
        raise


def stack(sizes: Ints, parents: Ints) -> tuple[Floats, Floats]:
    """The lower and upper edges of each band at each time.

    A band is wide enough to hold those that arose in it, which are spaced evenly inside it.
    """
    whole = np.vstack((sizes, np.zeros_like(sizes[0]))).astype(np.float64)  # last row: parent -1
    gap = whole / (np.bincount(parents % len(whole), minlength=len(whole)) + 1)[:, None]
    for band in reversed(range(len(parents))):
        whole[parents[band]] += whole[band]
    lower, free = np.zeros_like(whole), np.zeros_like(whole)
    for band, outer in enumerate(parents):
        lower[band] = free[band] = free[outer] + gap[outer]
        free[outer] = lower[band] + whole[band]
    return lower[:-1], (lower + whole)[:-1]


def _outline(times: Floats, lower: Floats, upper: Floats) -> Floats:
    present = np.flatnonzero(upper > lower)
    span = slice(max(present[0] - 1, 0), present[-1] + 2)
    x, y = np.r_[times[span], times[span][::-1]], np.r_[lower[span], upper[span][::-1]]
    return np.column_stack((x, y))


def _largest(sizes: Ints) -> Ints:
    return np.sort(np.argsort(-sizes, kind="stable")[:_MOST_BANDS])


def _category_bands(coloring: Categories) -> Bands:
    sizes = np.bincount(coloring.codes, minlength=len(coloring.colors))
    kept, present = _largest(sizes), int(np.count_nonzero(sizes))
    legend = [entry for entry in coloring.legend if entry[1] != EARLIER]
    note = f"The largest {len(kept):,} of {present:,} bands are drawn; the rest are in light grey."
    return Bands(
        trees.find_rows(kept, coloring.codes),
        np.full(len(kept), -1),
        [coloring.colors[code] for code in kept],
        replace(coloring, legend=legend),
        note if present > len(kept) else "",
    )


def _mutant_bands(genealogy: Genealogy, column: str) -> Bands:
    values, mothers = birth_column(genealogy, column), genealogy.mother_rows.copy()
    roots = np.flatnonzero(mothers < 0)
    _, first, alike = np.unique(values[roots], return_index=True, return_inverse=True)
    mothers[roots] = roots[first][alike]  # founders with the same value are one clone
    mothers[roots[first]] = -1
    inherited = (values == values[mothers]) | (np.isnan(values) & np.isnan(values[mothers]))
    mutants = np.flatnonzero((mothers < 0) | ~inherited)
    # A clone has more cells than any clone inside it, so a kept clone's parent is kept too.
    heads = mutants[_largest(trees.clone_sums(mothers, np.ones(len(mothers)))[mutants])]
    codes = trees.clone_codes(mothers, trees.marks(len(mothers), heads))
    coloring = color_scale(column_label(genealogy, column), values, heads, whole_range=True)
    shades = coloring.colors
    note = (
        f"The largest {len(heads):,} of {len(mutants):,} clones are drawn; "
        "the rest count with the clones in which they arose"
        f"{', or are in light grey' if (codes < 0).any() else ''}."
    )
    return Bands(
        codes,
        np.where(mothers[heads] < 0, -1, codes[mothers[heads]]),
        [shades[code] for code in coloring.codes],
        coloring,
        note if len(mutants) > len(heads) else "",
    )
