"""Reading reaction equations such as ``X + P -> 2 X``."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from protocell.common import limits
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError

_REVERSIBLE = r"<[-=]{1,2}>|[↔⇌⇄⇔⟷]"
_FORWARD = r"[-=–—−]{1,2}>|[→⟶⇒]"
_NOTHING = r"∅|0(?![\w.])"
_COUNTS = {"": 1} | {str(count): count for count in range(1, limits.REACTANTS + 1)}


class Equation(NamedTuple):
    """Coefficients by species name, on each side."""

    reactants: dict[str, int]
    products: dict[str, int]
    reversible: bool


class EquationReader:
    """Reads equations in the declared names, which may contain signs, as ``NAD+`` does."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        self._signs_are_free = not any(sign in names for sign in ("+", "->", "<->"))

    @cached_property
    def _token(self) -> re.Pattern[str]:
        unusual = sorted((n for n in self._names if not n.isidentifier()), key=len, reverse=True)
        whole = [re.escape(name) + r"(?!\w|(?<=-)>)" for name in unusual]
        name = "|".join([*whole, r"[^\W\d]\w*"])
        return re.compile(
            rf"\s*(?:(?:(?P<count>[0-9]{{1,20}}(?:\.[0-9]*)?)\s*[*×]?\s*)?(?P<name>{name})"
            rf"|(?P<both>{_REVERSIBLE})|(?P<forward>{_FORWARD})|(?P<plus>\+)|(?P<none>{_NOTHING})"
            r"|(?P<other>\S))"
        )

    def read(self, text: str) -> Equation:
        """Parse one equation, or raise ModelError."""
        return self._read_words(text) or self._read_tokens(text)

    def _read_words(self, text: str) -> Equation | None:
        """Quickly read a short, valid equation with spaces between its parts, or give None."""
        left, arrow, right = f" {text} ".partition(" <-> " if " <-> " in text else " -> ")
        if not (arrow and self._signs_are_free):
            return None
        sides: tuple[dict[str, int], dict[str, int]] = ({}, {})
        molecules = 0
        for side, written in ((sides[0], left.strip()), (sides[1], right.strip())):
            for part in written.split(" + ") if written else ():
                digits, _, name = part.rpartition(" ")
                if name not in self._names or digits not in _COUNTS:
                    return None
                side[name] = side.get(name, 0) + _COUNTS[digits]
                molecules += _COUNTS[digits]
        return Equation(*sides, arrow == " <-> ") if 0 < molecules <= limits.REACTANTS else None

    def _read_tokens(self, text: str) -> Equation:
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
        return Equation(sides[0], sides[1], "b" in shape)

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
