"""Splitting a net rate into a forward and a backward propensity, neither of which is negative.

Terms that are added go forward, and those that are subtracted go backward. A term whose own sign
can change is split by sign: it goes forward while it is positive, and backward otherwise.

``total - A`` counts what is left of a pool, and is no balance of two flows. So it is kept in one
piece, and split by sign, unless it is the whole law but for constant factors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from protocell.expressions.expression import Expression, call, term
from protocell.model.scope import TIME, VOLUME
from protocell.sbml.ranges import ANY, NOT_NEGATIVE, Range, Ranges
from protocell.sbml.symbols import Symbols

_LONGEST = 20_000  # terms; a split writes rules out, which can double them at each level
_NEARLY_ZERO = Range(0.0, 1e-30)  # a parameter at 0 keeps its term, since a user may set it
_RANGES = Ranges()


@dataclass(frozen=True)
class Split:
    """A formula as `forward` - `backward`, where None stands for 0.

    Attributes
    ----------
    by_sign : bool
        Whether some part of it is split by sign.
    is_ratio : bool
        Whether it divides by a count, as ``1 - B / (A * K)`` does.
    is_scaled_pool : bool
        Whether it is what is left of a pool, times a constant.
    is_balance : bool
        Whether some part of it subtracts one function of counts from another.
    """

    whole: Expression
    range: Range
    forward: Expression | None
    backward: Expression | None
    by_sign: bool = False
    is_ratio: bool = False
    is_scaled_pool: bool = False
    is_balance: bool = False

    @property
    def goes_both_ways(self) -> bool:
        return self.forward is not None and self.backward is not None

    def reversed(self) -> Split:
        """The same, with its two directions exchanged."""
        return replace(self, forward=self.backward, backward=self.forward)


class Splitter:
    """Splits the laws of one model. It is also the algebra that does so."""

    def __init__(self, symbols: Symbols, events: Iterable[Mapping[str, Expression]]) -> None:
        """`events` are the assignments of each event."""
        self._symbols = symbols
        self._known: dict[str, Split] = {}
        self._with_counts: set[str] = set()
        self._signed = {name for name in symbols.set_by_events if symbols.values[name] < 0}
        assigned = [pair for assignments in events for pair in assignments.items()]
        while more := {
            name
            for name, value in assigned
            if not (name in self._signed or symbols.is_count(name))
            and self.split(value).range.low < 0
        }:
            self._signed |= more
            self._known.clear()

    def split(self, law: Expression) -> Split:
        """The two directions of a law."""
        symbols = self._symbols
        if missing := [name for name in law.names if name not in self._known]:
            for name in symbols.in_order(symbols.reads(map(term, missing))):
                self._known[name] = self._known.get(name) or self._quantity(name)
        return law.fold(self, self._known.__getitem__)

    def goes_on_without(self, name: str, law: Expression) -> bool:
        """Whether a law may be above 0 while a count is 0."""
        symbols, known = self._symbols, {}
        for used in symbols.in_order(symbols.reads([law])):
            if used == name:
                known[used] = _RANGES.number(0.0)
            elif self._follows_rule(used):
                known[used] = symbols.rules[used].fold(_RANGES, known.__getitem__)
            else:
                known[used] = self._range(used)
        return law.fold(_RANGES, known.__getitem__).high > 0

    def _follows_rule(self, name: str) -> bool:
        return name in self._symbols.rules and VOLUME not in self._symbols.rules[name].names

    def _range(self, name: str) -> Range:
        symbols = self._symbols
        if name == TIME or name in symbols.rules or symbols.is_count(name):
            return NOT_NEGATIVE
        if name in symbols.set_by_events:
            return ANY if name in self._signed else NOT_NEGATIVE
        return _RANGES.number(symbols.values[name])

    def _quantity(self, name: str) -> Split:
        symbols = self._symbols
        if name in symbols.species or symbols.is_count(name):
            self._with_counts.add(name)
        if not self._follows_rule(name):
            values = self._range(name)
            return _in_one_piece(term(name), _NEARLY_ZERO if values == (0, 0) else values)
        rule = symbols.rules[name].fold(self, self._known.__getitem__)
        if self._reads_counts(rule.whole):
            self._with_counts.add(name)
        if rule.goes_both_ways and not (self._is_pool(rule) or name in symbols.species):
            return replace(rule, whole=term(name))
        piece = _in_one_piece(term(name), rule.range)
        return replace(piece, is_ratio=rule.is_ratio, is_balance=rule.is_balance)

    def number(self, value: float) -> Split:
        return _in_one_piece(term(value), _RANGES.number(value))

    def call(self, operator: str, *arguments: Split) -> Split:
        whole = call(operator, *(argument.whole for argument in arguments))
        result = _in_one_piece(whole, _RANGES.call(operator, *(a.range for a in arguments)))
        is_ratio = operator == "/" and self._reads_counts(arguments[1].whole)
        result = replace(
            result,
            is_ratio=is_ratio or any(a.is_ratio for a in arguments),
            is_balance=self._opposes(operator, arguments) or any(a.is_balance for a in arguments),
        )
        if result.range.low >= 0 or not (parts := self._by_terms(result, operator, *arguments)):
            return result
        if not parts.goes_both_ways:
            return parts if parts.forward or parts.backward else result
        is_long = sum(part.length for part in (parts.forward, parts.backward) if part) > _LONGEST
        return (
            result if result.range.high <= 0 or is_long or not self._reads_counts(whole) else parts
        )

    def _opposes(self, operator: str, terms: tuple[Split, ...]) -> bool:
        subtracts = operator == "-" or (operator == "+" and any(not t.forward for t in terms))
        return subtracts and all(
            self._reads_counts(t.whole) and not self._is_pool(t) for t in terms
        )

    def _by_terms(self, result: Split, operator: str, *arguments: Split) -> Split | None:
        """The result with its terms sorted into the two directions, if the operator allows it."""
        x, y = arguments[0], arguments[-1]
        signed = replace(result, by_sign=any(argument.by_sign for argument in arguments))
        if operator == "neg":
            return replace(x.reversed(), whole=result.whole, range=result.range)
        if operator in ("+", "-"):
            x, y = (_in_one_piece(v.whole, v.range) if v.is_scaled_pool else v for v in (x, y))
            y = y.reversed() if operator == "-" else y
            forward, backward = _sum(x.forward, y.forward), _sum(x.backward, y.backward)
            return replace(
                result, forward=forward, backward=backward, by_sign=x.by_sign or y.by_sign
            )
        if operator == "if":
            x, y = arguments[1:]
            forward, backward = (
                call("if", arguments[0].whole, a or 0, b or 0) if a or b else None
                for a, b in ((x.forward, y.forward), (x.backward, y.backward))
            )
            return replace(
                result, forward=forward, backward=backward, by_sign=x.by_sign or y.by_sign
            )
        if operator in ("*", "/") and not y.goes_both_ways:
            return self._scaled(signed, x, y, lambda a, b: call(operator, a, b))
        if operator == "*" and not x.goes_both_ways:
            return self._scaled(signed, y, x, lambda a, b: b * a)
        return None

    def _scaled(
        self,
        result: Split,
        terms: Split,
        factor: Split,
        apply: Callable[[Expression, Expression], Expression],
    ) -> Split | None:
        """The result, with a factor of one sign applied to each direction of some terms."""
        size, is_pool = factor.forward or factor.backward, self._is_pool(terms)
        if size is None or (is_pool and self._reads_counts(size)):
            return None
        parts = [part and apply(part, size) for part in (terms.forward, terms.backward)]
        forward, backward = parts if factor.forward else parts[::-1]
        return replace(result, forward=forward, backward=backward, is_scaled_pool=is_pool)

    def _is_pool(self, split: Split) -> bool:
        if split.forward is None or split.backward is None or split.is_ratio:
            return split.is_scaled_pool
        return not (self._reads_counts(split.forward) and self._reads_counts(split.backward))

    def _reads_counts(self, expression: Expression) -> bool:
        return not self._with_counts.isdisjoint(expression.names)


def by_sign(law: Expression) -> Split:
    """A law that runs forward while it is positive, and backward while it is negative."""
    return Split(law, ANY, call("max", law, 0), call("max", -law, 0), by_sign=True)


def _in_one_piece(whole: Expression, values: Range) -> Split:
    if values.low >= 0:
        return Split(whole, values, whole, None)
    if values.high <= 0:
        is_number = isinstance(whole.program[-1], float)
        return Split(whole, values, None, term(-values.low) if is_number else -whole)
    return replace(by_sign(whole), range=values)


def _sum(x: Expression | None, y: Expression | None) -> Expression | None:
    return x + y if x and y else x or y
