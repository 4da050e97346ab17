"""Making one page, which loads nothing else, from the viewer and a package's own files."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from importlib import resources
from string import Template

_VIEWER_SCRIPTS = (
    *("elements.js", "cells.js", "view.js", "painter.js", "links.js", "colony.js", "dish.js"),
    *("curve.js", "clock.js", "gestures.js", "viewer.js"),
)


def page_with_viewer(package: str, style: str, scripts: Sequence[str], **html: str) -> str:
    """Fill in a package's page.html. `style` and `scripts` name files in that package."""
    parts = [_text(__package__, name) for name in _VIEWER_SCRIPTS]
    script = "\n".join(('"use strict";', *parts, *(_text(package, name) for name in scripts)))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Template(_text(package, "page.html")).substitute(
        html,
        viewer=_text(__package__, "viewer.html"),
        style=_text(__package__, "viewer.css") + _text(package, style),
        script=script,
        script_hash=f"sha256-{digest}",  # the page's policy lets no other script run
    )


def _text(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")
