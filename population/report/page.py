"""Putting the page together from a run."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from population.genealogy import Genealogy
from population.plots.subsampling import subsample
from population.report.assets import page_with_viewer
from population.report.figures import figures_html
from population.report.tables import model_tables, provenance_tables
from population.report.tree_data import default_limit, shown_columns, tree_data
from population.stats.arguments import checked, checked_columns
from population.stats.summary import summarize, summary_lines
from protocell.common.arguments import whole_number
from protocell.errors import InputError
from protocell.files import PathLike, atomic_write, check_writable


def write_report(
    genealogy: Genealogy, path: PathLike, *, limit: int | None = None, columns: Sequence[str] = ()
) -> None:
    """Write a run as one HTML page, which needs no network.

    The page holds the summary, an interactive family tree, plots, the model and the provenance.

    Parameters
    ----------
    genealogy : Genealogy
        The run, or a selection from it. Plots that would be biased, or do not apply, are left
        out, and the page says why.
    path : str or path
        The file to write, whose name ends in .html. An existing file is replaced only once the new
        one is complete.
    limit : int, optional
        The largest number of cells in the tree. Of a larger tree a sample is drawn, as in
        `plots.family_tree`. By default 100,000, or fewer if the run has more than 30 columns.
    columns : sequence of str
        Expressions, as in `Genealogy.evaluate`, to add to each cell's details and to the menu of
        colours. The model's first 20 derived names that vary are always there. So are all
        its species or, of more than 20, the six most abundant.
    """
    shown = shown_columns(checked(genealogy), checked_columns(genealogy, columns))
    limit = default_limit(shown) if limit is None else whole_number("limit", limit, 2)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End its name in .html.")
    check_writable(path)
    page = _page(genealogy, limit, shown)
    with atomic_write(path) as scratch:
        scratch.write_bytes(page.encode("utf-8", "replace"))


def _page(genealogy: Genealogy, limit: int, columns: Sequence[str]) -> str:
    summary = summary_lines(summarize(genealogy))
    cells = json.dumps(tree_data(genealogy, subsample(genealogy, limit), columns), allow_nan=False)
    return page_with_viewer(
        __package__,
        "report.css",
        ["report.js"],
        title=escape(genealogy.model.title or "Run report"),
        summary="".join(_summary_entry(heading, text) for heading, text in summary.items()),
        figures=figures_html(genealogy, limit),
        model=model_tables(genealogy.model.to_dict()),
        provenance=provenance_tables(genealogy.provenance),
        cells=cells.replace("<", "\\u003c"),  # so that no text can close the element
    )


def _summary_entry(heading: str, text: str) -> str:
    kind = ' class="long"' * (len(text) > 120)  # such as the reason why a statistic is refused
    return f"<div{kind}><dt>{escape(heading)}</dt><dd>{escape(text)}</dd></div>"
