"""The still plots of a report."""

from __future__ import annotations

import base64
import io
from html import escape
from typing import Any

from population.genealogy import Genealogy, selections
from population.plots.replicators import find_replicators
from population.plots.saving import draw_figure
from protocell import InputError

_SIZE, _DPI = (6.8, 4.4), 150
_MOST_REPLAYED_EVENTS = 2 * 10**6
_MOST_LIVES = 12

Plan = tuple[str, str, dict[str, Any]]  # a caption, a kind and its options


def figures(genealogy: Genealogy, limit: int) -> str:
    """HTML for each plot that this genealogy can give without bias, and a note of the others."""
    whole = selections.holds_clones(genealogy)
    plans: list[Plan] = [("Family tree", "tree", {"layout": "radial", "limit": limit})]
    if whole:
        plans += [("Population size", "size", {}), *_mullers(genealogy)]
    plans.append(("Lineages through time", "lineages", {}))
    # Replay is exact, so it takes as long as the lives did.
    lives = _MOST_REPLAYED_EVENTS // int(genealogy["reactions"].max(initial=1))
    if lives and selections.holds_lines(genealogy):
        plans.append(("Counts along one line", "line", {"generations": min(lives, _MOST_LIVES)}))
    if whole:
        plans.append(("Lifetimes", "lifetimes", {}))
        plans.append(("Mothers and daughters", "relatives", {}))
        plans.append(("Sisters", "relatives", {"relation": "sister"}))
    note = (
        '<p class="note">Population size, Muller plots, lifetimes and relatives are left out. They '
        "would be biased, because this genealogy does not hold every cell.</p>"
    )
    return "".join(_figure(genealogy, *plan) for plan in plans) + note * (not whole)


def _mullers(genealogy: Genealogy) -> list[Plan]:
    model = genealogy.model
    plans: list[Plan] = [("Clones", "muller", {})]
    if len(find_replicators(model)) > 1:
        plans.append(("Replicator types", "muller", {"by": "type"}))
    for name in list(model.traits)[:3]:
        plans.append((f"Mutants in {name}", "muller", {"by": f"{name}_trait"}))
    return plans


def _figure(genealogy: Genealogy, caption: str, kind: str, options: dict[str, Any]) -> str:
    try:
        figure = draw_figure(genealogy, kind, "", _SIZE, options)
    except InputError as error:  # such as a replay that this version refuses
        body = f'<p class="note">Not drawn. {escape(str(error))}</p>'
    else:
        figure.savefig(picture := io.BytesIO(), format="png", dpi=_DPI, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        body = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure><h3>{escape(caption)}</h3>{body}</figure>"
