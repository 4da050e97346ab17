"""Sorting the quantities, reactions and events of an SBML model into the tables of a `Model`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from protocell.common import limits
from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.expressions.expression import term
from protocell.model.model import Model
from protocell.model.scope import AGE, COUNT, TIME, VOLUME
from protocell.sbml.document import about, check_size, libsbml
from protocell.sbml.events import ImportedEvent, read_events
from protocell.sbml.formulas import AVOGADRO
from protocell.sbml.reactions import read_reaction
from protocell.sbml.symbols import Symbols

_NOTABLE_ROUNDING = 0.01
_SYSTEM_SIZE = (
    "Give a system size, the molecules for each unit of amount: in a TOML file, [chemistry] with "
    'file = "NAME.xml" and system_size = {0}; in Python, read_sbml(path, system_size={0}).'
)


class Translation:
    """The translation of one SBML model into a `Model`.

    Attributes
    ----------
    warnings : list of str
        What the user should be warned of.
    compartments_in_laws : list of str
        The compartments on whose sizes a propensity depends.
    reference_volume : str
        The parameter that holds the volume at which growing compartments have their own sizes.
    """

    def __init__(
        self, source: Any, system_size: float | None, growing: Sequence[str], *, extended: bool
    ) -> None:
        check_size(source.getNumSpecies(), source.getNumReactions())
        self._source = source
        self._symbols = symbols = Symbols(source, system_size, growing)
        if extended:  # the added tables may use any built-in name
            symbols.builtins |= {TIME, AGE, VOLUME}
        self.reference_volume = symbols.reference_volume
        self.warnings: list[str] = []
        self._events = read_events(source, symbols)
        self._reactions = self._read_reactions()
        read = symbols.reads(reaction["propensity"] for reaction in self._reactions)
        self.compartments_in_laws = [name for name in symbols.compartments if name in read]
        self._amounts: dict[str, str] = {}  # the name in [buffered] of some boundary species
        if source.getNumConstraints():
            self.warnings.append("its constraints are not checked during a run. Check the results.")
        if not system_size:
            self._check_units()

    def model(self) -> Model:
        """Build the model. Errors name the SBML file's own reactions and events."""
        text = self._symbols.text
        tables = self._quantities() | {
            "title": self._source.getName() or self._source.getId(),
            "reactions": [r | {"propensity": text(r["propensity"])} for r in self._reactions],
            "events": [self._event(event) for event in self._events],
        }
        try:
            return Model(**tables)
        except ModelError as error:
            match error.place:
                case ("reactions", int(index), *_):
                    where = f"reaction {quoted(self._reactions[index]['name'])}"
                case ("events", int(index), *_):
                    where = self._events[index].label
                case _:
                    raise
            problem = error.problem.replace("[derived]", "assignment rules")
            raise ModelError(problem, (where,)) from None

    def _read_reactions(self) -> list[dict[str, Any]]:
        reactions, idle = [], []
        for name, reaction in self._symbols.reactions.items():
            with about(reaction):
                if fields := read_reaction(name, self._symbols):
                    reactions.append(fields)
                else:
                    idle.append(name)
        if idle:
            self.warnings.append(
                f"these reactions change no count, and are left out: {quoted(idle)}."
            )
        return reactions

    def _quantities(self) -> dict[str, Any]:
        symbols = self._symbols
        tables: dict[str, Any] = {"species": {}, "buffered": {}, "parameters": {}, "derived": {}}
        copied, unread = {}, self._unread()
        for name in symbols.initial:
            if name in symbols.rules or name in unread:
                continue
            with about(quoted(name)):
                start, own = symbols.at_start(name), symbols.name(name)
            if (species := symbols.species.get(name)) is None:
                tables["parameters"][own] = symbols.text(start)
                continue
            fixed = species.getBoundaryCondition() or species.getConstant()
            whole = COUNT.contains(symbols.values[name])
            if fixed and (symbols.system_size or name in symbols.set_by_events or not whole):
                # Such an amount need not be whole. The derived name keeps it in a time course.
                self._amounts[name] = amount = symbols.new_name(f"{name}_amount")
                tables["buffered"][amount], tables["derived"][own] = symbols.text(start), amount
                continue
            with about(species):
                self._check_count(name)
            tables["species"][own] = symbols.text(symbols.rounded(start))
            if fixed:
                copied[own] = "copied"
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
        return (
            ids - symbols.set_by_events - {name for formula in formulas for name in formula.names}
        )

    def _check_count(self, name: str) -> None:
        symbols = self._symbols
        amount = symbols.values[name]
        count = symbols.value(symbols.rounded(term(name)))
        if not 0 <= amount <= limits.COUNT:
            raise ModelError(
                f"it starts at {amount:.6g} molecules. Keep counts from 0 to {limits.COUNT:.0e}, "
                "by its initial value or a smaller system_size."
            )
        if not COUNT.contains(count):
            raise ModelError(
                f"it starts at {amount:.15g} molecules, which is not a count. "
                + _SYSTEM_SIZE.format(1000)
            )
        if abs(count - amount) > _NOTABLE_ROUNDING * amount:
            self.warnings.append(
                f"{quoted(name)} starts at {amount:.4g} molecules, rounded to {count:.0f}. "
                "A larger system_size would keep closer to the file."
            )

    def _event(self, event: ImportedEvent) -> dict[str, Any]:
        symbols, assignments = self._symbols, {}
        for name, value in event.assignments.items():
            counted = name in symbols.species and name not in self._amounts
            target = self._amounts.get(name) or symbols.name(name)
            assignments[target] = symbols.text(symbols.rounded(value) if counted else value)
        return {"when": symbols.text(event.when), "set": assignments, "at_start": event.at_start}

    def _check_units(self) -> None:
        """Warn if amounts are in units such as micromoles. Plain moles are often just a default."""
        source = self._source
        default = source.getSubstanceUnits() if source.getLevel() > 2 else "substance"
        for name in dict.fromkeys(
            s.getSubstanceUnits() or default for s in source.getListOfSpecies()
        ):
            definition = source.getUnitDefinition(name)
            if definition is None or definition.getNumUnits() != 1:
                continue
            unit = definition.getUnit(0)
            moles = unit.getMultiplier() * float(f"1e{unit.getScale()}")
            size = f"{moles * AVOGADRO:.4g}"
            if unit.getKind() == libsbml().UNIT_KIND_MOLE and moles != 1 and size != "1":
                self.warnings.append(
                    f"its amounts are in units of {moles:.4g} mole, but are taken as counts. "
                    + _SYSTEM_SIZE.format(size)
                )
                return
