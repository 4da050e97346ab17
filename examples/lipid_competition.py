"""Vesicles compete for lipid: swollen ones grow at the expense of relaxed ones.

All vesicles take up free lipid in proportion to their own, but swollen ones lose it more slowly.
While free lipid is plentiful both kinds grow. The swollen ones then draw it down so far that the
others shrink. The ratio of their lipid grows at the rate k2 - k1, whatever the pool does.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Population
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "lipids.toml")
KINDS = {"Swollen": (1, "#0072B2"), "Relaxed": (0, "#D55E00")}
times = np.linspace(0, 8, 81)

population = Population(model, [{"Swollen": 1}, {"Swollen": 0}] * 50, seed=1)
lipid, vesicles = np.zeros((2, len(KINDS), len(times)))
for column, time in enumerate(times):
    census = population.run(until=time).census()
    for row, (swollen, _) in enumerate(KINDS.values()):
        held = census["Lipid"][census["Swollen"] == swollen]
        lipid[row, column], vesicles[row, column] = held.sum(), len(held)
genealogy, ratio = population.genealogy, lipid[0] / lipid[1]
theory = model.parameters["k2"] - model.parameters["k1"]
rate = np.log(ratio[-1]) / times[-1]
print(f"At the end: {vesicles[0, -1]:.0f} swollen and {vesicles[1, -1]:.0f} relaxed vesicles.")
print(f"The ratio of their lipid grew at the rate {rate:.4f} (theory {theory:g}).")

figure = Figure((10.5, 3.4), layout="constrained")
amounts, sizes, ratios = figure.subplots(1, 3)
for row, (name, (_, color)) in enumerate(KINDS.items()):
    amounts.plot(times, lipid[row] / 1000, color=color, label=f"In {name.lower()} vesicles")
    sizes.plot(times, lipid[row] / vesicles[row], color=color, label=name)
medium = genealogy.medium
amounts.plot(medium["time"], medium["Free"].to_numpy() / 1000, color="#777777", label="Free")
ratios.plot(times[::4], ratio[::4], "o", color="#0072B2", ms=4, label="Simulated")
ratios.plot(times, np.exp(theory * times), "k--", lw=1, label="exp((k2 − k1) t)")
amounts.set(ylabel="Thousands of lipid molecules", ylim=(0, None))
sizes.set(ylabel="Mean lipid in a vesicle", ylim=(0, 2000))
ratios.set(ylabel="Lipid in swollen / in relaxed", yscale="log")
ratios.set_yticks([1, 3, 10, 30], [1, 3, 10, 30])
for ax in (amounts, sizes, ratios):
    ax.set(xlabel="Time")
    ax.legend(frameon=False)
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "lipid_competition.png", dpi=150)
