"""How a cell is stored as a row of doubles, and a batch of cells as SIMD lanes.

A row starts with the fixed fields below. The model's `inherited` names follow, then values that
are reset at each birth. Keys and the words of the random stream are 64-bit integers, whose bits
are stored unchanged in the doubles.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.model.cycle import DIVIDED, Outcome
from protocell.model.dynamics import Dynamics, Role
from protocell.model.scope import ARRIVAL, BIRTH_TIME, NOISE, REACTING, TIME

# The type of raw bits. Indices are cast to it too, so that numba omits its test for negative ones.
U: Any = np.uint64

# The fixed fields of a row.
BORN = 0  # the time of birth
KEY = 1  # two words
STATUS = 3
DUE = 4  # the cell does nothing before this time; when its life has ended, the time it ended
CLOCK = 5  # the time of the last step. Only the fields from here on make up the changing state.
REACTIONS = 6  # how many have fired in this life
STREAM = 7  # the four words of SFC64
DRAWS = STREAM + 3  # its last word counts the draws, two a step
INHERITED = 11  # the first of the model's own fields

# Values of STATUS.
FREE = 0  # the row holds no cell
RUNNING = 1
PAUSED = 2  # its next step is due after the horizon, the time to which it was advanced
OVER_BUDGET = 3  # it has taken max_events steps
INVALID = 4  # a propensity or an assignment is not valid
UNBOUNDED = 5  # a propensity has no finite bound over any stretch of time ahead
REMOVED = 6
DIVIDING = 7
DEAD = 8  # this status and each higher one stand for a cause of death or dilution

# A lane holds no key, so the step uses the key's fields as working memory: one says which
# assignments the lane has to make, and the other has the random stream for their draws.
TO_ASSIGN, SPARE_STREAM = KEY, KEY + 1
TURNS = KEY + 1  # a single lane has that stream elsewhere, and here counts the steps of a call

# Field f of lane i is at f * STRIDE + i in one flat buffer. Constant offsets prove to the
# vectoriser that fields do not overlap. The horizon is one more field, after the last. Then come
# the bounds on what cells share, which are the same in all lanes; see `Layout.bound`. A step that
# reads its laws from a table has a single lane, with the stride 1.
LANES = 64
STRIDE = LANES + 8  # a power of two would map every eighth field to the same cache sets
PRELUDE_FIELDS = 5  # more fields of SIMD lanes, after the bounds; see prelude.py

EXHAUSTED = Outcome("diluted", "exhausted")
NO_NEXT_REACTION = Outcome("diluted", "no_next_reaction")

WINDOW = "`window"  # how far ahead thinning bounds the propensities
LAST_VOLUME = "`last_volume"  # a volume that grows by its own law, as it was at CLOCK
REACH = "`reach"  # how far ahead the search for a condition's turn looks; see search.py
# Which check of an assignment has failed (0 for none), and the value at fault. They end the row.
FAULT, FAULT_VALUE = "`fault", "`fault_value"


def in_row(field: int) -> str:
    """The source text that refers to a field, in code that is handed one row."""
    return f"lanes[{field}]"


class Layout:
    """Where one model's names lie in a row, and which status stands for each way to end a life.

    Attributes
    ----------
    fields : dict of str to int
        The position of each name in a row.
    width : int
        The length of a row.
    lane_width : int
        The fields of a lane: those of a row, the horizon and the bounds.
    kept : range
        The fields that have no names, in which a sampler keeps its own state.
    stride, lane_size, spare_stream : int
        How far apart a lane's fields lie; the doubles that all lanes take; and where the stream for
        assignments lies among them.
    outcomes, statuses : dict
        The fate and cause for each status from DIVIDING up, and the reverse mapping.
    """

    def __init__(self, dynamics: Dynamics, kept: int = 0) -> None:
        """A sampler that asks for `kept` fields gets a single lane."""
        by_reactions = any(channel.assignments for channel in dynamics.channels)
        at_birth = dynamics.birth or dynamics.random_counts.values
        assigns = bool(dynamics.triggers or by_reactions or at_birth or dynamics.encounters)
        per_life = {
            **dict.fromkeys(dynamics.given, True),
            REACTING: dynamics.role == Role.VESSEL,
            NOISE: bool(dynamics.cycle.noise),
            WINDOW: dynamics.is_time_dependent,
            LAST_VOLUME: dynamics.geometry.grows_by_itself,
            ARRIVAL: any(trigger.has_two_readings for trigger in dynamics.triggers),
            REACH: bool(dynamics.searched_conditions),
        }
        names = [*dynamics.inherited, *(name for name, needed in per_life.items() if needed)]
        self.fields = {BIRTH_TIME: BORN, TIME: CLOCK}
        self.fields |= {name: INHERITED + index for index, name in enumerate(names)}
        self.kept = range(INHERITED + len(names), INHERITED + len(names) + kept)
        if assigns:
            self.fields |= {FAULT: self.kept.stop, FAULT_VALUE: self.kept.stop + 1}
        self.width = self.kept.stop + 2 * assigns
        self.lane_width = self.width + 1 + 2 * len(dynamics.given)
        self.stride = 1 if kept else STRIDE
        self.spare_stream = self.lane_width if kept else SPARE_STREAM * STRIDE
        self.lane_size = (
            self.lane_width + 4 if kept else (self.lane_width + PRELUDE_FIELDS) * STRIDE
        )

        from_rules = [rule.outcome for rule in dynamics.cycle.endings]
        from_rules += [hazard.outcome for hazard in dynamics.cycle.hazards]
        outcomes = dict.fromkeys([DIVIDED, EXHAUSTED, NO_NEXT_REACTION, *from_rules])
        self.outcomes = dict(enumerate(outcomes, start=DIVIDING))
        self.statuses = {outcome: status for status, outcome in self.outcomes.items()}

    def in_lane(self, field: int) -> str:
        """The source text that refers to a field of the cell in the current lane."""
        return in_row(field) if self.stride == 1 else f"lanes[{field * self.stride} + lane]"

    def bound(self, index: int) -> int:
        """The field of a lane that holds one of the bounds.

        The bracketed step finds there the lowest value of each shared count, and then the highest.
        The ordinary step finds each allowance twice. A cell that has exchanged more than the first
        waits, and no leap may pass the second. A replay needs only the second.
        """
        return self.width + 1 + index

    def converted(self, rows: Floats, source: Layout) -> Floats:
        """Rows of another role of the same model, in this layout. Fields that they lack are 0."""
        if source.fields == self.fields:
            return rows
        result = np.zeros((*rows.shape[:-1], self.width))
        result[..., :INHERITED] = rows[..., :INHERITED]
        for name in self.fields.keys() & source.fields.keys():
            result[..., self.fields[name]] = rows[..., source.fields[name]]
        return result

    def state(self, rows: Floats) -> dict[str, Any]:
        """The named values of a row, or of an array of rows."""
        return {name: rows[..., field] for name, field in self.fields.items()}
