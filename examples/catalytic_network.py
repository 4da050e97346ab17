"""A random catalytic network: near the critical uptake, abundance falls about as 1/rank.

With slow uptake, the reactions spread the nutrient evenly over 500 species. With faster uptake, the
species that are made straight from the nutrient are common, their products rarer, and so on. Past a
critical uptake the nutrient swamps its own catalysts, and growth dies away.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from protocell import Protocell
from protocell.library import catalytic_network_model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = catalytic_network_model(seed=1)
END = 5000
colors = {0.001: "#009E73", 0.004: "#E69F00", 0.008: "#0072B2", 0.03: "#D55E00"}
ranks = np.geomspace(3, 150, 20).astype(int)  # over which the slope is fitted

figure = Figure((9.5, 3.6), layout="constrained")
ranked, growth = figure.subplots(1, 2)
for uptake, color in colors.items():
    cell, births = Protocell(model.with_values(uptake=uptake), seed=1), [0]
    while cell.grow(until=END).ready_to_divide:
        cell = cell.divide()[0]
        births.append(cell.time)
    divisions = [*range(len(births)), len(births) - 1]
    growth.step([*births, END], divisions, where="post", color=color, label=f"Uptake {uptake}")

    shares = np.sort([count for count in cell.counts.values() if count])[::-1] / cell.volume
    ranked.loglog(np.arange(len(shares)) + 1, shares, ".", ms=4, color=color)
    print(f"Uptake {uptake}: the nutrient is {cell.counts['Nutrient'] / cell.volume:.1%},", end=" ")
    if len(shares) < ranks[-1]:
        print(f"and only {len(shares)} species are left.")
    else:
        slope = np.polyfit(np.log(ranks), np.log(shares[ranks - 1]), 1)[0]
        print(f"and abundance falls as rank^{slope:.2f}.")

ranked.plot([1, 500], [0.1, 0.1 / 500], "k--", lw=0.8, label="1/rank")
ranked.set(xlabel="Rank", ylabel="Share of the cell's molecules", title=f"Species at time {END:,}")
ranked.legend(frameon=False, loc="upper right")
growth.set(
    xlabel="Time", ylabel="Divisions", xlim=(0, END), ylim=0, title="One line at each uptake"
)
growth.legend(frameon=False, loc="upper left")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "catalytic_network.png", dpi=150)
