"""Binary polymers: with enough catalysis, a few short chains build nearly all the others.

The vessel starts with the six chains of one or two monomers, and no reaction happens without its
catalyst. If catalysts are scarce, the chemistry soon runs out of things that it can make. Above a
threshold each new chain opens the way to more than one other, and the set of chains runs away.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from protocell import timecourse
from protocell.library import binary_polymer_model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
LENGTH, NETWORKS, END = 5, 12, 3
chances = np.arange(1, 9) * 0.003
colors = {0.006: "#009E73", 0.015: "#E69F00", 0.03: "#0072B2"}


def reachable(model):
    """The chains that the food could ever lead to, found from the equations alone."""
    sides = [[set(side.split()[::2]) for side in r.equation.split("->")] for r in model.reactions]
    chains = {chain for chain, count in model.species.items() if count}
    while new := {made for left, right in sides if left <= chains for made in right} - chains:
        chains |= new
    return chains


figure = Figure((9.5, 3.6), layout="constrained")
paths, reach = figure.subplots(1, 2, sharey=True)
courses = {}
for chance, color in colors.items():
    model = binary_polymer_model(LENGTH, chance=chance, seed=1)
    course = courses[chance] = timecourse(model, until=END, points=601, seed=1)
    kinds = sum(counts > 0 for counts in course.mean.values())
    print(f"Chance {chance}: {kinds[-1]} kinds are present, of {len(reachable(model))} in reach.")
    paths.plot(course.time, kinds, color=color, label=f"Chance {chance}")
paths.set(xlabel="Time", ylabel="Kinds of chain", xlim=(0, END), ylim=(0, 65))
paths.set_title("Present in one vessel")
paths.legend(frameon=False, loc="center right")

sizes = np.array(
    [
        [len(reachable(binary_polymer_model(LENGTH, chance=p, seed=seed))) for p in chances]
        for seed in range(NETWORKS)
    ]
)
reach.plot(chances, sizes.T, "o", color="#555555", alpha=0.25, mew=0)
reach.plot(chances, sizes.mean(axis=0), color="#0072B2", label="Mean")
reach.set(xlabel="Chance that a chain catalyses a ligation", xlim=0)
reach.set_title(f"In reach of the food, in {NETWORKS} random networks")
reach.legend(frameon=False, loc="center right")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "binary_polymers.png", dpi=150)
