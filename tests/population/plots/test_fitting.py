"""Plots at the size of a journal's column, judged by the measured boxes of what is drawn."""

import pickle
import warnings

import matplotlib as mpl
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from population import plots
from population.plots.lettering import Lettering
from population.plots.saving import ALL_KINDS, draw_figure
from protocell import InputError
from tests.population.plots.cases import CASES, LONG, TITLE, source
from tests.population.plots.drawn import footnote, layout_faults, legend, visible_texts
from tests.population.plots.test_saving import svg_texts

pytestmark = pytest.mark.filterwarnings("error")
COLUMN = (3.4, 2.5)


def test_the_cases_cover_every_kind():
    assert {kind for kind, _, _ in CASES} == set(ALL_KINDS)


def test_the_check_sees_clipping_and_overlaps():
    figure = Figure(COLUMN)
    figure.add_subplot().set(xlabel="x" * 90, xticks=[0.5, 0.51])
    assert {"clipped:", "overlaps"} <= set(" ".join(layout_faults(figure)).split())


@pytest.mark.validation
@pytest.mark.parametrize(("kind", "name", "options"), CASES, ids=lambda part: str(part)[:40])
def test_every_plot_fits_a_column(kind, name, options):
    figure = draw_figure(source(name), kind, TITLE * ("long" in name), COLUMN, options)
    assert layout_faults(figure) == []
    width, height = figure.axes[0].get_position().size
    assert min(width, height) > 0.3


@pytest.mark.validation
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_every_function_takes_a_size_and_a_font_size(kind, tmp_path):
    _, name, options = next(case for case in CASES if case[0] == kind)
    pyplot.get_backend()  # pyplot chooses it on first use
    before = dict(mpl.rcParams.copy())
    ax = ALL_KINDS[kind].draw(source(name), size=COLUMN, font_size=10, **options)
    pyplot.close(ax.figure)
    assert (tuple(ax.figure.get_size_inches()), ax.yaxis.label.get_fontsize()) == (COLUMN, 10)
    assert layout_faults(ax.figure, smallest=7.5) == []
    ax.figure.savefig(tmp_path / "plot.svg")
    assert ax.get_ylabel().split("\n")[0] in svg_texts(tmp_path / "plot.svg")
    assert dict(mpl.rcParams.copy()) == before


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_plot_fits_the_figure_that_it_is_given(forest, layout):
    ax = plots.family_tree(forest, ax=Figure(COLUMN, layout=layout).add_subplot(), color="clone")
    ax.set_title("Added later", size=9)
    assert layout_faults(ax.figure) == []
    assert layout_faults(pickle.loads(pickle.dumps(ax.figure))) == []


def test_a_title_can_be_added_above_a_radial_tree(forest):
    ax = Figure(COLUMN, layout="constrained").add_subplot()
    plots.family_tree(forest, ax=ax, layout="radial", color="none").set_title("Added later", size=9)
    assert layout_faults(ax.figure) == []


@pytest.mark.validation
def test_panels_fit_side_by_side(grown, forest):
    figure = Figure((6.8, 5), layout="constrained")
    (a, b), (c, d) = figure.subplots(2, 2)
    plots.family_tree(grown, ax=a, layout="radial")
    plots.muller_plot(forest, ax=b)
    plots.line_plot(source("vessel"), ax=c)
    plots.relatives_plot(forest, ax=d, column="X_birth")
    assert layout_faults(figure) == []


@pytest.mark.validation
def test_a_legend_counts_the_categories_that_have_no_room():
    def named_and_counted(size):
        words = legend(draw_figure(source("long"), "muller", "", size, {"by": "type"}).axes[0])
        assert len(set(words)) == len(words)
        return len(words) - 1, int(words[-1].split()[1])

    small, large = named_and_counted(COLUMN), named_and_counted((14, 9))
    assert small[0] < large[0]
    assert sum(small) == sum(large)


def test_ids_that_would_overlap_are_left_out(grown):
    figure = draw_figure(grown.subtree(4), "tree", "", COLUMN, {"ids": True})
    assert layout_faults(figure) == []
    ids = [text for text in visible_texts(figure) if text.get_gid() == "id"]
    assert 15 < len(ids) < len(grown.subtree(4))


def test_notes_of_two_plots_on_one_axes_are_both_kept(grown, forest, ax):
    plots.lineages_plot(grown, ax=ax, label="a")
    plots.lineages_plot(forest, ax=ax, label="b")
    assert "the 200 living" in footnote(ax)
    assert "the 20 living" in footnote(ax)


def test_wrapping_loses_nothing_until_it_must():
    letters = Lettering(8)
    whole, short = (letters.wrap(LONG[0], "label", 70, lines) for lines in (9, 1))
    assert whole.replace("\n", "") == LONG[0]
    assert short.startswith("phos")
    assert short.endswith("_A")
    assert "…" in short
    assert max(letters.width(words, "label") for words in (whole, short)) <= 70


def test_measured_widths_are_those_that_are_drawn():
    figure = Figure(dpi=72)
    text = figure.text(0, 0, TITLE, size=8)
    drawn = visible_texts(figure)[text].width
    assert drawn <= Lettering(8, dpi=72).width(TITLE, "label") <= 1.1 * drawn


def test_a_font_that_is_far_too_large_still_draws(forest, tmp_path):
    with warnings.catch_warnings(action="ignore"):  # matplotlib says that the Axes have no room
        plots.save_plot(forest, tmp_path / "plot.svg", size=(2, 2), font_size=60, color="clone")
    assert "font-size: 60px" in (svg := (tmp_path / "plot.svg").read_text()) or " 60px" in svg


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"font_size": 0}, "from 3 to 100 points"),
        ({"font_size": "large"}, "font_size is 'large'"),
        ({"size": 3.4}, "a width and a height"),
        ({"size": COLUMN, "ax": Figure().add_subplot()}, "Leave one out"),
        ({"size": COLUMN, "color": "nothing"}, "Cannot colour by"),
    ],
)
def test_bad_sizes_are_refused_and_leave_no_figure(forest, options, message):
    before = pyplot.get_fignums()
    with pytest.raises(InputError, match=message):
        plots.family_tree(forest, **options)
    assert pyplot.get_fignums() == before
