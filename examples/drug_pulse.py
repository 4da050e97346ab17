"""Drug pulses and cell sorting: an experiment that is written as a loop around `run(until=...)`.

A pump protects cells from a drug, and the rate at which they make it mutates. Each round doses
every cell, lets the survivors grow, and keeps some of them. The drug alone selects for the pump.
Keeping the cells with the most pump speeds that up, and keeping those with the least reverses it.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Population, stats
from protocell import Model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
model = Model.load(Path(__file__).parent / "drug_pulse.toml")
KEPT, DOSE, PERIOD, ROUNDS = 300, 10, 4, 8
doses = PERIOD * np.arange(ROUNDS)


def experiment(sign, seed=1):
    """Keep the cells with the most pump if `sign` is 1, the least if -1, or any if 0."""
    population, rng = Population(model, KEPT, seed=seed), np.random.default_rng(seed)
    for time in doses:
        population.change(population.census().cells, {"Drug": DOSE})
        census = population.run(until=time + PERIOD).census()
        score = sign * census["Pump"] + rng.random(len(census))  # the random part breaks ties
        population.remove(census.cells[np.argsort(score)[:-KEPT]], cause="sorted out")
    return population.genealogy


def deaths(genealogy):
    """The number of cells that each dose killed."""
    times = genealogy["end_time"][genealogy.has_fate("died")]
    return np.histogram(times, np.append(doses, genealogy.time))[0]


figure = Figure((10.5, 3.4), layout="constrained")
living, expression, killed = figure.subplots(1, 3, width_ratios=(1.4, 1, 1))
for name, sign, color in (
    ("Most pump", 1, "#0072B2"),
    ("At random", 0, "#777777"),
    ("Least pump", -1, "#D55E00"),
):
    genealogy = experiment(sign)
    size = stats.population_size(genealogy, np.linspace(0, genealogy.time, 1001)[:-1])
    rate, dead = stats.population_mean(genealogy, "expression_trait"), deaths(genealogy)
    print(
        f"{name}: the first dose kills {dead[0]} cells and the last {dead[-1]}; "
        f"the mean expression goes from {rate.mean[0]:.1f} to {rate.mean[-1]:.1f}."
    )
    living.plot(size.time, size.count, color=color, lw=1)
    expression.plot(rate.time, rate.mean, color=color, label=name)
    killed.plot(np.arange(ROUNDS) + 1, dead, "o-", color=color)
living.set(xlabel="Time", ylabel="Living cells", xticks=[*doses, genealogy.time], ylim=(0, None))
expression.set(xlabel="Time", ylabel="Mean rate of making the pump", ylim=(0, None))
expression.legend(frameon=False, loc="upper left", title="Cells kept", alignment="left")
killed.set(xlabel="Dose", ylabel="Cells killed", xticks=range(1, ROUNDS + 1), ylim=(0, None))
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "drug_pulse.png", dpi=150)
