"""Forests and reduced trees, in the readers that need more than a valid file."""

import shutil
import subprocess
import warnings

import igraph
import msprime
import numpy as np
import pytest
import tskit
from Bio import Phylo

from population.plots.layout import lay_out
from population.plots.subsampling import subsample
from protocell import InputError
from tests.lineages import grown, run, yule
from tests.population.exports.test_round_trips import attributes, branches, dendropy_nodes

FORESTS = ["moran", "line", "not run", "dead founder", "subtree", "reduced", "awkward"]


def under_one_root(genealogy):
    return {
        label: (parent or "root", length) for label, (parent, length) in branches(genealogy).items()
    }


@pytest.fixture(params=[(kind, suffix) for kind in FORESTS for suffix in ("nwk", "nhx")], ids=str)
def joined(request, tmp_path):
    kind, suffix = request.param
    run(kind).export(tmp_path / f"tree.{suffix}", common_root=True)
    return tmp_path / f"tree.{suffix}", under_one_root(run(kind))


def test_a_common_root_in_dendropy(joined):
    path, expected = joined
    root, *nodes = dendropy_nodes(path)
    assert (root.label, root.edge_length) == ("root", 0)
    assert {node.label: (node.parent_node.label, node.edge_length) for node in nodes} == expected


def test_a_common_root_in_ete3(joined):
    ete3 = pytest.importorskip("ete3", exc_type=ImportError)  # it does not run on Python 3.13
    path, expected = joined
    nodes = ete3.Tree(str(path), format=1).iter_descendants()
    assert {node.name: (node.up.name, node.dist) for node in nodes} == expected


@pytest.mark.validation
def test_a_common_root_in_ape(joined):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(ape)"]).returncode:
        pytest.skip("R's ape is not installed")
    path, expected = joined
    script = """
        tree <- ape::read.tree(commandArgs(TRUE))
        ends <- matrix(c(tree$tip.label, tree$node.label)[tree$edge], ncol = 2)
        cat(sprintf("%s %s %.17g\\n", ends[, 2], ends[, 1], tree$edge.length))"""
    printed = subprocess.check_output(["Rscript", "-e", script.strip(), path], text=True)
    found = {cell: (up, float(length)) for cell, up, length in map(str.split, printed.splitlines())}
    assert found == {cell: (up, pytest.approx(length)) for cell, (up, length) in expected.items()}


def test_a_common_root_is_refused_for_other_formats(tmp_path):
    with pytest.raises(InputError, match="only for the formats newick and nhx"):
        run("moran").export(tmp_path / "cells.csv", common_root=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("first", [0, 3])
@pytest.mark.parametrize("size", [1, 2])
def test_a_reduced_tree_spans_the_ancestors_above_its_root(first, size, tmp_path):
    whole = grown(yule(), max_cells=200)
    source = whole.subtree(first) if first else whole
    reduced = source.reduced(source.sisters()[-1][:size])
    start = whole["birth_time"][first]
    assert reduced["birth_time"][0] > start
    for again in (reduced, reduced.survivors()):
        for name in ("tree.nwk", "tree.nhx"):
            again.export(tmp_path / name)
            tree = Phylo.read(tmp_path / name, "newick")
            assert max(tree.depths().values()) == pytest.approx(again["end_time"].max() - start)
        assert lay_out(again, subsample(again, 10)).start[0] == start
        by_generation = lay_out(again, subsample(again, 10), "generation")
        assert by_generation.start[0] == whole["generation"][first] - 0.5


def test_the_sample_of_a_dropped_founder_is_as_deep_as_the_run(tmp_path):
    whole = grown(yule(), max_cells=200)
    reduced = whole.reduced(whole.sample(20, seed=1))
    assert reduced["id"][0] > 0
    reduced.export(tmp_path / "tree.nwk")
    tree = Phylo.read(tmp_path / "tree.nwk", "newick")
    assert [tree.depths()[tip] for tip in tree.get_terminals()] == pytest.approx([whole.time] * 20)
    assert reduced["birth_time"].tolist() == whole["birth_time"][reduced["id"]].tolist()
    inner = reduced.subtree(reduced["id"][1])
    assert inner.branch_start[0] == inner["birth_time"][0]


@pytest.mark.parametrize("kind", ["free", "deaths", "line", "moran", "ties", "reduced"])
def test_msprime_simulates_the_founders_past(kind, tmp_path):
    genealogy = run(kind)
    genealogy.export(tmp_path / "run.trees")
    with pytest.warns(msprime.TimeUnitsMismatchWarning):
        past = msprime.sim_ancestry(
            initial_state=tskit.load(tmp_path / "run.trees"),
            start_time=genealogy.time,
            population_size=10,
            ploidy=1,
            random_seed=1,
        )
    assert past.first().num_roots == 1
    assert past.samples().tolist() == np.flatnonzero(genealogy.has_fate("alive")).tolist()
    assert (past.nodes_time[len(genealogy) :] >= genealogy.time).all()


@pytest.mark.parametrize("kind", ["moran", "awkward", "reduced"])
def test_graphml_in_igraph(kind, tmp_path):
    genealogy = run(kind)
    genealogy.export(tmp_path / "run.graphml")
    with warnings.catch_warnings(record=True, action="always") as caught:
        graph = igraph.Graph.Read_GraphML(str(tmp_path / "run.graphml"))
    assert not caught
    assert [vertex.attributes() for vertex in graph.vs] == [
        row | {"id": str(cell), "cell": cell} for cell, row in attributes(genealogy).items()
    ]
    ids = graph.vs["cell"]
    assert {(ids[a], ids[b]) for a, b in graph.get_edgelist()} == set(genealogy.tree.edges)
