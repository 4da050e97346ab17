"""The medium's counts and the number of living cells through time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from population import stats
from population.genealogy import Genealogy, selections
from population.plots import style, twins
from population.plots.curves import LOG_RATIO, draw_steps
from population.plots.fitting import fitted
from population.plots.labels import selection_note
from population.plots.replicators import checked_names
from population.stats.arguments import checked
from population.stats.sizes import Curve
from protocell.common.arrays import Floats, Ints
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPECIES = 6
_CELLS_LINE, _CELLS_FILL = "#8c8c8c", "#ececec"


@fitted
def medium_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    species: Sequence[str] | None = None,
    log: bool | None = None,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the counts in the medium through time, over the number of living cells.

    The cells are a grey area, with their own scale on the right.

    Parameters
    ----------
    genealogy : Genealogy
        A run of a model that has a medium, or a selection from it. The medium is always that of the
        whole vessel. Cells can be counted only in a whole run or a subtree, so for an
        ancestors-only run or another selection the medium is drawn alone, and a footnote says so.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    species : sequence of str, optional
        The medium's species to draw. By default all, or the six that change most in proportion.
    log : bool, optional
        Use logarithmic scales, which also show 0. By default they are used if the highest counts of
        two species differ more than twenty-fold.
    size : (float, float), optional
        The width and the height of a new figure, in inches.
    font_size : float, optional
        The size of the axes' labels, in points; other text is in proportion. By default it suits
        the size of the plot.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the medium's curves. The cells are on a twin of them.

    Raises
    ------
    InputError
        If the model has no medium.

    Examples
    --------
    >>> from population import Population, plots
    >>> from protocell import Medium, Model
    >>> vessel = Medium(volume=1000, species={"P": 600_000, "L": 500_000})
    >>> model = Model.load("examples/one_gmm.toml").replace(buffered={}, medium=vessel)
    >>> genealogy = Population(model, seed=1).run(max_cells=100).genealogy
    >>> [text.get_text() for text in plots.medium_plot(genealogy).get_legend().get_texts()]
    ['P', 'L', 'living cells']
    """
    known = list(checked(genealogy).model.dynamics.medium.counts)
    if not known:
        raise InputError(
            "This run's model has no medium to draw. Give the model a [medium] table with species, "
            "or draw the number of cells alone with the plot 'size'."
        )
    names = known if species is None else checked_names(species, known, "species of the medium")
    (time, counts), left_out = medium_counts(genealogy, names, 0, genealogy.time), ""
    if species is None and len(counts) > _MOST_SPECIES:
        counts = _most_changed(counts)
        left_out = f"The {len(counts)} of {len(known):,} species that change most."
    peaks = [int(values.max()) for values in counts.values()]
    if log is None:
        log = max(peaks) > LOG_RATIO * min(filter(None, peaks), default=0)

    ax = style.axes(ax, style.WIDE)
    entries: list[style.LegendEntry] = []
    for index, (name, values) in enumerate(counts.items()):
        color = style.category_color(index)
        line = draw_steps(ax, time, values, color=color, lw=1.5, gid=f"medium {name}")
        entries.append((line, name))
    scales, note = [(ax, max(peaks))], selection_note(genealogy)
    if selections.holds_clones(genealogy):
        living = stats.population_size(genealogy)
        twin = twins.twin_behind(ax, "Living cells")
        entries.append(_draw_cells(twin, living))
        scales.append((twin, int(living.count.max())))
        note += " The medium is that of the whole run." * bool(note)
    else:
        note += " They do not give the number of cells through time, so the medium is drawn alone."

    style.legend(ax, entries, spare=range(len(counts))[::-1])
    for axes, peak in scales:
        twins.set_scale(axes, max(peak, 1), log=log)
        axes.margins(x=0.01)
    style.label(ax, "Time", "Molecules in the medium")
    style.footnote(ax, left_out, note)
    return ax


def medium_counts(
    genealogy: Genealogy, names: Sequence[str], start: float, end: float
) -> tuple[Floats, dict[str, Ints]]:
    """The times and counts of the medium, from its last value at `start` to that at `end`."""
    time = genealogy.medium["time"].to_numpy()
    first, last = np.searchsorted(time, [start, end], "right") - 1
    rows = np.r_[first : last + 1, last]
    times = np.r_[start, time[rows[1:-1]], end]
    return times, {name: genealogy.medium[name].to_numpy()[rows] for name in names}


def _most_changed(counts: Mapping[str, Ints]) -> dict[str, Ints]:
    """The species whose ranges are the largest shares of their peaks, in the model's order."""
    change = {name: np.ptp(values) / max(values.max(), 1) for name, values in counts.items()}
    most = sorted(counts, key=lambda name: -change[name])[:_MOST_SPECIES]
    return {name: values for name, values in counts.items() if name in most}


def _draw_cells(ax: Axes, size: Curve) -> style.LegendEntry:
    from matplotlib.patches import Patch

    line = draw_steps(ax, size.time, size.count, color=_CELLS_LINE, lw=1, gid="cells")
    time, count = np.asarray(line.get_xydata()).T
    ax.fill_between(time, count, step="post", color=_CELLS_FILL, lw=0)
    return Patch(facecolor=_CELLS_FILL, edgecolor=_CELLS_LINE), "living cells"
