"""One claim of the paper against our measurement, and the rules by which they agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from population.paper.estimates import Estimate, Moments

# A correct result fails a check by chance once in 370, which is rare enough for this table.
SIGMAS = 3

RULES = (
    "After ± stands one standard error. A number agrees if it lies within the paper's own "
    f"uncertainty plus {SIGMAS} of our standard errors. An inequality agrees if it holds by "
    f"{SIGMAS} standard errors. Where the paper says that cells fluctuate around the ODE, the ODE "
    "must lie within one standard deviation of a single cell (sd) from our mean."
)


@dataclass(frozen=True)
class Comparison:
    """One number or claim of the paper, compared with our measurement.

    Attributes
    ----------
    figure : int
        The number of the figure in the paper.
    quantity : str
        What is compared.
    paper : str
        The paper's number or claim. Where that is a value of its ODE or its formula, we compute it.
    value, error : float
        Our measurement and its standard error.
    agrees : bool
        Whether our measurement agrees with the paper, by the rules that comparison.md states.
    """

    figure: int
    quantity: str
    paper: str
    value: float
    error: float
    agrees: bool

    @property
    def ours(self) -> str:
        """Our measurement as text: the value ± its standard error."""
        return str(Estimate(self.value, self.error))


def equals(
    figure: int, quantity: str, ours: Estimate, value: float, slack: float = 0, source: str = ""
) -> Comparison:
    """Check that our estimate equals a value, whose own uncertainty is `slack`."""
    paper = f"{value:.4g}" + f" ± {slack:g}" * bool(slack) + f" ({source})" * bool(source)
    agrees = abs(ours.value - value) <= slack + SIGMAS * ours.error
    return Comparison(figure, quantity, paper, *ours, agrees)


def exceeds(figure: int, quantity: str, ours: Estimate, bound: float, claim: str) -> Comparison:
    """Check that our estimate is significantly greater than a bound."""
    agrees = ours.value - SIGMAS * ours.error > bound
    return Comparison(figure, quantity, f"{claim} (> {bound:g})", *ours, agrees)


def around_ode(figure: int, quantity: str, ours: Moments, ode: float) -> Comparison:
    """Check that the ODE's value is within one standard deviation of our mean."""
    agrees = abs(ours.mean.value - ode) <= ours.sd.value
    quantity = f"{quantity} (sd {ours.sd.value:.2g})"
    return Comparison(figure, quantity, f"near the ODE's {ode:.5g}", *ours.mean, agrees)


def markdown(comparisons: Sequence[Comparison]) -> str:
    """A table whose columns line up, so that it also reads well in a terminal."""
    rows = [("Fig.", "Quantity", "Paper", "Ours", "Agree")]
    rows += [
        (str(row.figure), row.quantity, row.paper, row.ours, "yes" if row.agrees else "no")
        for row in comparisons
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
