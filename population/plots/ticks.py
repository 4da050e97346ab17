"""The format of tick labels. This module imports matplotlib, so import it only when drawing."""

from __future__ import annotations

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


def log_label(value: float, _position: float | None = None) -> str:
    """The label for a tick of a logarithmic axis, such as 0.02, 1,000 or 5×10⁶."""
    if value <= 0 or 1e-3 <= value < 1e5:
        return f"{value:,.6g}"
    factor, power = f"{value:.3e}".split("e")
    return f"{float(factor):g}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPTS)
