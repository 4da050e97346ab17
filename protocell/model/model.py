"""The `Model`: everything that a model file can say."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from textwrap import shorten
from typing import Any, Self

from pydantic import model_validator

from protocell.common.collector import collector_paused
from protocell.common.display import html_table
from protocell.common.messages import counted, quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.files import PathLike
from protocell.model.dynamics import Dynamics, Role
from protocell.model.tables import ModelTables


class Model(ModelTables):
    """The chemistry and the rules of growth, division and death of one kind of cell.

    A model is checked when it is made, and cannot be changed afterwards. Each argument is the
    table of that name in a model file. A part, such as `Division`, may also be given as a dict.
    Wherever a number is expected, you may give an expression of the parameters as text.

    Parameters
    ----------
    title : str, optional
        A description, shown in summaries and reports.
    species : mapping of str to int or str
        The founder's count of each species. A draw, such as ``"poisson(10)"``, is made for each
        founder.
    buffered : mapping of str to float or str, optional
        The amount of each precursor that reactions use but do not change.
    parameters : mapping of str to float or str, optional
        Named numbers, for use in rates and rules.
    derived : mapping of str to str, optional
        Named expressions of the cell's state, for use in laws and conditions.
    reactions : sequence of Reaction, optional
        The reactions that take place in each cell.
    container : Container, optional
        The membrane species, whose count sets the volume.
    volume : Volume, optional
        A law or a formula for the volume, in place of a container. With neither, the volume is 1.
    division : Division, optional
        When a cell divides. By default it does so when its container has doubled, or never if it
        has none.
    partition : Partition, optional
        How a mother's contents are shared between her daughters. By default, binomially.
    birth : Birth, optional
        What is set in each cell as it is born.
    death : Death, optional
        The ways in which a cell can die.
    traits : mapping of str to Trait, optional
        The parameters and buffered amounts that each cell inherits, and how they mutate.
    events : sequence of Event, optional
        Changes made in each cell at a time, or when a condition turns true.
    medium : Medium, optional
        A vessel of molecules that all the cells share.
    encounters : sequence of Encounter, optional
        The ways in which two cells can meet.
    run : RunDefaults, optional
        Defaults for the command line's options.

    Raises
    ------
    ModelError
        If the model is not valid. The message says where the mistake is, and how to correct it.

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

    @collector_paused()
    def __init__(self, /, **tables: Any) -> None:
        super().__init__(**tables)

    @classmethod
    def load(cls, path: PathLike, *, system_size: float | str | None = None) -> Model:
        """Read a model from a TOML or SBML file.

        Parameters
        ----------
        path : str or os.PathLike
            The file. Its format is recognised from its contents.
        system_size : float or "units", optional
            For chemistry from SBML, the molecules in one unit of the file's amounts; see
            `protocell.sbml.read_sbml`. It takes the place of the one in ``[chemistry]``.

        Returns
        -------
        Model
            The model that the file describes.

        Raises
        ------
        ModelError
            If the file cannot be read, or its model is not valid.

        Warns
        -----
        ProtocellWarning
            If the model is valid but may not be what was meant, as when its cells can never divide.

        Examples
        --------
        >>> from protocell import Model
        >>> Model.load("examples/one_gmm.toml")
        <Model: X=100, C=1000; 2 reactions; division by threshold>
        """
        from protocell.model_file import read_model

        return read_model(path, system_size)

    @property
    def values(self) -> Mapping[str, float]:
        """The initial counts, the buffered amounts and the parameters, as numbers by name."""
        return self.dynamics.values

    def with_values(
        self, values: Mapping[str, float | str] | None = None, /, **named: float | str
    ) -> Self:
        """Make a copy of the model with other parameters, buffered amounts or initial counts.

        Parameters
        ----------
        values : mapping of str to float or str, optional
            The new number or expression for each name, which may be a species of the medium.
        **named : float or str
            The same, as keyword arguments. These take precedence over `values`.

        Returns
        -------
        Model
            The changed copy.

        Raises
        ------
        ModelError
            If the model has no such name, or a new value is not valid.

        Examples
        --------
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml").with_values(eta=2, X="10 * eta")
        >>> model.values["X"]
        20.0
        """
        tables = {key: dict(getattr(self, key)) for key in ("species", "buffered", "parameters")}
        tables["medium"] = dict(self.medium.species) if self.medium else {}
        for name, value in {**(values or {}), **named}.items():
            table = next((table for table in tables.values() if name in table), None)
            if table is None:
                raise ModelError(
                    f"cannot set {quoted(name)}: it is no parameter, buffered amount or species. "
                    f"{suggest(name, self.values)}"
                )
            table[name] = value
        counts = tables.pop("medium")
        return self.replace(**tables, medium=self.medium and self.medium.replace(species=counts))

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={self.values[name]:.0f}" for name in islice(self.species, 30))
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<Model{title}: {shorten(counts, 100)}; {counted(len(self.reactions), 'reaction')}; "
            f"division by {self.dynamics.cycle.kind}>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        rows = {key.capitalize(): part for key, part in self.to_dict().items() if key != "title"}
        rows.setdefault("Division", {"rule": self.dynamics.cycle.kind})
        return html_table(self.title or "Model", rows)

    @cached_property
    def dynamics(self) -> Dynamics:
        """The model reduced to expressions, for a cell of a population. Not public."""
        return Dynamics(self)

    def dynamics_as(self, role: Role, *, keep_exhausted: bool = False) -> Dynamics:
        """The dynamics of a lone cell, of a population's cell or of its vessel. Not public."""
        usual = self.dynamics
        variant = role if usual.shared else Role.CELL, keep_exhausted and not usual.keep_exhausted
        if variant == (Role.CELL, False):
            return usual
        if variant not in usual.variants:
            usual.variants[variant] = Dynamics(self, variant[0])
            usual.variants[variant].keep_exhausted |= keep_exhausted
        return usual.variants[variant]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _ = self.dynamics  # building it raises ModelError if the tables do not fit together
        return self


def check_model(model: object) -> None:
    """Raise InputError unless an argument is a model."""
    if not isinstance(model, Model):
        raise InputError(f"Got {quoted(model)} as a model. Give a Model, as from Model.load(path).")
