import pickle

import networkx as nx
import numpy as np
import pytest

from population import Moran, Population
from population.engine import stopping
from protocell import InputError, Model, ProtocellWarning, Reaction, SimulationError
from protocell.common import limits
from tests import invariants
from tests.support import example, small_cell


def test_each_stop_condition_gives_one_instant():
    population = Population(small_cell(), 3, seed=1)
    assert (len(population), population.stop_reason) == (3, "not_run")

    genealogy = population.run(max_cells=20, until=1, generations=50).genealogy
    assert (len(population), population.stop_reason) == (20, "max_cells")
    assert population.time == genealogy["birth_time"][-1]

    genealogy = population.run(generations=6).genealogy
    assert population.stop_reason == genealogy.provenance.stop_reason == "generations"
    assert np.flatnonzero(genealogy["generation"] == 6).tolist() == [
        len(genealogy) - 2,
        len(genealogy) - 1,
    ]

    assert population.run(until=0.009).time == 0.009
    assert population.stop_reason == "until"


def test_a_condition_that_is_already_met_changes_nothing():
    population = Population(small_cell(), seed=1).run(max_cells=10)
    before = population.genealogy
    for stop in ({"max_cells": 4}, {"generations": 0}, {"until": population.time}):
        invariants.assert_same(population.run(**stop).genealogy, before)


def test_an_earlier_genealogy_never_changes():
    population = Population(small_cell(), seed=1).run(max_cells=10)
    first = population.genealogy
    rows = first.table.to_pylist()
    assert len(population.run(max_cells=11).genealogy.tree) == 21
    assert first.table.to_pylist() == rows


def test_the_tree_is_a_real_digraph_with_the_columns_on_its_nodes():
    genealogy = Population(example("dilution"), 3, seed=1).run(generations=4).genealogy
    tree = genealogy.tree
    assert type(tree) is nx.DiGraph
    assert nx.is_branching(tree)
    assert nx.number_weakly_connected_components(tree) == 3
    assert [tree.nodes[cell] for cell in tree] == genealogy.table.to_pylist()
    assert all(tree.nodes[daughter]["parent"] == mother for mother, daughter in tree.edges)


def test_cells_are_the_living_rows_and_are_copies():
    population = Population(small_cell(), seed=1).run(until=0.004)
    genealogy, cells = population.genealogy, population.cells
    rows = genealogy.table.filter(genealogy.has_fate("alive")).to_pylist()
    assert [(c.id, c.parent) for c in cells] == [(row["id"], row["parent"]) for row in rows]
    for cell, row in zip(cells, rows, strict=True):
        invariants.assert_is_row(cell, row)
        cell.grow()
    later = population.run(until=0.007).genealogy
    assert [later["end_time"][cell.id] for cell in cells] == [cell.time for cell in cells]


def test_callbacks_get_cells_in_time_order():
    def start():
        return Population(small_cell(X=3, C=3), 10, seed=1, regime=Moran(25))

    population, seen = start(), []

    def on_division(mother, daughters):
        assert [(d.parent, d.age, d.time) for d in daughters] == [
            (mother.id, 0, population.time)
        ] * 2
        assert sum(d.counts["X"] for d in daughters) == mother.counts["X"]
        assert population.genealogy["id"][-1] == daughters[1].id
        seen.append(mother)

    population.run(
        until=0.008, on_division=on_division, on_death=seen.append, on_removal=seen.append
    )
    genealogy = population.genealogy
    invariants.assert_same(genealogy, start().run(until=0.008).genealogy)
    assert {cell.fate for cell in seen} == {"divided", "diluted", "removed"}
    assert [cell.time for cell in seen] == sorted(cell.time for cell in seen)
    assert sorted(cell.id for cell in seen) == np.flatnonzero(~genealogy.has_fate("alive")).tolist()
    rows = genealogy.table.to_pylist()
    for cell in seen:
        invariants.assert_is_row(cell, rows[cell.id])


def test_a_callback_may_stop_the_run_or_fail_and_nothing_is_lost():
    population = Population(small_cell(), seed=1)
    population.run(max_cells=50, on_division=lambda *_: len(population) == 7 and population.stop())
    assert (len(population), population.stop_reason) == (7, "interrupted")
    with pytest.raises(InputError, match="from a callback"):
        population.run(max_cells=50, on_division=lambda *_: population.run(until=1))
    assert len(population) == 8
    expected = Population(small_cell(), seed=1).run(max_cells=50).genealogy
    invariants.assert_same(population.run(max_cells=50).genealogy, expected)


def test_founders_may_differ():
    model = small_cell().replace(traits={"eta": {}})
    genealogy = Population(model, [{}, {"X": 5}, {"eta": 2.5}], seed=1).run(until=0.003).genealogy
    assert genealogy["X_birth"][:3].tolist() == [60, 5, 60]
    assert np.array_equal(genealogy["eta_trait"] == 2.5, genealogy["founder"] == 2)
    assert genealogy["end_time"][2] < genealogy["end_time"][0] < genealogy["end_time"][1]


def test_the_recorded_seed_repeats_a_run_that_was_given_none():
    first = Population(small_cell()).run(max_cells=9).genealogy
    again = Population(first.model, seed=first.provenance.setup.seed).run(**first.provenance.stop)
    invariants.assert_same(again.genealogy, first)


def test_a_founder_that_dies_at_once():
    population = Population(small_cell(X=0), seed=1).run(until=5)
    assert (population.stop_reason, population.time, population.cells) == ("extinction", 0, [])
    assert population.run(until=9).genealogy["fate"].tolist() == ["diluted"]


def test_inert_cells_keep_their_ids():
    model = Model(
        species={"A": 2}, reactions=[Reaction("A ->", rate=1)], death={"keep_exhausted": True}
    )
    population = Population(model, 5, seed=1).run()
    assert population.stop_reason == "inert"
    assert population.time == max(cell.trajectory.time[2] for cell in population.cells)
    for time in (100, 1e6, 1e300):
        assert [cell.id for cell in population.run(until=time).cells] == [0, 1, 2, 3, 4]


def test_a_runaway_cell_does_not_stall_a_run_that_another_ends():
    """Founder 0 never divides, and would take 10^12 events to reach its budget."""
    model = small_cell().replace(traits={"alpha": {}})
    population = Population(model, [{"alpha": 0}, {}], seed=1, max_events=10**12).run(max_cells=30)
    assert (population.stop_reason, population.cells[0].id) == ("max_cells", 0)


def test_a_cell_that_never_divides_stops_the_run_at_its_budget():
    population = Population(small_cell(alpha=0), 3, seed=1, max_events=5000)
    with pytest.warns(ProtocellWarning, match="budget of events"):
        population.run()
    assert (population.stop_reason, population.genealogy["reactions"].max()) == ("max_events", 5000)
    resumed = Population.resume(population.genealogy, max_events=10**6).run(until=0.01)
    invariants.assert_same(
        resumed.genealogy, Population(small_cell(alpha=0), 3, seed=1).run(until=0.01).genealogy
    )


def test_a_far_too_late_until_stops_at_the_cap(monkeypatch, tmp_path):
    monkeypatch.setattr(stopping, "DEFAULT_CELL_CAP", 500)
    with pytest.warns(ProtocellWarning, match="default cap"):
        Population(small_cell(), seed=1).run(until=1e9, checkpoint=tmp_path / "run.parquet")
    population = Population.resume(tmp_path / "run.parquet")
    assert (len(population), population.stop_reason) == (500, "cell_cap")
    assert len(population.run(max_cells=600)) == 600


def test_a_fault_that_lies_past_the_stop_is_not_raised():
    model = Model(
        species={"A": 0},
        reactions=[Reaction("-> A", propensity="1000 * (30.5 - A)")],
        events=[{"at": 0.0001, "set": {"A": 31}}],
    )
    population = Population(model, seed=1).run(until=0.00009)
    with pytest.raises(SimulationError, match=r"cell 0 at time 0\.0001, with A = 31"):
        population.run(until=1)


def test_awkward_names_work():
    names = ["S", "Sa", "lambda", "gamma", "inf", "E", "volume", "time", "parent", "α", "<b>$x$"]
    model = Model(
        species=dict.fromkeys(names, 4),
        reactions=[Reaction(f"{name} -> 2 {name}", propensity=f"`{name}`") for name in names],
        division={"rule": "timer", "target": 0.5},
    )
    genealogy = Population(model, 20, seed=1).run(until=1).genealogy
    assert all(genealogy[f"{name}_end"][:20].sum() > 80 for name in names)
    invariants.assert_conserved(genealogy)
    invariants.assert_ordered(genealogy)


def test_a_line_of_100_000_generations_saves_and_pickles(tmp_path):
    population = Population(small_cell(), seed=1, regime="line").run(generations=100_000)
    population.genealogy.save(tmp_path)
    for copy in (Population.resume(tmp_path), pickle.loads(pickle.dumps(population))):
        invariants.assert_same(copy.genealogy, population.genealogy)
    assert len(pickle.loads(pickle.dumps(population.genealogy))) == 200_001


@pytest.mark.parametrize(
    ("arguments", "stop", "message"),
    [
        ({"founders": 0}, {}, "founders is 0"),
        ({"founders": {"X": 3}}, {}, "a list with a dict"),
        ({"founders": 9, "regime": Moran(5)}, {}, "holds at most 5"),
        ({"regime": "moran"}, {}, "needs a value for capacity"),
        ({"regime": "lines"}, {}, "Did you mean 'line'"),
        ({"threads": 0}, {}, "threads is 0"),
        ({}, {"until": -1}, "until is -1"),
        ({}, {"until": float("nan")}, "until is nan"),
        ({}, {"max_cells": 2.5}, "max_cells is 2.5"),
        ({}, {"on_death": 3}, "Give a function"),
        ({"regime": "line"}, {"max_cells": 5}, "would not end"),
    ],
)
def test_bad_arguments(arguments, stop, message):
    with pytest.raises(InputError, match=message):
        Population(small_cell(), **arguments).run(**stop)


def test_time_cannot_run_backwards():
    with pytest.raises(InputError, match="already at time"):
        Population(small_cell(), seed=1).run(until=0.002).run(until=0.001)


def test_reprs_say_where_the_run_stands():
    population = Population(small_cell(), seed=1).run(max_cells=1200)
    assert "1,200 living" in repr(population)
    assert "1,200" in population._repr_html_()


@pytest.mark.parametrize(
    ("regime", "stop"), [("free", {"max_cells": 300}), ("line", {"until": 0.1, "generations": 40})]
)
def test_with_no_condition_a_run_heads_for_its_last_ones(regime, stop, tmp_path):
    whole, cut = (Population(small_cell(), seed=1, regime=regime) for _ in range(2))
    whole.run(**stop)
    cut.run(**stop, on_division=lambda *_: cut.stop(), checkpoint=tmp_path)
    assert cut.generation == 1
    for population in (Population.resume(tmp_path), cut, cut):
        invariants.assert_same(population.run().genealogy, whole.genealogy)


def test_an_inert_run_ends_at_the_same_time_from_any_checkpoint():
    model = Model(
        species={"A": 3}, reactions=[Reaction("A ->", rate=1)], death={"keep_exhausted": True}
    )
    snapshots = []
    whole = Population(model, 5, seed=1).run(on_progress=lambda p: snapshots.append(p.genealogy))
    assert len(snapshots) > 3
    for snapshot in snapshots:
        invariants.assert_same(Population.resume(snapshot).run().genealogy, whole.genealogy)


def test_an_event_at_time_zero_survives_pickling_before_any_run():
    population = Population(small_cell().replace(events=[{"at": 0, "set": {"X": 5}}]), seed=1)
    assert pickle.loads(pickle.dumps(population)).cells[0].counts["X"] == 5


def test_the_smallest_batch_on_many_threads():
    model = Model(species={"A": 0}, division={"rule": "timer", "target": 1})
    assert len(Population(model, 600, seed=1, threads=4, batch_size=1).run(until=1.5)) == 1200


@pytest.mark.parametrize("regime", ["line", Moran(30)])
def test_a_target_of_zero_is_an_error_and_not_a_hang(regime):
    model = Model(
        species={"A": 0},
        parameters={"T": 1},
        traits={"T": {}},
        division={"rule": "timer", "target": "T"},
    )
    with pytest.raises(SimulationError, match="in one instant"):
        Population(model, [{}] * 10 + [{"T": 0}] * 20, seed=1, regime=regime).run(until=10)


def test_a_model_built_in_python_warns_once_if_nothing_makes_its_container():
    model = small_cell().replace(reactions=[])
    with pytest.warns(ProtocellWarning, match="none makes C"):
        Population(model)
    assert len(Population(model)) == 1


def test_an_exploding_replicator_stops_at_the_budget_with_exact_counts():
    model = Model(species={"X": 10**15}, reactions=[Reaction("X -> 1000 X", rate=1)])
    with pytest.warns(ProtocellWarning, match="budget"):
        genealogy = Population(model, seed=1, max_events=10**6).run().genealogy
    assert genealogy["X_end"][0] == 10**15 + 999 * 10**6
    assert limits.COUNT + limits.COEFFICIENT * limits.EVENTS < 2**53
