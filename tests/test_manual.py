"""The README, every page of the manual and every example model, run as a reader would."""

import json
import re
import shlex

import nbclient
import nbformat
import pytest
import typer.main

from population.cli import build_app
from protocell import Model
from tests import public_api
from tests.support import EXAMPLES, ROOT, assert_mean

NOTEBOOK = ROOT / "docs" / "tutorial.ipynb"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


SLOW_PAGES = ("gallery.md", "medium.md", "networks.md", "paper.md", "plots.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.validation] * (p.name in SLOW_PAGES)) for p in PAGES],
    ids=lambda page: page.name,
)
def test_a_pages_code_runs(page, readers_folder, cli, monkeypatch):
    # The explorer checks its input and listens, but then ends at once.
    monkeypatch.setattr("population.explore.server.Explorer.run", lambda *_: None)
    monkeypatch.setattr("webbrowser.open", lambda _: None)
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        assert language in ("python", "sh", "toml", "text", "diff")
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
    pages = [page.relative_to(ROOT).as_posix() for page in (*PAGES[1:], NOTEBOOK)]
    assert [page for page in pages if f"]({page}) |" not in readme] == []


def test_the_api_page_lists_every_public_name_under_its_module():
    sections = (ROOT / "docs" / "api.md").read_text("utf-8").split("\n## ")[1:]
    listed = dict(section.split("\n", 1) for section in sections)
    assert tuple(listed) == public_api.MODULES
    for module, text in listed.items():
        assert [name for name in public_api.exports(module) if f"`{name}`" not in text] == []


def test_the_command_line_page_lists_every_command():
    listed = re.findall(r"^\| `(\w+)`", (ROOT / "docs" / "cli.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(build_app()).commands)


def test_the_notebook_is_stored_without_outputs_or_details_of_a_machine():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert set(notebook.metadata) <= {"kernelspec", "language_info"}
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in notebook.cells:
        assert not any(cell.get(key) for key in ("outputs", "execution_count", "metadata"))


@pytest.mark.validation
def test_the_notebook_runs_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that plots appear in the notebook
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    report = "import json; print(json.dumps([runs.to_pydict() for runs in results.values()]))"
    notebook.cells.append(nbformat.v4.new_code_cell(report))
    nbclient.execute(notebook, cwd=tmp_path)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    lines, moran = json.loads("".join(output.text for output in notebook.cells[-1].outputs))
    assert_mean(lines["in a cell"], 1 / 2)
    assert (tmp_path / "shares.pdf").exists()
    assert_mean(moran["in a cell"], 3 / 4)
    assert_mean(moran["of all molecules"], 1 / 2)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_model_runs(path, cli, tmp_path):
    result = cli("run", path, "--generations", 2, "--seed", 1, "--no-plots", "--out", tmp_path)
    assert (result.status, result.err) == (0, "")
