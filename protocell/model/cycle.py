"""The rules of division and death, turned into the conditions and hazards that the kernel tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from protocell.errors import ModelError
from protocell.expressions.expression import Expression, call, substitute, term
from protocell.expressions.parser import parse
from protocell.model.conditions import read_condition
from protocell.model.geometry import Geometry
from protocell.model.parts import TARGET_RULES, Death, Division, TargetRule
from protocell.model.scope import (
    AGE,
    BIRTH_VOLUME,
    NOISE,
    NOT_NEGATIVE,
    POSITIVE,
    SIZE,
    TIME,
    VOLUME,
    Place,
    Scope,
    Varies,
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
    """A rule that ends a life at the first instant at which `condition` holds.

    Attributes
    ----------
    outcome : Outcome
        The fate and cause that the cell gets.
    label : str
        How messages name it.
    condition : Expression
        It is 1 at a deadline if it holds either then or just afterwards.
    deadlines, needs_search
        When it can turn true between reactions, as in `Condition`.
    essential : str or None
        The species whose loss it is, if the rule is that the count has reached 0.
    """

    outcome: Outcome
    label: str
    condition: Expression
    deadlines: list[Expression]
    needs_search: bool
    essential: str | None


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
        None if the cell divides by a hazard, on a condition, or never.
    kind : str
        The name of the division rule, or "condition".
    """

    def __init__(self, model: ModelTables, scope: Scope, geometry: Geometry) -> None:
        self._model, self._scope, self._geometry = model, scope, geometry
        self.endings: list[Ending] = []
        self.hazards: list[Hazard] = []
        self.counted_species: str | None = None
        self.division = model.division or Division(rule="threshold" if model.container else "none")
        self.noise = scope.number(self.division.noise, ("division", "noise"), NOT_NEGATIVE)
        self.kind = self.division.rule if self.division.when is None else "condition"
        self.rule = TARGET_RULES.get(self.kind)
        self._read_death(model.death)
        if self.division.rate is not None:
            self._add_hazard(DIVIDED, self.division.rate, ("division", "rate"))
        elif self.division.when is not None:
            self._add_ending(
                DIVIDED, self._division_condition(self.division.when), ("division", "when")
            )
        elif self.rule:
            self._add_ending(DIVIDED, self._reaches_target(self.rule), ("division",))

    def _add_ending(
        self, outcome: Outcome, written: Expression, place: Place, essential: str | None = None
    ) -> None:
        """Every rule but a hazard is a condition, whether the user wrote it or chose it by name."""
        read = read_condition(written, self._scope, self._geometry, place)
        holds = read.exact if read.exact == read.after else call("or", read.exact, read.after)
        label = ".".join(map(str, place))
        self.endings.append(
            Ending(outcome, label, holds, read.deadlines, read.needs_search, essential)
        )

    def _add_hazard(self, outcome: Outcome, source: float | str, place: Place) -> None:
        rate = self._scope.law(source, place, f"`{place[0]}_hazard")
        self.hazards.append(Hazard(outcome, f"the {place[0]} hazard", rate))

    def _read_death(self, death: Death) -> None:
        scope, geometry = self._scope, self._geometry
        if geometry.can_vanish:
            self._add_ending(Outcome("diluted", "lost:volume"), call("<=", VOLUME, 0), ("volume",))
        for name in dict.fromkeys(filter(None, [geometry.container, *death.essential])):
            place: Place = ("death", "essential")
            member(name, self._model.species, "a species", place)
            self._add_ending(Outcome("diluted", f"lost:{name}"), call("<=", name, 0), place, name)
        for index, (name, source) in enumerate(death.min_concentration.items()):
            place = ("death", "min_concentration", name)
            member(name, self._model.species, "a species", place)
            least = scope.define(f"`concentration{index}", scope.setting(source, place, POSITIVE))
            too_large = call("<", term(name) / least, term(VOLUME) * _NEARLY)
            if geometry.grows_by_itself:
                too_large = self._volume_reaches(term(name) / least)
            self._add_ending(Outcome("diluted", f"lost:{name}"), too_large, place)
        if death.max_age is not None:
            place = ("death", "max_age")
            age = scope.define("`max_age", scope.setting(death.max_age, place, POSITIVE))
            self._add_ending(Outcome("died", "max_age"), call("<=", age, AGE), place)
        for cause, source in death.when.items():
            place = ("death", "when", cause)
            if cause in ("exhausted", "no_next_reaction") or cause.startswith("lost:"):
                raise ModelError("this is a cause of dilution. Choose another name.", place)
            self._add_ending(Outcome("died", cause), scope.read(source, place), place)
        if death.hazard is not None:
            self._add_hazard(Outcome("died", "hazard"), death.hazard, ("death", "hazard"))

    def _division_condition(self, source: float | str) -> Expression:
        scope, place = self._scope, ("division", "when")
        condition = scope.read(source, place)
        varying = [name for name in condition.names if scope.varies[name] > Varies.NEVER]
        if varying == [TIME] or (not varying and scope.initial(condition)):
            raise ModelError(
                "division does not change this condition, so it would hold again in every "
                "daughter, for ever. Let it read age, the volume or a partitioned count.",
                place,
            )
        return condition

    def _reaches_target(self, rule: TargetRule) -> Expression:
        scope, geometry = self._scope, self._geometry
        self.counted_species = self._counted_species() if rule.quantity == "count" else None
        meanings = {"target": self._target(), "birth_volume": term(BIRTH_VOLUME)}
        level = scope.require(substitute(parse(rule.level), meanings))
        if self.counted_species:
            self._refuse_target_up_to(1)
            return call("<=", level, self.counted_species)
        if rule.quantity == "age":
            return call("<=", level, AGE)
        if geometry.law == "constant":
            raise ModelError(
                f"the rule {self.division.rule!r} needs a volume that grows. Add a [container] or "
                "a [volume] law, or choose another rule.",
                ("division", "rule"),
            )
        if geometry.container and BIRTH_VOLUME not in level.names:
            self._refuse_target_up_to(float(scope.numbers({**scope.values, SIZE: 1.0})(VOLUME)))
        return self._volume_reaches(level)

    def _volume_reaches(self, level: Expression) -> Expression:
        if self._geometry.has_fixed_growth:
            return call("<=", self._geometry.time_at(level), TIME)
        return call("<=", level if self._geometry.grows_by_itself else level * _NEARLY, VOLUME)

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
        partition = self._model.partition
        if (
            name != self._geometry.container
            and partition.species.get(name, partition.default) == "copied"
        ):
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
