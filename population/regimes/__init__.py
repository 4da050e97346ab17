"""Regimes: plain descriptions of how a population is kept in bounds, which the engine follows."""

from population.regimes.built_in import Chemostat, Free, Line, Moran, Pooling, Transfer, Turbidostat
from population.regimes.regime import REGIMES, Regime, make_regime

__all__ = [
    "REGIMES",
    "Chemostat",
    "Free",
    "Line",
    "Moran",
    "Pooling",
    "Regime",
    "Transfer",
    "Turbidostat",
    "make_regime",
]
