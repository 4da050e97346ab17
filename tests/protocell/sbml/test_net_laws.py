"""A net law becomes a forward and a backward reaction, with the right noise or with a warning."""

import math
import random
import warnings

import pytest

from protocell import ModelError, ProtocellWarning, timecourse
from protocell.ode import solve_ode
from tests.protocell.sbml import documents as d
from tests.protocell.sbml.documents import propensities
from tests.support import assert_close, assert_mean

A, B = d.species("A", 10), d.species("B", 4)


def net(law):
    return d.reaction("A -> B", law, "J", reversible=True)


@pytest.mark.parametrize(
    ("law", "forward", "backward"),
    [
        ("2 * A - B", 20, 4),
        ("-B + A * 2", 20, 4),
        ("-(B - 2 * A)", 20, 4),
        ("3 * (A - B / 2) / (1 + A + B)", 2, 0.4),
        ("A * (1 - B / (A * 8))", 10, 0.5),
        ("A + A^2 / 10 - B - B / 2", 20, 6),
        ("A + minus_one * B", 10, 4),
        ("minus_one * (B - A)", 10, 4),
        ("piecewise(A - B, time < 1, 3 * A - B)", 10, 4),
        ("2 * flux", 20, 8),
        ("balance(A, B)", 10, 4),
        ("A - zero * B", 10, 0),  # the term stays, since a user may set the parameter
    ],
)
def test_a_law_is_split_term_by_term(load, law, forward, backward):
    model = load(
        *(A, B, d.parameter("minus_one", -1), d.parameter("zero", 0)),
        *(d.variable("flux"), d.rule("flux", "A - B"), d.function("balance", "x, y, x - y")),
        net(law),
    )
    assert [reaction.equation for reaction in model.reactions] == ["A -> B", "B -> A"]
    assert propensities(model) == pytest.approx([forward, backward])


@pytest.mark.parametrize("law", ["A * B * ln(A / B)", "A * B * (A - B)^3", "A * B * cos(A + B)"])
def test_any_other_law_is_split_by_sign_with_a_warning(load, law):
    with pytest.warns(ProtocellWarning, match=r"split by sign.*'J'.*the noise is too small"):
        model = load(A, B, d.variable("net"), d.rule("net", law), net(law))
    for counts in ({"A": 10, "B": 4}, {"A": 4, "B": 6}):
        value = d.lookup(model, **counts)("net")
        assert propensities(model, **counts) == pytest.approx([max(value, 0), max(-value, 0)])


def test_a_law_that_is_never_positive_runs_backward(load):
    (only,) = load(A, B, net("-B")).reactions
    assert (only.equation, only.propensity) == ("B -> A", "B")


@pytest.mark.parametrize("law", ["A * (A - 1) / 2", "A * (20 - B)", "A * (1 - B / 100)"])
def test_an_irreversible_law_that_subtracts_stays_whole(load, law):
    assert len(load(A, B, d.reaction("A -> B", law)).reactions) == 1


@pytest.mark.parametrize("law", ["3 * A - B", "A * (20 - B) + -1 * B"])
def test_a_balance_that_is_called_irreversible_is_as_written_while_it_is_positive(load, law):
    with pytest.warns(ProtocellWarning, match="split by sign.*one reversible reaction"):
        model = load(A, B, d.variable("net"), d.rule("net", law), d.reaction("-> B", law))
    assert propensities(model) == [d.lookup(model)("net"), 0]
    assert propensities(model, A=0) == [0, 4]


def test_check_shows_each_split(cli, tmp_path):
    by_sign = d.reaction("A -> B", "A * B * ln(A / B)", "odd", reversible=True)
    (tmp_path / "net.xml").write_text(d.document(A, B, net("2 * A - B"), by_sign))
    _, shown, warned = (" ".join(str(text).split()) for text in cli("check", tmp_path / "net.xml"))
    assert "the noise is too small" in warned
    for name, how in (("J", "term by term"), ("odd", "by sign")):
        assert f"{name}, forward, split {how}" in shown
        assert f"{name}, backward, split {how}" in shown


def test_the_ode_warns_of_a_negative_law_that_it_counts_as_zero(load):
    parts = (d.species("X", 0), d.species("Y", 0), d.reaction("-> X", 0.04, "a"))
    model = load(*parts, d.reaction("-> Y", "0.2 - X", "b"))
    assert solve_ode(model, until=4)["Y"][-1] == pytest.approx(0.48)
    with pytest.warns(ProtocellWarning, match=r"reaction #2 \(b\) is negative.*counted as 0"):
        assert solve_ode(model, until=10)["Y"][-1] == pytest.approx(0.5)


def test_a_source_that_its_law_does_not_read_can_be_unlimited(load):
    parts = (d.species("Source", 0), B, d.reaction("Source -> B", 2))
    with pytest.warns(ProtocellWarning, match=r'unlimited = \["Source"\]'):
        assert propensities(load(*parts)) == [0]
    assert propensities(load(*parts, unlimited=["Source"])) == [2]


@pytest.mark.parametrize(
    ("equation", "law", "kept", "paired"),
    [
        ("2 A -> B", "A^2", 100, 90),
        ("A + A -> B", "3 * A * A", 300, 270),
        ("3 A + B ->", "A^3 * B", 4000, 2880),
    ],
)
def test_powers_of_a_reactant_can_count_pairs(load, equation, law, kept, paired):
    parts = (A, B, d.reaction(equation, law))
    with pytest.warns(ProtocellWarning, match="combinatorial = true"):
        assert propensities(load(*parts)) == [kept]
    assert propensities(load(*parts, combinatorial=False)) == [kept]
    assert propensities(load(*parts, combinatorial=True)) == [paired]


def test_the_backward_direction_counts_pairs_too(load):
    parts = (A, B, d.reaction("A -> 2 B", "A - B^2", reversible=True))
    assert propensities(load(*parts, combinatorial=True)) == [10, 12]


def random_law(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(["A", "B", "A", "B", "S", "k", "minus", "zero", "left", "time", "2", "0"])
    forms = ["{} + {}", "{} - {}", "{} - {}", "{} * {}", "{} * {}", "{} / (1 + {}^2)", "{} / {}"]
    forms += ["-{}", "{}^2", "{}^3", "abs({})", "min({}, {})", "max({}, {})", "sin({})"]
    forms += ["ln({})", "piecewise({}, {} > 1, {})", "floor({})"]
    return f"({rng.choice(forms).format(*(random_law(rng, depth - 1) for _ in range(3)))})"


@pytest.mark.validation
def test_the_two_directions_of_random_laws_are_never_negative_and_add_up(load):
    rng, checked = random.Random(1), 0
    for _ in range(600):
        law, size = random_law(rng, 3), rng.choice([None, 10])
        flows = [net(law), d.reaction("2 A -> B", law), d.reaction("-> B", law)]
        parts = (
            *(A, B, d.species("S", 3, boundaryCondition=True), d.parameter("k", 0.5)),
            *(d.parameter("minus", -2), d.parameter("zero", 0)),
            *(d.variable("left"), d.rule("left", "12 - A"), d.variable("net"), d.rule("net", law)),
            rng.choice([*flows, d.rate_rule("B", law)]),
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                model = load(*parts, system_size=size)
        except ModelError:  # such as a law that is infinite at the start
            continue
        for _ in range(5 * (len(model.reactions) == 2)):
            time, counts = rng.uniform(0, 3), {name: rng.randint(2, 200) for name in "AB"}
            if not math.isfinite(value := d.lookup(model, time, **counts)("net") * (size or 1)):
                continue
            forward, backward = propensities(model, time, **counts)
            if math.isfinite(forward + backward):
                assert min(forward, backward) >= 0, law
                assert forward - backward == pytest.approx(value, abs=1e-9 * forward), law
                checked += 1
    assert checked > 500


@pytest.mark.validation
def test_a_split_law_has_the_noise_of_its_two_flows(load):
    """Each of 14 molecules is a B with the chance 2 / 3, so B is binomial."""
    model, n = load(A, B, net("2 * A - B")), 20_000
    course = timecourse(model, until=10, points=2, replicates=n, seed=1, keep_samples=True)
    counts, variance = course.samples["B"][:, -1], 14 * 2 / 9
    assert_mean(counts, 14 * 2 / 3)
    squares = (counts - 14 * 2 / 3) ** 2
    assert_close(squares.mean(), variance, squares.std() / math.sqrt(n))
