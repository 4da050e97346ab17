"""Small studies of cells that are pooled or meet, against exact values; and their scripts."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

from population import Pooling, Population
from tests.branching import corrector_growth_rate
from tests.support import assert_close, assert_mean, example
from tests.test_examples import OTHER_SEEDS, assert_exceeds, assert_mean_exceeds
from tests.test_examples import output as output


def next_share(mean, share=0.5, total=math.inf):
    """The ribozymes' share of the pool of very many droplets, which grow to `total` molecules."""
    m, y = np.ogrid[:80, :80]
    chance = poisson.pmf(m, mean * share) * poisson.pmf(y, mean * (1 - share))
    pooled = chance * (0.05 + (y == 0)) * (m + y > 0)
    grown = m / total + (1 - (m + y) / total) * m / np.maximum(m + 4 * y, 1)
    return np.sum(pooled * grown) / pooled.sum()


def share_after_one_pooling(model, droplets, seed):
    run = model.run
    regime = Pooling(run.interval, droplets, run.mean, run.species, run.fraction)
    census = Population(model, droplets, seed=seed, regime=regime).run(until=1).census()
    return census["Ribozyme"].sum() / (census["Ribozyme"] + census["Parasite"]).sum()


@pytest.mark.validation
def test_one_round_of_transient_compartments():
    assert next_share(3) == pytest.approx(0.854512, abs=5e-7)
    # The molecules that a droplet began with are pooled too, which adds about 0.0001 to the share.
    expected = next_share(3, total=1000)
    assert expected == pytest.approx(0.854512, abs=2e-4)
    model = example("compartments")
    assert_mean([share_after_one_pooling(model, 10_000, seed) for seed in range(40)], expected)


@pytest.mark.validation
def test_fusing_and_splitting_deals_the_molecules_at_random():
    # When cells with a and b molecules mix, a^2 + b^2 changes on average by
    # (a + b) / 2 - (a - b)^2 / 2. So the variance V follows dV/dt = 10 - V * 50 / 49.
    times, model = (0.5, 10), example("fuse_and_split")
    populations = (Population(model, model.run.founders, seed=seed) for seed in range(1000))
    counts = np.array([[p.run(until=time).census()["X"] for time in times] for p in populations])
    assert (counts.sum(axis=2) == 500).all()
    for time, variances in zip(times, counts.var(axis=2).T, strict=True):
        assert_mean(variances, 9.8 * (1 - math.exp(-time * 50 / 49)))


def settled_share_of_carriers(cells, contact, loss):
    """The mean share while the plasmid lasts, from the balance between n and n + 1 carriers."""
    n = np.arange(1, cells)
    gained, lost = contact * n * (cells - n) / (cells - 1), loss * (n + 1)
    logs = np.append(0, np.cumsum(np.log(gained / lost)))
    return np.average(np.arange(1, cells + 1), weights=np.exp(logs - logs.max())) / cells


@pytest.mark.validation
@pytest.mark.parametrize("loss", [0.5, 1])
def test_conjugation_settles_at_its_share_of_carriers(loss):
    assert settled_share_of_carriers(10**6, 2, loss) == pytest.approx(1 - loss / 2, abs=1e-6)
    model = example("conjugation").with_values(loss=loss)

    def settled_share(seed):
        population = Population(model, 500, seed=seed)
        return np.mean([population.run(until=t).census()["Plasmid"] for t in range(15, 40)])

    shares = [settled_share(seed) for seed in range(40)]
    assert_mean(shares, settled_share_of_carriers(500, 2, loss))


@pytest.mark.validation
def test_transient_compartments(output):
    rows = output.numbers(r"# molecules a droplet: .* is # after one round \(theory #\), and #")
    assert rows[:, 0].tolist() == [3, 6, 10]
    for mean, first, theory, last in rows:
        assert theory == round(next_share(mean), 3)
        others = [output["simulate"](mean, 1, seed)[1] for seed in range(20, 30)]
        assert_close(first, next_share(mean, total=1000), np.std(others, ddof=1))

        share = 0.5
        for _ in range(output["ROUNDS"]):
            share = next_share(mean, share)
        assert round(last, 1) == round(share, 1) == (mean < 10)  # one kind has all but won


@pytest.mark.validation
def test_corrector_with_fusion(output):
    rows = output.numbers("at #, fusion at #: growth rate #, share of A #, idle cells #")
    printed = {(int(size), rate): values for size, rate, *values in rows}
    growth, share, idle = range(3)
    others = {
        (size, rate): np.array([output["measure"](size, rate, seed) for seed in OTHER_SEEDS])
        for size in (6, 40)
        for rate in (0, 3)
    }

    def assert_larger(what, one, other):
        error = math.hypot(*(others[case][:, what].std(ddof=1) for case in (one, other)))
        assert_exceeds(printed[one][what], printed[other][what], error)

    for size in (6, 40):
        assert_mean(others[size, 0][:, growth], corrector_growth_rate(size))
    assert_larger(growth, (6, 3), (6, 0))
    assert_larger(idle, (6, 0), (6, 3))
    assert_larger(growth, (40, 0), (40, 3))
    assert_larger(share, (40, 3), (40, 0))


@pytest.mark.validation
def test_drug_pulse(output):
    def repeat(sign, seed):
        run = output["experiment"](sign, seed)
        assert run.has_fate("alive").sum() == output["KEPT"]
        return output["deaths"](run)[-1], run["expression_trait"][run.has_fate("alive")].mean()

    # For the most pump, any, and the least: the deaths at the last dose, and the mean expression.
    printed = output.numbers("and the last #; the mean expression goes from 20.0 to #")
    others = np.array([[repeat(sign, seed) for seed in OTHER_SEEDS] for sign in (1, 0, -1)])
    errors = others.std(axis=1, ddof=1)
    for more, less in ((0, 1), (1, 2)):
        deaths_error, expression_error = np.hypot(errors[more], errors[less])
        assert_exceeds(printed[less, 0], printed[more, 0], deaths_error)
        assert_exceeds(printed[more, 1], printed[less, 1], expression_error)
    assert_exceeds(20, printed[2, 1], errors[2, 1])

    # Mutation alone raises the mean a little in each generation, of which there are fewer than 40.
    assert_mean_exceeds(others[1, :, 1], 20 * (0.8 + 0.2 * math.exp(0.1**2 / 2)) ** 40)
