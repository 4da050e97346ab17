"""Fallback fonts. The tests build a font of their own, so they need none from the system."""

import copy

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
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
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    for corner in ((100, 700), (800, 700), (800, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyph, names = pen.glyph(), {ord(letter): f"uni{ord(letter):04X}" for letter in letters}
    order, builder = [".notdef", *names.values()], FontBuilder(1000)
    builder.setupGlyphOrder(order)
    builder.setupCharacterMap(names)
    builder.setupGlyf({name: copy.deepcopy(glyph) for name in order})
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


def test_greek_falls_back_from_a_font_that_lacks_it(system):
    with rc_context({"font.family": "cmss10"}):
        assert fonts.font_for("rate η", 8).get_family() == ["cmss10", "DejaVu Sans"]
    assert fonts.font_for("rate η", 8).get_family() == ["sans-serif"]


def test_with_no_such_font_the_warning_names_the_remedy(system):
    with pytest.warns(UserWarning, match="characters '細胞'.* such as Noto Sans CJK"):
        fonts.font_for(NAME, 8)
