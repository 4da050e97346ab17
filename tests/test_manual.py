"""The README, every page of the manual and every example model, run as a reader would."""

import re
import shlex

import pytest

from protocell import Model
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@each_page
def test_a_pages_code_runs(page, readers_folder, cli):
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        assert language in ("python", "sh", "toml", "text")
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml" and "[chemistry]" not in code:
            (readers_folder / "block.toml").write_text(code, "utf-8")
            Model.load(readers_folder / "block.toml")
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("protocell "):
                    result = cli(*shlex.split(line, comments=True)[1:])
                    assert result.status == 0, f"{line}\n{result.err}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_model_runs(path, cli, tmp_path):
    result = cli("run", path, "--generations", 2, "--seed", 1, "--no-plots", "--out", tmp_path)
    assert (result.status, result.err) == (0, "")
