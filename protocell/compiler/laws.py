"""Taking a model's laws apart, so that a table can hold them.

A law reads *fields* of the cell and *terms*. A term is a value that many laws share, such as the
volume, a power of it, a count in the medium or a function of time. It is computed once in a step.

Mass action is recognised however it is written, and becomes a `Product`. So does each part of a
law that is a sum of such products. Any other law stays a `Formula`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from protocell.compiler.totals import Totals
from protocell.expressions.expression import PRIMITIVES, Expression, term
from protocell.model.chemistry import Channel
from protocell.model.cycle import Hazard
from protocell.model.dynamics import Dynamics
from protocell.model.scope import SIZE, SURFACE, TIME, VOLUME

FIELD, TERM = "field", "term"
MOST_COUNTS = 3  # in a product
_MOST_PRODUCTS = 2000  # into which one law is split


class Product(NamedTuple):
    """`constant`, times (count - taken) for each pair in `counts`, times powers of `others`."""

    constant: float
    counts: tuple[tuple[str, int], ...] = ()
    others: tuple[tuple[Formula, int], ...] = ()


@dataclass(eq=False, slots=True)
class Formula:
    """A value that is not constant. Equal formulas are the same object.

    Attributes
    ----------
    operator, arguments, name
        A primitive and its arguments; or FIELD and a name; or TERM and the value that it holds.
    reads_counts, reads_clock : bool
        Whether it reads these other than through a term.
    moves : bool
        Whether a reaction, or the passing of time, can change it.
    may_be_negative : bool
        False if its form rules that out.
    products : list of Product or None
        It as a sum of products, if it is one.
    """

    operator: str
    arguments: tuple[Operand, ...] = ()
    name: str = ""
    reads_counts: bool = False
    reads_clock: bool = False
    moves: bool = False
    may_be_negative: bool = False
    products: list[Product] | None = None


Operand = Formula | float


class MassAction(NamedTuple):
    """A `Product` whose other factors are gathered into a moving term and a still one."""

    constant: float
    counts: tuple[tuple[str, int], ...]
    still: Formula
    moving: Formula


class Laws:
    """The laws of one model.

    Attributes
    ----------
    laws : list of tuple
        The position of a process in `Dynamics.processes`, and its law or a part of it.
    rules : list of Formula
        If asked for, the conditions of division, death and events.
    terms : list of Formula
        Time, the number 1, and each count of the medium that a population's cell sees. Then come
        the other terms that are still, and those that move, each after those that it reads.
    """

    def __init__(self, dynamics: Dynamics, *, with_rules: bool) -> None:
        self._dynamics = dynamics
        self._formulas: dict[object, Formula] = {}
        self._terms: dict[Operand, Formula] = {}
        self._counts = {*dynamics.species, *dynamics.pending, *dynamics.shared}
        conditions = [ending.condition for ending in dynamics.cycle.endings]
        conditions += [part for t in dynamics.triggers for part in (t.level, t.condition)]
        propensities = [process.propensity for process in dynamics.processes]
        self.totals = Totals(dynamics, [*conditions, *propensities])
        self._time = Formula(TERM, (0.0,), reads_clock=True, moves=True)
        self._one = self._term(1.0)
        seen = dynamics.shared if dynamics.given else ()
        self._seen = {name: self._term(Formula(FIELD, name=name)) for name in seen}

        known: dict[str, Operand] = {}
        self._read = self.totals.evaluator(self, known, self._given)
        self._powers: dict[float, list[MassAction | Operand]] = {}
        with np.errstate(all="ignore"):
            # The volume may be written in terms of the surface, or the surface in its terms.
            for name in (name for name in dynamics.scope.definitions if name in (VOLUME, SURFACE)):
                if isinstance(value := self._read(term(name)), Formula):
                    if name == VOLUME and dynamics.geometry.can_vanish:
                        value = self.call("max", value, 0.0)
                    known[name] = whole = self._term(value)
                    whole.may_be_negative &= name != VOLUME
            self.laws = [
                (index, law)
                for index, process in enumerate(dynamics.processes)
                for law in self._plain(process) or self._split(process.propensity)
            ]
            rules = dict.fromkeys(map(self._read, conditions if with_rules else ()))
        self.rules = [rule for rule in rules if isinstance(rule, Formula)]
        roots: list[Operand] = [self._one, *self._seen.values(), *self.rules]
        for _, law in self.laws:
            roots += (law.still, law.moving) if isinstance(law, MassAction) else (law,)
        read = set(parts(*dict.fromkeys(roots), within_terms=True))
        terms = filter(read.__contains__, self._terms.values())
        self.terms = [self._time, *sorted(terms, key=lambda one: one.moves)]

    def _given(self, name: str) -> Operand:
        scope = self._dynamics.scope
        if name in scope.constants:
            return scope.constants[name]
        if name == TIME or name in self._seen:
            return self._seen.get(name, self._time)
        name = (self._dynamics.geometry.container or "") if name == SIZE else name
        if name not in self._formulas:
            is_count, is_total = name in self._counts, name in self.totals.names.values()
            field = Formula(FIELD, (), name, is_count, moves=is_count or is_total)
            field.may_be_negative = not field.moves
            field.products = [Product(1.0, ((name, 0),))] if is_count else None
            self._formulas[name] = self._term(field) if is_total else field
        return self._formulas[name]

    def _term(self, value: Operand) -> Formula:
        if isinstance(value, Formula) and value.operator == TERM:
            return value
        moves = isinstance(value, Formula) and value.moves
        new = Formula(TERM, (value,), moves=moves, may_be_negative=_may_be_negative(value))
        return self._terms.setdefault(value, new)

    def number(self, value: float) -> Operand:
        return value

    def call(self, operator: str, *arguments: Operand) -> Operand:
        formulas = [one for one in arguments if isinstance(one, Formula)]
        if not formulas:
            return float(PRIMITIVES[operator](*arguments))
        if (operator, arguments) not in self._formulas:
            formula = Formula(operator, arguments, "", any(one.reads_counts for one in formulas))
            formula.moves = any(one.moves for one in formulas)
            if formula.reads_counts:
                formula.arguments = tuple(map(self._without_clock, arguments))
            else:
                formula.reads_clock = any(one.reads_clock for one in formulas)
            formula.may_be_negative = operator not in ("+", "*", "/", "^") or any(
                map(_may_be_negative, arguments[: 1 if operator == "^" else 2])
            )
            formula.products = _products(formula)
            self._formulas[operator, arguments] = formula
        return self._formulas[operator, arguments]

    def _without_clock(self, value: Operand) -> Operand:
        """Make a function of time a term. Constant factors stay outside, so that laws share it."""
        outer: list[Formula] = []
        while isinstance(value, Formula) and value.reads_clock:
            inner = [one for one in value.arguments if isinstance(one, Formula)]
            if value.operator not in ("*", "/") or len(inner) > 1:
                value = self._term(value)
                break
            outer.append(value)
            value = inner[0]
        for scaled in reversed(outer):
            given = (value if isinstance(one, Formula) else one for one in scaled.arguments)
            value = self.call(scaled.operator, *given)
        return value

    def _plain(self, process: Channel | Hazard) -> list[MassAction | Operand]:
        """A short cut for the usual law, mass action with a constant rate. Empty for any other."""
        law = process.mass_action if isinstance(process, Channel) else None
        constants = self._dynamics.scope.constants
        if law is None or (name := law.constant.program[-1]) not in constants:
            return []
        counts = tuple((one, taken) for one, n in law.molecules.items() for taken in range(n))
        if len(counts) > MOST_COUNTS or not self._seen.keys().isdisjoint(law.molecules):
            return []
        if law.exponent not in self._powers:
            power = term(VOLUME) ** law.power if law.exponent else term(1)
            self._powers[law.exponent] = self._split(power)
        unit = self._powers[law.exponent][0]
        if not isinstance(unit, MassAction):
            return []
        return [MassAction(constants[str(name)] * unit.constant, counts, unit.still, unit.moving)]

    def _split(self, propensity: Expression) -> list[MassAction | Operand]:
        law = self._without_clock(self._read(propensity))
        products = _as_products(law)
        if not products or not all(map(_is_mass_action, products)):
            return [law]
        return [
            MassAction(
                product.constant,
                product.counts,
                self._gathered(pair for pair in product.others if not pair[0].moves),
                self._gathered(pair for pair in product.others if pair[0].moves),
            )
            for product in products
        ]

    def _gathered(self, powers: Iterable[tuple[Formula, int]]) -> Formula:
        factors = [one if n == 1 else self.call("^", one, float(n)) for one, n in powers]
        if not factors:
            return self._one
        return self._term(reduce(lambda x, y: self.call("*", x, y), factors))


def parts(*formulas: Operand, within_terms: bool = False) -> Iterator[Formula]:
    """Yield each formula within these, once, after those that it reads."""
    done: set[Formula] = set()
    waiting = [formula for formula in formulas if isinstance(formula, Formula)]
    while waiting:
        part = waiting.pop()
        read = part.arguments if within_terms or part.operator != TERM else ()
        if missing := [one for one in read if isinstance(one, Formula) and one not in done]:
            waiting += [part, *reversed(missing)]
        elif part not in done:
            done.add(part)
            yield part


def _may_be_negative(value: Operand) -> bool:
    return value.may_be_negative if isinstance(value, Formula) else not value >= 0


def _as_products(value: Operand) -> list[Product] | None:
    if not isinstance(value, Formula):
        return [Product(value)]
    if value.products is None and not value.reads_counts:
        return [Product(1.0, (), ((value, 1),))]
    return value.products


def _products(formula: Formula) -> list[Product] | None:
    """A new formula as a sum of products, from those of its arguments."""
    operator, x, y = formula.operator, formula.arguments[0], formula.arguments[-1]
    left, right = _as_products(x), _as_products(y)
    if operator == "if" and formula.arguments[1] == 0.0 and right and formula.reads_counts:
        return right if all(_is_zero_if(product, x) for product in right) else None
    if not (left and right) or len(left) * len(right) > _MOST_PRODUCTS:
        return None
    if operator == "*":
        return [_times(one, other) for one in left for other in right]
    if operator == "/" and len(right) == 1 and right[0].constant and not right[0].counts:
        others = tuple((other, -power) for other, power in right[0].others)
        return [_times(one, Product(1 / right[0].constant, (), others)) for one in left]
    if not formula.reads_counts:
        return None
    if operator == "+" and not any(o.may_be_negative for p in left + right for o, _ in p.others):
        return left + right
    if operator == "^" and len(left) == 1 and y in (1.0, 2.0, 3.0) and isinstance(y, float):
        return [reduce(_times, left * int(y))]
    if operator == "-" and isinstance(x, Formula) and x.operator == FIELD and y in (1.0, 2.0):
        return [Product(1.0, ((x.name, 1 if y == 1 else 2),))]
    return None


def _times(one: Product, other: Product) -> Product:
    others = one.others or other.others
    if one.others and other.others:
        powers = Counter(dict(one.others))
        powers.update(dict(other.others))
        others = tuple((formula, power) for formula, power in powers.items() if power)
    return Product(one.constant * other.constant, one.counts + other.counts, others)


def _is_zero_if(product: Product, condition: Operand) -> bool:
    """Whether the condition is the lack of a reactant, without which the product is 0 anyway."""
    if not isinstance(condition, Formula) or condition.operator != "<":
        return False
    count, needed = condition.arguments
    if not isinstance(count, Formula) or isinstance(needed, Formula) or not needed <= MOST_COUNTS:
        return False
    return all((count.name, taken) in product.counts for taken in range(math.ceil(max(needed, 0))))


def _is_mass_action(product: Product) -> bool:
    """Whether a table can hold it, and its counts can never make it negative."""
    counts = product.counts
    lower = ((name, taken - 1) for name, taken in counts if taken)
    is_falling = all(one in counts for one in lower)
    if any(taken for _, taken in counts) and len(set(counts)) < len(counts):
        return False
    return 0 <= product.constant < math.inf and len(counts) <= MOST_COUNTS and is_falling
