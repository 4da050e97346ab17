"""All the laws of a model as a table, for rejection sampling and for leaping.

The step is then the same however many reactions there are. It works on one cell at a time, whose
lane is a copy of its row, followed by working memory. A *place* is a position in that lane.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate, chain
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.compiler.laws import (
    FIELD,
    MOST_COUNTS,
    TERM,
    Formula,
    Laws,
    MassAction,
    Operand,
    parts,
)
from protocell.compiler.layout import RUNNING, STATUS, TO_ASSIGN, Layout
from protocell.compiler.network_tables import Group
from protocell.compiler.shapes import FORMULA, INSTRUCTION, Shapes
from protocell.model.chemistry import Channel
from protocell.model.cycle import Hazard
from protocell.model.dynamics import Dynamics, Role

# Each term has five places: its value, its range in this step, and its range from then on.
NEAR, FAR, TERM_SIZE = 1, 3, 5
# A count's bracket reaches this share of it either way. Custom laws can be steep.
_WIDTH, _CUSTOM_WIDTH = 0.15, 0.06

LAW = np.dtype(
    [
        ("constant", "f8"),
        ("counts", "i4", MOST_COUNTS),  # their places; where there are fewer, that of the number 1
        ("taken", "f4", MOST_COUNTS),
        ("still", "i4"),  # the places of its two terms
        ("moving", "i4"),
        ("formula", "i4"),  # if it is no mass action, its position among the formulas; or else -1
        ("first_effect", "i4"),
        ("last_effect", "i4"),  # the one after the last
        ("reactions", "f4"),  # 1 if it counts as a reaction
        ("acts", "i4"),  # whether it ends the life or makes assignments
        ("stirs", "f4"),  # 1 if it changes what a term reads
    ]
)
EFFECT = np.dtype([("place", "i4"), ("change", "f4")])
INPUT = np.dtype(
    [
        ("first_reader", "i4"),  # in `lists`, the laws that read this place
        ("last_reader", "i4"),
        ("width", "f4"),
        ("coefficient", "f4"),  # the most by which one reaction changes it
        ("is_read", "i8"),  # by a law or a rule, perhaps through a term
    ]
)
FORMULA_RECORD = np.dtype([*FORMULA, ("first_field", "i4"), ("last_field", "i4")])
INDEX, NUMBER = np.dtype([("value", "i4")]), np.dtype([("value", "f8")])
_ARRAYS = {
    "laws": LAW,
    "effects": EFFECT,
    "inputs": INPUT,  # one for each place up to the last term
    "formulas": FORMULA_RECORD,  # the terms, then the rules, then the custom laws
    "instructions": INSTRUCTION,
    "arguments": NUMBER,
    "lists": INDEX,
    "read_fields": INDEX,  # the places of the fields that laws read directly
    "changed": INDEX,  # the places of the counts and totals that reactions change
    "total_starts": INDEX,  # in `lists`, the species of each total
}
_COUNTS = ("law_count", "term_count", "rule_count", "read_count", "changed_count", "total_count")
_SIZES = (*_COUNTS, "first_moving", "shared", "leaves", "reads_clock")
_PLACES = ("kept", "kept_stop", "horizon", "given", "stream", "totals", "terms")
_FLAGS = ("is_built", "is_stirred", "is_leaping")
_SINGLES = (*_FLAGS, "work", "pending_count", "doubt_count", "witness", "leap_end", "shortened")
_BY_PLACE = ("lows", "highs", "sure_highs", "gains", "losses", "is_exact", "starts")
_BY_LAW = ("pending", "doubts", "doubt_places", "rates", "midpoint_rates", "is_exact_law")
_MEMORY = (*_SINGLES, "results", "registers", *_BY_PLACE, *_BY_LAW, "tree")
# The table starts with this record. It gives the byte at which each array starts, some sizes, and
# the first place of each part of a lane. The kernel adds the address of the interpreter.
_WORDS = (*_ARRAYS, *_SIZES, *_PLACES, *_MEMORY, "interpreter")
HEADER = np.dtype([("tolerance", "f8"), *((name, "i8") for name in _WORDS)])


class LawTable:
    """The table of one model, and the layout that goes with it.

    Attributes
    ----------
    layout : Layout
        Its rows have fields that the sampler keeps: see `kernel/rejection.py` and `leaping.py`.
    header : dict
        The values of the HEADER.
    data : array
        The records, as doubles that hold their bytes.
    scratch : int
        The doubles of working memory that a lane needs.
    written, groups, numbered : list
        As in `NetworkTables`. The first two are empty.
    """

    def __init__(self, dynamics: Dynamics, tolerance: float | None) -> None:
        """`tolerance` is that of leaping; None for rejection sampling."""
        self.leaps, self.numbered = tolerance is not None, dynamics.channels
        self.written: list[Channel] = []
        self.groups: list[Group] = []
        laws = Laws(dynamics, with_rules=self.leaps)
        self.totals, self._dynamics, terms = laws.totals, dynamics, laws.terms
        first_moving = 1 + sum(not term.moves for term in terms)
        kept = Layout(dynamics).kept.start + 2 * (len(terms) - first_moving) + 1
        self.layout = layout = Layout(dynamics, kept)
        self._places: dict[Any, int] = dict(layout.fields)
        self._places |= {n: at for at, n in enumerate(self.totals.names.values(), layout.lane_size)}
        first_term = layout.lane_size + len(self.totals.names)
        self._places |= {term: first_term + TERM_SIZE * at for at, term in enumerate(terms)}
        place_count = first_term + TERM_SIZE * len(terms)

        self._shapes = Shapes(lambda one: self._places[one.name or one])
        self._rows: dict[str, list[Any]] = {name: [] for name in _ARRAYS}
        self._readers: dict[int, list[int]] = defaultdict(list)
        self._widths: dict[int, float] = {}
        self._is_read: set[int] = set()
        for term in terms:
            self._add_formula(term.arguments[0], "term")
        self._read_by_terms = set(self._is_read)
        for rule in laws.rules:
            self._add_formula(rule, "rule")
        self._add_laws(laws, self._places[terms[1]])
        self._add_inputs(place_count, first_term)

        leaves = max(1 << (len(laws.laws) - 1).bit_length(), 2)
        sizes = dict.fromkeys(_SINGLES, 1) | {"results": 2, "registers": self._shapes.registers}
        sizes |= dict.fromkeys(_BY_PLACE, place_count) | {"tree": 2 * leaves}
        sizes |= dict.fromkeys(_BY_LAW, len(laws.laws) + 1)
        starts = list(accumulate((sizes[name] for name in _MEMORY), initial=place_count))
        self.scratch = starts[-1] - layout.lane_size
        self.header = dict(zip(_MEMORY, starts, strict=False)) | {
            "law_count": len(laws.laws),
            "term_count": len(terms),
            "first_moving": first_moving,
            "rule_count": len(laws.rules),
            "read_count": len(self._rows["read_fields"]),
            "changed_count": len(self._rows["changed"]),
            "total_count": len(self.totals.names),
            "shared": len(dynamics.given),
            "leaves": leaves,
            "reads_clock": dynamics.is_time_dependent,
            "kept": layout.kept.start,
            "kept_stop": layout.kept.stop,
            "horizon": layout.width,
            "given": layout.fields[dynamics.given[0]] if dynamics.given else 0,
            "stream": layout.spare_stream,
            "totals": layout.lane_size,
            "terms": first_term,
        }
        self.data = self._packed(tolerance or 0.0)

    def _add_list(self, values: Iterable[int]) -> tuple[int, int]:
        start = len(self._rows["lists"])
        self._rows["lists"] += values
        return start, len(self._rows["lists"])

    def _add_formula(self, formula: Operand, kind: str) -> int:
        within = parts(formula, within_terms=kind == "rule")
        fields = [self._places[part.name] for part in within if part.operator == FIELD]
        self._is_read.update(fields)
        listed = self._add_list(fields if kind == "rule" else ())
        self._rows["formulas"].append((*self._shapes.add(formula, kind), *listed))
        return len(self._rows["formulas"]) - 1

    def _add_laws(self, laws: Laws, one: int) -> None:
        totals: dict[str, list[int]] = defaultdict(list)
        for added, name in self.totals.names.items():
            self._rows["total_starts"].append(
                self._add_list(map(self._places.__getitem__, added))[0]
            )
            for species in added:
                totals[species].append(self._places[name])
        self._rows["total_starts"].append(len(self._rows["lists"]))
        processes = enumerate(self._dynamics.processes)
        effects = [self._add_effects(index, process, totals) for index, process in processes]
        for index, (process, law) in enumerate(laws.laws):
            counts, taken = [one] * MOST_COUNTS, [0] * MOST_COUNTS
            if isinstance(law, MassAction):
                for factor, (name, fewer) in enumerate(law.counts):
                    counts[factor], taken[factor] = self._places[name], fewer
                terms = self._places[law.still], self._places[law.moving]
                record, read = (law.constant, counts, taken, *terms, -1), {*counts, *terms}
            else:
                record = (0.0, counts, taken, one, one, self._add_formula(law, "law"))
                leaves: list[Formula] = [p for p in parts(law) if p.operator in (FIELD, TERM)]
                read = {self._places[leaf.name or leaf] for leaf in leaves}
                self._widths |= dict.fromkeys(read, _CUSTOM_WIDTH)
            self._rows["laws"].append((*record, *effects[process]))
            for place in read - {one}:
                self._readers[place].append(index)

    def _add_effects(
        self, index: int, process: Channel | Hazard, totals: Mapping[str, list[int]]
    ) -> tuple[int, int, bool, bool, bool]:
        """Add what a process does to places, and return the end of its LAW record."""
        changes: Counter[int] = Counter()
        if isinstance(process, Hazard):
            changes[STATUS], is_reaction = self.layout.statuses[process.outcome] - RUNNING, False
        else:
            for name, change in process.changes.items():
                for place in (self._places[name], *totals.get(name, ())):
                    changes[place] += change
            changes[TO_ASSIGN] = (index + 1) * bool(process.assignments)
            is_vessels = process.in_vessel and self._dynamics.role == Role.ALONE
            is_reaction = not (process.stage or is_vessels)
        effects = self._rows["effects"]
        start = len(effects)
        effects += [pair for pair in changes.items() if pair[1]]
        stirs = any(place in self._read_by_terms for place, _ in effects[start:])
        return start, len(effects), is_reaction, bool(changes[STATUS] or changes[TO_ASSIGN]), stirs

    def _add_inputs(self, place_count: int, first_term: int) -> None:
        dynamics, coefficients = self._dynamics, Counter[int]()
        needs = (pair for channel in dynamics.channels for pair in channel.reactants.items())
        needed = ((self._places.get(name, STATUS), count) for name, count in needs)
        for place, change in chain(self._rows["effects"], needed):
            coefficients[place] = max(coefficients[place], abs(change))
        changed = {place for place, _ in self._rows["effects"]} - {STATUS, TO_ASSIGN}
        for place in range(place_count):
            readers = self._readers.get(place, ())
            width = self._widths.get(place, _WIDTH) * (place in changed)
            is_read = bool(readers) or place in self._is_read
            record = (*self._add_list(readers), width, coefficients[place], is_read)
            self._rows["inputs"].append(record)
        self._rows["read_fields"] = sorted(at for at in self._readers if at < first_term)
        self._rows["changed"] = sorted(changed)

    def _packed(self, tolerance: float) -> Floats:
        rows = self._rows | {"instructions": self._shapes.instructions}
        rows["arguments"] = self._shapes.arguments
        header, start = np.zeros(1, HEADER), HEADER.itemsize
        pieces = []
        for name, dtype in _ARRAYS.items():
            plain = dtype if len(dtype.names or ()) > 1 else dtype[0]
            piece = np.array(rows[name], plain).tobytes()
            pieces.append(piece + bytes(-len(piece) % 8))
            header[name], start = start, start + len(pieces[-1])
        for name, value in {**self.header, "tolerance": tolerance}.items():
            header[name] = value
        del self._rows, self._readers, self._shapes, self._dynamics, self._places
        return np.frombuffer(bytearray().join((header.tobytes(), *pieces)))
