"""Muller plots: who makes up the population, through time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from population.genealogy import Genealogy, selections, trees
from population.plots import clones, keys, style
from population.plots.coloring import EARLIER, Coloring, Groups, color_cells, scale
from population.plots.naming import column_label
from population.plots.thinning import thin
from population.stats.common import checked, instant
from population.stats.sizes import group_sizes
from protocell.common.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 801
_MOST_BANDS = 300
_MOST_VECTOR_BANDS = 50
_OUTLINED = 0.04  # of the plot's height: a narrower band would vanish under its own outline


class Bands(NamedTuple):
    """The groups of cells in a Muller plot.

    Attributes
    ----------
    codes : numpy.ndarray
        For each row, its band; or -1, for the grey band of all the rest.
    within : numpy.ndarray
        For each band, the earlier one from which it arose, or -1.
    colors : sequence of str
    coloring : Scale or Groups
        For the legend.
    note : str
    """

    codes: Ints
    within: Ints
    colors: Sequence[str]
    coloring: Coloring
    note: str


def muller_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    by: str = "clone",
    since: float | None = None,
    relative: bool = True,
    replicators: Sequence[str] | None = None,
    legend: bool = True,
) -> Axes:
    """Draw the living cells of each clone or type as a band through time.

    Parameters
    ----------
    genealogy : Genealogy
        With every cell of a run, or of a subtree.
    ax : matplotlib.axes.Axes, optional
    by : str
        "clone"; "type", the set of replicators that a cell was born with; or "NAME_trait", for
        which each mutation founds a clone, drawn inside the one in which it arose.
    since : float, optional
        When the plot starts, and each living cell founds a "clone". By default the founders do;
        if there is only one, the cells alive after the seventh division.
    relative : bool
        Shares of the living cells, or else their numbers.
    replicators : sequence of str, optional
        The species for "type". By default, those that catalyse their own making.
    legend : bool

    Returns
    -------
    matplotlib.axes.Axes
    """
    from matplotlib.collections import PolyCollection

    traits = [f"{name}_trait" for name in checked(genealogy).model.traits]
    style.choice("by", by, ["clone", "type", *traits])
    selections.require(selections.holds_clones(genealogy), genealogy, "A Muller plot")
    if by == "clone":
        since = clones.founding_time(genealogy, since)
    start = float(genealogy["birth_time"][0])
    start = start if since is None else max(start, instant(genealogy, "since", since))
    everyone = thin(genealogy, len(genealogy))
    if by in traits:
        bands = _mutants(genealogy, by)
    else:
        bands = _groups(color_cells(genealogy, everyone, by, replicators=replicators, since=since))

    ax = style.axes(ax, style.WIDE)
    style.label(ax, "Time", "Share of living cells" if relative else "Living cells")
    if start == genealogy.time:
        return style.say_empty(ax, f"The run ends at time {start:.4g}, where this plot starts")
    times = np.linspace(start, genealogy.time, _POINTS)
    sizes = group_sizes(genealogy, bands.codes, len(bands.within), times)
    lower, upper = stack(sizes, np.append(bands.within, -1))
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
        keys.explain(ax, bands.coloring, thickness=7)
    style.footnote(ax, everyone.note, bands.note)
    return ax


def stack(sizes: Ints, within: Ints) -> tuple[Floats, Floats]:
    """The edges of each band, wide enough for those inside it, which are evenly spaced."""
    whole = np.vstack((sizes, np.zeros_like(sizes[0]))).astype(np.float64)  # -1 has the spare row
    gap = whole / (np.bincount(within % len(whole), minlength=len(whole)) + 1)[:, None]
    for band in reversed(range(len(within))):
        whole[within[band]] += whole[band]
    lower, free = np.zeros_like(whole), np.zeros_like(whole)
    for band, outer in enumerate(within):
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


def _groups(coloring: Coloring) -> Bands:
    sizes = np.bincount(coloring.codes, minlength=len(coloring.colors))
    kept, present = _largest(sizes), int(np.count_nonzero(sizes))
    key = [entry for entry in coloring.key if entry[1] != EARLIER]
    note = f"The largest {len(kept):,} of {present:,} bands are drawn; the rest are in light grey."
    return Bands(
        trees.find_rows(kept, coloring.codes),
        np.full(len(kept), -1),
        [coloring.colors[code] for code in kept],
        Groups(coloring.title, coloring.codes, coloring.colors, key),
        note if present > len(kept) else "",
    )


def _mutants(genealogy: Genealogy, column: str) -> Bands:
    values, mothers = genealogy[column], genealogy.mother_rows.copy()
    roots = np.flatnonzero(mothers < 0)
    _, first, alike = np.unique(values[roots], return_index=True, return_inverse=True)
    mothers[roots] = roots[first][alike]  # founders with the same value are one clone
    mothers[roots[first]] = -1
    founds = np.flatnonzero((mothers < 0) | (values != values[mothers]))
    # A clone has more cells than any inside it, so those that are kept keep their outer ones.
    heads = founds[_largest(trees.clone_sums(mothers, np.ones(len(mothers)))[founds])]
    codes = clones.headed_by(mothers, trees.marks(len(mothers), heads)).codes
    coloring = scale(column_label(genealogy, column), values, heads, whole_range=True)
    shades = coloring.colors
    note = (
        f"The largest {len(heads):,} of {len(founds):,} clones are drawn; "
        "the rest count with the clones in which they arose"
        f"{', or are in light grey' if (codes < 0).any() else ''}."
    )
    return Bands(
        codes,
        np.where(mothers[heads] < 0, -1, codes[mothers[heads]]),
        [shades[code] for code in coloring.codes],
        coloring,
        note if len(founds) > len(heads) else "",
    )
