"""Group selection against a parasite: the stochastic corrector.

A parasite that is copied faster than the replicator, and makes no membrane, takes over in the ODE
and in single lines. In a population, cells differ by chance. Those with fewer parasites divide
sooner, which keeps the parasite's share low.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population, stats
from protocell import Model
from protocell.ode import solve_ode

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "parasite.toml")
times = np.linspace(0, 200, 201)


def parasite_share(counts):
    return counts["Y"] / (counts["X"] + counts["Y"])


def mean_share(genealogy):
    return np.array([parasite_share(genealogy.counts_at(time)).mean() for time in times])


ode = solve_ode(model, times=times)
lines = Population(model, 500, seed=1, regime="line").run(until=times[-1]).genealogy
group = Population(model, 500, seed=1, regime=Moran(500)).run(until=times[-1]).genealogy

ended, held = stats.extinction(lines, per_founder=True), mean_share(group)
print(f"ODE: the parasite's share is {parasite_share(ode)[-1]:.1%} at time {ode.time[-1]:g}.")
print(f"Single lines: {ended.hits} of 500 have lost X and died by time {times[-1]:g}.")
print(
    f"Population: the parasite's share stays at {held[100:].mean():.1%}, "
    f"and the growth rate is {stats.growth_rate(group):.3f}."
)

figure = Figure((9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True)
left.plot(ode.time, parasite_share(ode), "k--", label="ODE")
left.plot(times, mean_share(lines), color="#D55E00", label="Single lines that still live")
left.plot(times, held, color="#0072B2", label="Moran population")
left.set(xlabel="Time", ylabel="Mean share of the parasite in a cell", ylim=(0, 1.02))
left.legend(frameon=False, loc="center right", bbox_to_anchor=(1, 0.36))
for genealogy, color, label in ((lines, "#D55E00", "Single lines"), (group, "#0072B2", "Moran")):
    right.plot(times, stats.population_size(genealogy, times).count, color=color, label=label)
right.set(xlabel="Time", ylabel="Living cells", xlim=(0, times[-1]), ylim=(0, None))
right.legend(frameon=False)
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "stochastic_corrector.png", dpi=150)
