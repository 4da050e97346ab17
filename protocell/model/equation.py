"""Reading reaction equations such as ``X + P -> 2 X``."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from protocell.common import limits
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError

_REVERSIBLE = r"<[-=]{1,2}>|[↔⇌⇄⇔⟷]"
_FORWARD = r"[-=–—−]{1,2}>|[→⟶⇒]"
_NOTHING = r"∅|0(?![\w.])"


class Equation(NamedTuple):
    """Coefficients by species name, on each side."""

    reactants: dict[str, int]
    products: dict[str, int]
    reversible: bool


class EquationReader:
    """Reads equations in the declared names, which may contain signs, as ``NAD+`` does."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        unusual = sorted((name for name in names if not name.isidentifier()), key=len, reverse=True)
        whole = [re.escape(name) + r"(?!\w|(?<=-)>)" for name in unusual]
        name = "|".join([*whole, r"[^\W\d]\w*"])
        self._token = re.compile(
            rf"\s*(?:(?:(?P<count>[0-9]{{1,20}}(?:\.[0-9]*)?)\s*[*×]?\s*)?(?P<name>{name})"
            rf"|(?P<both>{_REVERSIBLE})|(?P<forward>{_FORWARD})|(?P<plus>\+)|(?P<none>{_NOTHING})"
            r"|(?P<other>\S))"
        )

    def read(self, text: str) -> Equation:
        """Parse one equation, or raise ModelError."""
        sides: list[dict[str, int]] = [{}]
        shape = ""  # one letter for each token, so that their order can be checked at the end
        for match in self._token.finditer(text.strip()):
            kind = str(match.lastgroup)
            shape += {"name": "s", "plus": "+", "none": "0", "other": "?"}.get(kind, kind[0])
            if kind == "other":
                break
            if kind in ("both", "forward"):
                sides.append({})
            elif kind == "name":
                self._add(sides[-1], match["name"], match["count"] or "1", text)
        if not re.fullmatch(r"(s(\+s)*|0?)[bf](s(\+s)*|0?)", shape) or not any(sides):
            raise ModelError(
                f"cannot read {quoted(text)}. Write reactants, one arrow and products, as in "
                "'X + P -> 2 X'; either side may be empty, but not both."
            )
        equation = Equation(sides[0], sides[1], "b" in shape)
        if max(sum(side.values()) for side in sides[: 1 + equation.reversible]) > limits.REACTANTS:
            raise ModelError(
                f"{quoted(text)} has more than {limits.REACTANTS} reactant molecules. "
                "Split it into steps."
            )
        return equation

    def _add(self, side: dict[str, int], name: str, count: str, text: str) -> None:
        if name not in self._names:
            raise ModelError(
                f"{quoted(text)} uses {quoted(name)}, which is not in [species], [buffered] or "
                f"[medium]. {suggest(name, self._names)} For nothing, leave that side empty."
            )
        total = side.get(name, 0) + float(count)
        if not (total.is_integer() and float(count) > 0 and total <= limits.COEFFICIENT):
            raise ModelError(
                f"{quoted(text)} has {count} molecules of {name}. "
                f"Give a whole number from 1 to {limits.COEFFICIENT}."
            )
        side[name] = int(total)
