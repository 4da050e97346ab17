"""Builders of published models."""

from protocell.library.srm import surface_reaction_model

__all__ = ["surface_reaction_model"]
