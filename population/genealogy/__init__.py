"""The record of a run: its table, queries, selections, replay, provenance and file.

Statistics, plots and exports may import only the names here, `selections` and `trees`.
"""

from population.genealogy.actions import Actions
from population.genealogy.arrow import to_numpy
from population.genealogy.columns import FATES, KEYS
from population.genealogy.genealogy import Genealogy
from population.genealogy.interactions import read_by_regime, shared_counts, times_of_changes
from population.genealogy.provenance import (
    CUT_SHORT,
    REASONS,
    Provenance,
    Sampling,
    Setup,
    Totals,
)
from population.genealogy.replay import (
    Census,
    birth_state,
    counts_within,
    replay_each,
    too_wide_to_trace,
)
from population.genealogy.selections import BiasError
from population.genealogy.table import is_column, quantity, word_codes

__all__ = [
    "CUT_SHORT",
    "FATES",
    "KEYS",
    "REASONS",
    "Actions",
    "BiasError",
    "Census",
    "Genealogy",
    "Provenance",
    "Sampling",
    "Setup",
    "Totals",
    "birth_state",
    "counts_within",
    "is_column",
    "quantity",
    "read_by_regime",
    "replay_each",
    "shared_counts",
    "times_of_changes",
    "to_numpy",
    "too_wide_to_trace",
    "word_codes",
]
