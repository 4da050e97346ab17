"""The base class of the statistics' results, and the words that describe their samples."""

from dataclasses import dataclass, fields

import numpy as np

from population.genealogy import Genealogy


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The base class of the results. Its repr shows the shape of each array, and not its values.

    Attributes
    ----------
    sample : str
        A description of the cells that the result was computed from.
    """

    sample: str

    def __repr__(self) -> str:
        def short(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"array{list(value.shape)}"
            return f"{value:.6g}" if isinstance(value, float) else repr(value)

        names = [field.name for field in fields(self)][1:]
        shown = ", ".join(f"{name}={short(getattr(self, name))}" for name in names)
        return f"<{type(self).__name__}: {shown}; sample: {self.sample}>"


def in_selection(genealogy: Genealogy) -> str:
    """Words such as " in the selection (subtree)" to end a description; empty for a run."""
    holds = genealogy.provenance.holds
    return "" if holds in ("all", "ancestors") else f" in the selection ({holds})"
