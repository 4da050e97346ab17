"""Each format, read back by the library that its users have."""

import csv
import json
from urllib.parse import unquote

import dendropy
import geff
import networkx as nx
import numpy as np
import pytest
import tskit
from Bio import Phylo
from geff.validate.data import ValidationConfig

from population.exports import FORMATS
from protocell import ProtocellWarning
from protocell.files import csv_text
from tests.lineages import EVERY_KIND, grown, long_line, run, timer


@pytest.fixture(params=EVERY_KIND)
def genealogy(request):
    return run(request.param)


def exported(genealogy, format, folder):
    genealogy.export(folder / "export", format)
    return folder / "export"


def attributes(genealogy):
    return {
        cell: {name: value for name, value in row.items() if name not in ("key_0", "key_1")}
        | {"lifetime": row["end_time"] - row["birth_time"]}
        for cell, row in genealogy.tree.nodes(data=True)
    }


def branches(genealogy):
    """For each label, its parent's label and its branch length."""
    tree, found = genealogy.tree, {}
    for cell, row in tree.nodes(data=True):
        parent = next(tree.predecessors(cell), None)
        root_start = 0 if genealogy.provenance.holds == "reduced tree" else row["birth_time"]
        start = root_start if parent is None else tree.nodes[parent]["end_time"]
        found[f"c{cell}"] = (None if parent is None else f"c{parent}", row["end_time"] - start)
    return found


def dendropy_nodes(path):
    if not path.read_text(encoding="utf-8"):
        return []
    forest = dendropy.TreeList.get(path=path, schema="newick", suppress_leaf_node_taxa=True)
    return [node for tree in forest for node in tree]


def test_the_runs_have_forests_and_lifetimes_of_zero():
    for kind in ("line", "ties", "moran"):
        assert np.count_nonzero(run(kind)["parent"] < 0) > 1
        assert np.any((run(kind)["lifetime"] == 0) & run(kind).has_fate("removed"))


@pytest.mark.parametrize("format", ["newick", "nhx"])
def test_newick_in_dendropy(genealogy, format, tmp_path):
    nodes = dendropy_nodes(exported(genealogy, format, tmp_path))
    found = {n.label: (n.parent_node and n.parent_node.label, n.edge_length) for n in nodes}
    assert (found, len(nodes)) == (branches(genealogy), len(genealogy))


@pytest.mark.parametrize("format", ["newick", "nhx"])
def test_newick_in_biopython(genealogy, format, tmp_path):
    found = {}
    with exported(genealogy, format, tmp_path).open(encoding="utf-8") as file:
        for tree in Phylo.parse(file, "newick"):
            found[tree.root.name] = (None, tree.root.branch_length)
            for clade in tree.find_clades():
                found |= {child.name: (clade.name, child.branch_length) for child in clade}
    assert found == branches(genealogy)


def test_nhx_attributes(genealogy, tmp_path):
    found = {
        int(node.label[1:]): {unquote(each.name): unquote(each.value) for each in node.annotations}
        for node in dendropy_nodes(exported(genealogy, "nhx", tmp_path))
    }
    assert found == {
        cell: {name: str(value) for name, value in row.items() if value != ""}
        for cell, row in attributes(genealogy).items()
    }


def test_a_tiny_lifetime_survives_newick(tmp_path):
    path = exported(grown(timer(1e-9), generations=1), "newick", tmp_path)
    assert path.read_text() == "(c1:0.0,c2:0.0)c0:1e-09;\n"
    assert dendropy_nodes(path)[0].edge_length == 1e-9
    assert Phylo.read(path, "newick").root.branch_length == 1e-9


def test_graphml_in_networkx(genealogy, tmp_path):
    graph = nx.read_graphml(exported(genealogy, "graphml", tmp_path), node_type=int)
    assert graph.is_directed()
    assert dict(graph.nodes(data=True)) == attributes(genealogy)
    assert set(graph.edges) == set(genealogy.tree.edges)
    assert json.loads(graph.graph["protocell"])["setup"]["model"] == genealogy.model.to_dict()


def test_csv(genealogy, tmp_path):
    with exported(genealogy, "csv", tmp_path).open(newline="", encoding="utf-8") as file:
        reader = csv.DictReader(file)
        found = list(reader)
    assert found == [
        {csv_text(name): str(value) for name, value in row.items()}
        for row in attributes(genealogy).values()
    ]
    assert not any(name.startswith("=") for name in reader.fieldnames)


def test_tskit(genealogy, tmp_path):
    sequence, ids = tskit.load(exported(genealogy, "tskit", tmp_path)), genealogy["id"]
    assert [node.metadata for node in sequence.nodes()] == list(attributes(genealogy).values())
    assert {(ids[e.parent], ids[e.child]) for e in sequence.edges()} == set(genealogy.tree.edges)
    assert ids[sequence.samples()].tolist() == genealogy.alive_at(genealogy.time).tolist()
    ages = genealogy.time - genealogy["end_time"]
    assert sequence.nodes_time == pytest.approx(ages, rel=0, abs=1e-15 * genealogy.time)
    record = json.loads(sequence.provenance(0).record)
    tskit.validate_provenance(record)
    assert record["parameters"]["setup"]["seed"] == 1


def test_tskit_takes_chains_of_cells_that_divide_at_birth(tmp_path):
    model = timer().replace(
        species={"X": 64},
        division={"species": "X", "target": 8},
        partition={"species": {"X": "even"}},
        death={"keep_exhausted": True},
    )
    with pytest.warns(ProtocellWarning, match="none makes X"):
        genealogy = grown(model, until=0)
    assert (genealogy["generation"].max(), genealogy["lifetime"].max()) == (4, 0)
    assert tskit.load(exported(genealogy, "tskit", tmp_path)).first().sackin_index() == 16 * 4


@pytest.mark.parametrize("kind", ["ties", "awkward", "dead founder", "no rows", "reduced"])
def test_geff(kind, tmp_path):
    genealogy = run(kind)
    checks = ValidationConfig(graph=True, lineage=True)
    path = exported(genealogy, "geff", tmp_path)
    graph, metadata = geff.read(path, backend="networkx", data_validation=checks)
    assert graph.is_directed()
    assert set(graph.edges) == set(genealogy.tree.edges)
    assert {
        cell: {unquote(name): value for name, value in row.items() if name != "root"}
        for cell, row in graph.nodes(data=True)
    } == attributes(genealogy)
    assert metadata.extra["protocell"]["holds"] == genealogy.provenance.holds
    names = list(metadata.node_props_metadata)
    assert len({name.casefold() for name in names}) == len(names)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.validation
@pytest.mark.parametrize("format", FORMATS)
def test_a_line_of_100_000_generations(format, tmp_path):
    count = {
        "newick": lambda path: path.read_text().count(")c") * 2 + 1,
        "nhx": lambda path: path.read_text().count("[&&NHX:"),
        "graphml": lambda path: path.read_text().count("<edge ") + 1,
        "csv": lambda path: path.read_text().count("\n") - 1,
        "tskit": lambda path: tskit.load(path).first().depth(200_000) * 2 + 1,
        "geff": lambda path: len(geff.GeffReader(path).build()["edge_ids"]) + 1,
    }[format]
    assert count(exported(long_line(), format, tmp_path)) == 200_001
