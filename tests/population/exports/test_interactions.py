"""Exports of runs with a medium, encounters and a user's actions."""

import csv
import json
import math
import warnings
from collections import Counter
from urllib.parse import unquote

import geff
import igraph
import networkx as nx
import numpy as np
import pytest
import tskit
from Bio import Phylo
from geff.validate.data import ValidationConfig

from population import Population
from population.exports import FORMATS, export
from protocell import InputError, ProtocellWarning
from tests.lineages import yule
from tests.population.acted_on import CAUSES, run
from tests.population.exports.test_round_trips import attributes, branches, dendropy_nodes


def warning(genealogy, path, format=None, **options):
    """Export, and return the text of the warning, or ""."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        export(genealogy, path, format, **options)
    (message,) = [str(w.message) for w in caught if w.category is ProtocellWarning] or [""]
    return message


def exported(genealogy, format, folder, **options):
    warning(genealogy, folder / format, format, **options)
    return folder / format


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(params=["samples", "met", "pooling", "chemostat"])
def genealogy(request):
    return run(request.param)


def test_the_runs_have_what_these_tests_are_about():
    samples, met = run("samples"), run("met")
    assert set(samples["cause"]) == {"", *CAUSES}
    assert (samples["b_end"] != samples["b_trait"]).any()
    assert met.has_fate("fused").any()
    assert set(met.encounters["encounter"].to_pylist()) == {0, 1, 2}
    assert np.diff(samples.provenance.setup.founder_ids).max() > 1
    assert len(set(run("pooling")["birth_time"])) == 4


def test_nhx(genealogy, tmp_path):
    nodes = dendropy_nodes(exported(genealogy, "nhx", tmp_path))
    found = {n.label: (n.parent_node and n.parent_node.label, n.edge_length) for n in nodes}
    assert found == branches(genealogy)
    expected = {
        f"c{cell}": {name: str(value) for name, value in row.items() if value != ""}
        for cell, row in attributes(genealogy).items()
    }
    found = {n.label: {unquote(a.name): unquote(a.value) for a in n.annotations} for n in nodes}
    assert found == expected


def test_causes_in_ete3(tmp_path):
    ete3 = pytest.importorskip("ete3", exc_type=ImportError)  # it does not run on Python 3.13
    genealogy = run("samples")
    text = exported(genealogy, "nhx", tmp_path, common_root=True).read_text(encoding="utf-8")
    nodes = ete3.Tree(text, format=1).iter_descendants()
    found = {int(node.id): unquote(getattr(node, "cause", "")) for node in nodes}
    assert found == dict(enumerate(genealogy["cause"]))


@pytest.mark.parametrize("format", ["newick", "nhx"])
def test_under_a_common_root_each_depth_is_an_end_time(genealogy, format, tmp_path):
    with exported(genealogy, format, tmp_path, common_root=True).open(encoding="utf-8") as file:
        depths = {clade.name: depth for clade, depth in Phylo.read(file, "newick").depths().items()}
    ends = {f"c{cell}": time for cell, time in enumerate(genealogy["end_time"])}
    assert depths == pytest.approx(ends | {"root": 0})


def test_csv(genealogy, tmp_path):
    expected = [{k: str(v) for k, v in row.items()} for row in attributes(genealogy).values()]
    for row in expected:
        row["cause"] = "'" * row["cause"].startswith("=") + row["cause"]
    assert rows(exported(genealogy, "csv", tmp_path)) == expected


def test_tskit(genealogy, tmp_path):
    sequence = tskit.load(exported(genealogy, "tskit", tmp_path))
    assert [node.metadata for node in sequence.nodes()] == list(attributes(genealogy).values())
    assert {(e.parent, e.child) for e in sequence.edges()} == set(genealogy.tree.edges)
    observed = genealogy.has_fate("alive") | (genealogy["cause"] == "sampled")
    assert sequence.samples().tolist() == np.flatnonzero(observed).tolist()
    assert sequence.nodes_time == pytest.approx(genealogy.time - genealogy["end_time"], abs=1e-12)
    tskit.validate_provenance(json.loads(sequence.provenance(0).record))


@pytest.mark.parametrize("kind", ["samples", pytest.param("met", marks=pytest.mark.validation)])
def test_geff(kind, tmp_path):
    genealogy, checks = run(kind), ValidationConfig(graph=True, lineage=True)
    path = exported(genealogy, "geff", tmp_path)
    graph, _ = geff.read(path, backend="networkx", data_validation=checks)
    assert set(graph.edges) == set(genealogy.tree.edges)
    assert {cell: dict(row) for cell, row in graph.nodes(data=True)} == {
        cell: row | {"root": row["founder"]} for cell, row in attributes(genealogy).items()
    }


def edges(graph):
    return Counter(
        (*ends, data.get("kind", "division"), data.get("time"), data.get("encounter"))
        for *ends, data in graph.edges(data=True)
    )


@pytest.mark.parametrize("kind", ["samples", "met", "met often", "met, ancestors", "pooling"])
def test_graphml_is_the_network(kind, tmp_path):
    genealogy = run(kind)
    path = exported(genealogy, "graphml", tmp_path)
    graph = nx.read_graphml(path, node_type=int, force_multigraph=True)
    assert dict(graph.nodes(data=True)) == attributes(genealogy)
    assert edges(graph) == edges(genealogy.network)


def test_graphml_in_igraph(tmp_path):
    genealogy = run("met")
    graph = igraph.Graph.Read_GraphML(str(exported(genealogy, "graphml", tmp_path)))
    assert graph.vs["cause"] == genealogy["cause"].tolist()
    met = [
        {"time": e["time"], "cell": e.source, "other": e.target, "encounter": e["encounter"]}
        for e in graph.es.select(kind="encounter")
    ]
    assert met == genealogy.encounters.to_pylist()
    assert {e.tuple for e in graph.es.select(kind="division")} == set(genealogy.tree.edges)


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "geff"])
def test_each_format_says_what_it_leaves_out(format, tmp_path):
    met = warning(run("met"), tmp_path / "a", format)
    encounters = f"leaves out {len(run('met').encounters)} encounters; use GraphML, or"
    assert (encounters in met) == ("--table encounters" in met) == (format != "graphml")
    assert 'table="changes"' in met
    assert ("1 founder added during the run" in met) == (format == "newick")
    assert "medium" not in met
    batch = warning(run("batch"), tmp_path / "b", format)
    assert 'leaves out the medium; write a CSV with table="medium"' in batch
    assert batch.count("leaves out") == 1


def test_geff_warns_too(tmp_path):
    with pytest.warns(ProtocellWarning, match="encounters; use GraphML"):
        run("pooling").export(tmp_path / "run.geff")


def test_nothing_is_said_when_nothing_is_left_out(tmp_path):
    assert warning(run("met often"), tmp_path / "a.graphml") == ""
    assert warning(run("pooling"), tmp_path / "a.graphml") == ""
    population = Population(yule(), 3, seed=1).run(until=1)
    population.remove(population.add(2)[0])
    assert warning(population.genealogy, tmp_path / "a.nhx") == ""
    assert warning(population.genealogy, tmp_path / "a.nwk", common_root=True) == ""


def test_a_selection_says_which_encounters_are_not_edges(tmp_path):
    whole = run("met often")
    clone = whole.subtree(0)
    inside = set(clone["id"].tolist())
    count = sum(
        (m["cell"] in inside) != (m["other"] in inside) for m in whole.encounters.to_pylist()
    )
    assert f"leaves out {count} encounters with cells" in warning(clone, tmp_path / "a.graphml")
    assert "use GraphML" not in warning(clone, tmp_path / "a.csv")
    reduced = whole.reduced(whole.sample(3, seed=1))
    assert "ancestors that the reduced tree dropped" in warning(reduced, tmp_path / "a.graphml")


@pytest.mark.parametrize("table", ["medium", "encounters", "changes"])
def test_the_other_tables_as_csv(cli, genealogy, table, tmp_path):
    genealogy.save(tmp_path)
    result = cli("export", tmp_path, "--table", table, "--out", tmp_path / "a.csv")
    expected = getattr(genealogy, table)
    assert (result.status, result.err) == (0, "")
    assert f"{len(expected):,} rows ({table})" in result.out
    assert (tmp_path / "a.csv").read_text().split("\n")[0] == ",".join(expected.column_names)
    assert rows(tmp_path / "a.csv") == [
        {k: "" if isinstance(v, float) and math.isnan(v) else str(v) for k, v in row.items()}
        for row in expected.to_pylist()
    ]


def test_a_changed_name_stays_text_in_a_spreadsheet(tmp_path):
    population = Population(yule().replace(species={"=1+1": 0}), seed=1)
    population.change(0, {"=1+1": 3})
    population.genealogy.export(tmp_path / "a.csv", table="changes")
    assert [row["name"] for row in rows(tmp_path / "a.csv")] == ["'=1+1"]


def test_the_command_prints_the_warning(cli, tmp_path):
    run("met often").save(tmp_path)
    result = cli("export", tmp_path, "--out", tmp_path / "a.nhx")
    assert result.status == 0
    assert result.err.startswith(f"Warning: {tmp_path / 'a.nhx'} holds only part of the run.")
    assert "--table encounters" in result.err


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [("a.nwk", "medium", "only as CSV"), ("a.csv", "encounter", "Did you mean 'encounters'")],
)
def test_a_wrong_table_is_refused(name, table, message, tmp_path):
    with pytest.raises(InputError, match=message):
        export(run("met"), tmp_path / name, table=table)
    assert not list(tmp_path.iterdir())
