"""Transfers that select by content, and pooling."""

from dataclasses import dataclass

import numpy as np
import pytest

from population import Genealogy, Pooling, Population, Transfer, Turbidostat
from protocell import InputError, Model, SimulationError
from tests import invariants
from tests.support import (
    assert_chance,
    assert_correlation,
    assert_mean,
    assert_variance,
    small_cell,
)

INERT = Model(species={"A": 0, "B": 0, "Z": 7}, death={"keep_exhausted": True})


def test_a_transfer_keeps_each_cell_with_its_own_chance():
    regime, removed = Transfer(1, fraction="A / 4 * (generation == 0) * (cells > 10)"), []
    population = Population(INERT, [{"A": a} for a in (0, 1, 4)] * 1500, seed=1, regime=regime)
    is_kept = population.run(until=1, on_removal=removed.append).genealogy.has_fate("alive")
    assert (is_kept[0::3].any(), is_kept[2::3].all()) == (False, True)
    assert_chance(is_kept[1::3], 0.25)
    assert [cell.id for cell in removed] == np.flatnonzero(~is_kept).tolist()
    assert {(cell.fate, cell.cause, cell.time) for cell in removed} == {("removed", "transfer", 1)}


def test_pooling_founds_poisson_compartments_in_the_proportions_of_the_kept():
    founders = [{"A": 3, "B": 1, "Z": 0}, {"A": 6, "B": 2}, {"B": 1000}]
    regime = Pooling(2, 4000, 4, ["A", "B"], fraction="A > 0")
    population = Population(INERT.replace(death={}), founders, seed=1, regime=regime).run(until=2)
    census, genealogy = population.census(), population.genealogy
    assert genealogy["cause"][:3].tolist() == ["pooling"] * 3  # though nothing could happen in them
    assert set(genealogy["birth_time"][3:]) == {2}
    assert set(census["Z"]) == {7}
    for name, mean in (("A", 3), ("B", 1)):
        assert_mean(census[name], mean)
        assert_variance(census[name], mean)
    assert_correlation(census["A"], census["B"], 0)


@dataclass(frozen=True)
class Fussy(Transfer):
    name = "fussy"


@pytest.mark.parametrize("ancestors_only", [False, True])
@pytest.mark.parametrize(
    "regime",
    [
        Pooling(0.002, 9, 40, "X", "X / (X + 30)"),
        Fussy(0.002, fraction="(birth_volume < volume) / 3"),
    ],
    ids=["pooling", "custom"],
)
def test_passages_keep_the_invariants(regime, ancestors_only, tmp_path):
    options = {"seed": 1, "regime": regime, "ancestors_only": ancestors_only}
    whole = Population(small_cell(), 9, **options).run(until=0.011).genealogy
    Population(small_cell(), 9, **options, batch_size=1).run(until=0.004).genealogy.save(tmp_path)
    resumed = Population.resume(tmp_path).run(until=0.011, on_removal=lambda _: None).genealogy
    invariants.assert_same(resumed, whole)
    invariants.assert_ordered(whole)
    invariants.assert_replays(whole, whole["id"][::7])
    assert whole.provenance.totals.fates["removed"] > 30
    assert Genealogy.load(tmp_path).provenance.setup.regime.passage == regime.passage


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Transfer(1, fraction="X >"), "fraction is not a number, and cannot read"),
        (lambda: Transfer(1, fraction="Q / 2"), "unknown name 'Q'"),
        (lambda: Transfer(1, fraction="1 + 1"), "from 0 to 1"),
        (lambda: Transfer(1, fraction="uniform(0, 1)"), "random draw"),
        (lambda: Transfer(1, fraction=0.5, dilution=2), "from 0 to 1"),
        (lambda: Transfer(1, fraction=0.5, dilution=0.5), r"no \[medium\] to dilute"),
        (lambda: Turbidostat(9, "X > 1"), "picks cells at random"),
        (lambda: Turbidostat(9, lambda cell: 0.5), "picks cells at random"),
        (lambda: Transfer(1, fraction=lambda cell: 0.5), "Python function.*expression in text"),
        (lambda: Transfer(1, fraction="1"), "above 0 and below 1"),
        (lambda: Transfer(1, fraction=[0.5]), "Give a finite number"),
        (lambda: Pooling(1, 9, 3, ["X"], fraction=len), "Python function.*expression in text"),
        (lambda: Pooling(1, 9, 3, ["X"], fraction=1.5), "above 0 and at most 1"),
        (lambda: Pooling(1, 9, 3, ["X"], fraction=0), "above 0 and at most 1"),
        (lambda: Pooling(1, 9, 3, []), "one or more names"),
        (lambda: Pooling(1, 9, 3, ["Q"]), "not a species of the cells"),
        (lambda: Pooling(1, 9, 3, ["C"]), "pools the container"),
        (lambda: Pooling(1, 9, 0, ["X"]), "mean"),
        (lambda: Pooling(1, 9, 1e20, ["X"]), "mean"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        Population(small_cell(), regime=make())


def test_a_chance_outside_0_to_1_is_an_error_that_removes_nothing():
    population = Population(INERT, [{"A": 0}, {"A": 3}], seed=1, regime=Transfer(1, fraction="A"))
    with pytest.raises(SimulationError, match="gives cell 1 the chance 3"):
        population.run(until=2)
    population.change(1, {"A": 1})
    assert population.run(until=2).census().cells.tolist() == [1]
