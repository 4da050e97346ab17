"""A model turned into expressions of a cell's state. Building these also validates the model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from protocell.common import limits
from protocell.common.arguments import real_number, whole_number
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError, ModelError
from protocell.model.chemistry import Channel, read_channels
from protocell.model.cycle import Cycle, Hazard
from protocell.model.geometry import Geometry
from protocell.model.inheritance import Inheritance
from protocell.model.poles import may_have_pole
from protocell.model.scope import (
    ARRIVAL,
    BIRTH_SIZE,
    BIRTH_TIME,
    NOISE,
    SIZE,
    TIME,
    VOLUME,
    Scope,
    Varies,
)
from protocell.model.tables import ModelTables
from protocell.model.triggers import NEW_TIME, read_triggers


class Dynamics:
    """What the kernel and the ODE need to know of a model.

    A cell's state is a mapping that holds `inherited`, TIME, BIRTH_TIME, NOISE and ARRIVAL.

    Attributes
    ----------
    species : tuple of str
        The names of the species, in the model's order.
    traits, switched : tuple of str
        Parameters and buffered amounts that each cell carries, because they are heritable or
        because an event sets them.
    inherited : tuple of str
        The names that a mother sets in her daughter, species first. Together with her key and
        birth time, their values determine the daughter's life.
    draws : list of Channel and Hazard
        Everything that happens at random.
    """

    def __init__(self, model: ModelTables) -> None:
        for table, most in (("species", limits.SPECIES), ("reactions", limits.REACTIONS)):
            if len(getattr(model, table)) > most:
                raise ModelError(f"there are more than {most:,}. Reduce the model.", (table,))
        self.scope = scope = Scope(model)
        self.geometry = geometry = Geometry(model, scope)
        scope.define_all(model.derived)
        self.channels = read_channels(model, scope, geometry)
        self.cycle = Cycle(model, scope, geometry)
        self.inheritance = Inheritance(model, scope, geometry)
        self.triggers = read_triggers(model, scope)
        self.keep_exhausted = model.death.keep_exhausted
        self.draws: list[Channel | Hazard] = [*self.channels, *self.cycle.hazards]

        self._has_warned = False
        self.species = tuple(model.species)
        self.traits = tuple(model.traits)
        targets = (name for trigger in self.triggers for name in trigger.assignments)
        self.switched = tuple(name for name in dict.fromkeys(targets) if name not in model.species)
        held = (trigger.held for trigger in self.triggers)
        needs_birth_size = geometry.grows_by_itself or any(
            BIRTH_SIZE in ending.level.names for ending in self.cycle.endings
        )
        size = [BIRTH_SIZE] if needs_birth_size else []
        self.inherited = (*self.species, *self.traits, *self.switched, *held, *size)

    @property
    def is_time_dependent(self) -> bool:
        """Whether a propensity changes between reactions."""
        return any(self.scope.variation(d.propensity) == Varies.WITH_TIME for d in self.draws)

    @property
    def may_have_pole(self) -> bool:
        """Whether a propensity may be infinite at some instant."""
        laws = (draw.propensity for draw in self.draws)
        return self.is_time_dependent and may_have_pole(laws, self.scope, self.species)

    def may_go_negative(self, draw: Channel | Hazard) -> bool:
        """Whether a propensity needs a check of its sign: all do but constant mass action."""
        law = draw.mass_action if isinstance(draw, Channel) else None
        return law is None or self.scope.variation(law.constant) > Varies.NEVER

    def founder(self, changes: Mapping[str, float]) -> dict[str, float]:
        """The inherited state of a founder whose counts or traits differ from the model's."""
        state = {**self.scope.values, **{t.held: float(t.held_at_start) for t in self.triggers}}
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
        """The whole state of the model's own founder at its birth, with no noise."""
        return self.founder({}) | {TIME: 0.0, BIRTH_TIME: 0.0, NOISE: 1.0, ARRIVAL: NEW_TIME}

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
        values = self.scope.numbers(state if self.geometry.grows_by_itself else needed)
        return np.broadcast_to(values(VOLUME), shape)

    def warnings(self) -> list[str]:
        """Reasons to think that this valid model is a mistake. Only the first call gives them."""
        has_warned, self._has_warned = self._has_warned, True
        counted = self.cycle.counted_species
        if self.cycle.rule and self.cycle.rule.quantity == "volume":
            counted = self.geometry.container
        made = {name for c in self.channels for name, change in c.changes.items() if change > 0}
        made.update(name for trigger in self.triggers for name in trigger.assignments)
        if has_warned or counted is None or counted in made:
            return []
        return [
            f"reactions: none makes {counted}, so cells cannot grow and divide. "
            f"Add one with {counted} among its products, or choose another [division] rule."
        ]
