import dataclasses

import numpy as np
import pytest

from population.plots.layout import lay_out
from population.plots.subsampling import subsample


def whole(genealogy, axis="time"):
    return lay_out(genealogy, subsample(genealogy, len(genealogy)), axis)


def crossings(tree):
    """Pairs of a fork and a life that meet anywhere but at a mother's end, or overlap."""
    low, high = np.minimum(tree.fork_height, tree.height), np.maximum(tree.fork_height, tree.height)
    x, y = tree.start[:, None], tree.height
    meets = (tree.start <= x) & (x <= tree.end) & (low[:, None] <= y) & (y <= high[:, None])
    # Along an unbranched line, cells of no length meet their relatives at one point.
    meets &= (low < high)[:, None] & (y != tree.fork_height[:, None]) & (y != tree.height[:, None])
    level = (y == y[:, None]) & (tree.start < tree.end[:, None]) & (x < tree.end)
    np.fill_diagonal(level, False)
    return int(meets.sum() + level.sum())


@pytest.fixture(params=["grown", "forest", "survivors", "subtree", "reduced"])
def genealogy(request, grown, forest):
    return {
        "grown": lambda: grown,
        "forest": lambda: forest,
        "survivors": forest.survivors,
        "subtree": lambda: grown.subtree(5),
        "reduced": lambda: grown.reduced(grown.sample(20, seed=1)),
    }[request.param]()


@pytest.mark.parametrize("axis", ["time", "generation"])
def test_no_branches_cross(genealogy, axis):
    assert crossings(whole(genealogy, axis)) == 0


def test_the_check_finds_crossings(grown):
    tree = whole(grown)
    shuffled = np.random.default_rng(1).permutation(tree.height)
    assert crossings(dataclasses.replace(tree, height=shuffled)) > 0


def test_branches_end_at_the_recorded_times(genealogy):
    tree = whole(genealogy)
    assert np.array_equal(tree.start, genealogy.branch_start)
    assert np.array_equal(tree.end, genealogy["end_time"])


def test_a_generation_is_centred_on_its_number(forest):
    tree = whole(forest, "generation")
    assert np.array_equal((tree.start + tree.end) / 2, forest["generation"])


def test_tips_have_their_own_rows_and_mothers_lie_midway(genealogy):
    tree, graph, tips = whole(genealogy), genealogy.tree, []
    height = dict(zip(genealogy["id"].tolist(), tree.height, strict=True))
    for cell in graph:
        if daughters := [height[daughter] for daughter in graph.successors(cell)]:
            assert height[cell] == pytest.approx(np.mean(daughters))
        else:
            tips.append(height[cell])
    assert sorted(tips) == list(range(tree.tip_count))


def test_founders_keep_their_order(forest):
    assert np.all(np.diff(whole(forest).height[:12]) > 0)


def test_forks_along_a_line_are_short(long_line):
    tree = whole(long_line)
    assert np.abs(tree.height - tree.fork_height).max() <= 1


@pytest.mark.parametrize("limit", [30, 100, 398])
def test_thinning_keeps_whole_lines_to_real_tips(grown, limit):
    sample = subsample(grown, limit)
    assert limit - grown["generation"].max() <= len(sample.rows) <= limit
    assert np.array_equal(sample.rows[sample.mothers[1:]], grown["parent"][sample.rows[1:]])
    tips = np.delete(sample.rows, sample.mothers[1:])
    assert grown.has_fate("alive")[tips].all()
    assert sample.note == (
        f"Thinned to {len(sample.rows)} of 399 cells: "
        f"the lines to a random {len(tips)} of 200 tips."
    )
    assert np.array_equal(subsample(grown, limit).rows, sample.rows)
    assert crossings(lay_out(grown, sample)) == 0


def test_thinning_favours_no_part_of_the_tree(grown):
    sample, tree = subsample(grown, 250), whole(grown)
    tips = np.delete(sample.rows, sample.mothers[1:])
    error = np.std(np.arange(200)) / np.sqrt(len(tips))
    assert abs(tree.height[tips].mean() - 99.5) < 4 * error


def test_thinning_keeps_the_cells_asked_for(grown):
    assert {150, 333} <= set(subsample(grown, 40, [150, 333]).rows)


def test_a_tree_within_the_limit_is_whole(grown):
    sample = subsample(grown, 399)
    assert (len(sample.rows), sample.note) == (399, "")


def test_a_line_longer_than_the_limit_still_spans_the_run(long_line):
    sample = subsample(long_line, 1000)
    tree = lay_out(long_line, sample)
    assert len(tree) == 1000
    assert tree.extent == (0, long_line.time)
    assert np.array_equal(tree.start[1:], tree.end[:-1])
    assert "evenly spaced along one line of 100,001" in sample.note
