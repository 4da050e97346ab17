"""The parts of a model: one frozen value for each table of a model file.

Wherever a number is expected, an expression of the parameters may be given as text.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from protocell.common.messages import quoted, suggest
from protocell.errors import ModelError
from protocell.model.run_options import RunDefaults as RunDefaults  # where pickles look for it
from protocell.model.value import FrozenDict, Keyword, Names, Number, Table, Value


class Delay(Value):
    """The wait between the start of a reaction and the appearance of its products.

    The wait has an Erlang distribution: it is the sum of `steps` exponential waits.

    Parameters
    ----------
    mean : float or str
        The mean of the whole wait.
    steps : int or str
        From 1 to 100. The wait's coefficient of variation is 1 / sqrt(steps).
    """

    mean: Number
    steps: Number = 1


class Reaction(Value):
    """One reaction, with either a mass-action rate constant or a propensity that is written out.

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
        The propensity as an expression of the cell's state, in place of `rate`. It counts as 0
        while the cell has too few molecules of a reactant.
    site : {"bulk", "surface", "medium"}
        Where the reaction takes place. At the surface, a mass-action propensity is multiplied by
        the cell's surface, which by default is V^shape. In the medium it is the vessel's own
        reaction: V is the vessel's volume, and the propensity is that of the whole vessel.
    name : str
        A label for messages.
    set : mapping of str to float or str
        New counts, parameters or buffered amounts, computed just after the equation has been
        applied. The values may make random draws, as in ``{"P": "P + geometric(10)"}``.
    delay : Delay
        If given, the net reactants leave at once. The net products appear, and `set` applies,
        after this wait. Products that are on their way are shared binomially at division.

    Examples
    --------
    >>> from protocell import Reaction
    >>> Reaction("X + P -> 2 X", rate="eta", site="surface")
    Reaction(equation='X + P -> 2 X', rate='eta', site='surface')
    >>> Reaction("-> M", propensity="10 * hill(A, 50, 2)").propensity
    '10 * hill(A, 50, 2)'
    """

    equation: str
    rate: Number | None = None
    reverse_rate: Number | None = None
    propensity: Number | None = None
    site: Keyword[Literal["bulk", "surface", "medium"]] = "bulk"
    name: str = ""
    set: Table[Number] = FrozenDict()
    delay: Delay | None = None

    def __init__(self, /, equation: str | None = None, **fields: Any) -> None:
        given = {} if equation is None else {"equation": equation}
        Value.__init__(self, **given, **fields)

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        if (self.rate is None) == (self.propensity is None):
            raise ModelError(
                "give either rate (a mass-action constant) or propensity (a whole law)."
            )
        if self.site == "medium" and (self.set or self.delay):
            raise ModelError(
                "a reaction of the vessel takes no set or delay. Write its steps as reactions, or "
                'use an event with site = "medium".'
            )
        if self.propensity is not None and (
            self.site == "surface" or self.reverse_rate is not None
        ):
            raise ModelError(
                "a propensity is used as written, so site and reverse_rate would have no effect. "
                "Remove them, or use rate."
            )
        if self.reverse_rate is not None and (self.set or self.delay):
            raise ModelError(
                "set and delay belong to one direction. Write each as a reaction of its own."
            )
        return self


class Container(Value):
    """The membrane species, whose count C sets the volume (C / density) ^ power.

    Parameters
    ----------
    species : str
        The name of the species that makes up the membrane.
    density : float or str
        The number of its molecules for each unit of volume, when `power` is 1.
    shape : float or str
        The surface is volume ^ shape.
    power : float or str
        The exponent in the volume. Use 3/2 for a hollow vesicle, whose surface is proportional
        to C.
    """

    species: str
    density: Number
    shape: Number = "2/3"
    power: Number = 1


class Volume(Value):
    """A volume that follows a law or a formula, for a model with no container.

    Parameters
    ----------
    law : {"constant", "linear", "exponential"}
        A cell born with the volume V has V, V + rate * age, or V * exp(rate * age). A growing
        volume is shared between the daughters; a constant one is not.
    initial : float or str
        The founder's volume.
    rate : float or str
        The rate of growth, which the linear and exponential laws require. It may read counts,
        traits and values that are set; the volume then grows at its present rate.
    shape : float or str
        The surface is volume ^ shape.
    formula : str
        The volume as an expression of the cell's state, in place of `law`. A cell in which it is 0
        is diluted.
    surface : str
        The surface as an expression of the cell's state, in place of volume ^ shape.
    """

    law: Keyword[Literal["constant", "linear", "exponential"]] = "constant"
    initial: Number = 1
    rate: Number | None = None
    shape: Number = "2/3"
    formula: Number | None = None
    surface: Number | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = self.to_dict()
        for key, replaced in (("formula", ("law", "initial", "rate")), ("surface", ("shape",))):
            for other in given.keys() & replaced if key in given else ():
                raise ModelError(f"{key} takes the place of {other}. Remove one.", (other,))
        if (self.rate is None) != (self.law == "constant"):
            raise ModelError('give a rate with law = "linear" or "exponential", and only then.')
        return self


class TargetRule(NamedTuple):
    """A division rule by which a cell divides when some quantity reaches a level.

    Attributes
    ----------
    quantity : {"count", "volume", "age"}
        What is compared with the level.
    level : str
        An expression of the rule's ``target`` and the cell's ``birth_volume``.
    description : str
        How ``protocell check`` names the quantity that reaches the target.
    """

    quantity: Literal["count", "volume", "age"]
    level: str
    description: str


TARGET_RULES = {
    "threshold": TargetRule("count", "target", "{species}"),
    "sizer": TargetRule("volume", "target", "the volume"),
    "adder": TargetRule("volume", "birth_volume + target", "the volume added since birth"),
    "timer": TargetRule("age", "target", "age"),
}


class Division(Value):
    """The rule that says when a cell divides.

    Parameters
    ----------
    rule : {"threshold", "sizer", "adder", "timer", "hazard", "none"}
        The first four divide a cell when a quantity reaches `target`: a species' count
        (threshold), the volume (sizer), the volume added since birth (adder) or the age (timer).
        With "hazard" a cell divides at random, at `rate`. With "none" it never divides.
    species : str
        The species that a threshold counts; by default, the container.
    target : float or str
        The value at which the cell divides. For a threshold, the default is twice the model's
        initial count.
    noise : float or str
        The coefficient of variation of the target. Each cell draws its own target from a
        log-normal distribution.
    rate : float or str
        For the rule "hazard", the rate of division, as an expression of the cell's state.
    when : str
        A condition, such as ``"A + B >= 20"``, in place of all the other keys. The cell divides
        at the first instant at which it holds, which may be the cell's birth.

    Examples
    --------
    >>> from protocell import Division, Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> model.replace(division=Division(rule="adder", target=5, noise=0.1))
    <Model: X=100, C=1000; 2 reactions; division by adder>
    """

    rule: Keyword[str] = "threshold"
    species: str | None = None
    target: Number | None = None
    noise: Number = 0
    rate: Number | None = None
    when: Number | None = None

    @model_validator(mode="after")
    def _keys_suit_rule(self) -> Self:
        if self.when is not None:
            for key in self.to_dict().keys() - {"when"}:
                raise ModelError(f"when takes the place of {key}. Remove one.", (key,))
            return self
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


Mode = Keyword[Literal["binomial", "even", "halves", "copied"]]


class Partition(Value):
    """How a mother's contents are shared between her two daughters.

    Parameters
    ----------
    share : float or str
        The first daughter's mean share of the container, or of a growing volume.
    noise : float or str
        The standard deviation of that share, which is drawn from a beta distribution.
    species : mapping of str to {"binomial", "even", "halves", "copied"}
        How each species is shared. "binomial" sends each molecule to a daughter with a chance in
        proportion to her volume. "even" gives each daughter half of that species. "halves" pools
        all the species in that mode, and deals the molecules at random into two equal halves.
        "copied" gives each daughter the mother's whole count.
    default : {"binomial", "even", "halves", "copied"}
        The mode of the species that are not listed.
    """

    share: Number = 0.5
    noise: Number = 0
    species: Table[Mode] = {}
    default: Mode = "binomial"


class Birth(Value):
    """What is set in each cell as it is born, after partition and mutation, and in founders too.

    Parameters
    ----------
    set : mapping of str to float or str
        New counts, parameters, traits or buffered amounts, all computed from the newborn's state.
        The values may make random draws, and read ``daughter``, which is 0 or 1.

    Examples
    --------
    >>> from protocell import Birth, Model, Protocell
    >>> model = Model(
    ...     species={},
    ...     parameters={"cycle": 1},
    ...     birth=Birth(set={"cycle": "uniform(2, 3)"}),
    ...     division={"when": "age >= cycle"},
    ... )
    >>> 2 < Protocell(model, seed=1).grow().age < 3
    True
    """

    set: Table[Number] = {}


def _by_cause(conditions: object) -> object:
    return {"when": conditions} if isinstance(conditions, str) else conditions


class Death(Value):
    """The ways in which a cell can die or be diluted, besides running out of reactions.

    Parameters
    ----------
    essential : sequence of str
        The cell ends with the fate "diluted" when the count of any of these species reaches 0.
    min_concentration : mapping of str to float
        The cell is diluted when a species' count / volume falls below its value here.
    hazard : float or str
        The rate at which the cell dies at random, as an expression of its state.
    max_age : float or str
        The age at which the cell dies.
    keep_exhausted : bool
        If True, a cell in which nothing can ever happen again stays alive. By default it is
        diluted, with the cause "exhausted".
    when : str or mapping of str to str
        Conditions under which the cell dies, each under the name of its cause, as in
        ``{"burst": "volume > 3"}``. A bare condition has the cause "when".
    """

    essential: Names = ()
    min_concentration: Table[Number] = {}
    hazard: Number | None = None
    max_age: Number | None = None
    keep_exhausted: bool = False
    when: Annotated[Table[Number], BeforeValidator(_by_cause)] = {}


class Trait(Value):
    """A heritable parameter, which may mutate in each daughter.

    Parameters
    ----------
    chance : float or str
        The chance of a mutation, for each daughter.
    step : {"normal", "lognormal", "uniform"}
        What a mutation does: add N(0, size^2), multiply by exp(N(0, size^2)), or add
        U(-size, size).
    size : float or str
        The scale of a mutation, as used in `step`.
    min, max : float or str
        The bounds of the trait. A value that mutates past a bound is set to that bound.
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
        The time of the event. It is short for ``when="time >= at"``.
    when : str
        A condition, in place of `at`.
    set : mapping of str to float or str
        New counts, parameters or buffered amounts, all computed from the state before the event.
        The values may make random draws. Daughters inherit them.
    at_start : bool
        Whether a condition that holds in a founder from the start fires the event.
    every : float or str
        Repeat the event at this interval, from the time `at` on.
    site : {"cell", "medium"}
        With "medium", the event acts once, on the vessel. The medium's names then stand for
        counts, and it may name nothing of a cell's.

    Examples
    --------
    >>> from protocell import Event, Model
    >>> starve = Event(at=0.01, set={"P": "P / 10"})
    >>> Model.load("examples/one_gmm.toml").replace(events=[starve]).events
    (Event(at=0.01, set={'P': 'P / 10'}),)
    """

    at: Number | None = None
    when: Number | None = None
    set: Table[Number]
    at_start: bool = True
    every: Number | None = None
    site: Keyword[Literal["cell", "medium"]] = "cell"

    @model_validator(mode="after")
    def _has_one_trigger(self) -> Self:
        if self.every is not None and self.at is None:
            raise ModelError("every repeats an event from its first time. Give that time as at.")
        if (self.at is None) == (self.when is None):
            raise ModelError("give either at (a time) or when (a condition).")
        return self
