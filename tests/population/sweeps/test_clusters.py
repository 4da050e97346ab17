"""Sweeps on Dask clusters that are not ready, or that break. All listen on loopback only."""

import subprocess
import sys
import warnings

import pytest
from distributed import Client, LocalCluster

from population import sweep
from protocell import InputError, ProtocellWarning
from tests.support import ROOT, small_cell

OPTIONS = {"replicates": 12, "seed": 1, "max_cells": 8}
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}

# A scheduler and one worker in a process of their own, which cannot import the packages named.
CLUSTER = """
import sys, time
from distributed import LocalCluster

sys.modules.update(dict.fromkeys(sys.argv[1:]))
cluster = LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address=None, silence_logs=50,
)
print(cluster.scheduler_address, flush=True)
time.sleep(300)
"""


@pytest.fixture
def start_cluster():
    processes = []

    def start(*missing):
        command = [sys.executable, "-c", CLUSTER, *missing]
        processes.append(subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True))
        return processes[-1], processes[-1].stdout.readline().strip()

    yield start
    for process in processes:
        with process:
            process.kill()


def test_a_sweep_says_that_it_waits_for_workers_and_uses_them_when_they_come(monkeypatch):
    monkeypatch.setattr("population.engine.workers._WAIT_SECONDS", 1)
    with (
        LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOCAL) as cluster,
        Client(cluster) as client,
        warnings.catch_warnings(),
    ):
        said = []

        def add_a_worker(message, *_):
            if "has no workers" in str(message):
                said.append(message)
                cluster.scale(1)

        warnings.simplefilter("always", ProtocellWarning)
        warnings.showwarning = add_a_worker
        table = sweep(small_cell(), **OPTIONS, scheduler=client)
    assert len(said) == 1
    assert table.equals(sweep(small_cell(), **OPTIONS))


def test_a_cluster_without_the_package_is_named(start_cluster):
    _, address = start_cluster("population", "protocell")
    with pytest.raises(InputError, match=r"worker cannot load a run.*population.*Install"):
        sweep(small_cell(), **OPTIONS, scheduler=address)


@pytest.mark.validation
def test_a_lost_scheduler_is_named_and_finished_runs_are_kept(start_cluster, tmp_path):
    process, address = start_cluster()
    reported = []

    def kill(done, _):
        reported.append(done)
        if done == 3:
            process.kill()
            process.wait()

    with pytest.raises(InputError, match="connection to the Dask scheduler was lost"):
        sweep(small_cell(), **OPTIONS, out=tmp_path, scheduler=address, on_progress=kill)
    kept, done = reported[-1], []
    table = sweep(small_cell(), **OPTIONS, out=tmp_path, on_progress=lambda n, _: done.append(n))
    assert 3 <= done[0] == kept < 12
    assert table.equals(sweep(small_cell(), **OPTIONS))
