"""A summary of what was done to the cells of a run, which its columns depend on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

SAMPLED = "sampled"  # the cause of removal whose cells an ancestors-only run keeps


class Actions(NamedTuple):
    """What `Population.remove`, `change` and `add`, or a pooling, have done so far.

    Attributes
    ----------
    causes : tuple of str
        The causes that were given to `remove`.
    changed : tuple of str
        The names that `change` has set.
    added : tuple of (int, int)
        The first id and the number of each group of founders that came after the first ones.
    calls : int
        How many calls of the user's have had an effect.
    digest : str
        A hash of those calls, which tells runs apart that began alike.
    """

    causes: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    added: tuple[tuple[int, int], ...] = ()
    calls: int = 0
    digest: str = ""

    @property
    def added_count(self) -> int:
        """The number of founders that were added."""
        return sum(count for _, count in self.added)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild it from JSON. Not public."""
        added = tuple((int(first), int(count)) for first, count in data["added"])
        return cls(
            tuple(data["causes"]), tuple(data["changed"]), added, data["calls"], data["digest"]
        )
