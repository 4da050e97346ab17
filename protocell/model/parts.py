"""The parts of a model: one frozen value for each table of a model file.

Wherever a number is wanted, an expression of parameters may stand, as text.
"""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, Self

from pydantic import model_validator

from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.model.run_options import RunDefaults as RunDefaults  # where pickles look for it
from protocell.model.value import Keyword, Names, Number, Table, Value


class Reaction(Value):
    """One reaction, with either a mass-action constant or a whole law.

    Parameters
    ----------
    equation : str
        Such as ``"X + P -> 2 X"``. With ``<->`` it stands for both directions.
    rate : float or str
        The mass-action constant k. The propensity is k h V^(1 - order), where h counts distinct
        reactant combinations, so that ``2 A`` gives A (A - 1) / 2.
    reverse_rate : float or str
        The constant of the backward direction of a ``<->`` equation.
    propensity : float or str
        The whole law, in place of `rate`. It counts as 0 while a reactant is lacking.
    site : {"bulk", "surface"}
        At the surface, a mass-action propensity has the further factor V^shape.
    name : str
        A label for messages.
    """

    equation: str
    rate: Number | None = None
    reverse_rate: Number | None = None
    propensity: Number | None = None
    site: Keyword[Literal["bulk", "surface"]] = "bulk"
    name: str = ""

    def __init__(self, /, equation: str | None = None, **fields: Any) -> None:
        given = {} if equation is None else {"equation": equation}
        Value.__init__(self, **given, **fields)

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        if (self.rate is None) == (self.propensity is None):
            raise ModelError(
                "give either rate (a mass-action constant) or propensity (a whole law)."
            )
        if self.propensity is not None and (self.site != "bulk" or self.reverse_rate is not None):
            raise ModelError(
                "a propensity is used as written, so site and reverse_rate would have no effect. "
                "Remove them, or use rate."
            )
        return self


class Container(Value):
    """The membrane species, whose count C sets the volume (C / density) ^ power.

    Parameters
    ----------
    species : str
    density : float or str
    shape : float or str
        The surface is volume ^ shape.
    power : float or str
        3/2 for a hollow vesicle, whose surface is proportional to C.
    """

    species: str
    density: Number
    shape: Number = "2/3"
    power: Number = 1


class Volume(Value):
    """A volume that follows its own law, for a model with no container.

    Parameters
    ----------
    law : {"constant", "linear", "exponential"}
        V at birth, V + rate * age, or V * exp(rate * age). A growing volume is shared between
        the daughters; a constant one is not.
    initial : float or str
        The founder's volume.
    rate : float or str
    shape : float or str
        The surface is volume ^ shape.
    """

    law: Keyword[Literal["constant", "linear", "exponential"]] = "constant"
    initial: Number = 1
    rate: Number | None = None
    shape: Number = "2/3"

    @model_validator(mode="after")
    def _has_rate_if_growing(self) -> Self:
        if (self.rate is None) != (self.law == "constant"):
            raise ModelError('give a rate with law = "linear" or "exponential", and only then.')
        return self


class TargetRule(NamedTuple):
    """A cell divides when its `gauge` reaches `level`.

    Attributes
    ----------
    gauge : {"count", "volume", "age"}
    level : str
        An expression of the rule's ``target`` and the cell's ``birth_volume``.
    words : str
        What reaches the target, as `protocell check` says it.
    """

    gauge: Literal["count", "volume", "age"]
    level: str
    words: str


TARGET_RULES = {
    "threshold": TargetRule("count", "target", "{species}"),
    "sizer": TargetRule("volume", "target", "the volume"),
    "adder": TargetRule("volume", "birth_volume + target", "the volume added since birth"),
    "timer": TargetRule("age", "target", "age"),
}


class Division(Value):
    """When a cell divides.

    Parameters
    ----------
    rule : {"threshold", "sizer", "adder", "timer", "hazard", "none"}
        Divide when a count, the volume, the volume added since birth or the age reaches
        `target`; at random with `rate`; or never.
    species : str
        What a threshold counts; the container by default.
    target : float or str
        For a threshold, twice the model's initial count by default.
    noise : float or str
        Coefficient of variation of the target, drawn for each cell from a log-normal law.
    rate : float or str
        The hazard, an expression of the cell's state.
    """

    rule: Keyword[str] = "threshold"
    species: str | None = None
    target: Number | None = None
    noise: Number = 0
    rate: Number | None = None

    @model_validator(mode="after")
    def _keys_suit_rule(self) -> Self:
        if self.rule not in (rules := [*TARGET_RULES, "hazard", "none"]):
            remedy = suggest(self.rule, rules)
            raise ModelError(f"{quoted(self.rule)} is not a choice. {remedy}", ("rule",))
        needs, allows = {
            "threshold": ((), ("species", "target", "noise")),
            "hazard": (("rate",), ()),
            "none": ((), ()),
        }.get(self.rule, (("target",), ("noise",)))
        given = self.to_dict()
        for key in given:
            if key not in ("rule", *needs, *allows):
                raise ModelError(f"the rule {self.rule!r} takes no {key}. Remove it.", (key,))
        for key in needs:
            if key not in given:
                raise ModelError(f"the rule {self.rule!r} needs a {key}. Add it.")
        return self


class Partition(Value):
    """How a mother's contents are shared.

    Parameters
    ----------
    share : float or str
        The first daughter's mean share of the container, or of a growing volume.
    noise : float or str
        Standard deviation of that share, drawn from a beta law.
    species : mapping of str to {"binomial", "even", "copied"}
        Binomial, the default, sends each molecule to a daughter with a chance in proportion to
        her volume. Even gives each half. Copied gives each the mother's count.
    """

    share: Number = 0.5
    noise: Number = 0
    species: Table[Keyword[Literal["binomial", "even", "copied"]]] = {}


class Death(Value):
    """Ways to die, beyond running out of reactions.

    Parameters
    ----------
    essential : sequence of str
        Species without which the cell is diluted.
    min_concentration : mapping of str to float
        The cell is diluted when count / volume falls below this.
    hazard : float or str
        A rate of death, an expression of the cell's state.
    max_age : float or str
    keep_exhausted : bool
        Keep a cell in which nothing can ever happen again as a living, inert vesicle.
    """

    essential: Names = ()
    min_concentration: Table[Number] = {}
    hazard: Number | None = None
    max_age: Number | None = None
    keep_exhausted: bool = False


class Trait(Value):
    """A heritable parameter, which may mutate in each daughter.

    Parameters
    ----------
    chance : float or str
        The chance of a mutation, for each daughter.
    step : {"normal", "lognormal", "uniform"}
        Add N(0, size^2), multiply by exp(N(0, size^2)), or add U(-size, size).
    size : float or str
    min, max : float or str
        A value that mutates past a bound is set to it.
    """

    chance: Number = 0
    step: Keyword[Literal["normal", "lognormal", "uniform"]] = "normal"
    size: Number = 0
    min: Number = 0
    max: Number | None = None


class Event(Value):
    """A change made in each cell at a time, or whenever a condition turns true.

    Parameters
    ----------
    at : float or str
        Short for ``when="time >= at"``.
    when : str
        A condition. It may compare `time` or `age` with a value, but not compute with them.
    set : mapping of str to float or str
        New counts, parameters or buffered amounts, all computed from the state before the event.
        Daughters inherit them.
    at_start : bool
        Whether a condition that holds in a founder from the start fires the event.
    """

    at: Number | None = None
    when: Number | None = None
    set: Table[Number]
    at_start: bool = True

    @model_validator(mode="after")
    def _has_one_trigger(self) -> Self:
        if (self.at is None) == (self.when is None):
            raise ModelError("give either at (a time) or when (a condition).")
        return self
