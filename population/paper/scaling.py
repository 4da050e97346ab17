"""Figures 6, 7 and 12: how the noise in division time falls with the size of a cell."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from population.paper.captions import POWERS_OF_TWO, SCREEN, Caption
from population.paper.comparison import Comparison, equals, exceeds
from population.paper.estimates import Estimate, PowerLaw, fit_power_law, moments
from population.paper.study import GENERATIONS, LINES, TRANSIENT, Sampler, Study, key, page
from population.plots import style
from protocell.ode import find_synchrony, solve_ode

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 50  # generations
_SAMPLE = f"generations {TRANSIENT} to {GENERATIONS - 1} of {LINES} lines"


def screen(number: int, sampler: Sampler) -> Study:
    title = "Division times at four sizes"
    figure, (ax,) = page(number, title, f"{SCREEN[0].constants}.")
    spreads = []
    for caption, marker, color in zip(SCREEN, "osv^", style.PALETTE, strict=False):
        lifetimes = sampler.lines(caption).lifetimes
        spreads.append(moments(lifetimes[:, TRANSIENT:]).sd)
        label = f"X(0) = {caption.X0}, C(0) = {caption.C0}"
        look: dict[str, Any] = {
            "color": color,
            "linewidth": 0.6,
            "markersize": 4,
            "markerfacecolor": "none",
        }
        ax.plot(lifetimes[0, :_SHOWN], f"{marker}-", label=label, **look)
    ode = solve_ode(SCREEN[-1].model, generations=_SHOWN)
    ax.plot(ode.lifetimes, color=style.INK, linewidth=1.2, label="ODE")
    ax.set(xlabel="divisions elapsed", ylabel=r"division time, $\Delta T$")
    key(ax, "upper right")

    periods = [find_synchrony(caption.model).period or np.nan for caption in SCREEN]
    ratio = float(np.max(periods) / np.min(periods))
    same = abs(ratio - 1) < 1e-6
    least = min(small.over(large) for small, large in pairwise(spreads))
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
    number: int,
    sampler: Sampler,
    caption: Caption,
    published: tuple[float, float],
    *,
    also_bulk: bool = False,
) -> Study:
    """The fit, and if `also_bulk` the exponent that the paper's printed propensities give."""
    sizes, spreads = np.array(POWERS_OF_TWO), noise_against_size(sampler, caption)
    law, (values, errors) = fit_power_law(sizes, spreads), np.transpose(spreads)
    figure = _draw_law(number, caption, spreads, law, published)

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


def _draw_law(
    number: int,
    caption: Caption,
    spreads: list[Estimate],
    law: PowerLaw,
    published: tuple[float, float],
) -> Figure:
    from matplotlib.ticker import LogFormatterSciNotation, LogLocator

    sizes, (values, errors) = np.array(POWERS_OF_TWO), np.transpose(spreads)
    title = f"Noise against size, {('one replicator', 'two replicators')[len(caption.P) - 1]}"
    note = f"C(0) = 10 X(0), {caption.constants}."
    figure, (ax,) = page(number, title, note)
    ax.errorbar(sizes, values, errors, fmt="o", color=style.BLUE, label=_SAMPLE)
    fitted = law.factor * sizes**law.exponent.value
    ax.plot(
        sizes,
        fitted,
        color=style.INK,
        linewidth=1,
        label=f"fit, slope {law.exponent}".replace("-", "−"),
    )
    middle = len(sizes) // 2
    theirs = fitted[middle] * (sizes / sizes[middle]) ** published[0]
    label = "the paper's slope, {} ± {}".format(*published).replace("-", "−")
    ax.plot(sizes, theirs, "--", color=style.RED, linewidth=1, label=label)
    ax.set(xscale="log", yscale="log", xlabel="initial molecules of each replicator, $X(0)$")
    ax.set_xticks(sizes, map(str, sizes))
    ax.tick_params(axis="x", which="minor", bottom=False)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    ax.set_ylabel(r"standard deviation of $\Delta T$")
    key(ax, "upper right")
    return figure
