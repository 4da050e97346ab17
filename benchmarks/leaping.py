"""What leaping saves in cells of a million molecules: the CPU time of one run under each scheme."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.models import ONE_GMM
from benchmarks.ours import cpu_seconds
from benchmarks.table import Row, Value
from population import Population
from protocell import Model

_FOUNDERS, _GENERATIONS = 64, 4


def _grow(model: Model, scheme: str, founders: int) -> tuple[float, float]:
    """The time that some generations take to compute, and the founders' mean lifetime."""
    Population(model, seed=1, scheme=scheme).run(generations=1)  # compiles
    population = Population(model, founders, seed=1, scheme=scheme, threads=1)
    seconds = cpu_seconds(lambda: population.run(max_cells=founders * 2**_GENERATIONS))
    return seconds, float(population.genealogy["lifetime"][:founders].mean())


def time_leaping(scale: float) -> Iterator[Row]:
    model = Model.load(ONE_GMM).with_values(C=1_000_000, X=1_200_000)
    founders = max(round(_FOUNDERS * scale), 1)
    leaping, its_mean = _grow(model, "leap", founders)
    exact, mean = _grow(model, "adiabatic", founders)
    cells = founders * 2**_GENERATIONS
    label = f"`one_gmm.toml` at C = 10⁶, to {cells:,} living cells: speed-up by leaping"
    times = {"leaping": Value(leaping * 1000, "ms"), "exact": Value(exact * 1000, "ms")}
    yield Row(label, Value(exact / leaping, "×"), times)
    yield Row(
        "Difference in the founders' mean lifetime", Value(abs(its_mean / mean - 1) * 100, "%")
    )
