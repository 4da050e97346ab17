"""Simple facts about a run's model, regime and columns, which statistics and plots share."""

from population.genealogy import Genealogy, quantity
from population.genealogy.trees import Marks
from protocell import Model


def non_container_species(model: Model) -> list[str]:
    """The names of the species other than the container."""
    container = model.container and model.container.species
    return [name for name in model.species if name != container]


def follows_lines(genealogy: Genealogy) -> bool:
    """Whether the regime kept one daughter of each division."""
    return genealogy.provenance.setup.regime.follows_lines


def known_at_birth(genealogy: Genealogy, column: str) -> bool:
    """Whether a column or an expression is final even for a cell whose life was cut short."""
    return quantity(genealogy, column).known_at_birth


def carriers(genealogy: Genealogy, species: str, at: str) -> Marks:
    """Mark the cells that have a species at "birth" or at their "end", or have it on its way."""
    held = genealogy[f"{species}_{at}"] > 0
    dynamics = genealogy.model.dynamics
    steps = [channel for channel in dynamics.channels if channel.stage] if dynamics.pending else []
    making = {step.number for step in steps if step.changes.get(species, 0) > 0}
    for step in steps:
        if step.number in making:
            held |= genealogy[f"{at}_reaction{step.number}_step{step.stage}"] > 0
    return held
