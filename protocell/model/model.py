"""The `Model`: everything that a model file can say."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from textwrap import shorten
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from protocell.common.display import html_table, settings_text
from protocell.common.messages import counted, quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.files import PathLike
from protocell.model.dynamics import Dynamics
from protocell.model.tables import ModelTables


class Model(ModelTables):
    """The chemistry and the cell cycle of one kind of cell. Frozen, and validated when made.

    Each parameter is the table of that name in a model file, and takes the part or a plain dict.

    Parameters
    ----------
    title : str
    species : mapping of str to int or str
        The founder's count of each species.
    buffered : mapping of str to float or str
        Precursors whose amounts no reaction changes.
    parameters : mapping of str to float or str
    derived : mapping of str to str
        Named expressions of the cell's state, for use in laws and conditions.
    reactions : sequence of Reaction
    container : Container, optional
    volume : Volume, optional
        In place of a container. With neither, the volume is 1.
    division : Division, optional
        By default a cell divides when its container has doubled, or never if it has none.
    partition : Partition
    death : Death
    traits : mapping of str to Trait
        Parameters that each cell inherits.
    events : sequence of Event
    run : RunDefaults

    Raises
    ------
    ModelError
        With the place of the fault and a remedy.

    Examples
    --------
    >>> from protocell import Model, Reaction
    >>> model = Model(
    ...     species={"X": 100, "C": 1000},
    ...     buffered={"P": 600, "L": 500},
    ...     container={"species": "C", "density": 200},
    ...     reactions=[Reaction("X + P -> 2 X", rate=1), Reaction("X + L -> X + C", rate=1)],
    ... )
    >>> model.with_values(X=5).values["X"]
    5.0
    """

    if TYPE_CHECKING:  # the fields give the types that are stored; lists and dicts are taken too

        def __init__(self, /, **tables: Any) -> None: ...

    @classmethod
    def load(cls, path: PathLike) -> Model:
        """Read a model file.

        Warns
        -----
        ProtocellWarning
            If the model is valid but its cells cannot divide as it asks.
        """
        from protocell.model_file import read_model

        return read_model(path)

    @property
    def values(self) -> Mapping[str, float]:
        """The founder's counts, buffered amounts and parameters, as numbers."""
        return self.dynamics.scope.values

    def with_values(
        self, values: Mapping[str, float | str] | None = None, /, **named: float | str
    ) -> Self:
        """A copy with other parameters, buffered amounts or initial counts."""
        tables = {key: dict(getattr(self, key)) for key in ("species", "buffered", "parameters")}
        for name, value in {**(values or {}), **named}.items():
            table = next((table for table in tables.values() if name in table), None)
            if table is None:
                raise ModelError(
                    f"cannot set {quoted(name)}: it is no parameter, buffered amount or species. "
                    f"{suggest(name, self.values)}"
                )
            table[name] = value
        return self.replace(**tables)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={self.values[name]:.0f}" for name in self.species)
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<Model{title}: {shorten(counts, 100)}; {counted(len(self.reactions), 'reaction')}; "
            f"division by {self.dynamics.cycle.division.rule}>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        parts = {key.capitalize(): part for key, part in self.to_dict().items() if key != "title"}
        rows = {heading: settings_text(part) for heading, part in parts.items()}
        return html_table(self.title or "Model", rows)

    @cached_property
    def dynamics(self) -> Dynamics:
        """The model reduced to expressions, as the kernel and the ODE read it. Not public."""
        return Dynamics(self)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _ = self.dynamics
        return self


def check_model(model: object) -> None:
    """Raise InputError unless an argument is a model."""
    if not isinstance(model, Model):
        raise InputError(f"Got {quoted(model)} as a model. Give a Model, as from Model.load(path).")
