"""Refusing XML that libsbml would crash on or misread."""

from __future__ import annotations

import re
from typing import NoReturn
from xml.parsers import expat

from protocell.common import limits
from protocell.common.messages import quoted
from protocell.errors import ModelError

MATHML = "http://www.w3.org/1998/Math/MathML"
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"

# libsbml recurses in C++, over elements and over the terms of a sum.
_DEEPEST = 400
_MOST_OPERANDS = 12_000  # in sums and products that lie one inside the other
_LONGEST_MATH = limits.TERMS // 2
_INTEGER = r"\s*[+-]?[0-9]+\s*"
_DECIMAL = r"\s*[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_NUMBERS = {  # a semicolon stands for <sep/>
    "real": rf"{_DECIMAL}(?:[eE][+-]?[0-9]+)?\s*",
    "integer": _INTEGER,
    "e-notation": rf"{_DECIMAL}\s*;{_INTEGER}",
    "rational": f"{_INTEGER};{_INTEGER}",
}
_NOTES = ("notes", "annotation", "annotation-xml", "message")


class XmlChecker:
    """Checks the XML in one pass. It builds no tree, so it can take any depth or length."""

    def __init__(self) -> None:
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        self._open: list[str] = []
        self._operands: list[int] = []  # for each open element, its children so far
        self._below: list[int] = []  # and the most operands on one path down from a child
        self._open_notes = 0  # how many notes and annotations are open
        self._packages: set[str] = set()
        self._terms = 0
        self._previous = ""
        self._number: list[str] = []
        self._number_type = ""

    def read(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise ModelError(
                f"not valid XML at line {error.lineno}: {expat.ErrorString(error.code)}. "
                "Mend that line; if the file was cut short, fetch or export it again."
            ) from None

    def _refuse(self, problem: str) -> NoReturn:
        raise ModelError(f"line {self._parser.CurrentLineNumber}: {problem}")

    def _doctype(self, *_: object) -> None:
        self._refuse("a DOCTYPE can define entities and name other files. Remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not self._open:
            self._root(tag, attributes)
        elif self._packages and not self._open_notes:
            for used in self._packages & {key.rpartition(" ")[0] for key in (name, *attributes)}:
                self._refuse(
                    f"it needs the SBML package {quoted(used)}, which is not supported. Export it "
                    "as core SBML."
                )
        self._open.append(tag)
        self._operands.append(0)
        self._below.append(0)
        self._open_notes += tag in _NOTES
        if len(self._open) > _DEEPEST:
            self._refuse(f"elements nest deeper than {_DEEPEST}. Split the formula into rules.")
        if space == MATHML and not self._open_notes:
            self._math(tag, attributes)

    def _root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            self._refuse(f"it is XML, but {quoted(tag)} and not SBML. Export the model as SBML.")
        self._packages = {
            key.removesuffix(" required")
            for key, value in attributes.items()
            if key.endswith(" required") and value.strip() in ("true", "1")
        } - {COMP}

    def _math(self, tag: str, attributes: dict[str, str]) -> None:
        self._terms = 0 if tag == "math" and self._open.count("math") == 1 else self._terms + 1
        if self._terms > _LONGEST_MATH:
            self._refuse(f"a formula has over {_LONGEST_MATH:,} elements. Split it into rules.")
        if tag in ("degree", "logbase") and self._previous not in ("root", "log"):
            self._refuse(f"<{tag}> would be taken for the argument. Put it first.")
        if tag == "cn":
            self._number, self._number_type = [], attributes.get("type", "real").strip()
            if attributes.get("base", "10").strip() != "10":
                self._refuse("a number is not in base 10. Write it in decimal.")
        elif tag == "sep":
            self._number.append(";")
        self._previous = tag

    def _characters(self, text: str) -> None:
        if self._open_notes or self._open[-1] in ("ci", "csymbol"):
            return
        if self._open[-1] == "cn":
            self._number.append(text)
        elif text.strip() and "math" in self._open:
            self._refuse(f"{quoted(text.strip())} would be ignored. Put it in <cn> or <ci>.")

    def _end(self, _: str) -> None:
        tag, operands, below = self._open.pop(), self._operands.pop(), self._below.pop()
        if self._open and self._open[-1] == "apply":
            self._operands[-1] += 1
        if (operands or below) and self._open and not self._open_notes:
            self._below[-1] = max(self._below[-1], operands + below)
            if operands + below > _MOST_OPERANDS:
                self._refuse(
                    f"a formula has over {_MOST_OPERANDS:,} operands in a row. Split it into rules."
                )
        self._open_notes -= tag in _NOTES
        if tag == "cn" and not self._open_notes:
            # libsbml reads as much of a number as it can: 0,5 would silently be 0.
            text = "".join(self._number)
            if not re.fullmatch(_NUMBERS.get(self._number_type, "(?!)"), text):
                self._refuse(
                    f"{quoted(text.strip())} is not a number of type {quoted(self._number_type)}. "
                    "Write it as <cn>0.5</cn> or <cn>1e-3</cn>."
                )
