"""Statistics of a genealogy. Each result says in `sample` which cells it was computed from."""

from population.stats.ancestry import balance, coalescence_times, lineages_through_time
from population.stats.correlations import relatives
from population.stats.fitness import fitness_landscape, line_means, lineage_weights
from population.stats.growth import growth_method, growth_rate, midpoint
from population.stats.loss import losses
from population.stats.main_statistics import overview
from population.stats.offspring import offspring_numbers
from population.stats.outcomes import extinction, fixation, takeover
from population.stats.sizes import clone_sizes, population_mean, population_size
from population.stats.survival import lifetimes

__all__ = [
    "balance",
    "clone_sizes",
    "coalescence_times",
    "extinction",
    "fitness_landscape",
    "fixation",
    "growth_method",
    "growth_rate",
    "lifetimes",
    "line_means",
    "lineage_weights",
    "lineages_through_time",
    "losses",
    "midpoint",
    "offspring_numbers",
    "overview",
    "population_mean",
    "population_size",
    "relatives",
    "takeover",
]
