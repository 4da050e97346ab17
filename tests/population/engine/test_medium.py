"""The medium keeps the invariants, in predicted periods and in bracketed ones."""

import math
import pickle

import numpy as np
import pytest

from population import Chemostat, Genealogy, Moran, Pooling, Population, Transfer, Turbidostat
from population.engine.draws import arrivals_by
from protocell import (
    Event,
    InputError,
    Medium,
    Model,
    Protocell,
    ProtocellWarning,
    Reaction,
    SimulationError,
    timecourse,
)
from tests import invariants
from tests.interacting import in_vessel, last_count, living_total, monod, predicted_periods
from tests.support import assert_close, assert_mean, assert_variance

slow = pytest.mark.validation
RUNS = {
    "predicted": (in_vessel(3000), {"founders": 5}, 0.02),
    "used up": (in_vessel(1000), {}, 0.06),
    "turbidostat": (in_vessel(1000), {"regime": Turbidostat(40), "ancestors_only": True}, 0.03),
    "selection": (
        in_vessel(1000),
        {"founders": 9, "regime": Transfer(0.01, fraction="X / (X + 2000)", dilution=0.2)},
        0.03,
    ),
    "bracketed": (monod(), {"founders": 100, "regime": Chemostat(0.5), "tolerance": 0.05}, 8),
    "exact": (monod(), {"founders": 100, "regime": Moran(300), "tolerance": 0}, 4),
}


@pytest.mark.parametrize("name", RUNS)
def test_pauses_resumes_batches_and_callbacks_change_nothing(name, tmp_path):
    model, options, until = RUNS[name]
    whole = Population(model, seed=1, **options).run(until=until).genealogy
    assert bool(predicted_periods(whole)) == ("P" in model.values)

    paused = Population(model, seed=1, threads=1, batch_size=2, **options)
    for share in (0, 0.1, 0.37, 0.5):
        paused.run(until=share * until).census()
        paused.genealogy.save(tmp_path / "run.parquet")
    resumed = Population.resume(tmp_path / "run.parquet")
    invariants.assert_same(paused.run(until=until).genealogy, whole)
    resumed.run(until=until, on_division=lambda *_: resumed.stop())
    resumed = pickle.loads(pickle.dumps(resumed)).run(until=until, on_removal=lambda _: None)
    invariants.assert_same(resumed.genealogy, whole)

    whole.save(tmp_path / "whole.parquet")
    loaded = Genealogy.load(tmp_path / "whole.parquet")
    invariants.assert_same(loaded, whole)
    invariants.assert_ordered(loaded)
    invariants.assert_conserved(loaded)
    invariants.assert_replays(loaded, loaded["id"][:: len(loaded) // 12 + 1])


@slow
def test_threads_change_nothing():
    runs = (Population(in_vessel(1e5), 300, seed=1, threads=n) for n in (1, 3))
    invariants.assert_same(*(run.run(max_cells=20_000).genealogy for run in runs))


@pytest.mark.parametrize("tolerance", [0, 0.01, 0.2])
def test_every_molecule_is_accounted_for_at_every_time(tolerance):
    model = in_vessel(60)
    population = Population(model, 3, seed=2, tolerance=tolerance)
    for until in np.linspace(0.001, 0.06, 9):
        genealogy = population.run(until=until).genealogy
        assert living_total(genealogy, "C") + last_count(genealogy, "L") == 3000 + 30_000
        assert living_total(genealogy, "X") + last_count(genealogy, "P") == 300 + 36_000
    medium = genealogy.medium.to_pydict()
    assert min(medium["L"]) >= 0
    assert (np.diff(medium["L"]) <= 0).all()
    assert (medium["time"][0], medium["time"][-1]) == (0, 0.06)
    for row in (len(medium["time"]) // 7, len(medium["time"]) // 2):
        assert genealogy.counts_at(medium["time"][row])["C"].sum() + medium["L"][row] == 33_000


def test_the_record_follows_the_tolerance_and_not_the_reactions():
    for model, until in ((in_vessel(3000), 0.033), (monod(20_000, 100_000), 13)):
        counts = Population(model, 10, seed=1, tolerance=0.02).run(until=until).genealogy.medium
        food = np.array(counts[counts.column_names[-1]].to_pylist())
        assert food[-1] < food[0] / 2
        assert (food[1:] / food[:-1])[food[1:] > 10_000].min() > 1 - 1.25 * 0.02
        assert len(food) < 1000


def test_a_cell_that_waits_for_food_is_not_exhausted():
    population = Population(monod(food=20), seed=1).run()
    genealogy = population.genealogy
    assert (population.stop_reason, len(population), last_count(genealogy, "S")) == ("inert", 21, 0)
    assert population.time == genealogy["birth_time"][-1]
    # One that no food could help is.
    barren = Population(in_vessel(10), [{"X": 0}], seed=1).run(until=1).genealogy
    assert barren["cause"].tolist() == ["exhausted"]


def test_transfers_dilute_the_medium_and_add_feed():
    regime = Transfer(1, bottleneck=5, dilution=0.25)
    idle = monod(1e300, 4000).replace(medium=Medium(species={"S": 4000}, feed={"S": 800}))
    after = [
        last_count(Population(idle, 9, seed=seed, regime=regime).run(until=1).genealogy, "S")
        for seed in range(150)
    ]
    assert_mean(after, 1000 + 600)
    assert_variance(after, 4000 * 0.25 * 0.75 + 600)
    renewed = Population(idle, [{"F": 0}], seed=1, regime=Pooling(1, 3, 2, ["F"])).run(until=1)
    assert renewed.stop_reason == "extinction"  # the pool was empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0.3}, "from 0, which is exact, to 0.2"),
        ({"tolerance": -0.1}, "from 0, which is exact, to 0.2"),
        ({"scheme": "second-order"}, r"cannot allow for a \[medium\]"),
        ({"regime": Transfer(1, bottleneck=5)}, "needs a dilution"),
        ({"regime": Transfer(1, fraction="X > 5")}, "needs a dilution"),
        ({"founders": [{"P": 5}]}, "which is in the medium"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Population(in_vessel(10), **options)


@slow
def test_a_sudden_appetite_cannot_overdraw_the_medium():
    """The period is planned while cells eat nothing, and an event then makes them ravenous."""
    model = Model(
        species={"X": 0, "Y": 0},
        parameters={"k": 0},
        medium=Medium(species={"S": 200_000}),
        reactions=[Reaction("S -> X", propensity="k"), Reaction("-> Y", rate=1e4)],
        events=[Event(at=7, set={"k": 1e8})],
    )
    genealogy = Population(model, 10, seed=1).run(until=9).genealogy
    food = np.array(genealogy.medium["S"].to_pylist())
    assert predicted_periods(genealogy) > 10
    assert (food[-1], living_total(genealogy, "X")) == (0, 200_000)
    plenty = food[food > 10_000]
    assert (plenty[1:] / plenty[:-1]).min() > 0.97


@slow
@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_refreshes_neither_slow_a_cell_nor_use_its_budget(tolerance):
    """A rule reads S, so each of the vessel's 3,000 events interrupts every cell."""
    model = Model(
        species={"X": 0},
        medium=Medium(species={"S": 0}),
        reactions=[Reaction("-> X", rate=1)],
        events=[Event(at=0.01, every=0.01, site="medium", set={"S": "1 - S"})],
        death={"when": "S > 5"},
    )
    population = Population(model, 1000, seed=1, tolerance=tolerance, max_events=100)
    assert population.run(until=30).stop_reason == "until"
    assert len(population.genealogy.provenance.script.renewals) > 3000
    assert_mean(population.census()["X"], 30)
    assert_variance(population.census()["X"], 30)


@slow
def test_dead_cells_release_their_contents_and_removed_ones_do_not():
    model = in_vessel(300).replace(death={"hazard": 150})
    model = model.replace(medium=model.medium.replace(release={"C": "L", "X": "P"}))
    population = Population(model, 20, seed=1).run(until=0.02)
    population.remove(population.census().cells[::3])
    genealogy = population.run(until=0.04).genealogy
    taken_out = genealogy["C_end"][genealogy.has_fate("removed")].sum()
    assert genealogy.has_fate("died").sum() > 100
    assert living_total(genealogy, "C") + last_count(genealogy, "L") + taken_out == 170_000


@slow
@pytest.mark.parametrize("count", [60, 6e8])
def test_the_vessels_own_reactions_and_events(count):
    model = Model(
        species={},
        medium=Medium(volume=5, species={"A": count, "B": 0}),
        reactions=[Reaction("A -> B", rate=1, site="medium")],
        events=[Event(at=1, site="medium", set={"A": "A + B", "B": 0})],
        death={"keep_exhausted": True},
    )
    left = []
    for seed in range(200 if count < 100 else 1):
        population, seen = Population(model, seed=seed), []
        for until in (1, 1.4999, 1.49995, 1.5):
            genealogy = population.run(until=until).genealogy
            seen.append(last_count(genealogy, "A"))
            assert seen[-1] + last_count(genealogy, "B") == count
        assert seen[0] == count
        assert seen == sorted(seen, reverse=True)
        left.append(seen[-1])
    if count < 100:
        assert_mean(left, count * math.exp(-0.5))
    else:
        assert predicted_periods(genealogy) > 50
        assert_close(left[0], count * math.exp(-0.5), math.sqrt(count * 0.24))


@slow
def test_a_law_with_no_bound_in_the_brackets_is_sampled_exactly():
    model = Model(
        species={"X": 0},
        medium=Medium(species={"S": 3}),
        reactions=[Reaction("S -> X", propensity="1 / S"), Reaction("-> S", rate=0, site="medium")],
    )
    runs = (Population(model, seed=seed).run(until=1e3).genealogy for seed in range(300))
    assert_mean([run.medium["time"][3].as_py() for run in runs], 3 + 2 + 1)


@slow
def test_an_invalid_value_in_the_vessel_is_named():
    model = monod().replace(events=[Event(at=1, site="medium", set={"S": "S - 5000"})])
    with pytest.raises(SimulationError, match=r"In the vessel at time 1.*event #1 sets S to -"):
        Population(model, seed=1).run(until=2)


@slow
def test_a_run_that_could_go_on_for_ever_without_dividing_stops():
    with pytest.warns(ProtocellWarning, match="without any division"):
        population = Population(
            monod(1e300), 20, seed=1, regime=Transfer(1, 20, dilution=0.5)
        ).run()
    assert population.stop_reason == "no_division"


def test_arrivals_are_uniform_and_never_come_undone():
    totals, key = np.full(4000, 50.0), np.array([0.25, 0.75])
    early, late = (arrivals_by(share, totals, key) for share in (0.3, 0.3001))
    assert (early <= late).all()
    assert_mean(early, 15)
    assert_variance(early, 50 * 0.3 * 0.7)


def test_a_lone_cell_and_each_replicate_have_the_vessel_to_themselves():
    model = in_vessel(1)
    cell = Protocell(model, seed=1).grow()
    assert (cell.fate, cell.counts, cell.medium) == (
        "alive",
        {"X": 700, "C": 1500},
        {"P": 0, "L": 0},
    )
    assert np.array_equal(cell.trajectory["L"] + cell.trajectory["C"], np.full(1101, 1500))
    assert timecourse(model, until=9, points=2, replicates=3, seed=1).mean["L"].tolist() == [500, 0]


def test_a_copy_of_a_populations_cell_lives_on_alone():
    population = Population(in_vessel(1000), seed=1).run(until=0.014)
    cell = population.cells[0]
    so_far, held = cell.trajectory, cell.counts["C"] + cell.medium["L"]
    life = cell.grow().trajectory
    assert cell.ready_to_divide
    assert cell.counts["C"] + cell.medium["L"] == held
    assert np.array_equal(life["X"][: len(so_far)], so_far["X"])
    assert life["X"][-1] == cell.counts["X"]


@slow
@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_rules_and_assignments_see_the_cells_own_uptake(tolerance):
    model = Model(
        species={"X": 0, "Y": 7},
        medium=Medium(species={"S": 3}),
        reactions=[Reaction("S -> X", rate=1, set={"Y": "S"})],
        death={"when": {"stale": "X + S > 3", "fed": "S == 0"}},
    )
    population = Population(model, seed=1, tolerance=tolerance).run(until=100)
    genealogy = population.genealogy
    assert (genealogy["cause"][0], genealogy["X_end"][0], genealogy["Y_end"][0]) == ("fed", 3, 0)
    invariants.assert_replays(genealogy, [0])


@slow
def test_a_vessel_event_does_not_shorten_the_periods_of_a_chemostat():
    model = in_vessel(3000)
    with_event = model.replace(events=[Event(at=10, site="medium", set={"P": 0})])
    plain, other = (
        Population(one, 20, seed=1, regime=Chemostat(50)).run(until=0.01).genealogy
        for one in (model, with_event)
    )
    assert len(other.medium) == len(plain.medium) < 1000


@slow
def test_pooled_cells_are_born_into_fresh_medium():
    model = Model(
        species={"X": 1},
        medium=Medium(species={"S": 40}),
        reactions=[Reaction("S + X -> 2 X", rate=1)],
        death={"when": {"starved": "S == 0 and age == 0"}},
    )
    regime = Pooling(interval=50, compartments=5, mean=3, species=["X"])
    population = Population(model, 5, seed=1, regime=regime).run(until=120)
    assert len(population) == 5
    invariants.assert_replays(population.genealogy, population.genealogy["id"])
