"""Rules that users write themselves: conditions, formulas, assignments, delays and repeats."""

import math
import pickle

import numpy as np
import pytest

from population import Genealogy, Moran, Population
from protocell import (
    Model,
    ModelError,
    Protocell,
    ProtocellWarning,
    Reaction,
    SimulationError,
    timecourse,
)
from tests import invariants
from tests.lives import first_daughters
from tests.support import (
    assert_chance,
    assert_correlation,
    assert_mean,
    assert_variance,
    small_cell,
)

TIMER = {"rule": "timer", "target": 1}
COPYING = [Reaction("A -> 2 A", rate=1)]


def one_of_everything(**tables):
    return Model(
        **{
            "species": {"A": "1 + poisson(6)", "B": 4, "P": 0, "M": 0, "Pole": 0, "Drug": 0},
            "parameters": {"k": 1, "limit": 1},
            "derived": {"phi": "surface / volume^(2/3)"},
            "volume": {"law": "exponential", "rate": "0.1 * A", "surface": "1 + 0.01 * molecules"},
            "reactions": [
                Reaction("A -> 2 A", rate="k", site="surface"),
                Reaction("B -> 2 B", rate=1, set={"P": "P + geometric(2)"}),
                Reaction("P -> M", rate=0.5, delay={"mean": 0.4, "steps": 3}),
            ],
            "division": {"when": "volume >= birth_volume + limit or A + B >= 30"},
            "partition": {"default": "halves", "species": {"Pole": "copied"}},
            "birth": {
                "set": {"limit": "gamma(4, 0.25)", "Pole": "piecewise(Pole + 1, daughter == 0, 0)"}
            },
            "death": {"when": {"burst": "phi < 0.75", "old": "Pole > 3 + generation / 4"}},
            "traits": {"k": {"chance": 0.3, "size": 0.1, "min": 0.5, "max": 2}},
            "events": [
                {"at": 0.5, "every": 0.7, "set": {"Drug": "Drug + binomial(5, 0.5)"}},
                {"when": "mod(time, 1) >= 0.5", "set": {"Drug": "floor(Drug / 2)"}},
            ],
        }
        | tables
    )


@pytest.mark.parametrize(
    "options",
    [{"regime": Moran(150)}, {"regime": "line"}, {"regime": Moran(60), "ancestors_only": True}],
)
def test_the_invariants_hold_with_every_new_rule_at_once(options, tmp_path):
    model = one_of_everything()
    whole = Population(model, 40, seed=1, threads=1, **options).run(until=5).genealogy
    assert whole.provenance.totals.causes.keys() >= {"burst", "old"}
    paused = Population(model, 40, seed=1, threads=2, batch_size=3, **options)
    for time in (0, 0.5, 1.2, 1.9, 3.333, 5):
        paused.run(until=time).genealogy.save(tmp_path)
        paused = pickle.loads(pickle.dumps(Population.resume(tmp_path)))
    invariants.assert_same(paused.genealogy, whole)
    invariants.assert_ordered(whole)
    invariants.assert_replays(Genealogy.load(tmp_path), whole["id"][::7])


def test_a_lone_cell_and_its_daughters_live_as_they_do_in_a_population():
    model = one_of_everything(death={})
    genealogy = Population(model, seed=1).run(generations=4).genealogy
    mother = Protocell(model, seed=1).grow()
    for cell, alone in zip((0, 1, 2), (mother, *mother.divide()), strict=True):
        within = genealogy.cell(cell)
        alone.grow(until=within.time)
        assert (alone.counts, alone.reactions) == (within.counts, within.reactions)


def test_large_networks_take_the_same_rules():
    ring = [Reaction(f"S{i} -> S{(i + 1) % 200}", rate=1) for i in range(200)]
    burst = Reaction("S0 -> S0", rate=5, set={"S7": "S7 + poisson(3)"})
    model = Model(
        species={f"S{i}": int(i == 0) for i in range(200)},
        reactions=[*ring, burst],
        events=[{"at": 1, "every": 1, "set": {"S9": "S9 + 1"}}],
        derived={"total": "molecules"},
    )
    total = timecourse(model, until=2, points=2, replicates=3000, seed=1, keep_samples=True)
    assert_mean(total.samples["total"][:, -1], 1 + 2 + 15 * (1 - math.exp(-2)))


@pytest.mark.parametrize(
    ("menu", "when", "tables"),
    [
        ({"rule": "threshold", "species": "A", "target": 12}, "A >= 12", {}),
        (TIMER, "age >= 1", {}),
        ({"rule": "sizer", "target": 2}, "volume >= 2", {"volume": {"law": "linear", "rate": 1}}),
        (
            {"rule": "adder", "target": 1},
            "volume >= birth_volume + 1",
            {"volume": {"law": "exponential", "rate": 1}},
        ),
    ],
)
def test_a_named_rule_is_short_for_its_condition(menu, when, tables):
    named, written = (
        Population(Model(species={"A": 5}, reactions=COPYING, division=rule, **tables), seed=1).run(
            max_cells=40
        )
        for rule in (menu, {"when": when})
    )
    assert named.genealogy.table.equals(written.genealogy.table)


def test_the_first_cause_of_death_wins_and_death_comes_before_division():
    causes = {"second": "age > 2", "third": "age >= 2"}
    model = Model(species={}, death={"when": causes}, division={"when": "age >= 2"})
    cell = Protocell(model).grow()
    assert (cell.fate, cell.cause, cell.time) == ("died", "second", 2)


def test_a_formula_gives_the_volume_and_the_surface():
    model = Model(
        species={"A": 30, "B": 10, "L": 50, "N": 0},
        volume={"formula": "(A + B) / 20", "surface": "0.3 * L"},
        reactions=[Reaction("A + B -> A + B + N", rate=0.01, site="surface")],
        division=TIMER,
    )
    genealogy = Population(model, 4000, seed=1).run(until=1).genealogy
    assert_mean(genealogy["N_end"][:4000], 0.01 * 30 * 10 / 2 * 15)
    assert genealogy["birth_volume"] == pytest.approx(
        (genealogy["A_birth"] + genealogy["B_birth"]) / 20
    )


def test_a_daughter_with_no_volume_is_diluted_and_an_adder_starts_from_the_formula():
    tables = {"volume": {"formula": "A / 2"}, "division": {"rule": "adder", "target": 1}}
    genealogy = (
        Population(Model(species={"A": 1}, reactions=COPYING, **tables), 4000, seed=1)
        .run(generations=3)
        .genealogy
    )
    divided = genealogy.has_fate("divided")
    assert set((genealogy["A_end"] - genealogy["A_birth"])[divided]) == {2}
    lost = genealogy["cause"] == "lost:volume"
    assert np.array_equal(lost, (genealogy["birth_volume"] == 0) & ~genealogy.has_fate("alive"))
    assert_chance(lost[first_daughters(genealogy)], 1 / 8)


def test_births_are_assigned_after_partition_and_recorded_in_the_birth_columns():
    model = Model(
        species={"Pole": 0, "Depth": 0, "A": 40, "Seen": 0},
        birth={
            "set": {
                "Pole": "piecewise(Pole + 1, daughter == 0, 0)",
                "Depth": "generation",
                "Seen": "A",
            }
        },
        partition={"default": "copied", "species": {"A": "binomial"}},
        division=TIMER,
    )
    genealogy = Population(model, seed=1).run(until=2).genealogy
    assert genealogy["Pole_birth"].tolist() == [1, 2, 0, 3, 0, 1, 0]
    assert np.array_equal(genealogy["Depth_birth"], genealogy["generation"])
    assert np.array_equal(genealogy["Seen_birth"], genealogy["A_birth"])


def test_draws_are_independent_within_a_cell_and_between_sisters():
    values = {"x": "uniform(0, 1)", "y": "uniform(0, 1) - uniform(0, 1)"}
    model = Model(species={}, parameters={"x": 0, "y": 0}, birth={"set": values}, division=TIMER)
    genealogy = Population(model, 10_000, seed=1).run(until=1).genealogy
    rows, x, y = first_daughters(genealogy), genealogy["x_birth"], genealogy["y_birth"]
    assert_variance(y, 1 / 6)
    for other in (y[rows], x[rows + 1], x[genealogy["parent"][rows]]):
        assert_correlation(x[rows], other, 0)


def test_each_founder_draws_the_counts_that_it_is_not_given():
    model = small_cell().with_values(X="poisson(10)", C="20 + binomial(10, 0.5)")
    model = model.replace(division={"rule": "adder", "target": 0.05})
    genealogy = Population(model, [{}] * 5000 + [{"X": 77}], seed=1).run(generations=1).genealogy
    assert_mean(genealogy["X_birth"][:5000], 10)
    assert_variance(genealogy["X_birth"][:5000], 10)
    assert genealogy["X_birth"][5000] == 77
    assert set((genealogy["C_end"] - genealogy["C_birth"])[genealogy.has_fate("divided")]) == {10}
    assert model.values["X"] == 10


def test_a_reaction_sets_after_its_equation():
    reactions = [Reaction("-> A", rate=1, set={"last": "time", "Twice": "2 * A"})]
    model = Model(
        species={"A": 0, "Twice": 0},
        parameters={"last": 0},
        reactions=reactions,
        derived={"since": "time - last"},
    )
    path = Protocell(model, seed=1).grow(until=20).trajectory
    assert np.array_equal(path["Twice"], 2 * path["A"])
    assert not path["since"][:-1].any()


def test_a_delay_takes_its_reactants_at_once_and_shares_what_is_on_its_way():
    reaction = Reaction("A + E -> E + 2 B", rate=1000, delay={"mean": 3, "steps": 20})
    model = Model(
        species={"A": 30, "E": 1, "B": 0},
        reactions=[reaction],
        division={"when": "age >= 0.5 and generation == 0"},
        death={"keep_exhausted": True},
    )
    genealogy = Population(model, 1000, seed=1).run().genealogy
    founders, rows = slice(1000), first_daughters(genealogy)
    for column, count in {"A_end": 0, "B_end": 0, "E_end": 1, "reactions": 30}.items():
        assert set(genealogy[column][founders]) == {count}
    assert set(genealogy["B_end"][rows] + genealogy["B_end"][rows + 1]) == {60}
    assert_variance(genealogy["B_end"][rows], 4 * 30 / 4)


@pytest.mark.parametrize(
    ("event", "fired"),
    [
        ({"at": 0.1}, 3),
        ({"at": 0}, 4),
        ({"at": 0, "at_start": False}, 3),
        ({"at": 0.1, "at_start": False}, 3),
    ],
)
def test_an_event_repeats_at_decimal_times_across_divisions(event, fired):
    model = Model(
        species={"N": 0},
        events=[{"every": 0.1, "set": {"N": "N + 1"}, **event}],
        division={"rule": "timer", "target": 0.1},
        partition={"default": "copied"},
    )
    assert {cell.counts["N"] for cell in Population(model, seed=1).run(until=0.3).cells} == {fired}


def test_a_models_own_names_hide_the_built_in_ones():
    model = Model(
        species={"daughter": 3},
        parameters={"generation": 5, "molecules": 2},
        birth={"set": {"daughter": "daughter * generation * molecules"}},
    )
    assert Protocell(model).counts["daughter"] == 30


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"reactions": [Reaction("-> A", propensity="poisson(2)")]},
            r"propensity: poisson\(...\) is a random draw",
        ),
        ({"division": {"when": "A > uniform(0, 9)"}}, "division.when: uniform.* is a random draw"),
        ({"death": {"hazard": "exponential(1)"}}, "is a random draw"),
        ({"events": [{"when": "normal(0, 1) > 2", "set": {}}]}, "is a random draw"),
        ({"derived": {"d": "gamma(1, 1)"}}, "is a random draw"),
        ({"parameters": {"k": "uniform(0, 1)"}}, r"Draw a parameter in \[birth\]"),
        ({"birth": {"set": {"A": "poisson(-1)"}}}, "birth.set.A: the mean of poisson.* is -1"),
        ({"species": {"A": "binomial(2.5, 0.5)"}}, "the n of binomial.* is 2.5. Give a whole"),
        ({"species": {"A": "normal(10, 2)"}}, "not a whole number"),
        ({"birth": {"set": {"A": 2.5}}}, "the value is 2.5. Give a whole number"),
        ({"birth": {"set": {"Z": 1}}}, "'Z' is not a species"),
        ({"volume": {"formula": "A - 9"}}, "volume.formula: the value is -6"),
        ({"volume": {"formula": "c"}, "derived": {"c": "A / volume"}}, "defined through itself"),
        ({"volume": {"formula": "birth_volume"}}, "cannot read birth_volume"),
        ({"volume": {"formula": "A", "initial": 2}}, "formula takes the place of initial"),
        ({"volume": {"law": "linear", "rate": "A / volume"}}, "cannot read time, age, the volume"),
        ({"division": {"when": "1 < 2"}}, "would hold again in every daughter"),
        ({"division": {"when": "time >= 5"}}, "would hold again in every daughter"),
        ({"division": {"when": "A > 5", "target": 3}}, "when takes the place of target"),
        ({"death": {"when": {"exhausted": "A > 5"}}}, "cause of dilution"),
        ({"events": [{"when": "A > 5", "every": 1, "set": {}}]}, "Give that time as at"),
        ({"events": [{"at": 1, "every": 0, "set": {}}]}, "every: the value is 0"),
        ({"reactions": [{"equation": "-> A", "rate": 1, "delay": {"mean": 0}}]}, "delay.mean"),
        (
            {"reactions": [{"equation": "-> A", "rate": 1, "delay": {"mean": 1, "steps": 2.5}}]},
            "whole number from 1 to 100",
        ),
        (
            {"reactions": [{"equation": "<-> A", "rate": 1, "reverse_rate": 1, "set": {"A": 1}}]},
            "one direction",
        ),
        (
            {"partition": {"default": "copied"}, "division": {"species": "A"}},
            "is copied at division",
        ),
    ],
)
def test_what_constants_decide_is_refused_before_the_run(tables, message):
    with pytest.raises(ModelError, match=message):
        Model(**{"species": {"A": 3}} | tables)


def test_an_event_that_sets_a_wrong_constant_warns_before_the_run():
    with pytest.warns(ProtocellWarning, match="sets A to 2.5, which is not a count"):
        Population(Model(species={"A": 3}, events=[{"at": 1, "set": {"A": 2.5}}]))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"reactions": [Reaction("A ->", rate=1, set={"B": "poisson(A - 2) > 0"})]},
            r"A = 1, B = \d: reaction #1 \(A ->\) sets B by poisson\(...\), whose mean is -1\.",
        ),
        (
            {
                "birth": {"set": {"B": "1 - generation / 2 * 3 * (generation > 1)"}},
                "division": TIMER,
            },
            r"cell 1 at time 2, .*\[birth\] sets B to -2, which is not a count",
        ),
        (
            {"reactions": [Reaction("A ->", rate=1)], "volume": {"formula": "A - 1.5"}},
            "with A = 1, B = 0: the volume is -0.5",
        ),
        ({"division": {"when": "age >= 1 or generation > 0"}}, "divide for ever in one instant"),
        ({"division": {"when": "age >= 1 or daughter == 1"}}, "divide for ever in one instant"),
    ],
)
def test_a_fault_in_the_run_gives_the_cells_state_and_stays_a_fault(tables, message, tmp_path):
    model = Model(species={"A": 3, "B": 0}, **tables)
    with pytest.raises(SimulationError, match=message):
        Population(model, seed=1).run(max_cells=50, checkpoint=tmp_path)
    with pytest.raises(SimulationError, match=message):
        Population.resume(tmp_path).run(max_cells=100)
    with pytest.raises(SimulationError, match=message.replace("cell 1", "daughter 0")):
        Protocell(model, seed=1).grow().divide()[0].grow().divide()


def test_a_draw_in_a_branch_that_is_not_taken_is_no_fault():
    model = Model(species={"A": 3}, birth={"set": {"A": "piecewise(poisson(A - 9), A > 9, 1)"}})
    assert Protocell(model, seed=1).counts["A"] == 1


def test_a_founder_whose_draw_is_no_count_is_refused_at_once():
    with pytest.raises(SimulationError, match=r"founder \d+ .*\[species\] sets A to -"):
        Population(Model(species={"A": "floor(normal(1, 3))"}), 20, seed=1)
