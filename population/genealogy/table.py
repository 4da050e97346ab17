"""A run's table and its provenance: the part of a `Genealogy` that replay and selections read."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from population.genealogy import arrow, columns, trees
from population.genealogy.provenance import Provenance
from population.genealogy.quantities import Quantity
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
        """A column as a read-only numpy array, or any other text as `evaluate` computes it."""
        if name == "lifetime":
            lifetime: NDArray[np.float64] = self["end_time"] - self["birth_time"]
            return lifetime
        if not (isinstance(name, str) and name in self._catalogue.stored):
            return self.evaluate(name)
        words = self._catalogue.words
        if name in words:
            return np.array(words[name], object).take(arrow.codes_of(self.table[name]))
        return arrow.to_numpy(self.table[name])

    def evaluate(self, expression: str, at: str = "end") -> NDArray[np.float64]:
        """Compute an expression for every cell, at its birth or at the end of its life.

        Parameters
        ----------
        expression : str
            Written as in a model file, but with no random draws. It may read the model's species,
            parameters, traits and derived names, the built-in names such as ``volume`` and ``age``,
            and the numeric columns. A column's name always means that column. Add ``_birth`` or
            ``_end`` to any other name to read it at that instant, whatever `at` is.
        at : {"end", "birth"}
            When the names are read. A living cell ends at the snapshot, and a mother just before
            she divides. Birth is after ``[birth] set`` has been applied.

        Returns
        -------
        numpy.ndarray
            One float for each row. It is NaN where the expression is undefined, as 0 / 0 is. A
            condition gives 1 or 0.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> genealogy = Population(model, seed=1).run(max_cells=2).genealogy
        >>> genealogy.evaluate("X / volume", at="birth").tolist()
        [20.0, 132.0, 135.4]
        >>> genealogy.evaluate("C - C_birth").tolist()
        [1000.0, 0.0, 0.0]
        """
        return quantity(self, expression, at).values()

    def has_fate(self, *fates: str) -> NDArray[np.bool_]:
        """Mark the cells that have one of the given fates.

        Parameters
        ----------
        *fates : str
            Any of "alive", "divided", "diluted", "died", "removed" and "fused".

        Returns
        -------
        numpy.ndarray
            One boolean for each row.
        """
        for fate in fates:
            if fate not in columns.FATES:
                raise InputError(f"There is no fate {quoted(fate)}. {suggest(fate, columns.FATES)}")
        return np.isin(columns.FATES, fates).take(arrow.codes_of(self.table["fate"]))

    def removed_by_user(self) -> NDArray[np.bool_]:
        """Mark the cells that `Population.remove` took out, and not the regime.

        Returns
        -------
        numpy.ndarray
            One boolean for each row.
        """
        setup = self.provenance.setup
        is_users = np.isin(columns.labels(setup)["cause"], setup.actions.causes)
        return is_users.take(arrow.codes_of(self.table["cause"]))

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
    def _catalogue(self) -> columns.Catalogue:
        return columns.Catalogue(self.table, self.provenance.setup)

    @cached_property
    def _kernel(self) -> Kernel:
        return self.provenance.setup.kernel(threads=None)


def quantity(genealogy: CellTable, text: str, at: str = "end") -> Quantity:
    """Read a numeric column's name or an expression, without computing it. Raises InputError."""
    return Quantity(genealogy.table, genealogy.provenance.setup, genealogy._catalogue, text, at)


def is_column(genealogy: CellTable, text: str) -> bool:
    """Whether a text names a column, and so is not read as an expression."""
    return text == "lifetime" or text in genealogy._catalogue.stored


def word_codes(genealogy: CellTable, column: str) -> tuple[NDArray[Any], list[str]] | None:
    """For `fate` or `cause`, a code for each row and the word for each code; otherwise None."""
    words = genealogy._catalogue.words.get(column)
    return None if words is None else (arrow.codes_of(genealogy.table[column]), words)
