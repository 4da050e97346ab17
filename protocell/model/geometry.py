"""The volume of a cell, from its container, a law or a formula; and its surface."""

from __future__ import annotations

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, Operand, call, term
from protocell.model.parts import Container, Volume
from protocell.model.scope import (
    AGE,
    BASE_TIME,
    BASE_VOLUME,
    BIRTH_SIZE,
    BIRTH_TIME,
    BIRTH_VOLUME,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SIZE,
    SURFACE,
    TIME,
    VOLUME,
    Scope,
    Varies,
    check_range,
    member,
)
from protocell.model.tables import ModelTables


class Geometry:
    """How a cell's volume is computed. Making one defines VOLUME, SURFACE and BIRTH_VOLUME.

    Attributes
    ----------
    container : str or None
        The container species.
    law : str
        "container", "formula", "constant", "linear" or "exponential".
    shape, power : float
        The exponents in surface = volume ^ shape and volume = (container / density) ^ power.
    initial_size : float
        The founder's BIRTH_SIZE.
    rate : Expression or None
        The rate of a linear or exponential law.
    rate_can_change : bool
        Whether that rate can change during a life, or an encounter can change the volume. If so,
        the volume grows from BASE_VOLUME at BASE_TIME, which the kernel renews at each change.
    has_surface_formula : bool
        Whether the surface is something other than volume ^ shape.
    """

    def __init__(self, model: ModelTables, scope: Scope) -> None:
        self.container: str | None = None
        self.power, self.rate_can_change = 1.0, False
        self.rate: Expression | None = None
        part = model.volume or Volume()
        if model.container is None:
            self.shape = scope.number(part.shape, ("volume", "shape"), NOT_NEGATIVE)
        elif model.volume is not None:
            raise ModelError("[container] already sets the volume. Keep one of them.", ("volume",))
        else:
            self.shape = scope.number(model.container.shape, ("container", "shape"), NOT_NEGATIVE)

        self.has_surface_formula, place = part.surface is not None, ("volume", "surface")
        usual = term(VOLUME) ** self.shape
        scope.offer(
            SURFACE, usual if part.surface is None else scope.parsed(part.surface, place), place
        )
        if model.container:
            self._from_container(model.container, model, scope)
        elif part.formula is not None:
            self._from_formula(part.formula, scope)
        else:
            self._from_law(part, scope, cells_meet=bool(model.encounters))
        scope.first_values |= dict.fromkeys((BIRTH_SIZE, BASE_VOLUME), self.initial_size)

    def _from_container(self, part: Container, model: ModelTables, scope: Scope) -> None:
        self.law: str = "container"
        self.container = member(part.species, model.species, "a species", ("container", "species"))
        self.initial_size = scope.values[self.container]
        if self.initial_size < 1:
            raise ModelError(
                "the container starts at 0, so the cell has no volume. Give 1 or more.",
                ("species", self.container),
            )
        self.power = scope.number(part.power, ("container", "power"), POSITIVE)
        density = scope.setting(part.density, ("container", "density"), POSITIVE)
        density = scope.define("`density", density)

        def volume(size: str) -> Expression:
            filled = term(size) / density
            return filled if self.power == 1 else filled ** scope.define("`power", term(self.power))

        scope.define(VOLUME, volume(SIZE))
        scope.offer(BIRTH_VOLUME, volume(BIRTH_SIZE), ("container",))

    def _from_formula(self, source: float | str, scope: Scope) -> None:
        self.law, place = "formula", ("volume", "formula")
        scope.offer(VOLUME, scope.parsed(source, place), place)
        self.initial_size = scope.initial(scope.require(term(VOLUME)))
        scope.offer(BIRTH_VOLUME, term(BIRTH_SIZE), place)

    def _from_law(self, part: Volume, scope: Scope, *, cells_meet: bool) -> None:
        self.law, place = part.law, ("volume", "rate")
        self.initial_size = scope.number(part.initial, ("volume", "initial"), POSITIVE)
        if part.rate is None:
            scope.offer(BIRTH_VOLUME, scope.define(VOLUME, term(self.initial_size)), place)
            return
        scope.first_values[BIRTH_SIZE] = self.initial_size
        scope.offer(BIRTH_VOLUME, term(BIRTH_SIZE), place)
        rate = scope.read(part.rate, place)
        if any(scope.varies.get(name, Varies.WITH_TIME) == Varies.WITH_TIME for name in rate.names):
            raise ModelError(
                "the rate of growth must stay the same between reactions, so it cannot read time, "
                "age, the volume or the surface. Change it by an event, or give a formula.",
                place,
            )
        self.rate_can_change = scope.variation(rate) > Varies.BY_CELL or cells_meet
        check_range(scope.initial(rate), FINITE if self.rate_can_change else POSITIVE, place)
        self.rate = scope.define("`growth", rate)
        base, elapsed = term(BIRTH_SIZE), term(AGE)
        if self.rate_can_change:
            base, elapsed = term(BASE_VOLUME), term(TIME) - BASE_TIME
        grown = self.rate * elapsed
        scope.define(VOLUME, base + grown if self.law == "linear" else base * call("exp", grown))

    @property
    def can_vanish(self) -> bool:
        """Whether a formula or a changing rate can bring the volume to 0, or below it."""
        return self.law == "formula" or self.rate_can_change

    @property
    def has_fixed_growth(self) -> bool:
        """Whether the volume grows by one law for a whole life, so that `time_at` applies."""
        return self.grows_by_itself and not self.rate_can_change

    @property
    def grows_by_itself(self) -> bool:
        """Whether the volume follows a law of growth, and so is shared between daughters."""
        return self.law in ("linear", "exponential")

    def time_at(self, volume: Operand) -> Expression:
        """The time at which a linear or exponential volume reaches the given value."""
        end = term(volume)
        growth = end - BIRTH_SIZE if self.law == "linear" else call("log", end / BIRTH_SIZE)
        return term(BIRTH_TIME) + growth / "`growth"
