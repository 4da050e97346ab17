"""A colour means the same in every plot of a run."""

import itertools

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from population import plots
from population.plots.coloring import color_cells
from population.plots.layout import lay_out
from population.plots.replicators import _color_number
from population.plots.style import category_color
from population.plots.subsampling import subsample
from population.report.tree_data import shown_columns, tree_data
from tests.population.plots.drawn import artists, branches


def key(plot, genealogy, **options):
    """The colour and words of each category in a plot's legend."""
    legend = plot(genealogy, ax=Figure().add_subplot(), **options).get_legend()
    entries = zip(legend.legend_handles, legend.get_texts(), strict=True)
    return {(to_hex(line.get_color()), text.get_text()) for line, text in entries}


def assert_one_meaning(entries):
    entries = {(color, words) for color, words in entries if not words.endswith(" more")}
    assert len({color for color, _ in entries}) == len({w for _, w in entries}) == len(entries) > 1


@pytest.mark.parametrize("by", ["type", "clone", "fate", "cause"])
@pytest.mark.parametrize("name", ["grown", "forest"])
def test_a_category_keeps_its_colour(name, by, request):
    whole = request.getfixturevalue(name)
    parts = [whole, whole.subtree(1), whole.subtree(2), whole.reduced(whole.sample(5, seed=1))]
    options = [(part, {}) for part in parts]
    options += [(whole, {"limit": 20}), (whole, {"survivors": True})]
    entries = set()
    for part, more in options:
        entries |= key(plots.family_tree, part, color=by, marks="none", **more)
    for part in parts[:3] if by in ("type", "clone") else []:
        entries |= key(plots.muller_plot, part, by=by) if len(part) > 20 else set()
    title = color_cells(whole, subsample(whole, 30), by).title.replace("\n", " ")
    (in_report,) = (
        c
        for c in tree_data(whole, subsample(whole, 30), shown_columns(whole))["colorings"]
        if c["title"] == title
    )
    entries |= set(in_report["key"])
    if (name, by) == ("grown", "cause"):
        assert entries == {("#555555", "no cause")}
    else:
        assert_one_meaning(entries)


@pytest.mark.parametrize("options", [{"limit": 20}, {"survivors": True}])
def test_a_number_keeps_its_colour_when_fewer_cells_are_drawn(mutants, options):
    def by_cell(drawn, **options):
        tree = lay_out(drawn, subsample(drawn, options.get("limit", len(drawn))))
        ax = plots.family_tree(mutants, ax=Figure().add_subplot(), color="eta_trait", **options)
        return dict(zip(drawn["id"][tree.rows], map(to_hex, branches(ax, tree)[1]), strict=True))

    fewer = by_cell(mutants.survivors() if "survivors" in options else mutants, **options)
    assert fewer.items() < by_cell(mutants).items()


def test_a_species_keeps_its_colour_and_shares_it_with_its_type(grown, ax):
    (line,) = artists(plots.life_plot(grown, ax=ax, species=["X2"], ode="none"), "count X2")
    assert (line.get_color(), "X2 only") in key(plots.muller_plot, grown, by="type")


@pytest.mark.parametrize("count", range(1, 8))
def test_every_set_of_replicators_has_its_own_colour(count):
    names = list("ABCDEFG"[:count])
    sets = [held for size in range(count) for held in itertools.combinations(names, size + 1)]
    numbers = [_color_number(np.isin(names, held)) for held in sets]
    assert sorted(numbers) == list(range(2**count - 1))
    assert len(np.unique([category_color(number) for number in numbers])) == len(sets)
