"""Small SBML documents, written as text so that they can be wrong in any way."""

import libsbml

from protocell.expressions.expression import evaluate
from protocell.model.scope import BIRTH_TIME, NOISE, TIME

MATHML = "http://www.w3.org/1998/Math/MathML"
CLOCK = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "unitDefinition": "UnitDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    "assignmentRule": "Rules",
    "rateRule": "Rules",
    "algebraicRule": "Rules",
    "constraint": "Constraints",
    "reaction": "Reactions",
    "event": "Events",
}
_SPACES = {(2, 1): "level2", (3, 1): "level3/version1/core", (3, 2): "level3/version2/core"}


def tag(name, body="", /, **attributes):
    """An attribute that is None is left out."""
    written = "".join(
        f' {key}="{str(value).lower() if isinstance(value, bool) else value}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{written}>{body}</{name}>"


def math(formula):
    """From libsbml's infix form, or from MathML."""
    if str(formula).startswith("<"):
        return tag("math", formula, xmlns=MATHML)
    tree = libsbml.parseL3Formula(str(formula))
    assert tree is not None, libsbml.getLastParseL3Error()
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def document(*parts, level=3, version=2, root="", **attributes):
    """With a compartment "cell" of no size, unless one is given."""
    if not any(part.startswith("<compartment") for part in parts):
        parts = (compartment(None), *parts)
    lists = dict.fromkeys(_LISTS.values(), "")
    for part in parts:
        lists[_LISTS[part[1:].replace(">", " ").split(maxsplit=1)[0]]] += part + "\n"
    body = "\n".join(tag(f"listOf{name}", text) for name, text in lists.items() if text)
    space = _SPACES.get((level, version), f"level{level}/version{version}")
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/{space}" level="{level}" version="{version}"{root}>'
        f"\n{tag('model', body, **attributes)}\n</sbml>\n"
    )


def compartment(size, name="cell", **attributes):
    return tag("compartment", id=name, size=size, **{"constant": True, **attributes})


def species(name, amount=None, **attributes):
    usual = {"hasOnlySubstanceUnits": True, "boundaryCondition": False, "constant": False}
    usual["compartment"] = "cell"
    return tag("species", id=name, initialAmount=amount, **usual | attributes)


def concentration(name, value, **attributes):
    return species(name, initialConcentration=value, hasOnlySubstanceUnits=False, **attributes)


def parameter(name, value=None, constant=True):
    return tag("parameter", id=name, value=value, constant=constant)


def variable(name, value=None):
    return parameter(name, value, constant=False)


def rule(name, formula):
    return tag("assignmentRule", math(formula), variable=name)


def rate_rule(name, formula):
    return tag("rateRule", math(formula), variable=name)


def delay(formula):
    return tag("delay", math(formula))


def initially(name, formula):
    return tag("initialAssignment", math(formula), symbol=name)


def function(name, formula):
    return tag("functionDefinition", math(f"lambda({formula})"), id=name)


def reaction(equation, law, name="r", local=None, level=3, **attributes):
    """A term of the equation may also be a whole <speciesReference>."""

    def reference(text):
        if text.startswith("<"):
            return text
        *count, name = text.split()
        fixed = True if level == 3 else None
        return tag("speciesReference", species=name, stoichiometry=(*count, 1)[0], constant=fixed)

    body = "".join(
        tag(f"listOf{role}", "".join(reference(term.strip()) for term in side.split(" + ")))
        for role, side in zip(("Reactants", "Products"), equation.split("->"), strict=True)
        if side.strip()
    )
    kind = "localParameter" if level == 3 else "parameter"
    own = "".join(tag(kind, id=key, value=value) for key, value in (local or {}).items())
    own = own and tag(f"listOf{kind[0].upper()}{kind[1:]}s", own)
    body += "" if law is None else tag("kineticLaw", math(law) + own)
    return tag("reaction", body, id=name, **{"reversible": False, **attributes})


def event(when, name="e", *, held=True, persistent=True, early=True, extra="", **assignments):
    trigger = tag("trigger", math(when), initialValue=held, persistent=persistent)
    changes = "".join(tag("eventAssignment", math(f), variable=k) for k, f in assignments.items())
    body = trigger + extra + tag("listOfEventAssignments", changes)
    return tag("event", body, id=name, useValuesFromTriggerTime=early)


def lookup(model, time=0.0, /, **counts):
    """The value of any name in a founder, at a time."""
    state = model.dynamics.founder(counts) | {TIME: time, BIRTH_TIME: 0.0, NOISE: 1.0}
    return model.dynamics.lookup(state)


def propensities(model, time=0.0, /, **counts):
    values = lookup(model, time, **counts)
    return [float(evaluate(channel.propensity, values)) for channel in model.dynamics.channels]
