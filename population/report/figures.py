"""The static plots of a report."""

from __future__ import annotations

import base64
import io
from collections import defaultdict
from html import escape
from typing import Any

from population.genealogy import Genealogy, selections
from population.plots.replicators import find_replicators
from population.plots.saving import draw_figure
from protocell import InputError
from protocell.common.limits import FEW_SPECIES

_SIZE, _DPI = (6.8, 4.4), 150
_MOST_REPLAYED_EVENTS = 2 * 10**6
_MOST_LIVES = 12
_MOST_REACTIONS_IN_ODE = 300  # of more, solving it would take longer than all the rest

Plot = tuple[str, str, dict[str, Any]]  # a caption, a kind and its options


def figures_html(genealogy: Genealogy, limit: int) -> str:
    """HTML for each plot that this genealogy can give without bias, and a note of the others."""
    whole = selections.holds_clones(genealogy)
    has_divisions = bool(genealogy.has_fate("divided").any())
    # The tree above these plots has the links. Across a small circle they would only be a tangle.
    radial = {"layout": "radial", "limit": limit, "encounters": "none"}
    plots: list[Plot] = [("Family tree", "tree", radial)]
    if genealogy.model.dynamics.medium.counts:
        plots.append(("The medium", "medium", {}))
    if knows_size := selections.knows_size(genealogy):
        plots.append(("Population size", "size", {}))
    if whole:
        plots += _muller_plots(genealogy)
    plots.append(("Lineages through time", "lineages", {}))
    # As under pooling: with thousands of founders and no daughters, these two would show nothing.
    only_founders = bool(genealogy.provenance.setup.actions.added) and not has_divisions
    if only_founders:
        plots = [plot for plot in plots if plot[0] not in ("Clones", "Lineages through time")]
    has_counts = bool(genealogy.model.species or genealogy.model.dynamics.medium.counts)
    # Replay is exact, so it takes as long as the lives did.
    lives = _MOST_REPLAYED_EVENTS // int(genealogy["reactions"].max(initial=1))
    if lives and has_counts and selections.holds_lines(genealogy):
        line: dict[str, Any] = {"generations": min(lives, _MOST_LIVES)}
        if len(genealogy.model.reactions) > _MOST_REACTIONS_IN_ODE:
            line["ode"] = "none"
        plots.append(("Counts along one line", "line", line))
    if whole and has_divisions:
        plots.append(("Lifetimes", "lifetimes", {}))
        plots.append(("Mothers and daughters", "relatives", {}))
        plots.append(("Sisters", "relatives", {"relation": "sister"}))

    notes = []
    if not whole:
        which = "Muller plots" if knows_size else "Population size, Muller plots"
        notes.append(
            f"{which}, lifetimes and relatives are left out. They would be biased, because this "
            "genealogy does not hold every cell."
        )
    elif not has_divisions:
        which = "Clones, lineages, lifetimes" if only_founders else "Lifetimes"
        notes.append(f"{which} and relatives are left out, because no cell divided.")
    figures, refused = [], defaultdict(list)
    for caption, kind, options in plots:
        try:
            figures.append(_figure(genealogy, caption, kind, options))
        except InputError as error:  # a statistic that does not apply, or a replay that is refused
            refused[str(error)].append(caption)
    notes += [f"Not drawn: {'; '.join(captions)}. {why}" for why, captions in refused.items()]
    if any("--force" in why for why in refused):
        notes.append("To give since or force, draw the plot by itself, as with protocell plot.")
    return "".join([*figures, *(f'<p class="note">{escape(note)}</p>' for note in notes)])


def _muller_plots(genealogy: Genealogy) -> list[Plot]:
    model = genealogy.model
    plots: list[Plot] = [("Clones", "muller", {})]
    if 1 < len(find_replicators(model)) <= FEW_SPECIES:  # of more, each cell is a type of its own
        plots.append(("Replicator types", "muller", {"by": "type"}))
    for name in list(model.traits)[:3]:
        plots.append((f"Mutants in {name}", "muller", {"by": f"{name}_trait"}))
    return plots


def _figure(genealogy: Genealogy, caption: str, kind: str, options: dict[str, Any]) -> str:
    figure = draw_figure(genealogy, kind, "", _SIZE, options)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=_DPI, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    body = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure><h3>{escape(caption)}</h3>{body}</figure>"
