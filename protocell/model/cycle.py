"""The rules of division and death, turned into the conditions and hazards that the kernel tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, substitute, term
from protocell.expressions.parser import parse
from protocell.model.geometry import Geometry
from protocell.model.parts import TARGET_RULES, Death, Division, TargetRule
from protocell.model.scope import (
    BIRTH_TIME,
    NOISE,
    NOT_NEGATIVE,
    POSITIVE,
    SIZE,
    TIME,
    VOLUME,
    Place,
    Scope,
    member,
)
from protocell.model.tables import ModelTables

# A volume that misses its target only by rounding error counts as having reached it.
_NEARLY = 1 - 1e-12


class Outcome(NamedTuple):
    """How a life ends: the columns `fate` and `cause`."""

    fate: str
    cause: str = ""


ALIVE = Outcome("alive")
DIVIDED = Outcome("divided")


@dataclass(frozen=True)
class Ending:
    """A rule that ends a life once `quantity` is at least `level`, or above it if `strict`."""

    outcome: Outcome
    quantity: Expression
    level: Expression
    strict: bool = False

    @property
    def condition(self) -> Expression:
        return call("<" if self.strict else "<=", self.level, self.quantity)

    @property
    def deadline(self) -> Expression | None:
        """If the quantity is time, when the rule will be met unless a reaction fires first."""
        return self.level if self.quantity == term(TIME) else None


@dataclass(frozen=True)
class Hazard:
    """A rule that ends a life at random, at the rate `propensity`."""

    outcome: Outcome
    label: str
    propensity: Expression


class Cycle:
    """The ways in which a cell's life can end.

    Attributes
    ----------
    division : Division
        The rule in force, with its default filled in.
    endings : list of Ending
        The first whose condition holds ends the life. Deaths are listed before division.
    hazards : list of Hazard
        The ways in which a life can end at random.
    noise : float
        The coefficient of variation of NOISE, the factor on each cell's division target.
    counted_species : str or None
        The species that a threshold counts.
    rule : TargetRule or None
        None if the cell divides by a hazard, or never.
    """

    def __init__(self, model: ModelTables, scope: Scope, geometry: Geometry) -> None:
        self._model, self._scope, self._geometry = model, scope, geometry
        self.endings: list[Ending] = []
        self.hazards: list[Hazard] = []
        self.counted_species: str | None = None
        self.division = model.division or Division(rule="threshold" if model.container else "none")
        self.noise = scope.number(self.division.noise, ("division", "noise"), NOT_NEGATIVE)
        self.rule = TARGET_RULES.get(self.division.rule)
        self._read_death(model.death)
        if self.division.rate is not None:
            self._add_hazard(DIVIDED, self.division.rate, ("division", "rate"))
        elif self.rule:
            self.endings.append(self._division_ending(self.rule))

    def _read_death(self, death: Death) -> None:
        container = [self._geometry.container] if self._geometry.container else []
        for name in dict.fromkeys([*container, *death.essential]):
            member(name, self._model.species, "a species", ("death", "essential"))
            self.endings.append(Ending(Outcome("diluted", f"lost:{name}"), term(0), term(name)))
        for index, (name, source) in enumerate(death.min_concentration.items()):
            place = ("death", "min_concentration", name)
            member(name, self._model.species, "a species", place)
            least = self._scope.setting(source, place, POSITIVE)
            largest = term(name) / self._scope.define(f"`concentration{index}", least)
            lost = Outcome("diluted", f"lost:{name}")
            if self._geometry.grows_by_itself:
                self.endings.append(Ending(lost, term(TIME), self._geometry.time_at(largest)))
            else:
                self.endings.append(Ending(lost, term(VOLUME) * _NEARLY, largest, strict=True))
        if death.max_age is not None:
            age = self._scope.setting(death.max_age, ("death", "max_age"), POSITIVE)
            deadline = term(BIRTH_TIME) + self._scope.define("`max_age", age)
            self.endings.append(Ending(Outcome("died", "max_age"), term(TIME), deadline))
        if death.hazard is not None:
            self._add_hazard(Outcome("died", "hazard"), death.hazard, ("death", "hazard"))

    def _add_hazard(self, outcome: Outcome, source: float | str, place: Place) -> None:
        rate = self._scope.law(source, place, f"`{place[0]}_add_hazard")
        self.hazards.append(Hazard(outcome, f"the {place[0]} hazard", rate))

    def _division_ending(self, rule: TargetRule) -> Ending:
        geometry = self._geometry
        self.counted_species = self._counted_species() if rule.quantity == "count" else None
        target = self._target()
        written = parse(rule.level)
        level = substitute(written, {"target": target, "birth_volume": geometry.birth_volume})
        if self.counted_species:
            self._refuse_target_up_to(1)
            return Ending(DIVIDED, term(self.counted_species), level)
        if rule.quantity == "age":
            return Ending(DIVIDED, term(TIME), term(BIRTH_TIME) + level)
        if geometry.law == "constant":
            raise ModelError(
                f"the rule {self.division.rule!r} needs a volume that grows. Add a [container] or "
                "a [volume] law, or choose another rule.",
                ("division", "rule"),
            )
        if geometry.grows_by_itself:
            return Ending(DIVIDED, term(TIME), geometry.time_at(level))
        if "birth_volume" not in written.names:
            smallest = {**self._scope.values, SIZE: 1.0}
            self._refuse_target_up_to(float(self._scope.numbers(smallest)(VOLUME)))
        return Ending(DIVIDED, term(VOLUME), level * _NEARLY)

    def _refuse_target_up_to(self, one_molecule: float) -> None:
        if self._scope.initial(self._scope.formulas["`target"]) <= one_molecule:
            raise ModelError(
                "one molecule meets this target, so a daughter would be born at it and divide "
                f"without end. Give more than {one_molecule:.6g}.",
                ("division", "target"),
            )

    def _counted_species(self) -> str:
        name = self.division.species or self._geometry.container
        if name is None:
            raise ModelError("there is no container to count. Name a species.", ("division",))
        member(name, self._model.species, "a species", ("division", "species"))
        if self._model.partition.species.get(name) == "copied":
            raise ModelError(
                f"{name} is copied at division, so daughters would be born at the threshold and "
                "divide without end. Partition it, or count another species.",
                ("division", "species"),
            )
        return name

    def _target(self) -> Expression:
        source, name = self.division.target, self.counted_species
        if source is None:  # only a threshold may leave it out
            source = 2 * self._scope.values[name or ""]
            if not source:
                raise ModelError(
                    f"{name} starts at 0, so it cannot double. Give a target.", ("division",)
                )
        target = self._scope.setting(source, ("division", "target"), POSITIVE)
        target = self._scope.define("`target", target)
        return target * NOISE if self.noise else target
