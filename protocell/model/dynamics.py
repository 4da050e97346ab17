"""A model turned into expressions of a cell's state. Building these also validates the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.collector import collector_paused
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
from protocell.expressions.draws import draws_in, with_means
from protocell.expressions.expression import Expression, call, evaluate, term
from protocell.expressions.parser import OTHER
from protocell.model.assignments import Assignments, check_draws, read_assignments
from protocell.model.chemistry import Channel, pending_name, read_channels
from protocell.model.cycle import Cycle, Ending, Hazard
from protocell.model.encounters import read_encounters
from protocell.model.geometry import Geometry
from protocell.model.inheritance import Inheritance
from protocell.model.medium import Vessel, given_name
from protocell.model.poles import may_have_pole
from protocell.model.scope import (
    ARRIVAL,
    BASE_TIME,
    BASE_VOLUME,
    BIRTH_SIZE,
    BIRTH_TIME,
    CELLS,
    DAUGHTER,
    GENERATION,
    NOISE,
    POSITIVE,
    REACTING,
    REFRESH,
    TIME,
    VOLUME,
    Scope,
    Varies,
    check_range,
    count_name,
)
from protocell.model.tables import ModelTables, check_width
from protocell.model.triggers import NEW_TIME, Trigger, read_triggers
from protocell.model.value import FrozenDict

# A key among a founder's changes. It says that they are the state of a cell that has been born
# already, so they are not checked, and [birth] does not apply again.
FROM_CELL = "`from_cell"


class Role(Enum):
    """What a row of the kernel stands for. It matters only if the model has something shared."""

    CELL = "a cell of a population, which sees the medium and reports what it exchanges"
    ALONE = "a cell together with a vessel of its own"
    VESSEL = "the vessel of a population, with its own reactions and events"


class Dynamics:
    """What the kernel and the ODE need to know of a model.

    A cell's state is a mapping that holds `inherited`, TIME, BIRTH_TIME, NOISE and ARRIVAL.

    Attributes
    ----------
    species : tuple of str
        The names of the species, in the model's order.
    traits, switched : tuple of str
        Parameters and buffered amounts that each cell carries, because they are heritable or
        because an event, a reaction or a birth sets them.
    shared : tuple of str
        What all cells see alike: the `count_name` of each species of the medium, and then CELLS if
        the model reads it.
    given : tuple of str
        For a cell of a population, the `given_name` of each of those; otherwise empty.
    pending : tuple of str
        The counts of delayed products in each step of their waits.
    inherited : tuple of str
        The names that a mother sets in her daughter, species first. Together with her key and
        birth time, their values determine the daughter's life.
    processes : list of Channel and Hazard
        Everything that fires at random.
    random_counts : Assignments
        The initial counts that are drawn for each founder.
    birth : list of Assignments
        What is set in each newborn, in turn, after those counts or after partition and mutation.
    """

    @collector_paused()
    def __init__(self, model: ModelTables, role: Role = Role.CELL) -> None:
        check_width("reactions", len(model.reactions))  # a generator has had no length until now
        self.scope = scope = Scope(model)
        self.geometry = geometry = Geometry(model, scope)
        for name in model.derived:
            scope.require(term(name))
        self.channels = read_channels(model, scope, geometry)
        self.cycle = Cycle(model, scope, geometry)
        self.inheritance = Inheritance(model, scope, geometry)
        self.triggers = read_triggers(model, scope, geometry)
        self.role, self.medium = role, Vessel(model, scope)
        self.encounters = read_encounters(model, scope)
        self.keep_exhausted = model.death.keep_exhausted or bool(self.encounters)
        self.random_counts = Assignments("[species]", scope.random_counts)
        for name, count in scope.random_counts.items():
            check_draws(count, scope, ("species", name), is_count=True)
        at_birth = read_assignments(model.birth.set, "[birth]", ("birth", "set"), model, scope)

        self._has_warned = False
        self.variants: dict[tuple[Role, bool], Dynamics] = {}  # kept by `Model.dynamics_as`
        self.buffered = tuple(model.buffered)
        self.species, self.traits = tuple(model.species), tuple(model.traits)
        self.shared = (*map(count_name, self.medium.counts), *{CELLS} & scope.names_read)
        self.given = tuple(map(given_name, self.shared)) if role == Role.CELL else ()
        self._keep_rules_of_role()
        self.processes: list[Channel | Hazard] = [*self.channels, *self.cycle.hazards]
        self._assigned = model._names_set()
        self.switched = tuple(
            name
            for name in self._assigned
            if name not in model.species and name not in model.traits
        )
        self.pending = tuple(pending_name(c.number, c.stage) for c in self.channels if c.stage)
        needed = {
            BIRTH_SIZE: geometry.grows_by_itself or BIRTH_SIZE in scope.names_read,
            BASE_VOLUME: geometry.rate_can_change,
            BASE_TIME: geometry.rate_can_change,
            GENERATION: GENERATION in scope.names_read,
            DAUGHTER: DAUGHTER in scope.names_read,
            REFRESH: bool(self.given),
        }
        held = [trigger.held for trigger in self.triggers]
        own = [*held, *self.pending, *filter(needed.get, needed)]
        self.inherited = (*self.species, *self.traits, *self.switched, *self.shared, *own)

        self.birth = [at_birth] if at_birth.values else []
        size_is_set = geometry.container in (*at_birth.values, *scope.random_counts)
        if needed[BIRTH_SIZE] and (size_is_set or geometry.law == "formula"):
            size = Assignments("[volume]", {BIRTH_SIZE: term(geometry.container or VOLUME)})
            self.birth = [size, *self.birth, size] if self.birth else [size]
        if geometry.law == "formula" and not (at_birth.values or scope.random_counts):
            check_range(geometry.initial_size, POSITIVE, ("volume", "formula"))

    def _keep_rules_of_role(self) -> None:
        if self.role != Role.ALONE:
            is_vessel = self.role == Role.VESSEL
            self.channels = [c for c in self.channels if c.in_vessel == is_vessel]
            self.triggers = [t for t in self.triggers if t.in_vessel == is_vessel]
        if self.given:
            names = dict(zip(self.shared, self.given, strict=True))
            self.channels = [
                c
                if names.keys().isdisjoint(c.changes)
                else replace(c, changes={names.get(name, name): n for name, n in c.changes.items()})
                for c in self.channels
            ]
        if self.role == Role.VESSEL:
            # It keeps a cell's fields, unused, but has no life and no volume of its own.
            self.cycle.endings, self.cycle.hazards, self.encounters = [], [], []
            self.geometry.law, self.geometry.container = "constant", None
            self.geometry.rate_can_change, self.keep_exhausted = False, True
            self.scope.varies[REACTING] = Varies.BY_EVENT
            self.channels = [
                replace(c, propensity=call("if", REACTING, c.propensity, 0), mass_action=None)
                for c in self.channels
            ]

    @cached_property
    def values(self) -> Mapping[str, float]:
        """The result of `Model.values`."""
        scope = self.scope
        return FrozenDict({**scope.values, **scope.medium_counts})

    @cached_property
    def changing(self) -> set[str]:
        """The inherited names that the model can change between a birth and the end of a life."""
        tables: list[Mapping[str, object]] = [channel.changes for channel in self.channels]
        tables += [c.assignments.values for c in self.channels if c.assignments]
        tables += [trigger.assignments for trigger in self.triggers]
        tables += [rule.assignments.values for rule in self.encounters]
        names = {name.removeprefix(OTHER) for table in tables for name in table}
        if any(rule.outcome for rule in self.encounters):
            names.update(self.species, self.pending)
        return names.union(self.shared).intersection(self.inherited)

    @cached_property
    def read_by_rules(self) -> set[str]:
        """The shared names whose change can end a life, fire an event or alter the volume."""
        rules = [term(VOLUME), *(ending.condition for ending in self.cycle.endings)]
        for trigger in self.triggers:
            rules += [trigger.level, *trigger.assignments.values()]
        return self.scope.inputs(rules).intersection(self.shared)

    @cached_property
    def searched_conditions(self) -> list[Expression]:
        """The conditions that can turn between reactions at times that are not known in advance."""
        rules: list[Ending | Trigger] = [*self.cycle.endings, *self.triggers]
        return [rule.condition for rule in rules if rule.needs_search]

    @cached_property
    def is_time_dependent(self) -> bool:
        """Whether a propensity changes between reactions."""
        return any(self.scope.variation(p.propensity) == Varies.WITH_TIME for p in self.processes)

    @cached_property
    def may_have_pole(self) -> bool:
        """Whether a propensity may be infinite at some instant."""
        laws = (process.propensity for process in self.processes)
        return self.is_time_dependent and may_have_pole(laws, self.scope, self.species)

    def may_go_negative(self, process: Channel | Hazard) -> bool:
        """Whether a propensity needs a check of its sign: all do but constant mass action."""
        law = process.mass_action if isinstance(process, Channel) else None
        return law is None or self.scope.variation(law.constant) > Varies.NEVER

    def founder(self, changes: Mapping[str, float]) -> dict[str, float]:
        """The inherited state of a founder whose counts or traits differ from the model's.

        It is the state before `random_counts` are drawn and `birth` is applied.
        """
        state = {**self.scope.first_values, **self.scope.values}
        state |= dict.fromkeys((*self.pending, REFRESH), 0.0)
        state |= {trigger.held: float(trigger.held_at_start) for trigger in self.triggers}
        state[BIRTH_SIZE] = self.geometry.initial_size
        carried = {*self.inherited, FROM_CELL} if FROM_CELL in changes else ()
        for name, value in changes.items():
            if name in carried:
                state[name] = value
            elif name in self.inheritance.modes:  # a species
                least = int(name == self.geometry.container)
                state[name] = whole_number(f"A founder's {name}", value, least, limits.COUNT)
            elif name in self.traits:
                mutation = self.inheritance.mutations[name]
                state[name] = real_number(f"A founder's {name}", value, mutation.low)
                if state[name] > mutation.high:
                    raise InputError(f"A founder's {name} is {value}. Keep to {mutation.high}.")
            elif name in self.medium.counts:
                raise InputError(
                    f"Founders cannot differ in {name}, which is in the medium. Set its count with "
                    "model.with_values."
                )
            elif name in self.scope.values:
                raise InputError(
                    f"Founders cannot differ in {name}, which all cells share. Declare it a trait."
                )
            else:
                remedy = suggest(name, (*self.species, *self.traits))
                raise InputError(f"A founder sets {quoted(name)}, no species or trait. {remedy}")
        if self.geometry.container:
            state[BIRTH_SIZE] = state[self.geometry.container]
        return {name: state[name] for name in self.inherited}

    def first_state(self) -> dict[str, float]:
        """The whole state of the model's own founder at its birth, with each draw at its mean."""
        state = self.founder({}) | {TIME: 0.0, BIRTH_TIME: 0.0, NOISE: 1.0, ARRIVAL: NEW_TIME}
        for _, values in (self.random_counts, *self.birth):
            lookup = self.lookup(state)
            state |= {name: float(evaluate(with_means(v), lookup)) for name, v in values.items()}
        return state

    def lookup(self, state: Mapping[str, Any]) -> Callable[[str], Any]:
        """Return a function that gives the number for any name, in a state of floats or arrays."""
        return self.scope.numbers(state)

    def volume(self, state: Mapping[str, Any]) -> Any:
        """The volume in a state, with the shape of its arrays."""
        shape = np.broadcast_shapes(*map(np.shape, state.values()))
        values = self.scope.numbers(state)
        # A volume that shrinks smoothly is lost a rounding error below 0.
        volume = np.maximum(values(VOLUME), 0) if self.geometry.can_vanish else values(VOLUME)
        return np.broadcast_to(volume, shape)

    def warnings(self) -> list[str]:
        """Reasons to think that this valid model is a mistake. Only the first call gives them."""
        has_warned, self._has_warned = self._has_warned, True
        return [] if has_warned else [*self._growth_warnings(), *self._event_warnings()]

    def _growth_warnings(self) -> Iterator[str]:
        counted = self.cycle.counted_species
        if self.cycle.rule and self.cycle.rule.quantity == "volume":
            counted = self.geometry.container
        made = {name for c in self.channels for name, change in c.changes.items() if change > 0}
        if counted is not None and counted not in made and counted not in self._assigned:
            yield (
                f"reactions: none makes {counted}, so cells cannot grow and divide. "
                f"Add one with {counted} among its products, or choose another [division] rule."
            )

    def _event_warnings(self) -> Iterator[str]:
        for trigger in self.triggers:
            for name, value in trigger.assignments.items():
                is_constant = self.scope.variation(value) == Varies.NEVER and not draws_in(value)
                if is_constant and name in self.inheritance.modes:
                    count = self.scope.initial(value)
                    if not (0 <= count <= limits.COUNT and abs(count - round(count)) < 1e-6):
                        yield (
                            f"{trigger.label} sets {name} to {count:.15g}, which is not a count. "
                            "A run will stop there with an error. Give a whole number, 0 or more."
                        )
