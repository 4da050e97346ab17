"""The explorer in a real browser, used as a person would use it."""

from pathlib import Path

import numpy as np
import pytest

from population import Genealogy, Moran, Population
from population.explore.sources import Source
from protocell import Model
from tests.population.explore.client import assert_repeats, assert_same_run
from tests.support import example

pytestmark = [pytest.mark.validation, pytest.mark.usefixtures("readers_folder")]

MODEL = Path("examples/two_gmm.toml")


@pytest.fixture
def visit(browser, serve):
    """Open an explorer. The test fails if the page logs an error, or asks any other server."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    page, troubles, requests, own = context.new_page(), [], [], ["data:", "blob:"]
    page.set_default_timeout(120_000)  # a first run may have to compile
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path=None):
        url = serve(path and Source(path)).url
        own.append(url.partition("?")[0])
        page.goto(url)
        return settled(page) if path else page

    yield open_page
    context.close()
    assert troubles == []
    assert [url for url in requests if not url.startswith(tuple(own))] == []


@pytest.fixture
def page(visit):
    return visit(MODEL)


def errors(page):
    return page.locator(".error:visible").all_text_contents()


def settled(page, state="ready"):
    page.wait_for_selector("#workspace:is([data-state=ready], [data-state=failed])")
    assert page.get_attribute("#workspace", "data-state") == state, errors(page)
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return page


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(str(text))
    page.keyboard.press("Enter")


def download(page, suffix):
    page.click("#download")
    with page.expect_download() as started:
        page.click(f"[data-suffix={suffix}]")
    started.value.save_as(started.value.suggested_filename)
    return Path(started.value.suggested_filename)


def on_screen(page):
    """The run as it downloads, which must be the one that the dish shows."""
    genealogy = Genealogy.load(download(page, "parquet"))
    assert page.text_content("#living").startswith(f"{genealogy.has_fate('alive').sum():,} living")
    return genealogy


def grown(seed=1, **values):
    model = example("two_gmm").with_values(values)
    return Population(model, seed=seed).run(max_cells=256).genealogy


def test_a_landmark_is_chosen_from_the_list(visit):
    page = visit()
    page.get_by_role("link", name="Two replicators").click()
    page.wait_for_selector("#result")
    assert_same_run(on_screen(settled(page)), grown())
    page.go_back()
    page.get_by_role("link", name="Death by dilution").click()
    page.wait_for_selector("h1:text('Death by dilution')")
    assert on_screen(settled(page)).provenance.setup.founders == 10


def test_dragging_a_slider_ends_in_the_run_of_its_last_value(page):
    box = page.get_by_label("L2, slider").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] - 5, box["y"] + box["height"] / 2, steps=15)
    page.mouse.up()
    assert page.input_value("#values-L2") == "50"
    assert_same_run(on_screen(settled(page)), grown(L2=50))

    page.get_by_role("button", name="Next seed").click()
    assert_same_run(on_screen(settled(page)), grown(2, L2=50))
    page.click("#reset")
    assert_same_run(on_screen(settled(page)), grown())


def test_each_regime_runs_as_soon_as_it_is_chosen(page):
    for regime in ("line", "turbidostat", "chemostat", "transfer", "pooling", "moran"):
        page.get_by_label("regime", exact=True).select_option(regime)
        assert on_screen(settled(page)).provenance.setup.regime.name == regime
        assert page.text_content("#notes") == ""
    assert page.is_hidden("#options-washout")
    enter(page, "capacity", 7)
    assert on_screen(settled(page)).provenance.setup.regime == Moran(7)
    page.get_by_label("regime", exact=True).select_option("free")
    assert_same_run(on_screen(settled(page)), grown())


def test_a_mistake_shows_beside_its_control_until_it_is_mended(page):
    enter(page, "X1", -3)
    assert "Give a whole number" in settled(page, "failed").text_content("#values-X1-message")
    enter(page, "X2", 5)
    assert settled(page, "failed").is_visible("#values-X1-message")
    assert page.is_hidden("#values-X2-message")
    assert_same_run(on_screen(page), grown())
    enter(page, "X1", 4)
    assert settled(page).is_hidden("#values-X1-message")

    page.get_by_label("regime", exact=True).select_option("moran")
    enter(page, "capacity", "")  # a mistake that only the controls together show
    assert "capacity" in settled(page, "failed").text_content("#options-capacity-message")


def test_a_runaway_is_stopped_and_the_copied_code_repeats_it(page, cli):
    page.get_by_label("regime", exact=True).select_option("line")
    for label, text in (("C", "1e6"), ("X1", "1e5"), ("until", "1e6")):
        enter(page, label, text)
    page.wait_for_selector("#state:text('Running')")
    page.click("#stop")
    assert settled(page).text_content("#notes") == "You stopped this run."
    page.select_option("#coloring", "generation")
    genealogy, copied = on_screen(page), {}
    page.click("#repeat")
    for kind in ("command", "python"):
        page.click(f"[data-copies={kind}]")
        page.wait_for_selector(f"[data-copies={kind}]:text('Copied')")
        copied[kind] = page.evaluate("navigator.clipboard.readText()")
    assert "--color generation" in copied["command"]
    assert_repeats(cli, genealogy, **copied, draw=True)


def test_colouring_by_a_changing_count_is_fetched_and_outlasts_a_change(page):
    page.select_option("#coloring", "C_count")
    page.wait_for_selector("#key h3:text('C, as it changes')")
    enter(page, "C", 300)
    limits = settled(page).locator(".limits span").all_text_contents()
    assert page.input_value("#coloring") == "C_count"
    assert float(limits[1].split()[-1]) > 500


def test_the_downloads_are_what_they_say(page):
    page.select_option("#coloring", "fate")
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "html": b"<!doctype html>"}
    for suffix, start in starts.items():
        assert download(page, suffix).read_bytes().startswith(start)
    assert ">divided</text>" in download(page, "svg").read_text("utf-8")
    assert Model.load(download(page, "toml")).reactions == example("two_gmm").reactions
    assert Path("two_gmm.svg").exists()


def test_a_click_in_the_dish_or_the_tree_replays_the_cell(page):
    genealogy = grown()

    def chosen():
        page.wait_for_selector("#replay:not(.waiting)")
        return int(page.text_content("#replay-title").split()[1])

    def shown(point, life):
        page.wait_for_selector(f"#step :text('Step {point:,} of {len(life) - 1:,},')")
        values = page.locator("#replay-curves b").all_text_contents()
        assert values[:3] == [str(life[name][point]) for name in ("X1", "X2", "C")]
        assert float(page.get_attribute("#now", "data-time")) == life.time[point]

    page.click("#dish")
    cell = chosen()
    assert genealogy["fate"][cell] == "alive"
    page.click("#line")
    chosen()
    line = genealogy.replay_line(cell)
    page.click("#step-back")
    shown(len(line) - 2, line)

    box = page.locator("#tree").bounding_box()
    *_, top, size = map(float, page.get_attribute("#tree", "data-view").split(","))
    height = page.evaluate("workspace.viewer.cells.height[0]")
    page.click("#life")
    page.mouse.click(box["x"] + 40, box["y"] + (height - top) / size * box["height"])
    assert chosen() == 0
    life = genealogy.replay(0)
    for point in range(4):
        page.click("#step-on")
        shown(point, life)
    (risen,) = (name for name in ("X1", "X2", "C") if np.diff(life[name])[2])
    assert page.text_content("#step").endswith(f"{risen} +1")
    page.select_option("#speed", "3")
    page.click("#replay-play")
    shown(len(life) - 1, life)
    page.click("#replay-close")
    assert page.is_hidden("#replay")


def test_an_edit_of_the_file_is_taken_up_and_the_users_changes_stay(page):
    enter(page, "L2", 100)
    settled(page)
    MODEL.write_text(MODEL.read_text().replace("X1 = 3", "X1 = 12"))
    page.get_by_role("button", name="Next seed").click()
    assert_same_run(on_screen(settled(page)), grown(2, X1=12, L2=100))
    assert page.input_value("#values-X1") == "12"


def test_users_text_stays_text(visit):
    text = "</script><img src=x onerror=alert(1)> $viewer & α"
    model = example("two_gmm")
    reactions = [reaction.replace(name=f"{n}{text}") for n, reaction in enumerate(model.reactions)]
    path = Path("<img src=x>.parquet")
    population = Population(model.replace(title=text, reactions=reactions), seed=1)
    population.run(max_cells=8).genealogy.save(path)
    page = visit(path)
    assert page.text_content("#title") == text
    enter(page, f"rate of 0{text}", "<img src=x>")
    assert "<img src=x>" in settled(page, "failed").text_content(".wrong .error")
    page.click("#repeat")
    assert path.name in page.text_content("#recipe[open] #command")
    assert path.name in page.text_content("#cards")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_on_a_phone_the_tree_and_the_controls_are_in_view_together(page):
    page.set_viewport_size({"width": 360, "height": 740})
    tree, panel = (settled(page).locator(name).bounding_box() for name in ("#tree", "#panel"))
    assert tree["y"] + tree["height"] <= panel["y"] < 740 - 150
    page.click("#fold")
    page.click("#dish")
    page.wait_for_selector("#replay:not(.waiting)")
    too_wide = "(all) => all.filter((one) => one.scrollWidth > one.clientWidth).length"
    assert page.locator("html, main, #replay").evaluate_all(too_wide) == 0
