"""A model's rate equations (ODE), solved through its divisions, events and deaths."""

from protocell.ode.solution import OdeSolution
from protocell.ode.solve import solve_ode
from protocell.ode.synchrony import Synchrony, find_synchrony

__all__ = ["OdeSolution", "Synchrony", "find_synchrony", "solve_ode"]
