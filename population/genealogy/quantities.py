"""Expressions computed from the columns of a genealogy, with one value for each cell."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from population.genealogy import arrow
from population.genealogy.columns import Catalogue
from population.genealogy.provenance import Setup
from protocell.common.arrays import Floats
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.expressions.draws import draws_in
from protocell.expressions.expression import Call, Expression, evaluate, term
from protocell.expressions.parser import parse
from protocell.model import scope as names

INSTANTS = ("birth", "end")
_BUILT_IN = [*(name.lstrip("`") for name in names.BUILT_IN), "pi"]
_LIFETIME = term("end_time") - "birth_time"


class Value(NamedTuple):
    """A name of the model at "birth" or at the "end" of a life, or a column if `at` is None."""

    name: str
    at: str | None


class Formula(NamedTuple):
    """An expression, and the value that each of its names stands for."""

    expression: Expression
    inputs: Mapping[str, Value]


class Quantity:
    """A column's name, a name of the model or an expression, traced back to the table's columns.

    The model is only read, so a built-in name that it does not use costs its runs nothing.

    Attributes
    ----------
    columns : set of str
        The stored columns from which it is computed.
    """

    def __init__(
        self, table: pa.Table, setup: Setup, catalogue: Catalogue, text: str, at: str = "end"
    ) -> None:
        if not isinstance(text, str):
            raise InputError(f"There is no column {quoted(text)}. Give a name or an expression.")
        if not isinstance(at, str) or at not in INSTANTS:
            raise InputError(f"at is {quoted(at)}. Give 'birth' or 'end'.")
        self._table, self._setup, self._model = table, setup, setup.model
        self._catalogue = catalogue

        self._result = self._read(text, at)
        self._formulas: dict[Value, Formula] = {}
        self.columns: set[str] = set()
        reached = list(self._result.inputs.values())
        for value in reached:
            if value.at is None and value.name in self._catalogue.stored:
                self.columns.add(value.name)
            elif value.name == names.DAUGHTER:
                self.columns.add("id")
            elif value not in self._formulas:
                self._formulas[value] = self._formula(value)
                reached += self._formulas[value].inputs.values()

    @property
    def known_at_birth(self) -> bool:
        """Whether its value is final even for a cell whose life was cut short."""
        return self.columns.isdisjoint(self._catalogue.final)

    def values(self) -> Floats:
        """One value for each row; NaN where the expression is undefined."""
        known: dict[Value, Any] = {}
        if "id" in self.columns:
            numbers = self._setup.daughter_numbers(arrow.to_numpy(self._table["id"]))
            known = {Value(names.DAUGHTER, at): np.maximum(numbers, 0) for at in INSTANTS}

        def compute(formula: Formula) -> Any:
            def lookup(name: str) -> Any:
                value = formula.inputs[name]
                return known[value] if value in known else arrow.to_numpy(self._table[value.name])

            return evaluate(formula.expression, lambda name: np.asarray(lookup(name), np.float64))

        needs = {value: formula.inputs.values() for value, formula in self._formulas.items()}
        for value in TopologicalSorter(needs).static_order():
            if value in self._formulas:
                known[value] = compute(self._formulas[value])
        return np.full(len(self._table), compute(self._result), np.float64)

    def _read(self, text: str, at: str) -> Formula:
        try:  # a name such as "a-b" needs no backticks when it stands alone
            expression = term(text) if self._meaning(text, at) else parse(text)
        except ModelError as error:
            raise InputError(f"Not a column or an expression: {error.problem}") from None
        for draw in draws_in(expression):
            raise InputError(
                f"{draw.name}(...) is a random draw, and a column is computed from what the run "
                "recorded. Draw a parameter in [birth] or in an event, and use its name."
            )
        inputs = {}
        for name in expression.names:
            meaning = self._meaning(name, at)
            if meaning is None:
                choices = [*self._table.column_names, "lifetime", *self._model.values]
                choices += [f"{n}{s}" for n in self._model.derived for s in ("", "_birth", "_end")]
                raise InputError(
                    f"There is no column {quoted(name)}, and the model has no such name. "
                    + suggest(name, [*choices, *_BUILT_IN])
                )
            if name in ("fate", "cause"):
                raise InputError(
                    f"The column {name!r} holds words. Choose one that holds numbers, or select "
                    "cells with genealogy.has_fate(...)."
                )
            inputs[name] = meaning
        return Formula(expression, inputs)

    def _meaning(self, name: str, at: str) -> Value | None:
        """What a user's name stands for. Columns come first, and then the names of the model."""
        if name in self._catalogue.stored or name == "lifetime":
            return Value(name, None)
        stem, _, suffix = name.rpartition("_")
        for word, instant in ((name, at), (stem, suffix)):
            is_known = word in self._model.values or word in self._model.derived
            if instant in INSTANTS and (is_known or word in _BUILT_IN):
                return Value(word, instant)
        return None

    def _formula(self, value: Value) -> Formula:
        name, at = value
        recorded = _LIFETIME if at is None else self._from_columns(name, at)
        if recorded is not None:
            return Formula(recorded, {column: Value(column, None) for column in recorded.names})
        expression = self._definition(name)
        return Formula(expression, {used: Value(used, at) for used in expression.names})

    def _from_columns(self, name: str, at: str) -> Expression | None:
        """A part of a cell's state as an expression of columns; None for any other name."""
        dynamics = self._model.dynamics
        if name == names.SIZE:
            name = str(dynamics.geometry.container)
        if name == names.CELLS and name not in dynamics.shared:
            raise InputError(
                "The model does not read cells, so the table does not hold that number. Count "
                "genealogy.alive_at(time), or read cells in one of the model's derived names."
            )
        if name == names.AGE:
            return _LIFETIME if at == "end" else term(0)
        if name == names.VOLUME and dynamics.scope.varies[name] <= names.Varies.BY_CELL:
            at = at if dynamics.scope.inputs([term(name)]) & self._catalogue.changing else "birth"
        column = {
            names.VOLUME: f"{at}_volume",
            names.TIME: f"{at}_time",
            names.BIRTH_TIME: "birth_time",
            names.BIRTH_VOLUME: "birth_volume",
            names.GENERATION: "generation",
        }.get(name, self._catalogue.at_birth.get(name))
        # What only a birth sets is read from the birth column, so it counts as known at birth.
        if at == "end" and name in self._catalogue.changing:
            column = self._catalogue.at_end[name]
        return None if column is None else term(column)

    def _definition(self, name: str) -> Expression:
        """A constant, a derived name or a built-in one, in terms of other names of the model."""
        model, scope = self._model, self._model.dynamics.scope
        if name in scope.constants:
            return term(scope.constants[name])
        if name in scope.definitions:
            return scope.definitions[name]
        if name == names.MOLECULES:
            return Expression((0.0, *(item for s in model.species for item in (s, Call("+", 2)))))
        if name != names.SURFACE:
            return scope.parsed(f"`{name}`", ())
        if model.volume and model.volume.surface is not None:
            return scope.parsed(model.volume.surface, ())
        return term(names.VOLUME) ** model.dynamics.geometry.shape
