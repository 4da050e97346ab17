"""The family trees of a run, at one instant."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import replay, runfile, selections, trees
from population.genealogy.replay import Census
from population.genealogy.table import CellTable
from protocell import InputError, Protocell, ProtocellWarning, Trajectory
from protocell.common.arguments import real_number, whole_number
from protocell.common.display import html_table
from protocell.common.messages import counted, quoted
from protocell.files import PathLike

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes


class Genealogy(CellTable):
    """One row for each cell, in order of id, which is the order of birth. It never changes.

    Get one from `Population.genealogy` or `Genealogy.load`. Queries take and give ids, and see
    only the cells that it holds. `subtree`, `survivors`, `ancestry` and `reduced` give selections:
    genealogies with fewer rows and the same ids, which `provenance.holds` names.

    Attributes
    ----------
    table : pyarrow.Table
    provenance : Provenance
    """

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a run file, or the one in a run folder."""
        return cls(*runfile.read(path))

    def save(self, path: PathLike) -> None:
        """Write a run file. One already there is replaced only once the new one is whole."""
        runfile.write(self.table, self.provenance, path)

    @property
    def branch_start(self) -> NDArray[np.float64]:
        """For each row, when its branch begins: at its birth, except in a reduced tree.

        There a branch also spans the ancestors that were dropped. It begins when `parent` ended or,
        for a root, at the birth of its founder (within a subtree, of the subtree's first cell).
        """
        if selections.holds_lines(self):
            return self["birth_time"]
        mothers = self.mother_rows
        return np.where(mothers < 0, selections.origin(self).time, self["end_time"][mothers])

    def ancestors(self, cell: int) -> NDArray[np.int64]:
        """The ids from the cell's founder down to its mother, of those that are in the table."""
        return self["id"][trees.line(self.mother_rows, self._row(cell))[:-1]]

    def descendants(self, cell: int) -> NDArray[np.int64]:
        """The ids of the cell's daughters, theirs, and so on, in order of birth."""
        return self["id"][self._clone(cell)[1:]]

    def daughters(self, cell: int) -> NDArray[np.int64]:
        """The ids of the cell's daughters; in a reduced tree, of its nearest descendants."""
        return self["id"][np.flatnonzero(self.mother_rows == self._row(cell))]

    def sister(self, cell: int) -> int | None:
        """The id of the cell's sister; None for a founder, or if she is not in the table."""
        row = self._row(cell)
        near = self["id"][max(row - 1, 0) : row + 2]  # three cells hold one pair at most
        pair = near[trees.sister_rows(near, self._founders)]
        return int(pair[pair != cell][0]) if cell in pair else None

    def sisters(self) -> NDArray[np.int64]:
        """The ids of all pairs of sisters, with the shape (pairs, 2)."""
        return self["id"][trees.sister_rows(self["id"], self._founders)]

    def common_ancestor(self, *cells: ArrayLike) -> int | None:
        """The most recent common ancestor of ids or arrays of ids, which may be one of them.

        None if they descend from different founders.
        """
        rows = [row for some in cells for row in self.rows(some).ravel().tolist()]
        if not rows:
            raise InputError("A common ancestor needs at least one cell. Give their ids.")
        row = trees.common_ancestor(self.mother_rows, rows)
        return None if row < 0 else int(self["id"][row])

    def alive_at(self, time: float) -> NDArray[np.int64]:
        """The ids of the cells alive at a time, once the events of that instant are over.

        In a selection these are the selected cells alone, and not a fair sample of the run.
        """
        time = real_number("time", time, 0)
        if time > self.time:
            raise InputError(f"time is {time!r}, but the run ends at {self.time!r}. Keep to that.")
        lasting = (self["end_time"] > time) | self.has_fate("alive")
        return self["id"][(self["birth_time"] <= time) & lasting]

    def counts_at(self, time: float) -> Census:
        """The exact counts, volumes and derived values of the cells of `alive_at`, by replay.

        It warns if cells that were alive then have been dropped, as in an ancestors-only run before
        the snapshot. A subtree gives the whole census of its clone, with no warning.
        """
        census = replay.census(self, self.rows(self.alive_at(time)), float(time))
        at_end = time == self.time and selections.holds_living_of_clones(self)
        if not (at_end or selections.holds_clones(self)):
            warnings.warn(
                "This census is a biased part of the cells that were alive, because "
                + selections.what_is_missing(self),
                ProtocellWarning,
                stacklevel=2,
            )
        return census

    def sample(self, size: int, *, seed: int) -> NDArray[np.int64]:
        """The ids of `size` different living cells, drawn uniformly, in order of birth."""
        living = self.alive_at(self.time)
        size = whole_number("size", size, 0, len(living))
        generator = np.random.default_rng(whole_number("seed", seed, 0))
        return np.sort(generator.choice(living, size, replace=False))

    def subtree(self, cell: int) -> Self:
        """The selection of a cell and its descendants."""
        return type(self)(*selections.select(self, self._clone(cell), selections.SUBTREE))

    def survivors(self) -> Self:
        """The selection of the living cells and their ancestors."""
        kept = trees.with_ancestors(self.mother_rows, self.has_fate("alive"))
        return type(self)(*selections.select(self, np.flatnonzero(kept), "survivors"))

    def ancestry(self, cells: ArrayLike) -> Self:
        """The selection of the given cells and their ancestors."""
        kept = trees.with_ancestors(self.mother_rows, trees.marks(len(self), self.rows(cells)))
        return type(self)(*selections.select(self, np.flatnonzero(kept), "ancestry"))

    def reduced(self, cells: ArrayLike) -> Self:
        """The selection of the given cells and the ancestors at which their lines meet.

        `parent` becomes the nearest ancestor that is kept. Every other column still describes the
        cell's own life, so a branch runs from `branch_start` to `end_time`.
        """
        rows, mothers = trees.reduce(self.mother_rows, trees.marks(len(self), self.rows(cells)))
        parents = np.where(mothers < 0, self["parent"][rows], self["id"][rows][mothers])
        return type(self)(*selections.select(self, rows, selections.REDUCED, parents))

    @cached_property
    def tree(self) -> nx.DiGraph:
        """Edges from mother to daughter, between ids, with the columns as node attributes."""
        import networkx as nx

        names, tree = self.table.column_names, nx.DiGraph()
        rows = zip(*(self[name].tolist() for name in names), strict=True)
        tree.add_nodes_from((row[0], dict(zip(names, row, strict=True))) for row in rows)
        edges = zip(self["parent"].tolist(), self["id"].tolist(), strict=True)
        tree.add_edges_from(edge for edge in edges if edge[0] in tree)
        return tree

    def cell(self, cell: int) -> Protocell:
        """The cell with this id as it was at its end, or at the snapshot if it is alive."""
        return replay.cell(self, self._row(cell))

    def replay(self, cell: int) -> Trajectory:
        """The life of the cell with this id, event by event, computed again from its row."""
        return self.cell(cell).trajectory

    def replay_line(self, cell: int, *, generations: int | None = None) -> Trajectory:
        """The lives from the cell's founder down to the cell, or only the last `generations`.

        A division shows as two points at one time: the mother's end, then the daughter's birth.
        In a subtree the line begins at the subtree's first cell.
        """
        selections.require(selections.holds_lines(self), self, "The trajectory of a line")
        rows = trees.line(self.mother_rows, self._row(cell))
        if generations is not None:
            rows = rows[-whole_number("generations", generations, 1) :]
        return replay.trajectory(self, rows)

    def export(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        overwrite: bool = False,
        common_root: bool = False,
    ) -> None:
        """Write a file for another tool: "newick", "nhx", "graphml", "csv", "tskit" or "geff".

        See `population.exports.export` for the options.
        """
        from population.exports import export

        export(self, path, format, overwrite=overwrite, common_root=common_root)

    def plot(self, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the family tree. See `population.plots.family_tree` for the options."""
        from population.plots import family_tree

        return family_tree(self, ax=ax, **options)

    def _row(self, cell: int) -> int:
        if np.ndim(cell):
            raise InputError(f"Got {quoted(cell)} for a cell. Give one id, a whole number.")
        return int(self.rows(cell))

    def _clone(self, cell: int) -> NDArray[np.int64]:
        """The rows of a cell and its descendants."""
        root = trees.marks(len(self), self._row(cell))
        return np.flatnonzero(trees.line_sums(self.mother_rows, root))

    @property
    def _founders(self) -> int:
        return self.provenance.setup.founder_count

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.table, self.provenance)

    def __repr__(self) -> str:
        holds = "" if self.provenance.holds == "all" else f" ({self.provenance.holds})"
        return (
            f"<Genealogy: {counted(len(self), 'cell')}{holds}, "
            f"{int(self.has_fate('alive').sum()):,} alive at time {self.time:.6g}, "
            f"seed {self.provenance.setup.seed}>"
        )

    def _repr_html_(self) -> str:
        from population.stats.summary import summarize, summary_lines

        title = f"Genealogy: {self.model.title}" if self.model.title else "Genealogy"
        about = {"Holds": self.provenance.holds, "Regime": repr(self.provenance.setup.regime)}
        listed = {"Columns": ", ".join(self.table.column_names)}
        return html_table(title, about | summary_lines(summarize(self)) | listed)
