"""A sampled tree is a uniform sample of the very cells of the full run, however it is cut up."""

import numpy as np
import pytest

from population import Population, sample_tree, stats
from protocell import Model, Protocell
from tests import invariants
from tests.population.engine.test_invariants import EVERYTHING, TIMED
from tests.support import assert_chance, assert_mean, example, one_gmm, small_cell

slow = pytest.mark.validation
# One daughter of each pair dies at birth, so lines are hundreds of generations long.
DEEP = Model(
    species={"A": "poisson(3)"},
    birth={"set": {"A": "A + poisson(2)"}},
    division={"rule": "hazard", "rate": 1},
    death={"when": "daughter == 0 and generation > 2"},
)
CASES = [
    pytest.param(small_cell(), 1, 0.011, {}, id="plain"),
    pytest.param(small_cell(X=3, C=3), [{"X": n} for n in range(1, 12)], 0.006, {}, id="dilution"),
    pytest.param(EVERYTHING, 9, 0.007, {}, id="deaths, traits and events"),
    pytest.param(TIMED, 5, 2.0**-8, {}, id="ties, also at the end"),
    pytest.param(small_cell(), 30, 0, {}, id="no time"),
    pytest.param(DEEP, 6, 200, {}, id="deep", marks=slow),
    pytest.param(example("delay"), 30, 12, {}, id="delays", marks=slow),
    pytest.param(small_cell(), 3, 0.006, {"sampler": "rejection"}, id="rejection", marks=slow),
    pytest.param(one_gmm(C=10**4, X=10**4), 8, 0.015, {"scheme": "leap"}, id="leaping", marks=slow),
]


def assert_is_sample_of(sample, full, size):
    living = full.alive_at(full.time)
    expected = full.ancestry(living[np.argsort(full["key_0"][living])[:size]])
    ours, theirs = (g.table.drop_columns(["id", "parent"]) for g in (sample, expected))
    assert ours.equals(theirs)
    assert np.array_equal(sample.mother_rows, expected.mother_rows)
    assert np.array_equal(sample.rows(sample.sisters()), expected.rows(expected.sisters()))
    assert np.array_equal(sample["daughter"], expected["daughter"])
    assert (sample.time, sample.provenance.totals) == (full.time, full.provenance.totals)
    assert sample.provenance.stop_reason == full.provenance.stop_reason
    size = stats.population_size(sample)
    assert np.array_equal(size.count, stats.population_size(full, size.time).count)
    invariants.assert_ordered(sample)


@pytest.mark.parametrize(("model", "founders", "until", "options"), CASES)
def test_the_cells_are_those_of_the_full_run(model, founders, until, options, request):
    full = Population(model, founders, seed=1, threads=1, **options).run(until=until).genealogy
    assert full.provenance.totals.fates["alive"] > 20
    sample = sample_tree(model, founders, until=until, size=20, seed=1, threads=1, **options)
    assert_is_sample_of(sample, full, 20)
    invariants.assert_replays(sample, sample["id"][:: len(sample) // 5])

    request.getfixturevalue("cut_finely")
    again = sample_tree(model, founders, until=until, size=20, seed=1, threads=3, **options)
    invariants.assert_same(again, sample)
    assert again.provenance == sample.provenance


@pytest.mark.parametrize("model", [small_cell(), TIMED], ids=["plain", "ties"])
def test_a_sample_of_every_cell_is_the_full_run_with_its_ids(model):
    cells = [Protocell(model, seed=seed).grow(until=5e-4) for seed in range(3)]
    full = Population(model, cells, seed=2).run(until=0.005).genealogy
    sample = sample_tree(model, cells, until=0.005, size=10**6, seed=2)
    invariants.assert_same(sample, full)
    assert stats.lifetimes(sample).mean == stats.lifetimes(full).mean


def test_a_larger_sample_holds_a_smaller_one():
    few, more = (sample_tree(small_cell(), until=0.01, size=size, seed=1) for size in (5, 50))
    assert set(few["key_0"]) < set(more["key_0"])


def test_a_tree_that_dies_out_ends_at_its_last_death():
    model = EVERYTHING.replace(death={"hazard": 900, "max_age": 0.002})
    full = Population(model, 40, seed=1).run(until=1).genealogy
    sample = sample_tree(model, 40, until=1, size=5, seed=1)
    assert (len(sample), sample.provenance.stop_reason) == (0, "extinction")
    assert_is_sample_of(sample, full, 5)
    assert stats.extinction(sample).hits == 1
    assert stats.overview(sample)["alive"] == 0


@slow
def test_every_living_cell_is_as_likely_to_be_sampled():
    """Following random daughters, or taking the first cells found, would fail each of these."""
    model, excesses, from_large_clone, are_sisters, chances = small_cell(X=3, C=3), [], [], [], []
    for seed in range(400):
        full = Population(model, 4, seed=seed, threads=1).run(until=0.005).genealogy
        sample = sample_tree(model, 4, until=0.005, size=2, seed=seed, threads=1)
        alive = full.has_fate("alive")
        is_picked = np.isin(full["key_0"][alive], sample["key_0"])
        assert is_picked.sum() == 2
        columns = [full[name][alive] for name in ("generation", "X_end", "birth_time", "daughter")]
        excesses.append([column[is_picked].mean() - column.mean() for column in columns])
        founders = full["founder"][alive]
        is_large = founders == np.bincount(founders).argmax()
        from_large_clone.append(is_large[is_picked].mean() - is_large.mean())
        pairs = alive[full.sisters()].all(axis=1).sum()
        chances.append(pairs / (alive.sum() * (alive.sum() - 1) / 2))
        are_sisters.append(np.ptp(full["parent"][alive][is_picked]) == 0)
    for differences in (*np.transpose(excesses), from_large_clone):
        assert_mean(differences, 0)
    assert_chance(are_sisters, np.mean(chances))
