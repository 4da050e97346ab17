"""Each feature of SBML gives the counts and propensities that the specification defines."""

import math
import pickle

import pytest

from protocell import Model, ModelError, ProtocellWarning, timecourse
from tests.protocell.sbml import documents as d
from tests.protocell.sbml.documents import lookup, propensities
from tests.support import assert_mean

X = d.species("X", 10)


@pytest.mark.parametrize(
    ("level", "version"), [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (3, 1), (3, 2)]
)
def test_every_level_and_version(load, level, version):
    fast = False if (level, version) == (3, 1) else None
    pairing = d.reaction("2 X -> Y", "k * X * (X - 1) / 2", local={"k": 3}, level=level, fast=fast)
    model = load(X, d.species("Y", 0), pairing, level=level, version=version)
    assert model.dynamics.channels[0].changes == {"X": -2, "Y": 1}
    assert propensities(model) == [135]


def test_the_model_needs_its_file_no_more(load, tmp_path):
    model = load(X, d.parameter("k", 0.1), d.reaction("X ->", "k * X"))
    (tmp_path / "model.xml").unlink()
    assert Model(**model.to_dict()) == pickle.loads(pickle.dumps(model)) == model
    assert propensities(model.with_values(k=2)) == [20]


def test_local_parameters_hide_others_and_can_be_set(load):
    model = load(
        X,
        d.parameter("k", 2),
        d.parameter("a_k", 7),
        d.reaction("-> X", "k * a_k", "a", local={"k": 5}),
        d.reaction("-> X", "k * X", "b", local={"X": 3}),
    )
    assert propensities(model) == [35, 6]
    assert propensities(model.with_values(a_k_=1, b_X=4)) == [7, 8]


def test_functions_call_each_other_and_their_arguments_hide_ids(load):
    model = load(
        d.function("outer", "X, k, inner(k, X) + 1"),
        d.function("inner", "X, k, X / k"),
        d.function("unused", "x, arcsin(x)"),
        X,
        d.parameter("k", 40),
        d.reaction("-> X", "outer(X, k)"),
    )
    assert propensities(model) == [5]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("X - (X - 3) - -2", 5),
        ("X / (4 / 2) / 5", 1),
        ("(-X)^2 - -X^2 + 2^(3^2) + (2^3)^2", 200 + 512 + 64),
        ("exp(1) - exponentiale + pi", math.pi),
        ("ln(X) + log10(X) + log(2, 8)", math.log(10) + 4),
        ("sqrt(X - 1) + root(3, X - 2)", 5),
        ("abs(-X) + floor(2.5) + ceil(2.5)", 15),
        ("min(X, 3, 7) + max(1, X, 2)", 13),
        ("quotient(-X, 3) + rem(-X, 3) / 10 + rem(X, -4) * 100", -3 - 0.1 + 200),
        ("sin(X) + 2 * cos(X) + 4 * tan(X)", math.sin(10) + 2 * math.cos(10) + 4 * math.tan(10)),
        (
            "sec(X) + 2 * csc(X) + 4 * cot(X)",
            1 / math.cos(10) + 2 / math.sin(10) + 4 / math.tan(10),
        ),
        ("sinh(1) + 2 * cosh(1) + tanh(1)", math.sinh(1) + 2 * math.cosh(1) + math.tanh(1)),
        ("sech(1) + 2 * csch(1) + coth(1)", 1 / math.cosh(1) + 2 / math.sinh(1) + 1 / math.tanh(1)),
        ("arcsinh(X) + 2 * arccosh(X)", math.asinh(10) + 2 * math.acosh(10)),
        ("arctanh(1 / X)", math.atanh(0.1)),
        ("piecewise(1, X < 5, 2, X <= 10, 3)", 2),
        ("piecewise(1, X > 10, 2, X != 10, 3)", 3),
        ("piecewise(1, X == 10)", 1),
        ("piecewise(1, X == 9)", math.nan),
        ("piecewise(1, X < 10, 2, X > 10)", math.nan),
        ("piecewise(1, X < 10, 2, X >= 10)", 2),
        (f"piecewise({', '.join(f'1, X > {n}' for n in range(10, 30))})", math.nan),
        ("<piecewise/>", math.nan),
        ("lt(1, X, 20) + 2 * lt(1, X, 5) + 4 * geq(X, X, 1)", 5),
        ("xor(true, true, X) + 2 * xor(X, true) + 4 * implies(false, false)", 5),
        ("and(true, X > 1, !false) + 2 * or(false, X < 1) + 4 * and() + 8 * or()", 5),
        ("plus() + times() + plus(X)", 11),
        ("avogadro", 6.02214179e23),
        ("min(X, INF) + max(-INF, 1)", 11),
        ("time * X", 25),
        ('<cn type="rational">1<sep/>8</cn>', 0.125),
        ('<cn type="e-notation">1.1<sep/>-3</cn>', 1.1e-3),
    ],
)
def test_mathml(load, formula, expected):
    model = load(X, d.variable("y"), d.rule("y", formula))
    assert lookup(model, 2.5)("y") == pytest.approx(expected, rel=1e-14, nan_ok=True)


def test_a_long_sum(load):
    terms = "<apply><plus/>" + "<ci>X</ci>" * 2000 + "</apply>"
    model = load(X, *(d.reaction("-> X", terms, name) for name in "abc"))
    assert propensities(model) == [20_000] * 3


def test_initial_assignments_hold_in_any_order_and_follow_parameters(load):
    model = load(
        d.compartment(None),
        d.concentration("X", 1),
        d.species("Y"),
        *(d.parameter("a"), d.parameter("b", 3), d.variable("twice")),
        *(d.initially("Y", "twice + time"), d.initially("X", "a"), d.initially("a", "b + 1")),
        d.initially("cell", "b - 1"),
        d.rule("twice", "2 * X"),
    )
    assert (model.values["X"], model.values["Y"]) == (8, 8)
    changed = model.with_values(b=4).values
    assert (changed["X"], changed["Y"]) == (15, 10)


def test_an_initial_assignment_does_not_follow_an_event(load):
    model = load(
        X,
        *(d.variable("a", 2), d.parameter("b"), d.initially("b", "3 * a")),
        d.event("time >= 1", a=5),
    )
    assert model.dynamics.scope.constants["b"] == 6


def test_assignment_rules_are_reported_and_read(load):
    model = load(
        d.compartment(2),
        X,
        d.concentration("S", None),
        d.variable("half"),
        d.rule("half", "S / 2"),
        d.rule("S", "3 * X"),
        d.reaction("-> X", "half"),
    )
    assert list(model.species) == ["X"]
    assert lookup(model, X=4)("S") == 24  # an amount, like every species in the output
    assert propensities(model, X=4) == [6]


def test_a_reaction_id_stands_for_its_law(load):
    model = load(X, d.reaction("-> X", "2 * b", "a"), d.reaction("X ->", "X / 2", "b"))
    assert propensities(model, X=6) == [6, 3]
    assert list(model.derived) == ["b"]


@pytest.mark.parametrize(
    ("species", "count", "symbol"),
    [
        (d.species("X", 10), 10, 10),
        (d.species("X", 10, hasOnlySubstanceUnits=False), 10, 20),
        (d.species("X", initialConcentration=10), 5, 5),
        (d.concentration("X", 10), 5, 10),
    ],
)
def test_amounts_and_concentrations(load, species, count, symbol):
    parts = d.compartment(0.5), species, d.reaction("X ->", "X"), d.reaction("-> X", "cell", "s")
    model = load(*parts)
    assert (model.values["X"], propensities(model)) == (count, [symbol, 0.5])
    scaled = load(*parts, system_size=100)
    assert (scaled.values["X"], propensities(scaled)) == (100 * count, [100 * symbol, 50])


def test_a_compartment_of_no_dimensions_holds_amounts(load):
    point = d.compartment(None, spatialDimensions=0)
    species = d.species("X", 10, hasOnlySubstanceUnits=False)
    assert propensities(load(point, species, d.reaction("X ->", "X"))) == [10]


def test_a_compartment_may_change_by_a_rule(load):
    model = load(
        d.compartment(None, constant=False),
        d.rule("cell", "2 + time"),
        d.concentration("X", 5),
        d.reaction("X ->", "X"),
    )
    assert propensities(model, 3) == [10 / 5]


def test_the_system_size_can_be_set_and_scales_each_order(load):
    model = load(
        d.compartment(1),
        d.concentration("X", 0.25),
        *(d.reaction("-> X", f"X^{order}", f"r{order}") for order in range(3)),
        system_size=100,
    ).with_values(system_size=400)
    assert model.values["X"] == 100
    assert propensities(model) == [400, 100, 100**2 / 400]


def test_coarse_rounding_is_warned_of(load):
    with pytest.warns(ProtocellWarning, match="'X' starts at 0.4 molecules, rounded to 0"):
        assert load(d.species("X", 0.004), system_size=100).values["X"] == 0
    assert load(d.species("X", 10.004), system_size=100).values["X"] == 1000


def test_boundary_and_constant_species_never_change_and_are_reported(load):
    model = load(
        d.species("X", 0),
        d.species("Source", 0, boundaryCondition=True),
        d.species("Sink", 3, boundaryCondition=True, constant=True),
        d.species("Enzyme", 0.5, constant=True),
        d.reaction("Source -> X", "20 * Enzyme", "a"),
        d.reaction("X -> Sink", "X", "b"),
    )
    course = timecourse(model, until=9, points=2, replicates=2000, seed=1, keep_samples=True)
    assert_mean(course.samples["X"][:, -1], 20 * 0.5 * (1 - math.exp(-9)))
    last = {name: mean[-1] for name, mean in course.mean.items() if name != "X"}
    assert last == {"Source": 0, "Sink": 3, "Enzyme": 0.5}
    assert model.partition.species == {"Source": "copied", "Sink": "copied"}


def test_a_system_size_does_not_round_a_boundary_species(load):
    source = d.species("S", 0.001, boundaryCondition=True)
    model = load(X, source, d.reaction("S -> X", "S"), system_size=10)
    assert propensities(model) == [pytest.approx(0.01)]


def test_only_the_law_says_whether_a_catalyst_is_needed(load):
    with pytest.warns(ProtocellWarning, match="do not fall to 0 with them: 'X'. A"):
        model = load(X, d.species("E", 0), d.reaction("E + X -> E", "3"))
    assert propensities(model) == [3]
    assert propensities(model, X=0) == [0]


def test_stoichiometry(load):
    named = d.tag("speciesReference", id="n", species="Y", constant=True)
    model = load(
        X,
        d.species("Y", 0),
        d.parameter("burst", 5),
        d.initially("n", "2 * burst"),
        d.reaction(f"X + 0.5 X + 0.5 X -> {named}", "n * X"),
    )
    assert model.dynamics.channels[0].changes == {"X": -2, "Y": 10}
    assert propensities(model) == [100]
    with pytest.raises(ModelError, match="cannot set 'burst'"):  # it would not reach the equation
        model.with_values(burst=1)


def test_an_id_on_a_stoichiometry_adds_nothing_to_the_output(load):
    named = d.tag("speciesReference", id="n", species="X", stoichiometry=3, constant=True)
    model = load(X, d.reaction(f"-> {named}", 1))
    assert (model.reactions[0].equation, model.derived, model.parameters) == ("-> 3 X", {}, {})


def test_a_law_in_pieces_of_time_needs_no_otherwise(load):
    law = "piecewise(2, time < 1, 4, time >= 1 && time <= 1.5, 6, time > 1.5)"
    model = load(d.species("X", 0), d.reaction("-> X", law))
    course = timecourse(model, until=2, points=2, replicates=2000, seed=1, keep_samples=True)
    assert_mean(course.samples["X"][:, -1], 7)


def test_stoichiometry_math_of_level_2(load):
    burst = d.tag("speciesReference", d.tag("stoichiometryMath", d.math("b + 1")), species="X")
    model = load(X, d.parameter("b", 4), d.reaction(f"-> {burst}", 1, level=2), level=2, version=4)
    assert model.dynamics.channels[0].changes == {"X": 5}


def test_a_species_conversion_factor_overrides_that_of_the_model(load):
    parts = (
        *(X, d.species("Y", 0, conversionFactor="own")),
        *(d.parameter("common", 2), d.parameter("own", 6)),
        d.reaction("X -> 0.5 Y", "X"),
    )
    model = load(d.document(*parts, conversionFactor="common"))
    assert model.dynamics.channels[0].changes == {"X": -2, "Y": 3}
    assert propensities(model) == [10]


@pytest.mark.parametrize(
    "name", ["time", "volume", "age", "pi", "and", "OR", "not", "exp", "inf", "lambda", "e5", "_"]
)
def test_ids_that_are_words_of_ours(load, name):
    law = f"<apply><times/><ci>{name}</ci><pi/></apply>"
    model = load(d.species(name, 4), d.reaction(f"2 {name} ->", law))
    assert model.dynamics.channels[0].changes == {name: -2}
    assert propensities(model, 9) == [4 * math.pi]


def test_an_id_gives_way_to_the_time_symbol(load):
    law = f"<apply><minus/>{d.CLOCK}<apply><minus/><ci>time</ci></apply></apply>"
    model = load(d.species("time", 4), d.parameter("time_", 1), d.reaction("-> time", law))
    assert model.dynamics.channels[0].changes == {"time__": 1}
    assert propensities(model, 9) == [13]


def test_a_parameter_may_be_infinite_or_have_no_value_if_unused(load):
    parts = d.parameter("cap", "INF"), d.parameter("spare"), d.reaction("-> X", "min(X, cap)")
    assert propensities(load(X, *parts)) == [10]


@pytest.mark.parametrize("law", ["X", "X * (X - 1) / 2", "X / (1 + Y)"])
def test_the_reversible_flag_alone_is_no_fault(load, law):
    model = load(X, d.species("Y", 0), d.reaction("X -> Y", law, reversible=True))
    assert len(model.reactions) == 1


def test_a_trigger_that_other_simulators_may_miss_is_warned_of(load):
    with pytest.warns(ProtocellWarning, match="trigger of event 'e' tests time for equality"):
        load(X, d.event("X > 1 && 2 == time", X=1))
    assert load(X, d.event("time >= 2 && X == 10", X=1)).events


def test_what_has_no_effect_is_warned_of(load):
    with pytest.warns(ProtocellWarning, match=r"left out: \['idle'\]"):
        load(X, d.reaction("X -> X", 1, "idle"))
    with pytest.warns(ProtocellWarning, match="constraints are not checked"):
        load(X, d.tag("constraint", d.math("X < 20")))


def test_notes_and_packages_that_leave_the_mathematics_alone_are_passed_over(load):
    root = (
        ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
        ' xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1"'
        ' layout:required="false"'
    )
    notes = f"<notes>Plain text, and {d.math('<cn>0,5</cn>')}</notes>"
    text = d.document(X, root=root, name="A &amp; B").replace("<listOfComp", f"{notes}<listOfComp")
    assert load(text).title == "A & B"


@pytest.mark.parametrize("name", ["exp", "log", "max", "delay", "normal", "hill"])
def test_a_function_may_have_the_name_of_a_built_in_one(load, name):
    law = f"<apply><ci>{name}</ci><ci>X</ci></apply>"
    assert propensities(load(d.function(name, "x, x + 1"), X, d.reaction("-> X", law))) == [11]
