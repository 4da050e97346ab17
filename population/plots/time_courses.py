"""The plot of a time course: means, their bands, and the ODE."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from population.plots import style, tables, twins
from population.plots.fitting import fitted
from population.plots.replicators import checked_names
from population.plots.trajectories import draw_ode, require_small_network
from protocell import InputError, Model, ProtocellError, TimeCourse
from protocell.common.limits import FEW_SPECIES
from protocell.common.messages import counted, listed, quoted
from protocell.files import PathLike
from protocell.model.model import check_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from protocell.ode import OdeSolution

_MOST_SPECIES = 6
_ODE_POINTS = 801


@fitted
def timecourse_plot(
    course: TimeCourse | PathLike,
    *,
    ax: Axes | None = None,
    species: Sequence[str] | None = None,
    model: Model | None = None,
    ode: str = "start",
    log: bool = False,
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw each mean of a time course in a band of one standard deviation, with the ODE.

    Parameters
    ----------
    course : TimeCourse or path
        The result of `protocell.timecourse`, or the CSV file that it was saved as.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    species : sequence of str, optional
        The species, of the cell or of the medium, and the derived names to draw. By default the
        cell's first six species, or the six most abundant of more than 20.
    model : Model, optional
        The model whose ODE is drawn. By default the course's own. A CSV file has one only if
        `protocell timecourse` wrote it.
    ode : {"start", "none"}
        Whether to draw the ODE. If it cannot be solved, the footnote says why.
    log : bool
        Use a logarithmic scale, which also shows 0.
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
    >>> from population import plots
    >>> from protocell import Model, timecourse
    >>> model = Model.load("examples/one_gmm.toml")
    >>> course = timecourse(model, until=0.005, replicates=100, seed=1)
    >>> [text.get_text() for text in plots.timecourse_plot(course).get_legend().get_texts()]
    ['X', 'C', 'ODE']
    """
    course = tables.time_course(course)
    style.choice("ode", ode, ("start", "none"))
    model = course.model if model is None else _checked_model(model, course)
    if species is None:
        names, left_out = _usual_names(course, model)
    else:
        names, left_out = checked_names(species, list(course.mean), "species"), ""
    is_signed = any(np.any(course.mean[name] < 0) for name in names)
    if log and is_signed:
        raise InputError("A logarithmic scale cannot show negative values. Choose a linear one.")

    ax = style.axes(ax, style.WIDE)
    are_counts = model is not None and not set(names) & set(model.derived)
    style.label(ax, "Time", "Molecules" if are_counts else names[0] if len(names) == 1 else "Value")
    if not names:
        return style.show_message(ax, "No species to draw")
    colors = {name: style.category_color(index) for index, name in enumerate(names)}
    entries: list[style.LegendEntry] = []
    for name, color in colors.items():
        mean, sd = course.mean[name], course.sd[name]
        with np.errstate(invalid="ignore"):  # a concentration may be infinite
            low, high = np.maximum(mean - sd, -np.inf if is_signed else 0), mean + sd
        band: dict[str, Any] = {"color": color, "alpha": 0.22, "lw": 0, "gid": f"band {name}"}
        ax.fill_between(course.time, low, high, rasterized=len(mean) > style.MOST_VECTORS, **band)
        entries.append((ax.plot(course.time, mean, c=color, lw=1.5, gid=f"mean {name}")[0], name))
    top, ode_note = max(ax.dataLim.y1, 0), ""
    try:
        solutions = [] if ode == "none" else [_solve(model, float(course.time[-1]))]
        entries += draw_ode(ax, solutions, colors, "ODE")
    except ProtocellError as error:
        ode_note = f"The ODE is not drawn. {error}"

    ax.margins(x=0.01)
    top = min(max(ax.dataLim.y1, 0), 3 * top) or 1  # an ODE that runs away must not hide the means
    if log:
        twins.set_scale(ax, max(top, 1), log=True)
    elif not is_signed:
        ax.set_ylim(-0.02 * top, 1.05 * top)
    style.legend(ax, entries, spare=range(len(names))[::-1])
    has_band = any(np.isfinite(course.sd[name]).any() for name in names)
    cells = f" of {counted(course.replicates, 'cell')}" * bool(course.replicates)
    about = f"Mean ± standard deviation{cells}." if has_band else "One cell."
    style.footnote(ax, about, left_out, ode_note)
    return ax


def _checked_model(model: Model, course: TimeCourse) -> Model:
    check_model(model)
    known = {*model.species, *model.derived, *model.dynamics.medium.counts}
    for name in course.mean:
        if name not in known:
            raise InputError(
                f"The time course has {quoted(name)}, but the model does not. Give the model that "
                "it was computed from."
            )
    return model


def _peak(course: TimeCourse, name: str) -> float:
    mean = course.mean[name]
    return float(mean[np.isfinite(mean)].max(initial=0))


def _usual_names(course: TimeCourse, model: Model | None) -> tuple[list[str], str]:
    """The names to draw by default, and a note if there are others."""
    names = [name for name in course.mean if model and name in model.species] or list(course.mean)
    if is_wide := len(names) > FEW_SPECIES:
        names.sort(key=lambda name: -_peak(course, name))
    names = names[:_MOST_SPECIES]
    if is_wide:
        return names, f"The {len(names)} most abundant of {len(course.mean):,} quantities."
    others = [name for name in course.mean if name not in names]
    return names, f"Not shown: {listed(others, 3)}." * bool(others)


def _solve(model: Model | None, until: float) -> OdeSolution:
    if model is None:
        raise InputError("The model of this table is not known.")
    from protocell.ode import solve_ode

    require_small_network(model)
    return solve_ode(model, times=np.linspace(0, until, _ODE_POINTS), divide=False)
