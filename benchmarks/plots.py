"""CPU seconds to draw family trees and write the report, and the report's time for each frame."""

import statistics

from benchmarks.models import ROOT
from benchmarks.ours import cpu_seconds
from benchmarks.table import Row, Value
from population import Population
from population.plots import save_plot
from population.report import write_report
from protocell import Model

REPORT_CELLS = 50_000
PICTURES = {
    100_000: [*(("rectangular", suffix) for suffix in ("png", "svg", "pdf")), ("radial", "png")],
    10_000_000: [("rectangular", "png")],
}
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
OFFLINE += "--disable-component-update --disable-sync"

# Turn the wheel once a frame, in and then out again, and record the time between frames.
ZOOM = """async () => {
  const canvas = document.getElementById("tree"), box = canvas.getBoundingClientRect(), gaps = [];
  let last = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < 240; frame++) {
    const at = { clientX: box.left + 0.8 * box.width, clientY: box.top + box.height / 2 };
    canvas.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY: frame < 120 ? -10 : 10 }));
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - last);
    last = now;
  }
  return gaps;
}"""


def time_trees(folder, scale):
    save_plot(_grown(10), folder / "tree.png")  # so that no import is timed
    for cells, pictures in PICTURES.items():
        genealogy = _grown(cells * scale)
        for layout, suffix in pictures:
            label = f"Tree of {cells * scale:,.0f} cells, {layout}, as {suffix.upper()}"
            yield _time_writing(
                label, save_plot, genealogy, folder / f"tree.{suffix}", layout=layout
            )


def time_report(folder, scale):
    path, cells = folder / "report.html", REPORT_CELLS * scale
    write_report(_grown(10), path)  # so that no import is timed
    yield _time_writing(f"Report of {cells:,.0f} cells", write_report, _grown(cells), path)


def time_frames(chromium, folder, scale):
    """Zoom the report's tree in headless Chromium, with no graphics card."""
    from playwright.sync_api import sync_playwright

    path = folder / "report.html"
    write_report(_grown(REPORT_CELLS * scale), path)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE.split())
        for ratio in (1, 2):
            window = {"width": 1400, "height": 900}
            page = browser.new_page(viewport=window, device_scale_factor=ratio)
            page.goto(path.as_uri())
            slow = statistics.quantiles(page.evaluate(ZOOM), n=20)[-1]
            page.close()
            yield Row(f"95th percentile of frame times, at pixel ratio {ratio}", Value(slow, "ms"))


def _grown(cells):
    """A genealogy of about this many cells, half of which are alive."""
    model = Model.load(ROOT / "examples" / "two_gmm.toml")
    return Population(model, seed=1).run(max_cells=round(cells / 2)).genealogy


def _time_writing(label, write, genealogy, path, **options):
    seconds = cpu_seconds(lambda: write(genealogy, path, **options))
    return Row(label, Value(seconds, "s"), {"file": Value(path.stat().st_size / 1e6, "MB")})
