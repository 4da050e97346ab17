"""Run one model file's tables in the engine and in the plain simulator, and compare the results.

The plain twin is read from the tables by Python's own `eval`, so it owes nothing to our parser.
"""

import math
import re
import tomllib
from collections import Counter
from dataclasses import asdict

import numpy as np
from scipy.stats import sem

from population import Population
from protocell import Model
from tests import reference_shared as plain
from tests.interacting import predicted_periods
from tests.support import EXAMPLES, SIGMAS, assert_close

FUNCTIONS = {"piecewise": lambda value, holds, otherwise: value if holds else otherwise, "min": min}
DRAWS = "poisson", "binomial"
FATES = "divided", "died", "diluted", "removed", "fused"
SLACK = 0.005  # the share by which a mean may be off at the default tolerance


def example_tables(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text("utf-8"))


def with_parameters(tables, **values):
    parameters = tables.get("parameters", {})
    assert values.keys() <= parameters.keys()
    return tables | {"parameters": parameters | values}


def python(text, tables, cell="c"):
    """An expression as Python, in which `c` is the cell and `o` the one that it meets."""

    def translate(match):
        name = match[1] or match[0]
        if name in FUNCTIONS or name in ("and", "or", "not"):
            return name
        if name in DRAWS:
            return f"c.rng.{name}"
        own = tables.get("parameters", {}) | tables.get("derived", {})
        if name in own:
            return f"({python(own[name], tables, cell)})"
        return f"{'o' if match[1] else cell}.{name}"

    return re.sub(r"other\((\w+)\)|\b[A-Za-z]\w*", translate, str(text)).replace("^", "**")


def law(text, tables):
    """A number if the expression is constant, or else a function of one cell or two."""
    if text is None:
        return None
    code = python(text, tables)
    return eval(f"lambda c, o=None: {code}" if re.search(r"\b[co]\.", code) else code, FUNCTIONS)


def plain_model(tables):
    def read(table, key, default=None):
        return law(table.get(key, default), tables)

    def laws(table):
        return {name: law(text, tables) for name, text in table.items()}

    def counts(table):
        return {name: x if callable(x) else round(x) for name, x in laws(table).items()}

    medium, death, container = (tables.get(key, {}) for key in ("medium", "death", "container"))
    species, division = counts(tables["species"]), tables.get("division", {}).get("when", 0)
    if name := container.get("species"):
        division = division or f"{name} >= {2 * species[name]}"
    feed = dict.fromkeys(medium["species"], 0) | laws(medium["feed"]) if "feed" in medium else None
    return plain.Model(
        species=species,
        reactions=[
            plain.Reaction(
                re.sub(r"2 (\w+)", r"\1 + \1", row["equation"]),
                read(row, "rate"),
                read(row, "propensity"),
                row.get("site", "bulk"),
            )
            for row in tables.get("reactions", ())
        ],
        container=container and (name, container["density"]),
        volume=read(tables.get("volume", {}), "formula", 1),
        shape=read(container, "shape", "2/3"),
        division=law(division, tables),
        partition=tables.get("partition", {}).get("species", {}),
        birth=laws(tables.get("birth", {}).get("set", {})),
        death=laws(death.get("when", {})),
        hazard=read(death, "hazard", 0),
        medium=counts(medium.get("species", {})),
        medium_volume=read(medium, "volume", 1),
        feed=feed,
        release=medium.get("release", {}),
        events=[
            plain.Event(row["at"], laws(row["set"]), row.get("every", math.inf))
            for row in tables.get("events", ())
        ],
        encounters=[
            plain.Encounter(
                read(row, "rate"),
                read(row, "chance", 1),
                laws(row.get("set", {})),
                laws(row.get("set_other", {})),
                row.get("outcome", "set"),
            )
            for row in tables.get("encounters", ())
        ],
    )


def plain_regime(regime, tables):
    if regime == "free":
        return None
    settings = {key: value for key, value in asdict(regime).items() if value is not None}
    if "fraction" in settings:
        settings["fraction"] = law(settings["fraction"], tables)
    return getattr(plain, type(regime).__name__)(**settings)


def _summary(columns, medium, fates, meetings):
    """The number of cells, their totals and sums of squares, the medium, and what has happened."""
    totals = {name: np.sum(column) for name, column in columns.items()}
    squares = {f"{name}²": np.sum(np.square(column)) for name, column in columns.items()}
    happened = {fate: fates.get(fate, 0) for fate in FATES} | {"meetings": meetings}
    return {"cells": len(next(iter(columns.values())))} | totals | squares | medium | happened


def _by_name(summaries):
    return {name: np.array([row[name] for row in summaries], float) for name in summaries[0]}


def run_plain(tables, founders, until, runs, regime="free"):
    """For each quantity of the final state, its value in each run."""
    model, rng, summaries = plain_model(tables), np.random.default_rng(1), []
    for _ in range(runs):
        vessel = plain.Vessel(model, founders, rng, plain_regime(regime, tables)).run(until)
        columns = {name: vessel.column(name) for name in model.species}
        fates = Counter(end.fate for end in vessel.ends)
        summaries.append(_summary(columns, vessel.medium, fates, len(vessel.meetings)))
    return _by_name(summaries)


def run_engine(tables, founders, until, runs, regime="free", *, first_seed=0, **options):
    """As `run_plain`. It adds "predicted", the share of the time spent in predicted periods."""
    model, summaries = Model(**tables), []
    for seed in range(first_seed, first_seed + runs):
        population = Population(model, founders, seed=seed, regime=regime, threads=1, **options)
        run = population.run(until=until).genealogy
        columns = {name: run[f"{name}_end"][run.has_fate("alive")] for name in tables["species"]}
        medium = {name: run.medium[name][-1].as_py() for name in run.medium.column_names[1:]}
        summary = _summary(columns, medium, run.provenance.totals.fates, len(run.encounters))
        summaries.append(summary | {"predicted": predicted_share(run)})
    return _by_name(summaries)


def predicted_share(genealogy):
    """The share of a run's time that lies in predicted periods."""
    if not genealogy.model.dynamics.shared or not predicted_periods(genealogy):
        return 0
    script = genealogy.provenance.script
    starts = script.refreshes[script.renewals[:, 0].astype(int), 0]
    lengths = np.diff(starts, append=genealogy.time)
    return lengths[np.isnan(script.renewals[:, 1])].sum() / genealogy.time


def with_busy_cells(tables, rate):
    """The same process for all that it names, but each cell also counts ticks at this rate.

    The ticks fill the periods, so that the engine predicts the medium even at counts that are small
    enough for the plain simulator, which need not know of them.
    """
    ticks = {"equation": "-> Ticks", "propensity": rate}
    species, reactions = tables["species"] | {"Ticks": 0}, [*tables["reactions"], ticks]
    return tables | {"species": species, "reactions": reactions}


def assert_same_mean(ours, reference, slack=0):
    """The means differ by less than four standard errors, or than the share `slack`."""
    error = max(math.hypot(sem(ours), sem(reference)), slack * abs(np.mean(reference)) / SIGMAS)
    if error:
        assert_close(np.mean(ours), np.mean(reference), error)
    else:
        assert ours[0] == reference[0]


def disagreements(ours, reference, slack=0):
    """For each quantity whose means differ, by how much."""
    found = {}
    for name in [name for name in reference if name != "predicted"]:
        try:
            assert_same_mean(ours[name], reference[name], slack)
        except AssertionError as miss:
            found[name] = str(miss).splitlines()[0]
    return found
