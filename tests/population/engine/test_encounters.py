"""Cells that give, mix and fuse."""

import networkx as nx
import numpy as np
import pytest

from population import Genealogy, Moran, Population
from protocell import Encounter, SimulationError
from tests import invariants
from tests.interacting import in_vessel, last_count, living_total, meeting
from tests.support import assert_chance, assert_close, assert_mean, assert_variance, one_gmm


def test_each_cell_starts_meetings_at_the_rate_with_a_uniform_other():
    founders = [{"X": 10**6}] * 4
    genealogy = Population(meeting(give=2, chance=0.25), founders, seed=1).run(until=2000).genealogy
    met = {name: np.array(column) for name, column in genealogy.encounters.to_pydict().items()}
    assert_close(len(met["time"]), 4000, np.sqrt(4000))
    assert (np.diff(met["time"]) > 0).all()
    assert (met["cell"] != met["other"]).all()
    assert_chance((met["cell"] == 3) & (met["other"] == 0), 1 / 12)
    given = np.bincount(met["other"]) - np.bincount(met["cell"])
    assert np.array_equal(genealogy["X_end"], 10**6 + given)


def test_meetings_do_not_slow_the_reactions_that_they_interrupt():
    model = meeting(give=1, mix=5).with_values(loss=0.1, X=3)
    genealogy = Population(model, 4000, seed=1).run(until=5).genealogy
    left = np.exp(-0.5)
    assert_close(living_total(genealogy, "X"), 12_000 * left, np.sqrt(12_000 * left * (1 - left)))


def test_a_mix_splits_by_the_partition_rules_and_leaves_traits_and_copied_species():
    founders = [{"Y": 40, "G": 7, "growth": 2}, {"Y": 0}]
    population, shares = Population(meeting(mix=10), founders, seed=1), []
    for until in range(1, 400):
        census = population.run(until=until).census()
        assert (census["Y"].sum(), *census["G"], *census["growth"]) == (40, 7, 1, 2, 0)
        assert census.volume.sum() == pytest.approx(2 + 2 * until)
        shares.append(census["Y"][0])
    assert_mean(shares, 20)
    assert_variance(shares, 10)


def test_a_fusion_adds_counts_and_volume_and_ends_the_other():
    founders = [{"growth": 1, "Y": 1}, {"growth": 3, "Y": 2}]
    population = Population(meeting(fuse=1), founders, seed=1).run()
    genealogy = population.genealogy
    ((time, cell, other, kind),) = (row.values() for row in genealogy.encounters.to_pylist())
    (fused,) = population.cells
    assert (population.stop_reason, population.time, kind) == ("inert", time, 2)
    assert (fused.id, fused.counts, fused.age) == (cell, {"X": 10, "Y": 3, "G": 2}, time)
    assert fused.traits["growth"] == founders[cell]["growth"]
    assert fused.volume == pytest.approx(2 + 4 * time)
    assert (genealogy["fate"][other], genealogy["end_time"][other]) == ("fused", time)
    assert genealogy.provenance.totals.fates["fused"] == 1


def test_encounters_keep_the_invariants(tmp_path):
    model = meeting(give=2, mix=1, fuse=0.2)
    founders = [{"loss": index % 3 / 10, "growth": index % 2} for index in range(60)]
    whole = Population(model, founders, seed=1).run(until=4).genealogy
    paused = Population(model, founders, seed=1, batch_size=1).run(until=1.3)
    paused.genealogy.save(tmp_path / "run.parquet")
    invariants.assert_same(paused.run(until=4).genealogy, whole)
    invariants.assert_same(
        Population.resume(tmp_path / "run.parquet").run(until=4).genealogy, whole
    )
    assert living_total(whole, "Y") == 480
    assert (whole["loss"] != whole["loss_trait"]).any()  # a trait was passed on
    whole.save(tmp_path / "run.parquet")
    invariants.assert_replays(Genealogy.load(tmp_path / "run.parquet"), whole["id"][::3])

    kinds = [kind for *_, kind in whole.network.edges(data="kind")]
    assert kinds == ["encounter"] * len(whole.encounters)
    assert nx.is_forest(whole.tree)
    own = whole.subtree(7).encounters.to_pylist()
    assert own == [row for row in whole.encounters.to_pylist() if 7 in (row["cell"], row["other"])]


@pytest.mark.validation
@pytest.mark.parametrize("has_medium", [False, True])
@pytest.mark.parametrize("ancestors_only", [False, True])
def test_dividing_cells_that_meet_keep_the_invariants(has_medium, ancestors_only):
    encounters = [Encounter(rate=300, outcome="mix"), Encounter(rate=40, outcome="fuse")]
    model = (in_vessel(500) if has_medium else one_gmm()).replace(encounters=encounters)
    options = {"seed": 1, "regime": Moran(150), "ancestors_only": ancestors_only}
    whole = Population(model, 10, **options).run(until=0.04).genealogy
    early = Population(model, 10, **options, threads=1, batch_size=3).run(until=0.021).genealogy
    invariants.assert_same(Population.resume(early).run(until=0.04).genealogy, whole)
    invariants.assert_conserved(whole)
    invariants.assert_ordered(whole)
    invariants.assert_replays(whole, whole["id"][::20])
    assert len(whole.encounters) > 100
    if has_medium and not ancestors_only:
        lost = whole["C_end"][whole.has_fate("removed")].sum()
        assert living_total(whole, "C") + lost + last_count(whole, "L") == 260_000


@pytest.mark.parametrize(
    ("founder", "chance", "message"),
    [({"X": 1}, 1.5, "has the chance 1.5"), ({"X": 10**15}, 1, r"sets other\(X\) to 1e\+15")],
)
def test_an_invalid_meeting_is_an_error_that_loses_nothing(founder, chance, message):
    population = Population(meeting(give=1, chance=chance), [founder] * 2, seed=1)
    for _ in range(2):
        with pytest.raises(SimulationError, match=f"In cell . at time .*encounter #1 {message}"):
            population.run(until=50)
        assert population.census()["X"].tolist() == [founder["X"]] * 2
