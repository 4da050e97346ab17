"""The wall time from a change of one of the explorer's controls to the new tree on the screen."""

import statistics
import threading

from benchmarks.models import ROOT
from benchmarks.plots import OFFLINE
from benchmarks.table import Row, Value

CHANGES = 20

# Move the slider of eta, and wait until the frame with the new tree has been painted.
CHANGE = """async (position) => {
  const slider = document.querySelector("[aria-label='eta, slider']"), started = performance.now();
  const shown = new Promise((done) => {
    new MutationObserver(done).observe(document.getElementById("result"), { attributes: true });
  });
  slider.value = position;
  slider.dispatchEvent(new Event("input"));
  await shown;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - started;
}"""


def time_changes(chromium, scale):
    """Move a slider of the demo's model in headless Chromium, with no graphics card."""
    from playwright.sync_api import sync_playwright

    from population.explore.server import Explorer
    from population.explore.sources import Source

    explorer = Explorer(Source(ROOT / "examples" / "one_gmm.toml", options={"max_cells": 256}))
    server = threading.Thread(target=explorer.serve_until_stopped)
    server.start()
    try:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE.split())
            page = browser.new_page(viewport={"width": 1400, "height": 900})
            page.goto(explorer.url)
            times = []
            for change in range(max(round(CHANGES * scale), 2)):
                page.wait_for_selector("[data-state=ready]", timeout=300_000)
                page.wait_for_timeout(200)
                times.append(page.evaluate(CHANGE, (-1) ** change * (1 + change // 2)))
    finally:
        explorer.end()
        server.join()
    label = "From a slider's move to the new tree, for the demo's 256 living cells"
    yield Row(label, Value(statistics.median(times), "ms"), {"slowest": Value(max(times), "ms")})
