"""Spellings that users try, and what the commands say about stops."""

import inspect

import pytest
import typer.main

from population import Genealogy, Population
from population.cli import build_app
from tests.support import EXAMPLES, small_cell

MODEL = EXAMPLES / "one_gmm.toml"
QUICK = ("--set", "C=20", "--seed", 1)
COMMANDS = typer.main.get_command(build_app()).commands


@pytest.fixture
def run(tmp_path):
    Population(small_cell(), seed=1).run(max_cells=16, checkpoint=tmp_path / "run")
    return tmp_path / "run"


@pytest.mark.parametrize("command", [("run", "--no-plots"), ("sweep",)], ids=["run", "sweep"])
@pytest.mark.parametrize(
    ("in_file", "options", "named"),
    [
        ("max_cells = 4", ("--generations", 9), True),
        ("generations = 2", ("--until", 1), True),
        ("max_cells = 400", ("--generations", 2), False),
        ("max_cells = 4", ("--max-cells", 6), False),
    ],
)
def test_a_stop_from_the_file_is_named_if_it_ended_the_run(
    command, in_file, options, named, cli, tmp_path
):
    path = tmp_path / "model.toml"
    path.write_text(f"{MODEL.read_text()}\n[run]\n{in_file}")
    status, out, _ = cli(*command, path, *QUICK, *options, "--out", tmp_path / "out")
    assert (status, f"{in_file}, from the [run] table of {path}" in out) == (0, named)


def test_resuming_a_finished_run_says_so(cli, run):
    written = (run / "cells.parquet").stat().st_mtime_ns
    status, out, _ = cli("resume", run, "--no-plots")
    assert (status, "already finished" in out, "--max-cells" in out) == (0, True, True)
    assert (run / "cells.parquet").stat().st_mtime_ns == written
    assert "already finished" not in cli("resume", run, "--no-plots", "--max-cells", 17).out
    assert len(Genealogy.load(run)) == 33


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("--kind life --ode none --cell c17", "--kind life --ode none --cell 17"),
        (
            "--subtree c1 --colour generation --line 3,c4 --clade c3,4",
            "--subtree 1 --color generation --line 3 --line 4 --clade 3 --clade 4",
        ),
    ],
)
def test_other_spellings_draw_the_same_plot(short, long, cli, run):
    mother = Genealogy.load(run)["parent"][3]
    short, long = (words.replace("1 --", f"{mother} --").split() for words in (short, long))
    assert cli("plot", run, *short, "-o", run / "a.svg").status == 0
    assert cli("plot", run, *long, "--out", run / "b.svg").status == 0
    assert (run / "a.svg").read_bytes() == (run / "b.svg").read_bytes()


def test_each_figure_of_a_list_is_checked(cli, tmp_path):
    assert "number is 14" in cli("paper", "--figure", "1,14", "--out", tmp_path).err


def test_every_out_has_a_short_form():
    outs = [p.opts for command in COMMANDS.values() for p in command.params if p.name == "out"]
    assert {tuple(spellings) for spellings in outs} == {("--out", "-o")}


def test_a_range_in_the_grid_is_the_list_that_it_stands_for(cli, tmp_path):
    words = ("sweep", MODEL, "--seed", 1, "--max-cells", 2)
    cli(*words, "--grid", "eta=0.1:0.5:5", "--grid", "C=30:10:3", "-o", tmp_path / "a")
    cli(*words, "--grid", "eta=0.1,0.2,0.3,0.4,0.5", "--grid", "C=30,20,10", "-o", tmp_path / "b")
    a, b = ((tmp_path / name / "sweep.csv").read_text().splitlines() for name in "ab")
    assert (a, len(a)) == (b, 1 + 15)
    for bad in ("1:2", "1:2:1", "1:2:2.5", "1:x:3", "1:1e999:3", "1:2:99999999999"):
        refusal = cli(*words, "--grid", f"eta={bad}", "-o", tmp_path / "c").err
        assert "a start, an end and a count" in refusal


def test_help_at_80_columns_shows_each_summary_whole(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli("--help").out
    assert max(map(len, shown.splitlines())) <= 80
    for command in COMMANDS.values():
        assert inspect.cleandoc(command.help).splitlines()[0] in " ".join(shown.split())
