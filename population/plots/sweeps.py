"""The plot of a sweep: lines with intervals, or a heat map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from population.plots import legends, style, sweep_points, tables
from population.plots.coloring import color_scale
from population.plots.curves import LOG_RATIO
from population.plots.fitting import fitted
from population.plots.sweep_points import Point, levels, value_text
from protocell.errors import InputError
from protocell.files import PathLike

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.axes import Axes

Points = Mapping[tuple[Any, ...], Point]

_MOST_DOTS, _MOST_BARS = 2000, 40  # of more points than that, the intervals are a band
_CROSS: dict[str, Any] = {"ls": "", "marker": "x", "ms": 5, "clip_on": False, "zorder": 4}


@fitted
def sweep_plot(
    table: pa.Table | PathLike,
    *,
    ax: Axes | None = None,
    column: str | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    where: Mapping[str, float | str] | None = None,
    log: bool | None = None,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw one statistic of a sweep: a line for one varied name, and a heat map for two.

    A line joins the means of the replicates, with their 95% confidence intervals. Any further name
    is held at its first value, and the footnote says so. Runs that failed are left out; a cross
    marks each point with a run that failed, had no value or was cut short.

    Parameters
    ----------
    table : pyarrow.Table or path
        The result of `population.sweep`, the sweep's folder, or its sweep.csv.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    column : str, optional
        The statistic. By default ``growth_rate``; if no run has that, ``alive``, or else the first
        number that was measured.
    x : str, optional
        The name along the horizontal axis; by default the grid's first that varies. A column of
        words gives points with no line between them.
    y : str, optional
        The name along the vertical axis of a heat map; by default the next that varies.
    by : str, optional
        Draw a line for each value of this name, in place of a heat map.
    where : mapping of str to float or str, optional
        Use only the runs with these values, as in ``{"C": 50}``.
    log : bool, optional
        Use a logarithmic horizontal axis for lines. By default it is used if the values span more
        than a twenty-fold range, and are more evenly spaced that way.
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
    >>> from population import plots, sweep
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> table = sweep(model, {"eta": [1, 2]}, replicates=3, max_cells=50, seed=1)
    >>> ax = plots.sweep_plot(table, column="lifetime_mean")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('eta', 'lifetime_mean')
    """
    columns = tables.sweep_columns(table)
    column = sweep_points.chosen_column(columns, column)
    given = {"x": x, "y": y, "by": by}
    named = [style.choice(key, name, columns) for key, name in given.items() if name is not None]
    if len(set(named)) < len(named) or (y is not None and by is not None):
        raise InputError("Give x and either y, for a heat map, or by, for lines. They must differ.")
    rows = sweep_points.rows_where(columns, {} if where is None else where)
    columns = {name: [values[row] for row in rows] for name, values in columns.items()}
    free = [name for name in sweep_points.varied_names(columns) if name not in named]
    x = free.pop(0) if x is None and free else x
    y = free.pop(0) if y is None and by is None and free else y
    if x is None and (y or by):
        x, y, by = y or by, None, None
    held = {name: columns[name][0] for name in free}
    axes = [name for name in (x, y, by) if name is not None]
    points, faults = sweep_points.group(
        columns, sweep_points.rows_where(columns, held), column, axes
    )
    if log and (y or not x or not _are_positive(levels(columns[x]))):
        raise InputError("log needs lines along positive numbers. Leave it out, or choose x or by.")

    ax = style.axes(ax)
    counts = sorted({len(point.values) for point in points.values()} - {0}) or [0]
    runs = f"{counts[0]:,}" + f" to {counts[-1]:,}" * (len(counts) > 1)
    about = f"Mean of {runs} runs" + (" in each square." if y else ", with its 95% interval.")
    about = {0: "", 1: "One run at each point."}.get(counts[-1], about)
    fixed = ", ".join(f"{name} = {value_text(v)}" for name, v in {**(where or {}), **held}.items())
    style.footnote(ax, about, f"Only the runs with {fixed}." * bool(fixed), faults)
    style.label(ax, x or "", y or column)
    if not counts[-1]:
        return style.show_message(ax, "No run has a value")
    if y:
        _draw_heat_map(ax, points, column)
    else:
        _draw_lines(ax, points if x else {("all runs",): points[()]}, by or "", log)
    return ax


def _draw_lines(ax: Axes, points: Points, by: str, log: bool | None) -> None:
    along = levels([key[0] for key in points])
    lines = [(value,) for value in levels([key[1] for key in points])] if by else [()]
    is_text = any(isinstance(value, str) for value in along)
    places = np.arange(len(along), dtype=np.float64) if is_text else np.array(along, np.float64)
    has_dots = not by and sum(len(point.values) for point in points.values()) <= _MOST_DOTS
    # Many lines for numbers are told apart by a colour scale, since a legend could not name them.
    is_scaled = len(lines) > len(style.PALETTE) and np.ravel(lines).dtype.kind in "if"
    scale = color_scale(by, np.ravel(lines), whole_range=True) if is_scaled else None
    entries = []
    for index, line in enumerate(lines):
        found = [points.get((value, *line), Point()) for value in along]
        at = places + is_text * 0.5 * ((index + 0.5) / len(lines) - 0.5)  # side by side
        mean, margin = np.array([(point.mean, point.margin) for point in found]).T
        color = scale.colors[scale.codes[index]] if scale else style.category_color(index)
        if has_dots:
            runs = np.repeat(at, [len(point.values) for point in found])
            values = np.concatenate([point.values for point in found])
            ax.plot(runs, values, "o", ms=2.5, mew=0, color=style.MUTED, alpha=0.4, gid="runs")
        if is_dense := len(along) > _MOST_BARS and not is_text:
            ax.fill_between(at, mean - margin, mean + margin, color=color, alpha=0.25, lw=0)
        else:
            ax.vlines(at, mean - margin, mean + margin, color=color, lw=1.2, gid="intervals")
        (curve,) = ax.plot(at, mean, "o" if is_text else "o-", color=color, lw=1.3, gid="means")
        curve.set(ms=1.5 if is_dense or (scale and not is_text) else 4)
        entries += [(curve, value_text(value)) for value in line]
        if len(flawed := at[[point.is_flawed for point in found]]):
            ax.plot(flawed, 0 * flawed, transform=ax.get_xaxis_transform(), c=style.RED, **_CROSS)
    ax.update_datalim(np.column_stack((places, places)), updatey=False)  # points with no value too
    ax.autoscale_view()
    if scale:
        legends.explain_colors(ax, scale)
    else:
        style.legend(ax, entries, by)
    if is_text:
        ax.set_xlim(-0.5, len(along) - 0.5)
        style.words_of(ax).tick_names.append((ax.xaxis, list(map(value_text, along))))
    elif _suits_log(along) if log is None else log:
        ax.set_xscale("log")
        style.plain_log_labels(ax.xaxis)
    elif np.array_equal(places, places.round()):
        ax.xaxis.set_major_locator(style.round_ticks(integer=True, min_n_ticks=1))


def _draw_heat_map(ax: Axes, points: Points, column: str) -> None:
    across, up = (levels([key[index] for key in points]) for index in (0, 1))
    found = [[points.get((x, y), Point()) for x in across] for y in up]
    means = np.array([[point.mean for point in row] for row in found])
    scale = color_scale(column, means.ravel(), whole_range=True)
    ax.pcolormesh(
        np.arange(len(across) + 1) - 0.5,
        np.arange(len(up) + 1) - 0.5,
        np.ma.masked_invalid(means),
        cmap=scale.colormap.with_extremes(bad=scale.undefined[0]),
        vmin=scale.limits[0],
        vmax=scale.limits[1],
        rasterized=True,  # viewers of vector files show seams between squares
    )
    rows, places = np.nonzero([[point.is_flawed for point in row] for row in found])
    if len(rows):
        ax.plot(places, rows, mec="white", mew=2.4, **_CROSS)
        ax.plot(places, rows, mec=style.RED, **_CROSS)
    legends.explain_colors(ax, scale, thickness=7)
    for axis, values in ((ax.xaxis, across), (ax.yaxis, up)):
        style.words_of(ax).tick_names.append((axis, _short_texts(values)))


def _short_texts(values: Sequence[Any]) -> list[str]:
    """Labels with three digits, unless it takes more to tell the values apart."""
    for digits in (3, 4, 5):
        texts = [
            value_text(float(f"{v:.{digits}g}") if isinstance(v, float) and v % 1 else v)
            for v in values
        ]
        if len(set(texts)) == len(values):
            return texts
    return list(map(value_text, values))


def _are_positive(values: Sequence[Any]) -> bool:
    return all(not isinstance(value, str) and value > 0 for value in values)


def _suits_log(values: Sequence[Any]) -> bool:
    if len(values) < 3 or not _are_positive(values) or values[-1] <= LOG_RATIO * values[0]:
        return False
    linear, log = (np.diff(v).max() / np.ptp(v) for v in (np.array(values), np.log(values)))
    return bool(log < linear)
