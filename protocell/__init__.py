"""Models, and the exact stochastic simulation of one cell. For many cells, see `population`."""

from protocell.cell import Protocell
from protocell.common.old_paths import keep_old_paths
from protocell.errors import (
    InputError,
    ModelError,
    ProtocellError,
    ProtocellWarning,
    SimulationError,
)
from protocell.library.srm import surface_reaction_model
from protocell.model.model import Model
from protocell.model.parts import (
    Birth,
    Container,
    Death,
    Delay,
    Division,
    Event,
    Partition,
    Reaction,
    Trait,
    Volume,
)
from protocell.model.surroundings import Encounter, Medium
from protocell.time_course import TimeCourse, timecourse
from protocell.trajectory import Trajectory
from protocell.version import __version__

__all__ = [
    "Birth",
    "Container",
    "Death",
    "Delay",
    "Division",
    "Encounter",
    "Event",
    "InputError",
    "Medium",
    "Model",
    "ModelError",
    "Partition",
    "Protocell",
    "ProtocellError",
    "ProtocellWarning",
    "Reaction",
    "SimulationError",
    "TimeCourse",
    "Trait",
    "Trajectory",
    "Volume",
    "__version__",
    "surface_reaction_model",
    "timecourse",
]

keep_old_paths({"protocell.srm": "protocell.library.srm"})
