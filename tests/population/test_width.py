"""Runs of many species: files, statistics, plots, exports and the report."""

import csv
import json
import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from population import Genealogy, Population, plots, stats
from population.cli import main
from population.exports import columns as exported
from population.genealogy import counts_within, replay
from population.plots.replicators import find_replicators, replicator_types
from population.report import write_report
from protocell import InputError, Model
from tests.wide import calls_made, catalytic, names

SPECIES = 120


def grown(species):
    """Only two species react, so the step is quick to compile."""
    model = Model(
        species={name: 1 + index for index, name in enumerate(names(species))} | {"C": 30},
        container={"species": "C", "density": 30},
        reactions=[{"equation": "C -> 2 C", "rate": 1}, {"equation": "S0 -> 2 S0", "rate": 2}],
    )
    return Population(model, seed=1, threads=1).run(max_cells=60).genealogy


@pytest.fixture(scope="module")
def wide():
    return grown(SPECIES)


def axes():
    return Figure().add_subplot()


def abundant(genealogy, count, rows=slice(None)):
    return sorted(names(SPECIES), key=lambda name: -genealogy[f"{name}_end"][rows].sum())[:count]


@pytest.mark.validation
def test_the_work_of_reading_a_run_grows_linearly(wide, tmp_path):
    def work(genealogy):
        genealogy.save(tmp_path / "run.parquet")
        opened = Genealogy.load(tmp_path / "run.parquet")
        stats.overview(opened)
        opened.counts_at(1)
        opened.export(tmp_path / "run.csv")
        replicator_types(opened, np.arange(len(opened)), list(opened.model.species))

    wider = grown(4 * SPECIES)
    work(wide)
    assert calls_made(lambda: work(wider)) < 4.2 * calls_made(lambda: work(wide))


def test_a_column_takes_few_calls_to_read(wide):
    wide["S7_birth"], wide["S7 / volume"]
    assert calls_made(lambda: wide["S8_birth"]) < 30
    assert calls_made(lambda: wide["S8 / volume"]) < 500


def test_each_species_has_the_correlations_of_relatives(wide):
    row = stats.overview(wide, since=0)
    for name in ("S0", "S57", "S119"):
        for relation in ("mother-daughter", "sister", "cousin"):
            expected = stats.relatives(wide, f"{name}_birth", relation).correlation
            assert math.isfinite(expected)
            assert row[f"{name}_birth_{relation.replace('-', '_')}_correlation"] == expected


def test_the_command_prints_the_most_abundant_species(wide, tmp_path, capsys):
    wide.save(tmp_path)

    def printed(*options):
        with pytest.raises(SystemExit, match="0"):
            main(["stats", str(tmp_path), *options])
        return capsys.readouterr().out

    text = printed()
    assert re.findall(r"(\w+)_birth_mean", text) == abundant(wide, 5)
    assert "5 most abundant of 120 species" in text
    assert re.findall(r"(\w+)_birth_mean", printed("--species", "S9,S3")) == ["S9", "S3"]
    assert sum(key.endswith("_birth_mean") for key in json.loads(printed("--json"))) == SPECIES


@pytest.mark.validation
def test_the_report_holds_the_most_abundant_species(wide, tmp_path):
    write_report(wide, tmp_path / "report.html", columns=["S1_birth"])
    page = (tmp_path / "report.html").read_text()
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    shown = {name[1] for c in data["columns"] if (name := re.match(r"(S\d+)_birth", c["name"]))}
    assert shown == {*abundant(wide, 6), "S1"}
    assert "leaves out 227 columns" in page
    assert "The first 20 of 121." in page
    assert len(wide._repr_html_()) < 4000


@pytest.mark.parametrize("is_changed", [False, True])
def test_counts_within_lives_are_those_of_their_trajectories(wide, is_changed, monkeypatch):
    if is_changed:  # so that lives follow a script
        population = Population(wide.model, seed=1, threads=1).run(until=0.1)
        population.change([0], {"S0": 40})
        wide = population.run(max_cells=20).genealogy
    monkeypatch.setattr(replay, "_CHUNK", 2)
    rows, sizes = np.array([0, 3, 4, 9, 20]), np.array([5, 1, 7, 2, 3])
    spans = zip(wide["birth_time"][rows], wide["end_time"][rows], sizes, strict=True)
    times = [np.linspace(*span) for span in spans]
    found = counts_within(wide, rows, np.concatenate(times), sizes, ["S0", "C"])
    for name, counts in found.items():
        lives = zip(map(wide.replay, rows), times, strict=True)
        expected = [life[name][np.searchsorted(life.time, at, "right") - 1] for life, at in lives]
        assert counts.tolist() == np.concatenate(expected).tolist()


@pytest.mark.validation
def test_plots_read_long_lives_at_a_grid_of_times(wide, monkeypatch):
    def colors():
        ax = plots.family_tree(wide, ax=axes(), color="S0_count")
        return np.concatenate([lines.get_edgecolor() for lines in ax.collections])

    exact = colors()
    monkeypatch.setattr(replay, "_CHUNK_VALUES", 2000)
    assert np.array_equal(colors(), exact)
    ax = plots.line_plot(wide, ax=axes(), cell=40, ode="none")
    line = [*wide.ancestors(40), 40]
    assert [t.get_text() for t in ax.get_legend().get_texts()][:6] == abundant(wide, 6, line)
    ax = plots.line_plot(wide, ax=axes(), cell=40, species=["C"], ode="none")
    (curve,) = (drawn for drawn in ax.lines if drawn.get_gid() == "count C")
    assert curve.get_ydata()[[0, -1]].tolist() == [30, wide["C_end"][40]]
    assert curve.get_ydata().max() == 60
    assert "Counts are read at" in " ".join(" ".join(t.get_text().split()) for t in ax.texts)


def test_a_life_that_would_fill_memory_is_refused(wide, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_VALUES", 1000)
    with pytest.raises(InputError, match="Use counts_at"):
        next(replay.replay_each(wide, np.array([0])))


def test_types_of_many_replicators_have_short_labels(wide):
    every = names(SPECIES)
    codes, words, numbers = replicator_types(wide, np.arange(len(wide)), every)
    held = np.array([wide[f"{name}_birth"] > 0 for name in every]).T
    assert len(words) == len(set(numbers)) == len(np.unique(held, axis=0))
    assert all(len(np.unique(held[codes == code], axis=0)) == 1 for code in range(len(words)))
    assert words[codes[0]] == "all 120 replicators"
    assert max(map(len, words)) < 50


def test_replicators_on_one_long_cycle():
    every = names(1500)
    ring = zip(every, [*every[1:], every[0]], strict=True)
    reactions = [{"equation": f"{a} -> {a} + {b} + W", "rate": 1} for a, b in ring]
    model = Model(species=dict.fromkeys([*every, "W"], 1), reactions=reactions)
    assert find_replicators(model) == every
    assert find_replicators(Model(**catalytic(30, 60))) == names(30)


def test_exports_turn_few_wide_rows_into_text_at_a_time(wide, tmp_path, monkeypatch):
    wide.export(tmp_path / "whole.nhx")
    monkeypatch.setattr(exported, "_CHUNK_VALUES", 2000)
    assert exported.chunk_size(exported.exported_columns(wide)) == 7
    wide.export(tmp_path / "parts.nhx")
    assert (tmp_path / "parts.nhx").read_text() == (tmp_path / "whole.nhx").read_text()
    wide.export(tmp_path / "cells.csv")
    rows = csv.DictReader((tmp_path / "cells.csv").read_text().splitlines())
    assert [int(row["S119_end"]) for row in rows] == wide["S119_end"].tolist()
