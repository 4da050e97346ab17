"""What the colour of a cell stands for. The family tree and the report share these.

A category's colour follows from what it is (a clone's id, a set of replicators, a fate), and never
from which other cells are drawn. So it is the same in every plot of a run.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from population.genealogy import (
    FATES,
    Genealogy,
    is_column,
    quantity,
    selections,
    trees,
    word_codes,
)
from population.plots.labels import column_label
from population.plots.replicators import (
    NO_REPLICATOR,
    chosen_replicators,
    find_replicators,
    replicator_types,
)
from population.plots.style import BLUE, FAINT, GREEN, INK, ORANGE, RED, category_color
from population.plots.subsampling import DrawnCells
from population.stats.arguments import checked_time
from population.stats.facts import non_container_species
from protocell.common.arrays import Floats, Ints
from protocell.common.messages import quoted, suggest
from protocell.errors import InputError

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

FATE_COLORS = {
    "alive": BLUE,
    "divided": "#8c8c8c",
    "diluted": RED,
    "died": INK,
    "removed": ORANGE,
    "fused": GREEN,
}
EARLIER = "earlier"  # the cells from before clones were founded
_ROWS_FOR_EIGHT_CLONES = 15  # a founder, and the daughters of seven divisions
_SHADES = 256
_MOST_IN_LEGEND = 9
_NO_CATEGORY = "#555555"


@dataclass(frozen=True)
class Categories:
    """A colouring by category.

    `codes` holds each cell's index into `colors`, and `legend` pairs colours with their labels.
    If `unnamed` categories are not in the legend, its last entry counts them.
    """

    title: str
    codes: Ints
    colors: Sequence[str]
    legend: Sequence[tuple[str, str]]
    unnamed: int = 0


@dataclass(frozen=True)
class ColorScale:
    """A colouring by number, with a colour bar. A value beyond `limits` takes the end's colour.

    It has `codes`, `colors` and `legend`, as `Categories` does. `undefined` holds the colour and
    the label for NaN.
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
    def legend(self) -> Sequence[tuple[str, str]]:
        return [self.undefined] if np.isnan(self.values).any() else []

    @property
    def outliers(self) -> tuple[float | None, float | None]:
        """The least and the greatest value. Each is None unless it lies beyond the limits."""
        (low, high), values = self.limits, self.values
        below, above = values[values < low], values[values > high]
        least = float(below.min()) if len(below) else None
        return least, float(above.max()) if len(above) else None


Coloring = ColorScale | Categories


def color_cells(
    genealogy: Genealogy,
    drawn: DrawnCells,
    color: str | None,
    *,
    replicators: Sequence[str] | None = None,
    since: float | None = None,
) -> Coloring:
    """Colour the drawn cells as the `color` option of `family_tree` asks."""
    model, rows = genealogy.model, drawn.rows
    if color is not None:
        _check_color(genealogy, color)
    if color == "auto":
        color = default_color(genealogy, rows)
    if color is None or color == "none":
        return Categories("", np.zeros(len(rows), np.int64), [INK], [])
    if color == "clone":
        return _by_clone(genealogy, drawn, founding_time(genealogy, since))
    if color == "composition":
        return _by_composition(genealogy, rows, chosen_replicators(model, replicators))
    if color == "type":
        names = chosen_replicators(model, replicators)
        return categories("Born with", *replicator_types(genealogy, rows, names))
    return _by_column(genealogy, rows, color)


def _check_color(genealogy: Genealogy, color: str) -> None:
    model = genealogy.model
    known = ["auto", "none", "clone", "composition", "type"]
    if isinstance(color, str) and (color in known or is_column(genealogy, color)):
        return
    try:
        quantity(genealogy, color)
    except InputError as error:
        known += [*genealogy.table.column_names, "lifetime"]
        known += [*model.derived, *(f"{name}_count" for name in model.species)]
        is_expression = isinstance(color, str) and not color.isidentifier()
        remedy = error if is_expression else suggest(color, known)
        raise InputError(f"Cannot colour by {quoted(color)}. {remedy}") from None


def default_color(genealogy: Genealogy, rows: Ints) -> str:
    """What "auto" colours by: the first that varies of a trait, a count and the generation.

    Replicators come before other counts, and several replicators are shown as their composition.
    """
    model = genealogy.model

    def first_varying(names: list[str]) -> list[str]:
        found = (name for name in names if len(rows) and np.ptp(genealogy[name][rows]) > 0)
        return list(islice(found, 1))

    replicators = find_replicators(model)
    species = dict.fromkeys(replicators + non_container_species(model))
    counts = first_varying([f"{name}_birth" for name in species])
    mixed = ["composition"] if len(replicators) > 1 and counts else []
    traits = first_varying([f"{name}_trait" for name in model.traits])
    return [*traits, *mixed, *counts, *first_varying(["generation"]), "none"][0]


def categories(
    title: str, codes: Ints, words: Sequence[str], numbers: Sequence[int | None]
) -> Categories:
    """Make a colouring from each cell's category, and each category's label and colour number.

    A number of None means dark grey. The legend names the largest of the categories that occur.
    """
    colors = [_NO_CATEGORY if number is None else category_color(number) for number in numbers]
    sizes = np.bincount(codes, minlength=len(words))
    is_grey = np.array([number is None for number in numbers], np.bool_)
    colored = np.flatnonzero((sizes > 0) & ~is_grey)
    largest = np.sort(colored[np.argsort(-sizes[colored], kind="stable")[:_MOST_IN_LEGEND]])
    legend = [(colors[code], words[code]) for code in (*largest, *np.flatnonzero(sizes * is_grey))]
    if others := len(colored) - len(largest):
        legend.append(("#ffffff", f"and {others:,} more"))
    return Categories(title, codes, colors, legend, others)


def color_scale(
    title: str, values: NDArray[Any], rows: Ints | slice = slice(None), *, whole_range: bool = False
) -> ColorScale:
    """Make a colouring of the given rows of `values`.

    The bar is fitted to all the values, so that drawing fewer cells changes no colour. Unless
    `whole_range` is set, it spans only the middle 96% if a few outliers would make the rest alike.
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
    # Leave out the yellow end of viridis, because thin yellow lines vanish on white.
    colormap = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
    return ColorScale(title, values[rows], (low, high), colormap)


def _by_column(genealogy: Genealogy, rows: Ints, column: str) -> Coloring:
    title, coded = column_label(genealogy, column), word_codes(genealogy, column)
    if coded is None:
        # A trait's outliers are its mutants and its ancestral value, so the bar must show them.
        read = quantity(genealogy, column).columns
        is_trait = all(name.endswith("_trait") for name in read)
        return color_scale(title, genealogy[column], rows, whole_range=is_trait)
    codes, words = coded[0][rows].astype(np.int64), coded[1]
    if column == "cause":
        causes = [word for word in words if word]
        numbers = [causes.index(word) if word else None for word in words]
        return categories(title, codes, [word or "no cause" for word in words], numbers)
    legend = [(FATE_COLORS[FATES[code]], FATES[code]) for code in np.unique(codes)]
    return Categories(title, codes, [FATE_COLORS[fate] for fate in FATES], legend)


def founding_time(genealogy: Genealogy, since: float | None) -> float | None:
    """The time at which each living cell starts a clone, or None if the roots start them.

    By default the roots do. A lone root would give only one clone, so then the default is the time
    of the seventh division.
    """
    if since is not None:
        return checked_time(genealogy, "since", since)
    if np.count_nonzero(genealogy.mother_rows < 0) != 1:
        return None
    return float(genealogy.branch_start[:_ROWS_FOR_EIGHT_CLONES].max())


def _by_clone(genealogy: Genealogy, drawn: DrawnCells, since: float | None) -> Categories:
    """Colour the clone of each root or, given `since`, of each line's first cell to outlast it."""
    heads = drawn.mothers < 0
    if since is not None:
        lasting = ((genealogy["end_time"] > since) | genealogy.has_fate("alive"))[drawn.rows]
        heads = lasting & (heads | ~lasting[drawn.mothers])
    codes = trees.clone_codes(drawn.mothers, heads)
    # A reduced tree may have dropped a founder, but her clone keeps her name and colour.
    of_founders = since is None and selections.origin(genealogy).generation == 0
    ids = genealogy["founder" if of_founders else "id"][drawn.rows[heads]].tolist()
    words = [f"cell {cell}" for cell in ids]
    if genealogy.provenance.setup.founder_count == 1:
        # A lone founder's eight clones usually start at cells 7 to 14. Give those the best colours.
        ids = [(cell - 7) % 15 if cell < 15 else cell for cell in ids]
    title = "Clone of" if since is None else f"Clone from\ntime {since:.3g}"
    codes[codes < 0] = len(words)
    return categories(title, codes, [*words, EARLIER], [*ids, None])


def _by_composition(genealogy: Genealogy, rows: Ints, names: list[str]) -> Coloring:
    """Colour by the second replicator's share if there are two, and otherwise by the commonest."""
    from matplotlib.colors import LinearSegmentedColormap

    if len(names) != 2:
        codes, most = np.full(len(rows), len(names)), np.zeros(len(rows), np.int64)
        for code, name in enumerate(names):
            count = genealogy[f"{name}_birth"][rows]
            codes[count > most], most = code, np.maximum(most, count)
        numbers = [*range(len(names)), None]
        return categories("Commonest at birth", codes, [*names, NO_REPLICATOR], numbers)
    counts = np.array([genealogy[f"{name}_birth"][rows] for name in names], np.float64)
    total = counts.sum(axis=0)
    share = np.divide(counts[1], total, out=np.full(len(rows), np.nan), where=total > 0)
    blend = LinearSegmentedColormap.from_list("share", [BLUE, "#a5a0a8", RED])
    title = f"{names[1]} / ({names[0]} + {names[1]}) at birth"
    return ColorScale(title, share, (0, 1), blend, (INK, "born with neither"))
