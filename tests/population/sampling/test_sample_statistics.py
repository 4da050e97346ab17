"""Each statistic of a sampled tree is that of the whole tree, or of the sample, or is refused."""

import warnings

import numpy as np
import pytest

from population import BiasError, Genealogy, Population, plots, sample_tree, stats
from population.exports.formats import FORMATS
from protocell import InputError, ProtocellWarning
from tests import invariants
from tests.support import ROOT, assert_close, small_cell

UNTIL, SIZE = 0.012, 60
REFUSED = {
    "clone_sizes": lambda g: stats.clone_sizes(g, [g.time]),
    "fitness_landscape": stats.fitness_landscape,
    "fixation": lambda g: stats.fixation(g, 0),
    "lifetimes": stats.lifetimes,
    "lineage_weights": stats.lineage_weights,
    "losses": lambda g: stats.losses(g, "X"),
    "offspring_numbers": stats.offspring_numbers,
    "relatives": lambda g: stats.relatives(g, "X_birth"),
    "takeover": lambda g: stats.takeover(g, "X", ["C"]),
    "extinction": lambda g: stats.extinction(g, per_founder=True),
    "growth_rate": lambda g: stats.growth_rate(g, "euler-lotka"),
    "population_mean": lambda g: stats.population_mean(g, "X_birth", [UNTIL / 2]),
    "population_size": lambda g: stats.population_size(g, [UNTIL / 3]),
}
OF_THE_SAMPLE = {
    "balance": lambda g: stats.balance(g).sackin,
    "coalescence_times": lambda g: stats.coalescence_times(g).age,
    "line_means": lambda g: stats.line_means(g, "lifetime"),
    "lineages_through_time": lambda g: stats.lineages_through_time(g).count,
}


@pytest.fixture(scope="module")
def full():
    return Population(small_cell(), 3, seed=1).run(until=UNTIL).genealogy


@pytest.fixture(scope="module")
def sample():
    return sample_tree(small_cell(), 3, until=UNTIL, size=SIZE, seed=1)


def test_no_statistic_is_left_out():
    assert {*REFUSED, *OF_THE_SAMPLE, "growth_method", "midpoint", "overview"} == {*stats.__all__}


@pytest.mark.parametrize("name", REFUSED)
def test_what_needs_the_forgotten_cells_is_refused(name, sample, full):
    REFUSED[name](full)
    with pytest.raises(BiasError, match=r"Use a full run|counted only at multiples of 1.2e-05"):
        REFUSED[name](sample)


@pytest.mark.parametrize("name", OF_THE_SAMPLE)
def test_ancestry_is_that_of_the_same_cells_in_the_full_run(name, sample, full):
    same = full.ancestry(full["id"][np.isin(full["key_0"], sample["key_0"])])
    assert np.array_equal(OF_THE_SAMPLE[name](sample), OF_THE_SAMPLE[name](same))


def test_growth_is_that_of_the_whole_tree_whatever_the_sample(sample, full):
    one = sample_tree(small_cell(), 3, until=UNTIL, size=1, seed=1)
    reduced = sample.reduced(sample.sample(5, seed=1))
    assert stats.growth_rate(sample) == stats.growth_rate(one) == stats.growth_rate(reduced)
    assert stats.growth_method(sample) == "counted"
    assert 0 <= stats.midpoint(sample) - stats.midpoint(full) < UNTIL / 1000
    # The counts are exact, but the slope reads them at a thousand times only.
    for since in (None, 0.004):
        expected = stats.growth_rate(full, since=since)
        assert stats.growth_rate(sample, since=since) == pytest.approx(expected, rel=1e-3)
    assert stats.growth_rate(sample, "totals") == stats.growth_rate(full, "totals")
    times = np.linspace(0, UNTIL, 41)
    assert np.array_equal(*(stats.population_size(g, times).count for g in (sample, full)))
    ours, theirs = stats.overview(sample), stats.overview(full)
    for key in ("cells", "alive", "divided", "generations", "time"):
        assert ours[key] == theirs[key]
    for key in ("lifetime_mean", "largest_clone", "selection_strength", "X_losses"):
        assert ours[key] is None


def test_the_snapshot_is_a_fair_sample_but_earlier_times_and_parts_are_not(sample, full):
    ours, theirs = (stats.population_mean(g, "X_birth", [UNTIL]) for g in (sample, full))
    assert_close(ours.mean[0], theirs.mean[0], theirs.sd[0] / np.sqrt(SIZE))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.array_equal(
            sample.counts_at(UNTIL)["X"], sample["X_end"][sample.has_fate("alive")]
        )
    with pytest.warns(ProtocellWarning, match="biased"):
        sample.counts_at(UNTIL / 2)
    clone = sample.subtree(0)
    for refused in (
        stats.growth_rate,
        stats.population_size,
        stats.extinction,
        plots.muller_plot,
        lambda g: stats.population_mean(g, "X_birth", [UNTIL]),
    ):
        with pytest.raises(BiasError):
            refused(clone)


def test_its_file_opens_is_kept_from_harm_and_cannot_be_run_on(sample, tmp_path):
    sample.save(tmp_path)
    loaded = Genealogy.load(tmp_path)
    invariants.assert_same(loaded, sample)
    assert loaded.provenance == sample.provenance
    with pytest.raises(InputError, match="this is a selection"):
        sample.subtree(0).save(tmp_path)
    with pytest.raises(InputError, match="holds another run"):
        Population(small_cell(), 3, seed=1).run(until=UNTIL, checkpoint=tmp_path)
    with pytest.raises(InputError, match="sampled tree cannot be run on"):
        Population.resume(tmp_path)


def test_files_of_format_3_still_open_and_resume(sample, tmp_path):
    fixtures = ROOT / "tests" / "fixtures"
    file = tmp_path / "cells.parquet"
    file.write_bytes((fixtures / "format-3-unfinished.parquet").read_bytes())
    resumed = sample_tree(small_cell(), 3, until=UNTIL, size=SIZE, checkpoint=file)
    for genealogy in (Genealogy.load(fixtures / "format-3.parquet"), resumed):
        invariants.assert_same(genealogy, sample)
        assert genealogy.provenance.sampling == sample.provenance.sampling


@pytest.mark.validation
def test_it_plots_exports_and_opens_in_the_report(sample, cli, tmp_path):
    sample.save(tmp_path)
    for kind in ("tree", "size", "lineages", "line"):
        assert cli("plot", tmp_path, "--kind", kind, "--out", tmp_path / "a.png").status == 0
    for kind in ("muller", "lifetimes", "relatives"):
        assert "biased" in cli("plot", tmp_path, "--kind", kind, "--out", tmp_path / "a.png").err
    for name in FORMATS:
        assert cli("export", tmp_path, "--format", name, "--out", tmp_path / name).status == 0
    assert (tmp_path / "newick").read_text().count(":") == len(sample)
    assert cli("report", tmp_path).status == 0
    assert 'alt="Population size"' in (tmp_path / "report.html").read_text("utf-8")
