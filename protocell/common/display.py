"""How objects show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape
from textwrap import shorten

from protocell.common.messages import cut_short, listed

Settings = Mapping[str, object]

_MOST_SETTINGS, _MOST_ROWS = 30, 15
_LEFT = "text-align: left; vertical-align: top"


def html_table(title: str, rows: Settings) -> str:
    """A titled HTML table of headings and values, with all text escaped.

    A value that is a mapping is shown as settings, and a list of mappings as an inner table.
    """
    body = "".join(
        f'<tr><th style="{_LEFT}">{html_text(heading)}</th>'
        f'<td style="{_LEFT}">{_html_value(value)}</td></tr>'
        for heading, value in rows.items()
    )
    caption = f'<caption style="{_LEFT}; caption-side: top"><b>{html_text(title)}</b></caption>'
    return f"<table>{caption}{body}</table>"


def html_text(value: object) -> str:
    """A value as HTML that shows its text as it is, with its line breaks."""
    # Notebooks read a pair of dollar signs as mathematics, unless each is in its own element.
    return escape(str(value)).replace("$", "<span>$</span>").replace("\n", "<br>")


def printable(text: str) -> str:
    """Replace control characters by spaces: terminals obey them, and XML cannot hold them."""
    return "".join(character if character.isprintable() else " " for character in text)


def settings_text(settings: Settings) -> str:
    """Names and their values on one line, cut if long."""
    return shorten(", ".join(_settings(settings))[:1000], 600)


def _settings(settings: Settings, path: str = "") -> Iterator[str]:
    """Each setting as text. Those of an inner table have a path, as in ``when.burst = ...``."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{path}{name}.")
        else:
            yield f"{path}{name} = {_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return listed(list(_settings(value)))
    if isinstance(value, list | tuple):
        return f"[{listed(list(map(_text, value)))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else cut_short(str(value))


def _html_value(value: object) -> str:
    if isinstance(value, Mapping):
        # As blocks, the settings go whole to the next line if they can.
        block = '<span style="display: inline-block">{}</span>'
        return listed([block.format(html_text(text)) for text in _settings(value)], _MOST_SETTINGS)
    return _inner_table(value) if isinstance(value, list) else html_text(value)


def _inner_table(entries: list[Settings]) -> str:
    """A row for each of the first entries, with its number, and a column for each key."""
    shown = entries[:_MOST_ROWS]
    keys = list(dict.fromkeys(key for entry in shown for key in entry))

    def row(tag: str, texts: list[str]) -> str:
        style = f"{_LEFT}; padding: 0 1.2em 0.3em 0"
        cells = "".join(f'<{tag} style="{style}">{html_text(text)}</{tag}>' for text in texts)
        return f'<tr style="background: none">{cells}</tr>'

    rows = [
        row("td", [str(number), *(_text(entry.get(key, "")) for key in keys)])
        for number, entry in enumerate(shown, 1)
    ]
    more = f"and {len(entries) - len(shown):,} more" * (len(entries) > len(shown))
    return f'<table style="margin: 0">{row("th", ["#", *keys])}{"".join(rows)}</table>{more}'
