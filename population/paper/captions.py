"""The parameters in the paper's captions, under the paper's own symbols."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from population.paper.estimates import Estimate
from protocell import Model
from protocell.library.srm import surface_reaction_model


@dataclass(frozen=True)
class Caption:
    """The parameters of one figure, whose replicators do not interact.

    `L` and `P` have an entry for each replicator. The repr goes into the seeds of the runs, so
    renaming a field would change the results.
    """

    X0: int
    C0: int
    alpha: float
    L: tuple[float, ...]
    P: tuple[float, ...]
    rho: float
    beta: Fraction
    eta: float = 1
    site: str = "surface"

    @property
    def model(self) -> Model:
        return surface_reaction_model(
            self.alpha * np.array(self.L),
            self.eta * np.diag(self.P),
            replicators=self.X0,
            container=self.C0,
            density=self.rho,
            shape=float(self.beta),
            site=self.site,
        )

    @property
    def replicators(self) -> list[str]:
        return [f"X{number + 1}" for number in range(len(self.P))]

    @property
    def subject(self) -> str:
        return ("one replicator", "two replicators")[len(self.P) - 1]

    def sized(self, replicators: int) -> Self:
        """A copy with this X0 and ten times as much container, as in all the paper's scans."""
        return replace(self, X0=replicators, C0=10 * replicators)

    @property
    def constants(self) -> str:
        lipid, precursor = (" and ".join(f"{x:g}" for x in each) for each in (self.L, self.P))
        return (
            f"η = {self.eta:g}, α = {self.alpha:g}, L = {lipid}, P = {precursor}, "
            f"ρ = {self.rho:g}, β = {self.beta}"
        )

    def __str__(self) -> str:
        return f"X(0) = {self.X0}, C(0) = {self.C0}, {self.constants}"


# Figures 2 to 5 (one replicator) and 8 to 11 (two), each with a large and a small cell.
ONE_LARGE = Caption(100, 1000, alpha=1, L=(500,), P=(600,), rho=200, beta=Fraction(2, 3))
ONE_SMALL = ONE_LARGE.sized(5)
TWO_LARGE = replace(ONE_LARGE, alpha=2, L=(500, 600), P=(600, 670))
TWO_SMALL = replace(TWO_LARGE.sized(5), P=(450, 670))

# Figures 6, 7 and 12, which vary the size of the cell. The exponents are the paper's.
ONE_SCAN = replace(ONE_LARGE, rho=100, beta=Fraction(1))
TWO_SCAN = replace(ONE_SCAN, alpha=2, L=(500, 500), P=(500, 600))
FOUR_SIZES = (replace(ONE_SCAN, X0=5, C0=10), *map(ONE_SCAN.sized, (10, 50, 100)))
POWERS_OF_TWO = tuple(2**n for n in range(11))
ONE_EXPONENT, TWO_EXPONENT = Estimate(-0.54, 0.03), Estimate(-0.51, 0.05)

# Figure 13, with two identical replicators.
TWINS = replace(TWO_SCAN, P=(600, 600))
TWIN_SIZES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 25, 50)
TWIN_REPLICAS, TWIN_GENERATIONS = 50, 100

# The first figure has no parameters. A cell this small makes both of its cases common.
TINY = replace(ONE_SCAN, X0=2, C0=2, site="bulk")
