"""Division and death rules as conditions, deadlines and hazards. The kernel knows only those."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, term
from protocell.expressions.parser import parse
from protocell.expressions.substitution import substitute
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

# A volume that equals its target but for rounding has reached it.
_NEARLY = 1 - 1e-12


class Outcome(NamedTuple):
    """How a life ends: the columns `fate` and `cause`."""

    fate: str
    cause: str = ""


ALIVE = Outcome("alive")
DIVIDED = Outcome("divided")


@dataclass(frozen=True)
class Ending:
    """A life ends once `gauge` is at least `level`, or above it if `strict`."""

    outcome: Outcome
    gauge: Expression
    level: Expression
    strict: bool = False

    @property
    def condition(self) -> Expression:
        return call("<" if self.strict else "<=", self.level, self.gauge)

    @property
    def deadline(self) -> Expression | None:
        """The time at which it will hold if no reaction fires, where the gauge is the clock."""
        return self.level if self.gauge == term(TIME) else None


@dataclass(frozen=True)
class Hazard:
    """A life ends at random, at a rate."""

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
        The first that holds wins, and deaths come before division.
    hazards : list of Hazard
    noise : float
        Coefficient of variation of the name NOISE.
    counted : str or None
        The species that a threshold counts.
    rule : TargetRule or None
        None if the cell divides by a hazard, or never.
    """

    def __init__(self, model: ModelTables, scope: Scope, geometry: Geometry) -> None:
        self._model, self._scope, self._geometry = model, scope, geometry
        self.endings: list[Ending] = []
        self.hazards: list[Hazard] = []
        self.counted: str | None = None
        self.division = model.division or Division(rule="threshold" if model.container else "none")
        self.noise = scope.number(self.division.noise, ("division", "noise"), NOT_NEGATIVE)
        self.rule = TARGET_RULES.get(self.division.rule)
        self._read_death(model.death)
        if self.division.rate is not None:
            self._hazard(DIVIDED, self.division.rate, ("division", "rate"))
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
            self._hazard(Outcome("died", "hazard"), death.hazard, ("death", "hazard"))

    def _hazard(self, outcome: Outcome, source: float | str, place: Place) -> None:
        rate = self._scope.law(source, place, f"`{place[0]}_hazard")
        self.hazards.append(Hazard(outcome, f"the {place[0]} hazard", rate))

    def _division_ending(self, rule: TargetRule) -> Ending:
        geometry = self._geometry
        self.counted = self._counted_species() if rule.gauge == "count" else None
        target = self._target(default=2 * self._scope.values[self.counted] if self.counted else 0)
        written = parse(rule.level)
        level = substitute(written, {"target": target, "birth_volume": geometry.birth_volume})
        if self.counted:
            self._refuse_target_up_to(1)
            return Ending(DIVIDED, term(self.counted), level)
        if rule.gauge == "age":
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

    def _target(self, default: float) -> Expression:
        source = default if self.division.target is None else self.division.target
        if self.division.target is None and not default:
            raise ModelError(
                f"{self.counted} starts at 0, so it cannot double. Give a target.", ("division",)
            )
        target = self._scope.setting(source, ("division", "target"), POSITIVE)
        target = self._scope.define("`target", target)
        return target * NOISE if self.noise else target
