"""A hypercycle synchronises only if membrane growth is as non-linear as copying, and is fragile.

Three replicators form a ring, in which each is copied with the help of the one before. If single
molecules build the membrane, the ODE multiplies their number by a steady factor each generation,
and never settles. If pairs build it, the ODE settles, but every stochastic line eventually loses a
replicator and dies. A population of the same small cells lives on, because intact cells replace the
broken ones.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population
from population.paper import follow_lines
from protocell import Model
from protocell.ode import find_synchrony, solve_ode

LINES, GENERATIONS, SHOWN = 500, 200, 25
by_pairs = Model.load(Path(__file__).parent / "hypercycle.toml")
by_singles = by_pairs.with_values(by_pairs=0, by_singles=400)
members = ("X1", "X2", "X3")

figure = Figure((9, 3.8), layout="constrained")
counts, survival = figure.subplots(1, 2)
for name, model in (("pairs", by_pairs), ("single molecules", by_singles)):
    print(f"Membrane built by {name}. {find_synchrony(model).reason}")
    ode = solve_ode(model, generations=SHOWN).births
    line = follow_lines(model, 1, generations=SHOWN, seed=1).births
    (curve,) = counts.plot(sum(ode[x] for x in members), label=name)
    counts.plot(sum(line[x][0] for x in members), ".", color=curve.get_color())
counts.set(xlabel="divisions elapsed", ylabel="replicator molecules at birth", yscale="log")
counts.set_title("ODE (curves) and one stochastic line (dots)", fontsize=10)
counts.legend(frameon=False, loc="lower left", title="membrane built by")

for size in (18, 24, 36):
    small = by_pairs.with_values(dict.fromkeys(members, size // 3), C=size)
    lines = follow_lines(small, LINES, generations=GENERATIONS, seed=1)
    intact = np.isfinite(lines.lifetimes).mean(axis=0)
    population = Population(small, LINES, seed=1, regime=Moran(LINES)).run(generations=GENERATIONS)
    print(
        f"C0 = {size}: {intact[-1]:.1%} of lines last {GENERATIONS} divisions; "
        f"a population of {LINES} has {len(population)} cells by then"
    )
    survival.plot(np.arange(1, GENERATIONS + 1), intact, label=f"$C_0$ = {size}")
survival.set(xlabel="divisions elapsed", ylabel="share of lines with all three members")
survival.set_title(f"Membrane by pairs, {LINES} lines", fontsize=10)
survival.legend(frameon=False)
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "hypercycle.png", dpi=150)
