"""Evolution of a heritable rate.

The replicator copies itself at the rate k, which mutates at division. Fast copying has a cost: the
replicator decays at the rate k^2 / 2. A clone thus grows at k - k^2 / 2, and selection carries k to
the optimum at 1.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population, stats
from protocell import Model, Reaction, Trait

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model(
    species={"X": 25, "C": 50},
    container={"species": "C", "density": 50},
    parameters={"k": 0.3},
    reactions=[
        Reaction("X -> 2 X", rate="k"),
        Reaction("X -> ", rate="k^2 / 2"),
        Reaction("X -> X + C", rate=0.5),
    ],
    traits={"k": Trait(chance=0.05, step="normal", size=0.05)},
)

genealogy = Population(model, 500, seed=1, regime=Moran(500)).run(until=800).genealogy
rate = stats.population_mean(genealogy, "k_trait")
print(f"The mean of k went from {rate.mean[0]:.2f} to {rate.mean[-1]:.2f}; the optimum is 1.")
print(f"The growth rate is {stats.growth_rate(genealogy, since=600):.3f}; its maximum is 0.5.")

winner = genealogy.alive_at(genealogy.time)[0]
line = genealogy.rows(np.append(genealogy.ancestors(winner), winner))
figure = Figure((6, 3.6), layout="constrained")
ax = figure.subplots()
ax.fill_between(
    rate.time, rate.mean - rate.sd, rate.mean + rate.sd, color="#0072B2", alpha=0.2, lw=0
)
ax.plot(rate.time, rate.mean, color="#0072B2", label="Living cells, mean ± sd")
times, values = genealogy["birth_time"][line], genealogy["k_trait"][line]
ax.step(times, values, where="post", color="#D55E00", lw=1, label="Ancestors of one living cell")
ax.axhline(1, color="k", ls="--", lw=1, label="Optimum")
ax.set(xlabel="Time", ylabel="Replication rate k", xlim=(0, genealogy.time))
ax.legend(frameon=False, loc="lower right")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "evolving_rate.png", dpi=150)
