"""What cannot be simulated as written is refused by name."""

import re
import sys

import pytest

from protocell import InputError
from protocell.common import limits
from tests.protocell.sbml import documents as d

X, Y = d.species("X", 10), d.species("Y", 0)
K = d.variable("k", 1)
RANKED = d.tag("priority", d.math(1))


def law(formula):
    return [X, d.reaction("-> X", formula)]


def reference(**attributes):
    return d.tag("speciesReference", species="X", constant=False, **attributes)


CASES = {
    "species 'X': it starts at 0.5 molecules.*system_size": [d.species("X", 0.5)],
    "species 'X': it starts at -1, but it must be a count": [d.species("X", -1)],
    "species 'X': it starts at 1e.20 molecules": [d.species("X", 1e20)],
    "species 'X': it has no initial value": [d.species("X")],
    "species 'X' has both an amount and": [d.species("X", 1, initialConcentration=1)],
    "compartment 'cell' has no size": [d.concentration("X", 1)],
    "reaction 'r': parameter 'k' has no value": [d.parameter("k"), *law("k")],
    "reaction 'r': its parameter 'k' has no": [X, d.reaction("X ->", "k", local={"k": None})],
    "reaction 'r': unknown id 'x'. Did you mean 'X'": law("x"),
    "'Z' is not a species": [X, d.reaction("-> Z", 1)],
    "'X' is declared twice": [X, d.parameter("X", 1)],
    "reaction 'r': it has no kinetic law": law(None),
    "reaction 'r': it changes 'X' by 1.5 .*system_size": [X, d.reaction("-> 1.5 X", 1)],
    "it changes 'X' by 3.14159265 .*no multiple": [X, d.reaction("-> 3.14159265 X", 1)],
    "reaction 'r': .*from 1 to 1000": [X, d.reaction("-> 5000 X", 1)],
    "reaction 'r': 'X' has no stoichiometry": [X, d.reaction(f"-> {reference()}", 1)],
    "reaction 'r': its stoichiometry changes with 'Y'": [
        *(X, Y, d.rule("n", "Y + 1")),
        d.reaction(f"-> {reference(id='n')}", 1),
    ],
    "it changes 'X', which is constant": [d.species("X", 1, constant=True), d.reaction("X ->", 1)],
    "it changes 'X', which is .* set by a rule": [*law(1), d.rule("X", 2)],
    "the rate rule for 'k'.*needs a system size": [X, K, d.rate_rule("k", "X")],
    "parameter 'v': it starts at -70, but": [X, d.variable("v", -70), d.rate_rule("v", "X")],
    "it changes 'X', which is constant or set by a rule. Give": [*law(1), d.rate_rule("X", 1)],
    "rate of a concentration in 'cell', whose size follows": [
        *(d.compartment(None, constant=False), d.rule("cell", "1 + time")),
        *(d.concentration("X", 1), d.rate_rule("X", 1)),
    ],
    "algebraic rule.*Solve it": [X, K, d.tag("algebraicRule", d.math("k - X"))],
    "parameter 'k': it has no formula": [X, K, d.tag("assignmentRule", variable="k")],
    "'k' has more than one assignmentRule": [X, K, d.rule("k", 1), d.rule("k", 2)],
    "'k' has a rule, and is also assigned": [X, K, d.rule("k", 1), d.initially("k", 2)],
    "'k' is constant, but": [X, d.parameter("k", 1), d.event("X > 1", k=2)],
    "'K' is not a quantity that can be assigned": [X, K, d.rule("K", 1)],
    "'k <- k' define each other": [X, K, d.rule("k", "k + 1")],
    "'delay' is not supported.*chain": law("delay(X, 1)"),
    "'rateOf' is not supported": law("rateOf(X)"),
    "'factorial' is not supported": law("factorial(X)"),
    "in the function 'f', .*'arctan' is not supp": [d.function("f", "x, arctan(x)"), *law("f(X)")],
    "the function 'g' is not defined": law("g(X)"),
    "f got 2 arguments. Give it 1": [d.function("f", "x, x"), *law("f(X, X)")],
    "'X' is not an argument": [d.function("f", "x, X"), *law("f(1)")],
    "calls itself": [d.function("f", "x, g(x)"), d.function("g", "x, f(x)"), *law("f(1)")],
    "asks for a random draw": [
        d.function("draw", "m, s, m").replace(
            "<math",
            '<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/>'
            "</annotation><math",
        ),
        *law("draw(1, 2)"),
    ],
    "divide got 1 arguments": law("<apply><divide/><ci>X</ci></apply>"),
    "event 'e': its delay changes with 'X'": [X, d.event("X > 1", extra=d.delay("X"), X=1)],
    "event 'e': its delay is -1": [X, d.event("X > 1", extra=d.delay(-1), X=1)],
    "event 'e': it has no trigger": [X, d.tag("event", id="e", useValuesFromTriggerTime=True)],
    "event 'e': it sets 'X' to 0.5 molecules": [X, d.event("time > 1", X=0.5)],
    "event 'e': .*changes smoothly": [X, d.event("sin(time) == 0.5", X=1)],
    "event 'e': it sets both the concentration": [
        *(d.compartment(1, constant=False), d.concentration("X", 1)),
        d.event("time > 1", X=2, cell=2),
    ],
    "event 'a' and event 'b' share a quantity and have priorities": [
        X,
        *(d.event("time > 1", name, extra=RANKED, X=1) for name in "ab"),
    ],
    "may alter or cancel the other": [
        X,
        *(d.event("X > 20", name, persistent=False, X=1) for name in "ab"),
    ],
    "fire together, each may alter": [
        X,
        *(d.event("time > 1", name, early=False, X="X + 1") for name in "ab"),
    ],
    # libsbml would read each of these as something else, and say nothing.
    r"line \d+: '0,5' is not a number": law("<cn>0,5</cn>"),
    "'2.5' is not a number of type 'integer'": law('<cn type="integer">2.5</cn>'),
    "'1;3' is not a number": law("<cn>1<sep/>3</cn>"),
    "not in base 10": law('<cn type="integer" base="16">10</cn>'),
    "'2' would be ignored": law("<apply><times/>2<ci>X</ci></apply>"),
    "<degree> would be taken": law("<apply><root/><ci>X</ci><degree><cn>3</cn></degree></apply>"),
    r"not valid SBML at line \d+.*initialamount": [d.species("X", initialamount=1)],
    r"not valid SBML at line \d+.*initialAmount": [d.species("X", "1,5")],
}


@pytest.mark.parametrize("message", CASES)
def test_refusal(refusal, message):
    assert re.search(message, refusal(*CASES[message]))


def test_fast_reactions(refusal):
    assert "reaction 'r': it is marked fast" in refusal(
        X, d.reaction("X ->", 1, fast=True), version=1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (d.document(X)[:-20], "not valid XML at line"),
        ('<?xml version="1.0"?><COPASI/>', "'COPASI' and not SBML"),
        ('<?xml version="1.0"?><!DOCTYPE html><html/>', "web page"),
        (re.sub("(?s)<model.*model>", "", d.document(X)), "holds no <model>"),
        (
            '<?xml version="1.0"?><sbml xmlns="http://www.sbml.org/sbml/level1" level="1" '
            'version="2"><model/></sbml>',
            "Level 1. Convert",
        ),
        (
            d.document(X, root=' xmlns:c="http://example.org/comp" c:required="true"').replace(
                "</model>", "<c:listOfSubmodels/></model>"
            ),
            "needs the SBML package 'http://example.org/comp'",
        ),
    ],
    ids=range(6),
)
def test_documents_that_are_no_core_model(refusal, text, message):
    assert message in refusal(text)


def test_entities_are_never_expanded_or_fetched(refusal, tmp_path):
    (tmp_path / "other.txt").write_text("7")
    doubling = "".join(f'<!ENTITY e{n + 1} "&e{n};&e{n};">' for n in range(60))
    for entities in (f'<!ENTITY e0 "1">{doubling}', '<!ENTITY e60 SYSTEM "other.txt">'):
        text = d.document(*law("<cn>&e60;</cn>"))
        assert "DOCTYPE" in refusal(text.replace("<sbml", f"<!DOCTYPE sbml [{entities}]><sbml"))


def test_xml_that_would_overflow_the_stack(refusal):
    deep = "<apply><minus/>" * 100_000 + "<ci>X</ci>" + "</apply>" * 100_000
    assert "nest deeper" in refusal(*law(deep))
    notes = f"<annotation>{'<a>' * 100_000}{'</a>' * 100_000}</annotation></model>"
    assert "nest deeper" in refusal(d.document(X).replace("</model>", notes))
    wide = "<apply><plus/>" + "<ci>X</ci>" * 500_000 + "</apply>"
    assert "over 100,000 elements" in refusal(*law(wide))
    sums = "<apply><plus/>" * 3 + ("<ci>X</ci>" * 5_000 + "</apply>") * 3
    assert "over 12,000 operands" in refusal(*law(sums))


def test_definitions_that_double_in_size(refusal):
    functions = [d.function(f"f{n + 1}", f"x, f{n}(x) + f{n}(x)") for n in range(200)]
    assert "written out in full" in refusal(d.function("f0", "x, x"), *functions, *law("f200(X)"))
    nested = "f(" * 60 + "X" + ")" * 60
    assert "written out in full" in refusal(d.function("f", "x, x * x"), *law(nested))
    rules = [(d.variable(f"a{n + 1}"), d.rule(f"a{n + 1}", f"a{n} + a{n}")) for n in range(60)]
    start = d.parameter("a0", 0), d.initially("X", "a60")
    assert "written out in full" in refusal(X, *start, *(part for pair in rules for part in pair))


def test_many_long_expansions_share_one_budget(refusal):
    functions = [d.function(f"f{n + 1}", f"x, f{n}(x) + f{n}(x)") for n in range(13)]
    reactions = [d.reaction("-> X", "f13(X)", f"r{n}") for n in range(1000)]
    assert "the file's formulas" in refusal(d.function("f0", "x, x"), *functions, X, *reactions)


def test_too_many_species(refusal):
    many = (d.species(f"X{n}", 0) for n in range(limits.SPECIES + 1))
    assert "more than 10,000 species" in refusal(*many)


def test_a_missing_library_names_its_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"\[sbml\]"):
        load(X)
