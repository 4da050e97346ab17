"""Finding fonts for characters that matplotlib's default font lacks, such as Chinese ones."""

from __future__ import annotations

import warnings
from functools import cache
from typing import TYPE_CHECKING

from protocell.common.messages import quoted

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties


def font_for(text: str, size: float) -> FontProperties:
    """The default font at this size, with fallbacks for the characters of `text` that it lacks."""
    from matplotlib.font_manager import FontProperties, findfont, fontManager

    font = FontProperties(size=size)
    if text.isascii():
        return font
    letters = frozenset(ord(letter) for letter in text if not letter.isspace())
    missing = letters
    for family in font.get_family():
        missing -= _characters(findfont(FontProperties(family=[family])))
    while missing and (found := _best_font(missing, len(fontManager.ttflist))):
        path, name, is_listed = found
        if is_listed:
            font.set_family([*font.get_family(), name])
            missing -= _characters(path)
        else:
            # matplotlib lists the system's fonts once, and falls back only on those. Adding to its
            # list would change global state, so a newer font has to draw the whole text.
            whole = FontProperties(family=[name, *font.get_family()], size=size, fname=path)
            if len(letters - _characters(path)) < len(missing):
                font, missing = whole, letters - _characters(path)
            break
    if missing:
        warnings.warn(
            f"No font here has the characters {quoted(''.join(map(chr, sorted(missing))))}, so PNG "
            "and PDF show boxes for them. Install one that does, such as Noto Sans CJK.",
            stacklevel=1,
        )
    return font


@cache
def _best_font(wanted: frozenset[int], _listed: int) -> tuple[str, str, bool] | None:
    """The file and name of the font with most of these characters, and if matplotlib lists it.

    `_listed` is the length of that list, so that a font which the user adds later is seen.
    """
    from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager
    from matplotlib.ft2font import FT2Font

    names: dict[str, str] = {}
    for entry in fontManager.ttflist:
        names.setdefault(entry.fname, entry.name)
    best, most = None, 0
    for path in sorted({*names, *findSystemFonts()}, key=lambda p: (p not in names, _rank(p))):
        # Last Resort draws a labelled box for every character.
        if "lastresort" in path.lower() or (count := len(wanted & _characters(path))) <= most:
            continue
        name = names.get(path) or FT2Font(path).family_name
        by_name = findfont(FontProperties(family=[name])) if path in names else path
        if len(wanted & _characters(by_name)) == count:  # a family's regular face may have fewer
            best, most = (path, name, path in names), count
        if most == len(wanted):
            break
    return best


def _rank(path: str) -> tuple[bool, bool, bool, str]:
    """Sorts plain sans-serif fonts first, as far as the file's name tells."""
    name = path.lower().replace("\\", "/").rpartition("/")[2]
    is_styled = any(word in name for word in ("bold", "italic", "oblique", "light", "thin", "mono"))
    is_sans = any(word in name for word in ("sans", "gothic", "hei", "arial"))
    return is_styled, not is_sans, not name.endswith(".ttf"), path


@cache
def _characters(path: str) -> frozenset[int]:
    """The characters that a font file can draw at any size."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(str(path))
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):  # a damaged file, or a font of bitmaps
        return frozenset()
