"""Encounters and the medium in the report, in a real browser."""

import numpy as np
import pytest

from population.plots.layout import lay_out
from population.plots.subsampling import subsample
from tests.population.acted_on import CAUSES, EVERY_RUN, run
from tests.population.report.test_browser import canvas, find, row, view

GIVING = (0xD0, 0x1C, 0x8B)  # the colour of the model's first encounter


@pytest.fixture(scope="module")
def path(report):
    with pytest.MonkeyPatch.context() as patch:  # the still pictures take most of the time
        patch.setattr("population.report.page.figures_html", lambda *_: "")
        return report(run("met"))


@pytest.fixture
def page(visit, path):
    return visit(path)


def link_pixels(page):
    """The x and y of each pixel that has nearly the colour of the first encounter."""
    view(page)
    script = """(color) => {
        const canvas = document.getElementById("tree"), { width, height } = canvas, found = [];
        const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
        for (let at = 0; at < data.length / 4; at++) {
            const near = color.every((part, index) => Math.abs(data[4 * at + index] - part) < 75);
            if (near) found.push([at % width, Math.floor(at / width)]);
        }
        return found;
    }"""
    return np.array(page.evaluate(script, list(GIVING))).reshape(-1, 2)


def test_arrows_end_on_the_receiving_branch_and_can_be_hidden(page):
    genealogy = run("met")
    page.select_option("#coloring", label="Fate")
    pixels, box = link_pixels(page), canvas(page)
    tree = lay_out(genealogy, subsample(genealogy, len(genealogy)))
    time, duration, height, tip_count = view(page)
    gifts = [m for m in genealogy.encounters.to_pylist() if m["encounter"] == 0]
    for met in gifts:
        x = (met["time"] - time) / duration * box["width"]
        y = (tree.height[met["other"]] - height) / tip_count * box["height"]
        assert np.hypot(*(pixels - (x, y)).T).min() < 10
    assert page.text_content("#links .entry") == f"encounter sets X, loss ({len(gifts)})"
    assert page.text_content("#link-count") == f"{len(genealogy.encounters)} encounters in view."

    page.uncheck("#show-links")
    assert len(link_pixels(page)) == 0
    assert page.is_hidden("#links")


def test_a_cell_lists_its_encounters_and_leads_to_its_partners(page):
    genealogy = run("met")
    meetings = genealogy.encounters.to_pylist()
    cell = int(np.bincount([m[side] for m in meetings for side in ("cell", "other")]).argmax())
    partners = [m["cell"] + m["other"] - cell for m in meetings if cell in (m["cell"], m["other"])]
    find(page, cell)
    assert page.text_content("#met summary") == f"{len(partners)} encounters"
    page.click("#met summary")
    assert page.locator("#met button").all_text_contents() == [f"cell {p}" for p in partners]

    page.click("#whole")
    view(page)
    family = {cell, *genealogy.ancestors(cell), *genealogy.descendants(cell)}
    count = sum(bool(family & {m["cell"], m["other"]}) for m in meetings)
    assert page.text_content("#link-count") == f"{count} encounters of this family in view."
    page.locator("#met button").first.click()
    assert row(page, "#chosen")["id"] == str(partners[0])
    page.press("#tree", "Escape")
    assert page.is_hidden("#met")


def test_a_users_cause_stays_text(page):
    find(page, np.argmax(run("met").removed_by_user()))
    assert row(page, "#chosen")["cause"] == CAUSES[1]
    page.select_option("#coloring", label="Cause")
    assert CAUSES[1] in page.locator("#key .entry").all_text_contents()
    assert page.locator("f").count() == 0


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("kind", EVERY_RUN)
def test_each_run_has_the_parts_that_apply_to_it(visit, report, kind):
    genealogy = run(kind)
    page, count = visit(report(genealogy)), len(genealogy.encounters)
    assert page.locator('img[alt="The medium"]').count() == bool(genealogy.model.medium)
    assert page.is_visible("#link-control") == bool(count)
    assert page.is_visible('img[alt="Population size"]') == ("ancestors" not in kind)
    if kind == "pooling":
        assert page.locator('img[alt="Clones"]').count() == 0
        assert "Clones, lineages, lifetimes and relatives are left" in page.text_content("#plots")
    if kind == "met often":
        assert page.text_content("#link-count").startswith(f"A random 100 of {count} encounters")
    if kind == "met, ancestors":
        assert "No link for" in page.text_content("#thinning")
