"""The family tree as data for the page's script, with the same layout and colours as the plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from population import stats
from population.genealogy import KEYS, BiasError, Genealogy, to_numpy, word_codes
from population.plots.layout import Layout, lay_out
from population.plots.links import MOST_LINKS, find_links, link_styles
from population.plots.style import PALETTE
from population.plots.subsampling import MOST_CELLS, DrawnCells
from population.report.colorings import color_menu
from population.report.packing import evenly_spaced, pack
from population.stats.facts import most_abundant, non_container_species
from protocell.common.limits import FEW_SPECIES
from protocell.model.scope import plain_name

_MOST_DERIVED = 20
_MOST_OF_A_KIND = 6
_MOST_LINKS_KEPT = 200_000  # some 4 MB
_MOST_VALUES = 3_000_000  # cells times columns, which keeps a page to some 30 MB
_MOST_POINTS, _MOST_MEDIUM_CURVES = 50_000, 4
_FOR_REPLAY = (*KEYS, "birth_refresh", "end_refresh")


def shown_columns(genealogy: Genealogy, asked: Sequence[str] = ()) -> list[str]:
    """The columns a reader needs, "lifetime", the first derived names, and those asked for."""
    hidden = {*_FOR_REPLAY, *_minor_columns(genealogy)}
    names = [name for name in genealogy.table.column_names if name not in hidden]
    names.insert(names.index("end_time") + 1, "lifetime")
    constants = genealogy.model.dynamics.scope.constants
    derived = [name for name in genealogy.model.derived if name not in constants]
    names += [f"{name}_{at}" for name in derived[:_MOST_DERIVED] for at in ("birth", "end")]
    return list(dict.fromkeys([*names, *asked]))


def _minor_columns(genealogy: Genealogy) -> Iterator[str]:
    """The columns that a wide model has too many of: all but the first or most abundant few."""
    dynamics, species = genealogy.model.dynamics, non_container_species(genealogy.model)
    if len(species) > FEW_SPECIES:
        minor = most_abundant(genealogy, species, len(species))[_MOST_OF_A_KIND:]
        yield from (f"{name}_{at}" for name in minor for at in ("birth", "end"))
    for names, forms in (
        (dynamics.traits, ("{}_trait", "{}_end")),
        (dynamics.switched, ("{}_birth", "{}_end")),
        (tuple(dynamics.medium.counts), ("birth_{}_seen", "end_{}_seen")),
        (tuple(map(plain_name, dynamics.pending)), ("birth_{}", "end_{}")),
    ):
        if len(names) > FEW_SPECIES:
            yield from (form.format(name) for name in names[_MOST_OF_A_KIND:] for form in forms)


def _columns_note(genealogy: Genealogy, shown: Sequence[str]) -> str:
    """A sentence on the columns that the page leaves out because there are so many, if any."""
    left_out = set(_minor_columns(genealogy)).intersection(genealogy.table.column_names)
    if not (count := len(left_out.difference(shown))):
        return ""
    return (
        f"This page leaves out {count:,} columns. Of more than {FEW_SPECIES} species it has the "
        f"{_MOST_OF_A_KIND} most abundant; name others in columns (--column), as in X_birth."
    )


def default_limit(columns: Sequence[str]) -> int:
    """The most cells to draw, if each has these columns."""
    return min(MOST_CELLS, _MOST_VALUES // len(columns))


def tree_data(
    genealogy: Genealogy, drawn: DrawnCells, columns: Sequence[str], color: str | None = None
) -> dict[str, Any]:
    """All that the viewer shows of a run, as plain data for JSON. `color` is as in `color_menu`."""
    tree = lay_out(genealogy, drawn)
    links, links_note = _links(genealogy, tree)
    first, last = tree.extent
    lengths = (tree.end - tree.start)[tree.tips > 1]
    lifetime = float(np.median(lengths)) if len(lengths) else last - first
    parts = ("mothers", "start", "end", "height", "tips")
    return {
        "layout": {name: pack(getattr(tree, name)) for name in parts},
        "extent": {"first": first, "last": last, "tipCount": tree.tip_count, "lifetime": lifetime},
        "partial": len(tree) < genealogy.provenance.totals.born,
        "time": genealogy.time,
        "note": " ".join(filter(None, (drawn.note, _columns_note(genealogy, columns), links_note))),
        "links": links,
        "curves": _curves(genealogy),
        "columns": [_column(genealogy, drawn, name) for name in columns],
        "colorings": color_menu(genealogy, drawn, tree, columns, color),
    }


def _links(genealogy: Genealogy, tree: Layout) -> tuple[dict[str, Any], str]:
    links, note = find_links(genealogy, tree)
    count = len(links.time)
    if count > _MOST_LINKS_KEPT:
        note = f"This page holds a random {_MOST_LINKS_KEPT:,} of {count:,} encounters. {note}"
    kept = links.take(slice(_MOST_LINKS_KEPT))
    return {
        "arrays": {name: pack(values) for name, values in kept._asdict().items()},
        "styles": [each._asdict() for each in link_styles(genealogy.model)],
        "mostOnScreen": MOST_LINKS,
    }, note.strip()


def _curves(genealogy: Genealogy) -> list[dict[str, Any]]:
    """The number of living cells, if it is known, and the species that move most in the medium."""
    found: list[tuple[str, NDArray[Any], NDArray[Any]]] = []
    with suppress(BiasError):
        size = stats.population_size(genealogy)
        found.append(("Living cells", size.time, size.count))
    names = genealogy.medium.column_names[1:]
    times, *counts = map(to_numpy, genealogy.medium.columns)
    moving = sorted(range(len(names)), key=lambda index: -np.ptp(counts[index]))
    for index in sorted(moving[:_MOST_MEDIUM_CURVES]):
        found.append((f"{names[index]} in the medium", times, counts[index]))
    curves = []
    for (name, times, values), color in zip(found, PALETTE, strict=False):
        kept = evenly_spaced(len(times), _MOST_POINTS)
        points = {"times": pack(times[kept]), "values": pack(values[kept])}
        curves += [{"name": name, "color": color, **points}] * bool(len(times))
    return curves


def _column(genealogy: Genealogy, drawn: DrawnCells, name: str) -> dict[str, Any]:
    values, words = word_codes(genealogy, name) or (genealogy[name], None)
    return {"name": name, "words": words, "values": pack(values[drawn.rows])}
