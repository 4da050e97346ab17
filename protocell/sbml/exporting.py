"""A model's chemistry as SBML Level 3 Version 2."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections import Counter
from itertools import accumulate
from typing import Any
from xml.sax.saxutils import escape

from protocell.common.display import printable
from protocell.common.messages import listed
from protocell.errors import ProtocellWarning
from protocell.expressions.draws import draws_in, with_means
from protocell.expressions.expression import Call, Expression, call, substitute, term
from protocell.files import PathLike, atomic_write, check_writable
from protocell.model.assignments import Assignments
from protocell.model.chemistry import Channel
from protocell.model.dynamics import Role
from protocell.model.medium import read_in_counts
from protocell.model.model import Model, check_model
from protocell.model.parts import Event, Partition
from protocell.model.scope import (
    AGE,
    BIRTH_SIZE,
    BIRTH_VOLUME,
    CELLS,
    DAUGHTER,
    GENERATION,
    MEDIUM_VOLUME,
    MOLECULES,
    NAMED_TABLES,
    SIZE,
    SURFACE,
    TIME,
    VOLUME,
    Varies,
    count_name,
    plain_name,
)
from protocell.model.triggers import Trigger
from protocell.sbml.document import libsbml
from protocell.sbml.mathml import to_mathml

SUFFIXES = (".xml", ".sbml")
_MOST_UNDERSCORES = 5


def write_sbml(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write one cell's chemistry, volume and events as SBML Level 3 Version 2.

    Species are counts and kinetic laws are propensities, so a stochastic simulator that reads the
    file samples the same process as `timecourse`. `read_sbml` has an example. A medium becomes a
    second compartment, which the cell has to itself.

    Parameters
    ----------
    model : Model
        The model to write.
    path : str or os.PathLike
        The file to write. An existing file is replaced if its name ends in .xml or .sbml.
    overwrite : bool
        Whether to replace an existing file that has another suffix too.

    Warns
    -----
    ProtocellWarning
        If the model has rules that SBML cannot hold, such as division, death, encounters and
        random draws. The file's notes name them too.
    """
    check_model(model)
    check_writable(path, SUFFIXES, overwrite=overwrite)
    note = _note(model)
    text = _Writer(model).text(note)
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    if note:
        warnings.warn(f"{path}: {note}", ProtocellWarning, stacklevel=2)


def _note(model: Model) -> str:
    """How the file differs from the model; empty if it does not."""
    dynamics = model.dynamics_as(Role.ALONE)
    tables = [dynamics.random_counts, *dynamics.birth]
    tables += [Assignments(trigger.label, trigger.assignments) for trigger in dynamics.triggers]
    unwritten = []
    for channel in dynamics.channels:
        if channel.assignments:
            values, written = channel.assignments.values, _added_products(model, channel)
            tables.append(Assignments(channel.label, {name: values[name] for name in written}))
            unwritten += [f"{n} in {channel.label}" for n in values if n not in written]
    drawn = [
        f"{plain_name(n)} in {label}" for label, new in tables for n in new if draws_in(new[n])
    ]
    sentences = {
        "SBML describes one undivided cell, so these are left out": _left_out(model),
        "A reaction in SBML can only add a fixed number of molecules, so these assignments are "
        "left out": unwritten,
        "SBML core has no random draws, so they are left out of these assignments, which use each "
        "draw's mean and round counts": drawn,
    }
    return printable(" ".join(f"{s}: {listed(items)}." for s, items in sentences.items() if items))


def _added_products(model: Model, channel: Channel) -> dict[str, int]:
    """The part of a reaction's `set` that adds a fixed number of molecules, as P + 3 does."""
    scope, added = model.dynamics_as(Role.ALONE).scope, {}
    for name, value in channel.assignments.values.items() if channel.assignments else ():
        *operands, last = with_means(value).program
        if (
            name not in model.species
            or last != Call("+", 2)
            or name not in (operands[0], operands[-1])
        ):
            continue
        rest = Expression(tuple(operands[:-1] if operands[-1] == name else operands[1:]))
        depths = accumulate(
            1 - item.arity if isinstance(item, Call) else 1 for item in rest.program
        )
        if min(depths) > 0 and scope.variation(rest) == Varies.NEVER:  # it is the other operand
            amount = scope.initial(rest)
            if amount > 0 and amount.is_integer():
                added[name] = int(amount)
    return added


def _left_out(model: Model) -> list[str]:
    divides = model.dynamics.cycle.division.rule != "none"
    rules = {
        "division": divides,
        "partition": divides and model.partition != Partition(),
        "death": model.death.replace(keep_exhausted=False).to_dict(),
        "the mutation of traits": model.traits,
        "encounters": model.encounters,
        "the other cells (cells is 1)": CELLS in model.dynamics.shared,
        "the medium's feed": model.medium and model.medium.feed is not None,
        "release into the medium": model.dynamics.medium.release,
        "the defaults in [run]": model.run.to_dict(),
    }
    return [name for name, present in rules.items() if present]


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, self._dynamics = model, model.dynamics_as(Role.ALONE)
        self._scope = self._dynamics.scope
        self._document = libsbml().SBMLDocument(3, 2)
        self._out = self._document.createModel()
        names = [name for table in NAMED_TABLES for name in getattr(model, table)]
        names += self._dynamics.medium.counts
        self._ids = {name: name for name in names if name.isascii() and name.isidentifier()}
        self._taken, self._uses = set(self._ids), Counter[str]()
        self._ids |= {name: self._new_id(name) for name in names if name not in self._ids}
        self._ids[VOLUME] = self._new_id("cell")
        dynamics, geometry = self._dynamics, self._dynamics.geometry
        self._in_medium = {count_name(name): name for name in dynamics.medium.counts}
        self._species = {*model.species, *model.buffered, *dynamics.medium.counts}
        self._ids |= {count: self._ids[name] for count, name in self._in_medium.items()}
        self._built_ins = [
            n for n in (SURFACE, BIRTH_VOLUME, MOLECULES) if n in self._scope.formulas
        ]
        self._ids |= {n: self._new_id(n.lstrip("`")) for n in (*self._built_ins, *dynamics.pending)}

        # The one cell is a founder, born at time 0, and `[birth] set` has been applied to it.
        self._born = dynamics.first_state()
        self._born |= {name: float(round(self._born[name])) for name in model.species}
        size = self._born[geometry.container] if geometry.container else dynamics.volume(self._born)
        self._founder = {AGE: term(TIME), BIRTH_SIZE: term(float(size))}
        self._founder |= {GENERATION: term(0), DAUGHTER: term(0), CELLS: term(1)}
        self._founder |= {SIZE: term(geometry.container)} if geometry.container else {}
        # In a law, a medium's species stands for its concentration; in SBML, for its count.
        for name in dynamics.medium.counts:
            self._founder[name] = self._scope.in_users_names(self._scope.formulas[name])

    def text(self, note: str) -> str:
        model, out = self._model, self._out
        out.setId(self._new_id("model"))
        out.setName(printable(model.title))
        out.setSubstanceUnits("item")
        out.setExtentUnits("item")
        if note:
            out.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(note)}</p>')
        self._add_compartment()
        for table in NAMED_TABLES:
            for name, source in getattr(model, table).items():
                formula = self._scope.read(source, (table, name), may_draw=True)
                self._add_quantity(table, name, formula)
        self._add_medium()
        for name in self._built_ins:
            self._add_quantity("derived", name, self._scope.formulas[name])
        for name in self._dynamics.pending:
            self._add_quantity("species", name, term(0))
        for channel in self._dynamics.channels:
            self._add_reaction(channel)
        for index, event in enumerate(model.events):
            self._add_event(index, event, self._dynamics.triggers[index])
        return str(libsbml().writeSBMLToString(self._document))

    def _new_id(self, name: str) -> str:
        """An unused id, in which α is spelled alpha and NAD+ is NAD_plus."""

        def spelled(sign: re.Match[str]) -> str:
            words = unicodedata.name(sign[0], "").lower().removesuffix(" sign").split()
            return "_" if sign[0] == " " or not words else f"_{words[-1].replace('-', '_')}_"

        word = re.sub(r"[^A-Za-z0-9_]", spelled, name).strip("_")
        word = word if word.isidentifier() else f"_{word}"
        self._uses[word] += 1
        if self._uses[word] > _MOST_UNDERSCORES:  # thousands of reactions may share a name
            word += f"_{self._uses[word]}"
        while word in self._taken:
            word += "_"
        self._taken.add(word)
        return word

    def _set_math(self, owner: Any, expression: Expression, *, truth: bool = False) -> None:
        expression = substitute(self._scope.in_users_names(expression), self._founder)
        text = to_mathml(expression, self._ids.__getitem__, truth=truth)
        owner.setMath(libsbml().readMathMLFromString(text))

    def _add_rule(self, name: str, expression: Expression) -> None:
        rule = self._out.createAssignmentRule()
        rule.setVariable(self._ids[name])
        self._set_math(rule, expression)

    def _add_compartment(self) -> None:
        compartment, geometry = self._out.createCompartment(), self._dynamics.geometry
        compartment.setId(self._ids[VOLUME])
        compartment.setSpatialDimensions(3)
        compartment.setConstant(VOLUME in self._scope.constants)
        if VOLUME in self._scope.constants:
            compartment.setSize(self._scope.constants[VOLUME])
        elif geometry.rate is not None and geometry.rate_can_change:
            compartment.setSize(geometry.initial_size)
            rule = self._out.createRateRule()
            rule.setVariable(self._ids[VOLUME])
            is_linear = geometry.law == "linear"
            self._set_math(rule, geometry.rate if is_linear else geometry.rate * VOLUME)
        else:
            self._add_rule(VOLUME, self._scope.formulas[VOLUME])

    def _add_medium(self) -> None:
        if self._model.medium is None:
            return
        compartment = self._out.createCompartment()
        compartment.setId(self._new_id("medium"))
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        compartment.setSize(self._scope.constants[MEDIUM_VOLUME])
        for name, source in self._model.medium.species.items():
            self._add_quantity("species", count_name(name), self._scope.read(source, ()))
            self._out.getSpecies(self._out.getNumSpecies() - 1).setCompartment(compartment.getId())

    def _add_quantity(self, table: str, name: str, formula: Expression) -> None:
        dynamics = self._dynamics
        # A parameter that is written in terms of one that events set changes with it.
        can_change = self._scope.varies[name] >= Varies.BY_EVENT
        has_rule = table == "derived" or (can_change and name in self._scope.definitions)
        if table in ("species", "buffered"):
            item = self._out.createSpecies()
            item.setCompartment(self._ids[VOLUME])
            item.setHasOnlySubstanceUnits(True)
            item.setBoundaryCondition(table == "buffered")
            set_value = item.setInitialAmount
        else:
            item = self._out.createParameter()
            set_value = item.setValue
        item.setId(self._ids[name])
        item.setName(plain_name(name))
        item.setConstant(not (has_rule or table == "species" or name in dynamics.switched))
        if has_rule:
            self._add_rule(name, formula)
            return
        set_value(self._born[name] if name in self._born else self._scope.values[name])
        # The formula of a value that the cell carries would be computed from the state after birth.
        is_fixed = draws_in(formula) or (self._model.birth.set and name in self._born)
        if formula.names and not is_fixed:
            assignment = self._out.createInitialAssignment()
            assignment.setSymbol(self._ids[name])
            self._set_math(assignment, formula)

    def _add_reaction(self, channel: Channel) -> None:
        name = channel.reaction.name or f"reaction_{channel.number}"
        name += "_backward" if channel.backward else ""
        name += f"_step_{channel.stage}" if channel.stage else ""
        reaction = self._out.createReaction()
        reaction.setId(self._new_id(name))
        reaction.setName(printable(name))
        reaction.setReversible(False)
        reactants, products = self._sides(channel)
        sides = ((reaction.createReactant, reactants), (reaction.createProduct, products))
        for create, side in sides:
            for species, count in side.items():
                reference = create()
                reference.setSpecies(self._ids[species])
                reference.setStoichiometry(count)
                reference.setConstant(True)
        names = self._scope.in_users_names(channel.propensity).names
        for used in dict.fromkeys(map(self._in_medium.get, names, names)):
            if used in self._species and used not in reactants and used not in products:
                reaction.createModifier().setSpecies(self._ids[used])
        self._set_math(reaction.createKineticLaw(), channel.propensity)

    def _sides(self, channel: Channel) -> tuple[Counter[str], Counter[str]]:
        """The reactants and products of a channel, which may be one step of a delayed reaction."""
        reactants, products = Counter(channel.reactants), Counter(channel.products)
        changes = Counter({self._in_medium.get(n, n): by for n, by in channel.changes.items()})
        if channel.stage:
            reactants = -changes
        if channel.reaction.delay:  # catalysts stay, and the other products come in the last step
            products = (reactants & products) + (+changes)
        return reactants, products + Counter(_added_products(self._model, channel))

    def _add_event(self, index: int, event: Event, rule: Trigger) -> None:
        def read(source: float | str) -> Expression:
            if rule.in_vessel:
                return read_in_counts(source, self._scope, ("events", index), may_draw=True)
            return self._scope.read(source, ("events", index), may_draw=True)

        values = {name: read(source) for name, source in event.set.items()}
        for name, value in values.items():
            if draws_in(value):
                mean = with_means(value)
                is_count = rule.in_vessel or name in self._model.species
                values[name] = call("floor", mean + 0.5) if is_count else mean
        when = read(event.when or 0) if event.at is None else call(">=", TIME, read(event.at))
        if event.every is not None:  # it counts its own firings, which gives its next time
            self._ids[rule.held] = self._new_id(f"event_{index + 1}_count")
            counter = self._out.createParameter()
            counter.setId(self._ids[rule.held])
            counter.setConstant(False)
            counter.setValue(float(rule.held_at_start))
            when, values[rule.held] = call(">=", TIME, rule.deadlines[0]), term(rule.held) + 1

        item = self._out.createEvent()
        item.setId(self._new_id(f"event_{index + 1}"))
        item.setUseValuesFromTriggerTime(True)
        trigger = item.createTrigger()
        trigger.setInitialValue(not event.at_start and event.every is None)
        trigger.setPersistent(True)
        self._set_math(trigger, when, truth=True)
        for name, value in values.items():
            assignment = item.createEventAssignment()
            assignment.setVariable(self._ids[name])
            self._set_math(assignment, value)
