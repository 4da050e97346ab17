import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocell.expressions.expression import COMPOSITES, PRIMITIVES, call, term
from protocell.expressions.parser import parse
from protocell.expressions.printing import show

UNARY = ["neg", "not", "exp", "log", "sqrt", "abs", "floor", "sin", "cos", "tanh"]
ARITIES = {
    **{name: 1 if name in UNARY else 2 for name in PRIMITIVES if name != "if"},
    **{name: len(body.names) for name, body in COMPOSITES.items()},
}
leaves = st.sampled_from(["x", "α", "and", "NOT", "NAD+", "e5", "exp"]) | st.floats(0, 1e300)
trees = st.recursive(
    leaves.map(term),
    lambda inner: st.builds(
        lambda name, parts: call(name, *parts[: ARITIES[name]]),
        st.sampled_from(sorted(ARITIES)),
        st.tuples(inner, inner, inner),
    ),
    max_leaves=30,
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(trees)
def test_what_is_printed_reads_back_as_the_same_tree(tree):
    assert parse(show(tree)) == tree


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - c) / (d * e)",
        "(-a)^2 * -b^2",
        "hill(x, 2, n) > 0.5 and not (a or b)",
        "piecewise(1, a, 2, b, 3) + min(a, b, c)",
        "sinh(" * 60 + "x" + ")" * 60,
    ],
)
def test_text_comes_back_as_it_was_written(text):
    assert show(parse(text)) == text


def test_negative_numbers_and_numbers_for_reading():
    assert show(term(-2) ** -1) == "(-2)^(-1)"
    law = term("k") * 0.1234567890123 * term("V") ** (2 / 3 - 1) * term("V") ** 1
    assert show(law, exact=False) == "k * 0.123456789 * V^(-1/3) * V"
