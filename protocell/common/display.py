"""How objects show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from textwrap import shorten

_MOST_LINES = 30


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """A titled HTML table of headings and values. Text is escaped, and line breaks are kept."""
    left = 'style="text-align: left; vertical-align: top"'
    body = "".join(
        f"<tr><th {left}>{html_text(heading)}</th><td {left}>{html_text(value)}</td></tr>"
        for heading, value in rows.items()
    )
    return f"<table><caption {left}><b>{html_text(title)}</b></caption>{body}</table>"


def html_text(value: object) -> str:
    """A value as HTML that shows its text as it is, with its line breaks."""
    # Notebooks read a pair of dollar signs as mathematics, unless each is in its own element.
    return escape(str(value)).replace("$", "<span>$</span>").replace("\n", "<br>")


def printable(text: str) -> str:
    """Replace control characters by spaces: terminals obey them, and XML cannot hold them."""
    return "".join(character if character.isprintable() else " " for character in text)


def settings_text(part: Mapping[str, object] | list[Mapping[str, object]]) -> str:
    """Show a table of a model on one line, or a list of tables on one line each, cut if long."""
    tables = part if isinstance(part, list) else [part]
    lines = [", ".join(f"{key} = {value}" for key, value in table.items()) for table in tables]
    more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
    return "\n".join([*(shorten(line[:1000], 600) for line in lines[:_MOST_LINES]), *more])
