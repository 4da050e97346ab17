"""The regime "line", and samples of a fixed number of generations from it."""

import math
from itertools import pairwise

import numpy as np
import pytest

from population import Population
from population.paper import follow_lines
from protocell import InputError, Model, Reaction, SimulationError
from protocell.ode import solve_ode
from tests.master_equation import first_cycle
from tests.support import (
    SIGMAS,
    assert_chance,
    assert_close,
    assert_correlation,
    assert_mean,
    assert_variance,
    example,
    one_gmm,
    small_cell,
)


def test_one_daughter_of_each_division_is_removed_at_birth():
    population = Population(small_cell(), 20, seed=1, regime="line").run(generations=30)
    run = population.genealogy
    removed, mothers = run.has_fate("removed"), run["id"][run.has_fate("divided")]
    assert sorted(run["parent"][removed]) == mothers.tolist()
    assert sorted(run["parent"][~removed & (run["parent"] >= 0)]) == mothers.tolist()
    assert set(run["cause"][removed]) == {"line"}
    assert not run["lifetime"][removed].any()
    assert not run["reactions"][removed].any()
    assert sorted(run["founder"][run.has_fate("alive")]) == list(range(20))


def test_the_daughter_is_chosen_by_a_fair_coin_whatever_her_size():
    model = small_cell().replace(partition={"share": 0.2})
    larger = follow_lines(model, 5000, generations=2, seed=1).births["C"][:, 1:] > 50
    assert_chance(larger.ravel(), 0.5)
    assert_chance(larger[:, 0] == larger[:, 1], 0.5)


def test_a_line_is_a_path_in_the_free_population_of_the_same_seed():
    line = follow_lines(small_cell(), 1, generations=5, seed=3).genealogy
    free = Population(small_cell(), seed=3).run(until=line.time).genealogy
    lives = [
        set(zip(*(run[c][run.has_fate("divided")] for c in ("end_time", "X_end")), strict=True))
        for run in (line, free)
    ]
    assert len(lives[0]) == 5
    assert lives[0] < lives[1]


def test_a_line_does_not_depend_on_the_others_or_on_threads():
    few = follow_lines(small_cell(), 3, generations=20, seed=1, threads=1)
    many = follow_lines(small_cell(), 300, generations=25, seed=1, threads=2)
    np.testing.assert_array_equal(few.lifetimes, many.lifetimes[:3, :20])


def test_lines_die_with_an_empty_daughter_and_are_nan_from_then_on():
    lines = follow_lines(example("dilution"), 20_000, generations=3, seed=1)
    empty = lines.births["X"][:, 1] == 0
    assert_chance(empty, 2**-2 * (2 / 3.2) ** 2)
    assert np.isnan(lines.lifetimes[empty, 1:]).all()
    assert np.isnan(lines.births["X"][empty, 2:]).all()
    assert np.isfinite(lines.lifetimes[~empty, :2]).all()


def test_founders_that_die_at_once_give_empty_lines():
    lines = follow_lines(small_cell(X=0), 2, generations=3, seed=1)
    assert lines.lifetimes.shape == (2, 3)
    assert np.isnan(lines.lifetimes).all()


def test_lifetimes_are_not_biased_short():
    model = Model(species={"A": 0}, division={"rule": "hazard", "rate": 2})
    lines = follow_lines(model, 5000, generations=4, seed=1)
    assert_mean(lines.lifetimes.ravel(), 0.5)
    snapshot = Population(model, 5000, seed=1, regime="line").run(generations=4).genealogy
    with pytest.raises(AssertionError, match=r"-[\d.]+ standard errors"):
        assert_mean(snapshot["lifetime"][snapshot.has_fate("divided")], 0.5)


@pytest.mark.parametrize(
    "model",
    [
        example("dilution").with_values(C=4).replace(death={"keep_exhausted": True}),
        Model(
            species={"A": 1}, reactions=[Reaction("A ->", rate=1)], death={"keep_exhausted": True}
        ),
    ],
)
def test_a_line_that_stops_dividing_is_an_error(model):
    with pytest.raises(SimulationError, match="may never divide"):
        follow_lines(model, 300, generations=9, seed=1)


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"medium": {"species": {"S": 5}}}, r"cells share a \[medium\]\."),
        ({"death": {"hazard": "cells / 100"}}, r"cells read `cells`\."),
        ({"encounters": [{"rate": 1, "outcome": "mix"}]}, r"cells have \[\[encounters\]\]\."),
    ],
)
def test_cells_that_interact_are_refused(tables, named):
    with pytest.raises(InputError, match=named):
        follow_lines(small_cell().replace(**tables), 2, generations=1)


@pytest.mark.parametrize(("lines", "generations"), [(0, 1), (1, 0), (1.5, 1)])
def test_bad_arguments(lines, generations):
    with pytest.raises(InputError, match="whole number"):
        follow_lines(small_cell(), lines, generations=generations)


def test_the_stationary_count_at_birth():
    births = follow_lines(small_cell(), 5000, generations=20, seed=1).births["X"]
    assert_mean(births[:, -1], 50 * 1.2)
    assert_variance(births[:, -1], 50 * 1.2 * 4.2 / 3)
    assert_correlation(births[:, -2], births[:, -1], 0.5)


def test_each_of_two_equal_replicators_takes_over_by_its_initial_share():
    model = example("two_gmm").with_values(X1=2, X2=6)
    births = follow_lines(model, 2000, generations=300, seed=1).births
    first, second = (births[name][:, -1] > 0 for name in ("X1", "X2"))
    assert np.mean(first & second) < 0.005
    assert_chance(first[first ^ second], 0.25)


def test_mean_lifetimes_approach_the_ode_as_counts_grow():
    gaps = []
    for size, lines in ((2, 20_000), (20, 20_000), (2000, 1000)):
        model = one_gmm(X=size, C=10 * size)
        lifetimes = follow_lines(model, lines, generations=1, seed=1).lifetimes[:, 0]
        if size < 2000:  # the largest has too many states to sum quickly
            assert_mean(lifetimes, first_cycle(size, 10 * size)[0])
        ratios = lifetimes / solve_ode(model, generations=1).lifetimes[0]
        gaps.append((ratios.mean() - 1, ratios.std() / math.sqrt(lines)))
    for (gap, error), (later, later_error) in pairwise(gaps):
        assert gap - later > SIGMAS * math.hypot(error, later_error)
    assert_close(gaps[-1][0], 0, gaps[-1][1])
