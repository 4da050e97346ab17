"""Statistics of runs in which cells were removed, changed, added, selected, pooled or met."""

import math

import numpy as np
import pytest

from population import BiasError, Moran, Pooling, Population, Transfer, stats
from population.report.tables import provenance_tables
from population.stats.summary import describe, summarize
from protocell import Encounter, InputError
from tests.interacting import meeting
from tests.lineages import grown, yule
from tests.support import assert_mean

SEEDS = range(12)


def acted_on(act, times, until, *, founders=200, seed=1, model=None, **options):
    population = Population(model or yule(), founders, seed=seed, **options)
    for time in times:
        act(population, population.run(until=time).census().cells)
    return population.run(until=until).genealogy


def remove_oldest(population, cells):
    population.remove(cells[: len(cells) // 2], cause="old")


def replace_all(population, cells):
    population.remove(cells)
    population.add(200)


def top_up(population, cells):
    remove_oldest(population, cells)
    population.add(50)


@pytest.mark.parametrize(
    ("act", "regime"),
    [
        (remove_oldest, "free"),
        (lambda population, _: population.add(2000), "free"),
        (replace_all, "free"),
        (top_up, Moran(300)),
    ],
)
def test_the_corrected_rate_allows_for_cells_removed_and_added(act, regime):
    runs = [acted_on(act, [1, 2, 3], 4, seed=seed, regime=regime) for seed in SEEDS]
    assert_mean([stats.growth_rate(run, since=0) for run in runs], 1)
    for run in (runs[0], runs[0].survivors()):
        with pytest.raises(BiasError, match="totals do not allow for"):
            stats.growth_rate(run, "totals", force=True)


def test_there_is_no_rate_across_an_extinction():
    population = Population(yule(death=2), 500, seed=1).run(until=100)
    restart = population.time
    population.add([{"b": 3}] * 100)
    run = population.run(until=restart + 2).genealogy
    assert math.isnan(stats.growth_rate(run, since=0))
    assert stats.growth_rate(run, since=restart) > 0


def test_lifetimes_refuse_removal_in_their_span_alone():
    runs = [acted_on(remove_oldest, [1, 4], 4, seed=seed) for seed in SEEDS]
    with pytest.raises(BiasError, match=r"taken out with remove.*since=1\.0,"):
        stats.lifetimes(runs[0])
    # A removal at the snapshot cuts no life shorter than the snapshot does.
    assert_mean([stats.lifetimes(run, since=1).quantile(0.5) for run in runs], math.log(2))
    # These cells have no memory, so removing the oldest does no harm.
    assert_mean([stats.lifetimes(run, force=True).quantile(0.5) for run in runs], math.log(2))
    assert "taken out with remove" in stats.relatives(runs[0], "b_trait").sample
    assert "taken out with remove" in stats.extinction(runs, per_founder=True).sample


def test_a_subtree_that_was_left_alone_is_not_refused():
    run = acted_on(lambda p, cells: p.change(cells[-1], {"b": 3}), [1], 4, founders=5)
    (cell,) = run.changes["cell"].to_pylist()
    with pytest.raises(BiasError, match="altered with change"):
        stats.lifetimes(run.subtree(int(run["founder"][cell])))
    other = run.subtree((int(run["founder"][cell]) + 1) % 5)
    assert stats.lifetimes(other).mean > 0
    with pytest.raises(BiasError, match="altered with change"):
        stats.growth_rate(other, "totals")


def test_a_changed_trait_is_not_read_at_birth_unasked():
    run = acted_on(lambda p, cells: p.change(cells, {"b": 3}), [1], 1)
    assert stats.overview(run)["b_trait_mean"] == 3
    assert stats.population_mean(run, "b_birth", 1).mean.tolist() == [1]
    with pytest.raises(BiasError, match="counts_at"):
        stats.population_mean(run, "2 * b_trait")
    assert summarize(run)["changed"] == ["b"]


def test_added_founders_have_clones_of_their_own():
    run = acted_on(lambda p, _: p.add(2), [1], 2, founders=3)
    first = int(run.provenance.setup.founder_ids[3])
    living = run["founder"][run.has_fate("alive")].tolist()
    for genealogy in (run, run.survivors()):
        clones = stats.clone_sizes(genealogy, 2)
        assert clones.clone.tolist() == [0, 1, 2, first, first + 1]
        assert clones.size[:, 0].tolist() == [living.count(clone) for clone in clones.clone]
        assert len(stats.offspring_numbers(genealogy).number) == 3
    assert stats.fixation(run, [first]).undecided == 1
    with pytest.raises(InputError, match="those that add returned"):
        stats.fixation(run, [first - 1])
    with pytest.raises(BiasError, match="founders were added"):
        stats.extinction(run, per_founder=True)
    assert stats.lineage_weights(run, 0.5).log_survival == pytest.approx(0)


def test_founders_added_before_the_start_count_as_the_first_ones_do():
    run = acted_on(lambda p, _: p.add(4), [0], 2, founders=3)
    assert stats.lineage_weights(run).log_survival == pytest.approx(0)
    assert stats.extinction(run, per_founder=True).misses == 7


def test_the_report_shows_only_the_models_names_of_a_founder():
    cells = Population(yule(), 2, seed=1).run(until=1).cells
    page = provenance_tables(Population(yule(), cells, seed=2).genealogy.provenance)
    assert "X = 0, b = 1" in page
    assert "`" not in page


def test_a_transfer_by_content_leaves_the_counted_rates_right():
    regime = Transfer(1, fraction="0.2 + 0.6 * (age < 0.5)")
    runs = [grown(yule(), 300, regime=regime, until=4.5, seed=seed) for seed in SEEDS]
    assert_mean([stats.growth_rate(run) for run in runs], 1)
    assert_mean([stats.growth_rate(run.survivors()) for run in runs], 1)
    with pytest.raises(BiasError, match="transfers kept cells for what they held"):
        stats.growth_rate(runs[0], "euler-lotka")
    assert stats.extinction(runs[0], per_founder=True).hits > 0


@pytest.mark.parametrize("fraction", ["1 / 2", "d + 0.5", "min(100 / cells, 1)"])
def test_an_expression_that_reads_no_cell_does_not_select(fraction):
    run = grown(yule(), 100, regime=Transfer(1, fraction=fraction), until=3.5)
    assert "transfers" not in stats.lifetimes(run).sample
    if "cells" in fraction:
        with pytest.raises(BiasError, match="depends on the other cells"):
            stats.extinction(run, per_founder=True)


def test_pooling_is_counted_and_is_refused_across_cycles():
    regime = Pooling(1, compartments=20, mean=3, species=["X"])
    run = grown(yule().with_values(X=3), 20, regime=regime, until=3)
    assert stats.population_size(run, [0, 1, 2, 3]).count.tolist() == [20] * 4
    lines = stats.lineages_through_time(run)
    assert (lines.time.tolist(), lines.count.tolist()) == ([0, 3], [0, 20])
    assert stats.offspring_numbers(run, 2, 2.9).number.sum() == len(run.alive_at(2.9))
    assert stats.lifetimes(run, since=2).mean > 0
    for refused in (stats.growth_rate, stats.lifetimes, stats.offspring_numbers):
        with pytest.raises(BiasError, match="each pooling replaced all cells"):
            refused(run)
    assert "Added         60 founders" in describe(summarize(run))


def test_a_cell_can_lose_what_it_was_given():
    def dose(population, cells):
        population.change(cells, {"X": 1, "loss": 1})

    run = acted_on(dose, [1], 40, model=meeting().with_values(X=0), founders=400)
    lost = stats.losses(run, "X")
    assert sorted(lost.cell) == list(range(400))
    assert_mean(lost.time, 2)
    assert lost.extinction_time == lost.time.max()


def test_fusion_is_counted_and_breaks_descent():
    run = grown(meeting(fuse=1), 30, until=1)
    count = int(run.has_fate("fused").sum())
    assert stats.population_size(run, [0, 1]).count.tolist() == [30, 30 - count]
    row, summary = stats.overview(run), summarize(run)
    assert row["fused"] == row["encounters"] == summary["encounters"] == count > 0
    assert f"{count} fused" in describe(summary)
    assert "in which a kept cell took part" in describe(summarize(run.survivors()))
    assert list(stats.overview(run.subtree(0))) == list(row)
    assert len(stats.losses(run, "Y")) == 0
    assert "cells fused" in stats.coalescence_times(run).sample
    absorbed = run.subtree(run.encounters["other"][0].as_py())
    for refused in (lambda: stats.fixation(run, [0]), lambda: stats.extinction(absorbed)):
        with pytest.raises(BiasError, match="cells fused"):
            refused()
    with pytest.raises(BiasError, match="can meet"):
        stats.takeover(run, "X", per_founder=True)


@pytest.mark.validation
def test_fusion_competes_with_division_as_death_does():
    model = yule().replace(encounters=[Encounter(rate=0.25, outcome="fuse")])
    runs = [grown(model, 300, until=4, seed=seed) for seed in SEEDS]
    assert_mean([stats.growth_rate(run) for run in runs], 0.75)
    capped = [grown(model, 300, regime=Moran(300), until=40, seed=seed) for seed in SEEDS]
    assert_mean([stats.lifetimes(run).division_chance for run in capped], 0.8)
    options = {"regime": "line", "ancestors_only": True, "until": 10}
    lines = [grown(model, 2000, seed=seed, **options) for seed in SEEDS]
    assert_mean([stats.growth_rate(run) for run in lines], 0.75)
    assert np.all([run.provenance.totals.fates["fused"] for run in lines])
