"""The volume of a cell, from its container or from a law of its own."""

from __future__ import annotations

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, Operand, call, term
from protocell.model.parts import Volume
from protocell.model.scope import (
    AGE,
    BIRTH_SIZE,
    BIRTH_TIME,
    NOT_NEGATIVE,
    POSITIVE,
    SIZE,
    VOLUME,
    Scope,
    Varies,
    member,
)
from protocell.model.tables import ModelTables


class Geometry:
    """How a cell's volume is computed. Making one defines the name VOLUME in the scope.

    Attributes
    ----------
    container : str or None
        The container species.
    law : str
        "container", "constant", "linear" or "exponential".
    shape, power : float
        The exponents in surface = volume ^ shape and volume = (container / density) ^ power.
    initial_size : float
        The founder's BIRTH_SIZE.
    birth_volume : Expression
        A cell's volume at its birth.
    """

    def __init__(self, model: ModelTables, scope: Scope) -> None:
        self.container: str | None = None
        self.power = 1.0
        if model.container is None:
            self._from_law(model.volume or Volume(), scope)
            return
        if model.volume is not None:
            raise ModelError("[container] already sets the volume. Keep one of them.", ("volume",))

        part = model.container
        self.law: str = "container"
        self.container = member(part.species, model.species, "a species", ("container", "species"))
        self.initial_size = scope.values[self.container]
        if self.initial_size < 1:
            raise ModelError(
                "the container starts at 0, so the cell has no volume. Give 1 or more.",
                ("species", self.container),
            )
        self.shape = scope.number(part.shape, ("container", "shape"), NOT_NEGATIVE)
        self.power = scope.number(part.power, ("container", "power"), POSITIVE)
        density = scope.setting(part.density, ("container", "density"), POSITIVE)
        density = scope.define("`density", density)

        def volume(size: str) -> Expression:
            filled = term(size) / density
            return filled if self.power == 1 else filled ** scope.define("`power", term(self.power))

        scope.define(VOLUME, volume(SIZE))
        self.birth_volume = volume(BIRTH_SIZE)

    def _from_law(self, part: Volume, scope: Scope) -> None:
        self.law = part.law
        self.shape = scope.number(part.shape, ("volume", "shape"), NOT_NEGATIVE)
        self.initial_size = scope.number(part.initial, ("volume", "initial"), POSITIVE)
        if part.rate is None:
            self.birth_volume = scope.define(VOLUME, term(self.initial_size))
            return
        # The volume is computed from the age, so the rate must not change during a life.
        rate = scope.setting(part.rate, ("volume", "rate"), POSITIVE, Varies.BY_CELL)
        self._rate = scope.define("`growth", rate)
        born = self.birth_volume = term(BIRTH_SIZE)
        grown = self._rate * AGE
        scope.define(VOLUME, born + grown if self.law == "linear" else born * call("exp", grown))

    @property
    def grows_by_itself(self) -> bool:
        """Whether the volume changes between reactions."""
        return self.law in ("linear", "exponential")

    def time_at(self, volume: Operand) -> Expression:
        """The time at which a linear or exponential volume reaches the given value."""
        end = term(volume)
        growth = end - BIRTH_SIZE if self.law == "linear" else call("log", end / BIRTH_SIZE)
        return term(BIRTH_TIME) + growth / self._rate
