import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from population import Population
from population.plots import family_tree
from population.plots.coloring import categories, color_cells
from population.plots.layout import lay_out
from population.plots.replicators import find_replicators
from population.plots.style import BLUE, PALETTE, RED
from population.plots.subsampling import subsample
from protocell import InputError
from tests.population.plots.drawn import artists, branches, footnote, legend
from tests.support import example


def layout_of(genealogy):
    return lay_out(genealogy, subsample(genealogy, len(genealogy)))


def colors_of(genealogy, ax, **options):
    colors = branches(family_tree(genealogy, ax=ax, **options), layout_of(genealogy))[1]
    return np.array([to_hex(color) for color in colors])


def bar(ax):
    (slot,) = ax.child_axes
    return slot


def test_each_cell_is_drawn_from_her_mother_to_her_end(forest, ax):
    assert forest.plot(ax=ax) is ax
    strokes, daughters = branches(ax, layout_of(forest))[0], forest["parent"] >= 0
    assert np.array_equal(strokes[:, 1, 0], forest["birth_time"])
    assert np.array_equal(strokes[:, 2, 0], forest["end_time"])
    assert np.array_equal(strokes[daughters, 0], strokes[forest["parent"][daughters], 2])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time", f"{len(forest)} cells in 12 trees")


def test_a_radial_tree_has_time_as_its_radius(grown, ax):
    (lines,) = artists(family_tree(grown, ax=ax, layout="radial"), "branches")
    radii = [np.hypot(*stroke.T) * grown.time for stroke in lines.get_segments()]
    assert sorted(r[-1] for r in radii) == pytest.approx(sorted(grown["end_time"]))
    assert sorted(r[0] for r in radii) == pytest.approx(sorted(grown["birth_time"]))
    assert all(np.allclose(r[:-1], r[0]) for r in radii)  # forks are arcs
    assert max(map(len, radii)) > 20


def test_a_column_is_coloured_as_its_bar_says(grown, ax):
    colors = colors_of(grown, ax, color="generation")
    assert bar(ax).get_ylabel() == "Generation"
    assert bar(ax).get_ylim() == (0, grown["generation"].max())
    shares = grown["generation"] / grown["generation"].max()
    expected = mpl.colormaps["viridis"](0.9 * shares)
    assert mpl.colors.to_rgba_array(colors) == pytest.approx(expected, abs=0.03)


def test_a_bar_that_leaves_out_outliers_gives_their_values(ax):
    demo = Population(example("one_gmm"), seed=1).run(max_cells=256).genealogy
    family_tree(demo, ax=ax)
    assert bar(ax).get_ylabel() == "X at birth"
    assert bar(ax).get_ylim()[0] > 900
    assert [t.get_text() for t in bar(ax).texts] == ["min 100", f"max {demo['X_birth'].max()}"]


def test_the_default_colour_is_a_trait_or_the_composition(mutants, grown):
    titles = [color_cells(g, subsample(g, len(g)), "auto").title for g in (mutants, grown)]
    assert titles == ["eta (trait)", "X2 / (X1 + X2) at birth"]


def test_composition_runs_between_the_two_replicators(grown, ax):
    colors = colors_of(grown, ax, color="composition")
    assert set(colors[grown["X2_birth"] == 0]) == {BLUE}
    assert set(colors[grown["X1_birth"] == 0]) == {RED}


def test_composition_of_three_is_the_commonest(grown, ax):
    colors = colors_of(grown, ax, color="composition", replicators=["X1", "X2", "C"])
    assert set(colors[grown["X1_birth"] + grown["X2_birth"] < 30]) == {PALETTE[2]}


def test_types_match_the_legend(grown, ax):
    colors = colors_of(grown, ax, color="type")
    handles = [to_hex(handle.get_color()) for handle in ax.get_legend().legend_handles]
    words = dict(zip(handles, legend(ax), strict=True))
    names = {(True, False): "X1 only", (False, True): "X2 only", (True, True): "X1 + X2"}
    held = zip(grown["X1_birth"] > 0, grown["X2_birth"] > 0, strict=True)
    assert [words[color] for color in colors] == [names[pair] for pair in held]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("two_gmm", ["X1", "X2"]), ("hypercycle", ["X1", "X2", "X3"]), ("bacteria", [])],
)
def test_replicators_are_the_species_that_make_themselves(name, expected):
    assert find_replicators(example(name)) == expected


def test_replicators_may_make_each_other():
    reactions = [{"equation": text, "rate": 1} for text in ("X1 -> X1 + X2", "X2 -> X2 + X1 + C")]
    assert find_replicators(example("two_gmm").replace(reactions=reactions)) == ["X1", "X2"]


def test_clones_share_the_colour_of_their_head(grown, ax):
    since = grown["birth_time"][6]
    colors, heads = colors_of(grown, ax, color="clone", since=since), grown.alive_at(since)
    assert legend(ax) == [*(f"cell {head}" for head in heads), "earlier"]
    assert len(set(colors[heads])) == 4
    for head in heads:
        assert set(colors[grown.descendants(head)]) == {colors[head]}


def test_the_legend_names_the_nine_largest_groups():
    codes = np.repeat(np.arange(12), np.arange(1, 13))
    key = categories("", codes, [str(code) for code in range(12)], range(12)).legend
    assert [words for _, words in key] == [*map(str, range(3, 12)), "and 3 more"]


@pytest.mark.parametrize("axis", ["time", "generation"])
def test_a_count_changes_along_the_branch_as_in_a_replay(axis, ax):
    small = Population(example("two_gmm"), seed=1).run(max_cells=3).genealogy
    (lines,) = artists(family_tree(small, ax=ax, color="C_count", axis=axis), "branches")
    life, height, checked = small.replay(0), layout_of(small).height[0], 0
    low, high = bar(ax).get_ylim()
    for stroke, color in zip(lines.get_segments(), lines.get_colors(), strict=True):
        if len(stroke) == 2 and stroke[0, 1] == height:
            middle = stroke[:, 0].mean()
            time = middle if axis == "time" else (middle + 0.5) * life.time[-1]
            share = (life["C"][life.time <= time][-1] - low) / (high - low)
            assert color == pytest.approx(mpl.colormaps["viridis"](0.9 * share), abs=0.03)
            checked += 1
    assert checked > 50


def test_counts_of_ancestors_that_are_left_out_are_not_made_up(grown, ax):
    family_tree(grown.reduced(grown.sample(4, seed=1)), ax=ax, color="X1_count")
    assert "ancestors left out" in legend(ax)


@pytest.mark.parametrize("fate", ["alive", "divided", "diluted", "removed"])
def test_marks_lie_at_the_ends_of_their_cells(forest, fate, ax):
    (marks,) = artists(family_tree(forest, ax=ax, marks="all"), fate)
    ended = forest.has_fate(fate)
    assert np.array_equal(marks.get_xdata(), forest["end_time"][ended])
    assert np.array_equal(marks.get_ydata(), layout_of(forest).height[ended])
    assert f"{fate} ({ended.sum()})" in legend(ax)


def test_deaths_are_marked_by_default(ax):
    model = example("two_gmm").replace(death={"hazard": 100})
    genealogy = Population(model, 20, seed=1).run(until=0.005).genealogy
    (marks,) = artists(family_tree(genealogy, ax=ax), "died")
    assert len(marks.get_xdata()) == genealogy.has_fate("died").sum() > 0
    assert not artists(ax, "divided")


def test_marks_and_keys_can_be_left_out(forest, ax):
    family_tree(forest, ax=ax, marks="none", legend=False)
    assert (len(ax.lines), ax.get_legend(), ax.child_axes) == (0, None, [])


def test_a_crowd_of_removals_is_counted_in_place_of_being_marked(timer, ax):
    family_tree(Population(timer, seed=1, regime="line").run(generations=2000).genealogy, ax=ax)
    assert not artists(ax, "removed")
    assert footnote(ax) == "The 2,000 removed cells are not marked."


def test_only_the_highlighted_line_and_clade_keep_their_colour(grown, ax):
    colors = colors_of(grown, ax, color="none", line=300, clade=9)
    expected = {300, *grown.ancestors(300), 9, *grown.descendants(9)}
    assert set(np.flatnonzero(colors == colors[0])) == expected
    assert footnote(ax) == "Highlighted: the line to cell 300 and the clade of cell 9."


def test_survivors_are_drawn_alone_and_the_picture_says_so(forest, ax):
    survivors = forest.survivors()
    strokes = branches(family_tree(forest, ax=ax, survivors=True), layout_of(survivors))[0]
    assert len(strokes) == len(survivors) < len(forest)
    assert f"{len(survivors)} of the run's {len(forest)} cells" in footnote(ax)


def test_a_small_selection_shows_ids_not_rows(grown, ax):
    clade = grown.subtree(100)
    labels = artists(family_tree(clade, ax=ax, line=int(clade["id"][-1])), "id")
    assert [int(label.get_text()) for label in labels] == clade["id"].tolist()


def test_a_thinned_tree_says_so(grown, ax):
    (lines,) = artists(family_tree(grown, ax=ax, limit=100), "branches")
    assert footnote(ax).startswith(f"Thinned to {len(lines.get_segments())} of 399 cells")


def test_a_line_of_100_000_generations_is_drawn(long_line, ax):
    (lines,) = artists(family_tree(long_line, ax=ax), "branches")
    assert len(lines.get_paths()) == 100_000
    assert lines.get_rasterized()
    assert ax.get_xlim()[1] > long_line.time


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"color": "X1_brith"}, "Did you mean 'X1_birth'"),
        ({"color": "X1_cuont"}, "Did you mean 'X1_count'"),
        ({"color": [1]}, "Cannot colour by"),
        ({"layout": "radail"}, "Did you mean 'radial'"),
        ({"axis": None}, "Choose from: time, generation"),
        ({"line": 999}, "There is no cell 999"),
        ({"clade": "a"}, "Give its id"),
        ({"marks": ["dead"]}, "Did you mean 'died'"),
        ({"marks": 3}, "a list of fates"),
        ({"limit": 1}, "2 or more"),
        ({"since": 0}, "Colour by 'clone' too"),
        ({"color": "clone", "since": 5}, "the run ends at"),
        ({"color": "type", "replicators": ["Z"]}, "There is no species 'Z'"),
        ({"ax": Figure().add_subplot(projection="polar")}, "not polar"),
    ],
)
def test_bad_options_name_the_remedy(grown, options, message):
    with pytest.raises(InputError, match=message):
        family_tree(grown, **options)


def test_composition_needs_replicators(long_line):
    with pytest.raises(InputError, match="Name the species"):
        family_tree(long_line, color="composition", limit=10)
