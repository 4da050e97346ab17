"""Regimes: plain descriptions of how a population is kept in bounds, which the engine follows."""

from population.regimes.built_in import (
    REGIMES,
    Chemostat,
    Free,
    Line,
    Moran,
    Regime,
    Transfer,
    Turbidostat,
    make_regime,
    regime_settings,
)

__all__ = [
    "REGIMES",
    "Chemostat",
    "Free",
    "Line",
    "Moran",
    "Regime",
    "Transfer",
    "Turbidostat",
    "make_regime",
    "regime_settings",
]
