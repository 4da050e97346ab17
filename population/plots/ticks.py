"""The format of tick labels. This module imports matplotlib, so import it only when drawing."""

from __future__ import annotations

import math

from matplotlib.ticker import ScalarFormatter

_SUPERSCRIPTS = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻", "+")


class TickFormatter(ScalarFormatter):
    """Short labels, with a common factor written as ×10⁻⁵ without the slow mathtext parser."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-4, 6))

    def get_offset(self) -> str:
        _, scaled, power = super().get_offset().partition("e")
        return f"×10{power.translate(_SUPERSCRIPTS)}" if scaled else ""


def power_label(value: float) -> str:
    """The label for 0 or a power of ten, such as 100 or 10⁶."""
    if value < 10_000:
        return f"{value:,.0f}"
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)
