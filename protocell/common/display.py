"""How objects show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from textwrap import shorten

_MOST_LINES = 30


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """A titled table of headings and values. All of it stays text, and lines stay lines."""

    def text(value: object) -> str:
        # Notebooks read a pair of dollar signs as mathematics, unless an element parts them.
        return escape(str(value)).replace("$", "<span>$</span>").replace("\n", "<br>")

    left = 'style="text-align: left; vertical-align: top"'
    body = "".join(
        f"<tr><th {left}>{text(heading)}</th><td {left}>{text(value)}</td></tr>"
        for heading, value in rows.items()
    )
    return f"<table><caption {left}><b>{text(title)}</b></caption>{body}</table>"


def printable(text: str) -> str:
    """Text with no control characters, which terminals obey and XML cannot hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def settings_text(part: Mapping[str, object] | list[Mapping[str, object]]) -> str:
    """A table of a model file on one line, or a list of them on a line each; cut if it is long."""
    tables = part if isinstance(part, list) else [part]
    lines = [", ".join(f"{key} = {value}" for key, value in table.items()) for table in tables]
    more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
    return "\n".join([*(shorten(line, 600) for line in lines[:_MOST_LINES]), *more])
