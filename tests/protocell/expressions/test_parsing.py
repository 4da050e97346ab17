import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocell import Model, ModelError, Reaction
from protocell.expressions.expression import evaluate
from protocell.expressions.parser import parse
from protocell.model.equation import EquationReader

NAMES = {"x": 3.0, "lambda": 2.0, "α": 5.0, "NAD+": 7.0}
READER = EquationReader(["A", "B", "S", "Sa", "E3", "NAD+", "Cl-", "α"])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2/3", 2 / 3),
        ("1 - 2 - 3", -4),
        ("12 / 3 / 2", 2),
        ("-x^2", -9),
        ("2^-1 * 4", 2),
        ("2^3^2", 512),
        ("2 ** 3 * 2", 16),
        ("+.5e1 + 1.", 6),
        ("lambda × α − 1", 9),
        ("`NAD+` + 1", 8),
        ("not x > 4 and x >= 3", 1),
        ("0 and 0 or 1", 1),
        ("NOT(x) || !0", 1),
        ("EXP (0) + Min(4, x, 5)", 4),
        ("piecewise(1, x < 0, 2, x < 5, 3, x < 9, 4)", 2),
        ("hill(x, 1, 2) + michaelis_menten(x, 1)", 0.9 + 0.75),
        ("+".join(["1"] * 3000), 3000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_expression_values(text, value):
    assert evaluate(parse(text), NAMES.__getitem__) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('__import__("os")', "unknown function"),
        ("x.real", "where an operator should be"),
        ("2 x", "product needs"),
        ("0,5", "decimals with a point"),
        ("min(0,5, x)", "may be a decimal one"),
        ("1 < x < 3", "do not chain"),
        ("(1", "left open"),
        ("1)", "closes nothing"),
        ("", "ends where"),
        ("exp(1, 2)", "Give it 1"),
        ("piecewise(1, 2)", "pairs"),
        ("1e999", "too large"),
        ("(" * 4000 + "1" + ")" * 4000, "nests deeper"),
        ("1" + " + 1" * 250_000, "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_expression_refusals(text, cause):
    with pytest.raises(ModelError, match=cause):
        parse(text)


def test_a_tower_of_powers_is_refused_at_once():
    with pytest.raises(ModelError, match="the value is inf"):
        Model(species={"A": 1}, reactions=[Reaction("A ->", propensity="9^9^9^9")])


@pytest.mark.parametrize("text", ["2 A -> B", "A + A -> B", "2A→B", "2*A => B", " 2.0 A --> 1 B\t"])
def test_spellings_of_one_equation(text):
    assert READER.read(text) == ({"A": 2}, {"B": 1}, False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("∅ -> A", ({}, {"A": 1}, False)),
        ("A -> 0", ({"A": 1}, {}, False)),
        ("->A", ({}, {"A": 1}, False)),
        ("S + Sa <-> α", ({"S": 1, "Sa": 1}, {"α": 1}, True)),
        ("2E3 ⇌ B", ({"E3": 2}, {"B": 1}, True)),
        ("NAD+ + Cl- -> 2 NAD+", ({"NAD+": 1, "Cl-": 1}, {"NAD+": 2}, False)),
    ],
)
def test_equations(text, expected):
    assert READER.read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A", "cannot read"),
        ("->", "cannot read"),
        ("A B -> S", "cannot read"),
        ("A + -> B", "cannot read"),
        ("A -> B -> S", "cannot read"),
        ("A <- B", "cannot read"),
        ("0.5 A -> B", "has 0.5 molecules of A"),
        ("0 A -> B", "has 0 molecules of A"),
        ("a -> B", "Did you mean 'A'"),
    ],
)
def test_equation_refusals(text, message):
    with pytest.raises(ModelError, match=message):
        READER.read(text)


PIECES = [*"x1.e+-*/^(),<>=! `α∅→", "A", "B", "->", "<->", "and", "not", "min(", "piecewise("]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)))
def test_parsers_succeed_or_raise_our_error(text):
    with contextlib.suppress(ModelError):
        float(evaluate(parse(text), lambda _: 1.5))  # any other exception fails the test
    with contextlib.suppress(ModelError):
        reactants, products, _ = READER.read(text)
        assert all(count >= 1 for count in [*reactants.values(), *products.values()])
