"""TrueType copies of fallback fonts, for PDF. Import this only when drawing.

matplotlib embeds every font as if it were TrueType. Some viewers then show nothing for a font with
PostScript (CFF) outlines, and the commonest Chinese, Japanese and Korean fonts are of that kind.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text
from matplotlib.textpath import TextPath, text_to_path

_EM = 1000  # the size of a glyph's square, in the font's units
_DATE = 3 * 10**9  # any fixed date, in seconds from 1904, so that a plot always gives the same file


@contextmanager
def truetype_fallbacks(figure: Figure) -> Iterator[None]:
    """For a while, set the plots' texts that need such a font in a copy of its glyphs."""
    texts: dict[FontProperties, list[Text]] = defaultdict(list)
    for text in figure.findobj(Text):
        # A plot's own words are not parsed as mathematics, and do not change as it is drawn.
        if not (text.get_text().isascii() or text.get_parse_math()):
            texts[text.get_fontproperties()].append(text)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as stack:
        for number, font in enumerate(filter(_has_postscript_outlines, texts)):
            words = "".join(text.get_text() for text in texts[font])
            letters = {*words.replace("\n", ""), *"lp"}  # matplotlib sizes a line by "lp"
            copy = font.copy()
            copy.set_file(_write_font(Path(folder, f"Fallback{number}.ttf"), font, letters))
            for text in texts[font]:
                stack.callback(text.set_fontproperties, font)
                text.set_fontproperties(copy)
        yield


def _has_postscript_outlines(font: FontProperties) -> bool:
    for family in font.get_family():
        one = font.copy()
        one.set_family(family)
        if (path := str(findfont(one))).lower().endswith((".otf", ".otc", ".ttc")):
            with TTFont(path, fontNumber=0, lazy=True) as file:
                if "glyf" not in file:
                    return True
    return False


def _write_font(path: Path, font: FontProperties, letters: set[str]) -> Path:
    """Write a font with these letters, each as `font` or its fallbacks would draw it."""
    large = font.copy()
    large.set_size(_EM)

    def width(words: str) -> float:
        return float(text_to_path.get_text_width_height_descent(words, large, False)[0])

    names = {letter: f"u{ord(letter):04X}" for letter in sorted(letters)}
    builder = FontBuilder(_EM)
    builder.updateHead(created=_DATE, modified=_DATE)
    builder.font.recalcTimestamp = False
    builder.setupGlyphOrder([".notdef", *names.values()])
    builder.setupCharacterMap({ord(letter): name for letter, name in names.items()})
    named = {".notdef": " ", **{name: letter for letter, name in names.items()}}
    glyphs = {name: _glyph(letter, large) for name, letter in named.items()}
    builder.setupGlyf(glyphs)
    advances = {name: round(width(f"|{letter}|") - width("||")) for name, letter in named.items()}
    builder.setupHorizontalMetrics({name: (advances[name], glyphs[name].xMin) for name in named})
    builder.setupHorizontalHeader(ascent=760, descent=-240)  # those of matplotlib's default font
    builder.setupOS2(sTypoAscender=760, sTypoDescender=-240, sTypoLineGap=200, fsType=0)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupPost()
    builder.save(path)
    return path


def _glyph(letter: str, font: FontProperties) -> Any:
    pen = Cu2QuPen(glyph := TTGlyphPen(None), max_err=1)
    if not letter.isspace():
        outline = TextPath((0, 0), letter, prop=font)
        steps = {
            outline.MOVETO: pen.moveTo,
            outline.LINETO: pen.lineTo,
            outline.CURVE3: pen.qCurveTo,
            outline.CURVE4: pen.curveTo,
            outline.CLOSEPOLY: lambda _: pen.closePath(),
        }
        for points, code in outline.iter_segments(simplify=False):
            steps[code](*map(tuple, points.reshape(-1, 2)))
    return glyph.glyph()
