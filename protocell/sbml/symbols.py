"""What each id of an SBML model stands for, in terms of counts."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, evaluate, term
from protocell.expressions.printing import show
from protocell.model.scope import COUNT, SYSTEM_SIZE, TIME, VOLUME, member
from protocell.sbml.components import (
    assignment_trees,
    by_id,
    given_value,
    is_constant,
    label,
    participants,
    rule_trees,
)
from protocell.sbml.document import about
from protocell.sbml.formulas import Formulas, dependencies, number
from protocell.sbml.growth import Growth, growth_laws


class Symbols:
    """The quantities of one SBML model.

    A species' name stands for its count in every expression here, whereas in the file it may
    stand for a concentration.

    Attributes
    ----------
    formulas : Formulas
        Reads the file's MathML.
    species, compartments, reactions, references : dict
        libsbml's objects, by id. The last are the reactants and products that have an id.
    participants : dict
        The `participants` of each reaction.
    initial : dict
        The value at time 0 of each quantity that has no rule. Counts are not yet rounded.
    rules : dict
        The quantities that follow from others at all times. A reaction's id gives its law.
    rates : dict
        The rate rule of each quantity that has one, in the file's own units.
    counted : set
        The quantities whose rate rules become reactions. Each is a count, as a species is.
    volume : dict or None
        The fields of the `Volume` that a compartment's rate rule gives.
    values : dict
        The number for each quantity at time 0.
    set_by_events : set
        The ids that events assign to.
    builtins : set
        The built-in names that the model needs. An id that would hide one is renamed.
    system_size, reference_volume : str
        The names of those parameters, or "" if the model has none.
    """

    def __init__(
        self,
        model: Any,
        system_size: float | None,
        growing: Sequence[str],
        unlimited: Sequence[str],
        *,
        may_set_volume: bool,
    ) -> None:
        self.formulas = Formulas(model)
        self.species = {item.getId(): item for item in model.getListOfSpecies()}
        self.compartments = {item.getId(): item for item in model.getListOfCompartments()}
        listed = list(map(model.getReaction, range(model.getNumReactions())))
        self.reactions = reactions = {item.getId(): item for item in listed}
        self.participants = {name: participants(item) for name, item in reactions.items()}
        named = [i for items in self.participants.values() for _, i in items if i.isSetId()]
        self.references = {item.getId(): item for item in named}
        self._quantities = by_id(
            *model.getListOfCompartments(),
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *listed,
            *named,
        )
        self._taken = set(self._quantities)
        self._origins: dict[str, str] = {}  # a label for each name that the import adds
        self._unlimited = {member(n, self.species, "a species", ("unlimited",)) for n in unlimited}
        self.builtins = {VOLUME} if growing else set()
        events = model.getListOfEvents()
        self.set_by_events = {
            a.getVariable() for e in events for a in e.getListOfEventAssignments()
        }
        self.initial: dict[str, Expression] = {}
        self.rules: dict[str, Expression] = {}
        self._resolved = {TIME: term(0)}
        self._meanings: dict[str, Expression] = {}
        self.system_size = self._add(SYSTEM_SIZE, system_size) if system_size else ""
        self.reference_volume = self._add("reference_volume", 1) if growing else ""

        ruled, rated = rule_trees(model)
        assigned = assignment_trees(model.getListOfInitialAssignments())
        given = {name: given_value(item) for name, item in self._quantities.items()}
        self._known = {*ruled, *assigned, *reactions, *(n for n in given if given[n] is not None)}
        self._check_targets(ruled, rated, assigned)
        laws = growth_laws(
            self.formulas, self._quantities, ruled, rated, {*self.set_by_events, *growing}
        )
        sized = (name for name in laws if name in self.compartments and may_set_volume)
        cell = next(sized, None)
        laws = {name: law for name, law in laws.items() if law.is_fixed or name == cell}
        self.counted = rated.keys() - laws.keys()
        self._read_quantities(given, ruled, assigned)
        self.rates = {name: self._rate(name, tree) for name, tree in rated.items()}
        self.rules |= {name: self._law(reaction) for name, reaction in reactions.items()}
        for name in growing:
            self._make_growing(member(name, self.compartments, "a compartment", ("growing",)))
        self._evaluate()
        self.volume: dict[str, Any] | None = None
        for name, law in laws.items():
            self._follow(name, law, is_cell=name == cell)
        if laws:
            self._evaluate()

    def read(self, tree: Any, local: Mapping[str, Expression] | None = None) -> Expression:
        """A formula of the file, in terms of counts."""
        return self._in_counts(self.formulas.read(tree), local or {})

    def _in_counts(self, formula: Expression, local: Mapping[str, Expression]) -> Expression:
        meanings = {n: local[n] if n in local else self.meaning(n) for n in formula.names}
        return self.formulas.substitute(formula, meanings)

    def meaning(self, name: str) -> Expression:
        """What an id stands for in a formula."""
        if name == TIME:
            self.builtins.add(TIME)
            return term(TIME)
        if name in self._meanings:
            return self._meanings[name]
        if name not in self._quantities:
            raise ModelError(f"unknown id {quoted(name)}. {suggest(name, self._quantities)}")
        if name not in self._known:
            raise ModelError(f"{label(self._quantities[name])} has no value. Give it one.")
        scale = self._scale(name)
        return self._meanings.setdefault(name, term(name) / scale if scale else term(name))

    def stored(self, name: str, value: Expression) -> Expression:
        """The inverse of `meaning`: what to store when the file sets an id to this value."""
        scale = self._scale(name)
        return value * scale if scale else value

    def rounded(self, count: Expression) -> Expression:
        """A count, made whole if a system size scales it."""
        return call("floor", count + 0.5) if self.system_size else count

    def is_boundary(self, name: str) -> bool:
        """Whether reactions leave a species alone."""
        return name in self._unlimited or bool(self.species[name].getBoundaryCondition())

    def is_count(self, name: str) -> bool:
        """Whether reactions, or a rate rule as reactions, can change a quantity."""
        if name in self.counted or name not in self.species:
            return name in self.counted
        return not (self.is_boundary(name) or is_constant(self.species[name]) or name in self.rules)

    def is_buffered(self, name: str) -> bool:
        """Whether an id is a species that no reaction changes, whose amount need not be whole."""
        if name not in self.species or name in self.rules or self.is_count(name):
            return False
        is_whole = COUNT.contains(self.values[name])
        return bool(self.system_size or name in self.set_by_events or not is_whole)

    def is_copied(self, name: str) -> bool:
        """Whether each daughter gets all of a count, since it is no amount inside the cell."""
        if name not in self.species:
            return name not in self.compartments
        return self.is_boundary(name) or not self.is_count(name)

    def has_moving_rule(self, name: str) -> bool:
        """Whether a quantity's assignment rule changes it between events."""
        return bool(self.changing_names(term(name)) - self.set_by_events - {VOLUME})

    def label(self, name: str) -> str:
        """How messages name a quantity: by the file's own component, which it may stand for."""
        return label(self._quantities[name]) if name in self._quantities else self._origins[name]

    def is_concentration(self, name: str) -> bool:
        """Whether the file's formulas mean a concentration by this id."""
        if name not in self.species or self.species[name].getHasOnlySubstanceUnits():
            return False
        home = self.compartments.get(self.species[name].getCompartment())
        return home is None or bool(home.getSpatialDimensionsAsDouble() != 0)

    def reads(self, expressions: Iterable[Expression]) -> set[str]:
        """The names that expressions read, directly or through rules."""
        return dependencies((n for e in expressions for n in e.names), self.rules)

    def in_order(self, names: Iterable[str]) -> list[str]:
        """The quantities among the names, each after those that it reads."""
        return sorted(filter(self._ranks.__contains__, names), key=self._ranks.__getitem__)

    def changing_names(self, expression: Expression) -> set[str]:
        """The names through which an expression can change after time 0."""
        return {name for name in self.reads([expression]) if self._can_change(name)}

    def value(self, expression: Expression, time: float = 0.0) -> float:
        """Its value at time 0. Another `time` applies to this expression, but not to its rules."""
        return float(evaluate(expression, lambda n: time if n == TIME else self.values[n]))

    def freeze(self, expression: Expression) -> float:
        """Evaluate a stoichiometry, and turn its parameters into rules so that none can be set."""
        if not expression.names:
            return self.value(expression)
        if moving := self.changing_names(expression):
            raise ModelError(
                f"its stoichiometry changes with {quoted(min(moving).lstrip('`'))}. "
                "Write one reaction for each value that it takes."
            )
        for name in dependencies(expression.names, self._definitions):
            if name in self.initial and not self._can_change(name) and name not in self.rules:
                self.rules[name] = number(self.values[name])
                del self.initial[name]
        return self.value(expression)

    def at_start(self, name: str) -> Expression:
        """A quantity's value at time 0, in terms of the parameters that never change."""

        def fixed(name: str) -> bool:
            return name not in self.rules and not self._can_change(name)

        waiting = [name]
        while waiting:
            expression = self.initial.get(waiting[-1]) or self.rules[waiting[-1]]
            needs = [used for used in expression.names if not fixed(used)]
            if missing := [used for used in needs if used not in self._resolved]:
                waiting += missing
            elif (done := waiting.pop()) not in self._resolved:
                meanings = {used: self._resolved[used] for used in needs}
                self._resolved[done] = self.formulas.substitute(expression, meanings)
        return self._resolved[name]

    def new_name(self, name: str, origin: str) -> str:
        """Reserve a name, with underscores added if it is taken. `origin` is its `label`."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self._origins[name] = origin
        return name

    def new_variable(self, name: str, origin: str) -> str:
        """Add a parameter for events to set, which starts at 0, and return its name."""
        name = self._add(name, 0, origin)
        self.set_by_events.add(name)
        self.values[name], self._ranks[name] = 0.0, -1
        return name

    def name(self, name: str) -> str:
        """The model's name for an id. Underscores are added if it would hide a built-in in use."""
        if f"`{name}" in self.builtins:
            while name in self._taken:
                name += "_"
        return name

    def text(self, expression: Expression) -> float | str:
        """An expression as a model file would give it: a number, or text."""
        if isinstance(only := expression.program[-1], float):
            return int(only) if only.is_integer() and abs(only) < 2**53 else only
        return show(expression, self.name)

    def _can_change(self, name: str) -> bool:
        is_amount = name in self.counted or (name in self.species and name not in self.rules)
        return is_amount or name in self.set_by_events or name in (TIME, VOLUME)

    def _scale(self, name: str) -> Expression | None:
        """The factor from an id's value in the file to its count, or None if there is none."""
        if name not in self.species and name not in self.counted:
            return None
        size = self._size(name) if self.is_concentration(name) else None
        if not self.system_size:
            return size
        return size * self.system_size if size else term(self.system_size)

    def _size(self, species: str) -> Expression:
        home = self.species[species].getCompartment()
        if home not in self.compartments or home not in self._known:
            raise ModelError(
                f"{quoted(species)} is a concentration, but its compartment {quoted(home)} has no "
                "size. Give it one."
            )
        return self.meaning(home)

    def _add(self, name: str, value: float, origin: str = "") -> str:
        """Add a parameter under an unused name, and return that name."""
        name = self.new_name(name, origin or name)
        (self.initial if math.isfinite(value) else self.rules)[name] = number(value)
        return name

    def _check_targets(
        self, ruled: dict[str, Any], rated: dict[str, Any], assigned: dict[str, Any]
    ) -> None:
        settable = {n: q for n, q in self._quantities.items() if n not in self.reactions}
        changed = {*ruled, *rated, *self.set_by_events}
        for name in sorted({*changed, *assigned}):
            member(name, settable, "a quantity that can be assigned", ())
            if name in ruled and (name in assigned or name in self.set_by_events):
                raise ModelError(
                    f"{quoted(name)} has a rule, and is also assigned at the start or by an event. "
                    "Keep one of them."
                )
            if name in changed and is_constant(settable[name]):
                raise ModelError(
                    f"{quoted(name)} is constant, but a rule or an event sets it. "
                    'Give it constant="false".'
                )

    def _read_quantities(
        self, given: dict[str, float | None], ruled: dict[str, Any], assigned: dict[str, Any]
    ) -> None:
        for name, item in self._quantities.items():
            if name in self.reactions:
                continue
            with about(item):
                if name in ruled:
                    self.rules[name] = self.stored(name, self.read(ruled[name]))
                elif name in assigned:
                    self.initial[name] = self.stored(name, self.read(assigned[name]))
                elif self._can_change(name) or given[name] is not None:
                    self._set_initial_value(name, given[name])

    def _set_initial_value(self, name: str, value: float | None) -> None:
        if value is None:
            raise ModelError("it has no initial value. Give it one.")
        start, species = number(value), self.species.get(name)
        if species is not None:
            start = start * self._size(name) if species.isSetInitialConcentration() else start
        if self.system_size and (species is not None or name in self.counted):
            start = start * self.system_size
        self.initial[name] = start

    def _rate(self, name: str, tree: Any) -> Expression:
        with about(f"the rate rule for {quoted(name)}"):
            self.meaning(name)  # which refuses a quantity with no value
            return self.read(tree)

    def _law(self, reaction: Any) -> Expression:
        with about(reaction):
            if (law := reaction.getKineticLaw()) is None:
                raise ModelError("it has no kinetic law. Give it one, or remove it.")
            local = {}
            for name, item in by_id(*map(law.getParameter, range(law.getNumParameters()))).items():
                if (value := given_value(item)) is None:
                    raise ModelError(f"its parameter {quoted(name)} has no value. Give it one.")
                local[name] = term(self._add(f"{reaction.getId()}_{name}", value, label(item)))
            return self.read(law.getMath(), local)

    def _make_growing(self, name: str) -> None:
        if name not in self.initial or name in self.set_by_events or name in self.rates:
            raise ModelError(
                f"{quoted(name)} has no size, or the file already changes it. Give it a fixed one.",
                ("growing",),
            )
        self.rules[name] = self._first_value(name) * (term(VOLUME) / self.reference_volume)

    def _follow(self, name: str, growth: Growth, *, is_cell: bool) -> None:
        """Replace a rate rule by the cell's volume, or by its solution as a formula of time."""
        start, rate = self._first_value(name), self._in_counts(growth.rate, {})
        if is_cell and (self.changing_names(rate) or self.value(rate) > 0):
            self.volume = {"law": growth.law, "initial": start, "rate": rate}
            self.builtins.add(VOLUME)
            self.rules[name] = term(VOLUME)
        elif growth.rate == term(0):
            self.rules[name] = start
        else:
            grown = rate * self.meaning(TIME)
            is_linear = growth.law == "linear"
            self.rules[name] = start + grown if is_linear else start * call("exp", grown)

    def _first_value(self, name: str) -> Expression:
        """Move a quantity's value at time 0 to a parameter of its own, so that it can be set."""
        suffix = "size" if name in self.compartments else "start"
        start = self.new_name(f"{name}_{suffix}", self.label(name))
        self.initial[start], self.initial[name] = self.initial[name], term(start)
        return term(start)

    def _evaluate(self) -> None:
        self._definitions = self.rules | self.initial
        needs = {name: expression.names for name, expression in self._definitions.items()}
        self.values = {TIME: 0.0}
        try:
            for name in graphlib.TopologicalSorter(needs).static_order():
                if name != TIME:
                    self.values[name] = self.value(self._definitions[name])
        except graphlib.CycleError as error:
            raise ModelError(
                f"{quoted(' <- '.join(error.args[1]))} define each other. Break the loop."
            ) from None
        # A parameter must be finite, whereas a rule may say "no limit".
        for name in [name for name in self.initial if not math.isfinite(self.values[name])]:
            if not (self._can_change(name) or name in self.rates or name in self.rules):
                self.rules[name] = number(self.values[name])
                del self.initial[name]
        self._ranks = {name: rank for rank, name in enumerate(self.values)}
