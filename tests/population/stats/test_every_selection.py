"""Every statistic, query, plot and export, on every kind of selection in every regime.

Each must give the value that plain Python computes from the whole run, or say that it is biased.
"""

import csv
import inspect
import json
import math
import re
from collections import Counter
from functools import cache

import geff
import networkx as nx
import pytest
import tskit

from population import Chemostat, Genealogy, Moran, Transfer, Turbidostat, plots, stats
from population.exports import FORMATS
from population.report import write_report
from population.stats.summary import summarize, summary_lines
from tests.lineages import grown
from tests.population.exports.test_round_trips import dendropy_nodes
from tests.population.stats.checks import (
    NO_QUERIES,
    PLOTS,
    QUERIES,
    SELECTING,
    STATISTICS,
    assert_right_or_refused,
    clones,
    growth_rate,
    has_totals,
    parents,
)
from tests.population.stats.plain import Case, ids
from tests.support import example

REGIMES = {
    "free": ("free", 0.005),
    "line": ("line", 0.012),
    "moran": (Moran(20), 0.008),
    "turbidostat": (Turbidostat(30), 0.008),
    "chemostat": (Chemostat(250), 0.008),
    "bottleneck": (Transfer(0.003, bottleneck=10), 0.008),
    "fraction": (Transfer(0.003, fraction=0.4), 0.008),
}
# Each is a series of steps. "founder" and "subtree" take a subtree at a founder and at a later
# cell, and "extinct" at a cell with no living descendant. "nobody" is a reduced tree of no cell.
SELECTIONS = [
    *("all", "ancestors-only", "survivors", "ancestry", "reduced", "nobody"),
    *("founder", "subtree", "extinct", "extinct survivors"),
    *("subtree survivors", "subtree ancestry", "subtree reduced", "founder reduced"),
    *("ancestors-only subtree", "ancestors-only reduced", "reduced subtree", "ancestry survivors"),
]


@cache
def grown_in(regime, ancestors_only=False):
    model = example("two_gmm").with_values(X1=6, X2=6, C=10).replace(death={"hazard": 40})
    regime, until = REGIMES[regime]
    return grown(model, 8, regime=regime, until=until, ancestors_only=ancestors_only)


@cache
def make_case(regime, selection):
    case = Case(grown_in(regime))
    for step in selection.split():
        lasting = case.ancestry(case.living)
        sizes = Counter(cell for row in case.kept for cell in case.lines[row["id"]])
        if step in ("founder", "subtree", "extinct"):
            heads = (
                row["id"]
                for row in case.kept
                if (row["parent"] < 0) == (step == "founder")
                and (row["id"] in lasting) != (step == "extinct")
            )
            case.select("subtree", [max(heads, key=sizes.get)])
        elif step == "ancestors-only":
            case.select("survivors")
            case.genealogy = grown_in(regime, ancestors_only=True)
        elif step == "nobody":
            case.select("reduced", [])
        elif step != "all":
            case.select(step, case.living[::3])
    return case


def cases(*quick):
    """All combinations. With some regimes named, the others are left to `make validate`."""
    return pytest.mark.parametrize(
        ("regime", "selection"),
        [
            pytest.param(r, s, marks=[pytest.mark.validation] if quick and r not in quick else [])
            for r in REGIMES
            for s in SELECTIONS
        ],
    )


def test_the_tables_cover_every_public_name():
    def covered(checks):
        return {key.split()[0] for key in checks}

    queries = {name for name, _ in inspect.getmembers(Genealogy) if not name.startswith("_")}
    assert covered(STATISTICS) == set(stats.__all__)
    assert covered(QUERIES) == queries - SELECTING - NO_QUERIES
    assert covered(PLOTS) == set(plots.__all__) - {"save_plot"}
    assert set(READERS) == set(FORMATS)


@pytest.mark.validation
@cases()
def test_statistics_and_queries(regime, selection):
    case = make_case(regime, selection)
    assert case.genealogy["id"].tolist() == ids(case.kept)
    assert_right_or_refused(STATISTICS | QUERIES, case)


@cases()
def test_the_summary_says_what_it_describes(regime, selection):
    case = make_case(regime, selection)
    summary = summarize(case.genealogy)
    assert (summary["cells"], summary["rows"]) == (len(case.cells), len(case.kept))
    rate = growth_rate(case) if has_totals(case) else math.nan
    assert summary["growth_rate"] == (None if math.isnan(rate) else pytest.approx(rate))
    says = "those of the whole run" in summary_lines(summary).get("Selection", "")
    assert says == (selection not in ("all", "ancestors-only"))


@cases("moran")
def test_plots(regime, selection):
    assert_right_or_refused(PLOTS, make_case(regime, selection))


def newick_parents(path):
    nodes = (node for node in dendropy_nodes(path) if node.parent_node)
    return {int(node.label[1:]): int(node.parent_node.label[1:]) for node in nodes}


def csv_parents(path):
    rows = {int(r["id"]): int(r["parent"]) for r in csv.DictReader(path.read_text().splitlines())}
    return {cell: above for cell, above in rows.items() if above in rows}


def tskit_parents(path):
    sequence = tskit.load(path)
    cells = [node.metadata["id"] for node in sequence.nodes()]
    return {cells[edge.child]: cells[edge.parent] for edge in sequence.edges()}


READERS = {
    "newick": newick_parents,
    "nhx": newick_parents,
    "csv": csv_parents,
    "tskit": tskit_parents,
    "graphml": lambda path: {b: a for a, b in nx.read_graphml(path, node_type=int).edges},
    "geff": lambda path: {b: a for a, b in geff.GeffReader(path).build()["edge_ids"].tolist()},
}


@pytest.mark.parametrize(
    "format", [pytest.param(f, marks=[pytest.mark.validation] * (f == "geff")) for f in READERS]
)
@cases("moran")
def test_exports(regime, selection, format, tmp_path):
    case, path = make_case(regime, selection), tmp_path / "export"
    case.genealogy.export(path, format)
    assert READERS[format](path) == parents(case)
    if format in ("newick", "nhx"):
        lengths = {int(node.label[1:]): node.edge_length for node in dendropy_nodes(path)}
        assert lengths == {cell: end - start for cell, (_, start, end) in case.branches().items()}


@pytest.mark.validation
@cases()
def test_the_report(regime, selection, tmp_path):
    case = make_case(regime, selection)
    write_report(case.genealogy, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Not drawn" not in page
    assert ("<h3>Lifetimes</h3>" in page) == clones(case) != ("would be biased" in page)
    extent = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["extent"]
    assert extent["first"] == (case.start["birth_time"] if case.kept else 0)
