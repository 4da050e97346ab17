"""Two strains compete for one food in a chemostat, and the washout rate decides which one wins.

Alone, a strain would draw the food down until it grew just as fast as it was washed out. The strain
that can do so on less food starves the other. That is the frugal strain at a slow washout, although
it is the slower one in fresh feed, and the fast strain at a high washout.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Chemostat, Population, stats
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "two_strains.toml")
STRAINS = {"Frugal": (1, 200, "#0072B2"), "Fast": (2, 1200, "#D55E00")}  # mu, K and a colour
WASHOUTS, END = (0.5, 0.88), 70
FOUNDERS = [{"Fast": 0}, {"Fast": 1}] * 50

figure = Figure((10.5, 3.4), layout="constrained")
laws, *panels = figure.subplots(1, 3)
food = np.linspace(0, 2000, 201)
for name, (mu, half, color) in STRAINS.items():
    laws.plot(food, mu * food / (half + food), color=color, label=name)
laws.set(xlabel="Food S", ylabel="Growth rate", xlim=(0, 2000), ylim=(0, None))
laws.legend(frameon=False, loc="lower right")

times = np.linspace(0, END, 701)
for ax, washout in zip(panels, WASHOUTS, strict=True):
    run = Population(model, FOUNDERS, seed=1, regime=Chemostat(washout)).run(until=END).genealogy
    clones = stats.clone_sizes(run, times)
    is_fast = run["Fast_birth"][clones.clone] == 1
    sizes = clones.size[~is_fast].sum(axis=0), clones.size[is_fast].sum(axis=0)
    food = np.interp(times, run.medium["time"], run.medium["S"])
    resting = min(half * washout / (mu - washout) for mu, half, _ in STRAINS.values())
    print(
        f"Washout {washout}: {sizes[0][-1]} frugal and {sizes[1][-1]} fast cells at time {END}; "
        f"the food settles at S = {food[times > END / 2].mean():.0f} (theory {resting:.0f})."
    )
    laws.axhline(washout, color="#777777", lw=0.8, ls=":")
    laws.text(1970, washout - 0.09, f"washout {washout}", color="#555555", ha="right")
    laws.plot(resting, washout, "ko", ms=4)
    ax.plot(times, food, color="#999999", lw=1, label="Food S")
    for size, (name, (*_, color)) in zip(sizes, STRAINS.items(), strict=True):
        ax.plot(times, size, color=color, lw=1.2, label=f"{name} cells")
    ax.set(xlabel="Time", ylabel="Count", title=f"Washout {washout}", xlim=(0, END), ylim=(0, 2100))
panels[0].legend(frameon=False, loc="center right")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "chemostat_competition.png", dpi=150)
