"""Figures 2 to 5 and 8 to 11: one stochastic line against the ODE."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from population.paper.captions import Caption
from population.paper.comparison import Comparison, around_ode, exceeds
from population.paper.estimates import moments, share
from population.paper.lines import Lines
from population.paper.sampling import GENERATIONS, LINES, TRANSIENT, Sampler
from population.paper.study import Study, add_legend, new_figure
from population.plots import style
from protocell.common.arrays import Floats
from protocell.ode import solve_ode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CYCLES = 2000
_SHOWN = 100  # generations
_DASHES = ("--", "-.")


def _symbol(name: str, caption: Caption) -> str:
    return f"$X_{name[1:]}$, " if len(caption.P) > 1 and name != "C" else ""


def within_cycle(
    number: int, sampler: Sampler, caption: Caption, larger: Caption | None = None
) -> Study:
    """Draw the counts during the founder's life, against the ODE.

    If `larger` is given, also check that cells of that larger size are less noisy.
    """
    lines, ode = sampler.lines(caption, _CYCLES, 1), solve_ode(caption.model, generations=1)
    path = lines.genealogy.replay(0)
    title = f"{caption.subject.capitalize()}, C(0) = {caption.C0}: the first cycle"
    figure, (left, right) = new_figure(number, title, f"{caption}.", panels=2)
    series = [(left, name, index) for index, name in enumerate(caption.replicators)]
    for ax, name, index in [*series, (right, "C", 0)]:
        symbol, color = _symbol(name, caption), style.PALETTE[2 if name == "C" else index]
        ax.step(path.time, path[name], where="post", color=color, label=f"{symbol}stochastic")
        # Leave out the ODE's last point, which is the state after division.
        smooth = ode.time[:-1], ode[name][:-1]
        ax.plot(*smooth, _DASHES[index], color=style.INK, linewidth=1, label=f"{symbol}ODE")
    left.set(xlabel="time", ylabel="replicator molecules, $X$")
    right.set(xlabel="time", ylabel="container molecules, $C$")
    for ax in (left, right):
        ax.locator_params(axis="y", integer=True)
        add_legend(ax, "upper left")

    lifetime = moments(lines.lifetimes)
    rows = [around_ode(number, "First division time", lifetime, ode.lifetimes[0])]
    if larger:
        rows.append(_noisier(number, lines.lifetimes, sampler.lines(larger, _CYCLES, 1).lifetimes))
    choices = f"The figure shows the first of {_CYCLES:,} founders; the table uses them all."
    return Study(figure, rows, choices)


def across_divisions(
    number: int, sampler: Sampler, caption: Caption, larger: Caption | None = None
) -> Study:
    """Draw the counts at birth and the division times along a line, against the ODE.

    If `larger` is given, also check that cells of that larger size are less noisy.
    """
    lines, ode = sampler.lines(caption), solve_ode(caption.model, generations=GENERATIONS)
    title = f"{caption.subject.capitalize()}, C(0) = {caption.C0}: successive divisions"
    figure, (left, right) = new_figure(number, title, f"{caption}.", panels=2)
    for index, name in enumerate(caption.replicators):
        _draw_with_ode(left, lines.births[name][0], ode.births[name], index, _symbol(name, caption))
    _draw_with_ode(right, lines.lifetimes[0], ode.lifetimes, 0, "")
    left.set(xlabel="divisions elapsed", ylabel="replicator molecules at birth, $X^{(k)}$")
    right.set(xlabel="divisions elapsed", ylabel=r"division time, $\Delta T$")
    left.margins(y=0.2)
    left.set_ylim(bottom=-0.02 * left.get_ylim()[1])
    add_legend(left, "upper left", columns=2)
    add_legend(right, "upper right")

    late = lines.lifetimes[:, TRANSIENT:]
    rows = [
        around_ode(number, "Later division times", moments(late), ode.lifetimes[TRANSIENT:].mean())
    ]
    if len(caption.P) == 1:
        births, expected = lines.births["X1"][:, TRANSIENT:], ode.births["X1"][TRANSIENT:].mean()
        rows.append(around_ode(number, "X at birth", moments(births), expected))
    elif not larger:
        rows.append(_same_fate(number, lines, max(caption.replicators, key=lambda x: ode[x][-1])))
    if larger:
        rows.append(_noisier(number, late, sampler.lines(larger).lifetimes[:, TRANSIENT:]))
    return Study(
        figure,
        rows,
        f"The number of divisions is not given. The figure shows {_SHOWN} of the first line; the "
        f"table uses generations {TRANSIENT} to {GENERATIONS - 1} of {LINES} lines.",
    )


def _draw_with_ode(ax: Axes, ours: Floats, ode: Floats, index: int, symbol: str) -> None:
    props: dict[str, Any] = {"color": style.PALETTE[index], "markersize": 3, "linewidth": 0.5}
    ax.plot(ours[: _SHOWN + 1], "os"[index] + "-", label=f"{symbol}stochastic", **props)
    ax.plot(ode[: _SHOWN + 1], _DASHES[index], color=style.INK, linewidth=1, label=f"{symbol}ODE")


def _noisier(number: int, small: Floats, large: Floats) -> Comparison:
    ratio = moments(small).variation.divided_by(moments(large).variation)
    return exceeds(number, "sd/mean of division time, small / large", ratio, 1, "noisier")


def _same_fate(number: int, lines: Lines, winner: str) -> Comparison:
    last = {name: counts[:, -1] for name, counts in lines.births.items() if name != "C"}
    alone = np.all([(counts > 0) == (name == winner) for name, counts in last.items()], axis=0)
    quantity = f"Share of lines left with {winner} alone"
    return exceeds(number, quantity, share(alone), 0.5, "the ODE's fate")
