"""The paper's second-order scheme, against its equations."""

import math

import numpy as np
import pytest

from population import Population
from protocell import InputError, Model, Protocell, Reaction
from tests.support import assert_chance, example, one_gmm

CELLS = 100_000
RATIO = 600 / 500


def founders(model, scheme="second-order", seed=1):
    """The fate and cause of each of many founders."""
    population = Population(model, CELLS, seed=seed, scheme=scheme, regime="line")
    while (population.genealogy["fate"][:CELLS] == "alive").any():
        population.run(generations=2 * population.generation + 2)
    return population.genealogy["fate"][:CELLS], population.genealogy["cause"][:CELLS]


def chance_of_division(size, steepness):
    """`steepness(C)` is -A' / A^2, over the container's share 1 / (1 + r) of the events."""
    containers = np.arange(size, 2 * size)
    has_root = 1 - np.exp(-(1 + RATIO) / (2 * steepness(containers)))
    q = 1 / (1 + RATIO)
    return np.prod(has_root * q / (1 - has_root * (1 - q)))


def first_steps(model, scheme, seeds):
    """For each seed: the wait (NaN if there is none), and the counts after the first reaction."""
    cells = [Protocell(model, seed=seed, scheme=scheme) for seed in seeds]
    return np.array([cell.time if cell.step() else np.nan for cell in cells]), cells


def with_laws(copying, building):
    reactions = [
        Reaction("X -> 2 X", propensity=copying),
        Reaction("X -> X + C", propensity=building),
    ]
    return example("dilution").replace(reactions=reactions, derived={"level": "X / volume"})


DIVISION_CASES = {
    "bulk": (example("dilution"), "second-order", lambda c: 1 / c),
    "surface": (one_gmm(X=2, C=2, shape=0.25), "second-order", lambda c: 0.75 / c),
    "custom": (with_laws("600 * level", "500 * level"), "second-order", lambda c: 1 / c),
    "squared": (
        with_laws("6 * level / volume", "5 * X * volume^-2"),
        "second-order",
        lambda c: 2 / c,
    ),
    "vesicle": (
        example("dilution").replace(container={"species": "C", "density": 100, "power": 1.5}),
        "second-order",
        lambda c: 1.5 / c,
    ),
    "literal": (
        one_gmm(X=2, C=2, site="bulk", density=1),
        "second-order-literal",
        lambda c: c ** (2 / 3) / c,
    ),
}


@pytest.mark.validation
@pytest.mark.parametrize("case", DIVISION_CASES)
def test_the_chance_of_reaching_division(case):
    model, scheme, steepness = DIVISION_CASES[case]
    fates, causes = founders(model, scheme)
    assert_chance(fates == "divided", chance_of_division(2, steepness))
    assert set(zip(fates, causes, strict=True)) == {
        ("divided", ""),
        ("diluted", "no_next_reaction"),
    }


def test_the_adiabatic_scheme_always_finds_a_reaction():
    assert set(founders(example("dilution"), "adiabatic")[0]) == {"divided"}


@pytest.mark.parametrize(
    ("model", "scheme", "total", "slope"),
    [
        # A = 1100 X / V and A' = -A C' / C, with V = 0.02 and C' = 500 X / V.
        (example("dilution"), "second-order", 110_000, -110_000 * 50_000 / 2),
        # The same, with V = 0.5 and C' = 500 X V^(-1/3) from the surface law.
        (
            one_gmm(X=2, C=2, site="bulk", density=4),
            "second-order-literal",
            4400,
            -4400 * 1000 * 0.5 ** (-1 / 3) / 2,
        ),
        # A law that rises with the volume: A' = 7 exp(V) V' / V0, with C' = 3.
        (
            with_laws("7 * exp(50 * volume)", 3),
            "second-order",
            7 * math.e + 3,
            7 * math.e * 50 * 3 / 100,
        ),
        # A custom law has no site, so the literal scheme reads it as written.
        (with_laws("level", 30), "second-order-literal", 130, -100 * 30 / 2),
    ],
)
def test_each_wait_is_the_papers_root_for_the_same_draw(model, scheme, total, slope):
    draws = total * first_steps(model, "adiabatic", range(200))[0]
    with np.errstate(invalid="ignore"):
        printed = (-total + np.sqrt(total**2 + 2 * draws * slope)) / slope
    np.testing.assert_allclose(first_steps(model, scheme, range(200))[0], printed, rtol=1e-9)


def test_the_flux_of_the_container_is_net_of_its_losses():
    model = with_laws("level", 30)
    balanced = model.replace(reactions=[*model.reactions, Reaction("C ->", propensity=30)])
    waits = (
        first_steps(balanced, scheme, range(50))[0] for scheme in ("adiabatic", "second-order")
    )
    np.testing.assert_allclose(*waits, rtol=1e-14)


def test_the_channel_is_chosen_at_the_grown_volume():
    # A = 1 + 2 / C and C' = 1, from C = 2.
    waits, cells = first_steps(with_laws("0.02 / volume", 1), "second-order", range(10_000))
    late = waits > 1
    copied = np.array([cell.counts["X"] == 3 for cell in cells])[late]
    rate = 2 / (2 + waits[late])
    assert_chance(copied, np.mean(rate / (rate + 1)))
    with pytest.raises(
        AssertionError, match=r"-[\d.]+ standard errors"
    ):  # the chance at the volume before
        assert_chance(copied, 0.5)


@pytest.mark.parametrize("size", [10**2, 10**5, 10**8, 10**14])
def test_the_wait_tends_to_the_adiabatic_one_as_the_derivative_vanishes(size):
    model = example("dilution").with_values(C=size)
    exact, second = (first_steps(model, s, range(20))[0] for s in ("adiabatic", "second-order"))
    draws = exact * 1100 * 2 / (size / 100)
    small = draws / (2 * (1 + RATIO) * size)  # -E A' / (2 A^2)
    assert (np.abs(second / exact - 1 - small) <= 3 * small**2 + 1e-15).all()


@pytest.mark.parametrize("scheme", ["second-order", "second-order-literal"])
def test_with_no_derivative_the_whole_life_is_the_adiabatic_one(scheme):
    exact, second = (
        Protocell(one_gmm(shape=1), seed=1, scheme=s).grow() for s in ("adiabatic", scheme)
    )
    assert second.counts == exact.counts
    assert second.time == pytest.approx(exact.time, rel=1e-13)


def test_a_cell_with_no_next_reaction_dies_at_its_last_event():
    run = Population(example("dilution"), 100, seed=1, scheme="second-order").run(generations=4)
    genealogy = run.genealogy
    dead = np.flatnonzero((genealogy["cause"] == "no_next_reaction") & (genealogy["reactions"] > 0))
    assert len(dead) > 5
    for cell in dead:
        path = genealogy.replay(cell)
        assert len(path) == genealogy["reactions"][cell] + 1
        assert path.time[-1] == genealogy["end_time"][cell]


@pytest.mark.parametrize(
    "model", [Model(species={"A": 1}, reactions=[Reaction("A ->", rate=1)]), with_laws("age", 1)]
)
def test_models_that_the_scheme_cannot_describe_are_refused(model):
    with pytest.raises(InputError, match="Use the adiabatic scheme"):
        Protocell(model, scheme="second-order")
