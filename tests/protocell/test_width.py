"""Models of thousands of species are built, read and described in proportion to their size."""

import gc
import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocell import Model, ModelError, Reaction
from protocell.common import limits
from protocell.common.messages import suggest
from protocell.expressions import parser
from protocell.expressions.expression import Call, call, evaluate, term
from protocell.model import toml
from protocell.model.description import describe
from protocell.model.equation import EquationReader
from protocell.sbml import write_sbml
from tests.wide import calls_made, catalytic, names


def texts(pieces, most):
    return st.lists(st.sampled_from(pieces), max_size=most).map("".join)


def tangled(count):
    """A model in which each kind of rule grows with the number of species."""
    every = names(count)
    return {
        "species": dict.fromkeys(every, 5),
        "parameters": {f"k{s}": 1 for s in every} | {f"j{s}": f"2 * k{s}" for s in every},
        "traits": {f"k{s}": {} for s in every},
        "medium": {"species": {f"M{s}": 9 for s in every}},
        "derived": {"d0": 1} | {f"d{i + 1}": f"d{i} + {s}" for i, s in enumerate(every)},
        "volume": {"formula": f"d{count}"},
        "reactions": [
            *({"equation": f"M{s} -> {s}", "rate": f"j{s}", "set": {s: f"{s} + 1"}} for s in every),
            *({"equation": f"M{s} ->", "rate": 1, "site": "medium"} for s in every),
        ],
    }


def test_the_work_of_building_and_describing_grows_linearly():
    def calls(tables):
        return calls_made(lambda: describe(Model(**tables), "adiabatic", whole=True))

    calls(tangled(2))
    assert calls(tangled(120)) < 4.2 * calls(tangled(30))


@pytest.mark.parametrize(("written_out", "most"), [(False, 150), (True, 250)])
def test_a_reaction_takes_few_calls_to_build(written_out, most):
    Model(**catalytic(5, 10))
    tables = catalytic(20, 500, written_out=written_out)
    assert calls_made(lambda: Model(**tables)) < 500 * most
    assert gc.isenabled()


def test_a_long_sum_is_written_out_once():
    total = term(0)
    for index in range(30_000):
        total = total + f"S{index}"
    condition = call("<", 5, total)
    assert condition.length == 60_003
    assert condition.program[:4] == (5.0, 0.0, "S0", Call("+", 2))
    assert evaluate(total * total, lambda name: 1.0) == 30_000**2
    assert pickle.loads(pickle.dumps(total)) == total != condition


@pytest.mark.validation
def test_the_most_species_can_be_summed_and_pass_through_sbml(tmp_path):
    every = names(limits.SPECIES)
    model = Model(
        species=dict.fromkeys(every, 2),
        derived={"mass": " + ".join(f"0.123456789012345 * {name}" for name in every)},
        volume={"formula": f"({' + '.join(every)})^1.5"},
    )
    write_sbml(model, tmp_path / "wide.xml")
    for dynamics, volume in (
        (model.dynamics, "`volume"),
        (Model.load(tmp_path / "wide.xml").dynamics, "cell"),
    ):
        lookup = dynamics.lookup(dynamics.first_state())
        assert lookup("mass") == pytest.approx(0.123456789012345 * 20_000)
        assert lookup(volume) == pytest.approx(20_000**1.5)


@pytest.mark.validation
def test_the_most_reactions():
    reactions = [Reaction("A -> B", rate=2)] * limits.REACTIONS
    model = Model(species={"A": 3, "B": 0}, reactions=reactions)
    text = describe(model, "adiabatic")
    assert "200,000 in all.\n  Total: 1.2e+06" in text
    assert len(text) < 2000


def test_too_much_is_refused_before_any_of_it_is_read(tmp_path):
    """Every entry is at fault too, and would give another error."""
    with pytest.raises(ModelError, match="species: there are more than 10,000"):
        Model(species=dict.fromkeys(names(10_001), "1 +"))
    with pytest.raises(ModelError, match="reactions: there are more than 200,000"):
        Model(species={}, reactions=[{}] * 200_001)
    path = tmp_path / "model"
    path.write_text("[[reactions]]\n=\n" * 200_001)
    with pytest.raises(ModelError, match="reactions: there are more than 200,000"):
        Model.load(path)
    path.write_text("<sbml>" + "<reaction & " * 200_001)
    with pytest.raises(ModelError, match="or 200,000 reactions"):
        Model.load(path)
    path.write_text("<sbml><!--" + "<reaction & " * 200_001 + "-->")
    with pytest.raises(ModelError, match="not valid XML"):
        Model.load(path)


def test_only_the_first_faulty_reaction_is_looked_at():
    def build():
        with pytest.raises(ModelError, match="reactions #1: unknown key 'k'"):
            Model(species={"A": 1}, reactions=[{"equation": "A ->", "k": 1}] * 50_000)

    Model(species={})
    assert calls_made(build) < 5000


def test_a_misspelling_is_found_among_many_names():
    assert suggest("S12345x", names(20_000)) == "Did you mean 'S12345'?"
    assert suggest("xS12345", names(20_000)) == "Did you mean 'S12345'?"


def test_a_description_is_cut_short_but_hides_no_fault():
    tables = catalytic(300, 600) | {"derived": {"total": " + ".join(names(300))}}
    tables["reactions"].append({"equation": "S1 ->", "propensity": "S1 - 2"})
    model = Model(**tables)
    short, whole = (describe(model, "adiabatic", whole=whole) for whole in (False, True))
    assert len(short) < 2500
    assert "#601  S1 ->" in short
    assert "not a valid propensity" in short
    assert "... and 591 more, 601 in all." in short
    assert "+ S299 (= 1191)" in short
    assert next(line for line in short.split("\n") if "Total" in line) in whole
    assert whole.count("\n  #") == 601
    assert "cut short" not in whole
    assert len(repr(model)) < 200


@pytest.mark.validation
@settings(derandomize=True, max_examples=1000, deadline=None)
@given(
    texts(
        [*"ab2.5 +-*^(),`<=×٣", "e3", "1e999", "`a b`", "exp(", "other(", "min (", " and ", "NOT"],
        8,
    )
)
def test_parsing_by_shape_agrees_with_the_parser(text):
    for source in (text, f"k * ({text}) + 2", f"a{text}b"):
        if (quick := parser._read_by_shape(source)) is not None:
            assert quick.program == parser._Parser().read(source).program


def test_laws_of_one_shape_are_parsed_once():
    parser._shape.cache_clear()
    laws = [parser.parse(f"{n} * A{n} / (K + `B{n}`)") for n in range(50)]
    assert parser._shape.cache_info().misses == 1
    assert laws[7].program[:2] == (7.0, "A7")
    assert laws[7].names == ("A7", "K", "B7")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.tuples(*[texts(["A", "NAD+", "a-b", "2 ", "20 ", "0", " + ", " ", "+"], 4)] * 2))
def test_reading_an_equation_by_words_agrees_with_the_tokens(sides):
    reader = EquationReader({"A", "NAD+", "a-b"})
    for text in (" -> ".join(sides), " <-> ".join(sides)):
        if (quick := reader._read_words(text)) is not None:
            assert quick == reader._read_tokens(text)


LINES = [
    *("[a]", "[b]", "[[a]]", "[[reactions]]", "[a.x]", "[reactions.set]", "[[ a ]]", "[b] # c"),
    *(
        "x = 1",
        'x = "1" # c',
        '"x" = -0.5e3',
        '"" = 2',
        "y = 05",
        "y = 1_0",
        "a = []",
        "",
        "z = ''",
    ),
    *('t = """', '"""', "v = [", "[true]", "]"),
]


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.sampled_from(LINES), max_size=7).map("\n".join))
def test_reading_toml_by_section_agrees_with_tomllib(text):
    if (quick := toml._read_by_section(text)) is not None:
        assert repr(quick) == repr(tomllib.loads(toml._corrected(text)))


def test_plain_reactions_are_read_without_tomllib():
    text = "".join(f'[[reactions]]\nequation = "A -> B"\nrate = {n / 7}\n\n' for n in range(1000))
    assert calls_made(lambda: toml.parse_toml(text)) < 20_000
    rates = [reaction["rate"] for reaction in toml.parse_toml(text)["reactions"]]
    assert rates == (np.arange(1000) / 7).tolist()
