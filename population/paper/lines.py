"""Independent lines, each followed for the same number of divisions, as in the paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from population.genealogy import Genealogy
from population.population import Population
from protocell import InputError, Model, SimulationError
from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats
from protocell.model.model import check_model
from protocell.model.scope import CELLS


@dataclass(frozen=True, eq=False)
class Lines:
    """The lifetimes and birth states along independent lines.

    Each array has a row for each line and a column for each generation. After a line has died, its
    entries are NaN.

    Attributes
    ----------
    lifetimes : numpy.ndarray, shape (lines, generations)
        The lifetime of each cell that divided.
    births : mapping of str to numpy.ndarray, shape (lines, generations + 1)
        For each species, its count at the birth of each cell.
    genealogy : Genealogy
        The whole run, in which the faster lines go on past `generations`.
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

    An ordinary run stops at one instant, when slow lines have had fewer divisions than fast ones,
    so its cells are biased towards short lives. Taking the same number of generations from each
    line avoids that bias.

    Parameters
    ----------
    model : Model
        The model of the cells. They must not affect each other.
    lines : int
        The number of independent lines, each from its own founder.
    generations : int
        The number of divisions to follow in each line.
    seed : int, optional
        The seed of the run. By default a fresh one is drawn.
    scheme : str
        The way in which the time to the next reaction is drawn, as in `Population`.
    threads : int, optional
        The number of threads, as in `Population`. It does not affect the result.

    Returns
    -------
    Lines
        The lifetimes and the counts at birth, by line and generation.

    Raises
    ------
    InputError
        If the model has a medium or encounters, or reads ``cells``.
    SimulationError
        If a line stays alive but stops dividing.

    Examples
    --------
    >>> from population.paper import follow_lines
    >>> from protocell import Model
    >>> lines = follow_lines(Model.load("examples/one_gmm.toml"), 20, generations=10, seed=1)
    >>> lines.lifetimes.shape
    (20, 10)
    >>> print(f"{lines.lifetimes[:, -1].mean():.4f}")
    0.0022
    """
    _check_independent(model)
    lines = whole_number("lines", lines, 1)
    generations = whole_number("generations", generations, 1)
    population = Population(model, lines, seed=seed, scheme=scheme, regime="line", threads=threads)
    behind = generations
    limit = 10 * generations + 200  # once a line gets this far, the slowest is taken to be stuck
    while behind > 0:
        # Go on by at least an eighth, so that one very slow line needs few rounds.
        population.run(generations=population.generation + max(behind, population.generation // 8))
        genealogy = population.genealogy
        slowest = genealogy["generation"][genealogy.has_fate("alive")].min(initial=generations)
        behind = generations - int(slowest)
        stuck = population.stop_reason != "generations" or population.generation > limit
        if behind > 0 and stuck:
            raise SimulationError(
                f"A line is still in generation {slowest:,} of {generations:,} at time "
                f"{population.time:.6g} (stop reason {population.stop_reason}), and may never "
                "divide. Add a death rule for such cells, or run the regime 'line' until a time."
            )
    return _tabulate(genealogy, lines, generations)


def _check_independent(model: Model) -> None:
    check_model(model)
    ties = {
        "share a [medium]": model.medium,
        "read `cells`": CELLS in model.dynamics.shared,
        "have [[encounters]]": model.encounters,
    }
    if found := [tie for tie, is_present in ties.items() if is_present]:
        raise InputError(
            f"follow_lines needs independent lines, but this model's cells {' and '.join(found)}. "
            "Take that out of the model, or run a Population in the regime 'line', whose lines "
            "will affect each other."
        )


def _tabulate(genealogy: Genealogy, lines: int, generations: int) -> Lines:
    followed = ~genealogy.has_fate("removed") & (genealogy["generation"] <= generations)

    def table(values: Floats) -> Floats:
        grid = np.full((lines, generations + 1), np.nan)
        grid[genealogy["founder"][followed], genealogy["generation"][followed]] = values[followed]
        return grid

    lifetimes = table(np.where(genealogy.has_fate("divided"), genealogy["lifetime"], np.nan))
    births = {name: table(genealogy[f"{name}_birth"]) for name in genealogy.model.species}
    return Lines(lifetimes[:, :-1], births, genealogy)
