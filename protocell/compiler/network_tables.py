"""The reactions as the direct sampler takes them: written out or, if there are many, in tables.

A new run of a large network uses rejection sampling instead, unless its scheme or a pole rules that
out. Runs that were saved with these tables need them to replay.

Mass-action reactions with the same power of the volume form a group. The generated step sees a
group as one channel, so every scheme and rule works unchanged; `kernel/sum_trees.py` picks
within it.

The tables are one array of 64-bit words. A record refers to another by its position, shown as ->.
"Scratch" is a lane's working memory, which holds the trees of sums.

header   number of species, -> for each species -> the list of laws that read it,
         -> the list of all laws, number of groups, -> groups
list     length, -> law, ...
law      its leaf in the scratch, its constant, factors, (species, molecules already taken), ...
group    its tree in the scratch, leaves, -> for each leaf in use -> its effect
effect   length, (species, change), ...
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.layout import Layout
from protocell.expressions.expression import Expression, term
from protocell.model.chemistry import MassAction
from protocell.model.dynamics import Dynamics
from protocell.model.mass_action import as_mass_action
from protocell.model.scope import VOLUME

FEWEST_TABLED = 200  # with fewer reactions, SIMD lanes are quicker and compile in seconds

HEADER_SPECIES, HEADER_DEPENDENTS, HEADER_ALL_LAWS, HEADER_GROUP_COUNT, HEADER_GROUPS, _HEADER = (
    range(6)
)

TabulatedReaction = tuple[MassAction, dict[str, int]]


@dataclass(frozen=True)
class Group:
    """Channels that the step sees as one.

    Attributes
    ----------
    name : str
        Stands for the sum of their propensities, without the power of the volume.
    root : int
        Where that sum lies in a lane's scratch.
    propensity : Expression
        That sum times the group's power of the volume.
    """

    name: str
    root: int
    propensity: Expression


class NetworkTables:
    """Which of a model's channels are written out, and tables for the rest.

    Attributes
    ----------
    written : list of Channel
        The channels that get their own lines in the step's source.
    numbered : list of Channel
        The channels that a lane's TO_ASSIGN can stand for.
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
            and not (
                dynamics.may_go_negative(channel) or channel.reaction.set or channel.reaction.delay
            )
            and dynamics.geometry.container not in channel.changes
            and dynamics.medium.counts.keys().isdisjoint(channel.reactants | channel.products)
            and not channel.in_vessel
        }
        laws = laws if len(laws) >= FEWEST_TABLED else {}
        self.written = [c for index, c in enumerate(channels) if index not in laws]
        self.layout, self.numbered = Layout(dynamics), self.written
        self.groups: list[Group] = []
        self.scratch = 0
        self._words: list[int] = []
        if laws:
            groups: dict[float, list[TabulatedReaction]] = {}
            for index, law in laws.items():
                groups.setdefault(law.exponent, []).append((law, channels[index].changes))
            self._tabulate(dynamics, list(groups.values()))

    @property
    def data(self) -> Floats:
        """The records, as doubles that hold their bits."""
        return np.array(self._words, np.int64).view(np.float64)

    def _tabulate(self, dynamics: Dynamics, groups: list[list[TabulatedReaction]]) -> None:
        species = {name: index for index, name in enumerate(dynamics.species)}
        self._words += [0] * _HEADER
        self.scratch = -(-len(species) // 8) * 8  # so that trees start on a cache line
        dependents: dict[str, list[int]] = {name: [] for name in species}
        all_laws, group_words = [], []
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
                all_laws.append(
                    self._append_record([leaf, constant, len(factors), *chain(*factors)])
                )
                for reactant in law.molecules:
                    dependents[reactant].append(all_laws[-1])
                pairs = ((species[name], change) for name, change in changes.items())
                effects.append(self._append_record([len(changes), *chain(*pairs)]))
            group_words += [tree, leaves, self._append_record(effects)]

        lists = [self._append_record([len(laws), *laws]) for laws in dependents.values()]
        self._words[:_HEADER] = [
            len(species),
            self._append_record(lists),
            self._append_record([len(all_laws), *all_laws]),
            len(groups),
            self._append_record(group_words),
        ]

    def _append_record(self, words: Iterable[int]) -> int:
        start = len(self._words)
        self._words += words
        return start
