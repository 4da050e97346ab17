"""A model described in words, so that its author can check it. `protocell check` prints this."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import TypeVar

import numpy as np

from protocell.common.display import printable
from protocell.common.messages import counted, cut_short, listed
from protocell.expressions.draws import draws_in, with_means
from protocell.expressions.expression import Expression, Numbers, evaluate, term
from protocell.expressions.parser import OTHER
from protocell.expressions.printing import show, show_equation
from protocell.model.chemistry import Channel
from protocell.model.dynamics import Role
from protocell.model.model import Model
from protocell.model.scope import CELLS, SURFACE, VOLUME, Varies, count_name, plain_name

T = TypeVar("T")
_MOST_ENTRIES, _FIRST_ENTRIES, _LONGEST_LINE = 100, 10, 600
_SCHEMES = {
    "adiabatic": "exact.",
    "leap": "approximate; abundant counts move in leaps, by the run's tolerance at most.",
    "second-order": "the wait for each reaction allows for the container's growth meanwhile.",
    "second-order-literal": "as second-order, with the growth that surface laws would give.",
}
_MODES = {
    "binomial": "each molecule goes to one daughter, with a chance in proportion to her share",
    "even": "each daughter gets half",
    "halves": "the molecules are pooled, and dealt at random into two equal halves",
    "copied": "each daughter gets the mother's count",
}
_STEPS = {
    "normal": "add a normal draw with standard deviation {:g}",
    "lognormal": "multiply by exp of a normal draw with standard deviation {:g}",
    "uniform": "add a uniform draw of at most {:g} either way",
}
_OUTCOMES = {
    "mix": "the two are pooled, and split again by the partition rules",
    "fuse": "the first takes in the other, which ends as fused",
}


def describe(model: Model, scheme: str, sampler: str = "direct", *, whole: bool = False) -> str:
    """Each propensity and rule of a model, with its value in the founder.

    Values are computed with each random draw at its mean, and with the founder alone in the vessel.
    Long lists and formulas are cut short, unless `whole` is set.
    """
    lines = _Sections(model, scheme, whole)
    sections = {
        "Species": lines.values("species"),
        "Buffered": lines.values("buffered"),
        "Medium": lines.medium(),
        "Parameters": lines.values("parameters"),
        "Derived": lines.values("derived"),
        "Reactions, with their propensities in the founder": lines.reactions(),
        "Reactions of the vessel, with their propensities at the start": lines.vessel_reactions(),
        "Volume": lines.volume(),
        "Division": lines.division(),
        "Partition": lines.partition(),
        "Birth": lines.birth(),
        "Death": lines.death(),
        "Traits": lines.traits(),
        "Events": lines.events(in_vessel=False),
        "Events of the vessel, in which the medium's names are counts": lines.events(
            in_vessel=True
        ),
        "Encounters": lines.encounters(),
        "Crowding": lines.crowding(),
        "Scheme": lines.scheme(sampler),
    }
    bodies = {heading: "\n".join(map(lines.fitted, body)) for heading, body in sections.items()}
    blocks = [f"{head}\n{textwrap.indent(body, '  ')}" for head, body in bodies.items() if body]
    if lines.is_cut:
        blocks.append("Long lists and formulas are cut short. Give --all to see them whole.")
    title = printable(model.title)
    return "\n\n".join([title, *blocks] if title else blocks)


def _shown(expression: Expression) -> str:
    """An expression as text, with other(X) for another cell's X and count(S) for a count of S."""

    def marked(name: str) -> str:
        word = plain_name(name)
        function = "other" if name.startswith(OTHER) else "count" * (name == count_name(word))
        return f"{function} {word}" if function else name

    # No user's name has a space, so only the marked ones are printed as `function word`.
    text = show(expression, marked, exact=False)
    return re.sub(r"`(other|count) ([^`]+)`", lambda m: f"{m[1]}({show(term(m[2]))})", text)


class _Sections:
    """Each public method, but for `fitted`, yields the lines of one section of the description."""

    def __init__(self, model: Model, scheme: str, whole: bool) -> None:
        self._whole, self.is_cut = whole, False
        self._model, self._dynamics, self._scheme = model, model.dynamics_as(Role.ALONE), scheme
        self._scope = self._dynamics.scope
        self._lookup = self._dynamics.lookup(self._dynamics.first_state())

    def fitted(self, line: str) -> str:
        """A line, without its middle if it is too long to read."""
        if self._whole or len(line) <= _LONGEST_LINE:
            return line
        self.is_cut = True
        return cut_short(line)

    def _some(self, entries: Collection[T], lines: Callable[[T], Iterable[str]]) -> Iterator[str]:
        """The lines of each entry or, if there are too many to read, of the first few."""
        most = len(entries) if self._whole or len(entries) <= _MOST_ENTRIES else _FIRST_ENTRIES
        for entry in islice(entries, most):
            yield from lines(entry)
        if most < len(entries):
            self.is_cut = True
            yield f"... and {len(entries) - most:,} more, {len(entries):,} in all."

    def _value(self, expression: Expression) -> float:
        return float(evaluate(with_means(expression), self._lookup)) + 0.0  # turns -0 into 0

    def _formula(self, source: float | str) -> str:
        # Only in this place may an expression read other(...).
        return _shown(self._scope.read(source, ("encounters",), may_draw=True))

    def _changes(self, table: Mapping[str, float | str]) -> str:
        changes = (f"{name} = {self._formula(source)}" for name, source in table.items())
        return ", ".join(changes) or "nothing"

    def _setting(self, source: float | str) -> str:
        """A number, or an expression followed by its value."""
        expression = self._scope.read(source, ())
        value = f" (= {self._value(expression):.6g})" if expression.names else ""
        return show(expression, exact=False) + value

    def values(self, table: str) -> Iterator[str]:
        def lines(name: str) -> Iterator[str]:
            source = getattr(self._model, table)[name]
            expression = self._scope.read(source, (), may_draw=True)
            text = f"{name} = {self._formula(source)}"
            # A starting value is computed before [birth] sets anything.
            compute = self._value if table == "derived" else self._scope.initial
            value = compute(with_means(expression)) + 0.0
            if draws_in(expression):
                yield f"{text}, drawn for each founder ({value:.6g} with each draw at its mean)"
            else:
                yield text + f" (= {value:.6g})" * bool(expression.names)

        return self._some(getattr(self._model, table), lines)

    def medium(self) -> Iterator[str]:
        part, vessel = self._model.medium, self._dynamics.medium
        if part is None:
            return
        yield f"All cells share a vessel with the volume {self._setting(part.volume)}."

        def count(name: str) -> Iterator[str]:
            law, source = f"{self._value(term(name)):.6g}", part.species[name]
            yield f"count({name}) = {self._setting(source)}, so {name} is {law} in a law."

        def release(name: str) -> Iterator[str]:
            yield f"A cell that dies or is diluted gives its {name} back as {vessel.release[name]}."

        yield from self._some(part.species, count)
        feed = ", ".join(f"{count:.6g} {name}" for name, count in vessel.feed.items() if count)
        yield f"A vessel of fresh medium holds {f'on average {feed}' if feed else 'nothing'}."
        yield from self._some(vessel.release, release)

    def reactions(self) -> Iterator[str]:
        channels = [channel for channel in self._dynamics.channels if not channel.in_vessel]
        yield from self._channels(channels) if channels else ["None."]

    def vessel_reactions(self) -> Iterator[str]:
        if channels := [channel for channel in self._dynamics.channels if channel.in_vessel]:
            yield from self._channels(channels)

    def _channels(self, channels: list[Channel]) -> Iterator[str]:
        channels = [channel for channel in channels if not channel.stage]
        with np.errstate(all="ignore"):
            values = [float(c.propensity.fold(Numbers(), self._lookup)) for c in channels]
        if len(channels) > _MOST_ENTRIES and not self._whole:  # no fault may hide among the rest
            is_valid = [0 <= value < math.inf for value in values]
            channels = [channels[index] for index in np.argsort(is_valid, kind="stable")]
        yield from self._some(channels, self._channel)
        yield f"Total: {sum(values) + 0.0:.6g}"

    def _channel(self, channel: Channel) -> Iterator[str]:
        site = "at the surface" * (channel.reaction.site == "surface")
        notes = ", ".join(
            filter(None, (channel.reaction.name, "backward" * channel.backward, site))
        )
        equation = show_equation(channel.reactants, channel.products)
        yield f"#{channel.number}  {equation}{f'  ({notes})' * bool(notes)}"
        yield from (f"    {line}" for line in (*self._propensity(channel), *self._effects(channel)))

    def _propensity(self, channel: Channel) -> Iterator[str]:
        value = self._value(channel.propensity)
        # A custom law is shown as written. Its check of the reactants follows in words.
        law = channel.propensity if channel.mass_action else channel.mean_field
        yield f"{_shown(self._scope.in_users_names(law))}  =  {value:.6g}"
        needs = {
            name if name in self._model.species else f"count({name})": count
            for name, count in channel.reactants.items()
            if name not in self._model.buffered
        }
        if needs and not channel.mass_action:
            yield "and 0 while " + " or ".join(f"{n} < {count}" for n, count in needs.items())
        if not 0 <= value < math.inf:
            yield "This is not a valid propensity, so a run would stop at once with an error."

    def _effects(self, channel: Channel) -> Iterator[str]:
        delay, table = channel.reaction.delay, channel.reaction.set
        if delay:
            steps = round(self._value(self._scope.read(delay.steps, ())))
            yield (
                "Its net reactants leave at once. Its net products appear after a wait with the "
                f"mean {self._setting(delay.mean)}, made of {counted(steps, 'exponential step')}."
            )
        if table:
            moment = "When the wait ends" if delay else "Each time it fires"
            yield f"{moment}: set {self._changes(table)}."

    def volume(self) -> Iterator[str]:
        model, geometry = self._model, self._dynamics.geometry
        first = f"{self._value(term(VOLUME)):.6g}"
        if model.container:
            filled = term(model.container.species) / self._scope.read(model.container.density, ())
            law = show(filled if geometry.power == 1 else filled**geometry.power, exact=False)
            yield f"volume = {law}, which is {first} in the founder."
        elif model.volume and model.volume.formula is not None:
            formula = self._formula(model.volume.formula)
            yield f"volume = {formula}, which is {first} in the founder."
        elif model.volume and model.volume.rate is not None:
            rate = self._setting(model.volume.rate)
            yield f"It grows {geometry.law}ly at the rate {rate}, from {first} in the founder."
            if self._scope.variation(self._scope.read(model.volume.rate, ())) > Varies.BY_CELL:
                yield "The rate can change during a life, and the volume grows at its present rate."
        else:
            yield f"It is constant, at {first}."
        if model.volume and model.volume.surface is not None:
            yield f"surface = {self._setting(model.volume.surface)}"
        elif SURFACE in self._scope.names_read or any(r.site == "surface" for r in model.reactions):
            yield f"surface = {show(term(VOLUME) ** geometry.shape, exact=False)}"

    def division(self) -> Iterator[str]:
        cycle = self._dynamics.cycle
        rule = cycle.division
        if rule.rate is not None:
            yield f"At random, at the rate {self._setting(rule.rate)}."
        elif rule.when is not None:
            yield f"As soon as {self._formula(rule.when)} holds."
            if self._value(cycle.endings[-1].condition):
                yield "It holds in the founder, which divides at birth."
        elif cycle.rule is None:
            yield "Never."
        else:
            quantity = cycle.rule.description.format(species=cycle.counted_species)
            target = rule.target or 2 * self._model.values[cycle.counted_species or ""]
            yield f"When {quantity} reaches {self._setting(target)}."
            if cycle.noise:
                yield f"Each cell draws its own target, with a CV of {cycle.noise:g}."

    def partition(self) -> Iterator[str]:
        inheritance, geometry = self._dynamics.inheritance, self._dynamics.geometry
        if self._dynamics.cycle.division.rule == "none":
            return
        whole = geometry.container or ("the volume" if geometry.grows_by_itself else "the contents")
        noise = f", with standard deviation {inheritance.noise:g}" * bool(inheritance.noise)
        yield f"The first daughter's share of {whole} is {inheritance.share:g}{noise}."
        for mode, meaning in _MODES.items():
            if names := [name for name, own in inheritance.modes.items() if own == mode]:
                most = len(names) if self._whole or len(names) <= _MOST_ENTRIES else _FIRST_ENTRIES
                yield f"{listed(names, most)}: {meaning}."
        if self._dynamics.pending:
            yield f"Delayed products on their way: {_MODES['binomial']}."

    def birth(self) -> Iterator[str]:
        if table := self._model.birth.set:
            yield f"In every newborn, founders included: set {self._changes(table)}."
            values = ", ".join(f"{name} = {self._value(term(name)):.6g}" for name in table)
            tables = (self._dynamics.random_counts, *self._dynamics.birth)
            is_random = any(draws_in(value) for t in tables for value in t.values.values())
            yield f"The founder then has {values}{', with each draw at its mean' * is_random}."

    def death(self) -> Iterator[str]:
        death, container = self._model.death, self._dynamics.geometry.container
        if self._dynamics.geometry.can_vanish:
            yield "Diluted when the volume reaches 0."
        essential = dict.fromkeys(filter(None, (container, *death.essential)))
        yield from self._some(essential, lambda name: [f"Diluted when {name} reaches 0."])
        for name, least in death.min_concentration.items():
            yield f"Diluted when {name} / volume falls below {self._setting(least)}."
        if death.max_age is not None:
            yield f"Dies at the age {self._setting(death.max_age)}."
        for cause, source in death.when.items():
            yield f"Dies as soon as {self._formula(source)} holds, with the cause {cause!r}."
        if death.hazard is not None:
            yield f"Dies at random, at the rate {self._setting(death.hazard)}."
        if self._scheme.startswith("second-order"):
            yield "Diluted when the second-order equation gives no next reaction."
        ending = "Kept as an inert vesicle" if self._dynamics.keep_exhausted else "Diluted"
        yield f"{ending} when nothing can ever happen again."
        if self._model.medium:
            yield "A cell that waits for a change in the medium stays alive."

    def traits(self) -> Iterator[str]:
        mutations = self._dynamics.inheritance.mutations

        def lines(name: str) -> Iterator[str]:
            mutation = mutations[name]
            if not (mutation.chance and mutation.size):
                yield f"{name} is inherited unchanged."
                return
            step = _STEPS[mutation.step].format(mutation.size)
            yield (
                f"{name} mutates in each daughter with the chance {mutation.chance:g}: {step}, "
                f"and keep it from {mutation.low:g} to {mutation.high:g}."
            )

        return self._some(mutations, lines)

    def events(self, *, in_vessel: bool) -> Iterator[str]:
        pairs = zip(self._model.events, self._dynamics.triggers, strict=True)
        own = {n: pair for n, pair in enumerate(pairs, start=1) if pair[1].in_vessel == in_vessel}

        def lines(number: int) -> Iterator[str]:
            event, trigger = own[number]
            if event.at is not None:
                moment = f"At time {self._setting(event.at)}"
                if event.every is not None:
                    moment += f", and every {self._setting(event.every)} from then on"
            else:
                moment = f"Whenever {self._formula(event.when or 0)} turns true"
            yield f"#{number}  {moment}: set {self._changes(event.set)}."
            if level := self._value(trigger.level):
                fires = "fires" if level > trigger.held_at_start else "does not fire"
                yield f"    It holds from the start, and {fires} then."

        return self._some(own, lines)

    def encounters(self) -> Iterator[str]:
        for number, encounter in enumerate(self._model.encounters, start=1):
            rate = self._setting(encounter.rate)
            yield f"#{number}  Each cell starts a meeting with a random other at the rate {rate}."
            tables = {"the first": encounter.set, "the other": encounter.set_other}
            sets = [f"in {who}, set {self._changes(t)}" for who, t in tables.items() if t]
            effect = _OUTCOMES[encounter.outcome] if encounter.outcome else "; ".join(sets)
            yield f"    With the chance {self._formula(encounter.chance)}: {effect}."

    def crowding(self) -> Iterator[str]:
        if CELLS in self._dynamics.shared:
            yield "cells is the number of living cells. The values above take it as 1."

    def scheme(self, sampler: str) -> Iterator[str]:
        yield f"{self._scheme}: {_SCHEMES[self._scheme]}"
        if sampler == "rejection":
            yield "Reactions are picked from a table, by rejection sampling."
        if self._dynamics.shared:
            yield "What the cells share is followed to within the run's tolerance; 0 is exact."
        if self._dynamics.is_time_dependent:
            yield "Propensities change between reactions, and are sampled by thinning."
