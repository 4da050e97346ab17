"""Small versions of well-known studies of a shared medium, each a model file in examples/."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from population import Chemostat, Population, Transfer, stats
from tests.chemostat import monod_means
from tests.interacting import last_count, living_total
from tests.support import SIGMAS, assert_close, assert_mean, assert_variance, example
from tests.test_examples import assert_exceeds, assert_mean_exceeds
from tests.test_examples import output as output
from tests.twins import (
    SLACK,
    disagreements,
    example_tables,
    predicted_share,
    run_engine,
    run_plain,
    with_parameters,
)

slow = pytest.mark.validation


@slow
class TestBatchCulture:
    def test_the_food_makes_exactly_51_cells(self):
        population = Population(example("batch"), seed=1).run()
        assert (len(population), population.stop_reason) == (51, "inert")
        assert last_count(population.genealogy, "S") == 0

    def test_the_last_division_has_its_exact_mean_and_variance(self):
        waits = np.array([1 / (0.02 * n * (51 - n)) for n in range(1, 51)])
        assert [waits.sum(), waits @ waits] == pytest.approx([8.82197, 3.46323], abs=1e-5)
        model = example("batch")
        runs = (Population(model, seed=seed, tolerance=0).run() for seed in range(800))
        cells, times = zip(*((len(run), run.time) for run in runs), strict=True)
        assert set(cells) == {51}
        assert_mean(times, waits.sum())
        assert_variance(times, waits @ waits)


@slow
class TestChemostat:
    @staticmethod
    def larger(factor):
        return example("chemostat").with_values(K=200 * factor, S=1000 * factor)

    def assert_means(self, factor, expected, length, **options):
        """Check the means of S and of the cells over time, and return that of S with its error."""
        times, regime = 20 + np.arange(4 * length) / 4, Chemostat(0.5)
        population = Population(
            self.larger(factor), round(800 * factor), seed=1, regime=regime, **options
        )
        run = population.run(until=times[-1]).genealogy
        rows = np.searchsorted(run.medium["time"].to_numpy(), times, side="right") - 1
        food, cells = run.medium["S"].to_numpy()[rows], stats.population_size(run, times).count
        # In the linear noise approximation, births less washouts set the error of S. That of
        # S + cells has the variance 4000, and its covariance with that of S is -800.
        errors = np.sqrt(np.array([800, 4000 + 800 + 2 * 800]) * factor / length)
        assert_close(food.mean(), expected[0], errors[0])
        assert_close(cells.mean(), expected[1], errors[1])
        return food.mean(), errors[0]

    def test_the_means_are_those_of_the_master_equation(self):
        exact = monod_means(half=200, feed=1000, washout=0.5)
        assert exact == pytest.approx((201.7, 798.3), abs=0.05)
        self.assert_means(1, exact, length=625)

    def test_noise_keeps_the_food_of_a_small_chemostat_above_its_large_limit(self):
        exact = monod_means(half=40, feed=200, washout=0.5)
        food, error = self.assert_means(0.2, exact, length=4000, tolerance=0)
        assert_exceeds(food, 40, error)

    def test_the_means_of_a_large_chemostat_approach_200_and_800(self):
        # The excess of S is about 1.7 molecules at any size.
        self.assert_means(10, (2000 + 1.7, 8000 - 1.7), length=120)

    @pytest.mark.parametrize("washout", [0.75, 0.9])
    def test_rare_cells_grow_at_five_sixths_less_the_washout(self, washout):
        founders, birth = 20_000, 1000 / 1200
        population = Population(self.larger(100_000), founders, seed=1, regime=Chemostat(washout))
        factor = math.exp(2 * (birth - washout))
        variance = (birth + washout) / (birth - washout) * factor * (factor - 1) / founders
        assert_close(len(population.run(until=2)) / founders, factor, math.sqrt(variance))

    @pytest.mark.parametrize(("washout", "end"), [(0.75, "until"), (0.9, "extinction")])
    def test_the_cells_wash_out_above_five_sixths(self, washout, end):
        population = Population(example("chemostat"), 200, seed=1, regime=Chemostat(washout))
        assert population.run(until=200).stop_reason == end


@slow
class TestSerialTransfer:
    REGIME = Transfer(8, fraction=0.01)

    def test_a_cycle_has_log2_of_100_doublings(self):
        population = Population(example("serial_transfer"), 200, seed=1, regime=self.REGIME)
        starts, ends = [], []
        for cycle in range(1, 16):
            starts.append(len(population.run(until=8 * cycle)))
            ends.append(len(population.run(until=8 * cycle + 7.9)))
        assert last_count(population.genealogy, "S") == 0
        # The logarithm of a Poisson count of mean 200 is on average 1 / 400 below ln(200).
        assert_mean(np.log2(np.divide(ends, starts)), math.log2(100) + 1 / 400 / math.log(2))

    def test_the_next_share_of_the_faster_strain(self):
        share = 0.2

        def grown(time):
            return share * math.exp(1.2 * time), (1 - share) * math.exp(time)

        time = brentq(lambda time: sum(grown(time)) - 100, 0, 10)
        founders = [{"Fast": int(index < 200 * share)} for index in range(200)]
        runs = (Population(example("serial_transfer"), founders, seed=seed) for seed in range(30))
        assert_mean([run.run().census()["Fast"].mean() for run in runs], grown(time)[0] / 100)


@slow
@pytest.mark.parametrize(
    ("lipid", "free", "is_predicted"),
    [(1000, 0, False), (10_000, 2e6, True)],
    ids=["filling pool", "draining pool"],
)
def test_the_ratio_of_lipid_grows_at_the_difference_of_the_losses(lipid, free, is_predicted):
    uptake, start = 10 / lipid, 50 * lipid
    model = example("lipids").with_values(Lipid=lipid, Free=free, uptake=uptake)
    founders = [{"Swollen": 1}, {"Swollen": 0}] * 50
    logs, pools = [], []
    for seed in range(20):
        run = Population(model, founders, seed=seed).run(until=1).genealogy
        swollen = (run["Lipid_end"] * run["Swollen_end"])[run.has_fate("alive")].sum()
        logs.append(math.log(swollen / (living_total(run, "Lipid") - swollen)))
        pools.append(last_count(run, "Free"))
        assert living_total(run, "Lipid") + pools[-1] == 2 * start + free
        assert (predicted_share(run) > 0.5) == is_predicted
    assert_mean(logs, 0.7 - 0.2)

    def rates(_, held):
        return held * (uptake * (2 * start + free - held.sum()) / 1000 - np.array([0.2, 0.7]))

    held = solve_ivp(rates, (0, 1), [start, start], rtol=1e-9).y[:, -1]
    assert_mean(pools, 2 * start + free - held.sum())


@slow
class TestThePaperInAVessel:
    @staticmethod
    def first_lives(vessel_for_each, founders=4000):
        model = example("one_gmm_vessel").with_values(vessel=vessel_for_each * founders)
        run = Population(model, founders, seed=1, regime="line").run(until=0.0135).genealogy
        assert run.has_fate("divided")[:founders].all()
        return run["lifetime"][:founders], run["X_end"][:founders]

    def test_the_first_cycle_tends_to_the_buffered_one_as_the_vessel_grows(self):
        small, middle = (self.first_lives(vessel)[0].mean() - 0.00796584 for vessel in (10, 100))
        assert small > 5 * middle > 5 * SIGMAS * 0.000255 / math.sqrt(4000)
        lifetimes, replicators = self.first_lives(100_000)
        assert_mean(lifetimes, 0.00796584)
        assert_variance(lifetimes, 0.000255**2)
        assert_mean(replicators, 100 + 1200)
        assert_variance(replicators, 2640)

    def test_growth_stops_when_the_lipid_is_used_up(self):
        population = Population(example("one_gmm_vessel"), seed=1).run()
        run = population.genealogy
        assert (population.stop_reason, last_count(run, "L")) == ("inert", 0)
        assert (living_total(run, "C"), living_total(run, "X")) == (501_000, 600_100)
        assert predicted_share(run) > 0


@slow
def test_chemostat_competition(output):
    rows = output.numbers(r"Washout #: # frugal and # fast cells .* S = # \(theory #\)")
    assert rows[:, 0].tolist() == [0.5, 0.88]
    for washout, frugal, fast, food, theory in rows:
        resting = [half * washout / (mu - washout) for mu, half in ((1, 200), (2, 1200))]
        winner = np.argmin(resting)
        assert (frugal, fast)[winner] > 10 * (frugal, fast)[1 - winner]
        assert np.argmin(abs(np.subtract(resting, food))) == winner
        assert theory == round(min(resting))


@slow
def test_lipid_competition(output):
    # Each kind's lipid is a birth and death process, so ln(L) gains the variance (b + d) / L dt.
    run, times, held = output["genealogy"], output["times"], output["lipid"]
    births = 0.01 * np.interp(times, run.medium["time"], run.medium["Free"]) / 1000
    variance = np.mean((births + np.array([[0.2], [0.7]])) / held, axis=1).sum() * times[-1]
    ((rate, theory),) = output.numbers(r"grew at the rate # \(theory #\)")
    assert theory == 0.5
    assert_close(rate, 0.5, math.sqrt(variance) / times[-1])
    assert held[:, -1].sum() + last_count(run, "Free") == 200_000
    assert held[1, -1] < held[1, 0] < held[1].max()  # the relaxed vesicles grow, and then shrink


def logistic_errors(size, tolerance, runs):
    """For each run of logistic.toml, by what share its total of X exceeds the expected one."""

    def moments(_, state):  # of X / size; the terms left out are of order 1 / size^2
        mean, variance = state
        return mean * (1 - mean) - variance, 2 * (1 - 2 * mean) * variance + mean * (
            1 - mean
        ) / size

    expected = size * solve_ivp(moments, (0, 3), [0.1, 0], rtol=1e-11, atol=1e-16).y[0, -1]
    model = example("logistic").with_values(size=size)
    options = {"tolerance": tolerance, "threads": 1}
    populations = (Population(model, 10, seed=seed, **options) for seed in range(runs))
    return np.array([p.run(until=3).census()["X"].sum() for p in populations]) / expected - 1


@slow
def test_a_coarse_tolerance_has_an_error_that_the_default_has_not():
    assert_mean_exceeds(logistic_errors(20_000, 0.1, 100), 0)
    assert_mean(logistic_errors(20_000, 0.01, 100), 0)


def smaller(name, species=(), medium=(), **parameters):
    tables = with_parameters(example_tables(name), **parameters)
    medium = tables["medium"] | {"species": tables["medium"]["species"] | dict(medium)}
    return tables | {"species": tables["species"] | dict(species), "medium": medium}


# For each study: its tables, the founders, the time, and the regime. They are cut down for the
# plain simulator, but only the batch has so few molecules that the default tolerance is exact.
STUDIES = {
    "batch": (smaller("batch"), 1, 4, "free"),
    "chemostat": (smaller("chemostat"), 300, 1.5, Chemostat(0.5)),
    "two strains": (smaller("two_strains"), 200, 0.7, Chemostat(0.5)),
    "serial transfer": (smaller("serial_transfer", food=1000), 30, 5, Transfer(4, fraction=0.01)),
    "lipids": (
        smaller("lipids", {"Lipid": 300}, {"Free": 1000}, uptake=1),
        [{"Swollen": 1}, {"Swollen": 0}], 1, "free",
    ),
    "paper": (smaller("one_gmm_vessel", vessel=4), 1, 0.013, "free"),
}  # fmt: skip


@slow
@pytest.mark.parametrize("study", STUDIES)
def test_at_the_default_tolerance_the_means_are_the_plain_simulators(study):
    tables, founders, until, regime = STUDIES[study]
    ours, plain = (run(tables, founders, until, 20, regime) for run in (run_engine, run_plain))
    assert disagreements(ours, plain, SLACK) == {}
