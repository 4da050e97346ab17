import csv
import os
import sys
import time

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from population import Genealogy, Moran, Population, stats, sweep
from protocell import InputError, ProtocellWarning
from tests import invariants
from tests.support import EXAMPLES, small_cell

GRID = {"eta": [0.5, 2], "C": np.array([10, 20, 30])}
OPTIONS = {"replicates": 4, "seed": 1, "max_cells": 60}


def test_one_row_a_run_that_its_seed_repeats(tmp_path):
    table = sweep(small_cell(), GRID, **OPTIONS, out=tmp_path, keep_runs=True)
    rows = table.to_pylist()
    assert [(row["eta"], row["C"], row["replicate"]) for row in rows] == [
        (eta, c, replicate) for eta in (0.5, 2) for c in (10, 20, 30) for replicate in range(4)
    ]
    assert len({row["seed"] for row in rows}) == 24
    row = rows[17]
    again = Population(small_cell(eta=row["eta"], C=row["C"]), seed=row["seed"]).run(max_cells=60)
    invariants.assert_same(Genealogy.load(tmp_path / row["run_file"]), again.genealogy)
    assert stats.overview(again.genealogy).items() <= row.items()
    written = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert float(written[17]["growth_rate"]) == row["growth_rate"]
    assert sweep(small_cell(), GRID, **OPTIONS, threads=1).equals(table.drop_columns("run_file"))


def test_an_interrupted_or_grown_sweep_skips_what_is_done(tmp_path):
    measured = []

    def measure(genealogy):
        measured.append(genealogy)
        return {"time": genealogy.time}

    def interrupt(done, _):
        if done == 10:
            raise KeyboardInterrupt

    options = {"max_cells": 60, "measure": measure, "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        sweep(small_cell(), GRID, replicates=4, on_progress=interrupt, **options)
    journal = tmp_path / "finished.jsonl"
    journal.write_bytes(journal.read_bytes()[:-5])  # as a kill in mid-write leaves it

    measured.clear()
    first = sweep(small_cell(), GRID, replicates=4, **options)
    assert len(measured) == 24 - 9
    grown = sweep(small_cell(), {"C": [10, 20, 30], "eta": [0.5, 1, 2]}, replicates=5, **options)
    assert len(measured) == 24 - 9 + (45 - 24)
    assert set(first["time"].to_pylist()) < set(grown["time"].to_pylist())
    options = {"max_cells": 4, "out": tmp_path / "lambdas"}
    sweep(small_cell(), measure=lambda g: {"a": 1}, **options)
    with pytest.raises(InputError, match="differs in measure"):
        sweep(small_cell(), measure=lambda g: {"a": 2}, **options)
    with pytest.raises(InputError, match="differs in model"):
        sweep(small_cell(X=5), GRID, **options)


def test_the_grid_may_hold_regime_settings_and_founders():
    grid = {"capacity": [5, 9], "founders": [1, 3]}

    def measure(genealogy):
        return {
            "size": genealogy.has_fate("alive").sum(),
            "founders": (genealogy["parent"] < 0).sum(),
        }

    table = sweep(small_cell(), grid, regime=Moran(5), generations=9, seed=1, measure=measure)
    assert table["size"].to_pylist() == [5, 5, 9, 9]
    assert table["founders"].equals(table["founders_value"])


def test_runs_that_are_cut_short_keep_their_rows_and_give_one_warning():
    model = small_cell().replace(events=[{"at": 0.001, "set": {"L": "L * (eta - 0.5)"}}])
    with pytest.warns(ProtocellWarning, match="2 by max_events, 2 by error") as caught:
        table = sweep(
            model, {"eta": [0.1, 0.5, 1.5]}, replicates=2, seed=1, max_cells=30, max_events=999
        )
    assert len(caught) == 1
    assert ["reaction #2" in error for error in table["error"].to_pylist()] == [1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"etta": [1]}}, "Did you mean 'eta'"),
        ({"grid": {"eta": [1, 1.0]}}, "distinct numbers"),
        ({"grid": {"eta": 1}}, "distinct numbers"),
        ({"grid": {"X": [1, 2.5]}}, r"grid point \{'X': 2.5\}: species.X"),
        ({"grid": {"founders": [1, 9]}, "regime": Moran(5), "until": 1}, "holds at most 5"),
        ({"replicates": 10**30}, "Split it"),
        ({"scheduler": 5}, "address or a Dask Client"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(small_cell(), max_cells=5, out=tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        sweep(small_cell(), max_cells=5, scheduler="tcp://127.0.0.1:1")


def test_the_command_takes_a_required_setting_from_the_grid(cli, tmp_path):
    words = (
        "sweep",
        EXAMPLES / "two_gmm.toml",
        "--regime",
        "moran",
        "--generations",
        5,
        "--out",
        tmp_path,
    )
    assert "4 runs" in cli(*words, "--grid", "capacity=3,6", "--replicates", 2).out
    assert "6 runs" in cli(*words, "--grid", "capacity=2,3,6", "--replicates", 2).out
    assert cli(*words, "--grid", "capacity=3;6").status == 2


@pytest.mark.validation
def test_dask_gives_the_same_results_though_a_worker_is_killed(cli, tmp_path):
    local = sweep(small_cell(), GRID, **OPTIONS, out=tmp_path / "local", keep_runs=True)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):
        victim = psutil.Process(min(client.run(os.getpid).values()))

        def kill(done, _):
            if done == 6:
                victim.kill()

        options = OPTIONS | {"keep_runs": True, "on_progress": kill}
        remote = sweep(small_cell(), GRID, **options, out=tmp_path / "dask", scheduler=client)
        assert victim.pid not in client.run(os.getpid, on_error="ignore").values()

        words = (
            "sweep",
            EXAMPLES / "two_gmm.toml",
            "--replicates",
            3,
            "--max-cells",
            9,
            "--seed",
            1,
        )
        assert (
            cli(*words, "--out", tmp_path / "a", "--scheduler", cluster.scheduler_address).status
            == 0
        )
    assert remote.equals(local)
    for name in local["run_file"].to_pylist():
        assert (tmp_path / "dask" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()
    cli(*words, "--out", tmp_path / "b")
    assert (tmp_path / "a" / "sweep.csv").read_text() == (tmp_path / "b" / "sweep.csv").read_text()


def test_stopping_a_sweep_stops_its_runs_on_the_cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with (
        LocalCluster(n_workers=1, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):

        def await_busy_threads(count):
            deadline = time.monotonic() + 60  # against a hang; the endless run would take hours
            while [*client.run(lambda dask_worker: len(dask_worker.active_threads)).values()] != [
                count
            ]:
                assert time.monotonic() < deadline, f"the worker never had {count} runs under way"
                time.sleep(0.05)

        def interrupt(done, _):
            if done:
                await_busy_threads(1)
                raise KeyboardInterrupt

        options = {"max_cells": 4, "max_events": 10**12, "on_progress": interrupt}
        with pytest.raises(KeyboardInterrupt):  # with alpha = 0, no cell ever divides
            sweep(small_cell(), {"alpha": [0, 1]}, **options, scheduler=client)
        await_busy_threads(0)
