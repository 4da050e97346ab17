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

from population import (
    Chemostat,
    Genealogy,
    Moran,
    Pooling,
    Population,
    Transfer,
    Turbidostat,
    plots,
    stats,
)
from population.exports import FORMATS
from population.report import write_report
from population.stats.summary import summarize, summary_lines
from protocell import Encounter, Medium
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


# Runs that break an assumption, and the checks that must then refuse.
LIVES = {"lifetimes", "overview lifetime"}
PAIRS = {"relatives mother-daughter", "relatives sister", "relatives cousin", "overview sisters"}
RATES = {"growth_rate", "growth_rate from the totals"}
WEIGHTS = {"lineage_weights", "lineage_weights earlier", "fitness_landscape"}
DISTURBED = {
    "starving": LIVES | PAIRS | RATES,
    "removed": LIVES | {"growth_rate from the totals", "fitness_landscape"},
    "changed": LIVES | RATES,
    "added": WEIGHTS | {"growth_rate from the totals"},
    "selected": LIVES | {"fitness_landscape"},
    "pooled": LIVES | RATES | WEIGHTS | {"offspring_numbers", "fixation"},
    "meeting": {"fitness_landscape", "fixation"},
}
ACTIONS = {
    "removed": lambda p, census: p.remove(
        census.cells[census["X1"] > census["X2"]][::2], "sorted out"
    ),
    "changed": lambda p, census: p.change(census.cells[::3], {"X1": census["X2"][::3] % 2 * 5}),
    "added": lambda p, census: p.add(3),
}


def disturbed(model, kind, ancestors_only):
    regime = "free"
    if kind == "starving":
        model = model.replace(buffered={}, medium=vessel_of(model, 6))
    elif kind == "meeting":
        give = Encounter(rate=100, set={"X1": 0, "X2": "X2 + 1"}, set_other={"X1": "X1"})
        others = (Encounter(rate=60, outcome=outcome) for outcome in ("mix", "fuse"))
        model = model.replace(encounters=[give, *others])
    elif kind == "selected":
        regime = Transfer(0.0019, fraction="X1 / (X1 + 3)")
    elif kind == "pooled":
        regime = Pooling(0.0021, compartments=5, mean=12, species=["X1", "X2"])
    population = Population(model, 8, seed=1, regime=regime, ancestors_only=ancestors_only)
    for time in (0.002, 0.004) if kind in ACTIONS else ():
        ACTIONS[kind](population, population.run(until=time).census())
    return population.run(until=0.0055).genealogy


def vessel_of(model, volume):
    counts = {name: round(volume * model.values[name]) for name in model.buffered}
    return Medium(volume=volume, species=counts)


@cache
def grown_in(regime, ancestors_only=False):
    model = example("two_gmm").with_values(X1=6, X2=6, C=10).replace(death={"hazard": 40})
    if regime in DISTURBED:
        return disturbed(model, regime, ancestors_only)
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
    # A plot of the medium needs a model with one, and the plots' own tests give it selections.
    others = {"save_plot", "save_figure", "medium_plot", "sweep_plot", "timecourse_plot"}
    assert covered(PLOTS) == set(plots.__all__) - others
    assert set(READERS) == set(FORMATS)


@pytest.mark.validation
@cases()
def test_statistics_and_queries(regime, selection):
    case = make_case(regime, selection)
    assert case.genealogy["id"].tolist() == ids(case.kept)
    assert_right_or_refused(STATISTICS | QUERIES, case)


@pytest.mark.validation
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("kind", DISTURBED)
def test_statistics_and_queries_of_disturbed_runs(kind, selection):
    case = make_case(kind, selection)
    biased = set(DISTURBED[kind])
    if case.steps:  # a selection has fewer methods, and may not show when things happened
        biased |= {"growth_rate"} | ({"extinction"} if "fixation" in biased else set())
    assert_right_or_refused(STATISTICS | QUERIES, case, biased)
    summary = summarize(case.genealogy)
    assert json.loads(json.dumps(summary, allow_nan=False))["rows"] == len(case.kept)
    assert summary.get("growth_refusal", "") in summary_lines(summary)["Growth rate"]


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
    has_divisions = case.genealogy.has_fate("divided").any()
    assert ("<h3>Lifetimes</h3>" in page) == (clones(case) and has_divisions)
    assert ("because no cell divided" in page) == (clones(case) and not has_divisions)
    assert ("would be biased" in page) != clones(case)
    extent = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["extent"]
    assert extent["first"] == (case.start["birth_time"] if case.kept else 0)
