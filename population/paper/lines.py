"""Independent lines, each followed for the same number of divisions, as in the paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy
from population.population import Population
from protocell import Model, SimulationError
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Lines:
    """Arrays with a row for each line and a column for each generation; NaN once it has died.

    Attributes
    ----------
    lifetimes : numpy.ndarray, shape (lines, generations)
        Of the cells that divided.
    births : mapping of str to numpy.ndarray, shape (lines, generations + 1)
        Each species' count at birth.
    genealogy : Genealogy
        The run, in which quick lines go on past `generations`.
    """

    lifetimes: Floats
    births: Mapping[str, Floats]
    genealogy: Genealogy


def follow_lines(
    model: Model,
    lines: int,
    *,
    generations: int,
    seed: int | None = None,
    scheme: str = "adiabatic",
    threads: int | None = None,
) -> Lines:
    """Run the regime "line" until every line has divided `generations` times, or has died.

    A run stops at one instant, when slow lines have had fewer divisions than quick ones. A fixed
    number of generations from each line is a sample with no such bias toward short lives.

    Parameters
    ----------
    model : Model
    lines, generations : int
    seed, scheme, threads
        As for `Population`.

    Raises
    ------
    SimulationError
        If a line lives on but stops dividing.
    """
    lines, generations = (
        whole_number("lines", lines, 1),
        whole_number("generations", generations, 1),
    )
    population = Population(model, lines, seed=seed, scheme=scheme, regime="line", threads=threads)
    behind = generations
    while behind > 0:
        # Going on by a share of the lead keeps the rounds few when one line is far the slowest.
        population.run(generations=population.generation + max(behind, population.generation // 8))
        genealogy = population.genealogy
        slowest = genealogy["generation"][genealogy.has_fate("alive")].min(initial=generations)
        behind = generations - int(slowest)
        stuck = population.stop_reason != "generations" or population.generation > _lead(
            generations
        )
        if behind > 0 and stuck:
            raise SimulationError(
                f"A line is still in generation {slowest:,} of {generations:,} at time "
                f"{population.time:.6g} (stop reason {population.stop_reason}), and may never "
                "divide. Add a death rule for such cells, or run the regime 'line' until a time."
            )
    return _tabulate(genealogy, lines, generations)


def _lead(generations: int) -> int:
    """How far the quickest line may get before the slowest is taken to have stopped."""
    return 10 * generations + 200


def _tabulate(genealogy: Genealogy, lines: int, generations: int) -> Lines:
    followed = ~genealogy.has_fate("removed") & (genealogy["generation"] <= generations)

    def table(values: Floats) -> Floats:
        grid = np.full((lines, generations + 1), np.nan)
        grid[genealogy["founder"][followed], genealogy["generation"][followed]] = values[followed]
        return grid

    lifetimes = table(np.where(genealogy.has_fate("divided"), genealogy["lifetime"], np.nan))
    births = {name: table(genealogy[f"{name}_birth"]) for name in genealogy.model.species}
    return Lines(lifetimes[:, :-1], births, genealogy)
