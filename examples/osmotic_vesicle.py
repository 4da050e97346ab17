"""An osmotic vesicle divides or bursts, as its membrane outgrows its contents or falls behind.

phi is the vesicle's surface over that of a sphere of the same volume. If solutes grow at the rate g
and lipids at h, then phi changes as exp((h - 2g/3) t). It rises to the point of division if g is
below 3h/2, and otherwise falls until the membrane bursts.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Population
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "vesicle.toml")
FOUNDERS, END = 100, 2.5
DIVIDES, BURSTS = 2 ** (1 / 3), 1 - model.values["stretch"]
COLORS = {"divided": "#0072B2", "died": "#D55E00"}


def drift(g):
    return model.values["lipid_growth"] - 2 * g / 3


def lifetime(g):
    """The time that phi takes from 1 to either limit, at large counts."""
    return np.log(np.where(drift(g) > 0, DIVIDES, BURSTS)) / drift(g)


def run(g, founders):
    vesicle = model.with_values(solute_growth=g)
    return Population(vesicle, founders, seed=1, regime="line").run(until=END).genealogy


figure = Figure((9.5, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
for g, fate in ((1, "divided"), (1.7, "died")):
    genealogy = run(g, 1)
    last = genealogy["id"][~genealogy.has_fate("removed")][-1]
    line = genealogy.replay_line(int(last))
    left.plot(line.time, line["phi"], color=COLORS[fate], lw=1.2, label=f"g = {g}")
for level, label in ((DIVIDES, "divides"), (BURSTS, "bursts")):
    left.axhline(level, color="0.4", ls=":", lw=1)
    left.text(0.03, level + 0.008, label, color="0.3")
left.set(xlabel="Time", ylabel="Φ, surface over that of a sphere", xlim=(0, END), ylim=(0.75, 1.32))
left.set_title("One line, with lipids growing at h = 1")
left.legend(frameon=False, loc="center right", bbox_to_anchor=(1, 0.3))

for fate, label, rates in (
    ("divided", "Divides", [0.25, 0.5, 0.75, 1, 1.25]),
    ("died", "Bursts", [1.75, 2, 2.25, 2.5, 2.75]),
):
    runs = [run(g, FOUNDERS) for g in rates]
    lives = np.array([one["lifetime"][one.has_fate(fate) & (one["parent"] < 0)] for one in runs])
    means, sds = lives.mean(axis=1), lives.std(axis=1, ddof=1)
    for g, mean, sd in zip(rates, means, sds, strict=True):
        print(
            f"g = {g:4}: {label.lower()} after {mean:.4f} ± {sd / np.sqrt(FOUNDERS):.4f} "
            f"(theory {lifetime(g):.4f})"
        )
    right.errorbar(rates, means, sds, fmt="o", color=COLORS[fate], label=label)
grid = np.linspace(0, 3, 300)
right.plot(grid, lifetime(grid), "k", lw=0.8, label="Large counts")
right.set(xlabel="Growth rate of the solutes, g", ylabel="Lifetime", xlim=(0, 3), ylim=(0, 2))
right.set_title(f"Mean ± sd of {FOUNDERS} spherical founders")
right.legend(frameon=False, loc="upper right")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "osmotic_vesicle.png", dpi=150)
