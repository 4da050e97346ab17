"""The picture that `sweep` and `timecourse` draw beside their tables."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any

from population.plots.saving import SOFTWARE, save_plot
from protocell import ProtocellError, ProtocellWarning


def draw_beside(source: Any, path: Path, kind: str, *, wanted: bool, **options: Any) -> None:
    """Draw a table that has just been written. The table is the result, so trouble only warns."""
    is_ours = _is_our_picture(path)
    trouble = ""
    if not wanted:
        trouble = "shows an earlier table. Draw it again with protocell plot." * is_ours
    elif path.exists() and not is_ours:
        trouble = (
            "is not a picture that protocell drew, so it is left as it is. Use protocell plot."
        )
    else:
        try:
            save_plot(source, path, kind, **options)
            if sys.stderr.isatty():  # scripts read the one line on the table
                print(f"Drew {path}.", file=sys.stderr)
        except ProtocellError as error:
            trouble = f"is not drawn. {error}"
    if trouble:
        warnings.warn(f"{path} {trouble}", ProtocellWarning, stacklevel=1)


def _is_our_picture(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"Software\0" + SOFTWARE.encode() in file.read(512)
    except OSError:
        return False
