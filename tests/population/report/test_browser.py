"""The report in a real browser, used as a reader would use it."""

import numpy as np
import pytest

from population import Moran, Population
from population.plots.coloring import FATE_COLORS, color_cells
from population.plots.layout import lay_out
from population.plots.subsampling import subsample
from tests.support import example

pytestmark = pytest.mark.validation


@pytest.fixture(scope="module")
def genealogy():
    return Population(example("two_gmm"), 2, seed=1, regime=Moran(16)).run(until=0.012).genealogy


@pytest.fixture(scope="module")
def path(report, genealogy):
    return report(genealogy)


@pytest.fixture
def page(visit, path):
    return visit(path)


def view(page):
    """The first time and height on screen, and their spans, once the next frame is drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return [float(number) for number in page.get_attribute("#tree", "data-view").split(",")]


def places(page, genealogy):
    """The middle of each branch in the canvas's pixels, from the layout in Python."""
    tree, box = lay_out(genealogy, subsample(genealogy, len(genealogy))), canvas(page)
    time, duration, height, tip_count = view(page)
    x = ((tree.start + tree.end) / 2 - time) / duration * box["width"]
    return np.column_stack((x, (tree.height - height) / tip_count * box["height"]))


def canvas(page):
    return page.locator("#tree").bounding_box()


def point_at(page, genealogy, cell):
    x, y = places(page, genealogy)[genealogy.rows(cell)]
    page.mouse.move(canvas(page)["x"] + x, canvas(page)["y"] + y)


def colors(page, genealogy, cells):
    script = """(places) => places.map(([x, y]) => Array.from(
        document.getElementById("tree").getContext("2d").getImageData(x, y, 1, 1).data))"""
    pixels = page.evaluate(script, places(page, genealogy)[cells].tolist())
    return np.array([f"#{bytes(pixel[:3]).hex()}" for pixel in pixels])


def long_lived(genealogy):
    """Cells whose middles are clear of forks and marks."""
    return np.flatnonzero(genealogy["lifetime"] > genealogy.time / 30)


def row(page, table):
    cells = page.locator(f"{table} :is(th, td)").all_text_contents()
    return dict(zip(cells[::2], cells[1::2], strict=True))


def find(page, text):
    page.fill("#wanted", str(text))
    page.keyboard.press("Enter")
    return page.text_content("#status")


def test_the_page_has_all_its_parts(page, genealogy):
    assert f"Cells{len(genealogy)}" in page.text_content("#summary")
    assert "X1 + P1 -> 2 X1" in page.text_content("#model")
    provenance = row(page, "#provenance")
    assert (provenance["seed"], provenance["capacity"], provenance["until"]) == ("1", "16", "0.012")
    assert provenance["numpy"] == np.__version__
    widths = page.locator("#plots img").evaluate_all("(all) => all.map((i) => i.naturalWidth)")
    assert widths == [1020] * 9


def test_branches_have_the_places_and_colours_of_the_still_tree(page, genealogy):
    coloring = color_cells(genealogy, subsample(genealogy, len(genealogy)), "auto")
    cells, expected = long_lived(genealogy), np.array(coloring.colors)[coloring.codes]
    assert len(cells) > 50
    assert colors(page, genealogy, cells).tolist() == expected[cells].tolist()


def test_the_menu_changes_the_colouring(page, genealogy):
    page.select_option("#coloring", label="Fate")
    cells = long_lived(genealogy)
    expected = [FATE_COLORS[fate] for fate in genealogy["fate"][cells]]
    assert colors(page, genealogy, cells).tolist() == expected
    assert page.locator("#key .entry").all_text_contents() == ["alive", "divided", "removed"]
    for index, title in enumerate(page.locator("#coloring option").all_text_contents()):
        page.select_option("#coloring", index=index)
        assert page.text_content("#key h3") == title


def test_hovering_shows_the_row(page, genealogy):
    cell = int(long_lived(genealogy)[20])
    point_at(page, genealogy, cell)
    shown = row(page, "#tooltip")
    for name in ("id", "parent", "generation", "fate", "X1_birth", "C_end", "reactions"):
        assert shown[name] == str(genealogy[name][cell])
    assert float(shown["end_time"]) == pytest.approx(genealogy["end_time"][cell], rel=1e-5)
    page.mouse.move(1, 1)
    assert page.is_hidden("#tooltip")


def test_clicking_highlights_ancestors_and_descendants(page, genealogy):
    cells = long_lived(genealogy)
    cell = next(int(c) for c in cells[8:] if len(genealogy.descendants(c)) > 5)
    before = colors(page, genealogy, cells)
    point_at(page, genealogy, cell)
    page.mouse.down()
    page.mouse.up()
    above, below = genealogy.ancestors(cell), genealogy.descendants(cell)
    expected = f"Cell {cell}: {len(above)} ancestors and {len(below)} descendants"
    assert page.text_content("#status") == expected
    unfaded = cells[colors(page, genealogy, cells) == before]
    assert set(unfaded) == {cell, *above, *below} & set(cells)

    page.mouse.move(1, 1)
    page.keyboard.press("Escape")
    assert colors(page, genealogy, cells).tolist() == before.tolist()


def test_the_wheel_zooms_about_the_pointer_and_dragging_pans(page, genealogy):
    whole, cell = view(page), int(long_lived(genealogy)[30])
    start = places(page, genealogy)[cell]
    point_at(page, genealogy, cell)
    page.mouse.wheel(0, -300)
    page.keyboard.down("Shift")
    page.mouse.wheel(0, -300)
    page.keyboard.up("Shift")
    assert view(page)[1] < whole[1] / 2
    assert view(page)[3] == pytest.approx(whole[3] / np.e)
    assert places(page, genealogy)[cell] == pytest.approx(start, abs=6)

    start = places(page, genealogy)[cell]
    point_at(page, genealogy, cell)
    page.mouse.down()
    page.mouse.move(canvas(page)["x"] + start[0] - 40, canvas(page)["y"] + start[1] - 10, steps=3)
    page.mouse.up()
    assert places(page, genealogy)[cell] - start == pytest.approx([-40, -10], abs=1)
    assert page.text_content("#status") == ""  # a drag is no click

    ticks = [float(text) for text in page.locator("#axis span").all_text_contents()]
    assert view(page)[0] <= min(ticks) < max(ticks) <= sum(view(page)[:2])
    page.click("#whole")
    assert view(page) == whole


def test_buttons_and_keys_move_the_view_within_the_tree(page):
    whole = view(page)
    page.click("#zoom-in")
    zoomed = view(page)
    assert zoomed[3] == pytest.approx(whole[3] / 2)
    page.press("#tree", "ArrowDown")
    assert view(page)[2] == pytest.approx(zoomed[2] + zoomed[3] / 10)
    for _ in range(3):
        page.press("#tree", "-")
    assert view(page) == pytest.approx(whole)


def test_two_fingers_pinch(page):
    whole, box, session = view(page), canvas(page), page.context.new_cdp_session(page)
    x, y = box["x"] + 400, box["y"] + 300
    for kind, gaps in (("touchStart", (0, 50)), ("touchMove", (0, 150)), ("touchEnd", ())):
        fingers = [{"x": x, "y": y + gap, "id": index} for index, gap in enumerate(gaps)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert view(page)[3] == pytest.approx(whole[3] / 3, rel=0.01)


@pytest.mark.validation
def test_a_cell_is_found_by_id_among_50_000(visit, report):
    large = Population(example("dilution"), 20, seed=1).run(max_cells=21_500).genealogy
    assert len(large) >= 50_000
    page, cell = visit(report(large)), int(long_lived(large)[-1])
    assert page.is_visible("#marks .note")  # too many deaths to mark
    assert find(page, f"{cell:,}").startswith(f"Cell {cell}: {large['generation'][cell]} ancestors")
    point_at(page, large, cell)
    assert row(page, "#tooltip")["id"] == row(page, "#chosen")["id"] == str(cell)
    assert page.is_hidden("#marks .note")


def test_a_thinned_selection_is_searched_by_id_and_says_what_it_lacks(visit, report, genealogy):
    survivors = genealogy.survivors()
    page, last = visit(report(survivors, limit=30)), int(survivors["id"][-1])
    assert "Thinned to" in page.text_content("#thinning")
    assert "would be biased" in page.text_content("#plots")
    assert find(page, last).endswith("0 descendants in this tree")
    assert row(page, "#chosen")["id"] == str(last)
    assert find(page, "<b>7</b>").startswith("There is no cell “<b>7</b>”")
    assert row(page, "#chosen") == {}


def test_names_from_the_model_stay_text(visit, report):
    title = "</title></script><script>document.title='x'</script><!-- $title & \"α\""
    model = example("dilution")
    reactions = [
        reaction.replace(name="<img src=x onerror=alert(1)>") for reaction in model.reactions
    ]
    model = model.replace(title=title, reactions=reactions, species={**model.species, "α": 1})
    page = visit(report(Population(model, 3, seed=1).run(max_cells=6).genealogy))
    assert page.title() == page.text_content("h1") == title
    assert "<img src=x onerror=alert(1)>" in page.text_content("#model")
    assert (page.locator("script").count(), page.locator("#model img").count()) == (2, 0)
    find(page, 0)
    assert row(page, "#chosen")["α_birth"] == "1"


@pytest.mark.parametrize("survivors", [False, True])
def test_a_founder_that_dies_at_once(visit, report, survivors):
    dead = Population(example("dilution"), [{"X": 0}], seed=1).run(until=1).genealogy
    page = visit(report(dead.survivors() if survivors else dead))
    page.click("#zoom-in")
    assert np.isfinite(view(page)).all()
    if survivors:
        assert page.text_content("#status") == "No cells to draw."
    else:
        assert find(page, 0) == "Cell 0: 0 ancestors and 0 descendants"
        assert row(page, "#chosen")["cause"] == "exhausted"
