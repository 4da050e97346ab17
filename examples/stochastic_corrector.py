"""The stochastic corrector: selection between cells undoes selection within them.

A cell needs two replicators, but A is copied faster than B, so each single line in time loses one
of them and dies. Division deals the molecules at random, and daughters that get an even mixture
divide sooner. That keeps both replicators in a population. It works best in cells of middling size:
small ones often miss a replicator at birth, and large ones differ too little for selection to act.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population, stats
from protocell import Model
from protocell.ode import solve_ode

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "corrector.toml")
CELLS, END, REPEATS = 500, 100, 4
sizes = [6, 8, 12, 20, 40, 80, 160]


def run(size, regime, seed=1):
    """Start from an even mixture, in cells that are half full."""
    sized = model.with_values(size=size, A=size // 4, B=size // 4)
    return Population(sized, CELLS, seed=seed, regime=regime).run(until=END).genealogy


def share_of_a(genealogy, time):
    census = genealogy.counts_at(time)
    return np.mean(census["A"] / (census["A"] + census["B"]))


figure = Figure((10.5, 3.4), layout="constrained")
shares, living, growth = figure.subplots(1, 3)
for name, regime, color in (
    ("Single lines", "line", "#D55E00"),
    ("Population", Moran(CELLS), "#0072B2"),
):
    genealogy = run(40, regime)
    times = np.linspace(0, genealogy.time, 101)  # a run ends early if all its cells die
    count = stats.population_size(genealogy, times).count
    shown = times[count >= 20]  # the mean of fewer cells is mostly noise
    share = [share_of_a(genealogy, time) for time in shown]
    print(f"{name}: {count[-1]} cells at time {times[-1]:.0f}; A's share reaches {share[-1]:.3f}.")
    shares.plot(shown, share, color=color, label=name)
    living.plot(times, count, color=color, label=name)
ode = solve_ode(model.with_values(size=40, A=10, B=10), until=END)
print(f"ODE: the line ends at time {ode.time[-1]:.2f}, with the cause {ode.cause}.")
shares.plot(ode.time, ode["A"] / (ode["A"] + ode["B"]), "k--", lw=1, label="ODE")
shares.legend(frameon=False, loc="lower right")
shares.set(xlabel="Time", ylabel="Mean share of A in a living cell", xlim=(0, END), ylim=(0.5, 1))
living.set(xlabel="Time", ylabel="Living cells", xlim=(0, END), ylim=(0, None))
for ax in (shares, living):
    ax.set_title("Division at 40 molecules")
living.legend(frameon=False, loc="center right")

rates = np.array(
    [
        [stats.growth_rate(run(size, Moran(CELLS), seed)) for seed in range(REPEATS)]
        for size in sizes
    ]
)
for size, mean in zip(sizes, rates.mean(axis=1), strict=True):
    print(f"Division at {size:3} molecules: the growth rate is {mean:.3f}.")
growth.plot(sizes, rates.mean(axis=1), "o-", color="#0072B2")
growth.set(xlabel="Molecules at division", ylabel="Growth rate", xscale="log", ylim=(0, None))
growth.set_xticks(sizes, sizes)
growth.minorticks_off()
growth.set_title(f"{CELLS} cells, mean of {REPEATS} runs")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "stochastic_corrector.png", dpi=150)
