"""The plots of sweeps, time courses and living cells, and the commands that draw them."""

import dataclasses
import shutil

import numpy as np
import pyarrow as pa
import pytest
from PIL import Image
from scipy import stats

from population import plots
from population.plots.saving import draw_figure
from protocell import InputError, timecourse
from tests.population.plots.cases import grow, source, table
from tests.population.plots.drawn import artists, footnote, legend
from tests.population.plots.test_saving import svg_texts
from tests.support import EXAMPLES, ROOT, example

CUBE = table({"a": [1, 2], "b": [10, 20, 30], "c": [0.1, 1 / 3]})
SWEEP = ("sweep", EXAMPLES / "dilution.toml", "--max-cells", 9, "--seed", 1, "--threads", 1)
COURSE = ("timecourse", EXAMPLES / "two_gmm.toml", "--until", 0.002, "--replicates", 5, "--seed", 1)


def values(runs, **point):
    kept = [row for row in runs.to_pylist() if point.items() <= row.items()]
    return [row["growth_rate"] for row in kept if row["stop_reason"] != "error"]


@pytest.fixture(scope="module")
def course():
    return timecourse(example("two_gmm"), until=0.002, points=9, replicates=20, seed=1, threads=1)


def test_a_line_has_the_means_and_students_intervals_of_the_runs_that_did_not_fail(ax):
    runs = table({"eta": [0.1, 1, 10]})
    plots.sweep_plot(runs, ax=ax)
    samples = [values(runs, eta=eta) for eta in (1, 10)]
    ((means,), (bars,)) = artists(ax, "means"), artists(ax, "intervals")
    assert means.get_ydata() == pytest.approx([np.nan, *map(np.mean, samples)], nan_ok=True)
    for bar, sample in zip(bars.get_segments()[-2:], samples, strict=True):
        assert bar[:, 1] == pytest.approx(stats.ttest_1samp(sample, 0).confidence_interval())
    assert ax.lines[-1].get_xdata().tolist() == [0.1, 10]
    assert "of 12 runs, 5 failed (left out)" in footnote(ax)
    assert (ax.get_xscale(), ax.get_xlim()[0] < 0.1) == ("log", True)


@pytest.mark.parametrize(("where", "c"), [(None, 0.1), ({"c": 0.333333}, 1 / 3)])
def test_a_heat_map_holds_a_third_name_at_one_value(ax, where, c):
    squares = plots.sweep_plot(CUBE, ax=ax, where=where).collections[0].get_array()
    expected = [
        [np.mean(values(CUBE, a=a, b=b, c=c) or np.nan) for a in (1, 2)] for b in (10, 20, 30)
    ]
    assert squares.filled(np.nan) == pytest.approx(np.array(expected), nan_ok=True)
    assert f"Only the runs with c = {c:.6g}." in footnote(ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["10", "20", "30"]


def test_words_are_points_and_flawed_runs_are_counted(ax):
    runs = {
        "strain": ["$a$", "$a$", "b", "b"],
        "heat": [1, 2, 1, 2],
        "replicate": [0] * 4,
        "stop_reason": ["until", "cell_cap", "until", "until"],
        "yield": [1, 2, 3, None],
    }
    plots.sweep_plot(pa.table(runs), ax=ax, by="heat")
    first, second = artists(ax, "means")
    assert (first.get_ydata().tolist(), second.get_ydata()[0], first.get_ls()) == (
        [1, 3],
        2,
        "None",
    )
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$a$", "b"]
    assert "1 stopped early by cell_cap (included); 1 had no value" in footnote(ax)
    assert (legend(ax), ax.get_ylabel()) == (["1", "2"], "yield")


def test_many_lines_get_a_colour_bar_in_place_of_a_legend(ax):
    plots.sweep_plot(table({"a": [1, 2], "b": range(12)}), ax=ax, by="b")
    assert len({line.get_color() for line in artists(ax, "means")}) == 12
    assert (ax.get_legend(), ax.child_axes[0].get_ylim()) == (None, (0, 11))


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (CUBE, {"column": "growth"}, "Did you mean 'growth_rate'"),
        (CUBE, {"column": "stop_reason"}, "holds words"),
        (CUBE, {"where": {"b": 15}}, "No run has b = 15. Choose from: 10, 20, 30."),
        (CUBE, {"y": "a", "by": "b"}, "either y"),
        (CUBE, {"log": True}, "log needs lines"),
        (pa.table({"a": [1]}), {}, "no runs of a sweep"),
        ("missing.csv", {}, "cannot be read"),
        (ROOT / "tests/fixtures/f0993f1/sweep-overview", {}, "Repeat the sweep's command"),
    ],
)
def test_a_sweep_that_cannot_be_drawn_says_why(ax, runs, options, message):
    with pytest.raises(InputError, match=message):
        plots.sweep_plot(runs, ax=ax, **options)


def test_a_time_course_has_its_mean_its_band_and_the_ode(course, ax):
    plots.timecourse_plot(course, ax=ax)
    ((mean,), (band,), (ode,)) = (artists(ax, f"{what} X1") for what in ("mean", "band", "ode"))
    assert np.array_equal(mean.get_xydata().T, [course.time, course.mean["X1"]])
    assert band.get_paths()[0].vertices[:, 1].max() == (course.mean["X1"] + course.sd["X1"]).max()
    time, count = ode.get_xydata()[:-1].T  # a replicator grows at exactly 600
    assert count == pytest.approx(course.mean["X1"][0] * np.exp(600 * time), rel=1e-5)
    assert footnote(ax) == "Mean ± standard deviation of 20 cells."


def test_a_time_course_is_drawn_without_an_ode_that_is_refused(course, ax):
    model = course.model.replace(events=[{"when": "X1 == 7", "set": {"X2": 0}}])
    plots.timecourse_plot(dataclasses.replace(course, model=model), ax=ax)
    assert legend(ax) == ["X1", "X2", "C"]
    assert "The ODE is not drawn." in footnote(ax)
    assert "compares a count with ==" in footnote(ax)
    with pytest.raises(InputError, match="has 'X1', but the model does not"):
        plots.timecourse_plot(course, ax=ax, model=example("one_gmm"))


def test_each_whole_count_of_the_living_has_its_bar(grown, ax):
    cells, edges, _ = plots.distribution_plot(grown, ax=ax, bins=500).patches[0].get_data()
    counts = grown["X1_end"][grown.has_fate("alive")]
    assert np.array_equal(cells, np.bincount(counts - counts.min()))
    assert edges[0] == counts.min() - 0.5


@pytest.mark.validation
def test_the_default_count_is_one_that_differs_between_cells(ax):
    genealogy = grow(example("bursts"), max_cells=20)  # each cell has one Gene
    assert plots.distribution_plot(genealogy, ax=ax).get_xlabel() == "Molecules of Protein"


def test_living_cells_with_no_value_are_counted(grown, ax):
    cells = plots.distribution_plot(grown, ax=ax, column="X2 / X1").patches[0].get_data().values
    lacking = np.sum(grown.has_fate("alive") & (grown["X1_end"] == 0))
    assert 0 < lacking == 200 - cells.sum()
    assert f"Left out: {lacking} with no finite value" in footnote(ax)


@pytest.mark.validation
def test_plots_of_a_sampled_tree_say_what_they_show():
    def drawn(kind):
        return draw_figure(source("sample"), kind, "", None, {}).axes[0]

    assert "A sample of 30 living cells, and their ancestors" in footnote(drawn("tree"))
    assert "Sample: 30 cells alive" in footnote(drawn("distribution"))
    assert footnote(drawn("size")) == ""
    assert legend(drawn("lineages")) == ["all cells", "ancestors of the sample"]


@pytest.mark.validation
def test_a_sweep_draws_itself_and_can_be_drawn_again(cli, tmp_path):
    command = (*SWEEP, "--grid", "X=3,5", "--grid", "founders=1,2", "--out", tmp_path)
    plain, written = cli(*command, "--no-plots"), (tmp_path / "sweep.csv").read_bytes()
    assert not (tmp_path / "sweep.png").exists()
    assert (cli(*command), (tmp_path / "sweep.csv").read_bytes()) == (plain, written)
    Image.open(tmp_path / "sweep.png").verify()
    assert "shows an earlier table" in cli(*command, "--no-plots").err
    out, options = tmp_path / "again.svg", "--column cells --where X=5 --size 3.4x2.5 --font-size 7"
    for path in (tmp_path, tmp_path / "sweep.csv"):
        assert cli("plot", path, "--out", out, *options.split()).status == 0
        assert {"cells", "founders"} <= set(svg_texts(out))
    assert "holds a sweep" in cli("plot", tmp_path, "--out", out, "--kind", "tree").err


@pytest.mark.validation
def test_a_time_course_draws_itself_but_not_over_another_picture(cli, tmp_path):
    csv, png, svg = (tmp_path / f"course.{suffix}" for suffix in ("csv", "png", "svg"))
    plain = cli(*COURSE, "--out", csv, "--no-plots")
    assert not png.exists()
    assert cli(*COURSE, "--out", csv) == cli(*COURSE, "--out", csv) == plain
    Image.open(png).verify()
    shutil.copy(ROOT / "docs/images/hero.png", png)
    assert "left as it is" in cli(*COURSE, "--out", csv).err
    assert png.read_bytes() == (ROOT / "docs/images/hero.png").read_bytes()
    cli("plot", csv, "--out", svg, "--species", "X2")
    assert {"X1", "X2", "ODE"} & set(svg_texts(svg)) == {"X2", "ODE"}


@pytest.mark.validation
def test_a_saved_time_course_keeps_its_model_until_the_table_changes(cli, course, tmp_path):
    csv, png, svg = tmp_path / "course.csv", tmp_path / "again.png", tmp_path / "again.svg"
    cli(*COURSE, "--set", "X1=20", "--out", csv)
    cli("plot", csv, "--out", png)
    assert png.read_bytes() == (tmp_path / "course.png").read_bytes()
    course.save(csv)
    cli("plot", csv, "--out", svg)
    assert "The model of this table is not known" in " ".join(svg_texts(svg))
    plots.save_plot(csv, svg, "timecourse", model=course.model)
    assert "ODE" in svg_texts(svg)
    assert "holds no sweep" in cli("plot", tmp_path, "--kind", "sweep", "--out", svg).err
