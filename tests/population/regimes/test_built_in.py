"""The mechanics of each regime."""

import tracemalloc

import numpy as np
import pytest

from population import Chemostat, Moran, Population, Transfer, Turbidostat
from population.regimes import make_regime
from protocell import InputError, Model
from tests import invariants
from tests.support import assert_chance, assert_mean, assert_variance, small_cell

CLOCKWORK = Model(species={"A": 0}, division={"rule": "timer", "target": 1})
INERT = Model(species={"A": 0}, death={"keep_exhausted": True})


def test_moran_removes_any_cell_with_equal_chance_the_daughters_included():
    genealogy = Population(small_cell(), 3, seed=1, regime=Moran(3)).run(generations=4000).genealogy
    removed = np.flatnonzero(genealogy.has_fate("removed"))
    assert len(removed) == genealogy.has_fate("divided").sum()
    assert set(genealogy["cause"][removed]) == {"moran"}
    assert_chance(genealogy["lifetime"][removed] == 0, 2 / 4)
    assert_chance(removed[genealogy["lifetime"][removed] == 0] % 2, 1 / 2)


def test_division_removal_and_the_stop_at_one_instant_with_capacity_one():
    population = Population(CLOCKWORK, seed=1, regime=Moran(1)).run(until=3)
    genealogy = population.genealogy
    assert genealogy["birth_time"].tolist() == [0, 1, 1, 2, 2, 3, 3]
    assert genealogy.provenance.totals.fates == {
        "alive": 1,
        "divided": 3,
        "diluted": 0,
        "died": 0,
        "removed": 3,
    }
    invariants.assert_same(population.run(until=3).genealogy, genealogy)


def test_at_one_instant_cells_act_in_order_of_id_and_a_transfer_comes_last():
    population = Population(CLOCKWORK, 4, seed=1, regime=Transfer(1, bottleneck=5))
    assert population.run(max_cells=6).genealogy["parent"][4:].tolist() == [0, 0, 1, 1]
    assert (population.time, [cell.ready_to_divide for cell in population.cells[:3]]) == (
        1,
        [True, True, False],
    )
    genealogy = population.run(until=1).genealogy
    assert genealogy.has_fate("divided")[:4].all()
    assert len(population) == 5


def test_a_turbidostat_cuts_on_reaching_capacity():
    population, sizes = Population(small_cell(), seed=1, regime=Turbidostat(20, 0.25)), []
    population.run(generations=12, on_division=lambda *_: sizes.append(len(population)))
    assert sizes[:35] == [*range(2, 20), *range(5, 20), 5, 6]
    cuts = population.genealogy.provenance.totals.fates["removed"] / 15
    assert population.genealogy.provenance.totals.log_dilution == pytest.approx(cuts * np.log(4))


def test_a_chemostat_washes_cells_out_at_its_rate():
    population = Population(INERT, 20_000, seed=1, regime=Chemostat(2)).run()
    assert population.stop_reason == "extinction"
    assert_mean(population.genealogy["lifetime"], 1 / 2)
    assert_variance(population.genealogy["lifetime"][:5000], 1 / 4)


def test_a_transfer_keeps_a_number_or_a_fraction():
    genealogy = (
        Population(INERT, 9000, seed=1, regime=Transfer(0.5, fraction=0.3)).run(until=1).genealogy
    )
    assert set(genealogy["end_time"]) == {0.5, 1}
    assert_chance(genealogy.has_fate("alive"), 0.09)
    population = Population(INERT, 9000, seed=1, regime=Transfer(0.5, bottleneck=3000)).run()
    assert (len(population), population.time, population.stop_reason) == (3000, 0.5, "inert")
    assert_mean([cell.id for cell in population.cells], 8999 / 2)


def test_ancestors_only_keeps_the_same_rows_with_the_same_ids():
    """Long enough for the history to be pruned several times on the way."""
    whole, pruned = (
        Population(small_cell(X=8, C=6), seed=1, regime=Moran(500), ancestors_only=only)
        .run(generations=700)
        .genealogy
        for only in (False, True)
    )
    assert len(whole) > 3 * 2**17 > 50 * len(pruned)
    assert pruned.table.equals(whole.survivors().table)
    assert pruned.provenance.totals == whole.provenance.totals


@pytest.mark.validation
def test_memory_follows_the_surviving_ancestry():
    def peak(generations):
        population = Population(
            small_cell(X=8, C=6), seed=1, regime=Moran(500), ancestors_only=True
        )
        population.run(generations=1)
        tracemalloc.start()
        population.run(generations=generations)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(3000) < 1.25 * peak(300)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("moran", {"capacity": 0}, "capacity is 0"),
        ("turbidostat", {"capacity": 9, "fraction": 1}, "below 1"),
        ("chemostat", {"washout": -1}, "washout is -1"),
        ("transfer", {"interval": 1}, "either a bottleneck or a fraction"),
        ("free", {"capacity": 5}, "choose the regime moran or turbidostat"),
    ],
)
def test_bad_settings(name, settings, message):
    with pytest.raises(InputError, match=message):
        make_regime(name, **settings)


@pytest.mark.parametrize("until", [0.3, 0.6, 0.7])
def test_a_transfer_falls_on_the_decimal_multiple_of_its_interval(until):
    model = CLOCKWORK.replace(division={"rule": "hazard", "rate": 30})
    assert (
        len(Population(model, 10, seed=1, regime=Transfer(0.1, bottleneck=10)).run(until=until))
        == 10
    )


def test_inert_cells_are_diluted_out_by_transfers_of_a_fraction():
    population = Population(INERT, 100, seed=1, regime=Transfer(20, fraction=0.5)).run()
    assert (population.stop_reason, population.time % 20) == ("extinction", 0)
