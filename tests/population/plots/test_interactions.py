"""Plots of runs with a medium, encounters and a user's actions."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from population import plots
from population.genealogy import BiasError
from population.plots.layout import lay_out
from population.plots.links import link_styles
from population.plots.saving import KINDS, draw_figure
from population.plots.subsampling import subsample
from protocell import InputError, Medium
from tests.interacting import meeting, monod
from tests.lineages import grown
from tests.population.acted_on import CAUSES, EVERY_RUN, run
from tests.population.plots.drawn import artists, footnote, legend


def curve(figure, gid):
    (line,) = [line for ax in figure.axes for line in artists(ax, gid)]
    return line


def value_at(line, times):
    time, values = line.get_xydata().T
    return values[np.searchsorted(time, times, "right") - 1].tolist()


def medium_at(genealogy, name, times):
    rows = genealogy.medium.to_pylist()
    return [[row[name] for row in rows if row["time"] <= time][-1] for time in times]


def links(ax):
    """For each link, its encounter and the coordinates of its two ends."""
    return sorted(
        (kind, *points[0], *points[-1])
        for kind in range(3)
        for lines in artists(ax, f"encounter {kind}")
        for points in lines.get_segments()
    )


def expected_links(genealogy, keep=lambda meeting: True):
    tree = lay_out(genealogy, subsample(genealogy, len(genealogy)))
    height, found = dict(zip(genealogy["id"].tolist(), tree.height, strict=True)), []
    for met in filter(keep, genealogy.encounters.to_pylist()):
        time, cell, other, kind = met.values()
        if cell in height and other in height:
            source, target = (other, cell) if kind == 2 else (cell, other)
            found.append((kind, time, height[source], time, height[target]))
    return sorted(found)


@pytest.mark.parametrize("kind", ["batch", "chemostat"])
def test_the_medium_and_the_cells_through_time(kind, ax):
    genealogy = run(kind)
    plots.medium_plot(genealogy, ax=ax)
    times = np.linspace(0, genealogy.time, 40)
    assert value_at(curve(ax.figure, "medium S"), times) == medium_at(genealogy, "S", times)
    assert value_at(curve(ax.figure, "cells"), times) == [len(genealogy.alive_at(t)) for t in times]
    assert (legend(ax), footnote(ax)) == (["S", "living cells"], "")


@pytest.mark.parametrize("kind", ["pooling", "met"])
def test_the_size_counts_added_founders_from_their_births(kind, ax):
    genealogy = run(kind)
    (line,) = plots.size_plot(genealogy, ax=ax).lines
    times = np.linspace(0, genealogy.time, 40)
    assert value_at(line, times) == [len(genealogy.alive_at(time)) for time in times]


def test_without_every_cell_the_medium_is_drawn_alone(ax):
    plots.medium_plot(run("chemostat, ancestors"), ax=ax)
    assert (legend(ax), len(ax.figure.axes)) == (["S"], 1)
    assert "the medium is drawn alone" in footnote(ax)


def test_of_many_species_those_that_change_are_drawn_on_a_log_scale(ax):
    counts = dict.fromkeys("ABCDEHI", 10**5) | {"S": 100}
    genealogy = grown(monod().replace(medium=Medium(species=counts)), until=5)
    plots.medium_plot(genealogy, ax=ax)
    assert legend(ax) == [*"ABCDES", "living cells"]
    assert (footnote(ax), ax.get_yscale()) == ("The 6 of 8 species that change most.", "symlog")
    chosen = plots.medium_plot(genealogy, ax=Figure().add_subplot(), species=["I"])
    assert (legend(chosen), chosen.get_yscale()) == (["I", "living cells"], "linear")


def test_a_medium_that_is_not_there_is_refused(ax):
    with pytest.raises(InputError, match="no medium to draw"):
        plots.medium_plot(run("met"), ax=ax)
    with pytest.raises(InputError, match="'F'"):
        plots.medium_plot(run("batch"), ax=ax, species=["F"])


def test_a_life_shows_the_medium_between_the_cells_own_events(ax):
    genealogy = run("chemostat")
    cell = int(np.argmax(genealogy["lifetime"]))
    plots.life_plot(genealogy, ax=ax, cell=cell)
    span = [genealogy[name][cell] for name in ("birth_time", "end_time")]
    line, times = curve(ax.figure, "medium S"), np.linspace(*span, 40)
    assert line.get_xdata()[[0, -1]].tolist() == span
    assert value_at(line, times) == medium_at(genealogy, "S", times)
    assert len(set(value_at(line, times))) > len(genealogy.replay(cell).time)
    assert "The ODE is not drawn" in footnote(ax)


def test_a_line_marks_its_encounters_and_changes(ax):
    genealogy = run("met")
    changed = genealogy.changes.to_pylist()[1]
    assert changed["action"] == "change"
    cell = int(genealogy.subtree(changed["cell"])["id"][-1])
    plots.line_plot(genealogy, ax=ax, cell=cell)
    line = {cell, *genealogy.ancestors(cell).tolist()}
    met = [m for m in genealogy.encounters.to_pylist() if line & {m["cell"], m["other"]}]
    marked = [
        (time, kind)
        for kind, link in enumerate(link_styles(genealogy.model))
        for marks in artists(ax, link.words)
        for time in marks.get_xdata()
    ]
    assert sorted(marked) == [(m["time"], m["encounter"]) for m in met] != []
    assert curve(ax.figure, "changed").get_xdata().tolist() == [1.5]
    assert "The ODE leaves out encounters and changes." in footnote(ax)


def test_each_link_joins_its_two_branches_at_its_time(ax):
    genealogy = run("met")
    genealogy.plot(ax=ax)
    assert np.array(links(ax)) == pytest.approx(np.array(expected_links(genealogy)))
    counts = np.bincount(genealogy.encounters["encounter"])
    words = ["encounter sets X, loss", "mixing", "fusion"]
    assert legend(ax)[-3:] == [f"{w} ({n})" for w, n in zip(words, counts, strict=True)]
    assert (artists(ax, "fused"), footnote(ax)) == ([], "")


def test_without_links_fused_cells_are_marked(ax):
    genealogy = run("met")
    genealogy.plot(ax=ax, encounters="none")
    assert links(ax) == []
    ends = genealogy["end_time"][genealogy.has_fate("fused")]
    assert curve(ax.figure, "fused").get_xdata().tolist() == ends.tolist()


@pytest.mark.parametrize(("option", "count"), [("auto", 100), (7, 7), ("all", None)])
def test_of_many_encounters_a_sample_is_drawn(option, count, ax):
    genealogy = run("met often")
    genealogy.plot(ax=ax, encounters=option)
    total = len(genealogy.encounters)
    assert len(set(links(ax))) == (count or total)
    assert set(links(ax)) <= set(expected_links(genealogy))
    assert footnote(ax) == f"Links: a random {count} of the {total} encounters." * bool(count)


def test_a_highlight_keeps_the_links_of_its_cells(ax):
    genealogy = run("met")
    clade = set(genealogy.subtree(0)["id"].tolist())
    genealogy.plot(ax=ax, clade=0)
    assert links(ax) == expected_links(genealogy, lambda m: clade & {m["cell"], m["other"]})
    assert 0 < len(links(ax)) < len(genealogy.encounters)


@pytest.mark.parametrize(("kind", "limit"), [("met, ancestors", None), ("met often", 60)])
def test_every_encounter_is_drawn_or_counted_in_the_footnote(kind, limit, ax):
    genealogy = run(kind)
    genealogy.plot(ax=ax, limit=limit, encounters="all")
    assert f"No link for {len(genealogy.encounters) - len(links(ax))} encounters" in footnote(ax)


def test_encounters_that_read_alike_are_numbered():
    give, mix, _ = meeting().encounters
    styles = link_styles(meeting().replace(encounters=[mix, give, mix]))
    assert [s.words for s in styles] == ["mixing [0]", "encounter sets X, loss", "mixing [2]"]
    assert len({s.color for s in styles}) == 3


def test_an_added_founder_starts_at_its_birth():
    whole = run("samples")
    for genealogy in (whole, whole.reduced(whole.alive_at(whole.time)[::3])):
        tree = lay_out(genealogy, subsample(genealogy, len(genealogy)))
        roots = tree.mothers < 0
        assert (
            tree.start[roots].tolist() == whole["birth_time"][genealogy["founder"][roots]].tolist()
        )
        assert set(tree.start[roots]) == {0, 1}


def test_the_footnote_names_the_samples_that_an_ancestors_only_run_keeps(ax):
    run("samples, ancestors").plot(ax=ax)
    assert footnote(ax).startswith("Living and sampled cells, and their ancestors")


def test_a_users_cause_stays_text(ax):
    genealogy = run("met")
    plots.life_plot(genealogy, ax=ax, cell=int(np.argmax(genealogy.removed_by_user())), ode="none")
    ax.figure.draw_without_rendering()  # as mathematics, this cause would not parse
    assert " ".join(legend(ax)[-1].split()) == f"removed ({CAUSES[1]})"


@pytest.mark.parametrize("kind", ["lifetimes", "relatives"])
def test_a_biased_plot_is_drawn_only_by_force_and_says_why(cli, kind, ax, tmp_path):
    run("batch").save(tmp_path)
    command = ("plot", tmp_path, "--kind", kind, "--since", 0, "-o", tmp_path / "a.svg")
    refused = cli(*command)
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert cli(*command, "--force").status == 0
    KINDS[kind].draw(run("batch"), ax=ax, since=0, force=True)
    assert "the medium's S fell" in footnote(ax)


def test_a_muller_plot_says_that_it_shows_cells_as_born(ax):
    plots.muller_plot(run("met"), ax=ax, by="loss_trait")
    assert "counts as it was born" in footnote(ax)


@pytest.mark.parametrize(("value", "count"), [("none", 0), ("5", 5), ("1e1", 10), ("auto", 100)])
def test_the_command_takes_a_number_of_links_or_a_word(cli, value, count, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: (drawn.append(figure), path.touch())
    )
    run("met often").save(tmp_path)
    assert cli("plot", tmp_path, "--encounters", value, "-o", tmp_path / "a.png").status == 0
    assert len(links(drawn[0].axes[0])) == count


@pytest.mark.parametrize(
    ("value", "message"), [("al", "Did you mean 'all'"), ("-1", "whole number"), ("1.5", "whole")]
)
def test_a_bad_number_of_links_is_refused(cli, value, message, tmp_path):
    run("met").save(tmp_path)
    result = cli("plot", tmp_path, "--encounters", value, "-o", tmp_path / "a.png")
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("kind", EVERY_RUN)
def test_every_plot_is_drawn_or_refused_with_a_reason(kind):
    whole = run(kind)
    tips = whole["id"][~whole.has_fate("divided")]
    trees = [{"layout": "radial"}, {"axis": "generation", "color": "clone"}, {"color": "cause"}]
    trees.append({"color": f"{next(iter(whole.model.species))}_count", "limit": 30})
    cases = [*((name, {}) for name in KINDS), *(("tree", options) for options in trees)]
    for genealogy in (whole, whole.subtree(tips[-1]), whole.reduced(tips[::5])):
        refused = set()
        for name, options in cases:
            if name == "medium" and not whole.model.medium:
                continue
            try:
                draw_figure(genealogy, name, "", None, options).draw_without_rendering()
            except BiasError:
                refused.add(name)
        assert not refused & {"tree", "medium", "life"}
        if genealogy is whole and whole.provenance.holds == "all":
            assert refused <= {"lifetimes", "relatives"}
