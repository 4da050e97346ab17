"""Cells that were removed as samples, as a tree with dated tips."""

import dendropy
import pytest
import tskit

from tests.population.acted_on import CAUSES, SAMPLING_TIMES, run
from tests.population.exports.test_interactions import exported

EVERY_CAUSE = [word for cause in CAUSES for word in ("--cause", cause)]


@pytest.fixture
def folder(tmp_path):
    run("samples").save(tmp_path)
    return tmp_path


def dates(genealogy):
    """When each sample was taken, going by the loop that took it."""
    taken = dict(zip(CAUSES, SAMPLING_TIMES, strict=True))
    return {cell: taken[cause] for cell, cause in enumerate(genealogy["cause"]) if cause}


def read_tree(path):
    return dendropy.Tree.get(path=path, schema="newick", rooting="force-rooted")


def tip_depths(path):
    return {
        int(tip.taxon.label[1:]): tip.distance_from_root() for tip in read_tree(path).leaf_nodes()
    }


def test_newick_has_each_sample_at_its_date(cli, folder):
    whole, path = run("samples"), folder / "samples.nwk"
    assert cli("export", folder, *EVERY_CAUSE, "--common-root", "--out", path).status == 0
    assert tip_depths(path) == pytest.approx(dates(whole))
    assert tip_depths(path) == pytest.approx({c: whole["end_time"][c] for c in dates(whole)})
    assert whole["birth_time"][whole["founder"][list(dates(whole))]].max() == 1  # an added founder
    for node in read_tree(path).internal_nodes(exclude_seed_node=True):
        tips = [int(tip.taxon.label[1:]) for tip in node.leaf_nodes()]
        assert len(node.child_nodes()) == 2
        assert node.distance_from_root() == pytest.approx(
            whole["end_time"][whole.common_ancestor(tips)]
        )
    in_python = whole.reduced(whole.removed_as(*CAUSES))
    assert exported(in_python, "newick", folder, common_root=True).read_text() == path.read_text()


@pytest.mark.parametrize("select", ["reduced", "ancestry"])
def test_tskit_has_them_as_sample_nodes(select, tmp_path):
    whole = run("samples")
    tree = getattr(whole, select)(whole.removed_as(*CAUSES))
    sequence = tskit.load(exported(tree, "tskit", tmp_path)).simplify()
    nodes = map(sequence.node, sequence.samples())
    assert {node.metadata["id"]: whole.time - node.time for node in nodes} == dates(whole)


def test_one_cause_with_a_last_sample_of_the_living(cli, folder):
    whole, path = run("samples"), folder / "samples.nwk"
    cli("export", folder, "--cause", CAUSES[2], "--sample", 4, "--common-root", "--out", path)
    expected = {cell: time for cell, time in dates(whole).items() if time == SAMPLING_TIMES[2]}
    expected |= dict.fromkeys(whole.sample(4, seed=1).tolist(), whole.time)
    assert tip_depths(path) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cause", "sample"], "Did you mean 'sampled'"),
        (["--cause", "sampled", "--survivors"], "--survivors drops the removed cells"),
    ],
)
def test_bad_causes_are_refused(cli, folder, options, message):
    result = cli("export", folder, *options, "--out", folder / "a.nwk")
    assert (result.status, (folder / "a.nwk").exists()) == (2, False)
    assert message in result.err


def test_an_ancestors_only_run_gives_the_same_tree(cli, folder):
    run("samples, ancestors").save(folder / "pruned.parquet")
    for source, name in (("cells.parquet", "a.nwk"), ("pruned.parquet", "b.nwk")):
        cli("export", folder / source, "--cause", "sampled", "--common-root", "-o", folder / name)
    assert (folder / "a.nwk").read_text() == (folder / "b.nwk").read_text()
    assert len(tip_depths(folder / "b.nwk")) == run("samples").provenance.totals.causes["sampled"]


def test_cells_that_an_ancestors_only_run_dropped_are_refused(cli, tmp_path):
    run("samples, ancestors").save(tmp_path)
    result = cli("export", tmp_path, "--cause", CAUSES[1], "--out", tmp_path / "a.nwk")
    assert (result.status, (tmp_path / "a.nwk").exists()) == (2, False)
    assert "keeping all cells" in result.err
