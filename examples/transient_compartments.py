"""Transient compartments: ribozymes outlast faster parasites, with no cell division at all.

Each round fills droplets with a few molecules, lets them be copied, and pools the droplets that
pass a test. Parasites win within every droplet that has one, but droplets without any pass more
often. That keeps the ribozymes, unless droplets start so full that nearly all get a parasite.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import poisson

from population import Pooling, Population
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "compartments.toml")
DROPLETS, ROUNDS = 4000, 6


def simulate(mean, rounds, seed):
    """The ribozymes' share at the start, and after each pooling."""
    half = f"poisson({mean / 2})"
    regime = Pooling(1, DROPLETS, mean, ["Ribozyme", "Parasite"], model.run.fraction)
    start = model.with_values(Ribozyme=half, Parasite=half)
    population = Population(start, DROPLETS, seed=seed, regime=regime)
    censuses = (population.run(until=time).census() for time in range(rounds + 1))
    totals = [(census["Ribozyme"].sum(), census["Parasite"].sum()) for census in censuses]
    return [ribozymes / (ribozymes + parasites) for ribozymes, parasites in totals]


def theory(mean, rounds):
    """The same, for very many droplets that grow very full."""
    m, y = np.ogrid[:80, :80]
    shares = [0.5]
    for _ in range(rounds):
        chance = poisson.pmf(m, mean * shares[-1]) * poisson.pmf(y, mean * (1 - shares[-1]))
        pooled = chance * (0.05 + (y == 0)) * (m + y > 0)
        shares.append(np.sum(pooled * m / np.maximum(m + 4 * y, 1)) / pooled.sum())
    return shares


figure = Figure((9.5, 3.5), layout="constrained")
course, early = figure.subplots(1, 2, sharey=True)
for mean, color in ((3, "#0072B2"), (6, "#009E73"), (10, "#D55E00")):
    shares, expected = simulate(mean, ROUNDS, seed=mean), theory(mean, ROUNDS)
    print(
        f"{mean:2} molecules a droplet: the ribozymes' share is {shares[1]:.3f} after one round "
        f"(theory {expected[1]:.3f}), and {shares[-1]:.3f} after {ROUNDS}."
    )
    course.plot(expected, color=color, lw=1)
    course.plot(shares, "o", color=color, ms=5, label=f"{mean} molecules a droplet")
course.set(xlabel="Round", ylabel="Share of ribozymes", title="Simulation (dots) and theory")
course.legend(frameon=False, loc="center right", bbox_to_anchor=(1, 0.3))

means, fine = np.arange(1, 13), np.linspace(0.5, 12, 100)
early.plot(fine, [theory(mean, 2)[-1] for mean in fine], "k", lw=1)
early.plot(means, [simulate(mean, 2, seed=mean)[-1] for mean in means], "ko", ms=5)
early.set(xlabel="Mean molecules in a new droplet", title="After two rounds")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "transient_compartments.png", dpi=150)
