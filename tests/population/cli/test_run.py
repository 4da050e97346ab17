import csv
import io
import json
import re
import sys

import pytest

import protocell
from population import Genealogy, Population, Transfer
from population.cli.progress import progress_bar
from tests import invariants
from tests.support import EXAMPLES, example

MODEL = EXAMPLES / "one_gmm.toml"
QUICK = ("--set", "C=20", "--seed", "1", "--no-plots")


def test_the_demo_twice(cli, tmp_path):
    demo = ("run", MODEL, "--max-cells", 256, "--seed", 1, "--out", tmp_path / "runs" / "demo")
    status, out, err = cli(*demo)
    assert (status, err) == (0, "")
    for words in (
        "511",
        "256 alive, 255 divided",
        "Generations   8",
        "Growth rate",
        "Seed          1",
        "because",
    ):
        assert words in out
    folder = demo[-1]
    assert (folder / "tree.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((folder / "summary.json").read_text())["stop_reason"] == "max_cells"
    invariants.assert_same(
        Genealogy.load(folder), Population(example("one_gmm"), seed=1).run(max_cells=256).genealogy
    )

    written = (folder / "cells.parquet").stat().st_mtime_ns
    again = cli(*demo)
    assert (again.status, "already holds this very run" in again.out) == (0, True)
    assert (folder / "cells.parquet").stat().st_mtime_ns == written
    assert sorted(path.name for path in folder.iterdir()) == [
        "cells.parquet",
        "summary.json",
        "tree.png",
    ]


def test_an_earlier_run_is_never_harmed(cli, tmp_path):
    cli("run", MODEL, *QUICK, "--max-cells", 8, "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = cli("run", MODEL, *QUICK, "--max-cells", 9, "--out", tmp_path)
    assert (status, "--overwrite" in err) == (2, True)
    assert cli("run", MODEL, *QUICK, "--until", -1, "--out", tmp_path, "--overwrite").status == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

    assert cli("run", MODEL, *QUICK, "--max-cells", 9, "--out", tmp_path, "--overwrite").status == 0
    assert len(Genealogy.load(tmp_path)) == 17


def test_options_and_resume_match_python(cli, tmp_path):
    regime = ("--regime", "transfer", "--interval", 0.001, "--bottleneck", 5, "--ancestors-only")
    options = ("--founders", 3, "--scheme", "second-order", "--set", "eta=2*alpha", "--threads", 1)
    assert (
        cli("run", MODEL, *QUICK, *regime, *options, "--generations", 4, "--out", tmp_path).status
        == 0
    )
    assert cli("resume", tmp_path, "--until", 0.01, "--no-plots").status == 0
    population = Population(
        example("one_gmm").with_values(C=20, eta=2),
        3,
        seed=1,
        scheme="second-order",
        regime=Transfer(0.001, bottleneck=5),
        ancestors_only=True,
    )
    invariants.assert_same(Genealogy.load(tmp_path), population.run(until=0.01).genealogy)
    assert json.loads((tmp_path / "summary.json").read_text())["time"] == 0.01


def test_the_run_table_gives_defaults_that_options_override(cli, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        MODEL.read_text() + '[run]\nseed = 7\nregime = "moran"\ncapacity = 4\ngenerations = 5'
    )
    cli("run", path, "--no-plots", "--out", tmp_path / "a")
    cli("run", path, "--no-plots", "--out", tmp_path / "b", "--regime", "line", "--generations", 2)
    a, b = (json.loads((tmp_path / name / "summary.json").read_text()) for name in "ab")
    assert (a["seed"], a["regime"], a["generations"]) == (7, {"name": "moran", "capacity": 4}, 5)
    assert (b["seed"], b["regime"], b["generations"]) == (7, {"name": "line"}, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("missing.toml",), "missing.toml: cannot be read"),
        ((MODEL, "--set", "etta=2"), "with --set: cannot set 'etta'"),
        ((MODEL, "--set", "X=-1"), "species.X: the value is -1"),
        ((MODEL, "--set", "eta"), "write NAME=VALUE"),
        ((MODEL, "--founders", 0), "founders is 0"),
        ((MODEL, "--capacity", 5), "takes no capacity"),
        ((MODEL, "--regime", "moran", "--capacity", 5), "would not end"),
        ((MODEL, "--scheme", "third-order"), "Unknown scheme"),
        ((MODEL, "--until", "soon"), "--until"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, tmp_path, arguments, message):
    status, out, err = cli("run", *arguments, "--out", tmp_path / "run")
    assert (status, out, err.count("Error:")) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


def test_a_fault_in_mid_run_keeps_what_came_before(cli, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(MODEL.read_text() + "[[events]]\nat = 0.002\nset = { eta = -1 }")
    status, _, err = cli("run", path, *QUICK, "--until", 1, "--out", tmp_path / "run")
    assert (status, "reaction #1" in err) == (2, True)
    assert Genealogy.load(tmp_path / "run").time == 0.002


def test_a_warning_goes_to_stderr_and_the_run_is_kept(cli, tmp_path):
    status, out, err = cli(
        "run", MODEL, *QUICK, "--set", "alpha=0", "--max-events", "1e3", "--out", tmp_path
    )
    assert (status, err.startswith("Warning: "), "budget" in out) == (0, True, True)


def test_timecourse_writes_means_and_deviations(cli, tmp_path):
    grid = ("--until", 0.002, "--points", 3, "--replicates", "5e1", "--seed", 1)
    assert cli("timecourse", MODEL, *grid, "--out", tmp_path / "a.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    course = protocell.timecourse(example("one_gmm"), until=0.002, points=3, replicates=50, seed=1)
    assert [float(row["X-sd"]) for row in rows] == course.sd["X"].tolist()
    assert cli("timecourse", MODEL, "--out", tmp_path / "b.csv").status == 2


def test_version_and_help(cli):
    assert cli("--version") == (0, f"protocell {protocell.__version__}\n", "")
    listed = re.findall(r"(?m)^  (\w+)", cli("--help").out.split("Commands:")[1])
    assert {"run", "resume", "timecourse"} < set(listed)
    for name in listed:
        assert f"protocell {name} " in cli(name, "--help").out.split("Example")[1]


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Growing") as show:
        show(0.25, "[red]7 alive")
    assert "25%" in terminal.getvalue()
    assert "[red]7 alive" in terminal.getvalue()


def test_a_picture_or_report_of_an_earlier_stage_is_kept_with_a_warning(cli, tmp_path):
    cli("run", MODEL, *QUICK, "--max-cells", 4, "--out", tmp_path)
    for name in ("tree.png", "report.html"):
        (tmp_path / name).write_text("mine")
    assert (
        cli("resume", tmp_path, "--max-cells", "1e1", "--no-plots").err.count("Make it again") == 2
    )
    assert (tmp_path / "tree.png").read_text() == "mine"
