"""Fallback fonts. The tests build a font of their own, so they need none from the system."""

import copy
import io
import re
import zlib

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from matplotlib import font_manager, rc_context

from population import plots
from population.plots import fonts
from tests.population.plots.test_saving import svg_texts

pytestmark = pytest.mark.filterwarnings("error")  # matplotlib warns of each glyph that it lacks
NAME = "細胞 α"


@pytest.fixture
def system(monkeypatch):
    """The paths of the system's fonts. At first there are only those that come with matplotlib."""
    paths, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._best_font.cache_clear()
    yield paths
    fonts._best_font.cache_clear()
    manager._findfont_cached.cache_clear()


def square_font(path, letters):
    """A font whose letters are squares. It has PostScript outlines if its name ends in .otf."""
    is_truetype = path.suffix == ".ttf"
    pen = TTGlyphPen(None) if is_truetype else T2CharStringPen(1000, None)
    pen.moveTo((100, 0))
    for corner in ((100, 700), (800, 700), (800, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyph = pen.glyph() if is_truetype else pen.getCharString()
    names = {ord(letter): f"uni{ord(letter):04X}" for letter in letters}
    order, builder = [".notdef", *names.values()], FontBuilder(1000, isTTF=is_truetype)
    builder.setupGlyphOrder(order)
    builder.setupCharacterMap(names)
    glyphs = {name: copy.deepcopy(glyph) for name in order}
    if is_truetype:
        builder.setupGlyf(glyphs)
    else:
        builder.setupCFF("Squares", {"FamilyName": "Squares"}, glyphs, {})
    builder.setupHorizontalMetrics(dict.fromkeys(order, (1000, 100)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.mark.parametrize("is_listed", [True, False], ids=["listed", "installed later"])
def test_a_font_with_the_characters_is_found(system, forest, tmp_path, is_listed):
    (tmp_path / "broken.ttf").write_text("not a font")
    path = square_font(tmp_path / "squares.ttf", "細胞" if is_listed else NAME + "lp")
    system += [str(tmp_path / "broken.ttf"), path]
    if is_listed:
        font_manager.fontManager.addfont(path)
    listed = list(font_manager.fontManager.ttflist)
    for name in ("plot.pdf", "plot.svg"):
        plots.save_plot(forest, tmp_path / name, "size", title=NAME, label=NAME)
    assert b"Squares" in (pdf := (tmp_path / "plot.pdf").read_bytes())
    assert b"/Type3" not in pdf
    assert svg_texts(tmp_path / "plot.svg").count(NAME) == 2
    assert font_manager.fontManager.ttflist == listed


def test_a_pdf_holds_a_postscript_fallback_as_truetype(system, forest, tmp_path):
    font_manager.fontManager.addfont(square_font(tmp_path / "squares.otf", "細胞"))
    for name in ("a.pdf", "b.pdf"):
        plots.save_plot(forest, tmp_path / name, "size", title=NAME)
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert pdf == (tmp_path / "b.pdf").read_bytes()
    streams = re.findall(rb"/Length1[^>]*>>\s*stream\n(.*?)\nendstream", pdf, re.DOTALL)
    held = [TTFont(io.BytesIO(zlib.decompress(stream))) for stream in streams]
    assert all("glyf" in font for font in held)
    (font,) = [font for font in held if ord("細") in font.getBestCmap()]
    square = font["glyf"][font.getBestCmap()[ord("細")]]
    assert (square.xMin, square.yMin, square.xMax, square.yMax) == (100, 0, 800, 700)
    assert font["hmtx"][font.getBestCmap()[ord("細")]] == pytest.approx((1000, 100), abs=2)


def test_greek_falls_back_from_a_font_that_lacks_it(system):
    with rc_context({"font.family": "cmss10"}):
        assert fonts.font_for("rate η", 8).get_family() == ["cmss10", "DejaVu Sans"]
    assert fonts.font_for("rate η", 8).get_family() == ["sans-serif"]


def test_with_no_such_font_the_warning_names_the_remedy(system):
    with pytest.warns(UserWarning, match="characters '細胞'.* such as Noto Sans CJK"):
        fonts.font_for(NAME, 8)
