"""Sorting the quantities, reactions and events of an SBML model into the tables of a `Model`."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from protocell.common import limits
from protocell.common.messages import listed, quoted
from protocell.errors import ModelError
from protocell.expressions.expression import term
from protocell.model.model import Model
from protocell.model.scope import AGE, COUNT, NAMED_TABLES, TIME, VOLUME
from protocell.sbml.chemistry_table import Chemistry
from protocell.sbml.document import about, check_size
from protocell.sbml.events import ImportedEvent, read_events
from protocell.sbml.propensities import Propensities
from protocell.sbml.reactions import read_rate_rule, read_reaction
from protocell.sbml.splitting import Splitter
from protocell.sbml.symbols import Symbols
from protocell.sbml.units import (
    MANY_MOLECULES,
    advice,
    amount_units,
    practical_size,
    size_from_units,
)

_NOTABLE_ROUNDING = 0.001


class Translation:
    """The translation of one SBML model into a `Model`.

    Attributes
    ----------
    warnings : list of str
        What the user should be warned of.
    compartments_in_laws : list of str
        The compartments on whose sizes a propensity depends.
    sets_volume : bool
        Whether a compartment's rate rule gives the cell's volume.
    reference_volume : str
        The parameter that holds the volume at which growing compartments have their own sizes.
    """

    def __init__(self, source: Any, chemistry: Chemistry, added: Collection[str]) -> None:
        """`added` names the tables that will be added to the file's."""
        check_size(source.getNumSpecies(), source.getNumReactions())
        self._source, self._units = source, amount_units(source)
        size = chemistry.system_size
        self._size = size_from_units(self._units) if size == "units" else size
        self._symbols = symbols = Symbols(
            source,
            self._size,
            tuple(dict.fromkeys(chemistry.growing or ())),
            chemistry.unlimited,
            may_set_volume={"volume", "container"}.isdisjoint(added),
        )
        if added:  # their tables may use any built-in name
            symbols.builtins |= {TIME, AGE, VOLUME}
        self.reference_volume, self.sets_volume = symbols.reference_volume, bool(symbols.volume)
        self.warnings: list[str] = []
        self._check_counts(has_true_size=size == "units")
        self._events = read_events(source, symbols, self.warnings)
        splitter = Splitter(symbols, (event.assignments for event in self._events))
        self._propensities = Propensities(symbols, splitter, chemistry.combinatorial)
        self._reactions = self._read_reactions()
        read = symbols.reads(reaction["propensity"] for reaction in self._reactions)
        fixed = (name for name in symbols.compartments if name not in symbols.rates)
        self.compartments_in_laws = [name for name in fixed if name in read]
        self._amounts: dict[str, str] = {}  # the name that holds some boundary species' amounts
        if source.getNumConstraints():
            self.warnings.append("its constraints are not checked during a run. Check the results.")

    def model(self) -> Model:
        """Build the model. Errors name the SBML file's own components."""
        symbols, text = self._symbols, self._symbols.text
        tables = self._quantities() | {
            "title": self._source.getName() or self._source.getId(),
            "reactions": [r | {"propensity": text(r["propensity"])} for r in self._reactions],
            "events": [self._event(event) for event in self._events],
        }
        if volume := symbols.volume:
            tables["volume"] = volume | {key: text(volume[key]) for key in ("initial", "rate")}
        try:
            return Model(**tables)
        except ModelError as error:
            match error.place:
                case ("reactions", int(index), *_):
                    where = self._propensities.labels[index]
                case ("events", int(index), *_):
                    where = self._events[index].label
                case ("volume", *_) if volume:
                    where = symbols.label(volume["initial"].names[0])
                case (table, str(own), *_) if table in NAMED_TABLES:
                    names = (*symbols.initial, *symbols.rules, *self._amounts.values())
                    where = symbols.label(next(n for n in names if symbols.name(n) == own))
                case _:
                    raise
            problem = error.problem.replace("[derived]", "assignment rules")
            raise ModelError(problem, (where,)) from None

    def _read_reactions(self) -> list[dict[str, Any]]:
        symbols, idle = self._symbols, []
        reactions: list[dict[str, Any]] = []
        for name, reaction in symbols.reactions.items():
            with about(reaction):
                if (flow := read_reaction(name, symbols)).changes:
                    reactions += self._propensities.reactions(flow)
                else:
                    idle.append(name)
        for name in filter(symbols.counted.__contains__, symbols.rates):
            with about(f"the rate rule for {quoted(name)}"):
                for flow in read_rate_rule(name, symbols):
                    reactions += self._propensities.reactions(flow)
        if idle:
            self.warnings.append(
                f"these reactions change no count, and are left out: {quoted(idle)}."
            )
        self.warnings += self._propensities.warnings()
        return reactions

    def _quantities(self) -> dict[str, Any]:
        symbols = self._symbols
        tables: dict[str, Any] = {table: {} for table in NAMED_TABLES}
        copied, unread = {}, self._unread()
        for name in symbols.initial:
            if name in symbols.rules or name in unread:
                continue
            with about(quoted(name)):
                start, own = symbols.at_start(name), symbols.name(name)
            if symbols.is_buffered(name):
                # The derived name keeps it in a time course. Only a parameter may be negative.
                amount = symbols.new_name(f"{name}_amount", symbols.label(name))
                table = "parameters" if symbols.values[name] < 0 else "buffered"
                self._amounts[name] = tables["derived"][own] = amount
                tables[table][amount] = symbols.text(start)
            elif name in symbols.species or name in symbols.counted:
                tables["species"][own] = symbols.text(symbols.rounded(start))
                if symbols.is_copied(name):
                    copied[own] = "copied"
            else:
                tables["parameters"][own] = symbols.text(start)
        for name, rule in symbols.rules.items():
            if name not in unread:
                tables["derived"][symbols.name(name)] = symbols.text(rule)
        return tables | {"partition": {"species": copied}}

    def _unread(self) -> set[str]:
        """The ids of reactions and stoichiometries that no formula reads, which need no name."""
        symbols = self._symbols
        ids = {*symbols.reactions, *symbols.references}
        formulas = [*symbols.initial.values(), *symbols.rules.values()]
        formulas += [f for event in self._events for f in (event.when, *event.assignments.values())]
        formulas += symbols.rates.values()
        return (
            ids - symbols.set_by_events - {name for formula in formulas for name in formula.names}
        )

    def _check_counts(self, *, has_true_size: bool) -> None:
        """Refuse initial amounts that are not counts, and warn of those that may not be meant."""
        symbols, size = self._symbols, self._size or 1
        counts = {name: symbols.values[name] for name in symbols.initial if symbols.is_count(name)}
        amounts = [count / size for count in counts.values()]
        remedy, rounded = advice(self._units, amounts), []
        for name, exact in counts.items():
            count = symbols.value(symbols.rounded(term(name)))
            with about(symbols.label(name)):
                if not exact >= 0:
                    raise ModelError(
                        f"it starts at {exact / size:.6g}, but it must be a count here, for "
                        "reactions to change it. Measure it from a level that it stays above."
                    )
                if exact > limits.COUNT:
                    raise ModelError(
                        f"it starts at {exact:.6g} molecules, and a count can be at most "
                        f"{limits.COUNT:.0e}. {remedy}"
                    )
                if not COUNT.contains(count):
                    raise ModelError(
                        f"it starts at {exact:.15g} molecules, which is not a count. {remedy}"
                    )
            if abs(count - exact) > _NOTABLE_ROUNDING * exact:
                rounded.append(
                    f"{quoted(name)} starts at {exact:.4g} molecules, rounded to {count:.0f}"
                )
        if rounded:
            closer = "" if has_true_size else " A larger system_size would keep closer to the file."
            self.warnings.append(f"{listed(rounded, 5)}.{closer}")
        if has_true_size and (largest := max(counts.values(), default=0)) > MANY_MOLECULES:
            self.warnings.append(
                f"its units give up to {largest:.2g} molecules, which is too many to simulate one "
                'by one. Leap, with scheme = "leap" or --scheme leap, or accept more noise with '
                f"system_size = {practical_size(amounts):g}."
            )
        moles = [
            unit.name
            for unit in self._units
            if unit.is_declared and "mole" in unit.name and unit.molecules > 1
        ]
        if moles and counts and not self._size:
            self.warnings.append(
                f"its amounts are in units of {moles[0]}, but are taken as counts. If they are "
                f"counts, give system_size = 1. Otherwise: {remedy}"
            )

    def _event(self, event: ImportedEvent) -> dict[str, Any]:
        symbols, assignments = self._symbols, {}
        for name, value in event.assignments.items():
            counted = symbols.is_count(name)
            target = self._amounts.get(name) or symbols.name(name)
            assignments[target] = symbols.text(symbols.rounded(value) if counted else value)
        return {"when": symbols.text(event.when), "set": assignments, "at_start": event.at_start}
