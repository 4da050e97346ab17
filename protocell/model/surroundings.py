"""The parts of a model through which cells affect each other: the medium, and encounters."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from protocell.errors import ModelError
from protocell.model.value import Keyword, Number, Table, Value


class Medium(Value):
    """A well-mixed vessel that all the cells share, and whose molecules they really use up.

    A cell's equations name its species like any other. In a law, such a name stands for the count
    divided by `volume`.

    Parameters
    ----------
    volume : float or str
        The volume of the vessel.
    species : mapping of str to int or str
        The count of each species in the whole vessel at the start.
    feed : mapping of str to float or str, optional
        The mean counts in a vessel of fresh medium, which regimes add. A species that is left out
        has none. With no `feed` at all, fresh medium has the starting counts.
    release : mapping of str to str
        For a species of the cells, the medium's species that it becomes when a cell dies or is
        diluted.

    Examples
    --------
    >>> from protocell import Medium, Model, Protocell, Reaction
    >>> model = Model(
    ...     species={"X": 0},
    ...     medium=Medium(species={"S": 50}),
    ...     reactions=[Reaction("S -> X", rate=1)],
    ... )
    >>> cell = Protocell(model, seed=1).grow()
    >>> cell.counts, cell.medium
    ({'X': 50}, {'S': 0})
    """

    volume: Number = 1
    species: Table[Number]
    feed: Table[Number] | None = None
    release: Table[str] = {}


class Encounter(Value):
    """A kind of meeting between two cells, which are picked uniformly from the living.

    Its expressions read the cell that starts the meeting. Inside ``other(...)`` they read the cell
    that it meets. Give either assignments or an `outcome`.

    Parameters
    ----------
    rate : float or str
        The rate at which each cell starts a meeting. It is the same for all cells.
    chance : float or str
        The chance that a meeting has its effect, as an expression of the two cells.
    set, set_other : mapping of str to float or str
        New counts, parameters, traits or buffered amounts of the first and of the other cell. All
        are computed from the states before the meeting, and may make random draws.
    outcome : {"mix", "fuse"}, optional
        "mix" pools the two cells and splits them again by the partition rules. Traits and copied
        species stay where they are. With "fuse", the first cell adds the other's counts and
        growing volume to its own, and the other ends with the fate "fused".

    Examples
    --------
    >>> from population import Population
    >>> from protocell import Encounter, Model
    >>> model = Model(species={"X": 3}, encounters=[Encounter(rate=1, outcome="fuse")])
    >>> [cell.counts for cell in Population(model, 4, seed=1).run(until=100).cells]
    [{'X': 12}]
    """

    rate: Number
    chance: Number = 1
    set: Table[Number] = {}
    set_other: Table[Number] = {}
    outcome: Keyword[Literal["mix", "fuse"]] | None = None

    @model_validator(mode="after")
    def _has_one_effect(self) -> Self:
        if bool(self.set or self.set_other) == (self.outcome is not None):
            raise ModelError(
                'give either set and set_other (assignments), or outcome ("mix" or "fuse").'
            )
        return self
