"""Playing a run through time in the report, and colouring it by derived names."""

import numpy as np
import pytest

from population import Moran, Population
from population.plots.coloring import color_cells
from population.plots.subsampling import subsample
from tests.support import example

pytestmark = pytest.mark.validation

# Each living cell's id, its circle, and the colour that is drawn at the middle of that.
CIRCLES = """() => Array.from(viewer.dish.colony.living, (cell) => {
  const [x, y, radius] = viewer.dish.circle(cell);
  const pixel = viewer.dish.pen.getImageData(x, y, 1, 1).data.slice(0, 3);
  const color = Array.from(pixel, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return [viewer.cells.ids[cell], x, y, radius, `#${color}`];
})"""
LAST_INK = """() => {
  const { width, height, data } = viewer.painter.image;
  let last = 0;
  for (let at = 0; at < width * height; at++) {
    if (data[4 * at] < 255) last = Math.max(last, at % width);
  }
  return viewer.view.time.from + (viewer.view.time.size * last) / width;
}"""


@pytest.fixture(scope="module")
def genealogy():
    derived = {f"share{power}": f"(X1 / (X1 + X2 + 1))^{power}" for power in range(1, 8)}
    model = example("two_gmm").replace(derived=derived)
    return Population(model, 2, seed=1, regime=Moran(24)).run(until=0.012).genealogy


@pytest.fixture(scope="module")
def path(report, genealogy):
    return report(genealogy)


@pytest.fixture
def page(visit, path):
    return visit(path)


def now(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return float(page.get_attribute("#now", "data-time"))


def circles(page):
    now(page)
    page.wait_for_function("() => viewer.dish.colony.roundsLeft === 0")
    return [np.array(column) for column in zip(*sorted(page.evaluate(CIRCLES)), strict=True)]


def test_dragging_through_time_shows_the_tree_and_the_cells_of_that_time(page, genealogy):
    box = page.locator("#scrub").bounding_box()
    for share in (0.6, 0.1, 0.35):
        page.click("#scrub", position={"x": share * box["width"], "y": box["height"] / 2})
        time = now(page)
        assert time / genealogy.time == pytest.approx(share, abs=0.02)
        assert page.evaluate(LAST_INK) == pytest.approx(time, abs=0.005 * genealogy.time)
        alive = genealogy.alive_at(time)
        assert circles(page)[0].tolist() == alive.tolist()
        assert page.text_content("#living") == f"{len(alive)} living cells"
        assert page.text_content("#curves b") == str(len(alive))


def test_play_starts_from_the_founders_and_pause_holds_the_time(page, genealogy):
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => viewer.clock.share > 0.02")
    page.get_by_role("button", name="Pause").click()
    assert 0 < now(page) == now(page) < genealogy.time
    page.select_option("#speed", "3")
    page.press("#tree", " ")
    page.get_by_role("button", name="Pause").wait_for(state="detached")
    assert now(page) == genealogy.time


def test_circles_have_their_cells_volumes_and_the_colours_of_a_derived_name(page, genealogy):
    page.select_option("#coloring", "share7_end")
    ids, x, y, radii, colors = circles(page)
    areas = radii**2 / genealogy["end_volume"][ids]
    assert areas == pytest.approx(areas[0], rel=1e-5)
    coloring = color_cells(genealogy, subsample(genealogy, len(genealogy)), "share7_end")
    assert colors.tolist() == np.array(coloring.colors)[coloring.codes[ids]].tolist()
    assert len(set(colors)) > 1

    page.click("#dish", position={"x": float(x[5]), "y": float(y[5])})
    assert page.text_content("#status").startswith(f"Cell {ids[5]}:")


def test_colours_follow_a_count_within_each_life(page, genealogy):
    page.select_option("#coloring", label="C, as it changes")
    page.locator("#scrub").fill("700")
    ids, *_, colors = circles(page)
    shades = page.evaluate("viewer.painter.colors")
    low, high = (
        float(text.split()[-1]) for text in page.locator(".limits span").all_text_contents()
    )
    shown = low + (high - low) * np.array([shades.index(color) for color in colors]) / 255
    piece = genealogy.time / 400
    for cell, count in zip(ids, shown, strict=True):
        life = genealogy.replay(int(cell))
        first, last = np.searchsorted(life.time, now(page) + np.array([-piece, piece]))
        assert life["C"][max(first - 1, 0)] - 0.5 < count < life["C"][last - 1] + 0.5
    assert np.ptp(shown) > 10


def test_the_dish_is_drawn_again_when_it_changes_and_not_when_the_tree_is_zoomed(page):
    def dish():
        now(page)
        return page.evaluate("byId('dish').toDataURL()")

    first = dish()
    page.evaluate("viewer.dish.pen.clearRect(0, 0, 1e4, 1e4)")
    cleared = dish()
    page.click("#zoom-in")
    assert dish() == cleared != first
    page.select_option("#coloring", "X1_birth")
    recoloured = dish()
    page.evaluate("viewer.choose(viewer.dish.colony.living[0])")
    assert len({first, cleared, recoloured, dish()}) == 4
