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
    """How to write a format, and the endings of the names that mean it.

    `write_joined` puts all the trees under a common root, for the formats that offer this.
    """

    write: Callable[[Genealogy, Path], None]
    suffixes: tuple[str, ...]
    is_folder: bool = False
    write_joined: Callable[[Genealogy, Path], None] | None = None


FORMATS: Mapping[str, Format] = {
    "newick": Format(
        to_newick.write,
        (".nwk", ".newick", ".tree", ".tre"),
        write_joined=partial(to_newick.write, common_root=True),
    ),
    "nhx": Format(
        to_newick.write_nhx, (".nhx",), write_joined=partial(to_newick.write_nhx, common_root=True)
    ),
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
    """Write a genealogy for another tool. What it replaces stays until the new one is whole.

    Parameters
    ----------
    genealogy : Genealogy
    path : path
        A file, or for GEFF a folder. An earlier export there is replaced.
    format : {"newick", "nhx", "graphml", "csv", "tskit", "geff"}, optional
        By default, the one that the path's suffix means. "nhx" is Newick with each cell's columns
        as attributes.
    overwrite : bool
        Also replace a file whose suffix belongs to no format. A run file, or a folder that holds
        more than a GEFF store, is never replaced.
    common_root : bool
        For Newick and NHX: write one tree, whose root is a node named "root" with the founders as
        its children. By default each founder has a tree of its own, which ete3 and ape misread.
    """
    target = Path(path)
    chosen = FORMATS[format_name(target, format)]
    write = chosen.write_joined if common_root else chosen.write
    if write is None:
        raise InputError(
            "A common root is only for the formats newick and nhx, as the others hold several "
            "trees without one. Leave the option out, or choose one of those formats."
        )
    check_kind(target, run_file=False)
    if not chosen.is_folder:
        others = [suffix for other in FORMATS.values() for suffix in other.suffixes]
        check_writable(target, [*chosen.suffixes, *others], overwrite=overwrite)
    write(genealogy, target)


def format_name(path: Path, format: str | None) -> str:
    """The format that was asked for, or else the one that the path means."""
    name = _format_of(path) if format is None else keyword(format)
    if name is None:
        raise InputError(
            f"The name {quoted(path.name)} does not tell the format. Give one of: "
            f"{', '.join(FORMATS)}."
        )
    if not isinstance(name, str) or name not in FORMATS:
        raise InputError(f"Unknown format {quoted(format)}. {suggest(format, FORMATS)}")
    return name


def _format_of(path: Path) -> str | None:
    suffix = path.suffix.lower()
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)
