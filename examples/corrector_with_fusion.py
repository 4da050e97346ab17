"""The stochastic corrector with fusion, which helps small cells and harms large ones.

A cell needs two replicators, and A is copied faster than B. Small cells often miss one at birth,
and fusion puts their molecules back to work. Large cells rely on their differences, by which
selection holds A in check. Fusion evens out those differences, so A gains and growth slows.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Moran, Population
from protocell import Encounter, Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
# A cell that lacks a replicator no longer dies. It waits until it fuses, or is removed.
model = Model.load(Path(__file__).parent / "corrector.toml").replace(death={"keep_exhausted": True})
CELLS = 500
rates = [0, 0.1, 0.3, 1, 3]


def measure(size, rate, seed=1):
    """The growth rate, the share of A, and the share of idle cells, once they have settled."""
    fusing = model.replace(encounters=[Encounter(rate=rate, outcome="fuse")])
    sized = fusing.with_values(size=size, A=size // 4, B=size // 4)
    population = Population(sized, CELLS, seed=seed, regime=Moran(CELLS))
    censuses = [population.run(until=time).census() for time in range(40, 101)]
    a, b = (np.concatenate([census[name] for census in censuses]) for name in "AB")
    # Fusion changes the number of cells, so measure growth as the copies made of each molecule.
    copying = (1.3 * a + b) * 4 * a * b / np.maximum(a + b, 1) ** 2
    return copying.sum() / (a + b).sum(), a.sum() / (a + b).sum(), np.mean(a * b == 0)


figure = Figure((10.5, 3.4), layout="constrained")
axes = figure.subplots(1, 3)
for size, color in ((6, "#0072B2"), (40, "#D55E00")):
    results = np.array([measure(size, rate) for rate in rates])
    for rate, (growth, share, idle) in zip(rates, results, strict=True):
        print(
            f"Division at {size:2}, fusion at {rate:3}: growth rate {growth:.3f}, "
            f"share of A {share:.3f}, idle cells {idle:.3f}."
        )
    for ax, values in zip(axes, results.T, strict=True):
        ax.plot(list(map(str, rates)), values, "o-", color=color, label=f"Division at {size}")
labels = ("Growth rate", "Share of A among the molecules", "Share of cells that lack A or B")
for ax, label, least in zip(axes, labels, (0, 0.5, 0), strict=True):
    ax.set(xlabel="Rate of fusion", ylabel=label, ylim=(least, None))
axes[0].legend(frameon=False, loc="lower left")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "corrector_with_fusion.png", dpi=150)
