"""Cells that share a vessel and meet, in plain Python, sharing no code with the product.

It is one Gillespie process over all the cells and the vessel, with every rate computed afresh after
every event. Equal cells are kept as one state and their number, which is its only short cut.

A law, a condition or an assignment is a number or a function of one argument, whose attributes are
the names that it may read. For a cell these are its counts and traits, `volume`, the medium's
species as concentrations, `cells`, and `rng` for draws. An encounter's functions take two cells.

Nothing here changes between events, so there is no `time`, `age` or growing volume to read. Nor
are there delays, or events in cells. Exhausted cells stay alive.
"""

import math
from collections import Counter, namedtuple
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace

Law = float | Callable
End = namedtuple("End", "time fate cause cell")


def value(law, *cells):
    return law(*cells) if callable(law) else law


def values(laws, *cells):
    """Assignments, all computed from the state before any of them."""
    return {name: value(law, *cells) for name, law in laws.items()}


@dataclass
class Reaction:
    """Mass action with a `rate`, or else a `propensity`. Write ``A + A`` for ``2 A``."""

    equation: str
    rate: Law = None
    propensity: Law = None
    site: str = "bulk"  # or "surface", or "medium" for the vessel's own
    set: dict = field(default_factory=dict)

    @cached_property
    def sides(self):
        return [Counter(side.replace("+", " ").split()) for side in self.equation.split("->")]


@dataclass
class Event:
    """The vessel's own. It reads and sets the medium's counts, not its concentrations."""

    at: float
    set: dict
    every: float = math.inf


@dataclass
class Encounter:
    rate: Law
    chance: Law = 1
    set: dict = field(default_factory=dict)
    set_other: dict = field(default_factory=dict)
    outcome: str = "set"  # or "mix" or "fuse"


@dataclass
class Model:
    species: dict  # a founder's counts
    reactions: list = ()
    traits: dict = field(default_factory=dict)  # a founder's inherited values, other than counts
    mutation: dict = field(default_factory=dict)  # by trait: (chance, size, least, most)
    container: tuple = None  # (species, density)
    volume: Law = 1  # without a container
    shape: float = 2 / 3
    division: Law = False
    partition: dict = field(default_factory=dict)  # "even" or "copied", if not "binomial"
    birth: dict = field(default_factory=dict)
    death: dict = field(default_factory=dict)  # by cause: a condition
    hazard: Law = 0
    medium: dict = field(default_factory=dict)  # the vessel's counts at the start
    medium_volume: float = 1
    feed: dict = None  # every species' count in a vessel of fresh medium; by default, `medium`
    release: dict = field(default_factory=dict)  # what a dead cell's species become in the medium
    events: list = ()
    encounters: list = ()


class Regime:
    """Free growth. The others set a washout rate, or act at a capacity or at intervals.

    They declare that setting with ``field()``, so as not to inherit a default for it.
    """

    washout, capacity, interval = 0, math.inf, math.inf


class Line(Regime):
    """One daughter of each division is removed."""


@dataclass
class Moran(Regime):
    capacity: int = field()

    def act(self, vessel):
        vessel.keep_number(self.capacity)


@dataclass
class Chemostat(Regime):
    washout: float = field()


@dataclass
class Turbidostat(Regime):
    capacity: int = field()
    fraction: float = 0.5

    def act(self, vessel):
        vessel.keep_number(min(max(round(self.capacity * self.fraction), 1), self.capacity - 1))
        vessel.dilute(self.fraction)


@dataclass
class Transfer(Regime):
    interval: float = field()
    fraction: Law = 1
    bottleneck: int = math.inf
    dilution: float = None  # by default `fraction`, which must then be a number

    def act(self, vessel):
        vessel.keep_each(self.fraction)
        vessel.keep_number(self.bottleneck)
        vessel.dilute(self.fraction if self.dilution is None else self.dilution)


@dataclass
class Pooling(Regime):
    interval: float = field()
    compartments: int
    mean: float
    species: list
    fraction: Law = 1

    def act(self, vessel):
        vessel.keep_each(self.fraction)
        pool = {name: vessel.total(name) for name in self.species}
        vessel.keep_number(0)
        vessel.dilute(0)
        shares = [count / max(sum(pool.values()), 1) for count in pool.values()]
        # A Poisson number of molecules, each of a random species, is a Poisson number of each.
        draws = vessel.rng.poisson([self.mean * x for x in shares], (self.compartments, len(pool)))
        vessel.found([dict(zip(pool, counts, strict=True)) for counts in draws.tolist()])


class Vessel:
    """A run. `founders` is their number, or for each a dict of what differs from the model.

    `medium` holds the vessel's counts, `ends` an `End` for each life that is over, and `meetings`
    the time and the index of each encounter that had its outcome.
    """

    def __init__(self, model, founders, rng, regime=None):
        self.model, self.rng, self.regime = model, rng, regime or Regime()
        self.medium = dict(model.medium)
        self.feed = model.medium if model.feed is None else model.feed
        self.time, self.ends, self.meetings = 0.0, [], []
        self.size = 0  # the number of living cells
        self.groups = Counter()  # how many are in each state, a tuple of (name, value) pairs
        self.fired, self.transfers = [0] * len(model.events), 0
        self.found([{}] * founders if isinstance(founders, int) else founders)

    # What a test reads.

    def column(self, name):
        """A count or a trait of each living cell."""
        return [dict(state)[name] for state in self.groups.elements()]

    def total(self, name):
        return sum(dict(state)[name] * number for state, number in self.groups.items())

    # The process.

    def run(self, until=math.inf):
        """Run to `until`, and do all that is due then. By default, until nothing can happen."""
        while True:
            self.apply_rules()
            channels = list(self.channels())
            rates = [channel[0] for channel in channels]
            assert min(rates, default=0) >= 0
            wait = self.rng.exponential() / sum(rates) if any(rates) else math.inf
            due = min([*self.event_times(), self.transfer_time()])
            if self.time + wait < min(due, until):
                self.time += wait
                _, action, *arguments = self.choose(channels, rates)
                action(*arguments)
            elif due <= until and due < math.inf:
                self.time = due  # The wait has no memory, so it is simply drawn again.
                self.act_on_time()
            else:
                self.time = until if until < math.inf else self.time
                return self

    def channels(self):
        """Everything that can happen at random, as (rate, action, its arguments...)."""
        model, washout = self.model, self.regime.washout
        for state, number in self.groups.items():
            cell = self.read(state)
            for reaction in model.reactions:
                if reaction.site != "medium":
                    yield number * self.propensity(reaction, cell), self.react, reaction, state
            if model.hazard:
                yield number * value(model.hazard, cell), self.end, state, "died", "hazard"
            if washout:
                yield number * washout, self.end, state, "removed"
            if self.size > 1:
                for index, encounter in enumerate(model.encounters):
                    yield number * value(encounter.rate, cell), self.meet, index, state
        for reaction in model.reactions:
            if reaction.site == "medium":
                yield self.propensity(reaction, self.read()), self.react, reaction
        if washout:
            for name, count in self.medium.items():
                yield washout * count, self.flow, name, -1
                yield washout * self.feed[name], self.flow, name, +1

    def choose(self, options, weights):
        point = self.rng.random() * sum(weights)
        for option, weight in zip(options, weights, strict=True):
            if (point := point - weight) < 0:
                return option
        raise AssertionError("nothing to choose from")

    def read(self, state=None):
        """The names that a cell in this state reads or, without one, that the vessel's laws do."""
        model, names = self.model, SimpleNamespace(cells=self.size, rng=self.rng)
        for name, count in self.medium.items():
            setattr(names, name, count / model.medium_volume)
        if state is not None:
            vars(names).update(state)
            if model.container:
                names.volume = getattr(names, model.container[0]) / model.container[1]
            else:
                names.volume = value(model.volume, names)
        return names

    # Reactions.

    def propensity(self, reaction, names):
        ways, order, medium_order = 1, 0, 0
        for name, n in reaction.sides[0].items():
            in_medium = name in self.medium
            ways *= math.comb(self.medium[name] if in_medium else getattr(names, name), n)
            order, medium_order = order + n, medium_order + n * in_medium
        if ways == 0:
            return 0
        if reaction.rate is None:
            return value(reaction.propensity, names)
        rate = value(reaction.rate, names) * ways / self.model.medium_volume**medium_order
        if reaction.site == "medium":
            return rate * self.model.medium_volume
        surface = names.volume**self.model.shape if reaction.site == "surface" else 1
        return rate * names.volume ** (1 - order) * surface

    def react(self, reaction, state=None):
        cell = dict(state or ())
        for side, sign in zip(reaction.sides, (-1, +1), strict=True):
            for name, n in side.items():
                (self.medium if name in self.medium else cell)[name] += sign * n
        if state is not None:
            self.replace(state, self.assigned(cell, reaction.set))

    def flow(self, name, change):
        self.medium[name] += change

    def assigned(self, cell, laws):
        return cell | values(laws, self.read(cell)) if laws else cell

    # Birth, division and death.

    def add(self, cell):
        assert cell.keys().isdisjoint(self.medium), "only an equation changes the medium"
        self.groups[tuple(cell.items())] += 1
        self.size += 1

    def take(self, state):
        self.groups[state] -= 1
        self.size -= 1
        if self.groups[state] == 0:
            del self.groups[state]

    def replace(self, state, cell):
        self.take(state)
        self.add(cell)

    def be_born(self, cells):
        """All of them count in `cells` before the first makes its assignments of birth."""
        for cell in cells:
            self.add(cell)
        born = []
        for cell in cells:
            born.append(self.assigned(cell, self.model.birth))
            self.replace(tuple(cell.items()), born[-1])
        return born

    def found(self, founders):
        model = self.model
        self.be_born([values(model.species, self.read()) | model.traits | own for own in founders])

    def end(self, state, fate, cause=""):
        self.take(state)
        self.ends.append(End(self.time, fate, cause, cell := dict(state)))
        if fate in ("died", "diluted"):
            for name, becomes in self.model.release.items():
                self.medium[becomes] += cell[name]

    def apply_rules(self):
        """End lives until no rule holds: all deaths come before any division.

        One cell acts at a time, chosen uniformly, since it changes what the others read.
        """
        while True:
            cells = {state: self.read(state) for state in self.groups}
            if dying := {s: death for s, cell in cells.items() if (death := self.death(cell))}:
                state = self.any_of(dying)
                self.end(state, *dying[state])
            elif ready := [s for s, cell in cells.items() if value(self.model.division, cell)]:
                self.divide(self.any_of(ready))
            else:
                return

    def any_of(self, states):
        """The state of one cell, chosen uniformly from all the cells in these states."""
        return self.choose(states, [self.groups[state] for state in states])

    def death(self, cell):
        """The fate and the cause, if a rule ends this cell."""
        if cell.volume == 0:
            return "diluted", f"lost:{(self.model.container or ['volume'])[0]}"
        for cause, condition in self.model.death.items():
            if condition(cell):
                return "died", cause
        return None

    def split(self, counts):
        """Two shares of the species that are not copied."""
        modes = dict.fromkeys(self.model.species, "binomial") | self.model.partition
        if self.model.container:
            modes[self.model.container[0]] = "even"
        first = {}
        for name, mode in modes.items():
            if mode == "binomial":
                first[name] = int(self.rng.binomial(counts[name], 0.5))
            elif mode == "even":
                first[name] = (counts[name] + (self.rng.random() < 0.5)) // 2
            else:
                assert mode == "copied"
        return first, {name: counts[name] - count for name, count in first.items()}

    def divide(self, state):
        self.end(state, "divided")
        daughters = [dict(state) | share for share in self.split(dict(state))]
        for cell in daughters:
            for name, (chance, size, least, most) in self.model.mutation.items():
                if self.rng.random() < chance:
                    cell[name] = min(max(cell[name] + self.rng.normal(0, size), least), most)
        daughters = self.be_born(daughters)
        if isinstance(self.regime, Line):
            self.end(tuple(daughters[self.rng.integers(2)].items()), "removed")
        if self.size >= self.regime.capacity:
            self.regime.act(self)

    # Encounters.

    def meet(self, index, state):
        encounter = self.model.encounters[index]
        others = [number - (s == state) for s, number in self.groups.items()]
        other = self.choose(self.groups, others)
        pair = self.read(state), self.read(other)
        if self.rng.random() >= value(encounter.chance, *pair):
            return
        self.meetings.append((self.time, index))
        first, second = dict(state), dict(other)
        pooled = {name: first[name] + second[name] for name in self.model.species}
        if encounter.outcome == "fuse":
            self.replace(state, first | pooled)
            self.end(other, "fused")
            return
        if encounter.outcome == "mix":
            changes = self.split(pooled)
        else:
            changes = values(encounter.set, *pair), values(encounter.set_other, *pair)
        self.replace(state, first | changes[0])
        self.replace(other, second | changes[1])

    # What is done to the vessel.

    def event_times(self):
        """When each event is next due."""
        events = zip(self.model.events, self.fired, strict=True)
        return [event.at + n * event.every if n else event.at for event, n in events]

    def transfer_time(self):
        return (self.transfers + 1) * self.regime.interval

    def act_on_time(self):
        """Fire together the events that are due. A transfer at the same time waits for them."""
        due = [index for index, time in enumerate(self.event_times()) if time == self.time]
        before = SimpleNamespace(**self.medium, cells=self.size, rng=self.rng)
        for index in due:
            self.fired[index] += 1
            self.medium |= values(self.model.events[index].set, before)
        if not due:
            self.transfers += 1
            self.regime.act(self)

    def keep_each(self, chance):
        chances = {state: value(chance, self.read(state)) for state in self.groups}
        for state in list(self.groups.elements()):
            if self.rng.random() >= chances[state]:
                self.end(state, "removed")

    def keep_number(self, number):
        states = list(self.groups.elements())
        for index in self.rng.permutation(self.size)[min(number, self.size) :]:
            self.end(states[index], "removed")

    def dilute(self, share):
        """Each molecule stays with the chance `share`, and fresh medium fills the vessel again."""
        for name, count in self.medium.items():
            fresh = self.rng.poisson((1 - share) * self.feed[name])
            self.medium[name] = int(self.rng.binomial(count, share) + fresh)
