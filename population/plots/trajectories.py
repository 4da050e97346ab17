"""Plots of molecule counts in one life or along a line, with the ODE's solution over them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from population.genealogy import (
    Genealogy,
    birth_state,
    counts_within,
    selections,
    too_wide_to_trace,
    trees,
)
from population.genealogy.trees import Rows
from population.plots import style, twins
from population.plots.curves import draw_steps
from population.plots.fitting import fitted
from population.plots.labels import selection_note
from population.plots.links import encounter_columns, link_styles
from population.plots.marks import MARKS
from population.plots.medium_curves import medium_counts
from population.plots.replicators import checked_names, find_replicators
from population.stats.arguments import checked
from population.stats.facts import most_abundant, non_container_species
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats, Ints
from protocell.common.limits import FEW_SPECIES
from protocell.errors import InputError, ProtocellError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from protocell import Model
    from protocell.ode import OdeSolution

_MOST_SPECIES, _MOST_OF_MEDIUM = 6, 3
_MOST_DIVISION_LINES = 60
_SAMPLED_POINTS, _MOST_SAMPLED_EVENTS = 600, 10**8
_MEDIUM_LABEL = "Molecules in the medium"
_ODE_WORDS = {"births": "ODE from each birth", "start": "ODE from the start", "none": ""}


@fitted
def life_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    cell: int | None = None,
    species: Sequence[str] | None = None,
    ode: str = "births",
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the counts of molecules in one cell, from its birth to its end.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    cell : int, optional
        The id of the cell. By default a random cell that divided, the same one each time.
    species : sequence of str, optional
        The species to draw. By default the cell's first six, with the container counted last, and
        the medium's first three. Of more than 20 species in the cell, it is the six most abundant
        other than the container. Those of the medium are the counts in the whole vessel, and have
        their own scale on the right.
    ode : {"births", "start", "none"}
        How to draw the solution of the ODE over the counts, as for `line_plot`.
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
    cell = _default_cell(checked(genealogy), "divided") if cell is None else cell
    draw: Callable[..., Axes] = inspect.unwrap(line_plot)  # to be fitted once, and not twice
    return draw(genealogy, ax=ax, cell=cell, generations=1, species=species, ode=ode)


@fitted
def line_plot(
    genealogy: Genealogy,
    *,
    ax: Axes | None = None,
    cell: int | None = None,
    generations: int = 20,
    species: Sequence[str] | None = None,
    ode: str = "births",
    size: tuple[float, float] | None = None,
    font_size: float | None = None,
) -> Axes:
    """Draw the counts of molecules along the line that leads to a cell, and mark its divisions.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. A reduced tree lacks ancestors, so it raises `BiasError`
        unless `generations` is 1.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on. By default a new pyplot figure is made.
    cell : int, optional
        The id of the line's last cell. By default a random living cell, the same one each time.
    generations : int
        The largest number of lives to draw, counting back from that cell.
    species : sequence of str, optional
        The species to draw. By default the cell's first six, with the container counted last, and
        the medium's first three. Of more than 20 species in the cell, it is the six most abundant
        other than the container. Those of the medium are the counts in the whole vessel, and have
        their own scale on the right.
    ode : {"births", "start", "none"}
        How to draw the solution of the ODE over the counts. "births" solves it afresh from each
        cell's state at birth. "start" solves it once from the first cell's, with its own divisions.
        "none" leaves it out. It is also left out if the cells share a medium or read ``cells``,
        and for more than 2,000 species or 10,000 reactions.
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
    >>> ax = plots.line_plot(genealogy, generations=3, ode="none")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['X', 'C', 'division']
    """
    model = checked(genealogy).model
    style.choice("ode", ode, _ODE_WORDS)
    known = list(dict.fromkeys([*non_container_species(model), *model.species]))
    shared = list(model.dynamics.medium.counts)
    chosen = None if species is None else checked_names(species, known + shared, "species")
    most = whole_number("generations", generations, 1)
    selections.require(most == 1 or selections.holds_lines(genealogy), genealogy, "A line's plot")
    cell = _default_cell(genealogy, "alive") if cell is None else cell
    if cell is None:
        return style.show_message(style.axes(ax), "No cells to draw")
    cell = whole_number("cell", cell, 0)
    row = int(genealogy.rows(cell))
    whole = trees.line(genealogy.mother_rows, row)
    rows = whole[-most:]
    is_wide = len(known) > FEW_SPECIES
    usual = known[:_MOST_SPECIES]
    if is_wide and not chosen:
        usual = most_abundant(genealogy, non_container_species(model), _MOST_SPECIES, rows)
    names = chosen or usual + shared[:_MOST_OF_MEDIUM]
    times, counts, sampling_note = _replayed(
        genealogy, rows, [n for n in names if n in model.species]
    )

    ax = style.axes(ax, style.WIDE)
    # Replicators come first, to have the same colours as their types in other plots. Among
    # thousands of colours, those of any six might be alike.
    order = names if is_wide else list(dict.fromkeys([*find_replicators(model), *known, *shared]))
    colors = {name: style.category_color(order.index(name)) for name in names}
    in_medium = {name: colors.pop(name) for name in names if name in shared}
    entries: list[style.LegendEntry] = [
        (draw_steps(ax, times, counts[name], color=color, lw=1.5, gid=f"count {name}"), name)
        for name, color in colors.items()
    ]
    outer = twins.twin_behind(ax, _MEDIUM_LABEL) if colors and in_medium else ax
    if in_medium:  # a trajectory has the medium only at the cell's own events, which may be rare
        time, vessel = medium_counts(genealogy, list(in_medium), times[0], times[-1])
        counts |= vessel
        for name, color in in_medium.items():
            props: dict[str, Any] = {"color": style.paler(color, 0.3), "gid": f"medium {name}"}
            curve = draw_steps(outer, time, vessel[name], lw=1, **props)
            entries.append((curve, f"{name} in medium"))
    marks = _mark_interactions(ax, genealogy, rows)
    try:
        solutions = _solve_ode(genealogy, rows, ode)
        entries += draw_ode(ax, solutions, colors, _ODE_WORDS[ode])
        ode_note = "The ODE leaves out encounters and changes." * bool(solutions and marks)
    except ProtocellError as error:
        ode_note = f"The ODE is not drawn. {error}"
    entries += _mark_divisions(ax, genealogy, rows) + marks
    entries += _mark_end(ax, genealogy, row, [counts[name][-1] for name in colors or in_medium])

    ax.margins(x=0.01)
    top = max(ax.get_ylim()[1], 1)
    ax.set_ylim(-0.02 * top, top)  # a count of 0 must not hide behind the axis
    ax.locator_params(axis="y", integer=True)
    style.label(ax, "Time", _MEDIUM_LABEL if in_medium and not colors else "Molecules")
    style.legend(ax, entries, spare=range(len(names))[::-1])
    if outer is not ax:
        for axes, drawn in ((ax, colors), (outer, in_medium)):
            twins.set_scale(axes, max(1, *(counts[name].max() for name in drawn)))
        outer.margins(x=0.01)
    left_out = " ".join(
        f"The {which.format(len(drawn))} of {len(of):,} species{where}."
        for which, drawn, of, where in (
            ("{} most abundant" if is_wide else "first {}", colors, known, ""),
            ("first {}", in_medium, shared, " in the medium"),
        )
        if species is None and len(of) > len(drawn)
    )
    line_note = _line_note(genealogy, rows, len(whole))
    style.footnote(ax, line_note, selection_note(genealogy), left_out, sampling_note, ode_note)
    return ax


def _replayed(
    genealogy: Genealogy, rows: Rows, names: Sequence[str]
) -> tuple[Floats, dict[str, Ints], str]:
    """The times and counts along a line, and a note if they are not those of every event."""
    if not too_wide_to_trace(genealogy, rows):
        cell = int(genealogy["id"][rows[-1]])
        lives = len(rows)
        path = (
            genealogy.replay_line(cell, generations=lives) if lives > 1 else genealogy.replay(cell)
        )
        return path.time, {name: path[name] for name in names}, ""
    points = _SAMPLED_POINTS // len(rows)
    if genealogy.provenance.script.affects_lives:  # each point then needs a replay from birth
        points = min(points, _MOST_SAMPLED_EVENTS // int(genealogy["reactions"][rows].sum()))
    points = max(points, 4)
    times = np.linspace(
        genealogy["birth_time"][rows], genealogy["end_time"][rows], points
    ).T.ravel()
    counts = counts_within(genealogy, rows, times, np.full(len(rows), points), names)
    return times, counts, f"Counts are read at {points:,} times in each life."


def _default_cell(genealogy: Genealogy, fate: str) -> int | None:
    """A random cell with this fate, since the first and the last are never typical.

    If no cell has the fate, it is the last one born, and None if the genealogy is empty.
    """
    ids = genealogy["id"][genealogy.has_fate(fate)]
    if len(ids):
        return int(np.random.default_rng(0).choice(ids))
    return int(genealogy["id"][-1]) if len(genealogy) else None


def _line_note(genealogy: Genealogy, rows: Rows, length: int) -> str:
    cell, (first, last) = genealogy["id"][rows[-1]], genealogy["generation"][rows[[0, -1]]]
    if len(rows) == 1:
        return f"Cell {cell}, of generation {last:,}."
    part = "The line" if len(rows) == length else "The end of the line"
    return f"{part} to cell {cell}: generations {first:,} to {last:,}."


def _solve_ode(genealogy: Genealogy, rows: Rows, ode: str) -> list[OdeSolution]:
    if ode == "none":
        return []
    if genealogy.model.dynamics.shared:
        raise InputError("It holds only for a cell that is alone in the vessel.")
    if ode == "start" and "daughter" in genealogy.table.column_names:
        raise InputError(
            "the model reads daughter, which differs along a line. Choose ode='births'."
        )
    from protocell.ode import solve_ode

    require_small_network(genealogy.model)
    model, births, ends = genealogy.model, genealogy["birth_time"], genealogy["end_time"]
    spans = [(rows[0], rows[-1])] if ode == "start" else zip(rows, rows, strict=True)
    return [
        solve_ode(
            model,
            state=birth_state(genealogy, first),
            start=float(births[first]),
            until=float(ends[last]),
            divide=ode == "start",
        )
        for first, last in spans
        if ends[last] > births[first]
    ]


def require_small_network(model: Model) -> None:
    from protocell.ode.rate_equations import is_sparse

    if is_sparse(model.dynamics):
        raise InputError("It would take long for so large a network. Solve it with solve_ode.")


def draw_ode(
    ax: Axes, solutions: list[OdeSolution], colors: dict[str, str], words: str
) -> list[style.LegendEntry]:
    if not solutions:
        return []
    time = np.concatenate([np.append(solution.time, np.nan) for solution in solutions])
    dashed: dict[str, Any] = {"lw": 0.9, "ls": (0, (3.5, 2))}
    for name, color in colors.items():
        counts = np.concatenate([np.append(solution[name], np.nan) for solution in solutions])
        ax.plot(time, counts, color=style.darker(color), gid=f"ode {name}", **dashed)
    return [style.line_entry(style.INK, words, **dashed)]


def _mark_divisions(ax: Axes, genealogy: Genealogy, rows: Rows) -> list[style.LegendEntry]:
    """Mark divisions with vertical lines, or with ticks along the top if there are too many."""
    times = genealogy["end_time"][rows[genealogy.has_fate("divided")[rows]]]
    if not len(times):
        return []
    bottom = 0 if len(times) <= _MOST_DIVISION_LINES else 0.98
    props: dict[str, Any] = {"colors": style.FAINT, "lw": 0.7, "zorder": 0, "gid": "divisions"}
    ax.vlines(times, bottom, 1, transform=ax.get_xaxis_transform(), **props)
    return [style.line_entry(style.FAINT, "division", ls="", marker="|", ms=10)]


def _mark_interactions(ax: Axes, genealogy: Genealogy, rows: Rows) -> list[style.LegendEntry]:
    """Mark on the time axis when these cells were changed or met another, as counts jump then."""
    ids, kinds = genealogy["id"][rows], []
    time, cell, other, kind = encounter_columns(genealogy)
    took_part = np.isin(cell, ids) | np.isin(other, ids)
    for index, link in enumerate(link_styles(genealogy.model)):
        kinds.append((time[took_part & (kind == index)], link.words, link.color, "^"))
    if genealogy.provenance.setup.actions.changed:
        time, cell, action = (genealogy.changes[n].to_numpy() for n in ("time", "cell", "action"))
        times = np.unique(time[np.isin(cell, ids) & (action == "change")])
        kinds.append((times, "changed", style.INK, "*"))
    entries = []
    for times, words, color, marker in kinds:
        if len(times):
            (marks,) = ax.plot(times, 0 * times, transform=ax.get_xaxis_transform(), gid=words)
            marks.set(ls="", marker=marker, ms=7, mew=0, color=color, clip_on=False, zorder=3)
            entries.append((marks, words))
    return entries


def _mark_end(
    ax: Axes, genealogy: Genealogy, row: int, counts: list[float]
) -> list[style.LegendEntry]:
    (end,) = genealogy.table.slice(row, 1).to_pylist()
    if end["fate"] in ("alive", "divided"):
        return []
    props = {"ls": "", "ms": 6, "mew": 1.3, "clip_on": False, **MARKS[end["fate"]]}
    (marks,) = ax.plot([end["end_time"]] * len(counts), counts, **props)
    return [(marks, f"{end['fate']} ({end['cause']})" if end["cause"] else end["fate"])]
