import pytest

from population.report import write_report


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Write a genealogy's report, and return its path."""

    def write(genealogy, **options):
        path = tmp_path_factory.mktemp("report") / "report.html"
        write_report(genealogy, path, **options)
        return path

    return write


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page logs an error, or asks for anything else."""
    context = browser.new_context(viewport={"width": 1300, "height": 1000}, offline=True)
    page, troubles, requests = context.new_page(), [], []
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        page.locator("#tree[data-view]").wait_for()
        return page

    yield open_page
    context.close()
    assert troubles == []
    assert len([url for url in requests if not url.startswith("data:")]) == 1
