"""Take docs/images/explorer.png, the picture of the explorer. It needs Chromium and playwright."""

import shutil
import sys
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent))

from benchmarks.plots import OFFLINE  # noqa: E402
from docs.make_gallery import shrink  # noqa: E402
from population.explore.server import Explorer  # noqa: E402


def take(page, path):
    page.wait_for_selector("[data-state=ready]", timeout=300_000)
    page.fill("#wanted", "0")
    page.keyboard.press("Enter")
    page.wait_for_selector("#replay:not(.waiting)")
    page.fill("#wanted", "")
    page.click("#whole")
    page.mouse.move(0, 0)
    page.screenshot(path=path)
    shrink(path, path)


if __name__ == "__main__":
    explorer = Explorer()
    threading.Thread(target=explorer.serve_until_stopped, daemon=True).start()
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE.split())
        page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5)
        page.goto(f"{explorer.url}#parasite")
        take(page, DOCS / "images" / "explorer.png")
    explorer.end()
