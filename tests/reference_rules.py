"""The rules of a model file in plain Python, sharing no code with the product.

It takes a model's tables as dicts, and uses other methods than the kernel wherever it can. Python
evaluates the expressions, numpy makes the draws, a delay is one gamma wait, and a condition is
scanned in short steps and then bisected. So it would miss a condition that holds for less than
one step. It knows no named rule of division, and keeps exhausted cells alive.
"""

import math
from collections import Counter
from copy import copy
from functools import cache

import numpy as np


def functions(rng):
    return {
        **{name: getattr(math, name) for name in ("exp", "log", "sin", "sqrt", "floor", "pi")},
        "mod": lambda x, y: x % y,
        "piecewise": lambda value, condition, otherwise: value if condition else otherwise,
        "poisson": rng.poisson,
        "binomial": rng.binomial,
        "geometric": lambda mean: rng.geometric(1 / (1 + mean)) - 1,
        "uniform": rng.uniform,
        "normal": rng.normal,
        "lognormal": rng.lognormal,
        "exponential": rng.exponential,
        "gamma": rng.gamma,
    }


@cache
def compiled(source):
    return compile(str(source).replace("^", "**"), "expression", "eval")


@cache
def sides(equation):
    """The reactants and the products. Write ``A + A`` for ``2 A``."""
    return [Counter(side.replace("+", " ").split()) for side in equation.split("->")]


class Names(dict):
    """The values of a cell's names at one time. Formulas are computed when they are first read."""

    def __init__(self, cell, time):
        super().__init__(cell.values, time=time, age=time - cell.birth_time)
        self.cell = cell

    def __call__(self, source):
        return eval(compiled(source), self.cell.functions, self)

    def __missing__(self, name):
        cell = self.cell
        if name in cell.formulas:
            self[name] = self(cell.formulas[name])
        elif name == "molecules":
            self[name] = sum(self[species] for species in cell.model["species"])
        elif name == "volume":
            growth = self(cell.growth.get("rate", 0)) * (self["time"] - cell.time)
            is_linear = cell.growth.get("law") == "linear"
            self[name] = cell.size + growth if is_linear else cell.size * math.exp(growth)
        else:
            raise KeyError(name)
        return self[name]


class Cell:
    """A founder. Its descendants are copies of it."""

    def __init__(self, model, rng):
        self.model, self.rng, self.functions = model, rng, functions(rng)
        self.growth, self.container = model.get("volume", {}), model.get("container")
        self.events, self.death = model.get("events", []), model.get("death", {})
        self.formulas = {"surface": self.growth.get("surface", "volume ^ (2 / 3)")}
        self.formulas |= model.get("derived", {})
        if self.container:
            self.formulas["volume"] = "{species} / {density}".format(**self.container)
        elif "formula" in self.growth:
            self.formulas["volume"] = self.growth["formula"]

        self.time = self.birth_time = 0.0
        self.size = self.growth.get("initial", 1)  # the volume at `time`, if it follows a law
        self.values = {"generation": 0, "daughter": 0, **model.get("parameters", {})}
        self.on_their_way = []  # the time of arrival and the reaction, for each delayed product
        self.levels = [0] * len(self.events)
        self.assign(model["species"])
        self.be_born()

    def now(self, source):
        return Names(self, self.time)(source)

    def assign(self, sources):
        self.values |= {name: self.now(source) for name, source in sources.items()}

    def be_born(self):
        self.birth_time, self.reactions = self.time, 0
        self.assign({"birth_volume": "volume"})
        self.assign(self.model.get("birth", {}).get("set", {}))
        self.assign({"birth_volume": "volume"})

    def propensities(self, time):
        """Those of the reactions, and last the hazard of death."""
        names, rates = Names(self, time), []
        for reaction in self.model.get("reactions", []):
            reactants, _ = sides(reaction["equation"])
            ways = math.prod(math.comb(names[name], n) for name, n in reactants.items())
            if "propensity" in reaction:
                rates.append(names(reaction["propensity"]) if ways else 0)
            else:
                site = names["surface"] if reaction.get("site") == "surface" else 1
                dilution = names["volume"] ** (1 - reactants.total())
                rates.append(names(reaction["rate"]) * ways * dilution * site)
        return [*rates, names(self.death.get("hazard", 0))]

    def event_levels(self, time):
        """Whether each event's condition holds or, if it repeats, how often it has been due."""
        names = Names(self, time)
        return [
            max(0, math.floor((time - event["at"]) / event["every"]) + 1)
            if "every" in event
            else bool(names(event["when"]) if "when" in event else time >= event["at"])
            for event in self.events
        ]

    def ending(self, time):
        """The fate and cause that the rules give at this time, if any."""
        names = Names(self, time)
        if names["volume"] == 0:
            return "diluted", f"lost:{self.container['species'] if self.container else 'volume'}"
        for cause, condition in self.death.get("when", {}).items():
            if names(condition):
                return "died", cause
        return ("divided", "") if names(self.model["division"]["when"]) else None

    def fire_events(self):
        while (levels := self.event_levels(self.time)) != self.levels:
            due = zip(self.events, levels, self.levels, strict=True)
            self.levels = levels
            self.assign({k: v for e, new, old in due if new > old for k, v in e["set"].items()})

    def first_turn(self, end):
        """The first time at which a condition turns, or `end` if none has by then."""

        def has_turned(time):
            return self.event_levels(time) != self.levels or self.ending(time)

        start = self.time
        if has_turned(end):
            while start < (middle := (start + end) / 2) < end:
                start, end = (start, middle) if has_turned(middle) else (middle, end)
        return end

    def change(self, counts, sign):
        for name, count in counts.items():
            self.values[name] += sign * count

    def start_reaction(self, reaction):
        reactants, products = sides(reaction["equation"])
        self.change(reactants - products, -1)
        self.reactions += 1
        if delay := reaction.get("delay"):
            wait = self.rng.gamma(delay["steps"], delay["mean"] / delay["steps"])
            self.on_their_way.append((self.time + wait, reaction))
        else:
            self.finish_reaction(reaction)

    def finish_reaction(self, reaction):
        reactants, products = sides(reaction["equation"])
        self.change(products - reactants, +1)
        self.assign(reaction.get("set", {}))

    def live(self, until, step):
        """Run to the end of the life, or to `until`. Returns the fate and the cause."""
        while True:
            self.fire_events()
            if outcome := self.ending(self.time):
                return outcome
            if self.time == until:
                return "alive", ""
            self.on_their_way.sort(key=lambda product: product[0])
            arrival = self.on_their_way[0][0] if self.on_their_way else math.inf
            end = min(self.time + step, until, arrival)
            # Thinning, under a ceiling that is a guess, and so is checked.
            ceiling = 1 + 1.3 * max(sum(self.propensities(time)) for time in (self.time, end))
            candidate = self.time + self.rng.exponential(1 / ceiling)
            time = self.first_turn(min(end, candidate))
            self.size, self.time = Names(self, time)["volume"], time
            if time == arrival:
                self.finish_reaction(self.on_their_way.pop(0)[1])
            elif time == candidate:
                sums = np.cumsum(self.propensities(time))
                assert sums[-1] <= ceiling
                chosen = sums.searchsorted(self.rng.uniform(0, ceiling))
                if chosen == len(sums) - 1:
                    return "died", "hazard"
                if chosen < len(sums):
                    self.start_reaction(self.model["reactions"][chosen])

    def first_daughters_counts(self, share):
        """Her counts of the species that are not copied, and her chance of getting a molecule."""
        rng, partition = self.rng, self.model.get("partition", {})
        modes = dict.fromkeys(self.model["species"], partition.get("default", "binomial"))
        modes |= partition.get("species", {})
        counts, chance = {}, share
        if self.container:
            name = self.container["species"]
            del modes[name]
            counts[name] = math.floor(self.values[name] * share + rng.random())
            chance = share if share == 0.5 else counts[name] / self.values[name]
        pool = [name for name in modes if modes[name] == "halves" for _ in range(self.values[name])]
        rng.shuffle(pool)
        hand = pool[: (len(pool) + rng.integers(2)) // 2]
        for name, mode in modes.items():
            if mode == "binomial":
                counts[name] = rng.binomial(self.values[name], chance)
            elif mode == "even":
                counts[name] = (self.values[name] + rng.integers(2)) // 2
            elif mode == "halves":
                counts[name] = hand.count(name)
        return counts, chance

    def divide(self):
        """The two daughters: partition, then mutation, then the assignments of birth."""
        share = self.model.get("partition", {}).get("share", 0.5)
        counts, chance = self.first_daughters_counts(share)
        rest = {name: self.values[name] - count for name, count in counts.items()}
        goes_to = [int(self.rng.random() >= chance) for _ in self.on_their_way]
        daughters = copy(self), copy(self)
        for index, cell in enumerate(daughters):
            cell.values = self.values | (counts, rest)[index] | {"daughter": index}
            cell.values["generation"] += 1
            products = zip(self.on_their_way, goes_to, strict=True)
            cell.on_their_way = [product for product, owner in products if owner == index]
            if "rate" in self.growth:
                cell.size *= (share, 1 - share)[index]
            for name, trait in self.model.get("traits", {}).items():
                if self.rng.random() < trait["chance"]:
                    value = cell.values[name] + self.rng.normal(0, trait["size"])
                    cell.values[name] = min(max(value, trait["min"]), trait["max"])
            cell.be_born()
        return daughters


def family(model, until, rng, step=0.1):
    """One founder and its descendants, as rows with the names of a genealogy's columns."""
    cells, rows = [Cell(model, rng)], []
    for cell in cells:
        birth = dict(cell.values)
        fate, cause = cell.live(until, step)
        names = [*model["species"], *model.get("parameters", {})]
        rows.append(
            {"fate": fate, "cause": cause, "reactions": cell.reactions}
            | {"birth_time": cell.birth_time, "end_time": cell.time}
            | {"end_volume": cell.now("volume")}
            | {name: birth[name] for name in ("generation", "birth_volume")}
            | {f"{name}_birth": birth[name] for name in names}
            | {f"{name}_end": cell.values[name] for name in names}
            | {f"{name}_trait": birth[name] for name in model.get("traits", {})}
        )
        if fate == "divided":
            cells += cell.divide()
    return rows
