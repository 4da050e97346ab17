"""Simulate populations of cells, and query their genealogies."""

from population.genealogy import BiasError, Census, Genealogy
from population.population import Population
from population.regimes import Chemostat, Free, Line, Moran, Pooling, Regime, Transfer, Turbidostat
from population.sampling import sample_tree
from population.sweeps import sweep
from protocell.common.old_paths import keep_old_paths

__all__ = [
    "BiasError",
    "Census",
    "Chemostat",
    "Free",
    "Genealogy",
    "Line",
    "Moran",
    "Pooling",
    "Population",
    "Regime",
    "Transfer",
    "Turbidostat",
    "sample_tree",
    "sweep",
]

keep_old_paths(
    {
        "population.engine.culling": "population.regimes.culling",
        "population.provenance": "population.genealogy.provenance",
        "population.replaying": "population.genealogy.replay",
        "population.selections": "population.genealogy.selections",
        "population.stats.digest": "population.stats.main_statistics",
        "population.stats.selection": "population.stats.fitness",
    }
)
