"""The tables of a model, each valid by itself. `Dynamics` checks that they fit together."""

from __future__ import annotations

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
from protocell.model.value import Number, Table, Value


class ModelTables(Value):
    """The fields of a `Model`. Its docstring explains them."""

    title: str = ""
    species: Table[Number]
    buffered: Table[Number] = {}
    parameters: Table[Number] = {}
    derived: Table[Number] = {}
    reactions: tuple[Reaction, ...] = ()
    container: Container | None = None
    volume: Volume | None = None
    division: Division | None = None
    partition: Partition = Partition()
    birth: Birth = Birth()
    death: Death = Death()
    traits: Table[Trait] = {}
    events: tuple[Event, ...] = ()
    run: RunDefaults = RunDefaults()
