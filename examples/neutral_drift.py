"""Neutral drift of clones.

Identical founders share a Moran population. Chance alone ends their clones one by one, and a group
of founders takes over with a chance equal to its share at the start.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from population import Moran, Population, stats
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "one_gmm.toml").with_values(X=60, C=50)
SIZE = 20

runs = [
    Population(model, SIZE, seed=seed, regime=Moran(SIZE)).run(generations=120).genealogy
    for seed in range(150)
]
counts = np.array([1, 5, 10, 15])
chances = [stats.fixation(runs, range(count)) for count in counts]
for count, found in zip(counts, chances, strict=True):
    decided = found.hits + found.misses
    print(
        f"{count:2} of {SIZE} founders took over in {found.chance:.1%} of {decided} decided runs "
        f"(95% interval {found.low:.1%} to {found.high:.1%}; theory {count / SIZE:.0%})."
    )

figure = Figure((9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(2, 1))
clones = stats.clone_sizes(runs[0], np.linspace(0, runs[0].time, 2000))
shown = clones.time <= 1.1 * clones.time[np.argmax(clones.size.max(axis=0) == SIZE)]
left.stackplot(clones.time[shown], clones.size[:, shown], colors=colormaps["tab20"].colors)
left.set(xlabel="Time", ylabel="Living cells, by founder", yticks=range(0, SIZE + 1, 5))
left.set_title("One run")
left.margins(0)
low, chance, high = np.array([(found.low, found.chance, found.high) for found in chances]).T
right.plot([0, 1], [0, 1], "k--", lw=1, label="Theory")
right.errorbar(counts / SIZE, chance, (chance - low, high - chance), fmt="o", label="95% interval")
right.set(xlabel="Share of the founders", ylabel="Chance of fixation", xlim=(0, 1), ylim=(0, 1))
right.set_title(f"{len(runs)} runs")
right.legend(frameon=False)
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "neutral_drift.png", dpi=150)
