"""Figure 1: when the second-order scheme's equation for the next reaction time has no root."""

from __future__ import annotations

import math

import numpy as np

from population.paper.captions import TINY
from population.paper.comparison import equals
from population.paper.estimates import share
from population.paper.sampling import Sampler
from population.paper.study import Study, add_legend, new_figure
from population.plots import style
from population.population import Population

_CELLS = 100_000


def missing_root(number: int, sampler: Sampler) -> Study:
    growth = TINY.alpha * TINY.L[0] * TINY.X0 / (TINY.C0 / TINY.rho)
    total = growth * (1 + TINY.eta * TINY.P[0] / (TINY.alpha * TINY.L[0]))
    slope = -total * growth / TINY.C0
    vertex, lowest = -total / slope, total**2 / (2 * slope)

    note = f"{TINY}; bulk propensities."
    figure, panels = new_figure(number, "The next reaction time, and its absence", note, panels=2)
    wait = np.linspace(0, 2 * vertex, 200)
    for ax, level in zip(panels, (0.6 * lowest, 1.2 * lowest), strict=True):
        parabola = -total * wait - slope * wait**2 / 2
        ax.plot(wait, parabola, color=style.BLUE, label=r"$-A\tau - \dot{A}\tau^2/2$")
        ax.axhline(level, color=style.RED, linestyle="--", label=r"$\ln(1 - u_1)$")
        ax.plot(vertex, lowest, "s", color=style.BLUE, label=r"minimum, $A^2/(2\dot{A})$")
        if level >= lowest:
            root = vertex * (1 - math.sqrt(1 - level / lowest))
            ax.plot(root, level, "o", color=style.INK, label=r"next reaction, $\tau_\mathrm{Gill}$")
        verdict = (
            "the smaller root is the wait" if level >= lowest else "no root, death by dilution"
        )
        ax.set_title(f"$u_1$ = {-math.expm1(level):.2f}: {verdict}", fontsize=10)
        ax.set(xlabel=r"waiting time $\tau$", ylabel="ln P(no reaction yet), to second order")
        ax.set(xlim=(0, 2 * vertex), ylim=(1.35 * lowest, 0))
        add_legend(ax, "upper center")

    cells = Population(
        TINY.model,
        _CELLS,
        seed=sampler.seed_for(TINY),
        scheme="second-order",
        threads=sampler.threads,
    )
    # A cell that has no root for its first draw dies at birth.
    rootless = share(cells.run(until=0).genealogy["cause"] == "no_next_reaction")
    row = equals(number, "Chance of no next reaction", rootless, math.exp(lowest), source="formula")
    return Study(
        figure,
        [row],
        f"The caption gives no parameters; these are {TINY}, with bulk propensities. The table "
        f"counts first draws with no root in {_CELLS:,} cells under the second-order scheme.",
    )
