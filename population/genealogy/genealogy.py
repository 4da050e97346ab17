"""The family trees of a run, at one instant."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from population.genealogy import interactions, replay, runfile, selections, trees
from population.genealogy.replay import Census
from population.genealogy.table import CellTable
from protocell import InputError, Protocell, ProtocellWarning, Trajectory
from protocell.common.arguments import real_number, whole_number
from protocell.common.display import html_table
from protocell.common.messages import counted, listed, quoted
from protocell.files import PathLike

if TYPE_CHECKING:
    import networkx as nx
    import pyarrow as pa
    from matplotlib.axes import Axes


class Genealogy(CellTable):
    """The record of a run: a table with one row for each cell, in order of birth.

    Get one from `Population.genealogy`, `sample_tree` or `Genealogy.load`. It never changes.
    ``genealogy["X_end"]`` gives a column as a read-only array, and ``genealogy["lifetime"]`` each
    cell's end time less its birth time. Any other text is an expression, as in
    ``genealogy["X / volume"]``; see `evaluate`. ``len(genealogy)`` is the number of rows.

    Methods take and return cell ids, and see only the cells in the table. `subtree`, `survivors`,
    `ancestry` and `reduced` return selections: genealogies with fewer rows and the same ids.
    ``provenance.holds`` says which selection a genealogy is.

    Attributes
    ----------
    table : pyarrow.Table
        All the columns.
    provenance : Provenance
        The model, seed and options of the run, its totals, and why it stopped.

    Examples
    --------
    >>> from population import Population
    >>> from protocell import Model
    >>> model = Model.load("examples/one_gmm.toml")
    >>> genealogy = Population(model, seed=1).run(max_cells=4).genealogy
    >>> genealogy["parent"].tolist()
    [-1, 0, 0, 2, 2, 1, 1]
    >>> genealogy["X_birth"].tolist()
    [100, 660, 677, 911, 925, 949, 904]
    >>> genealogy.ancestors(6).tolist()
    [0, 1]
    """

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a saved run.

        Parameters
        ----------
        path : path
            A run file, or the run folder that holds it.

        Returns
        -------
        Genealogy
            The genealogy that was saved.
        """
        return cls(*runfile.read(path))

    def save(self, path: PathLike) -> None:
        """Write a run file. A run file at that path is replaced once the new one is complete.

        Parameters
        ----------
        path : path
            The file to write, or a folder in which to write ``cells.parquet``.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> genealogy = Population(model, seed=1).run(max_cells=4).genealogy
        >>> genealogy.save("run.parquet")
        >>> from population import Genealogy
        >>> len(Genealogy.load("run.parquet"))
        7
        """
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
        return np.where(mothers < 0, selections.root_times(self), self["end_time"][mothers])

    def ancestors(self, cell: int) -> NDArray[np.int64]:
        """List a cell's ancestors.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        numpy.ndarray
            The ids from its founder down to its mother, of those that are in the table.
        """
        return self["id"][trees.line(self.mother_rows, self._row(cell))[:-1]]

    def descendants(self, cell: int) -> NDArray[np.int64]:
        """List a cell's daughters, their daughters, and so on.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        numpy.ndarray
            Their ids, in order of birth.
        """
        return self["id"][self._clone(cell)[1:]]

    def daughters(self, cell: int) -> NDArray[np.int64]:
        """List a cell's daughters or, in a reduced tree, its nearest descendants.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        numpy.ndarray
            Their ids; empty if it has none in the table.
        """
        return self["id"][np.flatnonzero(self.mother_rows == self._row(cell))]

    def sister(self, cell: int) -> int | None:
        """Find the other daughter of a cell's mother.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        int or None
            The sister's id; None for a founder, or if the sister is not in the table.
        """
        row = self._row(cell)
        near = self["id"][max(row - 1, 0) : row + 2]  # three cells hold one pair at most
        pair = near[trees.sister_rows(near, self.provenance.setup.daughter_numbers(near))]
        return int(pair[pair != cell][0]) if cell in pair else None

    def sisters(self) -> NDArray[np.int64]:
        """List all the pairs of sisters in the table.

        Returns
        -------
        numpy.ndarray
            Their ids, with the shape (pairs, 2).
        """
        ids = self["id"]
        return ids[trees.sister_rows(ids, self.provenance.setup.daughter_numbers(ids))]

    def common_ancestor(self, *cells: ArrayLike) -> int | None:
        """Find the most recent common ancestor of some cells, which may be one of them.

        Parameters
        ----------
        *cells : int or array of int
            The ids of at least one cell.

        Returns
        -------
        int or None
            The ancestor's id; None if they descend from different founders.
        """
        rows = [row for some in cells for row in self.rows(some).ravel().tolist()]
        if not rows:
            raise InputError("A common ancestor needs at least one cell. Give their ids.")
        row = trees.common_ancestor(self.mother_rows, rows)
        return None if row < 0 else int(self["id"][row])

    def alive_at(self, time: float) -> NDArray[np.int64]:
        """List the cells that were alive at a time, after any events at that instant.

        A selection gives only the cells that it holds, which are not a fair sample of the run.

        Parameters
        ----------
        time : float
            A time from 0 to that of the snapshot.

        Returns
        -------
        numpy.ndarray
            Their ids, in order of birth.
        """
        time = real_number("time", time, 0)
        if time > self.time:
            raise InputError(
                f"time is {time!r}, but the run ends at {self.time!r}. Give a time up to then."
            )
        not_ended = (self["end_time"] > time) | self.has_fate("alive")
        return self["id"][(self["birth_time"] <= time) & not_ended]

    def counts_at(self, time: float) -> Census:
        """Compute the exact state of each cell that was alive at a time, by replay.

        It warns if cells that were alive then have been dropped, as in an ancestors-only run before
        the snapshot. A subtree gives the whole census of its clone, with no warning. A sampled tree
        gives none at the snapshot, where its census is a uniform sample.

        Parameters
        ----------
        time : float
            A time from 0 to that of the snapshot.

        Returns
        -------
        Census
            The counts, volumes and derived quantities of the cells that `alive_at` lists.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> genealogy = Population(model, seed=1).run(max_cells=4).genealogy
        >>> census = genealogy.counts_at(genealogy.time / 2)
        >>> census.cells.tolist(), census["X"].tolist()
        ([0], [657])
        """
        census = replay.census(self, self.rows(self.alive_at(time)), float(time))
        is_fair = selections.holds_living_of_clones(self) or selections.holds_fair_share_of_living(
            self
        )
        if not ((time == self.time and is_fair) or selections.holds_clones(self)):
            warnings.warn(
                "This census is a biased part of the cells that were alive, because "
                + selections.what_is_missing(self),
                ProtocellWarning,
                stacklevel=2,
            )
        return census

    def sample(self, size: int, *, seed: int) -> NDArray[np.int64]:
        """Draw living cells uniformly at random, without replacement.

        Parameters
        ----------
        size : int
            How many cells to draw.
        seed : int
            The seed of the draw, which is separate from the run's.

        Returns
        -------
        numpy.ndarray
            Their ids, in order of birth.
        """
        living = self.alive_at(self.time)
        size = whole_number("size", size, 0, len(living))
        generator = np.random.default_rng(whole_number("seed", seed, 0))
        return np.sort(generator.choice(living, size, replace=False))

    def removed_as(self, *causes: str) -> NDArray[np.int64]:
        """List the cells that `Population.remove` took out with one of the given causes.

        Pass them to `reduced` for the tree of serial samples, whose tips end when they were taken.

        Parameters
        ----------
        *causes : str
            Causes that were given to `remove`, such as "sampled".

        Returns
        -------
        numpy.ndarray
            Their ids, in order of birth.

        Raises
        ------
        BiasError
            If some of them have been dropped. An ancestors-only run keeps just those whose cause
            is "sampled". A subtree gives those of its own clone.
        """
        return interactions.removed_as(self, causes)

    def subtree(self, cell: int) -> Self:
        """Select a cell and its descendants.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        Genealogy
            The selection, in which cells keep their ids.
        """
        return type(self)(*selections.select(self, self._clone(cell), selections.SUBTREE))

    def survivors(self) -> Self:
        """Select the living cells and their ancestors.

        Returns
        -------
        Genealogy
            The selection, in which cells keep their ids.
        """
        kept = trees.with_ancestors(self.mother_rows, self.has_fate("alive"))
        return type(self)(*selections.select(self, np.flatnonzero(kept), "survivors"))

    def ancestry(self, cells: ArrayLike) -> Self:
        """Select some cells and their ancestors.

        Parameters
        ----------
        cells : int or array of int
            The ids of the cells.

        Returns
        -------
        Genealogy
            The selection, in which cells keep their ids.
        """
        kept = trees.with_ancestors(self.mother_rows, trees.marks(len(self), self.rows(cells)))
        return type(self)(*selections.select(self, np.flatnonzero(kept), "ancestry"))

    def reduced(self, cells: ArrayLike) -> Self:
        """Select some cells and the ancestors at which their lines meet.

        The column ``parent`` then holds the nearest ancestor that is kept. Every other column still
        describes the cell's own life, so a branch runs from `branch_start` to ``end_time``.

        Parameters
        ----------
        cells : int or array of int
            The ids of the cells.

        Returns
        -------
        Genealogy
            The selection, in which cells keep their ids.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> genealogy = Population(model, seed=1).run(max_cells=4).genealogy
        >>> genealogy.reduced([3, 6])["id"].tolist()
        [0, 3, 6]
        """
        rows, mothers = trees.reduce(self.mother_rows, trees.marks(len(self), self.rows(cells)))
        parents = np.where(mothers < 0, self["parent"][rows], self["id"][rows][mothers])
        return type(self)(*selections.select(self, rows, selections.REDUCED, parents))

    @cached_property
    def tree(self) -> nx.DiGraph:
        """The family trees as a networkx graph, with an edge from each mother to each daughter.

        The nodes are ids, and have the columns as attributes.
        """
        import networkx as nx

        names, tree = self.table.column_names, nx.DiGraph()
        rows = zip(*(self[name].tolist() for name in names), strict=True)
        tree.add_nodes_from((row[0], dict(zip(names, row, strict=True))) for row in rows)
        edges = zip(self["parent"].tolist(), self["id"].tolist(), strict=True)
        tree.add_edges_from(edge for edge in edges if edge[0] in tree)
        return tree

    @cached_property
    def network(self) -> nx.MultiDiGraph:
        """The family trees with an edge added for each encounter, from `cell` to `other`.

        Each edge has a ``kind``: "division" or "encounter". An encounter's edge also has its
        ``time`` and ``encounter``. Two cells can meet more than once, so it is a multigraph.
        """
        import networkx as nx

        network = nx.MultiDiGraph()
        network.add_nodes_from(self.tree.nodes(data=True))
        network.add_edges_from(self.tree.edges, kind="division")
        for time, cell, other, encounter in self.provenance.script.meetings.tolist():
            if cell in network and other in network:
                network.add_edge(cell, other, kind="encounter", time=time, encounter=encounter)
        return network

    @cached_property
    def medium(self) -> pa.Table:
        """The medium through time: ``time``, and the count of each of its species.

        It has a row for the start and for each refresh that changed a count. The last row is the
        snapshot. The counts are exact. If the model has no medium, it has no rows.
        """
        return interactions.medium(self)

    @cached_property
    def changes(self) -> pa.Table:
        """What was done to the cells in this genealogy by `add`, `change` and `remove`.

        The columns are ``time``, ``cell`` and ``action`` ("add", "change" or "remove"). A change
        has a row for each ``name`` that it set, with the new ``value``. The founders that a pooling
        adds are listed too.
        """
        return interactions.changes(self)

    @cached_property
    def encounters(self) -> pa.Table:
        """The meetings that had their effect, and in which a cell in this genealogy took part.

        The columns are ``time``; ``cell``, the id of the cell that started it; ``other``; and
        ``encounter``, its position in ``model.encounters``, from 0.
        """
        return interactions.encounters(self)

    def cell(self, cell: int) -> Protocell:
        """Rebuild one cell by replay.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        Protocell
            The cell as it was at its end, or at the snapshot if it is alive.
        """
        return replay.cell(self, self._row(cell))

    def replay(self, cell: int) -> Trajectory:
        """Simulate a cell's life again from its birth state and key.

        Parameters
        ----------
        cell : int
            The id of the cell.

        Returns
        -------
        Trajectory
            Its state at birth and after each reaction or event.

        Examples
        --------
        >>> from population import Population
        >>> from protocell import Model
        >>> model = Model.load("examples/one_gmm.toml")
        >>> genealogy = Population(model, seed=1).run(max_cells=4).genealogy
        >>> life = genealogy.replay(0)
        >>> int(life["C"][0]), int(life["C"][-1])
        (1000, 2000)
        """
        return self.cell(cell).trajectory

    def replay_line(self, cell: int, *, generations: int | None = None) -> Trajectory:
        """Replay the lives from a cell's founder down to the cell.

        In a subtree the line begins at the subtree's first cell.

        Parameters
        ----------
        cell : int
            The id of the last cell of the line.
        generations : int, optional
            Replay only this many lives, at the end of the line.

        Returns
        -------
        Trajectory
            The lives one after another. A division shows as two points at one time: the mother's
            end, then the daughter's birth.

        Raises
        ------
        BiasError
            If this is a reduced tree that has dropped cells.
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
        table: str = "cells",
    ) -> None:
        """Write the genealogy in a format that another tool reads.

        Parameters
        ----------
        path : path
            The file to write; for GEFF, the folder. An earlier export there is replaced.
        format : {"newick", "nhx", "graphml", "csv", "tskit", "geff"}, optional
            By default it follows from the suffix of `path`.
        overwrite : bool
            Also replace a file whose suffix belongs to no format. A run file is never replaced.
        common_root : bool
            For Newick and NHX, join the founders' trees under one root, for readers that take
            only one tree.
        table : {"cells", "medium", "encounters", "changes"}
            For CSV, the table to write: the cells, or `medium`, `encounters` or `changes`.

        Warns
        -----
        ProtocellWarning
            If a file of cells leaves out the run's encounters, medium or changes.
        """
        from population.exports import export

        export(self, path, format, overwrite=overwrite, common_root=common_root, table=table)

    def plot(self, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the family tree.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        **options
            Passed to `population.plots.family_tree`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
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
        columns = {"Columns": listed(self.table.column_names, 60)}
        return html_table(title, about | summary_lines(summarize(self)) | columns)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """Notebooks prefer this to `_repr_html_`, which stays quick. It adds the family tree."""
        from population.plots.saving import small_tree

        row = '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: start">'
        table = f'<div style="flex: 1 1 24em; max-width: 40em">{self._repr_html_()}</div>'
        return {"text/html": f"{row}{table}{small_tree(self)}</div>"}
