"""Simple facts about a run's model, regime and columns, which statistics and plots share."""

from collections.abc import Sequence

import numpy as np

from population.genealogy import Genealogy, quantity
from population.genealogy.trees import Marks, Rows
from protocell import Model
from protocell.common.caching import once_for_each
from protocell.expressions.parser import OTHER
from protocell.model.dynamics import Dynamics


def non_container_species(model: Model) -> list[str]:
    """The names of the species other than the container."""
    container = model.container and model.container.species
    return [name for name in model.species if name != container]


def most_abundant(
    genealogy: Genealogy, names: Sequence[str], most: int, rows: Rows | slice = slice(None)
) -> list[str]:
    """The `most` species that these rows hold the most of at their ends, the commonest first."""
    totals = [genealogy[f"{name}_end"][rows].sum(dtype=np.float64) for name in names]
    return [names[index] for index in np.argsort(np.negative(totals), kind="stable")[:most]]


def follows_lines(genealogy: Genealogy) -> bool:
    """Whether the regime kept one daughter of each division."""
    return genealogy.provenance.setup.regime.follows_lines


def known_at_birth(genealogy: Genealogy, column: str) -> bool:
    """Whether a column or an expression is final even for a cell whose life was cut short."""
    return quantity(genealogy, column).known_at_birth


def traits_set_from_outside(genealogy: Genealogy) -> list[str]:
    """The traits that `change` has set, or that an encounter can set, in the course of a life."""
    tables = (rule.assignments.values for rule in genealogy.model.dynamics.encounters)
    names = {name.removeprefix(OTHER) for table in tables for name in table}
    names.update(genealogy.provenance.setup.actions.changed)
    return [name for name in genealogy.model.traits if name in names]


def born_since(genealogy: Genealogy, since: float) -> Marks:
    """Mark the cells born at this time or later, but no founder that was added after it.

    Such a founder may have been put in at any stage of its cycle, so it is not a newborn cell.
    """
    births = genealogy["birth_time"]
    born: Marks = births >= since
    if genealogy.provenance.setup.actions.added:
        born &= (genealogy["generation"] > 0) | (births == since)
    return born


def recipients(genealogy: Genealogy, species: str) -> Marks:
    """Mark the cells that `change` or an encounter left with some of a species."""
    made = genealogy.provenance.script.changes
    if not len(made):
        return np.zeros(len(genealogy), np.bool_)
    is_ours = made["name"] == genealogy.model.dynamics.inherited.index(species)
    return np.isin(genealogy["id"], made["cell"][is_ours & (made["value"] > 0)])


def carriers(genealogy: Genealogy, species: str, at: str) -> Marks:
    """Mark the cells that have a species at "birth" or at their "end", or have it on its way."""
    held = genealogy[f"{species}_{at}"] > 0
    for step in _steps_towards(genealogy.model.dynamics).get(species, ()):
        held |= genealogy[f"{at}_{step}"] > 0
    return held


@once_for_each
def _steps_towards(dynamics: Dynamics) -> dict[str, list[str]]:
    """For each species that a delayed reaction makes, the steps of the waits that lead to it."""
    found: dict[str, list[str]] = {}
    for last in (channel for channel in dynamics.channels if channel.stage):
        for name, change in last.changes.items():
            if change > 0 and name in dynamics.inheritance.modes:  # a species, so the wait ends
                steps = (f"reaction{last.number}_step{n + 1}" for n in range(last.stage))
                found.setdefault(name, []).extend(steps)
    return found
