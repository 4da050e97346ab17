"""Bursts make a protein's count far noisier than a Poisson law.

A gene fires R times in a cycle on average, and each burst is geometric with mean b. A newborn cell
then holds Rb proteins on average, with the variance (R(b + 2b^2) + 2Rb) / 3. The variance over the
mean, the Fano factor, is thus 1 + 2b/3, whatever R is.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import poisson

from population.paper import follow_lines
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "bursts.toml")
LINES, GENERATIONS, MEAN = 4000, 10, 30
sizes = np.array([0.5, 2, 4, 6, 10])

# Larger bursts come less often, so that the mean stays the same.
models = {size: model.with_values(burst_size=size, frequency=MEAN / size) for size in sizes}
lines = {size: follow_lines(models[size], LINES, generations=GENERATIONS, seed=1) for size in sizes}
born = {size: lines[size].births["Protein"][:, -1].astype(int) for size in sizes}
squares = np.array([(born[size] - MEAN) ** 2 / MEAN for size in sizes])
fano, errors = squares.mean(axis=1), squares.std(axis=1, ddof=1) / np.sqrt(LINES)
for size, value, error in zip(sizes, fano, errors, strict=True):
    print(f"b = {size:4}: Fano factor {value:.3f} ± {error:.3f} (theory {1 + 2 * size / 3:.3f})")

figure = Figure((10.5, 3.4), layout="constrained")
path, spread, noise = figure.subplots(1, 3, width_ratios=(3, 2, 2))
genealogy = lines[4].genealogy
line = genealogy.replay_line(int(genealogy["id"][genealogy.has_fate("alive")][0]))
path.step(line.time, line["Protein"], where="post", color="#0072B2", lw=1)
path.set(xlabel="Time, in cell cycles", ylabel="Proteins", xlim=(0, GENERATIONS), ylim=(0, None))
path.set_title("One line, b = 4")

counts = np.arange(born[4].max() + 1)
spread.bar(counts, np.bincount(born[4]) / LINES, width=1, color="#9ecae1", label="Simulated")
spread.plot(counts, poisson.pmf(counts, MEAN), "k:", label="Poisson")
spread.set(xlabel="Proteins at birth", ylabel="Share of cells", title=f"{LINES:,} lines, b = 4")
spread.legend(frameon=False, loc="upper right")

noise.plot([0, 11], [1, 1 + 2 * 11 / 3], "k", lw=0.8, label="1 + 2b/3")
noise.errorbar(sizes, fano, errors, fmt="o", ms=4, color="#0072B2", label="Simulated")
noise.set(xlabel="Mean burst size, b", ylabel="Fano factor at birth", xlim=(0, 11), ylim=(0, None))
noise.set_title(f"At a mean of {MEAN}")
noise.legend(frameon=False)
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "bursts.png", dpi=150)
