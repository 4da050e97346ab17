"""The table of formats, and the checks that come before any of them is written."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from population.exports import to_csv, to_geff, to_graphml, to_newick, to_tskit
from population.exports.omissions import late_trees, omissions
from population.genealogy import Genealogy
from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError, ProtocellWarning
from protocell.files import PathLike, check_kind, check_writable


class Format(NamedTuple):
    """An export format.

    Attributes
    ----------
    write : callable
        Takes a genealogy and a path, and writes the export there.
    suffixes : tuple of str
        The endings of the file names that mean this format.
    is_folder : bool
        Whether the export is a folder, and not a file.
    can_join : bool
        Whether `write` also takes ``common_root=True``, to join all the trees under one root.
    holds_encounters : bool
        Whether it holds the encounters between its cells. If not, `export` warns of them.
    """

    write: Callable[..., None]
    suffixes: tuple[str, ...]
    is_folder: bool = False
    can_join: bool = False
    holds_encounters: bool = False


FORMATS: Mapping[str, Format] = {
    "newick": Format(to_newick.write, (".nwk", ".newick", ".tree", ".tre"), can_join=True),
    "nhx": Format(partial(to_newick.write, nhx=True), (".nhx",), can_join=True),
    "graphml": Format(to_graphml.write, (".graphml",), holds_encounters=True),
    "csv": Format(to_csv.write, (".csv",)),
    "tskit": Format(to_tskit.write, (".trees",)),
    "geff": Format(to_geff.write, (".geff", ".zarr"), is_folder=True),
}


def export(
    genealogy: Genealogy,
    path: PathLike,
    format: str | None = None,
    *,
    overwrite: bool = False,
    common_root: bool = False,
    table: str = "cells",
) -> None:
    """Write a genealogy in the format of another tool.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it.
    path : str or path
        The file to write, or for GEFF the folder. An earlier export there is replaced only once the
        new one is complete.
    format : {"newick", "nhx", "graphml", "csv", "tskit", "geff"}, optional
        The format to write. By default it follows from the path's suffix. "nhx" is Newick with each
        cell's columns as attributes.
    overwrite : bool
        Also replace a file whose suffix belongs to no format. A run file, or a folder that holds
        more than a GEFF store, is never replaced.
    common_root : bool
        For Newick and NHX: write one tree, whose root is a node named "root" with the founders as
        its children. By default each founder has a tree of its own, which ete3 and ape misread.
        The root is at the start of the run, so a tip's depth is the time at which its cell ended.
    table : {"cells", "medium", "encounters", "changes"}
        For CSV: write the cells, or `Genealogy.medium`, `Genealogy.encounters` or
        `Genealogy.changes`.

    Warns
    -----
    ProtocellWarning
        If a file of cells leaves out the run's encounters, its medium, or values that
        `Population.change` set; or if plain Newick leaves out when some founders were added.
    """
    target = Path(path)
    name = format_name(target, format)
    chosen = FORMATS[name]
    if not isinstance(table, str) or table not in to_csv.TABLES:
        raise InputError(f"Unknown table {quoted(table)}. {suggest(table, to_csv.TABLES)}")
    if table != "cells" and name != "csv":
        raise InputError(
            f"The table {table!r} can be written only as CSV, and not as {name}. End the file's "
            "name in .csv, or choose the format csv."
        )
    if common_root and not chosen.can_join:
        raise InputError(
            "A common root is only for the formats newick and nhx, as the others hold several "
            "trees without one. Leave the option out, or choose one of those formats."
        )
    check_kind(target, run_file=False)
    if not chosen.is_folder:
        others = [suffix for other in FORMATS.values() for suffix in other.suffixes]
        check_writable(target, [*chosen.suffixes, *others], overwrite=overwrite)
    if table != "cells":
        to_csv.write(genealogy, target, table)
        return
    write = partial(chosen.write, common_root=True) if common_root else chosen.write
    write(genealogy, target)
    notes = omissions(genealogy, holds_encounters=chosen.holds_encounters)
    if name == "newick" and not common_root:
        notes += late_trees(genealogy)
    if notes:
        message = " ".join([f"{target} holds only part of the run.", *notes])
        warnings.warn(message, ProtocellWarning, stacklevel=2)


def format_name(path: Path, format: str | None) -> str:
    """The name of the format that was asked for, or else of the one that the suffix means."""
    by_suffix = {suffix: name for name in FORMATS for suffix in FORMATS[name].suffixes}
    name = by_suffix.get(path.suffix.lower()) if format is None else keyword(format)
    if name is None:
        raise InputError(
            f"The name {quoted(path.name)} does not tell the format. Give one of: "
            f"{', '.join(FORMATS)}."
        )
    if not isinstance(name, str) or name not in FORMATS:
        raise InputError(f"Unknown format {quoted(format)}. {suggest(format, FORMATS)}")
    return name
