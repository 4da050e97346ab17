"""Reading TOML as people type it. Mistakes with only one possible meaning are corrected first."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.model.tables import check_width

_MOST_DOTS = 100

# Comments and strings are matched first, and so left as they are. An unclosed one matches too,
# which keeps the scan linear.
_TOKEN = re.compile(
    r"""(?P<kept>\#.*
        | \"\"\"(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5} | '''(?:[^']|'(?!''))*+'{0,5}
        | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? )
      | [“”„‘’](?P<curly>[^“”‘’"\\\n]*+)[“”‘’]?
      | (?P<word>[\w+−-]++)
      | (?P<dot>\.)
      | (?P<end>[=,\n])""",
    re.VERBOSE,
)
_VALUE = re.compile(
    r"""[ \t]*+(?:
        (?P<truth>true|false)
      | (?P<sign>[+−-]?)(?=\.?[0-9])(?P<whole>[0-9]*+)(?P<part>\.[0-9]*+)?(?P<power>e[+−-]?[0-9]++)?
    )(?=[ \t]*+(?:[,}\#\n]|\Z))""",
    re.VERBOSE | re.IGNORECASE,
)
_HEADER = re.compile(r"^(\[\[[A-Za-z_]++\]\]|\[[A-Za-z_]++\])[ \t]*+$", re.MULTILINE)
# A line that is blank, or that gives one key a number or a text with no escapes; or else any line.
_PLAIN_LINE = re.compile(
    r"""[ \t]*+
        (?: ([A-Za-z0-9_-]++ | "[^"\\\x00-\x1f\x7f]*+") [ \t]*+ = [ \t]*+
            (?: "([^"\\\x00-\x1f\x7f]*+)"
              | (-?(?:0|[1-9][0-9]{0,17}+)) ((?:\.[0-9]++)?(?:[eE][+-]?[0-9]++)?) ) [ \t]*+ )?
        (?:\#[^\x00-\x1f\x7f]*+)? \n
      | (.*\n)""",
    re.VERBOSE,
)


def parse_toml(text: str, *, encoding_is_guessed: bool = False) -> dict[str, Any]:
    """Return the file's tables, or raise a ModelError that quotes the faulty line."""
    try:
        return _read_by_section(text) or tomllib.loads(_corrected(text))
    except ModelError:
        raise
    except RecursionError:
        raise ModelError("its brackets nest too deeply. Check that it is a model file.") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1]
        raise ModelError(
            f"not valid TOML: {str(error)[:200]}: {quoted(line.strip())}. Write each key once, "
            'text and expressions in quotes ("2/3"), numbers as 1000, 0.5 or 1e-3, and paths '
            "with /." + " The file is not UTF-8, so save it as UTF-8 first." * encoding_is_guessed
        ) from None


def _read_by_section(text: str) -> dict[str, Any] | None:
    """Read each table by itself, or give None if they are not valid or not independent.

    A large network is nearly all plain lines, which this reads many times faster than tomllib.
    """
    first, *parts = _HEADER.split(text + "\n")
    headers, bodies = parts[::2], parts[1::2]
    check_width("reactions", headers.count("[[reactions]]"))
    lists: dict[str, list[Any]] = {}
    try:
        tables = tomllib.loads(_corrected(first))
        for header, body in zip(headers, bodies, strict=True):
            name, table, others = header.strip("[]"), _plain_table(body), {}
            is_listed = header.startswith("[[")
            if table is None:  # a header such as [medium.species] may bring other tables
                others = tomllib.loads(_corrected(header + body))
                table = others.pop(name)
            elif is_listed:
                table = [table]
            if is_listed and name in lists:
                lists[name] += table
            elif is_listed:
                others = {name: lists.setdefault(name, table), **others}
            else:
                others = {name: table, **others}
            if not tables.keys().isdisjoint(others):
                return None
            tables |= others
    except tomllib.TOMLDecodeError:  # or a header stood inside a string of several lines
        return None
    return tables


def _plain_table(body: str) -> Any:
    """The table in some lines, or None if one is not plain or repeats a key."""
    table: dict[str, float | str] = {}
    for written, text, whole, fraction, other in _PLAIN_LINE.findall(body):
        key = written.strip('"')
        if other or (written and key in table):
            return None
        if written:
            table[key] = float(whole + fraction) if fraction else int(whole) if whole else text
    return table


def _corrected(text: str) -> str:
    """Correct the quotes, and the spelling of numbers and booleans. Line numbers are kept."""
    pieces, done, dots = [], 0, 0
    while token := _TOKEN.search(text, done):
        pieces.append(text[done : token.start()])
        piece, done = token[0], token.end()
        dots = 0 if token["end"] else dots + bool(token["dot"])
        if dots > _MOST_DOTS:  # the parser's time and memory go as the square of this
            raise ModelError("its keys nest too deeply. Check that it is a model file.")
        if token["curly"] is not None and len(piece) == len(token["curly"]) + 2:
            piece = f'"{token["curly"]}"'
        elif token["word"] and not piece.isascii() and piece.isidentifier():
            piece = f'"{piece}"'  # a key such as α
        elif piece == "=" and (value := _VALUE.match(text, done)):
            piece, done = f"= {_toml_spelling(value)}", value.end()
        pieces.append(piece)
    return "".join(pieces) + text[done:]


def _toml_spelling(value: re.Match[str]) -> str:
    """A number or truth value in TOML's spelling, from one such as .5, 5., 05 or True."""
    if value["truth"]:
        return value["truth"].lower()
    part = ".0" if value["part"] == "." else value["part"] or ""
    number = value["sign"] + (value["whole"].lstrip("0") or "0") + part + (value["power"] or "")
    return number.replace("−", "-")
