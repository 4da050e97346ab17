"""Builders of the paper's model, and of small versions of well-known reaction networks."""

from protocell.library.binary_polymers import binary_polymer_model
from protocell.library.catalytic_network import catalytic_network_model
from protocell.library.gard import gard_model
from protocell.library.srm import surface_reaction_model

__all__ = [
    "binary_polymer_model",
    "catalytic_network_model",
    "gard_model",
    "surface_reaction_model",
]
