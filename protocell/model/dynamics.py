"""A model turned into expressions of a cell's state. Building these also validates the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.expressions.draws import draws_in, with_means
from protocell.expressions.expression import Expression, evaluate, term
from protocell.model.assignments import Assignments, check_draws, read_assignments
from protocell.model.chemistry import Channel, pending_name, read_channels
from protocell.model.cycle import Cycle, Ending, Hazard
from protocell.model.geometry import Geometry
from protocell.model.inheritance import Inheritance
from protocell.model.poles import may_have_pole
from protocell.model.scope import (
    ARRIVAL,
    BASE_TIME,
    BASE_VOLUME,
    BIRTH_SIZE,
    BIRTH_TIME,
    DAUGHTER,
    GENERATION,
    NOISE,
    POSITIVE,
    SIZE,
    TIME,
    VOLUME,
    Scope,
    Varies,
    check_range,
)
from protocell.model.tables import ModelTables
from protocell.model.triggers import NEW_TIME, Trigger, read_triggers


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

    def __init__(self, model: ModelTables) -> None:
        for table, most in (("species", limits.SPECIES), ("reactions", limits.REACTIONS)):
            if len(getattr(model, table)) > most:
                raise ModelError(f"there are more than {most:,}. Reduce the model.", (table,))
        self.scope = scope = Scope(model)
        self.geometry = geometry = Geometry(model, scope)
        for name in model.derived:
            scope.require(term(name))
        self.channels = read_channels(model, scope, geometry)
        self.cycle = Cycle(model, scope, geometry)
        self.inheritance = Inheritance(model, scope, geometry)
        self.triggers = read_triggers(model, scope, geometry)
        self.keep_exhausted = model.death.keep_exhausted
        self.processes: list[Channel | Hazard] = [*self.channels, *self.cycle.hazards]
        self.random_counts = Assignments("[species]", scope.random_counts)
        for name, count in scope.random_counts.items():
            check_draws(count, scope, ("species", name), is_count=True)
        at_birth = read_assignments(model.birth.set, "[birth]", ("birth", "set"), model, scope)

        self._has_warned = False
        self.species, self.traits = tuple(model.species), tuple(model.traits)
        setters: list[Any] = [*model.events, *model.reactions, model.birth]
        self._assigned = dict.fromkeys(name for setter in setters for name in setter.set)
        self.switched = tuple(
            name for name in self._assigned if name not in {**model.species, **model.traits}
        )
        self.pending = tuple(pending_name(c.number, c.stage) for c in self.channels if c.stage)
        needed = {
            BIRTH_SIZE: geometry.grows_by_itself or BIRTH_SIZE in scope.names_read,
            BASE_VOLUME: geometry.rate_can_change,
            BASE_TIME: geometry.rate_can_change,
            GENERATION: GENERATION in scope.names_read,
            DAUGHTER: DAUGHTER in scope.names_read,
        }
        held = [trigger.held for trigger in self.triggers]
        own = [*held, *self.pending, *filter(needed.get, needed)]
        self.inherited = (*self.species, *self.traits, *self.switched, *own)

        self.birth = [at_birth] if at_birth.values else []
        size_is_set = geometry.container in (*at_birth.values, *scope.random_counts)
        if needed[BIRTH_SIZE] and (size_is_set or geometry.law == "formula"):
            size = Assignments("[volume]", {BIRTH_SIZE: term(geometry.container or VOLUME)})
            self.birth = [size, *self.birth, size] if self.birth else [size]
        if geometry.law == "formula" and not (at_birth.values or scope.random_counts):
            check_range(geometry.initial_size, POSITIVE, ("volume", "formula"))

    @property
    def searched_conditions(self) -> list[Expression]:
        """The conditions that can turn between reactions at times that are not known in advance."""
        rules: list[Ending | Trigger] = [*self.cycle.endings, *self.triggers]
        return [rule.condition for rule in rules if rule.needs_search]

    @property
    def is_time_dependent(self) -> bool:
        """Whether a propensity changes between reactions."""
        return any(self.scope.variation(p.propensity) == Varies.WITH_TIME for p in self.processes)

    @property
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
        state = {**self.scope.first_values, **self.scope.values, **dict.fromkeys(self.pending, 0.0)}
        state |= {trigger.held: float(trigger.held_at_start) for trigger in self.triggers}
        for name, value in changes.items():
            if name in self.species:
                least = int(name == self.geometry.container)
                state[name] = whole_number(f"A founder's {name}", value, least, limits.COUNT)
            elif name in self.traits:
                mutation = self.inheritance.mutations[name]
                state[name] = real_number(f"A founder's {name}", value, mutation.low)
                if state[name] > mutation.high:
                    raise InputError(f"A founder's {name} is {value}. Keep to {mutation.high}.")
            elif name in self.scope.values:
                raise InputError(
                    f"Founders cannot differ in {name}, which all cells share. Declare it a trait."
                )
            else:
                remedy = suggest(name, (*self.species, *self.traits))
                raise InputError(f"A founder sets {quoted(name)}, no species or trait. {remedy}")
        container = self.geometry.container
        state[BIRTH_SIZE] = state[container] if container else self.geometry.initial_size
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
        # `numbers` computes every definition whose inputs it is given. A table can have millions of
        # rows, so give it only what the volume can depend on.
        needed = {name: state[name] for name in (*self.traits, *self.switched)}
        if self.geometry.container:
            needed[SIZE] = state[self.geometry.container]
        values = self.scope.numbers(
            needed if self.geometry.law in ("container", "constant") else state
        )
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
                if is_constant and name in self.species:
                    count = self.scope.initial(value)
                    if not (0 <= count <= limits.COUNT and abs(count - round(count)) < 1e-6):
                        yield (
                            f"{trigger.label} sets {name} to {count:.15g}, which is not a count. "
                            "A run will stop there with an error. Give a whole number, 0 or more."
                        )
