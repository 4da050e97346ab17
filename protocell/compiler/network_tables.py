"""The reactions of a large network as tables, where writing each one out would be slow.

Mass-action reactions with the same power of the volume form a group. The generated step sees a
group as one channel, so every scheme and rule works unchanged; `kernel/sum_trees.py` picks
within it.

The tables are 64-bit words. Records refer to each other by position:

header   species, -> one list of laws for each species, -> the list of all laws, groups, -> groups
list     length, -> law, ...
law      its leaf in the scratch, its constant, factors, (species, molecules already taken), ...
group    its tree in the scratch, leaves, -> one -> effect for each leaf in use
effect   length, (species, change), ...
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from protocell.common.arrays import Floats
from protocell.expressions.expression import Expression, term
from protocell.model.chemistry import MassAction
from protocell.model.dynamics import Dynamics
from protocell.model.mass_action import as_mass_action
from protocell.model.scope import VOLUME

FEWEST_TABLED = 200  # with fewer reactions, SIMD lanes are quicker and compile in seconds

HEADER_SPECIES, HEADER_READERS, HEADER_EVERY_LAW, HEADER_GROUP_COUNT, HEADER_GROUPS, _HEADER = (
    range(6)
)

Member = tuple[MassAction, dict[str, int]]


@dataclass(frozen=True)
class Group:
    """Channels that the step sees as one.

    Attributes
    ----------
    name : str
        Stands for the sum of their propensities, without the power of the volume.
    root : int
        Where that sum lies in a lane's scratch.
    """

    name: str
    root: int
    propensity: Expression


class NetworkTables:
    """Which of a model's channels are written out, and tables for the rest.

    Attributes
    ----------
    written : list of Channel
    groups : list of Group
        Empty for all but large networks.
    scratch : int
        The doubles that each lane needs: a copy of the counts, then each group's tree.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        channels = [as_mass_action(channel, dynamics) for channel in dynamics.channels]
        # The second-order scheme needs each flux of the container, so those stay written out.
        laws = {
            index: channel.mass_action
            for index, channel in enumerate(channels)
            if channel.mass_action
            and not dynamics.may_go_negative(channel)
            and dynamics.geometry.container not in channel.changes
        }
        laws = laws if len(laws) >= FEWEST_TABLED else {}
        self.written = [c for index, c in enumerate(channels) if index not in laws]
        self.groups: list[Group] = []
        self.scratch = 0
        self._words: list[int] = []
        if laws:
            groups: dict[float, list[Member]] = {}
            for index, law in laws.items():
                groups.setdefault(law.exponent, []).append((law, channels[index].changes))
            self._tabulate(dynamics, list(groups.values()))

    @property
    def data(self) -> Floats:
        """The records, as doubles that hold their bits."""
        return np.array(self._words, np.int64).view(np.float64)

    def _tabulate(self, dynamics: Dynamics, groups: list[list[Member]]) -> None:
        species = {name: index for index, name in enumerate(dynamics.species)}
        self._words += [0] * _HEADER
        self.scratch = -(-len(species) // 8) * 8  # so that trees start on a cache line
        readers: dict[str, list[int]] = {name: [] for name in species}
        every_law, group_words = [], []
        for members in groups:
            tree, leaves = self.scratch, max(1 << (len(members) - 1).bit_length(), 8)
            self.scratch += 2 * leaves
            name = f"`group{len(self.groups)}"
            self.groups.append(
                Group(name, tree + 1, term(name) * term(VOLUME) ** members[0][0].power)
            )
            effects = []
            for leaf, (law, changes) in enumerate(members, start=tree + leaves):
                constant = int(np.float64(dynamics.scope.initial(law.constant)).view(np.int64))
                factors = [
                    (species[n], k) for n, count in law.molecules.items() for k in range(count)
                ]
                every_law.append(self._record([leaf, constant, len(factors), *chain(*factors)]))
                for reactant in law.molecules:
                    readers[reactant].append(every_law[-1])
                pairs = ((species[name], change) for name, change in changes.items())
                effects.append(self._record([len(changes), *chain(*pairs)]))
            group_words += [tree, leaves, self._record(effects)]

        lists = [self._record([len(laws), *laws]) for laws in readers.values()]
        self._words[:_HEADER] = [
            len(species),
            self._record(lists),
            self._record([len(every_law), *every_law]),
            len(groups),
            self._record(group_words),
        ]

    def _record(self, words: Iterable[int]) -> int:
        start = len(self._words)
        self._words += words
        return start
