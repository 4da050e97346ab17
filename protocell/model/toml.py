"""Reading TOML as people type it. Mistakes with only one possible meaning are corrected first."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import ModelError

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


def parse_toml(text: str, *, encoding_is_guessed: bool = False) -> dict[str, Any]:
    """Return the file's tables, or raise a ModelError that quotes the faulty line."""
    try:
        return tomllib.loads(_corrected(text))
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
