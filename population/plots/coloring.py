"""What the colour of a cell stands for. The family tree and the report share these.

A category's colour follows from what it is (a clone's id, a set of replicators, a fate), and never
from which other cells are drawn. So it is the same in every plot of a run.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import FATES, Genealogy, selections, word_codes
from population.plots import clones
from population.plots import replicators as rep
from population.plots.naming import column_label
from population.plots.style import BLUE, FAINT, INK, ORANGE, RED, category_color
from population.plots.thinning import Sample
from population.stats.common import contents
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

FATE_COLORS = {"alive": BLUE, "divided": "#8c8c8c", "diluted": RED, "died": INK, "removed": ORANGE}
EARLIER = "earlier"  # the cells from before clones were founded
_SHADES = 256
_MOST_IN_KEY = 9
_NO_CATEGORY = "#555555"


@dataclass(frozen=True)
class Groups:
    """Categories. `codes` index `colors`; `key` pairs colours with words for a legend."""

    title: str
    codes: Ints
    colors: Sequence[str]
    key: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Scale:
    """Numbers on a colour bar. Those past its limits take the colour of its end.

    It has `codes`, `colors` and `key` as `Groups` has. `undefined` is the colour of NaN, and the
    words for it.
    """

    title: str
    values: Floats
    limits: tuple[float, float]
    colormap: Colormap
    undefined: tuple[str, str] = (FAINT, "no value")

    @property
    def codes(self) -> Ints:
        low, high = self.limits
        shade = np.clip((self.values - low) / (high - low) * _SHADES, 0, _SHADES - 1)
        return np.where(np.isnan(shade), _SHADES, shade).astype(np.int64)

    @property
    def colors(self) -> Sequence[str]:
        shades = self.colormap(np.linspace(0, 1, _SHADES), bytes=True)
        return [*(f"#{bytes(shade[:3]).hex()}" for shade in shades), self.undefined[0]]

    @property
    def key(self) -> Sequence[tuple[str, str]]:
        return [self.undefined] if np.isnan(self.values).any() else []

    @property
    def beyond(self) -> tuple[float | None, float | None]:
        """The least and the greatest value, each if it lies past the bar's end."""
        (low, high), values = self.limits, self.values
        below, above = values[values < low], values[values > high]
        return float(below.min()) if len(below) else None, float(above.max()) if len(
            above
        ) else None


Coloring = Scale | Groups


def color_cells(
    genealogy: Genealogy,
    sample: Sample,
    color: str | None,
    *,
    replicators: Sequence[str] | None = None,
    since: float | None = None,
) -> Coloring:
    """The colouring of a sample's cells that a `color` option names."""
    model, rows = genealogy.model, sample.rows
    known = ["auto", "none", "clone", "composition", "type", *genealogy.table.column_names]
    known += ["lifetime"]
    if color is not None and not (isinstance(color, str) and color in known):
        remedy = suggest(color, [*known, *(f"{name}_count" for name in model.species)])
        raise InputError(f"Cannot colour by {quoted(color)}. {remedy}")
    if color == "auto":
        color = informative(genealogy, rows)
    if color is None or color == "none":
        return Groups("", np.zeros(len(rows), np.int64), [INK], [])
    if color == "clone":
        return _clones(genealogy, sample, clones.founding_time(genealogy, since))
    if color == "composition":
        return _composition(genealogy, rows, rep.chosen_replicators(model, replicators))
    if color == "type":
        names = rep.chosen_replicators(model, replicators)
        return groups("Born with", *rep.replicator_types(genealogy, rows, names))
    return _column(genealogy, rows, color)


def informative(genealogy: Genealogy, rows: Ints) -> str:
    """The first of these that differs between cells: a trait, the replicators, any other count."""
    model = genealogy.model

    def varying(names: list[str]) -> list[str]:
        return [name for name in names if len(rows) and np.ptp(genealogy[name][rows]) > 0]

    replicators = rep.find_replicators(model)
    counts = varying([f"{name}_birth" for name in dict.fromkeys(replicators + contents(model))])
    mixed = ["composition"] if len(replicators) > 1 and counts else []
    traits = varying([f"{name}_trait" for name in model.traits])
    return [*traits, *mixed, *counts, *varying(["generation"]), "none"][0]


def groups(title: str, codes: Ints, words: Sequence[str], numbers: Sequence[int | None]) -> Groups:
    """Named categories, each with the number of its colour, or None for dark grey.

    The legend names the largest of those that occur.
    """
    colors = [_NO_CATEGORY if number is None else category_color(number) for number in numbers]
    sizes = np.bincount(codes, minlength=len(words))
    is_grey = np.array([number is None for number in numbers], np.bool_)
    colored = np.flatnonzero((sizes > 0) & ~is_grey)
    largest = np.sort(colored[np.argsort(-sizes[colored], kind="stable")[:_MOST_IN_KEY]])
    key = [(colors[code], words[code]) for code in (*largest, *np.flatnonzero(sizes * is_grey))]
    if others := len(colored) - len(largest):
        key.append(("#ffffff", f"and {others:,} more"))
    return Groups(title, codes, colors, key)


def scale(
    title: str, values: NDArray[Any], rows: Ints | slice = slice(None), *, whole_range: bool = False
) -> Scale:
    """Some rows of `values`, on a bar that is fitted to all, so that thinning changes no colour.

    The bar spans the middle 96% if a few outliers would flatten the rest.
    """
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    values = values.astype(np.float64)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    if len(finite) >= 100 and not whole_range:
        inner_low, inner_high = map(float, np.percentile(finite, [2, 98], method="nearest"))
        if 0 < inner_high - inner_low < (high - low) / 2:
            low, high = inner_low, inner_high
    if low == high:
        margin = abs(low) / 10 or 1
        low, high = low - margin, high + margin
    # Viridis stops short of its yellow, in which thin lines vanish on white.
    colormap = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
    return Scale(title, values[rows], (low, high), colormap)


def _column(genealogy: Genealogy, rows: Ints, column: str) -> Coloring:
    title, coded = column_label(genealogy, column), word_codes(genealogy, column)
    if coded is None:
        # A trait's rare values are its mutants and its ancestral state: the point of the picture.
        return scale(title, genealogy[column], rows, whole_range=column.endswith("_trait"))
    codes, words = coded[0][rows].astype(np.int64), coded[1]
    if column == "cause":
        causes = [word for word in words if word]
        numbers = [causes.index(word) if word else None for word in words]
        return groups(title, codes, [word or "no cause" for word in words], numbers)
    key = [(FATE_COLORS[FATES[code]], FATES[code]) for code in np.unique(codes)]
    return Groups(title, codes, [FATE_COLORS[fate] for fate in FATES], key)


def _clones(genealogy: Genealogy, sample: Sample, since: float | None) -> Groups:
    heads, codes = clones.clones_since(genealogy, sample, since)
    # A reduced tree may have dropped a founder, but her clone keeps her name and colour.
    of_founders = since is None and selections.origin(genealogy).generation == 0
    ids = genealogy["founder" if of_founders else "id"][sample.rows[heads]].tolist()
    words = [f"cell {cell}" for cell in ids]
    if genealogy.provenance.setup.founder_count == 1:
        # Her first eight clones are usually cells 7 to 14, so those get the best colours.
        ids = [(cell - 7) % 15 if cell < 15 else cell for cell in ids]
    title = "Clone of" if since is None else f"Clone from\ntime {since:.3g}"
    return groups(title, np.where(codes < 0, len(words), codes), [*words, EARLIER], [*ids, None])


def _composition(genealogy: Genealogy, rows: Ints, names: list[str]) -> Coloring:
    """The second's share of two replicators; of any other number, the commonest."""
    from matplotlib.colors import LinearSegmentedColormap

    counts = np.array([genealogy[f"{name}_birth"][rows] for name in names], np.float64)
    total = counts.sum(axis=0)
    if len(names) != 2:
        codes = np.where(total > 0, counts.argmax(axis=0), len(names))
        return groups("Commonest at birth", codes, [*names, rep.NONE], [*range(len(names)), None])
    share = np.divide(counts[1], total, out=np.full(len(rows), np.nan), where=total > 0)
    blend = LinearSegmentedColormap.from_list("share", [BLUE, "#a5a0a8", RED])
    title = f"{names[1]} / ({names[0]} + {names[1]}) at birth"
    return Scale(title, share, (0, 1), blend, (INK, "born with neither"))
