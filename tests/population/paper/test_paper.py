"""The reproduction of the paper: its statistics, its results and its command."""

import csv
import math

import numpy as np
import pytest
from scipy.stats import linregress

from population.paper import captions, comparison, reproduce_paper
from population.paper.estimates import Estimate, Moments, fit_power_law, moments, share
from population.paper.sampling import Sampler
from population.paper.scaling import noise_against_size
from population.paper.symmetry import broken
from protocell import InputError
from tests.support import SIGMAS, assert_close, assert_mean

pytestmark = pytest.mark.validation


def broken_in_a_plain_simulation(size, lines):
    """Whether each line of figure 13 lacks a replicator after 100 divisions.

    Of a cell's reactions, a share 1000 / 1600 builds the container, so the copies made in one life
    are negative binomial. They fall to the two replicators as the draws from a Pólya urn do.
    """
    rng, counts = np.random.default_rng(1), np.full((2, lines), size)
    for _ in range(100):
        copies = rng.negative_binomial(10 * size, 1000 / 1600, counts.shape[1])
        first = rng.binomial(copies, rng.beta(*counts))
        counts = rng.binomial(counts + np.array([first, copies - first]), 0.5)
        counts = counts[:, counts.all(axis=0)]
    return np.arange(lines) >= counts.shape[1]


def noise_of_large_cells(size, copying, building):
    """The sd of the division time along a line, to first order in 1 / size."""
    container, ratio = 10 * size, copying / building
    from_building = 1 / (4 * container)
    from_count_at_birth = (3 + ratio) / (12 * ratio * container)
    from_copying = (3 / 4 - math.log(2)) / (ratio * container)
    return math.sqrt(from_building + from_count_at_birth + from_copying) / copying


class TestEstimates:
    def test_moments_pool_what_is_not_nan(self):
        values = np.array([[1, 2, np.nan], [np.nan] * 3, [4, 8, 16], [3, 5, np.nan]])
        found, pooled = moments(values), [1, 2, 4, 8, 16, 3, 5]
        assert found.mean.value == pytest.approx(np.mean(pooled))
        assert found.sd.value == pytest.approx(np.std(pooled, ddof=1))

    def test_errors_allow_for_correlation_within_lines(self):
        rng = np.random.default_rng(1)
        samples = rng.normal(size=(500, 100, 1)) + rng.normal(size=(500, 100, 10)) + 5
        found = np.array([moments(sample) for sample in samples])
        for values, errors in found.transpose(1, 2, 0):
            assert_mean((values - values.mean()) ** 2 - errors**2, 0)

    def test_the_sampling_error_of_an_exponent_is_its_spread(self):
        rng, x = np.random.default_rng(1), 2.0 ** np.arange(6)
        noise = np.linspace(0.05, 0.01, 6) * x**-0.5
        draws = rng.normal(x**-0.5, noise, (1000, 6))
        laws = [fit_power_law(x, list(map(Estimate, y, noise))) for y in draws]
        assert_mean([(law.exponent.value + 0.5) ** 2 - law.sampling_error**2 for law in laws], 0)

    def test_the_error_of_an_exponent_allows_for_scatter_about_the_line(self):
        x = 2.0 ** np.arange(6)
        curve = x**-0.5 + 1 / x
        line = linregress(np.log(x), np.log(curve))
        law = fit_power_law(x, [Estimate(y, 1e-6) for y in curve])
        assert law.exponent == pytest.approx((line.slope, line.stderr))

    def test_points_that_line_up_keep_their_sampling_error(self):
        x = np.exp([-1, 0, 1])
        law = fit_power_law(x, [Estimate(y, 0.1 * y) for y in x**-0.5])
        assert law.exponent == pytest.approx((-0.5, 0.1 / math.sqrt(2)))

    def test_a_share_of_all_or_none_keeps_an_error(self):
        assert share(np.ones(100, bool)) == pytest.approx((1, 0.0135), abs=1e-4)

    def test_values_are_rounded_to_their_errors(self):
        assert str(Estimate(-0.51749, 0.0123)) == "-0.517 ± 0.012"
        assert str(Estimate(1234.5, 250)) == "1234 ± 250"

    def test_each_rule_of_agreement_can_fail(self):
        ours = Estimate(1.0, 0.01)
        spread = Moments(ours, Estimate(0.2, 0), ours)
        assert [comparison.equals(1, "", ours, v, 0.1).agrees for v in (1.12, 1.14)] == [
            True,
            False,
        ]
        assert [comparison.exceeds(1, "", ours, v, "").agrees for v in (0.96, 0.98)] == [
            True,
            False,
        ]
        assert [comparison.around_ode(1, "", spread, v).agrees for v in (1.1, 1.3)] == [True, False]


class TestResults:
    @pytest.mark.parametrize(
        ("caption", "published"),
        [(captions.ONE_SCAN, (-0.54, 0.03)), (captions.TWO_SCAN, (-0.51, 0.05))],
    )
    def test_the_exponents_agree_with_the_papers(self, caption, published):
        spreads = noise_against_size(Sampler(1), caption, lines=50)
        law = fit_power_law(captions.POWERS_OF_TWO, spreads)
        assert abs(law.exponent.value - published[0]) < published[1] + SIGMAS * law.sampling_error
        # Large cells obey the central limit theorem, which the smallest ones bend.
        large = fit_power_law(captions.POWERS_OF_TWO[6:], spreads[6:])
        assert_close(large.exponent.value, -0.5, large.sampling_error)
        for size, spread in zip(captions.POWERS_OF_TWO[6:], spreads[6:], strict=True):
            # Of two replicators, only the faster is left after the transient.
            expected = noise_of_large_cells(size, max(caption.P), caption.alpha * caption.L[-1])
            assert_close(spread.value, expected, spread.error)

    def test_the_smallest_cells_match_a_plain_simulation(self):
        """They are what takes the second exponent below -1/2."""
        rng, lines = np.random.default_rng(1), 1000
        counts, lifetimes = np.ones((2, lines), int), np.zeros((lines, 100))
        for lifetime in lifetimes.T:
            lifetime[counts.sum(axis=0) == 0] = np.nan
            needed = np.where(np.isnan(lifetime), 0, 10)
            while len(growing := np.flatnonzero(needed)):
                x1, x2 = counts[:, growing]
                sums = np.cumsum([500 * x1, 600 * x2, 1000 * (x1 + x2)], axis=0)
                lifetime[growing] += rng.exponential(1 / sums[-1])
                channel = (rng.random(len(growing)) * sums[-1] >= sums).sum(axis=0)
                counts[:, growing] += np.array([channel == 0, channel == 1])
                needed[growing] -= channel == 2
            counts = rng.binomial(counts, 0.5)
        ours = Sampler(1).lines(captions.TWO_SCAN.sized(1), lines, 100).lifetimes
        for found, plain in zip(moments(ours[:, 50:]), moments(lifetimes[:, 50:]), strict=True):
            assert_close(found.value, plain.value, math.hypot(found.error, plain.error))

    @pytest.mark.parametrize("lines", [500, pytest.param(10_000, marks=pytest.mark.validation)])
    @pytest.mark.parametrize("size", captions.TWIN_SIZES)
    def test_the_shares_of_broken_symmetry(self, size, lines):
        ours = share(broken(Sampler(1), size, lines))
        plain = share(broken_in_a_plain_simulation(size, 10 * lines))
        assert_close(ours.value, plain.value, math.hypot(ours.error, plain.error))

    def test_a_figure_follows_from_the_seed_alone(self):
        first = reproduce_paper([4])
        again = reproduce_paper([1, 4], seed=first.seed, threads=1)
        other = reproduce_paper([4], seed=first.seed + 1)
        assert first.comparisons == again.comparisons[1:]
        assert first.comparisons != other.comparisons
        assert list(again.figures) == [1, 4]

    @pytest.mark.parametrize("number", [0, 14, "7"])
    def test_there_are_13_figures(self, number):
        with pytest.raises(InputError, match="from 1 to 13"):
            reproduce_paper([number])


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


class TestCommand:
    def test_it_writes_what_it_prints(self, cli, tmp_path):
        result = cli("paper", "--out", tmp_path, "--seed", 1, *("--figure", 1, "--figure", 11))
        assert result.status == 0
        names = ["comparison.csv", "comparison.md", "figure01.png", "figure11.png"]
        assert sorted(path.name for path in tmp_path.iterdir()) == names
        report = (tmp_path / "comparison.md").read_text(encoding="utf-8")
        assert result.out.split("\n\n")[0] in report
        assert "Seed 1;" in report
        rows = read_csv(tmp_path / "comparison.csv")
        assert [row["figure"] for row in rows] == ["1", "11", "11"]
        assert_close(float(rows[0]["value"]), math.exp(-2.2), float(rows[0]["error"]))

    def test_earlier_results_are_kept_unless_told(self, cli, tmp_path):
        (tmp_path / "figure01.png").write_text("mine")
        result = cli("paper", "--out", tmp_path, "--figure", 1)
        assert (result.status, (tmp_path / "figure01.png").read_text()) == (2, "mine")
        assert "--overwrite" in result.err
        assert cli("paper", "--out", tmp_path, "--figure", 1, "--overwrite").status == 0
        assert (tmp_path / "figure01.png").read_bytes().startswith(b"\x89PNG")

    def test_bad_options_leave_nothing(self, cli, tmp_path):
        (tmp_path / "file").touch()
        assert "is a file" in cli("paper", "--out", tmp_path / "file").err
        assert "cannot be written" in cli("paper", "--out", tmp_path / "file" / "below").err
        assert cli("paper", "--out", tmp_path / "new", "--figure", 14).status == 2
        assert not (tmp_path / "new").exists()

    def test_the_whole_paper(self, cli, tmp_path):
        assert cli("paper", "--out", tmp_path, "--seed", 1).status == 0
        assert len(list(tmp_path.glob("figure*.png"))) == 13
        rows = read_csv(tmp_path / "comparison.csv")
        assert {int(row["figure"]) for row in rows} == set(range(1, 14))
        (printed,) = (row for row in rows if row["agrees"] != "True")
        assert "printed" in printed["quantity"]
        assert float(printed["value"]) > 0
        assert [len(read_csv(tmp_path / f"figure{n:02}.csv")) for n in (7, 12, 13)] == [11, 11, 12]
        for number in (7, 12):
            points = read_csv(tmp_path / f"figure{number:02}.csv")
            line = linregress(*(np.log([float(p[key]) for p in points]) for key in ("X0", "sd")))
            row = next(row for row in rows if row["figure"] == str(number))
            assert float(row["value"]) == pytest.approx(line.slope)
            assert float(row["error"]) == pytest.approx(line.stderr)
