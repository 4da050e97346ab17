"""Parsing an SBML file with libsbml, and telling harmless slips in it from errors."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from protocell.common import limits
from protocell.common.arguments import import_extra
from protocell.common.messages import counted
from protocell.errors import ModelError
from protocell.files import PathLike
from protocell.model.decoding import read_text
from protocell.sbml.components import label
from protocell.sbml.xml_checks import XmlChecker

# Whatever may hold other tags is matched first, and so skipped. An unclosed one matches too.
_COUNTED = re.compile(
    r"<(?:!--.*?(?:-->|\Z)|(annotation|notes)(?:\s[^<>]*+)?(?<!/)>.*?(?:</\1|\Z)|(species|reaction)\s)",
    re.DOTALL,
)

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>", re.IGNORECASE)
_ERRORS_IN_NOTES = (*range(10401, 10405), *range(10801, 10806))
_WEB_PAGE = re.compile(r"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
# Ids of metadata and units, terms of an ontology, and lists that are empty.
_HARMLESS_ERRORS = (10307, 10308, 10309, 10311, 20203, 20409, 21103, 21123)
_HARMLESS_DETAILS = re.compile(
    r"The L3 package '\w+' cannot be used|Package (?:layout|render|groups)\b"
    r"|The required attribute '(?:constant|reversible|fast)' is missing"
)
_DRAWING_PACKAGES = ("layout", "render", "groups")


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


def read_document(path: PathLike) -> tuple[Any, list[str]]:
    """Parse a file of Level 2 or 3, and return the document and a warning of any slips.

    Keep the document, since it owns the model's memory.
    """
    text, _ = read_text(path)
    if not text.lstrip().startswith("<"):
        raise ModelError("it is not XML. Give an SBML file.")
    if _WEB_PAGE.search(text[:10_000].partition("<sbml")[0]):
        raise ModelError("it is a web page. Download the SBML file itself.")
    tags = Counter(tag for _, tag in _COUNTED.findall(text))  # far quicker than parsing
    check_size(tags["species"], tags["reaction"])
    # The text is decoded already, so its declaration no longer holds. Lines keep their numbers.
    if declared := _DECLARATION.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    text = f'<?xml version="1.0" encoding="UTF-8"?>{text}'
    XmlChecker().read(text)
    document = libsbml().readSBMLFromString(text)
    if document.getLevel() == 1:
        raise ModelError(
            "it is SBML Level 1. Convert it to Level 2 or 3, as libsbml's setLevelAndVersion does."
        )
    slips = []
    for error in errors_in(document):
        where = f"at line {error.getLine()}: {error.getShortMessage()}. {detail_of(error)}"
        if not _is_harmless(error):
            raise ModelError(f"not valid SBML {where} Mend that line, or export the model again.")
        slips.append(where)
    if document.getModel() is None:
        raise ModelError("it holds no <model>. Export the model again.")
    if not slips:
        return document, []
    count = counted(len(slips), "slip")
    return document, [
        f"it has {count} against SBML's rules, with no effect on its meaning. One is {slips[0]}"
    ]


def errors_in(document: Any) -> Iterator[Any]:
    """The errors that libsbml has logged, other than those in notes and annotations."""
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() not in _ERRORS_IN_NOTES:
            yield error


def detail_of(error: Any) -> str:
    """What libsbml says of this one error, without the general rule."""
    return " ".join(error.getMessage().strip().rpartition("\n")[2].split())[:400]


def _is_harmless(error: Any) -> bool:
    return bool(
        error.getErrorId() in _HARMLESS_ERRORS
        or error.getPackage() in _DRAWING_PACKAGES
        or _HARMLESS_DETAILS.search(detail_of(error))
    )
