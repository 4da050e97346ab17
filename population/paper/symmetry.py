"""Figure 13: symmetry breaking, in which one of two identical replicators is lost by chance."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from population.paper.captions import TWIN_GENERATIONS, TWIN_REPLICAS, TWIN_SIZES, TWINS
from population.paper.comparison import exceeds
from population.paper.estimates import share
from population.paper.sampling import Sampler
from population.paper.study import Study, add_legend, new_figure
from population.plots import style

_LINES = 1000


def broken(sampler: Sampler, size: int, lines: int) -> NDArray[np.bool_]:
    """For each line, whether it lacks a replicator after the paper's 100 divisions, or has died."""
    births = sampler.lines(TWINS.sized(size), lines, TWIN_GENERATIONS).births
    return np.asarray(~((births["X1"][:, -1] > 0) & (births["X2"][:, -1] > 0)))


def symmetry_breaking(number: int, sampler: Sampler) -> Study:
    outcomes = [broken(sampler, size, _LINES) for size in TWIN_SIZES]
    shares = [share(lines) for lines in outcomes]
    values, errors = np.transpose(shares)
    first_shares = [float(lines[:TWIN_REPLICAS].mean()) for lines in outcomes]

    note = f"C(0) = 10 X(0), {TWINS.constants}."
    figure, (ax,) = new_figure(number, "Symmetry breaking between identical replicators", note)
    label = f"{_LINES:,} lines, ± one standard error"
    ax.errorbar(TWIN_SIZES, values, errors, fmt=".-", color=style.BLUE, linewidth=1, label=label)
    label = f"the first {TWIN_REPLICAS}, as many as in the paper"
    ax.plot(TWIN_SIZES, first_shares, "o", color=style.RED, markerfacecolor="none", label=label)
    ax.set(xlabel="initial molecules of each replicator, $X(0)$", xlim=(0, None), ylim=(0, 1.04))
    ax.set_ylabel(f"share of lines that lack a replicator\nafter {TWIN_GENERATIONS} divisions")
    add_legend(ax, "upper right")

    small, large = TWIN_SIZES[0], TWIN_SIZES[-1]
    drop = shares[0].minus(shares[-1])
    difference = f"Share at X(0) = {small}, less share at {large}"
    rows = [
        exceeds(number, f"Share broken at X(0) = {large}", shares[-1], 0, "it can happen"),
        exceeds(number, difference, drop, 0, "small cells break"),
    ]
    return Study(
        figure,
        rows,
        "Symmetry breaking is not defined exactly. Here a line counts if a replicator is absent at "
        f"birth after {TWIN_GENERATIONS} divisions, or if it has died. C(0) = 10 X is read as ten "
        f"times the count of one replicator. The table uses {_LINES:,} lines at each size.",
        {
            "X0": TWIN_SIZES,
            "share": values.tolist(),
            "standard_error": errors.tolist(),
            f"share_of_first_{TWIN_REPLICAS}": first_shares,
        },
    )
