"""What a notebook shows: progress bars, and the displays of models, cells and genealogies."""

import base64
import io
import re
from xml.etree import ElementTree

import nbclient
import nbformat
import pytest
from PIL import Image

from population import Population
from protocell import Model, Protocell
from protocell.common.progress import notebook_progress, show_nothing
from tests.interacting import in_vessel
from tests.support import ROOT, example


def rows(html):
    """The text of each row of the outer table, and of the cells of any inner one."""
    table = ElementTree.fromstring(html.replace("<br>", "<br/>"))
    return {
        heading.text: [["".join(c.itertext()) for c in row] for row in value.iter("tr")]
        or "".join(value.itertext())
        for heading, value in table.findall("tr")
    }


def test_a_model_has_a_table_of_reactions_and_its_rules_by_their_paths():
    shown = rows(example("vesicle")._repr_html_())
    assert shown["Reactions"] == [
        ["#", "equation", "rate"],
        ["1", "Solute -> 2 Solute", "solute_growth"],
        ["2", "Lipid -> 2 Lipid", "lipid_growth"],
    ]
    assert shown["Death"] == "when.burst = phi < 1 - stretch"
    assert rows(example("two_gmm")._repr_html_())["Division"] == "rule = threshold"


def test_a_large_model_is_cut_short_and_its_names_stay_text():
    species = {f"S{number}": 1 for number in range(100)}
    reactions = [{"equation": f"{s} ->", "rate": 1, "name": f"<i>${s}$"} for s in species]
    html = Model(species=species, reactions=reactions)._repr_html_()
    assert rows(html)["Species"].endswith("S29 = 1 and 70 more")
    assert rows(html)["Reactions"][-1] == ["15", "S14 ->", "1", "<i>$S14$"]
    assert "and 85 more" in html
    assert "$S14$" not in html


def test_a_cell_shows_its_counts_and_its_medium():
    cell = Protocell(in_vessel(1000), seed=1).grow(until=1e-4)
    shown = rows(cell._repr_html_())
    assert shown["Counts"] == "X = {X}, C = {C}".format_map(cell.counts)
    assert shown["Medium"] == "P = {P}, L = {L}".format_map(cell.medium)
    assert "Traits" not in shown


def test_a_genealogy_shows_its_summary_and_its_tree():
    genealogy = Population(example("two_gmm"), seed=1).run(max_cells=20).genealogy
    html = genealogy._repr_mimebundle_(include=None, exclude=None)["text/html"]
    assert "20 alive, 19 divided" in html
    picture = Image.open(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', html)[1])))
    assert len(picture.getcolors(10**6)) > 256  # it is not just grey text


def test_outside_a_notebook_there_is_no_bar():
    with notebook_progress("Growing") as show:
        assert show is show_nothing


@pytest.mark.validation
def test_in_a_kernel_each_long_run_has_one_bar():
    setup = """
from population import Population, sweep
from protocell import Model, timecourse
from protocell.common import progress
model = Model.load("examples/two_gmm.toml")
"""
    cells = {
        "progress._FIRST_SECONDS = 1e9; Population(model, seed=1).run(max_cells=50)": None,
        "progress._FIRST_SECONDS = 0; Population(model, seed=1).run(max_cells=50)": "50 alive",
        "Population(model, seed=1).run(max_cells=50, on_progress=len)": None,
        "timecourse(model, until=0.001, points=5, seed=1)": "5 of 5 points; done in",
        "sweep(model, {'X1': [3, 4]}, max_cells=9, seed=1, threads=1)": "2 of 2 runs; done in",
    }
    code = [nbformat.v4.new_code_cell(text) for text in (setup, *(f"{c};" for c in cells))]
    notebook = nbclient.execute(nbformat.v4.new_notebook(cells=code), cwd=ROOT)
    for cell, words in zip(notebook.cells[1:], cells.values(), strict=True):
        bars = [output.data["text/html"] for output in cell.outputs]
        assert len(bars) == bool(words)
        assert all('<progress value="1.000"' in bar and words in bar for bar in bars)
