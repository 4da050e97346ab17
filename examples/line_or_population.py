"""One followed line and the whole population disagree about which replicator wins.

A small founder holds nine molecules of X1 and one of X2, which copies itself a fifth faster. Along
a line that takes a random daughter at each division, as in the paper, X2 is usually lost by chance.
In a population the few cells that keep it divide sooner, and take over.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population
from protocell import surface_reaction_model
from protocell.ode import solve_ode

CELLS, END = 5000, 0.08
model = surface_reaction_model(
    alpha=[500, 500], matrix=[[500, 0], [0, 600]], replicators=[9, 1], container=12, shape=1
)
times = np.linspace(0, END, 41)


def share_of_x2(run):
    """At each time, X2's share of the replicators with which the living cells were born."""
    born, ended, x1, x2 = (run[c] for c in ("birth_time", "end_time", "X1_birth", "X2_birth"))
    alive = run.has_fate("alive")
    present = [(born <= time) & ((time < ended) | alive) for time in times]
    return [x2[cells].sum() / (x1 + x2)[cells].sum() for cells in present]


def ancestral_lifetimes(run):
    """The lifetimes of each living cell's ancestors.

    Those born late are left out, since only the quick ones among them have had time to divide.
    """
    parent, born, lifetime = run["parent"], run["birth_time"], run["lifetime"]
    cells, found = parent[run.has_fate("alive")], []
    while len(cells := cells[cells >= 0]):
        found.append(lifetime[cells[born[cells] < 0.8 * END]])
        cells = parent[cells]
    return np.concatenate(found)


figure = Figure((9, 3.8), layout="constrained")
shares, lives = figure.subplots(1, 2)
for name, regime in (("followed lines", "line"), ("whole population", Moran(CELLS))):
    run = Population(model, CELLS, seed=1, regime=regime).run(until=END).genealogy
    share, lifetimes = share_of_x2(run), ancestral_lifetimes(run)
    with_x2 = np.mean(run["X2_end"][run.has_fate("alive")] > 0)
    print(f"{name}: {with_x2:.1%} of cells end with X2; mean lifetime {lifetimes.mean():.3g}")
    shares.plot(times, share, label=name)
    bins = np.linspace(0, 4, 61)
    lives.hist(1000 * lifetimes, bins, density=True, histtype="step", linewidth=1.5, label=name)

ode = solve_ode(model, times=times)
shares.plot(times, ode["X2"] / (ode["X1"] + ode["X2"]), "k--", linewidth=1, label="ODE")
shares.set(xlabel="time", ylabel="share of X2 among replicators", ylim=(0, 1.02))
lives.set(xlabel="lifetime of the living cells' ancestors × 1000", ylabel="probability density")
shares.legend(frameon=False)
lives.legend(frameon=False)
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "line_or_population.png", dpi=150)
