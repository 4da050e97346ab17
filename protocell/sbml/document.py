"""Parsing SBML with libsbml, after refusing XML that libsbml would crash on or misread."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn
from xml.parsers import expat

from protocell.common import limits
from protocell.common.arguments import import_extra
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.sbml.components import label

MATHML = "http://www.w3.org/1998/Math/MathML"

# libsbml recurses in C++, over elements and over the terms of a sum.
_DEEPEST = 400
_MOST_OPERANDS = 12_000  # in sums and products that lie one inside the other
_LONGEST_MATH = limits.TERMS // 2
# Whatever may hold other tags is matched first, and so skipped. An unclosed one matches too.
_COUNTED = re.compile(
    r"<(?:!--.*?(?:-->|\Z)|(annotation|notes)(?:\s[^<>]*+)?(?<!/)>.*?(?:</\1|\Z)|(species|reaction)\s)",
    re.DOTALL,
)

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>", re.IGNORECASE)
_INTEGER = r"\s*[+-]?[0-9]+\s*"
_DECIMAL = r"\s*[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_NUMBERS = {  # a semicolon stands for <sep/>
    "real": rf"{_DECIMAL}(?:[eE][+-]?[0-9]+)?\s*",
    "integer": _INTEGER,
    "e-notation": rf"{_DECIMAL}\s*;{_INTEGER}",
    "rational": f"{_INTEGER};{_INTEGER}",
}
_NOTES = ("notes", "annotation", "annotation-xml", "message")
_ERRORS_IN_NOTES = (*range(10401, 10405), *range(10801, 10806))


def libsbml() -> Any:
    """Import libsbml, or raise an InputError that says how to install it."""
    return import_extra("libsbml", "sbml", "SBML")


@contextmanager
def about(what: Any) -> Iterator[None]:
    """Make any ModelError raised within this block name a component, or what a text says."""
    try:
        yield
    except ModelError as error:
        where = what if isinstance(what, str) else label(what)
        raise error.within(where) if not error.place else error from None


def check_size(species: int, reactions: int) -> None:
    """Raise ModelError if a model has too many species or reactions."""
    if species > limits.SPECIES or reactions > limits.REACTIONS:
        raise ModelError(
            f"it has more than {limits.SPECIES:,} species or {limits.REACTIONS:,} reactions. "
            "Reduce the model."
        )


def read_document(text: str) -> Any:
    """Parse a model of Level 2 or 3. Keep the document, since it owns the model's memory."""
    tags = Counter(tag for _, tag in _COUNTED.findall(text))  # far quicker than parsing
    check_size(tags["species"], tags["reaction"])
    # The text is decoded already, so its declaration no longer holds. Lines keep their numbers.
    if declared := _DECLARATION.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    text = f'<?xml version="1.0" encoding="UTF-8"?>{text}'
    _XmlChecker().read(text)
    document = libsbml().readSBMLFromString(text)
    if document.getLevel() == 1:
        raise ModelError(
            "it is SBML Level 1. Convert it to Level 2 or 3, as libsbml's setLevelAndVersion does."
        )
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() not in _ERRORS_IN_NOTES:
            detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())
            raise ModelError(
                f"not valid SBML at line {error.getLine()}: {error.getShortMessage()}. "
                f"{detail[:400]} Mend that line, or export the model again."
            )
    if document.getModel() is None:
        raise ModelError("it holds no <model>. Export the model again.")
    return document


class _XmlChecker:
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

    def _doctype(self, name: str, *_: object) -> None:
        if name.lower() == "html":
            self._refuse("it is a web page. Download the SBML file itself.")
        self._refuse("a DOCTYPE can define entities and name other files. Remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not self._open:
            self._root(tag, attributes)
        elif self._packages and not self._open_notes:
            for used in self._packages & {key.rpartition(" ")[0] for key in (name, *attributes)}:
                self._refuse(
                    f"it needs the SBML package {quoted(used)}, which is not supported. Export it "
                    "as core SBML; a hierarchical (comp) model must be flattened."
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
        }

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
