import numpy as np
import pytest

from population import Population, plots, stats
from population.plots import muller
from population.plots.curves import draw_steps
from protocell import InputError
from protocell.ode import solve_ode
from tests.population.plots.drawn import artists, footnote, legend
from tests.support import example


def widths(ax):
    """The width of each band of a Muller plot, by time."""
    bands = []
    for path in ax.collections[0].get_paths():
        lower, upper = np.split(path.vertices[:-1], 2)
        bands.append(dict(zip(lower[:, 0], upper[::-1, 1] - lower[:, 1], strict=True)))
    return bands


def test_muller_bands_are_the_clone_sizes(forest, ax):
    bands = widths(plots.muller_plot(forest, ax=ax, relative=False))
    times = sorted({time for band in bands for time in band})
    drawn = [[band.get(time, 0) for time in times] for band in bands]
    assert np.array_equal(drawn, stats.clone_sizes(forest, times).size)


def test_a_lone_founder_gives_eight_clones_whose_shares_add_up(grown, ax):
    bands = widths(plots.muller_plot(grown, ax=ax))
    assert len(bands) == len(legend(ax)) == 8
    assert np.sum([list(band.values()) for band in bands], axis=0) == pytest.approx(1)


def test_muller_types_end_at_the_living_cells(grown, ax):
    bands = widths(plots.muller_plot(grown, ax=ax, by="type", relative=False))
    last = dict(zip(legend(ax), (band[grown.time] for band in bands), strict=True))
    assert last["X2 only"] == np.sum(grown.has_fate("alive") & (grown["X1_birth"] == 0)) > 0
    assert sum(last.values()) == 200


def test_mutant_clones_lie_inside_those_they_arose_in(mutants, ax):
    bands = widths(plots.muller_plot(mutants, ax=ax, by="eta_trait"))
    assert list(bands[0].values()) == pytest.approx([1] * len(bands[0]))  # the founders, as one
    assert len(bands) > 10

    sizes, within = np.array([[4, 2], [0, 3], [0, 1], [2, 2]]), np.array([-1, 0, 1, -1])
    lower, upper = muller.stack(sizes, within)
    assert lower[:, 1].tolist() == [0, 1, 2.5, 6]
    assert upper[:, 1].tolist() == [6, 5, 3.5, 8]


def test_a_muller_plot_of_very_many_clones_loses_no_cell(ax):
    genealogy = Population(example("dilution"), 500, seed=1).run(max_cells=900).genealogy
    bands = widths(plots.muller_plot(genealogy, ax=ax, relative=False))
    assert sum(band.get(genealogy.time, 0) for band in bands) == 900
    assert "The largest 300 of 500" in footnote(ax)


def test_sizes_of_several_runs_share_an_axes(grown, forest, ax):
    plots.size_plot(grown, ax=ax, label="_$a$")
    plots.size_plot(forest, ax=ax, label="b")
    for line, genealogy in zip(ax.lines, (grown, forest), strict=True):
        curve = stats.population_size(genealogy)
        assert np.array_equal(line.get_xydata().T, [curve.time, curve.count])
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert (legend(ax), ax.get_yscale()) == (["_$a$", "b"], "log")


def test_lineages_lie_under_the_population(forest, ax):
    size, lineages = plots.lineages_plot(forest, ax=ax, log=False).lines
    assert np.array_equal(lineages.get_ydata(), stats.lineages_through_time(forest).count)
    assert np.array_equal(size.get_ydata(), stats.population_size(forest).count)
    assert ax.get_yscale() == "linear"


def test_a_long_curve_keeps_its_spikes_and_its_ends(ax):
    time, values = np.linspace(0, 1, 10**6), np.full(10**6, 5)
    values[[123_457, 765_431, -1]] = 9, 1, 6
    x, y = draw_steps(ax, time, values).get_xydata().T
    assert len(x) <= 16_000
    assert np.all(np.diff(x) >= 0)
    assert (x[0], y[0], x[-1], y[-1]) == (0, 5, 1, 6)
    assert x[[y.argmax(), y.argmin()]] == pytest.approx([0.123457, 0.765431], abs=1 / 4000)


def test_a_line_shows_its_replay_and_its_divisions(grown, ax):
    plots.line_plot(grown, ax=ax, cell=300, generations=4)
    path, mothers = grown.replay_line(300, generations=4), grown.ancestors(300)[-3:]
    for name in ("X1", "X2", "C"):
        (line,) = artists(ax, f"count {name}")
        assert np.array_equal(line.get_xydata().T, [path.time, path[name]])
    (divisions,) = artists(ax, "divisions")
    assert [s[0, 0] for s in divisions.get_segments()] == grown["end_time"][mothers].tolist()
    assert footnote(ax).startswith("The end of the line to cell 300")


def test_the_ode_starts_from_the_cell_at_birth(grown, ax):
    (ode,) = artists(plots.life_plot(grown, ax=ax, cell=9, species="X2"), "ode X2")
    time, count = ode.get_xydata()[:-1].T
    assert (time[0], time[-1]) == (grown["birth_time"][9], grown["end_time"][9])
    # At the surface with shape 1, a replicator grows at exactly 600.
    assert count == pytest.approx(grown["X2_birth"][9] * np.exp(600 * (time - time[0])), rel=1e-5)


def test_the_ode_can_run_through_its_own_divisions(grown, ax):
    (ode,) = artists(plots.line_plot(grown, ax=ax, cell=300, ode="start"), "ode C")
    expected = solve_ode(grown.model, until=grown["end_time"][300])
    assert ode.get_ydata()[:-1] == pytest.approx(expected["C"])


def test_the_ode_follows_a_growing_volume(ax):
    genealogy = Population(example("bacteria"), seed=1).run(max_cells=4).genealogy
    (ode,) = artists(plots.life_plot(genealogy, ax=ax, cell=1), "ode mRNA")
    time, count = ode.get_xydata()[:-1].T
    age, growth = time - time[0], np.log(2) / 30
    steady = 2 * genealogy["birth_volume"][1] / (growth + 0.2)
    expected = steady * np.exp(growth * age) + (count[0] - steady) * np.exp(-0.2 * age)
    assert count == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "division", [{"rule": "hazard", "rate": 1}, {"when": "age >= 1 + daughter"}]
)
def test_an_ode_that_cannot_be_solved_is_explained(timer, ax, division):
    model = timer.replace(division=division)
    genealogy = Population(model, seed=1).run(max_cells=4).genealogy
    plots.line_plot(genealogy, ax=ax, ode="start")
    assert "The ODE is not drawn" in footnote(ax)
    assert legend(ax) == ["_A", "division"]


def test_a_death_is_marked_with_its_cause(forest, ax):
    cell = int(np.flatnonzero(forest.has_fate("diluted"))[0])
    assert "diluted (exhausted)" in legend(plots.line_plot(forest, ax=ax, cell=cell))


def test_lifetimes_are_corrected_for_censoring(ax):
    genealogy = Population(example("dilution"), 20, seed=1).run(max_cells=5000).genealogy
    fair, raw = plots.lifetimes_plot(genealogy, ax=ax, since=0, bins=2000).patches
    lives, means = stats.lifetimes(genealogy), []
    for density, edges, _ in (fair.get_data(), raw.get_data()):
        means.append(np.average((edges[1:] + edges[:-1]) / 2, weights=density))
    assert np.sum(density * np.diff(edges)) == pytest.approx(1, abs=0.01)
    shown = lives.age <= edges[-1]
    mass = lives.mass - lives.unresolved * (lives.age == lives.age[-1])
    corrected = np.average(lives.age[shown], weights=mass[shown])
    assert means[0] == pytest.approx(corrected, abs=np.diff(edges)[0] / 2)  # half a bin
    seen = lives.completed[lives.completed <= edges[-1]]
    assert means[1] == pytest.approx(seen.mean(), abs=np.diff(edges)[0] / 2)
    assert lives.sample in footnote(ax)


def test_equal_lifetimes_fill_one_bin(timer, ax):
    genealogy = Population(timer, seed=1).run(generations=7).genealogy
    density, edges, _ = plots.lifetimes_plot(genealogy, ax=ax).patches[0].get_data()
    (full,) = np.flatnonzero(density)
    assert edges[full] < 0.1 < edges[full + 1]


@pytest.mark.parametrize("relation", ["mother-daughter", "sister", "cousin"])
def test_relatives_are_the_pairs_of_the_statistic(grown, relation, ax):
    plots.relatives_plot(grown, ax=ax, relation=relation, since=0)
    pairs = stats.relatives(grown, "lifetime", relation)
    assert np.array_equal(ax.collections[0].get_offsets().T, [pairs.first, pairs.second])
    texts = [text.get_text().replace("−", "-") for text in ax.texts]
    assert f"r = {pairs.correlation:.2f}" in texts


def test_a_plot_of_few_pairs_gives_no_correlation(ax):
    genealogy = Population(example("one_gmm"), seed=1).run(max_cells=4).genealogy
    plots.relatives_plot(genealogy, ax=ax, column="X_birth", relation="sister")
    assert "r = n/a (fewer than 10 pairs)" in [text.get_text() for text in ax.texts]
    assert "3 sister pairs" in footnote(ax)


def test_small_counts_are_shaded_so_that_no_pair_hides(forest, ax):
    plots.relatives_plot(forest, ax=ax, column="X_birth", since=0)
    pairs, squares = stats.relatives(forest, "X_birth"), ax.collections[0].get_array()
    assert squares.sum() == len(pairs)
    assert squares[0, 1] == np.sum((pairs.first == 1) & (pairs.second == 0)) > 0
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("X at birth, mother", "X at birth, daughter")


@pytest.mark.parametrize(
    "plot", [plots.muller_plot, plots.size_plot, plots.lifetimes_plot, plots.relatives_plot]
)
def test_plots_that_need_every_cell_refuse_survivors(forest, plot, ax):
    with pytest.raises(InputError, match="would be biased"):
        plot(forest.survivors(), ax=ax)
