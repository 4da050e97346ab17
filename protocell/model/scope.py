"""What each name in a model means, and how often its value can change."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from protocell.common import limits
from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.expressions.draws import draws_in, with_means
from protocell.expressions.expression import (
    Algebra,
    Call,
    Expression,
    Numbers,
    evaluate,
    substitute,
    term,
)
from protocell.expressions.overflow import OverflowGuard
from protocell.expressions.parser import OTHER, parse
from protocell.model.surroundings import Medium
from protocell.model.tables import ModelTables
from protocell.model.value import FrozenDict

T = TypeVar("T")
Place = tuple[str | int, ...]  # the keys and list positions that lead to a value in a model file
NAMED_TABLES = ("species", "buffered", "parameters", "derived")
SYSTEM_SIZE = "system_size"  # the parameter by which an imported model's counts are scaled

# Internal names start with a backtick. A user's name cannot contain one, so they never clash.
VOLUME, TIME, AGE = "`volume", "`time", "`age"
BIRTH_TIME = "`birth_time"
SIZE = "`size"  # the container as a continuous amount, which the second-order scheme extrapolates
BIRTH_SIZE = "`birth_size"  # the container count at birth or, with no container, the volume
NOISE = "`noise"  # the factor on this cell's division target
ARRIVAL = "`arrival"  # which clocks have only just reached their present values; see triggers.py
# Where the rate of growth can change: the volume and the time when it last could.
BASE_VOLUME, BASE_TIME = "`base_volume", "`base_time"
GENERATION, DAUGHTER = "`generation", "`daughter"
SURFACE, BIRTH_VOLUME, MOLECULES = "`surface", "`birth_volume", "`molecules"
CELLS = "`cells"  # the number of living cells
REFRESH = "`refresh"  # the number of the last refresh of the medium that the cell has seen
REACTING = "`reacting"  # in the vessel: 1 while its reactions fire one by one, and otherwise 0
MEDIUM_VOLUME = "`medium_volume"
BUILT_IN = (VOLUME, TIME, AGE, GENERATION, DAUGHTER, SURFACE, BIRTH_VOLUME, MOLECULES, CELLS)
_BY_WORD = {name.lstrip("`"): term(name) for name in BUILT_IN} | {"pi": term(math.pi)}


def count_name(species: str) -> str:
    """The name for the count of a medium's species. Its own name stands for a concentration."""
    return f"`medium:{species}"


def plain_name(name: str) -> str:
    """The word that a user knows for an internal name."""
    name = name.removeprefix(OTHER)
    return name.split(":", 1)[-1].lstrip("`") if name.startswith("`") else name


class Varies(IntEnum):
    """How often a value can change."""

    NEVER = 0
    BY_CELL = 1  # a trait
    BY_EVENT = 2  # set by an event, a reaction, a birth or an encounter; or shared by all cells
    BY_REACTION = 3
    WITH_TIME = 4


_ALLOWED = {
    Varies.NEVER: "parameters that are neither traits nor set during the run",
    Varies.BY_CELL: "parameters that no event sets",
    Varies.BY_EVENT: "parameters and buffered amounts",
    Varies.BY_REACTION: "values that stay put between reactions",
}


class Range(NamedTuple):
    """The values that a setting may take."""

    contains: Callable[[float], bool]
    description: str


FINITE = Range(lambda x: True, "a finite number")
POSITIVE = Range(lambda x: x > 0, "a number above 0")
NOT_NEGATIVE = Range(lambda x: x >= 0, "a number that is 0 or more")
CHANCE = Range(lambda x: 0 <= x <= 1, "a number from 0 to 1")
SHARE = Range(lambda x: 0 < x < 1, "a number between 0 and 1")
COUNT = Range(
    # The tolerance accepts products such as 0.1 * 30, which would be whole without rounding error.
    lambda x: 0 <= x <= limits.COUNT and abs(x - round(x)) <= min(1e-12 * x, 1e-3),
    f"a whole number from 0 to {limits.COUNT:.0e}",
)


def check_range(value: float, allowed: Range, place: Place) -> float:
    """Return the value, or raise ModelError if it is out of range."""
    if not (math.isfinite(value) and allowed.contains(value)):
        raise ModelError(f"the value is {value:.16g}. Give {allowed.description}.", place)
    return float(value)


class Scope:
    """The names of one model: their definitions, their first values and how often they change.

    Attributes
    ----------
    values : mapping
        The founder's counts, buffered amounts and parameters. A random count has its rounded mean.
    medium_counts : dict
        The count of each of the medium's species at the start.
    random_counts : dict
        The expression of each initial count that makes a draw.
    first_values : dict
        The founder's values of the other names in a cell's state.
    names_read : set
        Every name that an expression has read so far.
    constants : dict
        The values that never vary.
    definitions : dict
        Expressions for the names that follow from a cell's state, each after those it reads.
    formulas : dict
        The expression of each definition and constant as it was written, for printing.
    varies : dict
        How often each name can change.
    guard : callable
        Rewrites an expression so that it survives overflow; see `OverflowGuard`.
    """

    def __init__(self, model: ModelTables) -> None:
        self._tables = _declared(model)
        self._container = model.container.species if model.container else None
        self.varies = dict.fromkeys(model.species, Varies.BY_REACTION)
        self.varies |= {SIZE: Varies.BY_REACTION, TIME: Varies.WITH_TIME, ARRIVAL: Varies.WITH_TIME}
        self.varies |= dict.fromkeys((BIRTH_TIME, BIRTH_SIZE, NOISE), Varies.BY_CELL)
        self.definitions: dict[str, Expression] = {}
        self.formulas: dict[str, Expression] = {}
        self.constants: dict[str, float] = {}
        self.guard = OverflowGuard(self._may_exceed).guard
        self.names_read: set[str] = set()
        self.first_values = dict.fromkeys((TIME, BIRTH_TIME, BASE_TIME, GENERATION, DAUGHTER), 0.0)
        self._waiting: dict[str, tuple[Expression, Place]] = {}
        self._in_founder = self.on_demand(Numbers(), {}, self._first_input)
        self.define(AGE, term(TIME) - BIRTH_TIME)

        values: dict[str, float] = {}
        per_cell = dict.fromkeys(model._names_set(), Varies.BY_EVENT)
        per_cell |= dict.fromkeys(model.traits, Varies.BY_CELL)
        settings = self._parsed_table({**model.buffered, **model.parameters})
        for name in _in_order(settings):
            expression = settings[name][0]
            allowed = NOT_NEGATIVE if name in model.buffered else FINITE
            values[name] = self._checked_initial(expression, values, allowed, name)
            if name in per_cell:
                self.varies[name] = per_cell[name]
            else:
                self.define(name, expression)
        self.random_counts: dict[str, Expression] = {}
        counts = {}
        for name, source in model.species.items():
            count, allowed = self.read(source, ("species", name), may_draw=True), COUNT
            if draws_in(count):
                self.random_counts[name], count, allowed = count, with_means(count), NOT_NEGATIVE
            counts[name] = float(round(self._checked_initial(count, values, allowed, name)))
        self.values: Mapping[str, float] = FrozenDict(counts | values)

        self.medium_counts: dict[str, float] = {}
        if model.medium:
            self._define_medium(model.medium)
        self.varies[CELLS], self.first_values[CELLS] = Varies.BY_EVENT, 1.0
        self.varies |= dict.fromkeys((GENERATION, DAUGHTER), Varies.BY_CELL)
        self.varies |= dict.fromkeys((BASE_VOLUME, BASE_TIME), Varies.BY_REACTION)
        self._waiting = self._parsed_table(model.derived)
        additions = (item for name in model.species for item in (name, Call("+", 2)))
        self.offer(MOLECULES, Expression((0.0, *additions)), ("species",))

    def _define_medium(self, medium: Medium) -> None:
        size = self.number(medium.volume, ("medium", "volume"), POSITIVE)
        for name, source in medium.species.items():
            count = self.number(source, ("medium", "species", name), COUNT)
            self.medium_counts[name] = self.first_values[count_name(name)] = float(round(count))
        self.define(MEDIUM_VOLUME, term(size))
        for name in medium.species:
            self.varies[count_name(name)] = Varies.BY_EVENT
            self.define(name, term(count_name(name)) * (term(1) / MEDIUM_VOLUME))

    def parsed(self, source: float | str, place: Place, *, may_draw: bool = False) -> Expression:
        """Parse an expression, and check that its names exist. They may not be defined yet."""
        if not isinstance(source, str):
            return term(source)
        expression = parse(source)
        built_in = {}
        for written in expression.names:
            if written in self._tables:
                continue
            name = written.removeprefix(OTHER)
            if name != written and place[:1] != ("encounters",):
                raise ModelError(
                    "other(...) reads the second cell of a meeting. Use it in [[encounters]] only.",
                    place,
                )
            if name not in self._tables and name not in _BY_WORD:
                remedy = suggest(name, [*self._tables, *_BY_WORD])
                raise ModelError(f"unknown name {quoted(name)}. {remedy}", place)
            if name not in self._tables:
                is_own = name in (written, "pi")
                built_in[written] = _BY_WORD[name] if is_own else term(f"{OTHER}`{name}")
        if not may_draw and (draws := draws_in(expression)):
            raise ModelError(
                f"{draws[0].name}(...) is a random draw, which only a set table or an initial "
                "count may make. Draw a parameter in [birth] or in an event, and use that here.",
                place,
            )
        return substitute(expression, built_in) if built_in else expression

    def read(self, source: float | str, place: Place, *, may_draw: bool = False) -> Expression:
        """Parse an expression, and define the names that it needs."""
        if not isinstance(source, str):
            return term(source)
        return self.require(self.parsed(source, place, may_draw=may_draw))

    def offer(self, name: str, expression: Expression, place: Place) -> None:
        """Give a name a meaning that is defined, and so computed, only if something reads it."""
        self._waiting[name] = expression, place

    def require(self, expression: Expression) -> Expression:
        """Define the waiting names that an expression reads, and those that they read in turn."""
        reached, needed = [name.removeprefix(OTHER) for name in expression.names], {}
        for name in reached:
            if name in self._waiting:
                needed[name] = self._waiting.pop(name)
                reached += needed[name][0].names
        self.names_read.update(reached)
        for name in _in_order(needed) if needed else ():
            formula, place = needed[name]
            for missing in (used for used in formula.names if used not in self.varies):
                raise ModelError(
                    f"the volume depends on this, so it cannot read {missing.lstrip('`')}. "
                    "Break the loop.",
                    place,
                )
            self.define(name, formula)
        return expression

    def inputs(self, expressions: Iterable[Expression]) -> set[str]:
        """The names of a cell's state that the expressions read, directly or by definitions."""
        waiting = [name.removeprefix(OTHER) for one in expressions for name in one.names]
        reached = set()
        while waiting:
            if (name := waiting.pop()) not in reached:
                reached.add(name)
                waiting += self.definitions[name].names if name in self.definitions else ()
        return {name for name in reached if name not in self.formulas}

    def in_users_names(self, expression: Expression) -> Expression:
        """Write out the internal names of constants and laws, so that a user can read it."""
        while internal := {
            name: self.formulas[name]
            for name in expression.names
            if name.startswith("`") and name in self.formulas and name not in BUILT_IN
        }:
            expression = substitute(expression, internal)
        return expression

    def setting(
        self, source: float | str, place: Place, allowed: Range, most: Varies = Varies.BY_EVENT
    ) -> Expression:
        """Read a setting that varies no more than `most`, and check its value in the founder."""
        expression = self.read(source, place)
        self.check_variation(expression, most, place)
        check_range(self.initial(expression), allowed, place)
        return expression

    def number(self, source: float | str, place: Place, allowed: Range) -> float:
        """Read a setting that is the same for every cell."""
        return self.initial(self.setting(source, place, allowed, Varies.NEVER))

    def initial(self, expression: Expression) -> float:
        """The value of a setting in the founder."""
        return float(evaluate(expression, self._first_value))

    def _first_value(self, name: str) -> float:
        name = name.removeprefix(OTHER)
        return self.values[name] if name in self.values else float(self._in_founder(name))

    def _first_input(self, name: str) -> float:
        if name in self.constants:
            return self.constants[name]
        name = self._container if name == SIZE and self._container else name
        return self.values[name] if name in self.values else self.first_values[name]

    def check_variation(self, expression: Expression, most: Varies, place: Place) -> None:
        """Raise ModelError if the expression can change more often than `most`."""
        for name in expression.names:
            if self.varies.get(name, Varies.WITH_TIME) > most:
                hint = ", or write a whole law as propensity" if place[-1] == "rate" else ""
                raise ModelError(
                    f"{plain_name(name)!r} cannot be used here. Use only {_ALLOWED[most]}{hint}.",
                    place,
                )

    def variation(self, expression: Expression) -> Varies:
        """How often the expression's value can change."""
        most = Varies.NEVER
        for name in expression.names:
            if (own := self.varies[name.removeprefix(OTHER)]) > most:
                most = own
        return most

    def define(self, name: str, expression: Expression) -> Expression:
        """Name an expression, and return that name as an expression.

        The names that it reads must be defined already. A constant is passed to the kernel as data.
        """
        self.varies[name], self.formulas[name] = self.variation(expression), expression
        if self.varies[name] == Varies.NEVER:
            self.constants[name] = float(evaluate(expression, self.constants.__getitem__))
        else:
            self.definitions[name] = self.guard(expression, None if name == VOLUME else name)
        return term(name)

    def law(self, source: float | str, place: Place, name: str) -> Expression:
        """Read a propensity or a hazard. If it is constant or may overflow, define it as `name`."""
        law = self.read(source, place)
        if self.variation(law) == Varies.NEVER:
            check_range(self.initial(law), NOT_NEGATIVE, place)
        elif self.guard(law) is law:
            return law
        return self.define(name, law)

    def _may_exceed(self, expression: Expression, limit: float) -> bool:
        if self.variation(expression) == Varies.NEVER:
            return float(evaluate(expression, self.constants.__getitem__)) > limit
        return self.variation(expression) >= Varies.BY_REACTION

    def on_demand(
        self,
        algebra: Algebra[T],
        known: dict[str, T],
        given: Callable[[str], T],
        rewritten: Mapping[str, Expression] | None = None,
    ) -> Callable[[str], T]:
        """Return a function that gives the value of any name in an algebra.

        It computes a definition only when that is needed, and keeps it in `known`.
        `given` supplies the value of each name that is neither known nor a definition.
        `rewritten` takes the place of `definitions`.
        """
        return _OnDemand(rewritten or self.definitions, algebra, known, given).lookup

    def lookup(self, algebra: Algebra[T], state: Mapping[str, T]) -> Callable[[str], T]:
        """`on_demand` for a cell's state, in which SIZE defaults to the container's count."""
        known, constants = dict(state), self.constants
        if self._container in known:
            known.setdefault(SIZE, known[self._container])
        return self.on_demand(algebra, known, lambda name: algebra.number(constants[name]))

    def numbers(self, state: Mapping[str, Any]) -> Callable[[str], Any]:
        """Return a function that gives the number for any name, in a state of floats or arrays."""
        return self.lookup(Numbers(), state)

    def _parsed_table(
        self, table: Mapping[str, float | str]
    ) -> dict[str, tuple[Expression, Place]]:
        places = {name: (self._tables[name], name) for name in table}
        return {name: (self.parsed(table[name], place), place) for name, place in places.items()}

    def _checked_initial(
        self, expression: Expression, values: Mapping[str, float], allowed: Range, name: str
    ) -> float:
        place = (self._tables[name], name)
        self.check_variation(expression, Varies.BY_EVENT, place)
        return check_range(float(evaluate(expression, values.__getitem__)), allowed, place)


@dataclass
class _OnDemand(Generic[T]):
    definitions: Mapping[str, Expression]
    algebra: Algebra[T]
    known: dict[str, T]
    given: Callable[[str], T]

    def lookup(self, name: str) -> T:
        known, definitions = self.known, self.definitions
        if name in known:
            return known[name]
        if name not in definitions:
            return self.given(name)
        waiting = [name]  # a chain of definitions may be too long for recursion
        with np.errstate(all="ignore"):
            while waiting:
                if waiting[-1] in known:
                    waiting.pop()
                    continue
                formula = definitions[waiting[-1]]
                if needs := [n for n in formula.names if n in definitions and n not in known]:
                    waiting += needs
                else:
                    known[waiting.pop()] = formula.fold(self.algebra, self.lookup)
        return known[name]


def _in_order(table: Mapping[str, tuple[Expression, Place]]) -> list[str]:
    """The names of a table of expressions, each after those that it reads."""
    needs = {name: [used for used in table[name][0].names if used in table] for name in table}
    if not any(needs.values()):
        return list(table)
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        loop = quoted(" <- ".join(name.lstrip("`") for name in cycle))
        raise ModelError(
            f"it is defined through itself ({loop}). Break the loop.", table[cycle[0]][1]
        ) from None


def _declared(model: ModelTables) -> dict[str, str]:
    """The table in which each name is declared."""
    tables: dict[str, str] = {}
    for table in NAMED_TABLES:
        for name in getattr(model, table):
            if name in tables:
                raise ModelError(f"it is also in [{tables[name]}]. Keep one.", (table, name))
            tables[name] = table
    for name in model.medium.species if model.medium else ():
        if name in tables:
            raise ModelError(
                f"it is also in [{tables[name]}]. Keep one, or give the two different names.",
                ("medium", "species", name),
            )
        tables[name] = "medium"
    return tables


def member(name: str, choices: Mapping[str, object], what: str, place: Place) -> str:
    """Return the name, or raise ModelError if it is not among the choices."""
    if name not in choices:
        raise ModelError(f"{quoted(name)} is not {what}. {suggest(name, choices)}", place)
    return name
