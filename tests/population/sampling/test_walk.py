"""Refusals, faults, progress, checkpoints, and the command line of sampled trees."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from population import Genealogy, Moran, sample_tree, sweep
from population.genealogy.runfile import stored_provenance
from population.sampling import checkpoints
from population.sampling.progress import duration
from protocell import InputError, Model, ProtocellWarning, SimulationError
from protocell.kernel import DIVIDING, RUNNING
from tests import invariants
from tests.population.engine.test_invariants import EVERYTHING
from tests.support import EXAMPLES, ROOT, example, small_cell

SMALL = (EXAMPLES / "one_gmm.toml", "--set", "X=60", "--set", "C=50", "--set", "container.shape=1")
ASKED = {"until": 0.007, "size": 10}


class StopError(Exception):
    pass


def stop_after(cells):
    def on_progress(progress):
        if progress.cells >= cells:
            raise StopError

    return on_progress


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (example("one_gmm_vessel"), {}, "independent cells.*share a medium"),
        (example("conjugation"), {}, "independent cells.*encounters"),
        (small_cell().replace(death={"hazard": "cells"}), {}, "independent cells.*'cells'"),
        (small_cell(), {"regime": Moran(10)}, "regime 'free'.*'moran'"),
        (small_cell(), {"regime": "line"}, "regime 'free'.*'line'"),
        (small_cell(), {"until": None}, "needs until"),
        (small_cell(), {"until": float("inf")}, "until is inf"),
        (small_cell(), {"size": 0}, "size is 0"),
        (small_cell(), {"on_progress": 1}, "Give a function"),
        (small_cell(), {"scheduler": 1}, "Give an address"),
        (small_cell(), {"until": 1000}, r"1e\+16 cells by time 0.06.*earlier until"),
    ],
)
def test_what_cannot_be_sampled_is_refused_by_name(model, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sample_tree(model, **ASKED | options, seed=1, checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_sample_that_would_not_fit_is_refused_before_the_walk(monkeypatch):
    monkeypatch.setenv("PROTOCELL_MEMORY_MB", "50000")
    with pytest.raises(InputError, match="no room for a sample of 1,000,000,000"):
        sample_tree(small_cell(), until=0.04, size=10**9, seed=1)


@pytest.mark.validation
def test_a_run_is_not_refused_for_what_was_only_extrapolated(monkeypatch):
    monkeypatch.setattr("population.sampling.forecast._SECONDS", 0)
    mortal = Model(species={"A": 1}, division={"when": "age >= 1"}, death={"when": "time > 5.5"})
    assert sample_tree(mortal, until=1e5, size=10**9, seed=1).provenance.totals.born == 63


def test_a_tree_that_would_take_days_is_announced_early(monkeypatch):
    monkeypatch.setattr("population.sampling.walking._SECONDS_TO_TELL_SPEED", 0)
    with (
        pytest.warns(ProtocellWarning, match=r"e\+14 cells.*(days|years)"),
        pytest.raises(StopError),
    ):
        sample_tree(small_cell(), until=0.055, size=5, seed=1, threads=1, on_progress=stop_after(1))
    assert list(map(duration, (3.4, 150, 3.2e5))) == ["3 seconds", "2 minutes", "4 days"]


def test_a_rare_clone_that_the_forecast_missed_is_noticed():
    founders = [{"X": 0}] * 5000 + [{}]  # only the last can grow
    with pytest.raises(InputError, match=r"1e\+16 cells"):
        sample_tree(small_cell(), founders, until=1, size=5, seed=1, threads=1)


@pytest.mark.parametrize("seconds", [0, 100], ids=["extrapolated", "followed"])
def test_progress_estimates_the_whole_tree_and_ends_at_it(seconds, cut_finely, monkeypatch):
    monkeypatch.setattr("population.sampling.forecast._SECONDS", seconds)
    seen = []
    sample = sample_tree(EVERYTHING, 9, **ASKED, seed=1, threads=1, on_progress=seen.append)
    cells, expected, _ = zip(*seen, strict=True)
    assert len(seen) > 3
    assert sorted(cells) == list(cells)
    assert cells[-1] == expected[-1] == sample.provenance.totals.born
    assert all(cells[-1] / 2 < each < 2 * cells[-1] for each in expected)


def test_a_walk_goes_on_from_its_checkpoints_to_the_same_result(cut_finely, tmp_path):
    expected = sample_tree(EVERYTHING, 30, **ASKED, seed=1)
    born, options = expected.provenance.totals.born, ASKED | {"checkpoint": tmp_path}
    for share, threads in ((0.01, 1), (0.3, 3), (0.6, 1), (1, 2)):
        stop = stop_after(share * born)
        with pytest.raises(StopError):
            sample_tree(EVERYTHING, 30, **options, seed=1, threads=threads, on_progress=stop)
        assert share * born <= stored_provenance(tmp_path).totals.born <= born
        with pytest.raises(InputError, match=r"not finished.*protocell resume"):
            Genealogy.load(tmp_path)
    for other, what in (({"seed": 2}, "seed"), ({"size": 9}, "size"), ({"until": 0.001}, "until")):
        with pytest.raises(InputError, match=f"differs in its.*{what}"):
            sample_tree(EVERYTHING, 30, **options | other)
    seen = []
    for _ in ("goes on", "finds it finished"):
        resumed = sample_tree(EVERYTHING, 30, **options, on_progress=seen.append)
        invariants.assert_same(resumed, expected)
        assert resumed.provenance == expected.provenance == Genealogy.load(tmp_path).provenance
    assert not seen  # the last checkpoint left nothing to walk
    sample_tree(EVERYTHING, 30, **options, seed=2, overwrite=True)
    assert Genealogy.load(tmp_path).provenance.setup.seed == 2


def test_counts_beyond_a_million_million_stay_exact(monkeypatch, tmp_path):
    expected = sample_tree(small_cell(), **ASKED, seed=1).provenance
    more, write = 10**15 + 1, checkpoints.write

    def write_with_more_divisions(request, state, file):
        tally = state.tally.plus(state.tally._make(map(np.zeros_like, state.tally)))
        tally.by_status[[RUNNING, DIVIDING]] += more
        tally.divisions[-1] += more
        write(request, state._replace(tally=tally), file)

    monkeypatch.setattr(checkpoints, "write", write_with_more_divisions)
    with pytest.raises(StopError):
        sample_tree(small_cell(), **ASKED, seed=1, checkpoint=tmp_path, on_progress=stop_after(0))
    monkeypatch.undo()
    sample_tree(small_cell(), **ASKED, checkpoint=tmp_path)
    found = Genealogy.load(tmp_path).provenance
    assert found.totals.born == expected.totals.born + 2 * more
    assert found.sampling.living[-1] == expected.totals.fates["alive"] + more


def test_a_forgotten_cell_that_uses_up_its_events_stops_the_walk_until_they_are_raised(tmp_path):
    founders, options = [{}] * 3000 + [{"C": 1}], {"until": 0.003, "size": 3, "seed": 1}
    with pytest.raises(SimulationError, match="founder 3000 had used its budget of 185"):
        sample_tree(small_cell(), founders, **options, max_events=185, checkpoint=tmp_path)
    assert stored_provenance(tmp_path).is_unfinished_sample
    resumed = sample_tree(small_cell(), founders, **options, checkpoint=tmp_path)
    invariants.assert_same(resumed, sample_tree(small_cell(), founders, **options))


@pytest.mark.validation
@pytest.mark.parametrize("is_foreseen", [True, False])
@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"division": {"when": "age >= 1 or generation > 0"}}, "divide for ever"),
        ({"division": {"when": "age >= 1 or daughter == 1"}}, "divide for ever"),
        (
            {"division": {"when": "age >= 1"}, "birth": {"set": {"A": "1 - generation"}}},
            "a cell of generation 1 from founder 0",
        ),
    ],
)
def test_a_fault_in_any_cell_is_raised(tables, message, is_foreseen, monkeypatch):
    if not is_foreseen:
        sizes = "population.sampling.forecast.Forecast._generation_sizes"
        monkeypatch.setattr(sizes, lambda *_: (np.ones(1), 1.0))
    with pytest.raises(SimulationError, match=message):
        sample_tree(Model(species={"A": 3, "B": 0}, **tables), until=5, size=3, seed=1)


def test_the_command_line(cli, tmp_path):
    words = ("run", *SMALL, "--seed", 1, "--no-plots", "--out", tmp_path / "a")
    sampled = (*words, "--until", 0.007, "--sample", 10)
    result = cli(*sampled)
    assert (result.status, result.err) == (0, "")
    assert "10 of the living" in result.out
    expected = sample_tree(small_cell(), **ASKED, seed=1)
    invariants.assert_same(Genealogy.load(tmp_path / "a"), expected)
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert (summary["cells"], summary["sample"]) == (expected.provenance.totals.born, 10)
    assert "unchanged" in cli(*sampled).out
    assert "already finished" in cli("resume", tmp_path / "a", "--no-plots").out
    assert "whole tree" in cli("stats", tmp_path / "a").out
    for refused, message in (
        ((*words, "--sample", 10, "--overwrite"), "needs until (--until T)"),
        ((*sampled, "--max-cells", 5), "(--max-cells) cannot stop"),
        ((*sampled, "--founders", 2), "differs in its founders"),
        ((*words, "--until", 0.007), "differs in its sample"),
        ((*words, "--scheduler", "somewhere"), "--scheduler needs --sample"),
        (("resume", tmp_path / "a", "--until", 1), "cannot take a new stop"),
    ):
        result = cli(*refused)
        assert (result.status, message in result.err) == (2, True), result.err
    invariants.assert_same(Genealogy.load(tmp_path / "a"), expected)


def test_a_model_file_may_ask_for_a_sample(cli, tmp_path):
    table = "\n[run]\nuntil = 0.007\nsample = 10\nmax_cells = 5\nseed = 1\n"
    (file := tmp_path / "model.toml").write_text(SMALL[0].read_text() + table)
    result = cli("run", file, *SMALL[1:], "--no-plots", "--out", tmp_path / "a")
    assert "max_cells in the model's [run] table does not apply" in result.err
    invariants.assert_same(
        Genealogy.load(tmp_path / "a"), sample_tree(small_cell(), **ASKED, seed=1)
    )
    assert cli("sweep", file, *SMALL[1:], "--keep-runs", "--out", tmp_path / "b").status == 0
    [kept] = (tmp_path / "b" / "runs").iterdir()
    assert Genealogy.load(kept).has_fate("alive").sum() == 10


def test_a_sweep_makes_each_run_a_sampled_tree(tmp_path):
    model, options = small_cell(), {"until": 0.007, "out": tmp_path, "keep_runs": True}
    options |= {"max_events": 400, "grid": {"C": [50, 500]}}  # too few for the larger cells
    with pytest.warns(ProtocellWarning, match="1 by error"):
        good, failed = sweep(model, **options, sample=10, seed=1).to_pylist()
    expected = sample_tree(model, **ASKED, seed=good["seed"])
    invariants.assert_same(Genealogy.load(tmp_path / good["run_file"]), expected)
    assert good["cells"] == expected.provenance.totals.born
    assert ("budget of 400" in failed["error"], failed["run_file"]) == (True, "")

    seen = []
    with pytest.warns(ProtocellWarning, match="1 by error"):
        sweep(model, **options, sample=10, on_progress=lambda done, _: seen.append(done))
    assert seen == [2]
    for other, message in (
        ({}, "differs in sample"),
        ({"sample": 9}, "differs in sample"),
        ({"sample": 0}, "sample is 0"),
        ({"sample": 10, "until": None}, "needs until"),
        ({"sample": 10, "generations": 3}, "cannot stop"),
        ({"sample": 10, "regime": Moran(5)}, "regime 'free'"),
    ):
        with pytest.raises(InputError, match=message):
            sweep(model, **options | other)


@pytest.fixture(scope="module")
def large():
    return sample_tree(small_cell(), until=0.0245, size=50, seed=1, threads=1)


@pytest.mark.validation
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_process_that_is_stopped_or_killed_resumes_to_the_same_result(name, large, cli, tmp_path):
    words = ("run", *SMALL, "--until", 0.0245, "--sample", 50, "--seed", 1, "--threads", 1)
    words += ("--checkpoint", 0, "--out", tmp_path)
    command, number = [sys.executable, "-m", "population", *map(str, words)], signal.Signals[name]
    # A test runner that was started in the background passes on a SIGINT that is ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, before)
        while not ((saved := stored_provenance(tmp_path)) and saved.totals.born):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        said = process.stdout.read()
    assert process.returncode == (-number if name == "SIGKILL" else 128 + number)
    assert ("protocell resume" in said) == (name != "SIGKILL")
    assert 0 < stored_provenance(tmp_path).totals.born < large.provenance.totals.born
    assert "an unfinished run" in cli(*words).err
    assert cli("resume", tmp_path, "--threads", 2, "--no-plots").status == 0
    invariants.assert_same(Genealogy.load(tmp_path), large)


@pytest.mark.validation
def test_dask_gives_the_same_result_though_a_worker_is_killed(large, cli, tmp_path):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):
        workers, killed_at = client.run(os.getpid), []

        def kill_a_busy_worker(progress):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if busy and progress.cells > 200_000 and not killed_at:
                killed_at.append(progress.cells)
                psutil.Process(workers[busy[0]]).kill()

        options = {"until": 0.0245, "size": 50, "seed": 1, "on_progress": kill_a_busy_worker}
        remote = sample_tree(small_cell(), **options, scheduler=client)
        assert killed_at[0] < large.provenance.totals.born
        invariants.assert_same(remote, large)
        assert remote.provenance == large.provenance

        words = ("run", *SMALL, "--until", 0.007, "--sample", 10, "--seed", 1, "--no-plots")
        assert cli(*words, "--out", tmp_path, "--scheduler", cluster.scheduler_address).status == 0
        options = {"until": 0.007, "sample": 10, "replicates": 2, "seed": 1}
        assert sweep(small_cell(), **options, scheduler=client) == sweep(small_cell(), **options)
    invariants.assert_same(Genealogy.load(tmp_path), sample_tree(small_cell(), **ASKED, seed=1))
