import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

from population import Genealogy, Population
from population.genealogy import replay as replaying
from protocell import InputError, Model, Reaction
from tests.lineages import COMPLETE, EVERY_KIND, grown, long_line, run, timer
from tests.support import assert_chance, small_cell


def some_cells(genealogy, count=12):
    return np.random.default_rng(1).permutation(genealogy["id"].tolist())[:count].tolist()


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_relatives_agree_with_networkx(kind):
    genealogy = run(kind)
    tree, ids, mothers = genealogy.tree, genealogy["id"], genealogy.mother_rows
    assert set(zip(ids[mothers[mothers >= 0]], ids[mothers >= 0], strict=True)) == set(tree.edges)
    for cell in some_cells(genealogy):
        assert genealogy.ancestors(cell).tolist() == sorted(nx.ancestors(tree, cell))
        assert genealogy.descendants(cell).tolist() == sorted(nx.descendants(tree, cell))
        assert genealogy.daughters(cell).tolist() == sorted(tree.successors(cell))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_common_ancestors_agree_with_networkx(kind):
    genealogy = run(kind)
    pairs = list(itertools.product(some_cells(genealogy), repeat=2))
    found = dict(nx.all_pairs_lowest_common_ancestor(genealogy.tree, pairs)) if pairs else {}
    assert [genealogy.common_ancestor(*pair) for pair in pairs] == [found.get(p) for p in pairs]
    for group in itertools.combinations(some_cells(genealogy, 7), 4):
        shared = set.intersection(*(nx.ancestors(genealogy.tree, c) | {c} for c in group))
        assert genealogy.common_ancestor(group) == max(shared, default=None)


@pytest.mark.parametrize("kind", [kind for kind in EVERY_KIND if kind != "reduced"])
def test_sisters_share_a_mother(kind):
    genealogy = run(kind)
    families = (sorted(genealogy.tree.successors(cell)) for cell in genealogy.tree)
    pairs = sorted(family for family in families if len(family) == 2)
    assert genealogy.sisters().tolist() == pairs
    sister = dict(pairs) | {b: a for a, b in pairs}
    assert [genealogy.sister(c) for c in genealogy["id"]] == [
        sister.get(c) for c in genealogy["id"]
    ]


@pytest.mark.parametrize("kind", ["free", "deaths", "moran", "chemostat"])
def test_queries_agree_with_tskit(kind, tmp_path):
    import tskit

    genealogy = run(kind)
    genealogy.export(tmp_path / "run.trees")
    sequence = tskit.load(tmp_path / "run.trees")
    sample = genealogy.sample(7, seed=2)
    for a, b in itertools.combinations(sample, 2):
        ancestor = genealogy.common_ancestor(a, b)
        assert sequence.first().mrca(a, b) == (tskit.NULL if ancestor is None else ancestor)

    for ours, theirs in (
        (genealogy.reduced(sample), sequence.simplify(sample)),
        (genealogy.ancestry(sample), sequence.simplify(sample, keep_unary=True)),
        (genealogy.survivors(), sequence.simplify(keep_unary=True)),
    ):
        ids = [node.metadata["id"] for node in theirs.nodes()]
        assert ours["id"].tolist() == sorted(ids)
        assert set(ours.tree.edges) == {(ids[e.parent], ids[e.child]) for e in theirs.edges()}


def test_survivors_are_what_pruning_keeps():
    assert run("moran").survivors().table.equals(run("ancestors").table)


def test_a_reduced_tree_keeps_each_life_and_spans_the_gaps():
    whole, reduced = run("moran"), run("reduced")
    inner = reduced.mother_rows >= 0
    assert np.any(reduced.branch_start < reduced["birth_time"])
    assert np.array_equal(reduced.branch_start[inner], whole["end_time"][reduced["parent"][inner]])
    cell = int(reduced["id"][-1])
    assert np.array_equal(reduced.replay(cell).time, whole.replay(cell).time)
    with pytest.raises(InputError, match="reduced tree"):
        reduced.replay_line(cell)


def test_a_sampled_ancestor_stays_in_a_reduced_tree():
    genealogy = run("free")
    line = genealogy.ancestors(len(genealogy) - 1)
    assert list(genealogy.reduced(line[[0, 3]]).tree.edges) == [(line[0], line[3])]


@pytest.mark.parametrize(
    ("select", "holds"),
    [
        (lambda g: g.subtree(20), "subtree"),
        (lambda g: g.survivors(), "survivors"),
        (lambda g: g.ancestry([50, 70]), "ancestry"),
        (lambda g: g.reduced(g.sample(5, seed=1)), "reduced tree"),
        (lambda g: g.reduced([]), "reduced tree"),
        (lambda g: g.survivors().subtree(g.survivors()["id"][0]), "subtree of survivors"),
    ],
)
def test_a_selection_is_named_saves_and_cannot_be_resumed(select, holds, tmp_path):
    selection = select(run("moran"))
    selection.save(tmp_path / "part.parquet")
    for copy in (Genealogy.load(tmp_path / "part.parquet"), pickle.loads(pickle.dumps(selection))):
        assert copy.table.equals(selection.table)
        assert copy.provenance.holds == holds
        assert holds in repr(copy)
    assert selection["fate"].tolist() == run("moran")["fate"][selection["id"]].tolist()
    with pytest.raises(InputError, match="selection"):
        Population.resume(selection)


@pytest.mark.parametrize("kind", ["subtree", "reduced", "no rows"])
def test_a_selection_plots(kind):
    from matplotlib.figure import Figure

    ax = run(kind).plot(ax=Figure().add_subplot())
    assert ax.has_data() == bool(len(run(kind)))


def test_the_root_of_a_subtree_keeps_its_parent():
    subtree = run("subtree")
    assert subtree["parent"][0] == run("deaths")["parent"][subtree["id"][0]] >= 0
    assert subtree.mother_rows[0] == -1


def drifting_model():
    return Model(
        species={"X": 5},
        reactions=[Reaction("-> X", rate=20), Reaction("X + X -> X", rate=0.5)],
        volume={"law": "exponential", "rate": 0.7},
        division={"rule": "adder", "target": 1, "noise": 0.1},
        events=[{"at": 1.5, "set": {"X": 40}}],
    )


@pytest.mark.parametrize(("model", "time"), [(small_cell(), 0.004), (drifting_model(), 3.3)])
def test_counts_at_a_time_are_those_of_a_run_stopped_then(model, time, monkeypatch):
    monkeypatch.setattr(replaying, "_CHUNK", 7)
    early = grown(model, 3, until=time)
    census, living = grown(model, 3, until=1.5 * time).counts_at(time), early.has_fate("alive")
    assert len(census) > 7
    assert census.cells.tolist() == early["id"][living].tolist()
    assert census["X"].tolist() == early["X_end"][living].tolist()
    assert census.volume.tolist() == early["end_volume"][living].tolist()


@pytest.mark.parametrize("kind", COMPLETE)
def test_the_census_at_the_snapshot_is_the_living_cells(kind):
    genealogy = run(kind)
    census, living = genealogy.counts_at(genealogy.time), genealogy.has_fate("alive")
    assert census.cells.tolist() == genealogy["id"][living].tolist()
    for name, counts in census.counts.items():
        assert counts.tolist() == genealogy[f"{name}_end"][living].tolist()


def test_at_a_division_the_daughters_are_alive_and_not_the_mother():
    genealogy = grown(timer(), until=2)
    assert [genealogy.alive_at(t).tolist() for t in (0, 1, 2)] == [[0], [1, 2], [3, 4, 5, 6]]


@pytest.mark.parametrize("model", [small_cell(), drifting_model()])
def test_a_line_replays_as_its_lives_in_turn(model, monkeypatch):
    monkeypatch.setattr(replaying, "_CHUNK", 3)
    genealogy = grown(model, max_cells=40)
    cell = int(genealogy.alive_at(genealogy.time)[0])
    lives = [genealogy.replay(each) for each in (*genealogy.ancestors(cell), cell)]
    for line, parts in (
        (genealogy.replay_line(cell), lives),
        (genealogy.replay_line(cell, generations=2), lives[-2:]),
    ):
        assert np.array_equal(line.time, np.concatenate([life.time for life in parts]))
        assert np.array_equal(line["X"], np.concatenate([life["X"] for life in parts]))
        assert np.array_equal(line.volume, np.concatenate([life.volume for life in parts]))


def test_a_line_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(replaying, "_MOST_VALUES", 1000)
    with pytest.raises(InputError, match="Give generations"):
        run("line").replay_line(len(run("line")) - 1)


@pytest.mark.validation
def test_a_line_of_100_000_generations():
    genealogy = long_line()
    (cell,) = genealogy.alive_at(genealogy.time)
    assert len(genealogy.ancestors(cell)) == 100_000
    assert len(genealogy.descendants(0)) == 200_000
    assert len(genealogy.survivors()) == 100_001
    assert len(genealogy.reduced(genealogy["id"][~genealogy.has_fate("divided")])) == 200_001
    assert genealogy.common_ancestor(cell, genealogy.sister(genealogy.ancestors(cell)[1])) == 0
    assert genealogy.replay_line(cell).time[[0, -1]].tolist() == [0, 100_000]


def test_samples_are_uniform_and_repeatable():
    genealogy = run("moran")
    samples = [genealogy.sample(5, seed=seed) for seed in range(600)]
    assert np.array_equal(samples[0], genealogy.sample(5, seed=0))
    assert all(len(set(sample)) == 5 for sample in samples)
    for cell in genealogy.alive_at(genealogy.time)[[0, -1]]:
        assert_chance([cell in sample for sample in samples], 5 / 20)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda g: g.ancestors(10**6), "no cell 1000000"),
        (lambda g: g.descendants(-1), "no cell -1"),
        (lambda g: g.subtree([1, 2]), "one id"),
        (lambda g: g.sister(1.5), "whole number"),
        (lambda g: g.reduced(g.has_fate("alive")), "whole number"),
        (lambda g: g.common_ancestor(), "at least one"),
        (lambda g: g.alive_at(1), "the run ends at"),
        (lambda g: g.counts_at(float("nan")), "finite"),
        (lambda g: g.sample(61, seed=1), "from 0 to 60"),
        (lambda g: g.replay_line(3, generations=0), "1 or more"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(run("free"))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_a_notebook_shows_names_as_text(kind):
    html = run(kind)._repr_html_()
    assert "Growth rate" in html
    assert "<script>" not in html
    assert "$x$" not in html
