"""Figures 6, 7 and 12: how the noise in division time falls with the size of a cell."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from population.paper.captions import FOUR_SIZES, POWERS_OF_TWO, Caption
from population.paper.comparison import Comparison, equals, exceeds
from population.paper.estimates import Estimate, PowerLaw, fit_power_law, moments
from population.paper.sampling import GENERATIONS, LINES, TRANSIENT, Sampler
from population.paper.study import Study, add_legend, new_figure
from population.plots import style
from protocell.ode import find_synchrony, solve_ode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 50  # generations
_SAMPLE = f"generations {TRANSIENT} to {GENERATIONS - 1} of {LINES} lines"


def compare_sizes(number: int, sampler: Sampler) -> Study:
    """Figure 6: the division times along a line, for cells of four sizes."""
    title = "Division times at four sizes"
    figure, (ax,) = new_figure(number, title, f"{FOUR_SIZES[0].constants}.")
    spreads = []
    for caption, marker, color in zip(FOUR_SIZES, "osv^", style.PALETTE, strict=False):
        lifetimes = sampler.lines(caption).lifetimes
        spreads.append(moments(lifetimes[:, TRANSIENT:]).sd)
        label = f"X(0) = {caption.X0}, C(0) = {caption.C0}"
        (line,) = ax.plot(lifetimes[0, :_SHOWN], f"{marker}-", color=color, label=label)
        line.set(linewidth=0.6, markersize=4, markerfacecolor="none")
    ode = solve_ode(FOUR_SIZES[-1].model, generations=_SHOWN)
    ax.plot(ode.lifetimes, color=style.INK, linewidth=1.2, label="ODE")
    ax.set(xlabel="divisions elapsed", ylabel=r"division time, $\Delta T$")
    add_legend(ax, "upper right")

    periods = [find_synchrony(caption.model).period or np.nan for caption in FOUR_SIZES]
    ratio = float(np.max(periods) / np.min(periods))
    same = abs(ratio - 1) < 1e-6
    least = min(small.divided_by(large) for small, large in pairwise(spreads))
    rows = [
        Comparison(number, "ODE period, longest over shortest", "the same (1)", ratio, 0, same),
        exceeds(number, "sd of division time over next size's, least", least, 1, "noisier"),
    ]
    return Study(
        figure,
        rows,
        "The caption counts five protocells and lists four, so the ODE is taken as the fifth. Its "
        "smallest cell has C(0) = 2 X(0), where the others have 10 X(0); it is used as printed. "
        f"The ODE is drawn for the ratio 10. The table uses {_SAMPLE}.",
    )


def noise_against_size(sampler: Sampler, caption: Caption, lines: int = LINES) -> list[Estimate]:
    """The standard deviation of the division time, after the transient, at each of the sizes."""
    samples = (sampler.lines(caption.sized(size), lines) for size in POWERS_OF_TWO)
    return [moments(sample.lifetimes[:, TRANSIENT:]).sd for sample in samples]


def power_law(
    number: int, sampler: Sampler, caption: Caption, published: Estimate, *, also_bulk: bool = False
) -> Study:
    """Figures 7 and 12: fit a power law to the noise, and compare its exponent with the paper's.

    With `also_bulk`, repeat the fit with the bulk propensities that the paper prints.
    """
    sizes, spreads = np.array(POWERS_OF_TWO), noise_against_size(sampler, caption)
    law, (values, errors) = fit_power_law(sizes, spreads), np.transpose(spreads)
    title = f"Noise against size, {caption.subject}"
    figure, (ax,) = new_figure(number, title, f"C(0) = 10 X(0), {caption.constants}.")
    _draw_law(ax, spreads, law, published)

    middle = len(sizes) // 2
    large = fit_power_law(sizes[middle:], spreads[middle:])
    rows = [equals(number, "Exponent of the noise", law.exponent, *published)]
    choices = (
        f"Neither the transient nor the sample is given. Each point pools {_SAMPLE}; a line that "
        "dies gives the divisions that it made. The fit is unweighted, on logarithms. Its error "
        "allows for the scatter of the points about the line, which includes their curvature; "
        f"sampling alone gives ± {law.sampling_error:.2g}. "
        f"From X(0) = {sizes[middle]} up, the exponent is {large.exponent}."
    )
    if also_bulk:
        printed = replace(caption, site="bulk")
        bulk = fit_power_law(sizes, noise_against_size(sampler, printed, LINES // 4))
        quantity = "The same, with the printed 1/V propensities"
        rows.append(equals(number, quantity, bulk.exponent, *published))
        choices += (
            " The second row repeats the scan with the propensities as the paper prints them, to "
            "show that its figures cannot have come from those."
        )
    points = {"X0": POWERS_OF_TWO, "sd": values.tolist(), "standard_error": errors.tolist()}
    return Study(figure, rows, choices, points)


def _draw_law(ax: Axes, spreads: list[Estimate], law: PowerLaw, published: Estimate) -> None:
    from matplotlib.ticker import LogFormatterSciNotation, LogLocator

    sizes, (values, errors) = np.array(POWERS_OF_TWO), np.transpose(spreads)
    ax.errorbar(sizes, values, errors, fmt="o", color=style.BLUE, label=_SAMPLE)
    fitted = law.factor * sizes**law.exponent.value
    label = f"fit, slope {law.exponent}".replace("-", "−")
    ax.plot(sizes, fitted, color=style.INK, linewidth=1, label=label)
    middle = len(sizes) // 2
    theirs = fitted[middle] * (sizes / sizes[middle]) ** published.value
    label = "the paper's slope, {} ± {}".format(*published).replace("-", "−")
    ax.plot(sizes, theirs, "--", color=style.RED, linewidth=1, label=label)
    ax.set(xscale="log", yscale="log", xlabel="initial molecules of each replicator, $X(0)$")
    ax.set_xticks(sizes, map(str, sizes))
    ax.tick_params(axis="x", which="minor", bottom=False)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    ax.set_ylabel(r"standard deviation of $\Delta T$")
    add_legend(ax, "upper right")
