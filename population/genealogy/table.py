"""A run's table and its provenance: the part of a `Genealogy` that replay and selections read."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from population.genealogy import arrow, columns, trees
from population.genealogy.provenance import Provenance
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
from protocell.kernel import Kernel
from protocell.model.model import Model


class CellTable:
    """The columns of a run, with one row for each cell."""

    def __init__(self, table: pa.Table, provenance: Provenance) -> None:
        self.table, self.provenance = table, provenance

    @property
    def model(self) -> Model:
        """The model of the run."""
        return self.provenance.setup.model

    @property
    def time(self) -> float:
        """The time of the snapshot, at which the records of the living cells end."""
        return self.provenance.time

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column as a read-only numpy array. "lifetime" is end_time less birth_time."""
        if name == "lifetime":
            lifetime: NDArray[np.float64] = self["end_time"] - self["birth_time"]
            return lifetime
        if name not in self.table.column_names:
            remedy = suggest(name, [*self.table.column_names, "lifetime"])
            raise InputError(f"There is no column {quoted(name)}. {remedy}")
        words = columns.labels(self.provenance.setup)
        if name in words:
            return np.array(words[name], object).take(arrow.codes_of(self.table[name]))
        return arrow.to_numpy(self.table[name])

    def has_fate(self, *fates: str) -> NDArray[np.bool_]:
        """Mark the cells that have one of the given fates.

        Parameters
        ----------
        *fates : str
            Any of "alive", "divided", "diluted", "died" and "removed".

        Returns
        -------
        numpy.ndarray
            One boolean for each row.
        """
        for fate in fates:
            if fate not in columns.FATES:
                raise InputError(f"There is no fate {quoted(fate)}. {suggest(fate, columns.FATES)}")
        return np.isin(columns.FATES, fates).take(arrow.codes_of(self.table["fate"]))

    def rows(self, cells: ArrayLike) -> NDArray[np.int64]:
        """Find the rows of cells. A cell's row equals its id unless cells have been dropped.

        Parameters
        ----------
        cells : int or array of int
            The ids of cells in this genealogy.

        Returns
        -------
        numpy.ndarray
            Their positions in the columns, in the shape of `cells`.
        """
        ids, wanted = self["id"], np.asarray(cells)
        if wanted.size and wanted.dtype.kind not in "iu":
            raise InputError(f"Got {quoted(cells)} for a cell. Give its id, a whole number.")
        rows = np.searchsorted(ids, wanted)
        missing = ids.take(rows, mode="clip") != wanted if len(ids) else np.ones(wanted.shape, bool)
        if missing.any():
            raise InputError(
                f"There is no cell {wanted[missing].flat[0]} among the {len(self):,} in this "
                'genealogy. Their ids are in genealogy["id"].'
            )
        return np.asarray(rows)

    @cached_property
    def mother_rows(self) -> NDArray[np.int64]:
        """For each row, its mother's row, or -1 if she is not in the table. Read-only."""
        mothers = trees.find_rows(self["id"], self["parent"])
        mothers.flags.writeable = False
        return mothers

    @cached_property
    def _kernel(self) -> Kernel:
        setup = self.provenance.setup
        return Kernel(setup.model, setup.scheme, setup.max_events, threads=None)


def word_codes(genealogy: CellTable, column: str) -> tuple[NDArray[Any], list[str]] | None:
    """For `fate` or `cause`, a code for each row and the word for each code; otherwise None."""
    words = columns.labels(genealogy.provenance.setup).get(column)
    return None if words is None else (arrow.codes_of(genealogy.table[column]), words)
