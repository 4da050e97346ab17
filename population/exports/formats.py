"""The table of formats, and the checks that come before any of them is written."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from population.exports import to_csv, to_geff, to_graphml, to_newick, to_tskit
from population.genealogy import Genealogy
from protocell.common.arguments import keyword
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError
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
    """

    write: Callable[..., None]
    suffixes: tuple[str, ...]
    is_folder: bool = False
    can_join: bool = False


FORMATS: Mapping[str, Format] = {
    "newick": Format(to_newick.write, (".nwk", ".newick", ".tree", ".tre"), can_join=True),
    "nhx": Format(partial(to_newick.write, nhx=True), (".nhx",), can_join=True),
    "graphml": Format(to_graphml.write, (".graphml",)),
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
    """
    target = Path(path)
    chosen = FORMATS[format_name(target, format)]
    if common_root and not chosen.can_join:
        raise InputError(
            "A common root is only for the formats newick and nhx, as the others hold several "
            "trees without one. Leave the option out, or choose one of those formats."
        )
    check_kind(target, run_file=False)
    if not chosen.is_folder:
        others = [suffix for other in FORMATS.values() for suffix in other.suffixes]
        check_writable(target, [*chosen.suffixes, *others], overwrite=overwrite)
    write = partial(chosen.write, common_root=True) if common_root else chosen.write
    write(genealogy, target)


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
