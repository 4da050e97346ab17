"""Volume laws, and rules for division, partition, death and heredity, each against theory."""

import numpy as np
import pytest

from population import Population
from protocell import Model, Protocell, Reaction
from tests.lives import first_daughters, followed, lines
from tests.support import (
    assert_chance,
    assert_correlation,
    assert_mean,
    assert_variance,
    small_cell,
)

N = 20_000
EXPONENTIAL = {"law": "exponential", "initial": 1, "rate": 1}
TIMER = {"rule": "timer", "target": 1}


def cell(*reactions, species=None, **parts):
    return Model(species=species or {"A": 0}, reactions=reactions, **parts)


def founders(model, step=1.0, count=N):
    """A genealogy whose first `count` rows are whole lives."""
    return lines(model, count, 0, seed=1, step=step)


def test_a_division_hazard_gives_a_yule_process():
    genealogy = (
        Population(cell(division={"rule": "hazard", "rate": 2}), N, seed=1).run(until=1).genealogy
    )
    sizes = np.bincount(genealogy["founder"][genealogy.has_fate("alive")])
    assert_mean(sizes, np.e**2)
    assert_variance(sizes, np.e**2 * (np.e**2 - 1))
    assert_chance(sizes == 1, np.e**-2)
    assert not genealogy["reactions"].any()


def test_birth_and_death_hazards_give_the_known_chance_of_extinction():
    model = cell(division={"rule": "hazard", "rate": 2}, death={"hazard": 1})
    genealogy = Population(model, N, seed=1).run(until=1.5).genealogy
    sizes = np.bincount(genealogy["founder"][genealogy.has_fate("alive")], minlength=N)
    assert_chance(sizes == 0, (np.exp(1.5) - 1) / (2 * np.exp(1.5) - 1))
    assert set(genealogy["cause"][genealogy.has_fate("died")]) == {"hazard"}


def test_a_hazard_that_rises_with_age_gives_rayleigh_lifetimes():
    genealogy = lines(cell(division={"rule": "hazard", "rate": "age"}), N, 2, seed=1, step=2)
    lifetimes = genealogy["lifetime"][followed(genealogy, 2)]
    assert_mean(lifetimes, np.sqrt(np.pi / 2))
    assert_variance(lifetimes, 2 - np.pi / 2)


def test_constant_production_and_a_timer_give_poisson_counts_at_birth():
    model = cell(Reaction("-> A", rate=7), division=TIMER)
    genealogy = lines(model, N, 15, seed=1, step=16)
    births = genealogy["A_birth"][followed(genealogy, 15)]
    assert_mean(births, 7)
    assert_variance(births, 7)
    assert_chance(births == 3, np.exp(-7) * 7**3 / 6)


@pytest.mark.parametrize(("rule", "target", "correlation"), [("adder", 1, 0.5), ("sizer", 2, 0)])
@pytest.mark.parametrize("law", ["exponential", "linear"])
def test_birth_sizes_of_adders_and_sizers(rule, target, correlation, law):
    division = {"rule": rule, "target": target, "noise": 0.1}
    genealogy = lines(
        cell(volume=EXPONENTIAL | {"law": law}, division=division), 10_000, 11, seed=1, step=2
    )
    mothers, daughters = (genealogy["birth_volume"][followed(genealogy, g)] for g in (10, 11))
    assert_correlation(mothers, daughters, correlation)
    assert_mean(daughters, 1)
    assert_variance(daughters, 0.01 / 3 if rule == "adder" else 0.01)


@pytest.mark.parametrize(
    ("division", "end"),
    [
        ({"target": 130}, 130),
        ({"rule": "sizer", "target": 0.7}, 140),
        ({"rule": "adder", "target": 0.3}, 110),
    ],
)
def test_rules_on_a_container_act_at_the_exact_molecule(division, end):
    mother = Protocell(small_cell().replace(division=division), seed=1).grow()
    assert mother.counts["C"] == end
    daughter = mother.divide()[0].grow()
    assert daughter.counts["C"] == (end // 2 + 60 if division.get("rule") == "adder" else end)


def test_a_threshold_on_any_species():
    model = small_cell().replace(division={"species": "X"})
    assert Protocell(model, seed=1).grow().counts["X"] == 120


@pytest.mark.parametrize(
    ("parts", "column", "mean"),
    [
        ({"division": TIMER | {"noise": 0.2}}, "end_time", 1),
        ({"division": {"species": "A", "target": 300, "noise": 0.2}}, "A_end", 300.5),
    ],
)
def test_noise_is_the_coefficient_of_variation(parts, column, mean):
    values = founders(cell(Reaction("-> A", rate=300), **parts), count=5000)[column][:5000]
    assert_mean(values, mean)
    assert_variance(values, (0.2 * round(mean - 0.1)) ** 2)


def test_a_hollow_vesicle_has_the_volume_of_its_surface():
    model = small_cell(C=200)
    model = model.replace(container=model.container.replace(power="3/2", shape="2/3"))
    assert Protocell(model, seed=1).grow().volume == pytest.approx(2**1.5)
    # With no replication, each membrane molecule takes an exponential time of rate 500 X V^(-1/3).
    rates = 500 * 60 * (np.arange(200, 400) / 200) ** -0.5
    times = founders(model.with_values(eta=0), step=0.002, count=5000)["end_time"][:5000]
    assert_mean(times, (1 / rates).sum())


def test_exponential_volume_gives_the_closed_form_waiting_time():
    """A pair in V = e^t is still apart at t with chance exp(-k (1 - e^-t))."""
    model = cell(Reaction("2 A ->", rate=1.5), species={"A": 2}, volume=EXPONENTIAL)
    population = Population(model, N, seed=1)
    for time in (0.2, 1, 30):
        alive = population.run(until=time).genealogy.has_fate("alive")
        assert_chance(alive, np.exp(-1.5 * (1 - np.exp(-time))))


def test_linear_volume_feeds_a_reaction_of_order_zero():
    volume = {"law": "linear", "initial": 2, "rate": 3}
    genealogy = founders(cell(Reaction("-> A", rate=4), volume=volume, division=TIMER))
    assert_mean(genealogy["A_end"][:N], 4 * (2 + 3 / 2))
    assert set(genealogy["end_volume"][:N]) == {5}
    assert set(genealogy["birth_volume"][N:]) == {2.5}


@pytest.mark.parametrize("mode", ["binomial", "even", "copied"])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_small_counts_under_each_partition(mode, count):
    model = cell(species={"A": count}, division=TIMER, partition={"species": {"A": mode}})
    first, second = founders(model, count=4000)["A_birth"][4000:].reshape(-1, 2).T
    assert set(first + second) == {count * (2 if mode == "copied" else 1)}
    expected = {
        "binomial": range(count + 1),
        "even": {count // 2, -(-count // 2)},
        "copied": {count},
    }
    assert set(first) == set(expected[mode])
    if count and mode != "copied":
        assert_mean(first, count / 2)


def vesicle(container, **parts):
    shell = {"species": "C", "density": 1, "power": parts.pop("power", 1)}
    return cell(species={"A": 40, "C": container}, container=shell, division=TIMER, **parts)


def test_an_odd_container_molecule_goes_by_a_fair_coin_and_biases_nothing():
    genealogy = founders(vesicle(3))
    rows = first_daughters(genealogy)
    larger = genealogy["C_birth"][rows] == 2
    assert_chance(larger, 0.5)
    assert_mean(genealogy["A_birth"][rows][larger], 20)


@pytest.mark.parametrize("power", [1, 1.5])
def test_an_uneven_split_weights_molecules_by_volume(power):
    genealogy = founders(vesicle(100, power=power, partition={"share": 0.3}))
    rows, chance = first_daughters(genealogy), 0.3**power / (0.3**power + 0.7**power)
    assert set(genealogy["C_birth"][rows]) == {30}
    assert_mean(genealogy["A_birth"][rows], 40 * chance)
    assert_variance(genealogy["A_birth"][rows], 40 * chance * (1 - chance))
    assert_chance(genealogy.has_fate("removed")[rows], 0.5)


def test_a_noisy_split_has_the_stated_spread():
    parts = {"volume": EXPONENTIAL, "division": TIMER, "partition": {"share": 0.4, "noise": 0.1}}
    genealogy = founders(cell(species={"A": 40}, **parts))
    rows = first_daughters(genealogy)
    volumes = genealogy["birth_volume"]
    np.testing.assert_allclose(volumes[rows] + volumes[rows + 1], np.e, rtol=1e-14)
    assert_mean(volumes[rows] / np.e, 0.4)
    assert_variance(volumes[rows] / np.e, 0.01)
    assert_variance(genealogy["A_birth"][rows], 40 * (0.24 - 0.01) + 40**2 * 0.01)


def test_a_daughter_with_no_container_is_lost():
    genealogy = Population(vesicle(1), seed=1).run(until=1).genealogy
    assert sorted(genealogy["cause"][1:]) == ["", "lost:C"]


def test_losing_an_essential_species():
    reactions = Reaction("A ->", rate=1), Reaction("-> B", rate=5)
    genealogy = founders(cell(*reactions, species={"A": 3, "B": 0}, death={"essential": ["A"]}), 5)
    assert set(genealogy["cause"]) == {"lost:A"}
    assert_mean(genealogy["lifetime"], 1 + 1 / 2 + 1 / 3)


def test_a_minimum_concentration():
    swelling = cell(species={"A": 10}, volume=EXPONENTIAL, death={"min_concentration": {"A": 2}})
    dead = Protocell(swelling).grow()
    assert (dead.fate, dead.cause, dead.time) == ("diluted", "lost:A", pytest.approx(np.log(5)))
    thinning = small_cell(eta=0).replace(death={"min_concentration": {"X": 150}})
    assert Protocell(thinning, seed=1).grow().counts == {"X": 60, "C": 81}


@pytest.mark.parametrize(
    ("parts", "fate"),
    [
        ({"division": {"rule": "timer", "target": 50}}, "divided"),
        ({"death": {"max_age": 50}}, "died"),
        ({"death": {"max_age": 50}, "division": {"rule": "timer", "target": 50}}, "died"),
        ({"events": [{"at": 50, "set": {"A": 0}}]}, "diluted"),
    ],
)
def test_a_timed_rule_still_fires_after_reactions_run_out(parts, fate):
    model = cell(Reaction("A ->", rate=10), species={"A": 3}, **parts)
    row = Population(model, seed=1).run(until=60).genealogy.table.to_pylist()[0]
    assert (row["fate"], row["end_time"], row["reactions"]) == (fate, 50, 3)


@pytest.mark.parametrize(
    ("step", "moved", "variance"),
    [("normal", np.subtract, 0.01), ("uniform", np.subtract, 0.01 / 3), ("lognormal", None, 0.01)],
)
def test_traits_mutate_independently_in_each_daughter(step, moved, variance):
    traits = {"k": {"chance": 0.3, "step": step, "size": 0.1}}
    genealogy = founders(cell(parameters={"k": 5}, traits=traits, division=TIMER))
    values = genealogy["k_trait"][N:]
    changes = moved(values, 5) if moved else np.log(values / 5)
    assert_chance(changes != 0, 0.3)
    assert_chance((changes != 0).reshape(-1, 2).all(axis=1), 0.09)
    assert_mean(changes[changes != 0], 0)
    assert_variance(changes[changes != 0], variance)


def test_a_trait_stays_in_bounds_and_drives_what_depends_on_it():
    model = cell(
        Reaction("-> A", rate="double"),
        parameters={"k": 5, "double": "2 * k"},
        traits={"k": {"chance": 1, "size": 4, "min": 1, "max": 9}},
        division=TIMER,
    )
    genealogy = lines(model, N, 1, seed=1, step=2)
    rows = followed(genealogy, 1)
    k, made = genealogy["k_trait"][rows], genealogy["reactions"][rows]
    assert (k.min(), k.max()) == (1, 9)
    assert_mean((made - 2 * k) ** 2 / (2 * k), 1)
