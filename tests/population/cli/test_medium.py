"""The command line and sweeps, for cells that share a medium or are pooled."""

import csv

import pytest

from population import Genealogy, Pooling, Population, Transfer, sweep
from protocell import InputError, Model

BATCH = """
species = { F = 0 }
medium = { species = { S = 30, W = 5 } }
reactions = [{ equation = "S -> F", rate = 0.1 }]
division = { when = "F >= 1" }
birth = { set = { F = 0 } }
"""
DROPS = 'species = { A = "poisson(2)", B = "poisson(2)" }\n'
POOLING = "--regime pooling --interval 1 --until 2 --seed 1 --founders 40"


@pytest.fixture
def batch(tmp_path):
    (path := tmp_path / "batch.toml").write_text(BATCH)
    return path


@pytest.fixture
def drops(tmp_path):
    (path := tmp_path / "drops.toml").write_text(DROPS)
    return path


def column(folder, name):
    with (folder / "sweep.csv").open() as file:
        return [row[name] for row in csv.DictReader(file)]


def test_set_reaches_the_medium_and_encounters(cli, batch):
    batch.write_text(BATCH + 'encounters = [{ rate = 1, outcome = "mix" }]')
    settings = ("S=80", "medium.volume=4", "medium.feed.S=9", "encounters.1.rate=7")
    out = cli("check", batch, *(word for one in settings for word in ("--set", one))).out
    for words in ("count(S) = 80, so S is 20", "on average 9 S, 5 W.", "at the rate 7."):
        assert words in out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--tolerance 0.5", "tolerance is 0.5"),
        ("--regime transfer --interval 1 --fraction F/2", "needs a dilution"),
        ("--regime transfer --interval 1 --fraction G --dilution 0.5", "unknown name 'G'"),
        ("--regime transfer --interval 1 --fraction 0.5 --dilution 2", "dilution is 2"),
        ("--regime turbidostat --capacity 9 --fraction F", "picks cells at random"),
        ("--regime pooling --interval 1 --mean 1 --species F", "a value for compartments"),
        ("--regime pooling --interval 1 --mean 1 --compartments 5 --species S", "pools 'S'"),
        ("--mean 3", "choose the regime pooling"),
    ],
)
def test_bad_options(options, words, cli, batch, tmp_path):
    status, _, err = cli("run", batch, *options.split(), "--until", 1, "--out", tmp_path / "out")
    assert (status, words in err) == (2, True)


@pytest.mark.validation
def test_a_run_in_a_medium_is_drawn_repeated_and_resumed(cli, batch, tmp_path):
    options = "--regime transfer --interval 1 --dilution 0.5 --tolerance 0 --seed 1 --founders 9"
    words = ("run", batch, *options.split(), "--fraction", "1 / (2 + F)", "--out", tmp_path / "a")
    status, out, err = cli(*words, "--until", 2)
    assert (status, err, "medium.png" in out) == (0, "", True)
    assert (tmp_path / "a" / "medium.png").read_bytes().startswith(b"\x89PNG")
    assert "this very run" in cli(*words, "--until", 2, "--no-plots").out
    assert "differs in its tolerance" in cli(*words, "--until", 2, "--tolerance", 0.1).err

    status, _, err = cli("resume", tmp_path / "a", "--until", 3, "--no-plots")
    assert (status, "medium.png was made before" in err) == (0, True)
    regime = Transfer(1, fraction="1 / (2 + F)", dilution=0.5)
    whole = Population(Model.load(batch), 9, seed=1, regime=regime, tolerance=0).run(until=3)
    saved = Genealogy.load(tmp_path / "a")
    assert saved.table.equals(whole.genealogy.table)
    assert saved.medium.equals(whole.genealogy.medium)


@pytest.mark.validation
def test_pooling_from_options_and_from_the_file(cli, drops, tmp_path):
    options = f"{POOLING} --compartments 1e2 --mean 3 --species A,B --fraction B<2 --no-plots"
    words = ("run", drops, *options.split(), "--out", tmp_path / "a")
    assert cli(*words).status == 0
    assert "this very run" in cli(*words).out
    drops.write_text(
        f'{DROPS}[run]\nregime = "pooling"\ninterval = 1\ncompartments = 100\nmean = 3\n'
        'species = ["A", "B"]\nfraction = "B<2"\nfounders = 40\nseed = 1\nuntil = 2'
    )
    assert cli("run", drops, "--no-plots", "--out", tmp_path / "b").status == 0
    regime = Pooling(1, 100, 3, ["A", "B"], "B<2")
    expected = Population(Model.load(drops), 40, seed=1, regime=regime).run(until=2).genealogy
    assert len(expected) == 240
    for name in "ab":
        assert Genealogy.load(tmp_path / name).table.equals(expected.table)


@pytest.mark.validation
def test_a_grid_over_the_settings_of_a_pooling(cli, drops, tmp_path):
    grid = "--species A --grid compartments=10,20 --grid mean=2,3 --keep-runs"
    assert cli("sweep", drops, *POOLING.split(), *grid.split(), "-o", tmp_path / "a").status == 0
    runs = [Genealogy.load(tmp_path / "a" / name) for name in column(tmp_path / "a", "run_file")]
    found = [(len(run), run.provenance.setup.regime.mean) for run in runs]
    assert found == [(60, 2), (60, 3), (80, 2), (80, 3)]


@pytest.mark.validation
def test_a_grid_over_the_medium_and_the_tolerance(cli, batch, tmp_path):
    words = ("sweep", batch, "--until", 1000, "--seed", 1, "--keep-runs", "-o", tmp_path / "a")
    assert cli(*words, "--grid", "S=10,20", "--grid", "tolerance=0,0.1").status == 0
    runs = [Genealogy.load(tmp_path / "a" / name) for name in column(tmp_path / "a", "run_file")]
    found = [(run.has_fate("alive").sum(), run.provenance.setup.tolerance) for run in runs]
    assert found == [(11, 0), (11, 0.1), (21, 0), (21, 0.1)]
    assert cli(*words, "--grid", "S=20", "--grid", "tolerance=0.1,0.2").status == 0
    assert len((tmp_path / "a" / "finished.jsonl").read_text().split("\n")) == 1 + 5
    assert cli(*words, "--tolerance", 0).status == 0
    assert "differs in tolerance" in cli(*words, "--tolerance", 0.1).err


@pytest.mark.validation
def test_a_sweep_tells_dilutions_apart(batch, tmp_path):
    def measure(genealogy):
        return {"kept": genealogy.provenance.setup.regime.passage.dilution}

    def kept(regime, grid=None):
        options = {"until": 1, "seed": 1, "measure": measure, "out": tmp_path / "a"}
        return sweep(Model.load(batch), grid, regime=regime, **options)["kept"].to_pylist()

    assert kept(Transfer(1, fraction=0.5)) == [0.5]
    with pytest.raises(InputError, match="differs in regime"):
        kept(Transfer(1, fraction=0.5, dilution=0.1))
    assert kept(Transfer(1, fraction=0.5), {"dilution": [0, 0.25]}) == [0, 0.25]


@pytest.mark.validation
def test_a_run_with_no_division_warns_and_can_go_on(cli, drops, tmp_path, monkeypatch):
    monkeypatch.setattr("population.engine.state._IDLE_STEPS", 1000)
    drops.write_text(DROPS + 'encounters = [{ rate = 1, chance = "A < 0", outcome = "mix" }]')
    words = ("--founders", 2, "--seed", 1, "--max-cells", 9, "--no-plots", "-o", tmp_path / "a")
    status, _, err = cli("run", drops, *words)
    assert (status, "without any division" in err) == (0, True)
    stopped = Genealogy.load(tmp_path / "a")
    assert stopped.provenance.stop_reason == "no_division"
    assert cli("resume", tmp_path / "a", "--until", stopped.time + 1, "--no-plots").status == 0
    assert Genealogy.load(tmp_path / "a").provenance.stop_reason == "until"


@pytest.mark.validation
def test_a_time_course_has_the_mediums_counts(cli, batch, tmp_path):
    assert cli("timecourse", batch, "--until", 9, "--seed", 1, "-o", tmp_path / "a.csv").status == 0
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {float(row["S-mean"]) + float(row["F-mean"]) for row in rows} == {30}
    assert float(rows[-1]["S-mean"]) < 30
