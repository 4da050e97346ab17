"""Expressions in place of columns, and the analysis of runs whose rules are expressions."""

import csv
import json
import math
from functools import cache

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from population import Genealogy, Moran, Population, plots, stats, sweep
from population.cli.options import assignments
from population.plots.labels import column_label
from population.plots.replicators import find_replicators
from population.plots.saving import KINDS
from population.stats.facts import known_at_birth
from population.sweeps.settings import changed_model
from protocell import InputError, Model, ModelError, Reaction
from tests import invariants

CAUSE = "=SUM(1,2)<b>&$x^$:[;]"
TEXT = f"""
species = {{ A = "1 + poisson(4)", B = 3, Pole = 0, Side = 0 }}
parameters = {{ k = 1, size = 12, luck = 0, c = 2 }}
derived = {{ share = "A / (A + B)", fast = "c * k", crowding = "molecules / surface" }}
volume = {{ formula = "(A + B) / 10", surface = "1 + A / 5" }}
division = {{ when = "A + B >= size" }}
partition = {{ default = "halves", species = {{ Pole = "copied", Side = "copied" }} }}
birth.set = {{ Pole = "(Pole + 1) * (1 - daughter)", Side = "daughter", luck = "uniform(0, 1)" }}
death.when = {{ "{CAUSE}" = "luck < 0.1 and age > 0.2" }}
traits.k = {{ chance = 0.2, size = 0.1, min = 0.5 }}
reactions = [
  {{ equation = "A -> 2 A", rate = "k", delay = {{ mean = 0.3, steps = 2 }} }},
  {{ equation = "B -> B", rate = 0.5, set = {{ B = "B + poisson(1.5)" }} }},
  {{ equation = "A ->", rate = 0.2 }},
]
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "rules.toml"
    path.write_text(TEXT)
    return path


@pytest.fixture(scope="module")
def run(file):
    return Population(Model.load(file), 3, seed=1).run(max_cells=200).genealogy


@cache
def plain_run():
    model = Model.load("examples/one_gmm.toml")
    return Population(model, 3, seed=1, regime=Moran(10)).run(generations=6).genealogy


@pytest.mark.parametrize("name", ["A", "Pole", "share", "fast", "crowding"])
def test_a_name_has_the_values_that_replay_gives(run, name):
    cells = run["id"][run["birth_volume"] > 0][::9]
    lives = np.array([run.replay(cell)[name][[0, -1]] for cell in cells])
    for at, expected in zip(("birth", "end"), lives.T, strict=True):
        np.testing.assert_allclose(run.evaluate(name, at)[cells], expected)
        np.testing.assert_allclose(run[f"{name}_{at}"][cells], expected)


@pytest.mark.parametrize("at", ["birth", "end"])
def test_built_in_names_need_not_be_read_by_the_model(at):
    run = plain_run()
    read = set(run.model.dynamics.scope.definitions)
    expected = {
        "volume": run[f"{at}_volume"],
        "surface": run[f"{at}_volume"] ** (2 / 3),
        "molecules": run[f"X_{at}"] + run[f"C_{at}"],
        "time": run[f"{at}_time"],
        "age": run[f"{at}_time"] - run["birth_time"],
        "generation + birth_volume": run["generation"] + run["birth_volume"],
        "eta * pi": np.full(len(run), run.model.values["eta"] * math.pi),
        "X_end - X": run["X_end"] - run[f"X_{at}"],
    }
    for text, values in expected.items():
        np.testing.assert_allclose(run.evaluate(text, at), values, err_msg=text)
    assert set(run.model.dynamics.scope.definitions) == read


@pytest.mark.parametrize(
    "options", [{}, {"regime": "line"}, {"regime": Moran(9), "ancestors_only": True}]
)
def test_the_daughter_that_ids_give_is_the_one_that_the_kernel_saw(run, options):
    other = Population(run.model, 5, seed=2, **options).run(generations=6).genealogy
    for part in (other, other.reduced(other.alive_at(other.time))):
        assert part["Side_birth"].any()
        assert np.array_equal(part["daughter_end"], part["Side_birth"])


def test_a_column_hides_a_name_of_the_model_which_hides_a_built_in_one():
    model = Model(
        species={"a-b": 3},
        parameters={"lifetime": 7, "surface": 5, "generation": 4},
        derived={"twice": "2 * lifetime + generation"},
        volume={"surface": "molecules + daughter"},
    )
    run = Population(model, seed=1).genealogy
    texts = ["lifetime + generation", "lifetime_end", "twice", "surface", "a-b", "`a-b_birth` + 1"]
    assert [run[text][0] for text in texts] == [0, 7, 18, 5, 3, 4]
    assert Population(model.replace(parameters={}, derived={})).genealogy["surface"][0] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["shar + 1"], "no column 'shar'.*Did you mean 'share'"),
        (["A + poisson(1)"], r"poisson\(...\) is a random draw"),
        (["A +"], "cannot read 'A \\+'"),
        (["fate == 1"], "'fate' holds words"),
        (["A", "start"], "Give 'birth' or 'end'"),
        ([3], "Give a name or an expression"),
    ],
)
def test_a_bad_expression_is_explained(run, arguments, message):
    with pytest.raises(InputError, match=message):
        run.evaluate(*arguments)


def test_what_is_known_at_birth(run):
    known = ["fast", "luck", "Pole + daughter", "share_birth", "birth_reaction1_step1", "c"]
    later = ["share", "age", "time", "volume", "molecules", "end_reaction1_step2", "2 * lifetime"]
    assert [text for text in known + later if known_at_birth(run, text)] == known


def test_statistics_treat_an_expression_as_the_column_that_it_equals(run):
    for column, text in {"A_end": "A", "A_birth": "A_birth + 0", "lifetime": "age"}.items():
        one, other = (stats.relatives(run, each, "sister") for each in (column, text))
        assert (one.sample, one.correlation) == (other.sample, other.correlation)
        np.testing.assert_array_equal(stats.line_means(run, column), stats.line_means(run, text))
        one, other = (stats.fitness_landscape(run, each) for each in (column, text))
        np.testing.assert_array_equal(one.value, other.value)
    means = [stats.population_mean(run, text).mean for text in ("k_trait", "fast")]
    np.testing.assert_allclose(2 * means[0], means[1])
    for text in ("share", "end_reaction1_step1"):
        with pytest.raises(InputError, match=r"not known until a life ends.*NAME_birth"):
            stats.population_mean(run, text)


def test_cells_with_no_value_are_left_out_or_refused(run):
    text, living = "B_birth / A_birth", run.has_fate("alive")
    has_value = run["A_birth"] > 0
    assert not has_value[living].all()
    mean = np.mean(run[text][living & has_value])
    assert stats.population_mean(run, text).mean[-1] == pytest.approx(mean)
    assert stats.overview(run, columns=[text])[f"{text}_mean"] == pytest.approx(mean)
    pairs = stats.relatives(run, text, "sister")
    assert len(pairs) == has_value[run.sisters()].all(axis=1).sum()
    assert "finite value" in pairs.sample
    with pytest.raises(InputError, match="no finite value in"):
        stats.fitness_landscape(run, text)


def test_rounding_errors_have_no_correlation(run):
    assert math.isnan(stats.relatives(run, "(luck + 0.1) - luck").correlation)


def test_a_species_that_is_on_its_way_is_not_lost(run):
    waiting = run["birth_reaction1_step1 + birth_reaction1_step2"] > 0
    without = (run["A_birth"] == 0) & (run["A_end"][run.mother_rows] > 0)
    assert (without & waiting).any()
    lost = stats.losses(run, "A")
    assert not waiting[lost.cell[lost.at_birth]].any()
    assert set(run["id"][without & ~waiting]) <= set(lost.cell)


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        (Reaction("A -> 2 A", rate=1, delay={"mean": 1, "steps": 3}), ["A"]),
        (Reaction("A -> B", rate=1, delay={"mean": 1}), []),
        (Reaction("A -> A", rate=1, set={"A": "A + geometric(3)"}), ["A"]),
        (Reaction("A ->", rate=1, set={"A": "A + 2"}, delay={"mean": 1}), ["A"]),
        (Reaction("A -> A", rate=1, set={"A": "binomial(A, 0.5)", "B": "B + 1"}), []),
        (Reaction("A -> 2 A", rate=1, set={"A": 0}), []),
    ],
)
def test_replicators_with_delays_and_sets(reaction, expected):
    assert find_replicators(Model(species={"A": 5, "B": 0}, reactions=[reaction])) == expected


def test_plots_show_an_expression_as_it_was_written(run):
    texts = ["share_birth", "A_birth / c", "A / B_birth", "fast"]
    labels = ["share at birth", "A_birth / c", "A / B_birth at end", "fast"]
    assert [column_label(run, text) for text in texts] == labels
    trees = [run.plot(ax=Figure().add_subplot(), color=text) for text in ("A_end", "A + 0")]
    np.testing.assert_array_equal(*(ax.collections[0].get_colors() for ax in trees))
    bands = [plots.muller_plot(run, ax=Figure().add_subplot(), by=by) for by in ("k_trait", "fast")]
    np.testing.assert_array_equal(*(ax.collections[0].get_facecolors() for ax in bands))
    with pytest.raises(InputError, match="not known until a life ends"):
        plots.muller_plot(run, by="share")
    with pytest.raises(InputError, match=r"Cannot colour by 'A / shar'.*Did you mean 'share'"):
        run.plot(color="A / shar")


def test_a_cause_stays_text_in_exports(run, tmp_path):
    died = run.has_fate("died")
    for name in ("cells.csv", "cells.graphml", "cells.nhx"):
        run.export(tmp_path / name)
    rows = csv.DictReader((tmp_path / "cells.csv").read_text().splitlines())
    assert {row["cause"] for row in rows if row["fate"] == "died"} == {f"'{CAUSE}"}
    graph = nx.read_graphml(tmp_path / "cells.graphml")
    assert graph.nodes[str(run["id"][died][0])]["cause"] == CAUSE
    assert (tmp_path / "cells.nhx").read_text().count(";") == 3


def test_settings_reach_the_keys_of_rules(run):
    given = assignments("--set", ["division.when=A >= 9 or B == 7", "a=b=2", "A=poisson(k<=2)"])
    assert given == {"division.when": "A >= 9 or B == 7", "a=b": "2", "A": "poisson(k<=2)"}
    model = changed_model(
        run.model, {"reactions.1.delay.mean": 2, "division.when": "A > 9", "c": 3}
    )
    assert (model.reactions[0].delay.mean, model.division.when) == (2, "A > 9")
    assert model.values["c"] == 3
    for path, message in {
        "reactions.0.rate": "3 reactions from 1",
        "division.wen": "Did you mean 'when'",
        "division.when.x": "when is not a table",
        "birth.set": "it is a table",
    }.items():
        with pytest.raises(ModelError, match=message):
            changed_model(run.model, {path: 1})


def test_a_sweep_varies_a_key_and_summarises_an_expression(run, tmp_path):
    grid, options = {"reactions.1.delay.mean": [0.1, 2]}, {"max_cells": 20, "founders": 3}
    for text in ("share", "A + B"):  # the second must not get the first one's rows
        table = sweep(run.model, grid, seed=1, columns=[text], out=tmp_path, **options)
        row = table.to_pylist()[1]
        model = Model(**json.loads(json.dumps(run.model.to_dict()).replace("0.3", "2")))
        again = Population(model, 3, seed=row["seed"]).run(max_cells=20).genealogy
        mean = np.nanmean(again[text][again.has_fate("alive")])
        assert row[f"{text}_mean"] == pytest.approx(mean)
    with pytest.raises(InputError, match="Did you mean 'share'"):
        sweep(run.model, columns=["shar"], **options)


@pytest.mark.validation
def test_every_command_takes_such_a_run(cli, file, run, tmp_path):
    def succeeds(*arguments):
        result = cli(*arguments)
        assert result.status == 0, result.err
        return result.out

    folder, page = tmp_path / "run", tmp_path / "run" / "report.html"
    succeeds("run", file, "--founders", 3, "--seed", 1, "--max-cells", 30, "--out", folder)
    assert CAUSE in succeeds("resume", folder, "--max-cells", 200)
    invariants.assert_same(Genealogy.load(folder), run)
    values = json.loads(succeeds("stats", folder, "--column", "A < B", "--json"))
    assert values["A < B_mean"] == np.mean((run["A_end"] < run["B_end"])[run.has_fate("alive")])
    for kind in sorted({*KINDS} - {"medium"}):
        succeeds("plot", folder, "--kind", kind, "--out", tmp_path / "plot.png")
    succeeds("plot", folder, "--color", "cause", "--out", tmp_path / "plot.svg")
    assert "$x^$" in (tmp_path / "plot.svg").read_text()
    succeeds("report", folder, "--column", "A <B")
    text = page.read_text(encoding="utf-8")
    assert all(name in text for name in ('"A \\u003cB at end"', '"share at birth"'))
    assert not any(words in text for words in ("<b>&", "A <B", "Not drawn"))
    settings = ("--set", "division.when=A + B >= 8", "--grid", "reactions.1.delay.mean=1,2")
    succeeds("sweep", file, *settings, "--column", "-A", "--until", 1, "--out", tmp_path / "sweep")
    assert "'-A_mean" in (tmp_path / "sweep" / "sweep.csv").read_text()
