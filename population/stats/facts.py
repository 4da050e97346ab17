"""Simple facts about a run's model, regime and columns, which statistics and plots share."""

from population.genealogy import Genealogy
from protocell import Model


def non_container_species(model: Model) -> list[str]:
    """The names of the species other than the container."""
    container = model.container and model.container.species
    return [name for name in model.species if name != container]


def follows_lines(genealogy: Genealogy) -> bool:
    """Whether the regime kept one daughter of each division."""
    return genealogy.provenance.setup.regime.follows_lines


def known_at_birth(column: str) -> bool:
    """Whether a column's value is final even for a cell whose life was cut short."""
    return not (
        column.endswith("_end") or column in ("lifetime", "end_time", "end_volume", "reactions")
    )
