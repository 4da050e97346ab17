"""Every operator, in the compiled step and in each algebra, against numpy."""

import numpy as np
import pytest

from protocell import Model, timecourse
from protocell.expressions.bounds import Span, Spans
from protocell.expressions.expression import COMPOSITES, PRIMITIVES, Call, evaluate
from protocell.expressions.graph import Graph
from protocell.expressions.parser import parse
from protocell.expressions.slopes import Sloped, Slopes

LAWS = [
    "x + 2 - 3 * x * x / (1 + x^2)",
    "1 / x + x^-2 + x^3 + pow(2, x) + abs(x)^1.5 + abs(x)^x",
    "exp(-x) + log(x^2) + ln(abs(x)) + log2(x^2) + log10(x^2) + sqrt(abs(x))",
    "sin(3 * x) * cos(x) + tanh(x) + sinh(x) - cosh(x) + tan(x / 3)",
    "floor(x) - ceil(2 * x) + mod(x, 0.7)",
    "min(x, 1, -x) * max(x, 0.5)",
    "piecewise(x, x < -1, 2 * x^2, x <= 0.5 and x > 0, 3, x >= 2 or x == 1, -x)",
    "(not x > 1) + (x != 0.25) * x",
    "hill(x^2, 2, 2.5) + michaelis_menten(abs(x), 3)",
]


def at(law, x):
    return evaluate(parse(law), {"x": x}.__getitem__)


def test_the_laws_use_every_operator():
    used = {item.operator for law in LAWS for item in parse(law).program if isinstance(item, Call)}
    assert used == {*PRIMITIVES, *COMPOSITES} - {"if"}


def test_the_compiled_step_agrees_with_numpy():
    """An event stores each law's value, so that it can be read back."""
    names = [f"v{index}" for index in range(len(LAWS))]
    model = Model(
        species={"A": 0},
        parameters={"x": 0, "wanted": 0, **dict.fromkeys(names, 0)},
        derived={f"shown_{name}": name for name in names},
        events=[
            {"at": 0, "set": {"x": "wanted"}},
            {"at": 1, "set": dict(zip(names, LAWS, strict=True))},
        ],
    )
    for x in (-2.3, -0.4, 0.25, 1, 2.6):
        course = timecourse(model.with_values(wanted=x), until=1, points=2, seed=1)
        values = [course.mean[f"shown_{name}"][-1] for name in names]
        np.testing.assert_allclose(values, [at(law, x) for law in LAWS], rtol=1e-13)


# A graph computes at once with values that are known, so it can stand in for the kernel here.
@pytest.mark.parametrize(
    "law", [*LAWS, "x^2", "x^-1", "x^1.5", "(x - 1)^floor(2 * x)", "(-2)^floor(x)"]
)
def test_spans_hold_every_value(law):
    rng = np.random.default_rng(1)
    for low, width in zip(rng.uniform(-3, 3, 60), 10 ** rng.uniform(-3, 0.7, 60), strict=True):
        graph = Graph()
        x = Span(graph.data("low", low), graph.data("high", low + width))
        span = parse(law).fold(Spans(graph), {"x": x}.__getitem__)
        values = at(law, np.linspace(low, low + width, 200))
        assert not (values < span.low.value - 1e-9 * abs(values)).any()
        assert not (values > span.high.value + 1e-9 * abs(values)).any()


@pytest.mark.parametrize("law", LAWS)
def test_spans_close_in_on_a_point(law):
    graph = Graph()
    x = Span(graph.data("low", 0.3), graph.data("high", 0.3 + 1e-9))
    span = parse(law).fold(Spans(graph), {"x": x}.__getitem__)
    assert [span.low.value, span.high.value] == pytest.approx([float(at(law, 0.3))] * 2, rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("x", [-2.3, -0.4, 0.3, 2.6])
def test_slopes_match_finite_differences(law, x):
    graph = Graph()
    start = Sloped(graph.data("x", x), graph.number(1))
    slope = parse(law).fold(Slopes(graph), {"x": start}.__getitem__).slope
    assert slope.value == pytest.approx((at(law, x + 1e-6) - at(law, x - 1e-6)) / 2e-6, rel=1e-6)
