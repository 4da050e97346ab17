"""Taking a census of cells, and removing, changing and adding them."""

import json
import math
import pickle

import numpy as np
import pyarrow.parquet as pq
import pytest

from population import BiasError, Genealogy, Line, Moran, Population
from population.engine import state
from protocell import Event, InputError, Model, Protocell, Reaction
from tests import invariants
from tests.support import assert_mean, assert_variance, example, small_cell

MODEL = small_cell()


def grown(cells=20, **options):
    return Population(MODEL, seed=1, **options).run(max_cells=cells)


def test_a_census_agrees_with_the_cells_and_with_replay_and_touches_nothing():
    population = grown(regime=Moran(30)).run(until=0.009)
    census, replayed = population.census(), population.genealogy.counts_at(0.009)
    assert (
        census.cells.tolist() == [cell.id for cell in population.cells] == replayed.cells.tolist()
    )
    assert census["X"].tolist() == [cell.counts["X"] for cell in population.cells]
    assert np.array_equal(census.volume, replayed.volume)
    unwatched = grown(regime=Moran(30)).run(until=0.012).genealogy
    invariants.assert_same(population.run(until=0.012).genealogy, unwatched)


def test_other_cells_live_as_if_nothing_had_been_done():
    untouched, population = grown(), grown()
    first, second = population.cells[:2]
    population.remove(first, cause="sampled")
    population.change([second.id], {"X": 0})
    population.add({"X": 5})
    acted, usual = (p.run(until=0.009).genealogy for p in (population, untouched))
    for cell in untouched.genealogy.alive_at(first.time)[2:]:
        for column in ("end_time", "X_end", "key_0"):
            assert np.array_equal(acted.subtree(cell)[column], usual.subtree(cell)[column])
    assert (acted["fate"][first.id], acted["cause"][first.id]) == ("removed", "sampled")
    assert (acted["cause"][second.id], acted["end_time"][second.id]) == ("exhausted", first.time)
    listed = [(r["action"], r["cell"], r["name"]) for r in acted.changes.to_pylist()]
    assert listed == [("add", 39, ""), ("change", second.id, "X"), ("remove", first.id, "")]


def test_a_saved_run_replays_and_resumes_with_no_user_code(tmp_path):
    population = Population(MODEL, 5, seed=1, regime=Moran(60))
    for step in range(1, 7):
        census = population.run(until=0.001 * step).census()
        population.change(census.cells[::2], {"X": census["X"][::2] // 2})
        population.remove(census.cells[1::4], cause=f"sample {step % 2}")
        population.add([population.cells[0]] * (step % 3))
    population.genealogy.save(tmp_path)
    loaded = Genealogy.load(tmp_path)
    invariants.assert_same(loaded, population.genealogy)
    invariants.assert_replays(loaded, loaded["id"])
    invariants.assert_ordered(loaded)
    assert np.array_equal(loaded.counts_at(0.006)["X"], population.census()["X"])
    resumed = Population.resume(tmp_path).run(until=0.01).genealogy
    invariants.assert_same(resumed, population.run(until=0.01).genealogy)

    # Ids no longer pair up after the first founders alone.
    elder, younger = resumed.sisters().T
    assert np.array_equal(resumed["parent"][elder], resumed["parent"][younger])
    assert len(elder) == resumed.has_fate("divided").sum()
    assert resumed["daughter"][younger].all()
    late = resumed["id"][resumed.has_fate("alive") & (resumed["founder"] > 4)]
    reduced = resumed.reduced(late)
    roots = reduced.mother_rows < 0
    assert np.array_equal(
        reduced.branch_start[roots], resumed["birth_time"][reduced["founder"][roots]]
    )


@pytest.mark.parametrize("founders", [3, pytest.param(3000, marks=pytest.mark.validation)])
def test_acting_in_a_callback_equals_stopping_there_and_acting(founders):
    def act(population, daughters):
        population.change(daughters[0], {"X": daughters[0].counts["X"] + 7})
        if daughters[1].id % 10 == 0:
            population.remove(daughters[1])
        if daughters[1].id % 200 == 14:
            population.add({"X": 9})

    inside, between = (Population(MODEL, founders, seed=1) for _ in range(2))
    until = 0.005 if founders < 10 else 0.001
    inside.run(until=until, on_division=lambda _, daughters: act(inside, daughters))
    born = []
    while (
        between.run(
            until=until, on_division=lambda _, pair: (born.append(pair), between.stop())
        ).stop_reason
        == "interrupted"
    ):
        act(between, born[-1])
    assert len(born) > 30
    invariants.assert_same(inside.genealogy, between.genealogy)
    invariants.assert_replays(inside.genealogy, inside.genealogy["id"][-20:])


def test_a_callback_may_remove_the_last_cell_and_a_run_may_start_again():
    population = Population(MODEL, seed=1)
    population.run(until=1, on_division=lambda _, daughters: population.remove(daughters))
    assert (population.stop_reason, len(population), len(population.census())) == (
        "extinction",
        0,
        0,
    )
    assert population.add(2).tolist() == [3, 4]
    assert len(population.run(max_cells=5)) == 5


def test_an_exception_in_a_callback_leaves_a_run_that_can_go_on():
    population = Population(MODEL, seed=1)
    with pytest.raises(InputError, match="no longer alive"):
        population.run(max_cells=20, on_division=lambda mother, _: population.remove(mother))
    invariants.assert_same(population.run(max_cells=20).genealogy, grown().genealogy)


REFUSED = [
    (lambda p: p.remove([38, 0]), "Cell 0 is no longer alive"),
    (lambda p: p.remove([38, 99]), "Cell 99 does not exist"),
    (lambda p: p.remove(-1), "Cell -1 does not exist"),
    (lambda p: p.remove([38, 37, 38]), "Cell 38 is given twice"),
    (lambda p: p.remove(p.census()["X"] > 0), r"census.cells\[mask\]"),
    (lambda p: p.remove([38.0]), "Give their ids"),
    (lambda p: p.remove("38"), "Give their ids"),
    (lambda p: p.remove(38, cause="exhausted"), "uses the cause 'exhausted'"),
    (lambda p: p.remove(38, cause=""), "Give a few words"),
    (lambda p: p.remove(Protocell(MODEL, seed=1)), "not from this population"),
    (lambda p: p.change(38, {"X": 1, "Z": 1}), "no species or trait 'Z'"),
    (lambda p: p.change([37, 38], {"X": [1, -1]}), "X cannot be -1"),
    (lambda p: p.change(38, {"X": 1.5}), "X cannot be 1.5"),
    (lambda p: p.change(38, {"X": math.nan}), "X cannot be nan"),
    (lambda p: p.change(38, {"C": 0}), "whole number from 1"),
    (lambda p: p.change([37, 38], {"X": [1, 2, 3]}), "or one for each cell"),
    (lambda p: p.change(38, {"X": "many"}), "Give one number"),
    (lambda p: p.change(38, {"eta": 2}), "Declare it a trait"),
    (lambda p: p.change(38, 5), "Give a dict"),
    (lambda p: p.add([{"X": 1}, {"X": -1}]), "A founder's X"),
    (lambda p: p.add([{"X": 1}, Protocell(MODEL.with_values(eta=2))]), "another model"),
    (lambda p: p.add([5]), "a dict or a Protocell"),
    (lambda p: p.add(6), "holds at most 25 cells"),
]


@pytest.mark.parametrize(("call", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refused_call_changes_nothing(call, message):
    population, usual = (grown(regime=Moran(25)) for _ in range(2))
    with pytest.raises(InputError, match=message):
        call(population)
    assert population.genealogy.provenance == usual.genealogy.provenance
    invariants.assert_same(*(p.run(generations=8).genealogy for p in (population, usual)))


def test_empty_calls_leave_the_run_in_format_1(tmp_path):
    def version():
        population.genealogy.save(tmp_path)
        about = pq.read_metadata(tmp_path / "cells.parquet").metadata[b"protocell"]
        return json.loads(about)["format_version"]

    population = grown()
    population.remove([])
    population.change([], {"X": []})
    assert (population.add([]).tolist(), version()) == ([], 1)
    population.remove(38)
    assert version() == 2


def test_a_change_does_not_slow_the_process_that_it_interrupts():
    """If the pending draw were used again, the rate would come out as 0.48."""
    model = Model(species={"X": 0, "Y": 0}, reactions=[Reaction("-> X", rate=1)])
    population = Population(model, 2000, seed=1, max_events=80)
    for until in np.arange(1, 11) * 3.0:
        cells = population.run(until=until).census().cells
        for _ in range(9):
            population.change(cells, {"Y": 1})
    assert_mean(population.census()["X"], 30)
    assert_variance(population.census()["X"], 30)


def test_added_cells_have_the_keys_of_further_founders():
    population = Population(MODEL, 2, seed=1, regime=Line()).run(until=0.002)
    ids = [*population.add(1), *population.add([{}, {}])]
    assert np.array_equal(
        population.genealogy["key_0"][ids], Population(MODEL, 5, seed=1).genealogy["key_0"][2:]
    )
    assert len(population.run(generations=6)) == 5


GROWING = Model(
    species={"X": 0},
    parameters={"rate": 1, "drug": 0, "mark": 0},
    traits={"rate": {"max": 5}},
    volume={"law": "exponential", "rate": "rate"},
    division={"rule": "sizer", "target": 2},
    birth={"set": {"mark": "mark + 1"}},
    events=[Event(at=0.1, every=0.1, set={"drug": "drug + 1", "X": "X + 10"})],
)


def test_a_cell_founds_a_population_with_its_contents_and_volume():
    cell = Population(GROWING, seed=1).run(until=0.25).cells[0]
    genealogy = pickle.loads(pickle.dumps(Population(GROWING, [cell], seed=2).genealogy))
    born = [genealogy[name][0] for name in ("X_birth", "drug_birth", "mark_birth", "birth_volume")]
    assert born == [20, 2, 1, cell.volume]


def test_an_added_cell_has_the_parameters_of_earlier_events_but_not_their_doses():
    population = Population(GROWING, seed=1).run(until=0.25)
    population.add([{}, population.cells[0]])
    census = population.run(until=0.35).census()
    assert (census["drug"].tolist(), census["X"].tolist()) == ([3, 3, 3], [30, 10, 30])
    assert census.volume == pytest.approx(np.exp([0.35, 0.1, 0.35]))


def test_a_new_rate_of_growth_applies_from_the_present_volume():
    population = Population(GROWING, seed=1).run(until=0.25)
    with pytest.raises(InputError, match="within its bounds"):
        population.change(0, {"rate": 6})
    population.change(0, {"rate": 2})
    genealogy = Population.resume(population.run(until=0.3).genealogy).run(until=0.5).genealogy
    assert genealogy["end_time"][0] == pytest.approx(0.25 + (math.log(2) - 0.25) / 2)
    assert genealogy["end_volume"][0] == pytest.approx(2)
    assert (genealogy["rate_trait"].tolist(), genealogy["rate"].tolist()) == ([1, 2, 2], [2, 2, 2])
    assert genealogy.changes["name"].to_pylist() == ["rate"]
    life = genealogy.replay(0)
    assert life.volume[life.time == 0.25] == pytest.approx([math.exp(0.25)])
    invariants.assert_same(genealogy, population.run(until=0.5).genealogy)


def test_a_lone_cell_is_changed_as_founder_0_is():
    population, cell = Population(MODEL, seed=1), Protocell(MODEL, seed=1)
    population.run(until=3e-4).change(0, {"X": 9})
    cell.grow(until=3e-4).change({"X": 9}).grow()
    life = population.run(generations=1).genealogy.replay(0)
    copy = pickle.loads(pickle.dumps(cell))
    assert np.array_equal(copy.trajectory.time, life.time)
    assert np.array_equal(copy.trajectory["X"], life["X"])
    assert cell.change({"C": 60}).ready_to_divide
    assert [daughter.counts["C"] for daughter in cell.divide()] == [30, 30]
    with pytest.raises(InputError, match="its fate is 'divided'"):
        cell.change({"X": 1})


def test_a_checkpoint_does_not_replace_a_run_that_was_treated_otherwise(tmp_path):
    one, other = grown(), grown()
    one.change(38, {"X": 1})
    one.run(max_cells=22, checkpoint=tmp_path)
    one.remove(one.cells[0])
    one.run(max_cells=24, checkpoint=tmp_path)
    other.change(38, {"X": 2})
    with pytest.raises(InputError, match="changed or added otherwise"):
        other.run(max_cells=40).run(max_cells=41, checkpoint=tmp_path)


def test_a_damaged_record_of_changes_is_refused(tmp_path):
    population = Population(example("one_gmm"), seed=1)
    population.change(0, {"X": 1})
    population.genealogy.save(tmp_path)
    file = tmp_path / "cells.parquet"
    pq.write_table(pq.read_table(file), file)  # keeps the provenance, and drops the rest
    with pytest.raises(InputError, match="damaged"):
        Genealogy.load(file)


def test_an_ancestors_only_run_keeps_the_samples_and_their_ancestors(monkeypatch):
    monkeypatch.setattr(state, "_FEWEST_PRUNED_ROWS", 64)

    def sampled(**options):
        population = grown(regime=Moran(40), batch_size=5, **options)
        for until in (0.015, 0.02, 0.03):
            cells = population.run(until=until).census().cells
            population.remove(cells[:3], cause="sampled")
            population.remove(cells[3:9], cause="sorted out")
            population = Population.resume(population.genealogy)
        return population.run(until=0.05).genealogy

    whole, pruned = sampled(), sampled(ancestors_only=True)
    samples = whole.removed_as("sampled")
    assert len(samples) == 9
    assert np.array_equal(pruned.removed_as("sampled"), samples)
    assert pruned.table.equals(whole.ancestry([*samples, *whole.alive_at(0.05)]).table)
    with pytest.raises(BiasError, match="keeping all cells"):
        pruned.removed_as("sorted out")
    with pytest.raises(InputError, match=r"removed as 'sample'.*sampled"):
        whole.removed_as("sample")
