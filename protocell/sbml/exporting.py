"""A model's chemistry as SBML Level 3 Version 2."""

from __future__ import annotations

import re
import unicodedata
import warnings
from typing import Any

from protocell.common.display import printable
from protocell.errors import ProtocellWarning
from protocell.expressions.expression import Expression, call, substitute, term
from protocell.files import PathLike, atomic_write, check_writable
from protocell.model.chemistry import Channel
from protocell.model.model import Model, check_model
from protocell.model.parts import Event, Partition
from protocell.model.scope import AGE, BIRTH_SIZE, NAMED_TABLES, SIZE, TIME, VOLUME, Varies
from protocell.sbml.document import libsbml
from protocell.sbml.mathml import to_mathml

SUFFIXES = (".xml", ".sbml")


def write_sbml(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write one cell's chemistry, volume and events as SBML Level 3 Version 2.

    Species are counts and kinetic laws are propensities, so a stochastic simulator that reads the
    file samples the same process as `timecourse`. `read_sbml` has an example.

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
        If the model has rules that SBML cannot hold, such as division and death. The file's notes
        name them too.
    """
    check_model(model)
    check_writable(path, SUFFIXES, overwrite=overwrite)
    omitted = ", ".join(_left_out(model))
    note = (
        f"SBML describes one undivided cell, so these are left out: {omitted}." if omitted else ""
    )
    text = _Writer(model).text(note)
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    if note:
        warnings.warn(f"{path}: {note}", ProtocellWarning, stacklevel=2)


def _left_out(model: Model) -> list[str]:
    divides = model.dynamics.cycle.division.rule != "none"
    rules = {
        "division": divides,
        "partition": divides and model.partition != Partition(),
        "death": model.death.replace(keep_exhausted=False).to_dict(),
        "the mutation of traits": model.traits,
        "the defaults in [run]": model.run.to_dict(),
    }
    return [name for name, present in rules.items() if present]


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, self._scope = model, model.dynamics.scope
        self._document = libsbml().SBMLDocument(3, 2)
        self._out = self._document.createModel()
        names = [name for table in NAMED_TABLES for name in getattr(model, table)]
        self._ids = {name: name for name in names if name.isascii() and name.isidentifier()}
        self._taken = set(self._ids)
        self._ids |= {name: self._new_id(name) for name in names if name not in self._ids}
        self._ids[VOLUME] = self._new_id("cell")
        geometry = model.dynamics.geometry
        # The one cell is a founder, born at time 0.
        self._founder = {AGE: term(TIME), BIRTH_SIZE: term(geometry.initial_size)}
        self._founder |= {SIZE: term(geometry.container)} if geometry.container else {}

    def text(self, note: str) -> str:
        model, out = self._model, self._out
        out.setId(self._new_id("model"))
        out.setName(printable(model.title))
        out.setSubstanceUnits("item")
        out.setExtentUnits("item")
        if note:
            out.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{note}</p>')
        self._add_compartment()
        for table in NAMED_TABLES:
            for name, source in getattr(model, table).items():
                self._add_quantity(table, name, self._scope.read(source, (table, name)))
        for channel in model.dynamics.channels:
            self._add_reaction(channel)
        for index, event in enumerate(model.events):
            self._add_event(index, event)
        return str(libsbml().writeSBMLToString(self._document))

    def _new_id(self, name: str) -> str:
        """An unused id, in which α is spelled alpha and NAD+ is NAD_plus."""

        def spelled(sign: re.Match[str]) -> str:
            words = unicodedata.name(sign[0], "").lower().removesuffix(" sign").split()
            return "_" if sign[0] == " " or not words else f"_{words[-1].replace('-', '_')}_"

        word = re.sub(r"[^A-Za-z0-9_]", spelled, name).strip("_")
        word = word if word.isidentifier() else f"_{word}"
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
        compartment = self._out.createCompartment()
        compartment.setId(self._ids[VOLUME])
        compartment.setSpatialDimensions(3)
        compartment.setConstant(VOLUME in self._scope.constants)
        if VOLUME in self._scope.constants:
            compartment.setSize(self._scope.constants[VOLUME])
        else:
            self._add_rule(VOLUME, self._scope.formulas[VOLUME])

    def _add_quantity(self, table: str, name: str, formula: Expression) -> None:
        dynamics = self._model.dynamics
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
        item.setName(name)
        item.setConstant(not (has_rule or table == "species" or name in dynamics.switched))
        if has_rule:
            self._add_rule(name, formula)
            return
        set_value(self._scope.values[name])
        if formula.names:
            assignment = self._out.createInitialAssignment()
            assignment.setSymbol(self._ids[name])
            self._set_math(assignment, formula)

    def _add_reaction(self, channel: Channel) -> None:
        name = channel.reaction.name or f"reaction_{channel.number}"
        name += "_backward" if channel.backward else ""
        reaction = self._out.createReaction()
        reaction.setId(self._new_id(name))
        reaction.setName(printable(name))
        reaction.setReversible(False)
        sides = (
            (reaction.createReactant, channel.reactants),
            (reaction.createProduct, channel.products),
        )
        for create, side in sides:
            for species, count in side.items():
                reference = create()
                reference.setSpecies(self._ids[species])
                reference.setStoichiometry(count)
                reference.setConstant(True)
        for used in self._scope.in_users_names(channel.propensity).names:
            is_species = used in self._model.species or used in self._model.buffered
            if is_species and used not in channel.reactants | channel.products:
                reaction.createModifier().setSpecies(self._ids[used])
        self._set_math(reaction.createKineticLaw(), channel.propensity)

    def _add_event(self, index: int, event: Event) -> None:
        def read(source: float | str) -> Expression:
            return self._scope.read(source, ("events", index))

        item = self._out.createEvent()
        item.setId(self._new_id(f"event_{index + 1}"))
        item.setUseValuesFromTriggerTime(True)
        trigger = item.createTrigger()
        trigger.setInitialValue(not event.at_start)
        trigger.setPersistent(True)
        when = read(event.when or 0) if event.at is None else call(">=", TIME, read(event.at))
        self._set_math(trigger, when, truth=True)
        for name, source in event.set.items():
            assignment = item.createEventAssignment()
            assignment.setVariable(self._ids[name])
            self._set_math(assignment, read(source))
