"""The tables of a model, each valid by itself. `Dynamics` checks that they fit together."""

from __future__ import annotations

from collections.abc import Sized
from typing import Annotated, Any

from pydantic import FailFast, model_validator

from protocell.common import limits
from protocell.errors import ModelError
from protocell.model.parts import (
    Birth,
    Container,
    Death,
    Division,
    Event,
    Partition,
    Reaction,
    Trait,
    Volume,
)
from protocell.model.run_options import RunDefaults
from protocell.model.surroundings import Encounter, Medium
from protocell.model.value import Number, Table, Value


def check_width(table: str, count: int) -> None:
    """Raise ModelError if there are too many "species" or "reactions"."""
    most = limits.SPECIES if table == "species" else limits.REACTIONS
    if count > most:
        raise ModelError(f"there are more than {most:,}. Reduce the model.", (table,))


class ModelTables(Value):
    """The fields of a `Model`. Its docstring explains them."""

    title: str = ""
    species: Table[Number]
    buffered: Table[Number] = {}
    parameters: Table[Number] = {}
    derived: Table[Number] = {}
    reactions: Annotated[tuple[Reaction, ...], FailFast()] = ()
    container: Container | None = None
    volume: Volume | None = None
    division: Division | None = None
    partition: Partition = Partition()
    birth: Birth = Birth()
    death: Death = Death()
    traits: Table[Trait] = {}
    events: tuple[Event, ...] = ()
    medium: Medium | None = None
    encounters: tuple[Encounter, ...] = ()
    run: RunDefaults = RunDefaults()

    @model_validator(mode="before")
    @classmethod
    def _is_not_too_wide(cls, tables: Any) -> Any:
        for table in ("species", "reactions") if isinstance(tables, dict) else ():
            if isinstance(entries := tables.get(table), Sized) and not isinstance(entries, str):
                check_width(table, len(entries))
        return tables

    def _names_set(self) -> list[str]:
        """The names in a cell that an event, a reaction, a birth or an encounter sets."""
        tables = [event.set for event in self.events if event.site != "medium"]
        tables += [*(reaction.set for reaction in self.reactions), self.birth.set]
        tables += [table for e in self.encounters for table in (e.set, e.set_other)]
        return list(dict.fromkeys(name for table in tables for name in table))
