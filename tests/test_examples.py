"""Each example script runs, draws its figure, and prints a finding that is true."""

import math
import re
import runpy
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import periodogram

from population import Moran, Population, stats
from tests.branching import corrector_growth_rate
from tests.support import EXAMPLES, ROOT, SIGMAS, assert_close, assert_mean

# Cells of one population are related, so the error of its results comes from repeating the run.
OTHER_SEEDS = range(2, 12)


class Output:
    """What a script printed, and its global variables."""

    def __init__(self, text, variables):
        self.text, self._variables = text, variables

    def __getitem__(self, name):
        return self._variables[name]

    def numbers(self, pattern):
        """An array with a row for each match of the pattern, in which # stands for a number."""
        found = re.findall(pattern.replace("#", r"\s*(\d+(?:\.\d+)?(?:e-\d+)?)"), self.text)
        assert found, f"{pattern!r} is not in:\n{self.text}"
        return np.array(found, float).reshape(len(found), -1)


@pytest.fixture
def output(request, tmp_path, monkeypatch, capsys):
    """Run the script that the test is named after."""
    name = request.node.name.removeprefix("test_")
    script = str(EXAMPLES / f"{name}.py")
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path)])
    variables = runpy.run_path(script, run_name="__main__")
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return Output(capsys.readouterr().out, variables)


def assert_exceeds(value, bound, standard_error):
    assert value - bound > SIGMAS * standard_error


def assert_mean_exceeds(sample, bound):
    assert_exceeds(np.mean(sample), bound, np.std(sample, ddof=1) / math.sqrt(len(sample)))


def error_of_share(share, trials):
    return math.sqrt(share * (1 - share) / trials)


def test_every_script_has_a_test():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").glob("test_*.py"))
    scripts = [path.stem for path in EXAMPLES.glob("*.py")]
    assert [name for name in scripts if f"def test_{name}(output)" not in tests] == []


@pytest.mark.validation
def test_bacteria(output):
    growth = math.log(2) / 30
    mrna = 2 / (0.2 + growth)
    rows = output.numbers(r": # ± # \(theory #\)")
    for (mean, error, theory), expected in zip(rows, (mrna, mrna / growth, 1), strict=True):
        assert_close(mean, expected, error)
        assert theory == pytest.approx(expected, rel=5e-4)  # four digits are printed

    # A mixture of Poisson laws has the variance of their means in addition to its mean.
    counts, means = output["mrna"], mrna * output["volume"]
    fano = (counts - counts.mean()) ** 2 / counts.mean()
    assert_mean(fano - (means - means.mean()) ** 2 / means.mean(), 1)
    assert output.numbers("over all cells: #").item() == pytest.approx(fano.mean(), abs=0.006)


@pytest.mark.validation
def test_bursts(output):
    for size, fano, error, theory in output.numbers(r"b = #: Fano factor # ± # \(theory #\)"):
        frequency = 30 / size
        expected = (frequency * (size + 2 * size**2) + 2 * frequency * size) / 3 / 30
        assert_close(fano, expected, error)
        assert theory == round(expected, 3)


@pytest.mark.validation
def test_cross_catalysis(output):
    leading = np.linalg.matrix_power(output["M"] / 500, 200)[:, 0]
    leading /= leading.sum()
    period = math.log(2) / (output["M"] @ leading).sum()
    assert output.numbers("ODE period #").item() == pytest.approx(period, rel=1e-6)

    late = output["late"]  # by size, replicator, line and generation
    errors = late[-1].mean(axis=2).std(axis=1, ddof=1) / math.sqrt(late.shape[2])
    (printed,) = output.numbers(r"C0 = 1000: mean shares \[# # #")
    for mean, expected, error in zip(printed, leading, errors, strict=True):
        assert_close(mean, expected, error)

    squares = ((late - leading[:, None, None]) ** 2).mean(axis=(1, 3))
    for smaller, larger in pairwise(squares):
        assert_mean_exceeds((smaller - larger)[np.isfinite(smaller - larger)], 0)


@pytest.mark.validation
def test_death_by_dilution(output):
    builds = 500 / 1100

    def divides(size, has_root, misses=1):
        """The chance to divide, and that each X misses one daughter, as it does with `misses`."""
        return misses**size * np.prod(has_root * builds / (1 - has_root * (1 - builds) * misses))

    rows = output.numbers(r"\n# # # +\(#\)")
    assert rows[:, 0].tolist() == [1, 2, 3, 4, 5, 6]
    for size, *printed in rows:
        has_root = 1 - np.exp(-np.arange(size, 2 * size) / (2 * builds))
        adiabatic = divides(size, np.ones(int(size)), 0.5)
        rootless = 1 - divides(size, has_root)
        exact = (adiabatic, rootless + divides(size, has_root, 0.5), rootless)
        for share, chance in zip(printed, exact, strict=True):
            assert_close(share, chance, error_of_share(chance, output["FOUNDERS"]))


@pytest.mark.validation
def test_evolving_rate(output):
    def repeat(seed):
        run = (
            Population(output["model"], 500, seed=seed, regime=Moran(500)).run(until=800).genealogy
        )
        return run["k_trait"][run.has_fate("alive")].mean(), stats.growth_rate(run, since=600)

    k_error, growth_error = np.std([repeat(seed) for seed in OTHER_SEEDS], axis=0, ddof=1)
    ((first, last),) = output.numbers("went from # to #")
    assert_exceeds(last, first, k_error)
    assert_close(last, 1, k_error)

    # The mean of k - k^2 / 2 over the living cells.
    k = output["rate"]
    expected = np.mean((k.mean - (k.mean**2 + k.sd**2) / 2)[k.time >= 600])
    assert_close(output.numbers("growth rate is #").item(), expected, growth_error)


@pytest.mark.validation
def test_hypercycle(output):
    # Each member settles at C / 3, so that dC/dt = 10 * 3 * (C / 3)^2 / (C / 100).
    period = output.numbers(r"by pairs\. Synchronised .* period #").item()
    assert period == pytest.approx(math.log(2) * 3 / 1000, rel=1e-6)
    assert "single molecules. No synchrony" in output.text

    percents, cells = output.numbers("#% of lines last .* has # cells").T
    shares = [(percent / 100, error_of_share(percent / 100, 500)) for percent in percents]
    for (smaller, error), (larger, other_error) in pairwise([*shares, (1, 0)]):
        assert_exceeds(larger, smaller, math.hypot(error, other_error))
    assert cells.tolist() == [500, 500, 500]


@pytest.mark.validation
def test_line_or_population(output):
    def repeat(regime, seed):
        population = Population(output["model"], output["CELLS"], seed=seed, regime=regime)
        run = population.run(until=output["END"]).genealogy
        percent = 100 * np.mean(run["X2_end"][run.has_fate("alive")] > 0)
        return percent, output["ancestral_lifetimes"](run).mean()

    lines, whole = output.numbers("#% of cells end with X2; mean lifetime #")
    lines_error, whole_error = (
        np.std([repeat(regime, seed) for seed in OTHER_SEEDS], axis=0, ddof=1)
        for regime in ("line", Moran(output["CELLS"]))
    )
    assert_exceeds(lines[0], 10, lines_error[0])  # X2 does better than a neutral tenth,
    assert_exceeds(50, lines[0], lines_error[0])  # but most lines lose it
    assert_exceeds(whole[0], 50, whole_error[0])
    assert_exceeds(lines[1], whole[1], math.hypot(lines_error[1], whole_error[1]))


@pytest.mark.validation
def test_neutral_drift(output):
    rows = output.numbers("# of 20 founders took over in #% of # ")
    assert rows[:, 0].tolist() == [1, 5, 10, 15]
    for founders, percent, runs in rows:
        assert_close(percent / 100, founders / 20, error_of_share(founders / 20, runs))
        hits = percent / 100 * runs
        assert hits == pytest.approx(round(hits), abs=0.0005 * runs)  # a whole number of runs


@pytest.mark.validation
def test_noisy_oscillations(output):
    # Near equal counts, an imbalance grows at 9 ± 9i while the counts grow at 11.
    frequency = 9 / 11 * math.log(2) / (2 * math.pi)
    assert output.numbers("turns once in #").item() == round(1 / frequency, 1)
    assert output.numbers("down to #").item() == pytest.approx(
        0.1 * 2 ** (-2 / 11 * 150), abs=1e-10
    )

    frequencies, power = periodogram(output["signal"], window="hann", detrend=False)

    def power_at(wanted):
        return power[:, np.argmin(abs(frequencies - wanted))]

    peak = 1 / output.numbers("peaks at a period of #").item()
    for elsewhere in (0.75 * frequency, 1.25 * frequency):
        assert_mean_exceeds(power_at(frequency) - power_at(elsewhere), 0)
    assert 0.75 * frequency < peak < 1.25 * frequency


@pytest.mark.validation
def test_osmotic_vesicle(output):
    for verb, limit in (("divides", 2 ** (1 / 3)), ("bursts", 0.8)):
        for g, mean, error, theory in output.numbers(rf"g = #: {verb} after # ± # \(theory #\)"):
            expected = math.log(limit) / (1 - 2 * g / 3)
            assert_close(mean, expected, error)
            assert theory == round(expected, 4)


def time_to_lose_b_by_plain_ode():
    def rates(_, counts):
        a, b = counts
        return np.array([1.3 * a, b]) * 4 * a * b / (a + b) ** 2

    def divides(_, counts):
        return sum(counts) - 40

    divides.terminal = True
    time, counts = 0, [10, 10]
    while counts[1] >= 0.5:
        life = solve_ivp(rates, (time, 100), counts, events=divides, rtol=1e-9, atol=1e-12)
        time, counts = life.t[-1], life.y[:, -1] / 2
    return time


@pytest.mark.validation
def test_stochastic_corrector(output):
    lost = output.numbers("ends at time #, with the cause lost:B").item()
    assert lost == round(time_to_lose_b_by_plain_ode(), 2)

    def repeat(size, seed):
        model = output["model"].with_values(size=size, A=size // 4, B=size // 4)
        run = Population(model, 500, seed=seed, regime=Moran(500)).run(until=100).genealogy
        a, b = (run[name][run.has_fate("alive")] for name in ("A_end", "B_end"))
        return np.mean(a / (a + b)), stats.growth_rate(run)

    errors = {
        size: np.std([repeat(size, seed) for seed in range(10, 20)], axis=0, ddof=1)
        for size in (6, 40, 160)
    }
    (lines, drifted), (cells, held) = output.numbers(r": # cells at time \d+; A's share reaches #")
    assert_exceeds(0.5, lines / 500, error_of_share(0.5, 500))
    assert_exceeds(cells / 500, 0.5, error_of_share(0.5, 500))
    assert_exceeds(drifted, held, errors[40][0])

    rate = dict(output.numbers("at # molecules: the growth rate is #"))
    error = {size: errors[size][1] / math.sqrt(output["REPEATS"]) for size in errors}
    for size in (6, 40):
        assert_close(rate[size], corrector_growth_rate(size), error[size])
    assert_exceeds(rate[40], rate[160], math.hypot(error[40], error[160]))


@pytest.mark.validation
def test_gard(output):
    (catalysed, error), (plain, plain_error) = output.numbers(r"the similarity is # ± #\.")
    # With no catalysis, distant generations are independent draws of 50 molecules of 100 types.
    draws = np.random.default_rng(1).multinomial(50, np.full(100, 0.01), (2, 50_000))
    cosines = (draws[0] * draws[1]).sum(axis=1) / np.linalg.norm(draws, axis=2).prod(axis=0)
    assert_close(plain, cosines.mean(), math.hypot(plain_error, cosines.std() / math.sqrt(50_000)))
    assert_exceeds(catalysed, cosines.mean(), error)


@pytest.mark.validation
def test_binary_polymers(output):
    for chance, present, in_reach in output.numbers(
        r"Chance #: # kinds are present, of # in reach"
    ):
        counts = output["courses"][chance].mean
        assert (present <= in_reach, in_reach > 31) == (True, chance > 0.01)
        for monomer in "ab":  # 5,000 of each in the food
            assert set(sum(chain.count(monomer) * n for chain, n in counts.items())) == {5000}
    assert present > 31
    assert_mean_exceeds(output["sizes"][:, -1] - output["sizes"][:, 0], 31)


@pytest.mark.validation
def test_catalytic_network(output):
    """The law is approximate, so these bounds are not statistical: they tell the regimes apart."""
    slopes = dict(output.numbers(r"Uptake #: .* falls as rank\^-#\."))
    nutrient = dict(output.numbers("Uptake #: the nutrient is #%"))
    assert slopes[0.001] < 0.5
    assert slopes[0.008] == pytest.approx(1, abs=0.2)
    assert nutrient[0.008] < 50 < 90 < nutrient[0.03]
