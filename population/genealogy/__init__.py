"""The record of a run: its table, queries, selections, replay, provenance and file.

Statistics, plots and exports use the names here, `selections` and `trees`, and nothing deeper.
"""

from population.genealogy.columns import FATES, KEYS
from population.genealogy.genealogy import Genealogy
from population.genealogy.provenance import Provenance, Setup, Totals
from population.genealogy.replay import Census
from population.genealogy.selections import BiasError

__all__ = ["FATES", "KEYS", "BiasError", "Census", "Genealogy", "Provenance", "Setup", "Totals"]
